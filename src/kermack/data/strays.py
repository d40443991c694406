"""Rows that have no time: footnotes, totals, repeated headers, and dates that cannot be read."""

from __future__ import annotations

import math

import numpy as np

from kermack.data.column import Column
from kermack.data.dates import is_date
from kermack.data.numerals import is_number, readings
from kermack.data.table import Table
from kermack.data.times import Times
from kermack.data.words import folded, is_total, quoted
from kermack.support.arrays import Integers
from kermack.support.errors import InputError, listing, warn
from kermack.support.text import counted


def timed_rows(
    table: Table, times: Times, rows: Integers, values: Column | None
) -> tuple[Integers, list[str]]:
    """The rows that have a time, and a note on the others. Without `values`, a row is one case.

    A row is passed over quietly only if it holds no datum.
    """
    is_stray = np.isnan(times.values)[rows]
    kept, column = rows[~is_stray] if is_stray.any() else rows, times.column
    if not len(kept):
        raise _unreadable(table, times, int(rows[0]))
    names = set(map(folded, table.names)) - {""}
    passed: list[int] = []
    undated: list[int] = []
    for row in rows[is_stray].tolist():
        cell, is_last = column[row], row > kept[-1]
        if values is None:
            is_empty = column.is_missing(cell)
            if not is_empty and folded(cell) not in names and not (is_last and _is_prose(cell)):
                raise _unreadable(table, times, row)
            is_case = is_empty and not (is_last and _is_alone(table, row))
            (undated if is_case else passed).append(row)
        elif not is_number(values[row]):
            if folded(values[row]) in names - {folded(values.name)}:
                raise InputError(
                    f"{_place(table, row)}: another table begins here, with its columns in "
                    "another order; keep one table in a file"
                )
            if values[row] == values.name and row > kept[0] and np.isnan(times.values[row - 1]):
                _check_title(table, row)
            passed.append(row)
        elif is_total(cell) or (not cell and _is_sum(table, values, kept, row)):
            passed.append(row)
        elif cell and (column.is_missing(cell) or (is_last and _is_prose(cell))):
            undated.append(row)
        else:
            raise _unreadable(table, times, row)
    if undated:
        warn(
            f"{_place(table, undated[0])}: {counted(len(undated), 'row')} left out, "
            f"with no date in {quoted(column.name)}"
        )
    lines = listing((str(table.lines[row]) for row in passed), 4)
    return kept, [f"notes, totals or headers are passed over (lines: {lines})"] * bool(passed)


def _check_title(table: Table, row: int) -> None:
    """A header that comes again is that of a new page, unless it has a title of its own."""
    first, *rest = (table.column(index)[row - 1] for index in range(min(len(table.names), 4)))
    titles = [cells[0] for line, cells in table.grid.head if line < table.header.line]
    if titles and first and not any(rest) and first not in titles:
        warn(
            f"{_place(table, row - 1)}: the rows under {quoted(first)} are read as more of the "
            "table above; if they count something else, keep one table in a file"
        )


def _place(table: Table, row: int) -> str:
    return f"{table.source}, {'line' if table.grid.is_file else 'row'} {table.lines[row]}"


def _is_prose(cell: str) -> bool:
    return not is_date(cell) and (not cell[:1].isdigit() or len(cell.split()) > 3)


def _is_alone(table: Table, row: int) -> bool:
    """Whether a row is a footnote or a total in its first cell, with no other words."""
    first, *rest = (table.column(index)[row] for index in range(len(table.names)))
    return is_total(first) or (" " in first and not any(rest))


def _is_sum(table: Table, values: Column, kept: Integers, row: int) -> bool:
    """Whether a row with no time is a total: by a word in it, or by its value."""
    for column in map(table.column, range(min(len(table.names), 4))):
        # "National" is no sign of a total where the dated rows have it too.
        if is_total(column[row]) and column[row] not in (column[kept[0]], column[kept[-1]]):
            return True
    if row != kept[-1] + 1:
        return False
    total = float(np.nansum(values.rows(kept).numbers()))
    return any(math.isclose(total, each or 0.0) for each in readings(values[row]))


def _unreadable(table: Table, times: Times, row: int) -> InputError:
    cell, name = times.column[row], quoted(times.column.name)
    if not cell:
        return InputError(
            f"{_place(table, row)}: the row has a value but nothing in {name}; "
            f"fill it in, or leave such rows out with --where '{times.column.name}!='"
        )
    return InputError(
        f"{_place(table, row)}: {quoted(cell)} cannot be read as a time; {name} holds "
        f"{times.about}. Correct it, or leave its row out with --missing {quoted(cell)}"
    )
