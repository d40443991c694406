"""Replacing the files that a model names by their values, so that its document stands alone."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kermack.model.entry import Entry, plain
from kermack.model.interventions import MAX_TABLE_ROWS
from kermack.model.labels import Labels
from kermack.model.source import Source
from kermack.support.errors import InputError, warn

_FILE_NAME = re.compile(r"\.(csv|tsv|txt|dat|xls[xmb]?|ods|gz|zip)$", re.IGNORECASE)
_DIALECT = ("sheet", "separator", "decimal", "encoding")
_TABLE_OPTIONS = ("time", "where", "dates", "weeks", "year", *_DIALECT)
_MATRICES = ("contacts", "travel")


@dataclass(frozen=True)
class _Piece:
    """Numbers by stratum, and where they go. `sides` holds the labels of each axis, or None."""

    entry: Entry
    name: str
    values: Any
    sides: tuple[Any, ...]


def inlined(document: Mapping[str, Any], source: Source, folder: Path | None) -> dict[str, Any]:
    """A plain copy of a document that names no file. Without a `folder`, none may be read.

    pandas objects stand where files can, and their labels are matched in the same way.
    """
    result: dict[str, Any] = plain(_unframed(document))
    root = Entry(result, (), source)
    pieces = [_piece(entry, folder) for entry in _by_stratum(root) if _is_outside(entry)]
    if pieces and not root["strata"]:
        hint = "a rate over time goes in [tables]"
        raise pieces[0].entry.error("a file of values, one for each stratum, needs [strata]", hint)
    if pieces:
        _place(pieces, root)
    for name, entry in root["tables"].entries():
        if _is_outside(entry) or isinstance(entry.value, str):
            result["tables"][name] = _table(entry, folder)
    return result


def _unframed(value: Any, depth: int = 0) -> Any:
    """A DataFrame or a Series as a table of its numbers and labels."""
    if hasattr(value, "axes") and hasattr(value, "to_numpy"):
        return {"#numbers": value.to_numpy(), "#labels": [list(map(str, a)) for a in value.axes]}
    if isinstance(value, Mapping) and depth < 3:
        return {key: _unframed(item, depth + 1) for key, item in value.items()}
    return value


def _by_stratum(root: Entry) -> Iterator[Entry]:
    """The places that can hold something for each stratum; the first with labels sets them."""
    yield from (root["strata"][key] for key in ("labels", "population", *_MATRICES))
    for table in ("initial", "parameters"):
        for _, entry in root[table].entries():
            yield entry["value"] if entry.is_table and entry["value"] else entry


def _is_outside(entry: Entry) -> bool:
    if isinstance(entry.value, str):
        return bool(_FILE_NAME.search(entry.value.strip()))
    return entry.is_table and ("file" in entry.value or "#numbers" in entry.value)


@contextmanager
def _opened(
    entry: Entry, folder: Path | None, options: tuple[str, ...], kept: tuple[str, ...] = ()
) -> Iterator[tuple[Path, dict[str, Any]]]:
    """The path and the options of a file. A fault in the file also shows the line that names it."""
    if folder is None:
        raise entry.error("a file cannot be read here", "write its values in the model")
    given = dict(entry.value) if entry.is_table else {}
    given.pop("file", None)
    Entry(given, entry.place, entry.source).allow((*options, *kept))
    chosen = {key: given[key] if key in ("where", "year") else str(given[key]) for key in given}
    name = (entry["file"] if entry.is_table else entry).text().strip()
    try:
        yield folder / name.replace("\\", "/"), {k: v for k, v in chosen.items() if k in options}
    except InputError as error:
        flag = next((key for key in options if f"--{key}" in str(error)), None)
        said = str(error) + (f' (in a model: {{ file = "...", {flag} = "..." }})' if flag else "")
        raise (entry.error(said) if entry.source.text else InputError(said)) from None


def _piece(entry: Entry, folder: Path | None) -> _Piece:
    from kermack.data.matrix import read_column, read_matrix

    is_matrix = entry.place[0] == "strata" and entry.place[1] in _MATRICES
    if entry.is_table and "#numbers" in entry.value:
        sides = tuple(entry.value["#labels"])
        if entry.place == ("strata", "labels"):
            return _Piece(entry, '"labels"', None, (list(map(str, entry.value["#numbers"])),))
        if len(sides) != 1 + is_matrix:
            raise entry.error(f"expected a {'DataFrame' if is_matrix else 'Series'}")
        return _Piece(entry, str(entry.place[1]), np.array(entry.value["#numbers"]), sides)
    if is_matrix:
        with _opened(entry, folder, _DIALECT) as (path, options):
            matrix = read_matrix(path, **options)
        return _Piece(entry, path.name, matrix.values, (matrix.rows, matrix.columns))
    if entry.place == ("strata", "labels"):
        return _labels(entry, folder)
    described = ("bounds", "about", "unit", "prior") if entry.place[0] == "parameters" else ()
    with _opened(entry, folder, ("column", *_DIALECT), described) as (path, options):
        column = read_column(path, **options)
    return _Piece(entry, path.name, column.values, (column.labels,))


def _labels(entry: Entry, folder: Path | None) -> _Piece:
    from kermack.data.table import read_table
    from kermack.data.words import is_total

    with _opened(entry, folder, ("column", *_DIALECT)) as (path, options):
        name = options.pop("column", None)
        cells = read_table(path, [name] if name else [], **options).column(name or 0).cells()
    return _Piece(entry, path.name, None, (cells[: -1 if is_total(cells[-1]) else None],))


def _place(pieces: list[_Piece], root: Entry) -> None:
    """Write each piece into the document, in the order of the strata."""
    stated = root["strata"]["labels"]
    labels = Labels.chosen(
        None if not stated or _is_outside(stated) else [str(item.value) for item in stated.items()],
        [(piece.name, side) for piece in pieces for side in piece.sides if side is not None],
    )
    for piece in pieces:
        values = piece.values
        for axis, side in enumerate(piece.sides if values is not None else ()):
            # A matrix with labels on one side alone has the same order on the other.
            side = side or next(filter(None, piece.sides), None)
            try:
                values = values.take(labels.order(piece.name, side, values.shape[axis]), axis)
            except InputError as error:
                raise piece.entry.error(str(error)) from None
        if values is not None:
            _put(root.value, piece.entry, plain(values))
    if labels.names:
        root.value["strata"] = {"labels": [], **root.value["strata"]} | {"labels": labels.names}


def _put(document: dict[str, Any], entry: Entry, values: Any) -> None:
    *above, key = entry.place
    for part in above:
        document = document[str(part)]
    old = entry.value if entry.is_table else {}
    described = {k: v for k, v in old.items() if k in ("bounds", "about", "unit", "prior")}
    document[str(key)] = {"value": values, **described} if described else values


def _table(entry: Entry, folder: Path | None) -> dict[str, Any]:
    """A value holds from its date on; that of a named week or month, from its first day."""
    from kermack.data.reader import ReadOptions, read_series
    from kermack.data.series import time_label

    if entry.is_table and "#numbers" in entry.value:
        raise entry.error('give a table as "times" and "values"')
    with _opened(entry, folder, ("column", *_TABLE_OPTIONS), ("interpolate",)) as (path, options):
        column = [options.pop("column")] if "column" in options else []
        (series,) = read_series(path, column, ReadOptions(prevalence=True, **options), raw=True)
        absent = np.isnan(series.values)
        if absent.any():
            warn(f"{path} has no value at {series.labels(absent)}; the table goes on without them")
        series = series.present()
        if not 0 < len(series.time) <= MAX_TABLE_ROWS:
            raise InputError(f"{path}: a table needs from 1 to {MAX_TABLE_ROWS:,} values")
    is_period = any("dated by its last day" in note for note in series.notes)
    times = (series.begins + 1 if is_period else series.time).tolist()
    return {
        "times": [time_label(time, True) for time in times] if series.dated else times,
        "values": series.values.tolist(),
        **{
            key: v
            for key, v in (entry.value if entry.is_table else {}).items()
            if key == "interpolate"
        },
    }
