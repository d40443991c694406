"""Edge lists: `i j`, `i j weight`, or records of contacts as `t i j`, with or without a header."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kermack.data.column import Column
from kermack.data.content import FileSource
from kermack.data.grid import Grid, read_grid
from kermack.data.separators import is_value
from kermack.data.table import columns_of, position
from kermack.data.words import folded, quoted
from kermack.support.arrays import Floats, Integers
from kermack.support.errors import InputError, suggestion, warn

# Headers of the two ends and of the weight, in English and French.
_ENDS = (
    *(("source", "target"), ("from", "to"), ("i", "j"), ("u", "v"), ("src", "dst")),
    *(("ego", "alter"), ("source", "destination"), ("source", "cible"), ("de", "vers")),
    *(("de", "a"), ("origine", "destination"), ("sender", "receiver"), ("infector", "infectee")),
)
_WEIGHTS = ("weight", "weights", "w", "poids")
_TIMES = ("t", "time", "timestamp", "date", "day", "temps", "jour")
_MOST_TITLE_ROWS = 10


class EdgeList(NamedTuple):
    """Edges as indices into `nodes`. `is_log` says that a row is a moment of contact."""

    name: str
    nodes: list[str]
    ends: tuple[Integers, Integers]
    weights: Floats | None
    is_log: bool


def read_edges(
    source: FileSource, columns: Sequence[str] | None, weights: str | None, **dialect: Any
) -> EdgeList:
    """`columns` names the two ends, or numbers them from 1. `weights` is a column too, or "none",
    or "count" for the number of rows. A row with one node alone adds a node without edges."""
    if columns is not None and len(columns) != 2:
        raise InputError("columns names the two ends of an edge, as in source,target or 2,3")
    named = [*(columns or ()), *[weights or ""] * (weights not in (None, "none", "count"))]
    grid = read_grid(source, wanted=named, **dialect)
    if not dialect.get("separator") and all(len(cells) == 1 for _, cells in grid.head):
        # "2020 1 2" passes for a date in one column, but an edge has two.
        grid = read_grid(source, wanted=named, **dialect | {"separator": " "})
    line, names = _header(grid, named)
    width = max(len(names), *(len(cells) for number, cells in grid.head if number >= line))
    if width < 2:
        raise InputError(f"{grid.name}: an edge list needs two columns, one for each end")
    if columns is None and width > 3 and _is_matrix(grid, width):
        raise InputError(
            f"{grid.name}: this looks like a matrix; write one edge a row, or in Python give "
            "the matrix itself. If it is a list of edges, name their ends with --columns"
        )
    table = columns_of(grid, width, line)
    table = [replace(c, name="".join(names[i : i + 1]) or c.name) for i, c in enumerate(table)]
    pair = [_place(name, names, grid, width) for name in columns or ()] or _ends(names, table)
    nodes, first, second = _numbered(*(table[index] for index in pair))
    kept = (first >= 0) & (second >= 0)
    if not kept.any():
        raise InputError(f"{grid.name}: no row has both ends of an edge")
    if not line and columns is None:
        _check_first_row(table[pair[0]], table[pair[1]], first, second)
    place = None if weights in ("none", "count") else _weight(weights, names, pair, table, grid)
    values = np.ones(kept.sum()) if weights == "count" else None
    if place is not None:
        values = _weights(table[place].rows(kept))
    is_log = not set(_TIMES).isdisjoint(map(folded, names)) if names else pair[0] == 1
    return EdgeList(grid.name, nodes, (first[kept], second[kept]), values, is_log)


def _is_matrix(grid: Grid, width: int) -> bool:
    """Whether the file is about square, with numbers all along its rows."""
    is_square = width > 50 or width - 1 <= len(grid.head) <= width + 1
    return is_square and all(is_value(cell) for _, row in grid.head[1:] for cell in row[1:50])


def _named_ends(cells: Sequence[str]) -> list[int]:
    """Two columns whose names are a known pair, or are alike but for a last 1 and 2, or a and b."""
    words = [folded(cell) for cell in cells]
    alike = [(w, w[:-1] + b) for w in words for a, b in ("12", "ab") if w[1:].endswith(a)]
    pairs = (pair for pair in (*_ENDS, *alike) if set(pair) <= set(words))
    return [words.index(word) for word in next(pairs, ())]


def _header(grid: Grid, named: Sequence[str]) -> tuple[int, list[str]]:
    """The line of the header and its names, or 0 and none."""
    given = {folded(name) for name in named if not name.lstrip("#").isdigit()}
    for index, (line, cells) in enumerate(grid.head[:_MOST_TITLE_ROWS]):
        later = [row for _, row in grid.head[index + 1 :] if len(row) > 1]
        if sum(map(bool, cells)) < 2 or any(map(is_value, cells)):
            continue
        if given and given <= set(map(folded, cells)):
            return line, cells
        seen = {cell for row in later for cell in row}
        shapes = Counter(tuple(map(is_value, row)) for row in later)
        usual = shapes.most_common(1)[0][0] if later else ()
        has_numbers = any(usual) and len(cells) >= len(usual) and any(map(is_value, later[0]))
        # Labels such as "p1" and "p2" are a pair too, but other labels then have the same stem.
        stems = {stem for w in map(folded, seen) for stem in (w[:-1], w.rstrip("0123456789"))}
        ends = [folded(cells[place]) for place in _named_ends(cells)]
        is_named = bool(ends) and (tuple(ends) in _ENDS or ends[0][:-1] not in stems)
        if seen.isdisjoint(filter(None, cells)) and (has_numbers or is_named):
            return line, cells
    return 0, []


def _place(name: str, names: Sequence[str], grid: Grid, width: int) -> int:
    found = position(names, name, grid.name)
    if found is None and name.lstrip("#").isdecimal() and 1 <= int(name.lstrip("#")) <= width:
        found = int(name.lstrip("#")) - 1
    if found is None:
        advice = (
            suggestion(name, names) if names else f"with no header, number it from 1 to {width}"
        )
        raise InputError(f"{grid.name}: no column {quoted(name)}; {advice}")
    return found


def _is_numeric(column: Column) -> bool:
    filled = [text for text in column.texts[:200] if text]
    return 2 * sum(map(is_value, filled)) > len(filled)


def _ends(names: Sequence[str], table: Sequence[Column]) -> list[int]:
    """The two columns of nodes. Without a header's word, they are those that share their labels."""
    if pair := _named_ends(names):
        return pair
    if len(table) == 2 or not _is_numeric(table[0]):
        return [0, 1]
    if names and folded(names[0]) in _TIMES:
        return [1, 2]
    a, b, c = (set(column.texts) - {""} for column in table[:3])
    early, late = len(a & b) / len(a | b), len(b & c) / max(len(b | c), 1)
    if early < 0.1 and late > 2 * early:
        return [1, 2]
    if early >= late or (names and folded(names[2]) in _WEIGHTS):
        return [0, 1]
    raise InputError(
        f'{table[0].source}: the columns could be "i j weight" or "t i j"; say which hold the '
        "nodes, with --columns 1,2 or --columns 2,3"
    )


