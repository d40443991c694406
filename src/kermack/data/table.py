"""The rows under a header, filtered as they are read and kept compactly, column by column."""

from __future__ import annotations

import contextlib
import itertools
import operator
import re
from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.data.column import Column
from kermack.data.content import FileSource
from kermack.data.grid import Grid, read_grid
from kermack.data.header import Header, find_header
from kermack.data.search import UnsearchableError
from kermack.data.separators import Batch, Row, is_value
from kermack.data.words import clean, folded, one_line, quoted
from kermack.support.arrays import Integers
from kermack.support.errors import InputError, suggestion, warn
from kermack.support.text import counted

_JOINT = "\0"
_BLANK_OR_COMMENT = re.compile(r"\0[\0\s#%/\x1a\ufeff]")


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
        self._columns: dict[int, Column] = {}
        kept = max((choice.kept for choice in self.where.values()), key=_rarity, default=())
        if grid.search and kept:
            # Whatever goes wrong is explained by a full reading, which sees every value.
            with contextlib.suppress(UnsearchableError, InputError):
                self._load(grid.search(kept))
                return
        self._load(grid.batches())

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

    def _load(self, batches: Iterable[Batch]) -> None:
        """Keep each column of each batch as one text, which takes no more room than the file."""
        self._pieces: list[list[str]] = [[] for _ in self.names]
        self._short: list[int] = []
        self._overlong: Row | None = None
        sieves = {index: _Sieve(choice) for index, choice in self.where.items()}
        every = array("q")
        for lines, rows in self._passing(batches, sieves):
            every.extend(lines)
            for pieces, column in zip(self._pieces, zip(*rows, strict=True), strict=False):
                pieces.append(_JOINT.join(column))
        self.lines: Integers = np.array(every, dtype=np.int64)
        self._check(sieves)

    def _passing(self, batches: Iterable[Batch], sieves: Mapping[int, _Sieve]) -> Iterator[Batch]:
        for lines, rows in batches:
            if not self._is_plain(lines, rows):
                lines, rows = self._mended(lines, rows)
            for index, sieve in sieves.items():
                passes = list(map(sieve.__getitem__, map(operator.itemgetter(index), rows)))
                rows = list(itertools.compress(rows, passes))
                lines = list(itertools.compress(lines, passes)) if rows else []
            yield lines, rows

    def _is_plain(self, lines: Sequence[int], rows: list[list[str]]) -> bool:
        """Whether rows are all under the header, of its width, and neither blank nor comments."""
        if not rows or lines[0] <= self.header.line or self._overlong:
            return False
        if set(map(len, rows)) != {len(self.names)}:
            return False
        firsts = _JOINT + _JOINT.join(map(operator.itemgetter(0), rows)) + _JOINT
        return not _BLANK_OR_COMMENT.search(firsts)

    def _mended(self, lines: Sequence[int], rows: list[list[str]]) -> Batch:
        width = len(self.names)
        kept: dict[int, list[str]] = {}
        for line, cells in zip(lines, rows, strict=True):
            if line <= self.header.line or self._is_nothing(cells):
                continue
            if len(cells) > width and any(map(clean, cells[width:])):
                self._overlong = self._overlong or (line, cells)
            if self._overlong:
                if self._is_data(cells):
                    raise self._too_long(self._overlong)
                continue  # A footnote, with separators in its prose.
            if len(cells) < width and self.header.valued and self._is_data(cells):
                self._short.append(line)
            kept[line] = cells[:width] + [""] * (width - len(cells))
        return list(kept), list(kept.values())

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


def _rarity(values: tuple[str, ...]) -> int:
    """Longer values are on fewer lines."""
    return min(map(len, values), default=0)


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
