"""Finding the column, or the columns, that give the time of each row."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from kermack.data.column import Column
from kermack.data.compact import compact_dates
from kermack.data.dates import month_named, written
from kermack.data.header import NUMBERED
from kermack.data.numerals import is_number, mostly_numbers
from kermack.data.options import ReadOptions
from kermack.data.table import Table, position
from kermack.data.time_parts import joined_parts, time_parts
from kermack.data.times import Times, read_times
from kermack.data.words import TIME_WORDS, folded, is_missing, quoted, time_unit, words_of
from kermack.support.errors import InputError, collected, listing, warn

_ENDS = {"end", "ending", "ended", "fin", "to", "au", "ende", "fine", "edate"}
_NOT_TIME = {"season", "saison", "birth", "naissance", "dob", "age"}


def find_times(
    table: Table, options: ReadOptions, values: Collection[int]
) -> tuple[Times, list[int]]:
    """The time of each row, and the columns that give it. `values` are the columns to be read."""
    columns = _named(table, options.time) if options.time else _found(table, options, values)
    if not columns:
        return _row_numbers(table), []
    if len(columns) > 1:
        return read_times(joined_parts(table, columns), options), columns
    (index,) = columns
    elsewhere = (cell for _, cells in table.grid.head for cell in cells[:30])
    times = read_times(table.column(index), options, elsewhere)
    others = (name for at, name in enumerate(table.names) if at not in values)
    return replace(times, speaks_of_weeks="week" in map(time_unit, others)), columns


def date_columns(table: Table) -> list[int]:
    """The columns that hold dates, weeks or months."""
    return [index for index in range(len(table.names)) if _holds_dates(table, index)]


def _holds_dates(table: Table, index: int) -> bool:
    name, cells = table.names[index], [c for c in table.sample(index, 25) if not is_missing(c)]
    if _NOT_TIME.intersection(words_of(name)):
        return False
    numbers, unit = list(filter(is_number, cells)), time_unit(name)
    dates = sum(written(cell) is not None for cell in cells)
    if unit or index == 0:
        dates += len(compact_dates(numbers, unit, None))
    return dates > 0 and 2 * dates >= sum(any(map(str.isdigit, cell)) for cell in cells)


def _named(table: Table, name: str) -> list[int]:
    if "," in name and position(table.names, name, table.source) is None:
        return [table.index(part.strip()) for part in name.split(",")]
    index = table.index(name)
    parts = time_parts(table, ())
    return parts if parts[-1:] == [index] and not _holds_dates(table, index) else [index]


def _found(table: Table, options: ReadOptions, values: Collection[int]) -> list[int]:
    dated = [index for index in date_columns(table) if index not in values]
    varied = [index for index in dated if len(table.sample(index)) > 1]
    parts = time_parts(table, values)
    if varied and not (parts and all(map(_lacks_year, table.sample(varied[0])[:3]))):
        return [_choose(table, options, varied)]
    return parts or _counter(table, values) or dated[:1] or _first(table, values)


def _lacks_year(cell: str) -> bool:
    parts = written(cell)
    return parts is not None and parts.year < 0


def _choose(table: Table, options: ReadOptions, columns: list[int]) -> int:
    """One of several columns of dates, if the others say the same or less."""
    iso, mmwr = (
        [index for index in columns if system in words_of(table.names[index])]
        for system in ("iso", "mmwr")
    )
    if iso and mmwr:
        columns = [i for i in columns if i not in (iso if options.weeks == "mmwr" else mmwr)]
    if len(columns) == 1:
        return columns[0]
    finest = max(columns, key=lambda index: len(table.column(index).texts))
    codes = table.column(finest).codes
    size = len(table.column(finest).texts)
    if all(len(np.unique(table.column(i).codes * size + codes)) == size for i in columns):
        equals = [index for index in columns if len(table.column(index).texts) >= size - 2]
        ends = [index for index in equals if _ENDS.intersection(words_of(table.names[index]))]
        days = [i for i in equals if (p := written(table.sample(i)[0])) and p.day >= 0]
        periods = [index for index in equals if index not in days]
        if len(periods) == 1 and len(table.column(periods[0]).texts) == size and not ends:
            return periods[0]
        if len(ends or days or equals) == 1:
            return (ends or days or equals)[0]
    plain = [index for index in columns if folded(table.names[index]) in TIME_WORDS]
    plain = [index for index in plain if time_unit(table.names[index]) in ("day", "time")]
    if len(plain) == 1:
        return plain[0]
    if _agree(table, options, columns):
        return columns[0]
    raise InputError(
        f"{table.source}: several columns hold dates; choose with --time from "
        + listing(quoted(table.handle(index)) for index in columns)
    )


def _agree(table: Table, options: ReadOptions, columns: list[int]) -> bool:
    """Whether columns write the same times in different ways."""
    try:
        with collected():
            first, *rest = (read_times(table.column(index), options).values for index in columns)
    except InputError:
        return False
    return all(np.array_equal(first, other, equal_nan=True) for other in rest)


def _counter(table: Table, values: Collection[int]) -> list[int]:
    """The column that has a name of time and the most times, if they are not dates."""
    named = [i for i, name in enumerate(table.names) if time_unit(name) and i not in values]
    # "cases per day" is no time, unless it stands first.
    named = [i for i in named if folded(table.names[i]) in TIME_WORDS or i == 0 or _rises(table, i)]

    def merit(index: int) -> tuple[bool, bool, int]:
        has_digits = any(map(str.isdigit, "".join(table.sample(index))))
        is_plain = folded(table.names[index]) in TIME_WORDS
        return has_digits, is_plain, len(table.column(index).texts)

    best = [max(named, key=merit)] if named else []
    is_constant = best and len(table) > 1 and len(table.column(best[0]).texts) == 1
    return [] if is_constant or len(table.names) == 1 else best


def _rises(table: Table, index: int) -> bool:
    """Whether the distinct numbers of a column are, for the most part, evenly spaced."""
    cells = [cell for cell in table.column(index).texts[:200] if is_number(cell)]
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    is_even = np.isclose(steps, np.median(steps), rtol=0.05) if len(steps) else np.zeros(1)
    return bool(abs(np.sign(steps).sum()) == len(steps) and is_even.mean() > 0.6)


def _first(table: Table, values: Collection[int]) -> list[int]:
    """The first column, if it counts up. Nothing, if the rows can simply be numbered."""
    filled = [index for index in range(len(table.names)) if table.sample(index)]
    if len(filled) < 2:
        return []
    first, cells = filled[0], table.sample(filled[0])
    is_labelled = all(NUMBERED.fullmatch(folded(c)) or month_named(folded(c)) for c in cells[:2])
    if first not in values and (is_labelled or _rises(table, first)):
        return [first]
    if table.grid.is_file and (table.header.is_written or first in values):
        raise InputError(
            f"{table.source}: no column of dates or times was found; name it with --time, from "
            + listing(quoted(table.names[index]) for index in filled)
        )
    if table.grid.is_file:
        warn(f"{table.source}: the file has no header, so its first column is taken as the time")
        return [first]
    if not all(mostly_numbers(table.sample(index)) for index in filled):
        warn(f"{table.source}: no column of times was found, so the rows are numbered from 1")
    return []


def _row_numbers(table: Table) -> Times:
    """An empty line in a single column is a missing value, unless every other line is empty."""
    lines = table.lines - table.lines[0]
    numbers = lines // max(int(np.gcd.reduce(lines)), 1) + 1
    column = Column.of("row", table.source, map(str, numbers), table.lines, table.grid.style)
    return Times(column, numbers.astype(float), False, None, "the number of each row, from 1")
