"""The bytes of a file, of standard input or of an upload, unpacked if they are compressed."""

from __future__ import annotations

import importlib
import io
import os
import sys
from dataclasses import dataclass, field

from kermack.support.errors import InputError, listing
from kermack.support.files import FilePath, drain, read_bytes, too_large

MAX_BYTES = 1_000_000_000
ZIP = b"PK\x03\x04"
_PACKERS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ": "lzma"}


@dataclass(frozen=True)
class Upload:
    """A file held in memory. Its name is for messages only; `limit` bounds its unpacked size."""

    name: str
    content: bytes = field(repr=False)
    limit: int = MAX_BYTES


FileSource = FilePath | Upload


def fetch(source: FileSource) -> Upload:
    """The unpacked content of a path, of `-` or of an upload."""
    if isinstance(source, Upload):
        file = source
    elif source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError('"-" stands for standard input, but nothing is piped into it')
        file = Upload("standard input", drain(sys.stdin.buffer, "standard input", MAX_BYTES))
    elif "://" in os.fspath(source):
        raise InputError(f"{source}: download the file first, and give its path")
    else:
        file = Upload(os.fspath(source), read_bytes(source, MAX_BYTES))
    try:
        return Upload(file.name, _unpacked(file), file.limit)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each packer has errors of its own.
        raise InputError(f"{file.name}: the file is damaged or cut short ({error})") from None


def _unpacked(file: Upload) -> bytes:
    for mark, module in _PACKERS.items():
        if file.content.startswith(mark):
            with importlib.import_module(module).open(io.BytesIO(file.content)) as stream:
                return drain(stream, file.name, file.limit)
    if not file.content.startswith(ZIP):
        return file.content
    import zipfile

    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > file.limit:
            raise too_large(f"{file.name}, once unpacked", file.limit)
        names = [n for n in archive.namelist() if n[-1:] != "/" and not n.startswith("__MACOSX")]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            return file.content  # A workbook.
        if len(names) != 1:
            raise InputError(f"{file.name}: unpack the file to read from among {listing(names)}")
        with archive.open(names[0]) as stream:
            return drain(stream, file.name, file.limit)
