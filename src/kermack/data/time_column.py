"""Finding the column, or the columns, that give the time of each row."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from kermack.data.column import Column
from kermack.data.compact import compact_dates
from kermack.data.dates import month_named, written
from kermack.data.header import NUMBERED
from kermack.data.numerals import is_number, mostly_numbers
from kermack.data.options import ReadOptions
from kermack.data.table import Table, position
from kermack.data.times import Times, read_times
from kermack.data.words import TIME_WORDS, folded, is_missing, quoted, time_unit, words_of
from kermack.support.errors import InputError, listing, warn

_ENDS = {"end", "ending", "ended", "fin", "to", "au", "ende", "fine"}
_NOT_TIME = {"season", "saison", "birth", "naissance", "dob", "age"}


def find_times(
    table: Table, options: ReadOptions, values: Collection[int]
) -> tuple[Times, list[int]]:
    """The time of each row, and the columns that give it. `values` are the columns to be read."""
    columns = _named(table, options.time) if options.time else _found(table, values)
    if not columns:
        return _row_numbers(table), []
    if len(columns) > 1:
        return read_times(_joined(table, columns), options), columns
    (index,) = columns
    elsewhere = [cells[index] for _, cells in table.grid.head if index < len(cells)]
    return read_times(table.column(index), options, elsewhere), columns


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
    parts = _parts(table, ())
    return parts if parts[-1:] == [index] and not _holds_dates(table, index) else [index]


def _found(table: Table, values: Collection[int]) -> list[int]:
    dated = [index for index in date_columns(table) if index not in values]
    varied = [index for index in dated if len(table.sample(index)) > 1]
    parts = _parts(table, values)
    if varied and not (parts and all(map(_lacks_year, table.sample(varied[0])[:3]))):
        return [_choose(table, varied)]
    return parts or _counter(table, values) or dated[:1] or _first(table, values)


def _lacks_year(cell: str) -> bool:
    parts = written(cell)
    return parts is not None and parts.year < 0


def _choose(table: Table, columns: list[int]) -> int:
    """One of several columns of dates, if the others say the same or less."""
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
    raise InputError(
        f"{table.source}: several columns hold dates; choose with --time from "
        + listing(quoted(table.names[index]) for index in columns)
    )


def _parts(table: Table, values: Collection[int]) -> list[int]:
    """The columns of the year, month and day; or of the year and week; or year and month."""
    found: dict[str, int] = {}
    limits = {"year": (1000, 2999), "month": (1, 12), "week": (1, 53), "day": (1, 31)}
    by_brevity = sorted(enumerate(table.names), key=lambda pair: len(words_of(pair[1])))
    for index, name in by_brevity:
        unit = time_unit(name)
        if unit in limits and unit not in found and index not in values:
            if unit == "week" and time_unit(" ".join(words_of(name)[:1])) == "day":
                continue  # The day of the week.
            numbers = [n for n in map(_part, table.sample(index)) if n is not None]
            if numbers and limits[unit][0] <= min(numbers) <= max(numbers) <= limits[unit][1]:
                found[unit] = index
    for units in ("year month day", "year week", "year month", "month day"):
        if all(unit in found for unit in units.split()):
            return [found[unit] for unit in units.split()]
    return []


def _part(cell: str) -> int | None:
    """A year, month, week or day: `3`, `3.0`, `S03` or `mars`."""
    text = folded(cell).removesuffix(".0")
    if text.isdecimal() and len(text) < 9:
        return int(text)
    numbered = NUMBERED.fullmatch(text)
    return int(numbered[1]) if numbered else month_named(text.rstrip("."))


def _joined(table: Table, columns: list[int]) -> Column:
    """Several columns as one, in a form that `read_times` knows."""
    parts = [table.column(index) for index in columns]
    shapes = {
        ("year", "month", "day"): "{}-{:02}-{:02}",
        ("year", "week"): "{}-{:02}",
        ("year", "month"): "{}-M{:02}",
        ("month", "day"): "",
    }
    guessed = ("year", "month", "day") if len(parts) == 3 else ("year", "week")
    units = tuple(time_unit(part.name) for part in parts)
    order = next((key for key in shapes if sorted(key) == sorted(map(str, units))), None)
    if order is None and len(parts) > 3:
        raise InputError("--time takes one column, or YEAR,WEEK or YEAR,MONTH,DAY")
    parts = [parts[units.index(unit)] for unit in order] if order else parts

    def text(cells: tuple[str, ...]) -> str:
        numbers = [number for number in map(_part, cells) if number is not None]
        if len(numbers) < len(cells):
            return " ".join(cells).strip()
        if order == ("month", "day"):
            months = "jan feb mar apr may jun jul aug sep oct nov dec".split()
            return f"{numbers[1]} {months[numbers[0] - 1] if 0 < numbers[0] < 13 else numbers[0]}"
        return shapes[order or guessed].format(*numbers)

    rows = list(zip(*(part.cells() for part in parts), strict=True))
    texts = {cells: text(cells) for cells in set(rows)}
    name = ", ".join(part.name for part in parts)
    return Column.of(name, table.source, map(texts.__getitem__, rows), table.lines, parts[0].style)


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
