"""The file from which an interrupted study resumes.

Its first line is JSON that names the format, its version and the study. Each further line is a
checksum and the JSON of one finished item. A line that was cut short or damaged is redone.
"""

from __future__ import annotations

import base64
import dataclasses
import datetime
import enum
import hashlib
import json
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from kermack import __version__
from kermack.model.definition import Definition
from kermack.model.expression import Expr, walk
from kermack.studies.tasks import Report
from kermack.support.errors import InputError
from kermack.support.files import FilePath, check_outputs, write_text

FORMAT, VERSION = "kermack checkpoint", 1
_LONGEST_HEADER = 1000


class Checkpoint:
    """The finished items of one study. It is a context manager, and is only ever added to."""

    def __init__(self, path: FilePath, study: str, count: int) -> None:
        self._path, self._count = path, count
        check_outputs([path])
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path}: a checkpoint must be an ordinary file")
        header = {"format": FORMAT, "version": VERSION, "kermack": __version__, "study": study}
        if not os.path.exists(path) or not os.path.getsize(path):
            write_text(path, json.dumps(header) + "\n")
        try:
            self._file = open(path, "a+b", buffering=1 << 16)  # noqa: SIM115
        except OSError as error:
            raise self._unwritable(error) from None
        self._file.seek(0)
        fault = _header_fault(self._file.readline(_LONGEST_HEADER), header)
        if fault:
            self._file.close()
            raise InputError(f"{path}: {fault}; it was left as it is, so name another file")

    def __enter__(self) -> Checkpoint:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def reports(self) -> Iterator[Report]:
        """The items that were finished. Read them all before adding any."""
        seen: set[int] = set()
        line = b"\n"
        for line in self._file:
            report = _read_line(line)
            if report and report.place in range(self._count) and report.place not in seen:
                seen.add(report.place)
                yield report
        if not line.endswith(b"\n"):
            self._append(b"")

    def add(self, report: Report) -> None:
        """Record a finished item at once."""
        content = [report.place, _encoded(report.value), list(report.warnings)]
        text = json.dumps(content, separators=(",", ":")).encode()
        self._append(b"%08x %b" % (zlib.crc32(text), text))

    def _append(self, line: bytes) -> None:
        try:
            self._file.write(line + b"\n")
            self._file.flush()
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"{self._path}: cannot be written ({error.strerror or error})")


def _header_fault(line: bytes, wanted: Mapping[str, Any]) -> str | None:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        return "this is not a checkpoint"
    if (found.get("version"), found.get("kermack")) != (VERSION, __version__):
        return "this checkpoint was written by another version of Kermack"
    if found.get("study") != wanted["study"]:
        return "this checkpoint belongs to another study: the model, data, seed or options differ"
    return None


def _read_line(line: bytes) -> Report | None:
    checksum, _, text = line.rstrip(b"\r\n").partition(b" ")
    if checksum != b"%08x" % zlib.crc32(text):
        return None
    try:
        place, value, warnings = json.loads(text)
        return Report(int(place), _decoded(value), [str(each) for each in warnings])
    except (ValueError, TypeError, OverflowError, RecursionError):
        return None


def _encoded(value: Any) -> Any:
    """A value in JSON's types. Each list starts with the kind of thing that it stands for."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        content = base64.b64encode(value.tobytes()).decode()
        return ["array", value.dtype.str, value.shape, content]
    if isinstance(value, np.generic):
        return _encoded(value.item())
    if value is None or isinstance(value, (int, float, str)):
        return value
    if type(value) is datetime.date:
        return ["date", value.isoformat()]
    if type(value) in (list, tuple, dict):
        parts = map(list, value.items()) if isinstance(value, dict) else value
        return [type(value).__name__, *map(_encoded, parts)]
    raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}")


def _decoded(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    kind, *parts = value
    if kind == "array":
        dtype, shape, content = parts
        return np.frombuffer(base64.b64decode(content), str(dtype)).reshape(shape).copy()
    if kind == "date":
        return datetime.date.fromisoformat(*parts)
    for container in (list, tuple, dict):
        if kind == container.__name__:
            return container(map(_decoded, parts))
    raise ValueError(kind)


def fingerprint(*parts: Any) -> str:
    """A digest of what defines a study, the same in every process."""
    digest = hashlib.sha256()
    for piece in _pieces(parts):
        digest.update(b"%d:%b" % (len(piece), piece))
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (f"{value.dtype.str}{value.shape}".encode(), value.tobytes())
    elif isinstance(value, (np.generic, np.ndarray)):
        yield from _pieces(value.tolist())
    elif value is None or isinstance(value, _SPELLED):
        yield repr(value).encode()
    else:
        yield b"("
        for part in _parts(value):
            yield from _pieces(part)
        yield b")"


_SPELLED = (int, float, str, bytes, range, enum.Enum, datetime.date, datetime.timedelta)


def _parts(value: Any) -> Sequence[Any]:
    if isinstance(value, Definition):
        return [value.document]
    if isinstance(value, Expr):
        order = {each: place for place, each in enumerate(walk([value]))}
        return [(each.op, each.value, [order[arg] for arg in each.args]) for each in order]
    if dataclasses.is_dataclass(value):
        kept = [each.name for each in dataclasses.fields(value) if each.compare]
        return [type(value).__name__, *(getattr(value, name) for name in kept)]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Set):
        return sorted(map(fingerprint, value))
    if isinstance(value, Sequence):
        return value
    if isinstance(value, os.PathLike):
        return [os.fspath(value)]
    raise TypeError(f"a study cannot be identified by a {type(value).__name__}")
