"""Fatality ratios and the generation time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api import estimation as check
from kermack.api.estimation import Estimation, recorded
from kermack.api.model import Model, unwrap
from kermack.methods import fatality as method
from kermack.methods.fatality import Course
from kermack.methods.generation import Generation, classroom_rule, generation_of
from kermack.methods.intervals import Quantity
from kermack.model.build import with_values
from kermack.model.entry import constant
from kermack.model.parser import TextError
from kermack.report.methods import indicator_text
from kermack.report.methods.account import Account
from kermack.report.table import Table, from_rows
from kermack.support.errors import InputError
from kermack.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fatality(Estimation):
    """`estimates` holds those of CFR, resolved and IFR that the counts allow, as shares of one."""

    def __init__(
        self,
        counts: Mapping[str, float],
        estimates: dict[str, Quantity],
        course: Course | None,
        warnings: Sequence[str],
    ) -> None:
        self._counts, self._course = counts, course
        self.estimates, self.warnings = estimates, tuple(warnings)

    def _account(self) -> Account:
        when = self._course.clock.moment(self._course.time[-1]) if self._course else ""
        return indicator_text.fatality_account(self._counts, self.estimates, when)

    def _data(self) -> dict[str, Any]:
        data: dict[str, Any] = {name: each.to_dict() for name, each in self.estimates.items()}
        when = {"time": self._course.clock.stamp(self._course.time[-1])} if self._course else {}
        return data | {"counts": dict(self._counts)} | when

    def _table(self) -> Table:
        if self._course is None:
            rows = [(name, *each.to_dict().values()) for name, each in self.estimates.items()]
            return from_rows(("name", "estimate", "lower", "upper"), rows)
        return {"time": self._course.clock.stamps(self._course.time)} | {
            name + suffix: column
            for name, columns in self._course.ratios.items()
            for suffix, column in zip(("", "_lower", "_upper"), columns, strict=True)
        }

    def _figure(self) -> Figure:
        from kermack.report.methods.indicator_plots import fatality_figure

        return fatality_figure(self.estimates, self._course)

    def _caption(self) -> str:
        return "Each ratio counts the same deaths among different people."


def fatality(
    data: Any = None,
    *,
    deaths: float | str,
    confirmed: float | str | None = None,
    recovered: float | str | None = None,
    infections: float | str | None = None,
    infections_interval: tuple[float, float] | None = None,
    **reading: Any,
) -> Fatality:
    """Deaths over confirmed cases (CFR), over known outcomes, and over infections (IFR).

    Each count is a number, or with `data` the name of a column; `infections` may be a number even
    then. `infections_interval` is its own 95% interval. Other arguments say how to read the data.
    """
    every = {"deaths": deaths, "confirmed": confirmed, "recovered": recovered}
    given = {k: v for k, v in (every | {"infections": infections}).items() if v is not None}
    with recorded() as said:
        if data is None:
            check.without_data(reading)
            counts, course = {name: _count(value, name) for name, value in given.items()}, None
        else:
            stated = {}
            if infections is not None and _number(infections) is not None:
                stated["infections"] = _count(given.pop("infections"), "infections")
            series = check.read(data, list(map(str, given.values())), reading)
            clock = check.clock_of(series[0].dated, None)
            counts, course = method.through_time(dict(zip(given, series, strict=True)), clock)
            counts |= stated
        ratios = method.ratios(counts, _doubt(infections_interval, counts.get("infections")))
        if course and "IFR" in ratios:
            rows = course.ratios.setdefault("IFR", np.full((3, len(course.time)), np.nan))
            rows[:, -1] = list(ratios["IFR"].to_dict().values())
    return Fatality(counts, ratios, course, said)


def _number(value: Any) -> Any:
    try:
        return constant(value) if isinstance(value, str) else value
    except TextError:
        return None


def _count(value: Any, name: str) -> float:
    if _number(value) is None:
        raise InputError(
            f'{check.flag(name)} must be a plain number such as 12500, not "{value}"; '
            "a column needs a data file"
        )
    return check.within(_number(value), name, 0, 1e12)


def _doubt(interval: Any, infections: float | None) -> tuple[float, float] | None:
    if interval is None:
        return None
    if infections is None or np.shape(interval) != (2,):
        raise InputError("the interval of the infections needs two ends, and --infections")
    few, many = (check.amount(end, "an end of the interval") for end in interval)
    if not few <= infections <= many:
        raise InputError("the number of infections must lie inside its interval")
    return few, many


class GenerationTime(Estimation):
    """`mean` is the model's generation time. `classroom_rule` is another number, if asked for."""

    def __init__(self, found: Generation | None, rule: float | None, warnings: Sequence[str]):
        self._found, self.warnings = found, tuple(warnings)
        self.mean, self.classroom_rule = found.mean if found else None, rule

    def _account(self) -> Account:
        return indicator_text.generation_account(self._found, self.classroom_rule)

    def _figures(self) -> dict[str, float]:
        found = self._found
        figures = {
            "generation_time": self.mean,
            "whole_cycle": found.cycle * found.mean if found and found.cycle > 1 else None,
            "classroom_rule": self.classroom_rule,
        }
        return {name: value for name, value in figures.items() if value is not None}

    def _data(self) -> dict[str, Any]:
        unit = {"time_unit": self._found.reproduction.model.time_unit} if self._found else {}
        return {**self._figures(), **unit}

    def _table(self) -> Table:
        return from_rows(("name", "value"), self._figures().items())

    def _figure(self) -> Figure:
        from kermack.report.methods.indicator_plots import generation_figure

        return generation_figure(self._found, self.classroom_rule)

    def _caption(self) -> str:
        return "The time from an infection to those that it causes."


def generation_time(
    model: Model | FilePath | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    incubation: float | None = None,
    infectious: float | None = None,
) -> GenerationTime:
    """The mean time from an infection to those that it causes, derived from any model.

    `parameters` sets values first. The `incubation` and `infectious` periods add the classroom
    rule, their mean, which is a different number and is given only under that name.
    """
    if (incubation is None) != (infectious is None) or (model is None and incubation is None):
        raise InputError(
            "name a model, or for the classroom rule give --incubation and --infectious"
        )
    if model is None and parameters:
        raise InputError("--set needs a model")
    rule = None
    if incubation is not None:
        rule = classroom_rule(
            check.within(incubation, "incubation", 0), check.amount(infectious, "infectious")
        )
    with recorded() as said:
        found = (
            None if model is None else generation_of(with_values(unwrap(model), parameters or {}))
        )
    return GenerationTime(found, rule, said)
