"""Reading a life table: survivors, or chances of dying, by age."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kermack.data.column import Column
from kermack.data.grid import read_grid
from kermack.data.header import find_header
from kermack.data.numerals import mostly_numbers
from kermack.data.table import Choice, Table
from kermack.data.words import folded, is_missing, quoted, words_of
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, listing

MAX_AGE = 200
# The radix of a table that is built from chances of dying.
BIRTHS = 100_000.0
_AGES = {"age", "ages", "x", "edad", "alter", "eta"}
_SURVIVORS = {"lx", "sx", "survivors", "surviving", "survivants", "survie", "alive", "living"}
_CHANCES = {"qx", "nqx", "quotient", "quotients"}
# The age at which a class begins: `5`, `5-9`, `85+`, `5 ans`; `<1` begins at birth.
_AGE = re.compile(r"(?P<under><|under|less than|moins d)|(?P<from>\d{1,4})([.,]0+)?(?![.,]?\d)")


def read_life_table(
    source: Any, column: str | None, age: str | None, where: Mapping[str, str], **dialect: Any
) -> tuple[str, Floats, Floats]:
    """The name of a file, and its ages and survivors."""
    grid = read_grid(source, **dialect)
    header = find_header(grid, [name for name in (column, age, *where) if name])
    table = Table(grid, header)
    if where:
        table = Table(grid, header, {table.index(k): Choice((str(v),)) for k, v in where.items()})
    ages = table.index(age) if age else _age_column(table)
    values = table.column(column if column else _value_column(table, ages))
    labels = table.column(ages)
    # Footnotes follow the last row that has a value.
    end = max(
        (row + 1 for row, cell in enumerate(values.cells()) if not is_missing(cell)), default=0
    )
    labels, values = labels.rows(slice(end)), values.rows(slice(end))
    years = np.array([_age(labels, text) for text in labels.texts])[labels.codes]
    order = np.argsort(years, kind="stable")
    numbers = values.numbers(required=True)[order]
    places = [f"{grid.name}, line {line}" for line in values.lines[order]]
    if _is_chance(values.name):
        numbers = _survivors(numbers, places)
    return grid.name, *checked(grid.name, years[order], numbers, places)


def _key(name: str) -> set[str]:
    return {*words_of(name), re.sub(r"[\W_]", "", folded(name))}


def _is_chance(name: str) -> bool:
    return bool(_key(name) & _CHANCES)


def _age_column(table: Table) -> int:
    """The column named so, or else the first that holds anything."""
    filled = [index for index in range(len(table.names)) if table.sample(index)]
    named = [index for index in filled if (words_of(table.names[index]) or [""])[0] in _AGES]
    return (named or filled)[0]


def _value_column(table: Table, ages: int) -> int:
    numeric = [i for i in range(len(table.names)) if i != ages and mostly_numbers(table.sample(i))]
    # Lx, the years lived, differs from lx in its letter case alone.
    exact = [i for i in numeric if table.names[i] in ("lx", "l(x)")]
    living = [i for i in numeric if _key(table.names[i]) & _SURVIVORS]
    found = exact or living or [i for i in numeric if _is_chance(table.names[i])] or numeric
    if len(found) != 1:
        names = listing(quoted(table.names[i]) for i in found) or "none"
        raise InputError(
            f"{table.source}: a life table needs a column of ages and one of survivors; name the "
            f"latter with --column (the columns of numbers are: {names})"
        )
    return found[0]


def _age(labels: Column, text: str) -> float:
    found = _AGE.match(text.casefold())
    if not found:
        raise InputError(f"{labels.place(text)} is not an age in whole years; see --age")
    return float(found["from"] or 0)


def _survivors(chances: Floats, places: list[str]) -> Floats:
    for row in np.flatnonzero((chances < 0) | (chances > 1))[:1]:
        raise InputError(
            f"{places[row]}: a chance of dying must lie from 0 to 1, not {chances[row]:g}; "
            "if it is per 1,000 or 100,000, divide it, or use the column of survivors"
        )
    return np.asarray(BIRTHS * np.cumprod(np.append(1.0, 1 - chances))[:-1])


def checked(
    name: str, ages: Floats, survivors: Floats, places: list[str] | None = None
) -> tuple[Floats, Floats]:
    """Ages that rise, and survivors that do not. `places` says where each row came from."""
    if len(ages) < 3:
        raise InputError(f"{name}: a life table needs at least 3 ages")
    places = places or [f"{name}, row {row + 1}" for row in range(len(ages))]
    faults = {
        f"an age must be a whole number from 0 to {MAX_AGE}": ~np.isin(ages, range(MAX_AGE + 1)),
        "this age is there twice, or out of order; if the file holds several tables, choose one "
        "with --where": np.diff(ages, prepend=-1) <= 0,
        "the survivors must be a number, zero or more": ~(
            np.isfinite(survivors) & (survivors >= 0)
        ),
        "the survivors rise with age; is this the column of survivors? See --column": (
            np.append(False, survivors[1:] > survivors[:-1])
        ),
    }
    for fault, is_wrong in faults.items():
        if is_wrong.any():
            raise InputError(f"{places[is_wrong.argmax()]}: {fault}")
    if not survivors[1] > 0:
        raise InputError(f"{name}: nobody survives to the second age")
    return ages, survivors
