"""The rows under a header, filtered as they are read and kept compactly, column by column."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.data.column import Column
from kermack.data.content import FileSource
from kermack.data.grid import Grid, read_grid
from kermack.data.header import Header, find_header
from kermack.data.separators import Row, is_value
from kermack.data.words import clean, folded, one_line, quoted
from kermack.support.errors import InputError, suggestion, warn
from kermack.support.text import counted

_CELLS_AT_ONCE = 20_000
_JOINT = "\0"


@dataclass(frozen=True)
class Choice:
    """The values of one column to keep (any, if there are none), and those to leave out."""

    kept: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()


class _Sieve(dict[str, bool]):
    """Whether each cell passes a choice. It remembers the cells that it was shown."""

    def __init__(self, choice: Choice) -> None:
        self._kept, self._excluded = set(map(folded, choice.kept)), {*map(folded, choice.excluded)}

    def __missing__(self, cell: str) -> bool:
        text = folded(cell)
        self[cell] = (text in self._kept or not self._kept) and text not in self._excluded
        return self[cell]


def position(names: Sequence[str], name: str, source: str) -> int | None:
    """The column of this name: exactly so, or else whatever its case, accents and spaces."""
    exactly = [i for i, each in enumerate(names) if each == name]
    found = exactly or [i for i, each in enumerate(names) if folded(each) == folded(name)]
    if len(found) > 1:
        choices = " or ".join(f'"#{i + 1}"' for i in found[:5])
        raise InputError(f"{source}: several columns are named {quoted(name)}; write {choices}")
    numbered = {f"#{i + 1}": i for i in range(len(names))} if name[:1] == "#" else {}
    return found[0] if found else numbered.get(name)


class Table:
    """The rows that pass `where`, which maps the position of a column to a choice of values."""

    def __init__(self, grid: Grid, header: Header, where: Mapping[int, Choice] | None = None):
        self.grid, self.header, self.source = grid, header, grid.name
        self.names = list(header.names)
        self.where = dict(where or {})
        self._pieces: list[list[str]] = [[] for _ in self.names]
        self._columns: dict[int, Column] = {}
        self._short: list[int] = []
        sieves = {index: _Sieve(choice) for index, choice in self.where.items()}
        lines, rows = array("q"), self._passing(sieves)
        while batch := list(itertools.islice(rows, _CELLS_AT_ONCE // len(self.names) + 20)):
            numbers, cells = zip(*batch, strict=True)
            lines.extend(numbers)
            for pieces, column in zip(self._pieces, zip(*cells, strict=True), strict=True):
                pieces.append(_JOINT.join(column))
        self.lines = np.array(lines, dtype=np.int64)
        self._check(sieves)

    def __len__(self) -> int:
        return len(self.lines)

    def index(self, name: str) -> int:
        """The position of a column that must exist."""
        found = position(self.names, name, self.source)
        if found is None:
            advice = suggestion(name, filter(None, self.names))
            raise InputError(f"{self.source}: no column {quoted(name)}; {advice}")
        return found

    def column(self, which: int | str) -> Column:
        """A column, by its position or its name."""
        index = self.index(which) if isinstance(which, str) else which
        if index not in self._columns:
            name, cells, lines = (
                self.names[index],
                self.cells(index),
                self.lines * self.grid.is_file,
            )
            self._columns[index] = Column.of(name, self.source, cells, lines, self.grid.style)
        return self._columns[index]

    def rename(self, index: int, name: str) -> None:
        self.names[index] = name
        self._columns.pop(index, None)

    def cells(self, index: int) -> Iterator[str]:
        """The cells of a column as they are written."""
        return itertools.chain.from_iterable(p.split(_JOINT) for p in self._pieces[index])

    def sample(self, index: int, most: int = 60) -> list[str]:
        """Distinct cells from all along a column, none of them empty."""
        pieces = self._pieces[index]
        some = [*pieces[:: len(pieces) // 8 + 1], *pieces[-1:]]
        distinct = list(filter(None, dict.fromkeys(_JOINT.join(some).split(_JOINT))))
        return [text for text in map(clean, distinct[:: len(distinct) // most + 1]) if text]

    def _passing(self, sieves: Mapping[int, _Sieve]) -> Iterator[Row]:
        width, tests = len(self.names), list(sieves.items())
        openings = "".join(mark[0] for mark in self.grid.comment_marks) + " \t"
        rows = itertools.dropwhile(lambda row: row[0] <= self.header.line, self.grid.records())
        overlong: Row | None = None
        for line, cells in rows:
            size = len(cells)
            if size != width or overlong:
                if self._is_nothing(cells):
                    continue
                if size > width and any(map(clean, cells[width:])):
                    overlong = overlong or (line, cells)
                if overlong and self._is_data(cells):
                    raise self._too_long(overlong)
                if overlong:
                    continue  # A footnote, with separators in its prose.
                cells = cells[:width] + [""] * (width - size)
            for index, sieve in tests:
                if not sieve[cells[index]]:
                    break
            else:
                if cells[0][:1] in openings and self._is_nothing(cells):
                    continue
                if size < width and self.header.valued and self._is_data(cells):
                    self._short.append(line)
                yield line, cells

    def _is_nothing(self, cells: list[str]) -> bool:
        return self.grid.is_file and (not any(map(clean, cells)) or self.grid.is_comment(cells))

    def _is_data(self, cells: list[str]) -> bool:
        values = sum(is_value(clean(cell)) for cell in cells[:50])
        return values >= min(len(self.header.valued), 2) or is_value(clean(cells[0]))

    def _too_long(self, row: Row) -> InputError:
        advice = {
            ",": "a decimal comma, or a comma inside a name, needs quotes around its cell",
            " ": "a name that has spaces needs quotes around it",
        }.get(self.grid.separator or "", "check the row, or give --separator")
        return InputError(
            f"{self.source}, line {row[0]}: {counted(len(row[1]), 'cell')}, "
            f"but the header has {len(self.names)}; {advice}"
        )

    def _check(self, sieves: Mapping[int, _Sieve]) -> None:
        if self._short:
            warn(
                f"{self.source}, line {self._short[0]}: fewer cells than the header has "
                f"({counted(len(self._short), 'such row')}); the last ones are taken as empty"
            )
        earlier: list[str] = []
        for index, choice in self.where.items():
            seen = dict.fromkeys(map(clean, sieves[index]))
            known = set(map(folded, seen))
            for value in choice.kept + choice.excluded:
                if seen and folded(value) not in known:
                    among = f" among those with {' and '.join(earlier)}" if earlier else ""
                    raise InputError(
                        f"{self.source}: no row{among} has {quoted(value)} in "
                        f"{quoted(self.names[index])}; {_closest(value, list(seen))}"
                    )
            earlier += [f"{self.names[index]}={value}" for value in choice.kept]
        if not len(self):
            cause = "--where leaves no row" if any(sieves.values()) else "no rows under the header"
            raise InputError(f"{self.source}: {cause}")


def _closest(value: str, texts: list[str]) -> str:
    """Codes are text, so `1` is not `01`; but it is surely what was meant."""
    padded = [text for text in texts if text and text.lstrip("0") == value.lstrip("0")]
    return suggestion(padded[0] if padded else value, filter(None, map(one_line, texts[:20_000])))


def read_table(source: FileSource, wanted: Collection[str] = (), **dialect: Any) -> Table:
    """The named columns of a file. `wanted` names some; `dialect` is as for `read_grid`."""
    grid = read_grid(source, wanted=wanted, **dialect)
    return Table(grid, find_header(grid, wanted))


def columns_of(grid: Grid, width: int, after: int = 0) -> list[Column]:
    """The rows after a line as `width` columns, where the caller knows the layout."""
    names = [f"column {index + 1}" for index in range(width)]
    table = Table(grid, Header(names, after, [], []))
    return [table.column(index) for index in range(width)]
