"""Any delimited text or workbook as rows of text cells, each row with its line number."""

from __future__ import annotations

import functools
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TextIO

from kermack.data import separators
from kermack.data.blocks import Block, blocks_of
from kermack.data.content import FileSource, Upload, fetch
from kermack.data.numerals import Style, marks_shown, readings
from kermack.data.separators import Batch, Row, batched, find_separator, split
from kermack.data.words import clean, folded, is_missing, quoted
from kermack.data.workbook import is_workbook, read_sheet
from kermack.support.encodings import encoding_of
from kermack.support.errors import InputError, unknown

Batches = Callable[[], Iterable[Batch]]
MAX_COLUMNS = 20_000
LARGE_FROM = 2_000_000
_HEAD_ROWS, _HEAD_CELLS = 200, 20_000
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
# Excel's first line, which names the separator.
_DECLARATION = re.compile(r'^"?sep=([^"\r\n])"?[;,\t]*(?=[\r\n])', re.IGNORECASE)
_FOREIGN = {
    rb"<(!doctype|html|\?xml|table)": "a web page or XML",
    rb'(\[\s*)?\{\s*"': "JSON",
    rb"%pdf": "a PDF",
    rb"par1\x15": "a Parquet file",
    rb"version https://git-lfs": "a Git LFS pointer",
}


@dataclass(frozen=True)
class Grid:
    """`batches()` gives every row as it is written, and can be called again.

    `about` says what kind of file this is. `separator` is None where the cells were never text.
    A large text also has `blocks()`, for a faster reading.
    """

    name: str
    about: str
    batches: Batches
    separator: str | None = None
    decimal: str | None = None
    missing: frozenset[str] = frozenset()
    is_file: bool = True
    blocks: Callable[[], Iterable[Block]] | None = None

    @functools.cached_property
    def opening(self) -> list[Row]:
        """The first rows that hold anything, comments included, with trimmed cells."""
        rows, size = [], 0
        for line, cells in self._filled():
            rows.append((line, cells))
            size += len(cells)
            if len(rows) >= _HEAD_ROWS or (size > _HEAD_CELLS and len(rows) >= 25):
                break
        return rows

    @functools.cached_property
    def comment_marks(self) -> tuple[str, ...]:
        """What begins a comment. `#` does not where every row begins with it, as in `#17`."""
        if not self.is_file:
            return ()
        rest = [cells for _, cells in self.opening[1:]]
        if rest and all(re.match(r"#\w", cells[0]) for cells in rest if len(cells) > 1):
            return ("//",) if any(len(cells) > 1 for cells in rest) else ("#", "//")
        return ("#", "//", "%") if self.separator == " " else ("#", "//")

    @functools.cached_property
    def head(self) -> list[Row]:
        """The first of `rows()`: enough to tell what the file holds."""
        rows = [row for row in self.opening if not self.is_comment(row[1])]
        is_enough = 2 * len(rows) > len(self.opening)
        return rows if is_enough else list(itertools.islice(self.rows(), _HEAD_ROWS))

    @functools.cached_property
    def style(self) -> Style:
        """What is known of the way this file writes numbers."""
        cells = {cell for _, row in self.head for cell in row[:50] if "," in cell or "." in cell}
        shown = marks_shown(map(readings, cells))
        seen = shown.pop() if len(shown) == 1 and self.separator is not None else None
        return Style(self.decimal, seen, self.separator, self.missing)

    def is_comment(self, cells: list[str]) -> bool:
        first = cells[0].lstrip()
        # Excel shows a date as "########" where its column is too narrow.
        is_hidden = first.startswith("####") and not first.strip("#") and any(cells[1:])
        return first.startswith(self.comment_marks) and not (is_missing(first) or is_hidden)

    def rows(self) -> Iterator[Row]:
        """The rows that are neither blank nor comments, with trimmed cells."""
        return (row for row in self._filled() if not self.is_comment(row[1]))

    def _filled(self) -> Iterator[Row]:
        for line, written in _each_row(self.batches):
            if len(written) > MAX_COLUMNS:
                raise InputError(f"{self.name}, line {line}: more than {MAX_COLUMNS:,} columns")
            cells = list(map(clean, written))
            if any(cells):
                yield line, cells


def _each_row(batches: Batches) -> Iterator[Row]:
    return itertools.chain.from_iterable(itertools.starmap(zip, batches()))


def read_grid(
    source: FileSource,
    *,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Iterable[str] = (),
    wanted: Collection[str] = (),
) -> Grid:
    """The rows of a path, of `-` or of an `Upload`. What is not given is found from the content.

    `wanted` names columns, which tell the sheet to read where a workbook has several.
    """
    if decimal is not None and decimal not in _DECIMALS:
        raise unknown("decimal mark", str(decimal), ["point", "comma"])
    mark = None if separator is None else separators.named_separator(separator)
    file = fetch(source)
    if is_workbook(file.content):
        title, rows = read_sheet(file, sheet, wanted)
        grid = Grid(file.name, f"sheet {quoted(title)} of a workbook", lambda: batched(rows))
    else:
        grid = _text(file, mark, encoding)
    marks = frozenset(map(folded, missing))
    grid = replace(_unwrapped(grid), decimal=_DECIMALS.get(decimal or ""), missing=marks)
    if not grid.head:
        raise InputError(f"{file.name}: the file holds no rows")
    return grid


def _text(file: Upload, separator: str | None, encoding: str | None) -> Grid:
    for pattern, kind in _FOREIGN.items():
        if re.match(rb"(\xef\xbb\xbf)?\s*" + pattern, file.content[:200], re.IGNORECASE):
            raise InputError(f"{file.name}: this is {kind}, not a table; give a CSV or a workbook")
    codec = encoding_of(file.content, file.name, encoding)

    def text() -> TextIO:
        return io.TextIOWrapper(io.BytesIO(file.content), codec, errors="replace")

    def lines() -> Iterator[str]:
        stream = text()
        return itertools.chain([_DECLARATION.sub("", stream.readline().lstrip("\ufeff"))], stream)

    declared = _DECLARATION.match(text().readline(100).lstrip("\ufeff"))
    if separator is None and declared:
        separator = declared[1]
    elif separator is None:
        filled = (line for line in lines() if line.strip())
        separator = find_separator(list(itertools.islice(filled, _HEAD_ROWS)))
    mark, name = separator, separators.NAMES.get(separator)
    split_by = f"separated by {f'{name}s' if name else quoted(mark)}" if mark else "in one column"
    shown = codec.upper().replace("-SIG", "").replace("CP", "code page ")
    grid = Grid(
        file.name, f"text ({shown}) {split_by}", lambda: split(lines(), mark, file.name), mark
    )
    if len(file.content) < LARGE_FROM or mark in ("", " ") or not mark.isascii():
        return grid
    return replace(grid, blocks=lambda: blocks_of(text(), mark, file.name))


def _unwrapped(grid: Grid) -> Grid:
    """A CSV that a spreadsheet opened with the wrong separator has each line in a single cell."""
    head = [cells for _, cells in itertools.islice(_each_row(grid.batches), 30) if any(cells)]
    if not head or any(any(cells[1:]) for cells in head):
        return grid
    inner = find_separator([cells[0] for cells in head])
    if inner in ("", " ") or not all(inner in cells[0] for cells in head):
        return grid

    def batches() -> Iterator[Batch]:
        lines = ("".join(cells) + "\n" for _, cells in _each_row(grid.batches))
        return split(lines, inner, grid.name)

    return replace(grid, batches=batches, separator=inner, blocks=None)
