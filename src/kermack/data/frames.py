"""DataFrames, Series, arrays and dictionaries as grids, so that they are read as files are."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from kermack.data.grid import Grid
from kermack.data.separators import Batch, batched
from kermack.data.words import folded
from kermack.data.workbook import cell_text
from kermack.support.errors import InputError

_Columns = list[tuple[str, list[str]]]


def grid_of(data: Any, decimal: str | None, missing: list[str]) -> Grid:
    """The grid of an object in memory. Its first row holds the names."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, (pandas.DataFrame, pandas.Series)):
        kind, columns = type(data).__name__, _of_pandas(data)
    elif isinstance(data, Mapping):
        kind, columns = "dictionary", [(cell_text(k), _cells(v)) for k, v in data.items()]
    elif hasattr(data, "to_frame") and hasattr(data, "summary"):
        kind, columns = "result", _of_pandas(data.to_frame())
    else:
        kind, columns = "array", _of_array(data)
    if len({len(cells) for _, cells in columns}) > 1:
        sizes = ", ".join(f"{name} has {len(cells)}" for name, cells in columns[:12])
        raise InputError(f"the columns of the {kind} must be of one length, but {sizes}")
    if not columns or not columns[0][1]:
        raise InputError(f"the {kind} is empty")
    names = [name or f"#{index + 1}" for index, (name, _) in enumerate(columns)]

    def batches() -> Iterator[Batch]:
        yield [0], [names]
        yield from batched(map(list, zip(*(cells for _, cells in columns), strict=True)))

    mark = {"point": ".", "comma": ","}.get(decimal or "")
    marks = frozenset(map(folded, missing))
    return Grid(f"the {kind}", f"the {kind}", batches, None, mark, marks, is_file=False)


def _cells(values: Any) -> list[str]:
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":
        values = np.datetime_as_string(values)
    if (
        isinstance(values, str)
        or not hasattr(values, "__iter__")
        or getattr(values, "ndim", 1) != 1
    ):
        raise InputError(f"a column must be a flat list of values, not {type(values).__name__}")
    values = values.tolist() if hasattr(values, "tolist") else values
    return [cell_text(int(value) if isinstance(value, bool) else value) for value in values]


def _of_pandas(data: Any) -> _Columns:
    """An index is a column too, unless it only counts the rows."""
    index, columns = data.index, []
    is_count = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    is_default = is_count and len(index) > 0 and index[0] == 0 and index[-1] == len(index) - 1
    if not is_count or (data.ndim == 1 and not is_default):
        for level, name in enumerate(index.names):
            is_time = index.nlevels == 1 and data.ndim == 1
            label = cell_text(name) or ("time" if is_time else f"index {level + 1}")
            columns.append((label, _cells(index.get_level_values(level))))
    if data.ndim == 1:
        return [*columns, (cell_text(data.name) or "value", _cells(data))]
    for name, values in data.items():
        parts = name if isinstance(name, tuple) else [name]
        columns.append((" ".join(map(cell_text, parts)).strip(), _cells(values)))
    return columns


def _of_array(data: Any) -> _Columns:
    """One column of values; or a column of times and then columns of values; or records."""
    if isinstance(data, (list, tuple)) and data and all(isinstance(r, Mapping) for r in data):
        return [(cell_text(key), _cells([row.get(key) for row in data])) for key in data[0]]
    if isinstance(data, tuple) and len(data) == 2 and all(hasattr(p, "__len__") for p in data):
        return [("time", _cells(data[0])), ("value", _cells(data[1]))]
    array = data if isinstance(data, np.ndarray) else np.array(data, dtype=object)
    if array.dtype.names:
        return [(name, _cells(array[name])) for name in array.dtype.names]
    if array.ndim == 1 or (array.ndim == 2 and array.shape[1] == 1):
        return [("value", _cells(array.ravel()))]
    if array.ndim != 2:
        raise InputError(
            "the data must be a path, a DataFrame, a Series, an array or a dictionary of arrays, "
            f"not {type(data).__name__}" + f" of {array.ndim} dimensions" * bool(array.ndim)
        )
    others = ["value"] if array.shape[1] == 2 else [f"#{i + 2}" for i in range(array.shape[1] - 1)]
    return list(zip(["time", *others], map(_cells, array.T), strict=False))
