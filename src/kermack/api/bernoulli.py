"""Bernoulli's analysis of smallpox and inoculation."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api import estimation as check
from kermack.api.estimation import Estimation, recorded
from kermack.data.content import Upload
from kermack.methods.bernoulli import Cohort, cohort, halley
from kermack.methods.life_table import checked, read_life_table
from kermack.report.methods import bernoulli_text
from kermack.report.methods.account import Account
from kermack.report.table import Table
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DIALECT = ("sheet", "separator", "decimal", "encoding")


class Inoculation(Estimation):
    """A life table with and without smallpox. Its table has a row for each age."""

    def __init__(self, found: Cohort, warnings: Sequence[str]) -> None:
        self._cohort, self.warnings = found, tuple(warnings)

    @property
    def life_expectancy(self) -> dict[str, float]:
        """In years: with_smallpox, without_smallpox, and inoculated, which allows for the risk."""
        return self._cohort.expectancies

    @property
    def smallpox_deaths(self) -> float:
        return float(self._cohort.smallpox_deaths.sum())

    @property
    def break_even_risk(self) -> float:
        """The risk of dying from inoculation at which it adds nothing to life expectancy."""
        return self._cohort.break_even_risk

    def _account(self) -> Account:
        return bernoulli_text.account(self._cohort)

    def _data(self) -> dict[str, Any]:
        names = ("p", "q", "risk", "gain", "break_even_risk", "break_even_age")
        return {name: getattr(self._cohort, name) for name in names} | {
            "life_expectancy": self.life_expectancy,
            "smallpox_deaths": self.smallpox_deaths,
            "table": {name: column.tolist() for name, column in self._table().items()},
        }

    def _table(self) -> Table:
        names = ("survivors", "susceptible", "smallpox_deaths", "without_smallpox", "inoculated")
        return {"age": self._cohort.ages} | {name: getattr(self._cohort, name) for name in names}

    def _figure(self) -> Figure:
        from kermack.report.methods.indicator_plots import cohort_figure

        return cohort_figure(self._cohort)

    def _caption(self) -> str:
        return "The area between the two upper curves is the life that smallpox takes."


def bernoulli(
    table: Any = None,
    column: str | None = None,
    *,
    p: float = 1 / 8,
    q: float = 1 / 8,
    risk: float = 0.0,
    age: str | None = None,
    where: Mapping[str, str] | None = None,
    **dialect: Any,
) -> Inoculation:
    """What smallpox costs a population in years of life, and what inoculation would gain.

    `table` is a file, a DataFrame, a mapping of ages to survivors, or the survivors from birth
    year by year; by default it is Halley's. The susceptible catch the disease at the yearly rate
    `q`, a share `p` of cases die, and a share `risk` die of inoculation. `column`, `age`, `where`,
    `sheet`, `separator`, `decimal` and `encoding` say how to read a file.
    """
    for name in set(dialect) - set(DIALECT):
        raise unknown("option", name, ["p", "q", "risk", "age", "where", *DIALECT])
    shares = check.within(p, "p", 0, 0.999), check.within(q, "q", 0, 100)
    risk = check.within(risk, "the risk", 0, 1)
    if hasattr(table, "columns"):
        has_ages = table.index.name is not None
        table = Upload("the table", table.to_csv(index=has_ages).encode())
    with recorded() as said:
        if isinstance(table, (str, os.PathLike, Upload)):
            read = read_life_table(table, column, age, where or {}, **dialect)
        else:
            check.refuse(
                {"column": column, "age": age, "where": where or None, **dialect}, "needs a file"
            )
            read = (
                ("Halley's table", *halley()) if table is None else ("the table", *_arrays(table))
            )
        found = cohort(*read, *shares, risk)
    return Inoculation(found, said)


def _arrays(table: Any) -> tuple[Floats, Floats]:
    try:
        pairs = table.items() if hasattr(table, "items") else enumerate(table)
        ages, survivors = np.array(list(pairs), dtype=float).T
    except (TypeError, ValueError):
        raise InputError("a life table is a file, survivors by age, or a list of them") from None
    return checked("the table", ages, survivors)
