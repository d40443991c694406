"""The sheets of Excel and OpenDocument workbooks, as rows of text."""

from __future__ import annotations

import datetime
import io
import re
from collections.abc import Collection
from typing import Any

from kermack.data.content import ZIP, Upload
from kermack.data.separators import is_value
from kermack.data.words import folded, quoted
from kermack.support.errors import InputError, listing, suggestion
from kermack.support.text import exact

Rows = list[list[str]]
MAX_CELLS = 50_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, _OLD_EXCEL))


def cell_text(value: Any) -> str:
    """A typed value as text that can be read in one way only."""
    if isinstance(value, str):
        return value.replace("\0", "")
    if isinstance(value, float):
        text = exact(value) if value == value else ""
        return text + "0" * (text[-4:-3] == "." and "e" not in text)  # Never a thousands mark.
    if isinstance(value, datetime.timedelta):
        return cell_text(value / datetime.timedelta(days=1))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def read_sheet(file: Upload, sheet: str | None, wanted: Collection[str]) -> tuple[str, Rows]:
    """The name and rows of the sheet asked for, or of the only one that can be meant."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        _check_extent(file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        names = shown if sheet is None else [_named(sheet, book.sheet_names, file.name)]
        sheets = {name: _rows(book.get_sheet_by_name(name)) for name in names}
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A fault inside the library is not an Exception.
        raise InputError(f"{file.name}: this workbook cannot be read ({error})") from None
    merits = {name: _merit(rows, wanted) for name, rows in sheets.items()}
    best = [name for name in sheets if merits[name] == max(merits.values())]
    if len(best) != 1:
        choices = listing(map(quoted, best or book.sheet_names))
        raise InputError(f"{file.name}: choose a sheet with --sheet; there are {choices}")
    return best[0], sheets[best[0]]


def _named(sheet: str, names: list[str], source: str) -> str:
    found = [n for n in names if n == sheet] or [n for n in names if folded(n) == folded(sheet)]
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    if not found and sheet not in numbered:
        raise InputError(f"{source}: no sheet {quoted(sheet)}; {suggestion(sheet, names)}")
    return found[0] if found else numbered[sheet]


def _merit(rows: Rows, wanted: Collection[str]) -> tuple[bool, int, bool, bool]:
    """Whether a sheet holds a table, how many of the wanted names, more than notes, anything."""
    head = [cells for cells in rows if any(cells)][:100]
    present = {folded(cell) for cells in head for cell in cells}
    values = [sum(map(is_value, cells[:50])) for cells in head]
    is_table = sum(map(bool, values)) > 1
    # A sheet of notes has a few values, each beside its label.
    is_full = sum(count > 1 for count in values) > 1 or sum(map(bool, values)) > 5
    return is_table, sum(folded(name) in present for name in wanted), is_full, bool(head)


def _rows(sheet: Any) -> Rows:
    if sheet.start is None:
        return []
    top, left = sheet.start
    rows = [list(map(cell_text, cells)) for cells in sheet.to_python()]
    # A label or date merged over several rows belongs to each. A count belongs to one.
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        if 0 <= first - top < len(rows) and 0 <= column - left < len(rows[0]):
            text = rows[first - top][column - left]
            if column == left or not re.fullmatch(r"-?[\d.]+", text):
                for cells in rows[first - top : last - top + 1]:
                    cells[column - left] = text
    return [[] for _ in range(top)] + rows


def _check_extent(file: Upload) -> None:
    """Refuse a sheet with a stray far cell, since the whole rectangle up to it would be built."""
    import zipfile

    if not file.content.startswith(ZIP):
        return
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        for name in archive.namelist():
            xml = archive.read(name) if name.startswith("xl/worksheets/") else b""
            far = re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', xml)
            letters = max(far, key=lambda found: (len(found), found), default=b"Z")
            width = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
            last = re.search(rb' r="[A-Z]+(\d+)"', xml[xml.rfind(b"<c ", 0, xml.rfind(b"</c>")) :])
            if last and width * int(last[1]) > MAX_CELLS:
                raise InputError(
                    f"{file.name}: a sheet spans more than {MAX_CELLS:,} cells; "
                    "clear the stray cells far from the table, or save it as CSV"
                )
