"""Square matrices and single columns of numbers, with or without labels."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.data.column import Column
from kermack.data.content import FileSource
from kermack.data.grid import Grid, read_grid
from kermack.data.numerals import is_number, mostly_numbers
from kermack.data.separators import Row
from kermack.data.table import read_table
from kermack.data.words import folded, is_missing, is_total, quoted
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, listing
from kermack.support.text import counted

MAX_MATRIX_ROWS = 3000


@dataclass(frozen=True)
class Matrix:
    """Numbers in the file's own orientation, with the labels that it gives, if any."""

    values: Floats
    rows: tuple[str, ...] | None
    columns: tuple[str, ...] | None


@dataclass(frozen=True)
class Labelled:
    """One column of numbers, with the label of each row if the file has them."""

    name: str
    values: Floats
    labels: tuple[str, ...] | None


def read_matrix(source: FileSource, **dialect: Any) -> Matrix:
    """A square matrix with no missing value. `dialect` is as for `read_grid`."""
    grid = read_grid(source, **dialect)
    above, body = _block(grid)
    first = [cells[0] for _, cells in body]
    if above is None and _is_numbered_header(body):
        above, body, first = body[0][1], body[1:], first[1:]
    width = max(len(cells) for _, cells in body)
    is_labelled = not mostly_numbers(first) or (
        width == len(body) + 1 and (_counts_up(first) or first == (above or [])[-len(body) :])
    )
    size = width - is_labelled
    for line, cells in body:
        if len(cells) != width:
            found = counted(len(cells) - is_labelled, "value")
            raise InputError(f"{grid.name}, line {line}: {found}, but other rows have {size}")
    if size != len(body):
        shape = f"{counted(len(body), 'row')} of {counted(size, 'number')}"
        raise InputError(f"{grid.name}: a square matrix is needed, but there are {shape}")
    values = _numbers(grid, [(line, cells[is_labelled:]) for line, cells in body])
    columns = tuple(above[-size:]) if above and all(above[-size:]) and len(above) >= size else None
    return Matrix(values.reshape(size, size), tuple(first) if is_labelled else None, columns)


def _block(grid: Grid) -> tuple[list[str] | None, list[Row]]:
    """The rows of numbers, without titles, footnotes and empty margins, and the row above them."""
    rows = list(itertools.islice(grid.rows(), MAX_MATRIX_ROWS + 100))
    if len(rows) == MAX_MATRIX_ROWS + 100:
        raise InputError(f"{grid.name}: a matrix may have at most {MAX_MATRIX_ROWS:,} rows")
    filled = [[i for i, cell in enumerate(cells) if cell] for _, cells in rows]
    counts = [sum(map(is_number, cells[:50])) for _, cells in rows]
    numeric = [at for at, count in enumerate(counts) if 2 * count > max(counts)]
    if not numeric:
        raise InputError(f"{grid.name}: the file holds no numbers")
    top, bottom = numeric[0], numeric[-1] + 1
    left = min(found[0] for found in filled[top:bottom])
    rows = [(line, row[left : at[-1] + 1]) for (line, row), at in zip(rows, filled, strict=True)]
    return (rows[top - 1][1] if top else None), rows[top:bottom]


def _is_numbered_header(body: list[Row]) -> bool:
    """Whether the first row of numbers holds labels, such as the ages 0, 5 and 10."""
    top, side = body[0][1], [cells[0] for _, cells in body[1:]]
    if not side:
        return False
    if len(top) == len(side):
        return _counts_up(top)
    return not is_number(top[0]) and list(map(folded, top[1:])) == list(map(folded, side))


def _counts_up(cells: list[str]) -> bool:
    """Whether cells are whole numbers that rise from 0 or 1, as an index or ages do."""
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return False
    is_rising = all(a < b and b.is_integer() for a, b in itertools.pairwise(numbers))
    return is_rising and numbers[0] in (0, 1)


def _numbers(grid: Grid, rows: list[Row]) -> Floats:
    lines = np.array([line for line, cells in rows for _ in cells], dtype=np.int64)
    cells = (cell for _, row in rows for cell in row)
    return Column.of("", grid.name, cells, lines, grid.style).numbers(required=True)


def read_column(source: FileSource, column: str | None = None, **dialect: Any) -> Labelled:
    """The named or the only column of numbers, such as a population by age.

    A first column of words, or of rising numbers, gives the labels. A last row of totals is left
    out. `dialect` is as for `read_grid`.
    """
    table = read_table(source, [column] if column else [], **dialect)
    filled = [i for i in range(len(table.names)) if table.sample(i)]
    numeric = [i for i in filled if mostly_numbers(table.sample(i))]
    labels = table.column(filled[0]) if len(filled) > 1 else None
    if column is None and len(table) == 1 and len(numeric) > 1:
        cells = [table.column(i)[0] for i in numeric]
        names = tuple(table.names[i] for i in numeric) if table.header.is_written else None
        return Labelled("", _numbers(table.grid, [(int(table.lines[0]), cells)]), names)
    candidates = [i for i in numeric if labels is None or i != filled[0]]
    if column is None and len(candidates) != 1:
        found = listing(quoted(table.names[i]) for i in candidates) or "none"
        raise InputError(f"{table.source}: one column of numbers is needed, but there are {found}")
    values = table.column(candidates[0] if column is None else column)
    end = len(table)
    while end > 1 and _is_footer(values[end - 1], labels[end - 1] if labels else None):
        end -= 1
    named = tuple(labels.cells()[:end]) if labels and labels is not values else None
    return Labelled(values.name, values.rows(slice(end)).numbers(required=True), named)


def _is_footer(value: str, label: str | None) -> bool:
    if label is None:
        return not is_missing(value) and not any(map(str.isdigit, value[:1])) and len(value) > 8
    return is_total(label) or (not is_number(value) and (len(label) > 20 or ":" in label))
