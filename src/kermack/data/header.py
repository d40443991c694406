"""Finding the header of a table among titles, notes and units."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

from kermack.data.compact import compact_dates
from kermack.data.dates import is_date
from kermack.data.grid import Grid
from kermack.data.numerals import is_number
from kermack.data.separators import Row, is_value
from kermack.data.words import (
    TIME_WORDS,
    folded,
    is_code,
    is_missing,
    one_line,
    time_unit,
    words_of,
)

# A count of days or weeks with its unit, such as "Day 3", "J3" or "S12".
NUMBERED = re.compile(r"(?:d|day|j|jour|t|w|wk|week|s|sem|semaine|month|mois)\.? ?(\d{1,6})")


@dataclass(frozen=True)
class Header:
    """The names of the columns, and the line after which the rows begin.

    `periods` are the columns that are named by a date, in a wide table. `valued` are those that
    hold numbers or dates. Without a header, the columns are named by their number. The first
    `merged` columns have a label only on the first row of its group, as merged cells are saved.
    """

    names: list[str]
    line: int
    valued: list[int]
    periods: list[int]
    is_written: bool = True
    merged: int = 0


def find_header(grid: Grid, wanted: Collection[str] = ()) -> Header:
    """The header is the row that has words where the rows under it have values."""
    header = _header(grid, wanted)
    return replace(header, names=list(map(one_line, header.names)), merged=_merged(grid, header))


def _merged(grid: Grid, header: Header) -> int:
    """How many columns at the left are filled only where the labels beside them start again."""
    body = [
        cells
        for line, cells in grid.head
        if line > header.line and len(cells) == len(header.names) and any(map(is_value, cells))
    ]
    inner = next((i for i, cell in enumerate(body[1]) if cell), 0) if len(body) > 2 else 0
    if not inner or not all(body[0][: inner + 1]) or inner in header.periods:
        return 0
    name = header.names[inner]
    if is_number(body[0][inner]) and not (time_unit(name) or is_code(name, [])):
        return 0
    groups: list[list[str]] = []
    for cells in body:
        if cells[inner]:
            groups += [[]] * any(cells[:inner])
            groups[-1].append(cells[inner])
    outer = [cells[0] for cells in body if cells[0] and cells[inner]]
    if any(map(_has_repeats, [outer, *groups])):
        return 0
    starts_again = _has_repeats([label for group in groups for label in group[1:]])
    is_long = len(groups) == 1 and len(groups[0]) > 100
    is_year = time_unit(header.names[0]) == "year"
    is_grouped = 2 * sum(len(group) > 1 for group in groups) > len(groups)
    return inner if is_grouped and (starts_again or is_long or is_year) else 0


def _has_repeats(labels: list[str]) -> bool:
    return len(set(labels)) < len(labels)


def _header(grid: Grid, wanted: Collection[str]) -> Header:
    rows = grid.head
    kinds = [[_kind(cell) for cell in cells] for _, cells in rows]
    valued = _valued(kinds)
    scores = [sum(row[i] == "word" for i in valued if i < len(row)) for row in kinds]
    for row, (_, cells) in enumerate(rows):
        # A column may be named "X" or "NA", or by a year.
        if not scores[row] and ("value" not in kinds[row] or _names_years(cells)):
            scores[row] = int(not TIME_WORDS.isdisjoint(map(folded, cells)))
    wide = _wide(rows, scores)
    if not grid.is_file:
        return Header(rows[0][1], rows[0][0], valued, wide[1] if wide and not wide[0] else [])
    if wide is not None:
        return Header(rows[wide[0]][1], rows[wide[0]][0], valued, wide[1])
    at = _best(rows, kinds, valued, scores, {folded(name) for name in wanted})
    if at is None:
        return _unwritten(grid, kinds, valued)
    names = _with_upper_level(rows[at][1], rows[at - 1][1] if at else [])
    if _lacks_corner(names, [cells for _, cells in rows[at + 1 :]], grid.separator):
        names = ["", *names]
    return Header(names, rows[at][0], valued, [])


def _names_years(cells: list[str]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d|\D*", cell) for cell in cells)


def _kind(cell: str) -> str:
    if is_missing(cell):
        return "mark" if cell else ""
    return "value" if is_value(cell) else "word"


def _valued(kinds: list[list[str]]) -> list[int]:
    """The columns that hold values in the rows that hold the most."""
    most = max(row.count("value") for row in kinds)
    body = [row for row in kinds if 2 * row.count("value") > most]
    tallies = map(Counter, itertools.zip_longest(*body))
    return [i for i, tally in enumerate(tallies) if tally["value"] > tally["word"]]


def _best(
    rows: list[Row], kinds: list[list[str]], valued: list[int], scores: list[int], wanted: set[str]
) -> int | None:
    """The best header above the first rows of data."""
    fits = [
        not score and 2 * sum(row[i] == "value" for i in valued if i < len(row)) >= len(valued) > 0
        for row, score in zip(kinds, scores, strict=True)
    ]
    starts = (i for i in range(len(rows)) if fits[i] and all(fits[i : i + 3]))
    end = next(starts, len(rows))
    first = fits.index(True) if any(fits) else end

    def merit(at: int) -> tuple[float, ...]:
        cells = [cell for cell in rows[at][1] if cell]
        named = len(wanted.intersection(map(folded, cells)))
        timed = any(folded(cell) in TIME_WORDS for cell in cells)
        loosely = any(TIME_WORDS.intersection(words_of(cell)) for cell in cells)
        is_names = "value" not in kinds[at] and not cells[0].endswith(":")
        fullness = min(len(cells), max(len(valued), 2) if valued else len(cells))
        nearness = -abs(first - at) if valued else -at
        return named, fullness, is_names, timed, scores[at], at < first, loosely, nearness

    width = max(len(row) - row.count("") for row in kinds[first:] or kinds)
    possible = [
        at
        for at in range(end)
        if (scores[at] or not valued) and (width == 1 or _could_name(kinds[at], valued))
    ]
    return max(possible, key=merit, default=None)


def _could_name(kinds: list[str], valued: list[int]) -> bool:
    """A single cell at the left is a title; further right, it names a column beside an index."""
    return len(kinds) - kinds.count("") > 1 or (kinds[0] == "" and len(valued) <= 2)


def _wide(rows: list[Row], scores: list[int]) -> tuple[int, list[int]] | None:
    """The row whose cells are the dates of the columns under it, and those columns."""
    for at, (_, cells) in enumerate(rows[:30]):
        below = [row for _, row in rows[at + 1 : at + 6]]
        rival = max(scores[:at] + scores[at + 1 :], default=0)
        periods = [i for i, cell in enumerate(cells) if is_date(cell)]
        if len(periods) < 2 and rival <= 1:
            is_timed = time_unit(cells[0]) or any(is_date(row[0]) for row in below)
            if not (is_timed and any(is_value(row[0]) for row in below)):
                periods = _counting(cells)
        under = [row[i] for row in below for i in periods[:20] if i < len(row)]
        if len(periods) > max(rival, 1) and any(under) and not any(map(is_date, under)):
            return at, periods
        if sum(map(is_value, cells)) > 2:
            break
    return None


def _counting(cells: list[str]) -> list[int]:
    """The columns named by evenly spaced numbers, such as years, in a row that has a label."""
    if any(folded(cell) in TIME_WORDS for cell in cells if not cell.isdecimal()):
        is_turned = folded(cells[0]) in TIME_WORDS and all(map(str.isdecimal, cells[1:]))
        if not is_turned:
            return []
    numbers = {
        i: int(found[1] if found else cell)
        for i, cell in enumerate(cells)
        if (found := NUMBERED.fullmatch(folded(cell))) or (cell.isdecimal() and len(cell) < 9)
    }
    steps = Counter(abs(b - a) for a, b in itertools.pairwise(numbers.values()))
    is_dated = bool(compact_dates([cells[i] for i in numbers], None, None))
    is_even = len(numbers) > 2 and (is_dated or max(steps[1], steps[7]) >= 0.8 * steps.total())
    return list(numbers) if is_even and not is_value(cells[0]) else []


def _unwritten(grid: Grid, kinds: list[list[str]], valued: list[int]) -> Header:
    """The names in a comment just above the rows, or else numbers."""
    at = next((i for i, row in enumerate(kinds) if "value" in row), 0)
    line, width = grid.head[at][0], max(map(len, kinds[at : at + 20]))
    for above, cells in [row for row in grid.opening if row[0] < line][-1:]:
        names = [cells[0].lstrip("#%/ ") or cells[0], *cells[1:]]
        names = names[1:] if len(names) > width and grid.separator == " " else names
        is_prose = grid.separator == " " and not TIME_WORDS.intersection(map(folded, names))
        if grid.is_comment(cells) and len(names) == width and not is_prose:
            return Header(names, above, valued, [])
    return Header([str(i + 1) for i in range(width)], line - 1, valued, [], is_written=False)


def _with_upper_level(names: list[str], above: list[str]) -> list[str]:
    """Names completed from the row above, where a header has two levels."""
    if len(above) != len(names) or sum(map(bool, above)) < 2:
        return names
    groups = list(above)
    for index in range(1, len(groups)):
        groups[index] = groups[index] or groups[index - 1]
    repeats = Counter(names)
    return [
        f"{group} {name}".strip() if name and repeats[name] > 1 else name or cell
        for name, cell, group in zip(names, above, groups, strict=True)
    ]


def _lacks_corner(names: list[str], body: list[list[str]], separator: str | None) -> bool:
    """Whether each row begins with a name of its own that the header omits, as R writes it."""
    if not body or any(len(cells) != len(names) + 1 or not cells[-1] for cells in body):
        return False
    is_counted = [cells[0] for cells in body] == [str(i + 1) for i in range(len(body))]
    if folded(names[0]) in TIME_WORDS:
        return all(is_date(cells[1]) for cells in body) or (is_counted and separator == " ")
    return is_counted and separator != ","
