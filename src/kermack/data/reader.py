"""Reading series from a CSV file with ISO dates or numeric time."""

from __future__ import annotations

import csv
import datetime
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from kermack.data.series import Series, day_number
from kermack.support.errors import InputError, suggestion, unknown
from kermack.support.files import read_text

MAX_FILE_BYTES = 500_000_000
_MISSING = ("", "na", "nan", "n/a")
_TIME_NAMES = ("date", "dates", "time", "t", "day", "week", "jour")


@dataclass(frozen=True)
class ReadOptions:
    """How to read a data file. Each field is an option of the command line."""

    time: str | None = None
    cumulative: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> ReadOptions:
        """The options among a function's keyword arguments. Any other name is refused."""
        valid = [each.name for each in fields(cls)]
        for name in set(given) - set(valid):
            raise unknown("option", name, valid)
        return cls(**given)


def read_series(source: Any, columns: Sequence[str], options: ReadOptions) -> list[Series]:
    """The named columns of a file."""
    header, rows = _table(source)

    def find(name: str) -> int:
        folded = [each.casefold() for each in header]
        if name.casefold() not in folded:
            raise InputError(f'{source}: no column "{name}"; {suggestion(name, header)}')
        return header.index(name) if name in header else folded.index(name.casefold())

    named = [name for name in _TIME_NAMES if name in map(str.casefold, header)]
    clock = find(options.time or (named[0] if named else header[0]))
    dated = rows[0][1][clock][4:5] == "-"
    times = np.array([_time(cells[clock], dated, f"{source}, line {n}") for n, cells in rows])
    order = np.argsort(times, kind="stable")
    times, rows = times[order], [rows[index] for index in order]
    for index in np.flatnonzero(np.diff(times) == 0):
        raise InputError(f"{source}, line {rows[index + 1][0]}: this time appears twice")
    interval = np.diff(times).min() if len(times) > 1 else 1.0
    return [
        Series(
            header[column],
            str(source),
            times,
            times - interval,
            np.array([_number(cells[column], f"{source}, line {n}") for n, cells in rows]),
            dated,
            "total" if options.cumulative else "new",
            np.array([line for line, _ in rows]),
        )
        for column in map(find, columns)
    ]


def _table(source: Any) -> tuple[list[str], list[tuple[int, list[str]]]]:
    text = read_text(source, MAX_FILE_BYTES)
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text[:500].count))
    try:
        rows = [(reader.line_num, [c.strip() for c in cells]) for cells in reader if any(cells)]
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}") from None
    if len(rows) < 2:
        raise InputError(f"{source}: the file needs a header and at least one row")
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(f"{source}, line {line}: expected {len(rows[0][1])} cells")
    return rows[0][1], rows[1:]


def _number(cell: str, place: str) -> float:
    if cell.casefold() in _MISSING:
        return math.nan
    try:
        if math.isfinite(float(cell)):
            return float(cell)
    except ValueError:
        pass
    raise InputError(f'{place}: "{cell}" is not a number')


def _time(cell: str, dated: bool, place: str) -> float:
    try:
        return (
            day_number(datetime.date.fromisoformat(cell)) if dated else _number(cell or "?", place)
        )
    except ValueError:
        raise InputError(f'{place}: "{cell}" is not a date such as 2020-03-17, or a time') from None
