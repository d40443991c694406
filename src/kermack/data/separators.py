"""Finding what separates the cells of a text file, and splitting its lines."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from kermack.data.dates import is_date
from kermack.data.numerals import is_number
from kermack.data.words import clean
from kermack.support.errors import InputError

Row = tuple[int, list[str]]
# Lines and their rows. Working on many at once keeps the loops out of Python.
Batch = tuple[Sequence[int], list[list[str]]]
_ROWS_AT_ONCE = 300
# A space stands for any run of spaces and tabs, and the empty text for a single column.
NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space", "": "none"}
_FIELD = re.compile(r'"([^"]*)"|([^ \t\n]+)')
_END = "\0"


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date."""
    return is_number(cell) or is_date(cell)


def named_separator(given: str) -> str:
    """The separator that a user names or types."""
    by_name = {name: mark for mark, name in NAMES.items()} | {"\\t": "\t"}
    mark = by_name.get(given.casefold(), given)
    if len(mark) > 1 or mark in ('"', "\n", "\r", _END):
        raise InputError(f"--separator takes one character, or one of {', '.join(NAMES.values())}")
    return mark


def split(lines: Iterable[str], separator: str, name: str) -> Iterator[Batch]:
    """The cells of each record, as they are written, with the line on which it begins."""
    if separator == " ":
        return batched(map(_fields, lines))
    return _records(lines, separator or "\x1f", name)


def batched(rows: Iterable[list[str]], first: int = 1) -> Iterator[Batch]:
    """Rows that take a line each, some hundreds at a time."""
    rows = iter(rows)
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        yield range(first, first + len(batch)), batch
        first += len(batch)


def _fields(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    return [inside or bare for inside, bare in _FIELD.findall(line)]


def _records(text: Iterable[str], separator: str, name: str) -> Iterator[Batch]:
    # The last line is ours: it comes back as a record unless an open quote has swallowed it.
    reader = csv.reader(itertools.chain(text, [_END]), delimiter=separator, skipinitialspace=True)
    while True:
        first, is_open = reader.line_num + 1, False
        rows: list[list[str]] = []
        try:
            rows.extend(itertools.islice(reader, _ROWS_AT_ONCE))
        except csv.Error:
            rows.append([""])
            is_open = True
        lines: Sequence[int] = range(first, first + len(rows))
        faulty = []
        if reader.line_num != lines[-1]:
            heights = [1 + "".join(cells).count("\n") for cells in rows]
            lines = list(itertools.accumulate(heights[:-1], initial=first))
            faulty = [lines[i] for i, cells in enumerate(rows) if _swallows_rows(cells, separator)]
        if rows[-1] != [_END] and (is_open or _END in "".join(rows[-1])):
            faulty.append(lines[-1])
        if faulty:
            other = f", or a cell has over {csv.field_size_limit():,} characters" * is_open
            cause = f'a quotation mark (") is never closed{other}'
            raise InputError(f"{name}, line {faulty[0]}: {cause}")
        if rows[-1] == [_END]:
            yield lines[:-1], rows[:-1]
            return
        yield lines, rows


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether the lines inside a quoted cell are themselves rows of data."""
    inner = [line.split(separator) for cell in cells for line in cell.split("\n")[1:-1]]
    return bool(inner) and all(
        len(row) == len(cells) > 1 and any(is_date(clean(cell)) for cell in row) for row in inner
    )


def find_separator(lines: list[str]) -> str:
    """The separator that best splits the first lines of a file into even rows of values."""
    lines = [line for line in lines if line.strip()]
    lines = [line for line in lines if not line.lstrip().startswith(("#", "%"))] or lines
    text = "".join(lines)
    if lines and all(re.fullmatch(r"[^;,]*,[^;]*;+\s*|;+\s*", line) for line in lines):
        return ";"  # Whole lines in the first of a spreadsheet's columns.
    trials = {mark: _trial(lines, mark) for mark in "\t;|," if mark in text}
    best = max(trials, key=lambda mark: _merit(trials[mark]), default="")
    if best in ("", ",") and lines and _is_one_column(lines, best or " "):
        return ""
    rows = trials.get(best, [])
    spaced = [_fields(line) for line in lines]
    if 2 * sum(len(row) > 1 for row in rows) >= len(rows) > 0:
        is_spaced = best in ",\t" and _numeric_rows(spaced) > 2 * _numeric_rows(rows) + 1
        return " " if is_spaced and not _has_dates(rows) else best
    if _merit(rows) > 0 and any(len(row) > 1 and any(map(is_value, row)) for row in rows):
        return best  # A short table among many lines of notes.
    whole = [[clean(line)] for line in lines]
    return "" if _has_dates(whole) or 2 * sum(len(r) > 1 for r in spaced) < len(spaced) else " "


def _trial(lines: list[str], separator: str) -> list[list[str]]:
    rows = []
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            rows.append([clean(cell) for cell in cells])
    except csv.Error:
        pass
    return rows


def _merit(rows: list[list[str]]) -> float:
    """Even rows count, and the more so the more of their text is numbers and dates."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0.0
    cells = [cell for row in rows[-30:] if len(row) > 1 for cell in row[:20]]
    values = sum(len(cell) for cell in cells if is_value(cell)) / max(sum(map(len, cells)), 1)
    return (max(widths.values()) + widths.total()) / len(rows) * (0.1 + values)


def _numeric_rows(rows: list[list[str]]) -> int:
    return sum(len(row) > 1 and all(map(is_number, row[:20])) for row in rows[-30:])


def _has_dates(rows: list[list[str]]) -> bool:
    return 2 * sum(any(map(is_date, row[:20])) for row in rows[-30:]) >= len(rows[-30:])


def _is_one_column(lines: list[str], mark: str) -> bool:
    """Whether a mark belongs to the values: `1,5`, `1 200` or `March 3, 2020` under one name."""
    first, *rest = map(clean, lines)
    if mark in first or is_value(first) or not all(map(is_value, rest)):
        return False
    leads = [line.rpartition(mark)[0] for line in rest]
    return not any(leads == [str(n + i) for i in range(len(rest))] for n in (0, 1))
