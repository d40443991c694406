"""The rows under a header, filtered as they are read and kept compactly, column by column."""

from __future__ import annotations

import contextlib
import functools
import itertools
import operator
import re
from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.data.blocks import Block, IrregularError, rows_with
from kermack.data.column import Column
from kermack.data.content import FileSource
from kermack.data.grid import Grid, read_grid
from kermack.data.header import Header, find_header
from kermack.data.separators import Batch, Row, is_value
from kermack.data.words import clean, folded, one_line, quoted
from kermack.support.arrays import Integers
from kermack.support.errors import InputError, listing, suggestion, warn
from kermack.support.text import counted

# Lines, and the cells on them column by column.
_Part = tuple[Sequence[int], Sequence[Sequence[str]]]
_THOUSANDS = re.compile(r",\d{1,3},\d{3},")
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
        if grid.blocks:
            # Whatever goes wrong is explained by a full reading, which sees every value.
            with contextlib.suppress(IrregularError, InputError):
                self._load_large(grid.blocks())
                return
        self._load(self._parts(grid.batches()))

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
            lines = self.lines if self.grid.is_file else np.zeros_like(self.lines)
            name, cells = self.names[index], self.cells(index)
            self._columns[index] = Column.of(name, self.source, cells, lines, self.grid.style)
        return self._columns[index]

    def handle(self, index: int) -> str:
        """What the user can call a column: its name, or its number if that is shared or empty."""
        name = self.names[index]
        return name if name and self.names.count(name) == 1 else f"#{index + 1}"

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

    def _load_large(self, blocks: Iterable[Block]) -> None:
        kept = max((choice.kept for choice in self.where.values()), key=_rarity, default=())
        if kept and not self.header.merged:
            self._load(self._parts(rows_with(blocks, kept, self.grid.separator or "")))
        else:
            self._load(itertools.chain.from_iterable(map(self._parts_of_block, blocks)))

    def _load(self, parts: Iterable[_Part]) -> None:
        """Keep each column of each part as one text, which takes no more room than the file."""
        self._pieces: list[list[str]] = [[] for _ in self.names]
        self._short: list[int] = []
        self._overlong: Row | None = None
        self._above = [""] * self.header.merged
        sieves = {index: _Sieve(choice) for index, choice in self.where.items()}
        every = array("q")
        for lines, columns in parts:
            for index, sieve in sieves.items():
                passes = list(map(sieve.__getitem__, columns[index]))
                if not all(passes):
                    lines = list(itertools.compress(lines, passes))
                    columns = [list(itertools.compress(each, passes)) for each in columns]
            if lines:
                every.extend(lines)
                for pieces, column in zip(self._pieces, columns, strict=True):
                    pieces.append(_JOINT.join(column))
        self.lines: Integers = np.frombuffer(every, dtype=np.int64)
        self._check(sieves)

    def _parts_of_block(self, block: Block) -> Iterable[_Part]:
        lines, columns = block.lines.tolist(), block.columns(len(self.names))
        if columns and self._is_plain(lines, columns[0]):
            return [(lines, columns)]
        return self._parts(block.rows())

    def _parts(self, batches: Iterable[Batch]) -> Iterator[_Part]:
        for lines, rows in batches:
            is_even = set(map(len, rows)) == {len(self.names)}
            if not (is_even and self._is_plain(lines, map(operator.itemgetter(0), rows))):
                lines, rows = self._mended(lines, rows)
            if rows:
                yield lines, list(zip(*rows, strict=True))

    def _is_plain(self, lines: Sequence[int], firsts: Iterable[str]) -> bool:
        """Whether rows are all under the header, and by their first cells need no mending."""
        if lines[0] <= self.header.line or self._overlong or self.header.merged:
            return False
        return not _BLANK_OR_COMMENT.search(_JOINT + _JOINT.join(firsts) + _JOINT)

    def _mended(self, lines: Sequence[int], rows: list[list[str]]) -> Batch:
        width = len(self.names)
        kept: dict[int, list[str]] = {}
        for line, cells in zip(lines, rows, strict=True):
            if line <= self.header.line or self._is_nothing(cells):
                continue
            if len(cells) > width and (any(map(clean, cells[width:])) or self._is_shifted(cells)):
                self._overlong = self._overlong or (line, cells)
            if self._overlong:
                if self._is_data(cells):
                    raise self._too_long(self._overlong)
                continue  # A footnote, with separators in its prose.
            if len(cells) < width and self.header.valued and self._is_data(cells):
                self._note_short(line, cells)
            kept[line] = self._filled_down(cells[:width] + [""] * (width - len(cells)))
        return list(kept), list(kept.values())

    def _is_shifted(self, cells: list[str]) -> bool:
        """Whether `1,310` without quotes has pushed a value into an empty last column."""
        width = len(self.names)
        if self.grid.separator != "," or not cells[width - 1]:
            return False
        return bool(_THOUSANDS.search(",".join(cells))) and self._ends_empty

    @functools.cached_property
    def _ends_empty(self) -> bool:
        return any(len(cells) == len(self.names) and not cells[-1] for _, cells in self.grid.head)

    def _note_short(self, line: int, cells: list[str]) -> None:
        if self.grid.separator == " " and len(cells) <= self.header.valued[-1]:
            raise InputError(
                f"{self.source}, line {line}: {counted(len(cells), 'cell')}, but the header has "
                f"{len(self.names)}, and spaces do not show which is empty; write NA in it"
            )
        self._short.append(line)

    def _filled_down(self, cells: list[str]) -> list[str]:
        """A row with the labels that are written only on the first row of its group."""
        merged = self.header.merged
        if merged and clean(cells[merged]):
            own = next(index for index, cell in enumerate(cells) if clean(cell))
            cells[:own] = self._above[:own]
            self._above = cells[:merged]
        return cells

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
        if self.header.merged:
            names = listing(map(quoted, self.names[: self.header.merged]))
            warn(f"{self.source}: an empty cell in {names} is taken to repeat the one above it")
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