def _weight(
    given: str | None,
    names: Sequence[str],
    pair: Sequence[int],
    table: Sequence[Column],
    grid: Grid,
) -> int | None:
    if given is not None:
        return _place(given, names, grid, len(table))
    known = [index for index, name in enumerate(names) if folded(name) in _WEIGHTS]
    spare = [i for i, column in enumerate(table) if i not in pair and _is_numeric(column)]
    spare = [i for i in spare if i > max(pair) and folded("".join(names[i : i + 1])) not in _TIMES]
    if len(table) > 3 and "{'weight':" in table[2].texts:
        return 3
    if known or (spare and len(table) == 3 and not names):
        return (known or spare)[0]
    if spare:
        name = names[spare[0]] if names else str(spare[0] + 1)
        warn(f"{grid.name}: the column {quoted(name)} is not used; --weights makes it the weight")
    return None


def _weights(column: Column) -> Floats:
    """NetworkX writes a weight as `{'weight': 2}`."""
    column = replace(column, texts=[text.removesuffix("}") for text in column.texts])
    values = column.numbers(required=True, advice="; --weights none leaves the weights out")
    for row in np.flatnonzero(values < 0)[:1]:
        raise InputError(f"{column.place(column[row])} is a weight, and cannot be negative")
    return values


def _numbered(first: Column, second: Column) -> tuple[list[str], Integers, Integers]:
    """The labels in their natural order, and the index of each end; -1 where there is none."""
    tidy = [[_label(text, column) for text in column.texts] for column in (first, second)]
    labels = sorted({*tidy[0], *tidy[1]} - {""})
    if all(map(str.isdecimal, labels)):
        labels.sort(key=len)
    else:
        _check_spellings(labels, first.source)
    index = defaultdict(lambda: -1, zip(labels, itertools.count()))
    a, b = (np.array([index[label] for label in each]) for each in tidy)
    return labels, a[first.codes], b[second.codes]


def _label(text: str, column: Column) -> str:
    """A label in one spelling: a spreadsheet may write 12 as 12.0, and an accent in two ways."""
    if text.isascii() and text.isdecimal():
        return text
    if text and column.is_missing(text):
        warn(f"{column.place(text)} stands for a missing node, so its edges are left out")
        return ""
    text = unicodedata.normalize("NFKC", text)
    return text.partition(".")[0] if re.fullmatch(r"\d+\.0+", text) else text


def _check_spellings(labels: Sequence[str], name: str) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        other = seen.setdefault(folded(label).rstrip("."), label)
        if other != label:
            warn(f"{name}: {quoted(other)} and {quoted(label)} are taken as two different nodes")
            return


def _check_first_row(first: Column, second: Column, a: Integers, b: Integers) -> None:
    """A header that we do not know would pass for two people who meet nobody else."""
    ends = [a[0], b[0]]
    is_apart = not np.isin(a[1:], ends).any() and not np.isin(b[1:], ends).any()
    if is_apart and len(a) > 2 and not is_value(first[0]):
        row = " ".join(filter(None, (first[0], second[0])))
        warn(
            f"{first.source}, line {first.lines[0]}: {quoted(row)} was read as nodes. If it is a "
            "header, name its two columns with --columns; if it is a title, begin it with #"
        )
