"""Tables as named columns, and CSV that is harmless in a spreadsheet."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kermack.support.files import FilePath, writing

# Columns of equal length: arrays or lists. None and NaN are missing values.
Table = Mapping[str, Any]
_CELLS_AT_ONCE = 100_000
_NUMBER = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?")


def from_rows(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    """A table from its rows."""
    rows = list(rows)
    return {name: [row[index] for row in rows] for index, name in enumerate(header)}


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value) + 0.0).removesuffix(".0")
    if isinstance(value, (bool, np.bool_)):
        return str(value).lower()
    text = "" if value is None else str(value)
    # A spreadsheet would run such text as a formula.
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    text = re.sub(r"(?<=[;\t])(?=\s*[=+@-])", "'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _cells(column: Any) -> Iterable[str]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "iu":
        return map(str, column.tolist())
    return map(_cell, column.tolist() if isinstance(column, np.ndarray) else column)


def csv_chunks(table: Table) -> Iterator[str]:
    """The CSV text of a table, a piece at a time. Numbers keep every digit."""
    yield ",".join(map(_cell, table)) + "\n"
    rows = 1 + _CELLS_AT_ONCE // max(len(table), 1)
    for first in range(0, max(map(len, table.values()), default=0), rows):
        columns = [_cells(column[first : first + rows]) for column in table.values()]
        yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def write_csv(table: Table, path: FilePath) -> None:
    """Write a table to a file, or with `-` to standard output."""
    if path == "-":
        sys.stdout.writelines(csv_chunks(table))
        return
    with writing(path) as stream:
        stream.writelines(chunk.encode() for chunk in csv_chunks(table))
