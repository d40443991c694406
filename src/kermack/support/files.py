"""Reading users' files with clear errors, and writing outputs without ever losing one."""

from __future__ import annotations

import io
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO

from kermack.support.encodings import encoding_of
from kermack.support.errors import InputError, nearest

FilePath = str | os.PathLike[str]

# Every file read by this process, so that no output can replace one.
_inputs: set[tuple[int, int, str]] = set()


def _identity(path: FilePath) -> tuple[int, int, str]:
    status = os.stat(path)
    return status.st_dev, status.st_ino, os.path.normcase(os.path.realpath(path))


@contextmanager
def reading(path: FilePath) -> Iterator[BinaryIO]:
    """Open a user's file, and protect it from being overwritten by an output."""
    try:
        with open(path, "rb") as stream:
            _inputs.add(_identity(path))
            yield stream
    except FileNotFoundError:
        folder = Path(path).parent
        close = nearest(Path(path).name, os.listdir(folder) if folder.is_dir() else [])
        hint = f'; did you mean "{folder / close}"?' if close else ""
        raise InputError(f"{path}: no such file{hint}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from None


def read_bytes(path: FilePath, limit: int) -> bytes:
    """The whole of a file of at most `limit` bytes."""
    with reading(path) as stream:
        if os.fstat(stream.fileno()).st_size > limit:
            raise too_large(str(path), limit)
        return drain(stream, str(path), limit)


def drain(stream: IO[bytes] | io.BufferedIOBase, name: str, limit: int) -> bytes:
    """All that is left in a stream, which must be at most `limit` bytes."""
    content = io.BytesIO()
    while piece := stream.read(1 << 20):
        content.write(piece)
        if content.tell() > limit:
            raise too_large(name, limit)
    return content.getvalue()


def too_large(name: str, limit: int) -> InputError:
    return InputError(f"{name}: the file is larger than the limit of {limit / 1e6:g} MB")


def decode(content: bytes, name: str) -> str:
    """Text from bytes in any usual encoding, with plain line ends."""
    text = content.decode(encoding_of(content, name))
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_text(path: FilePath, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with plain line ends."""
    return decode(read_bytes(path, limit), str(path))


def check_outputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath] = ()) -> None:
    """Refuse outputs that would replace an input or each other, or that have no folder."""
    protected = _inputs | {_identity(path) for path in inputs if os.path.isfile(path)}
    seen: set[str] = set()
    for path in outputs:
        real = os.path.realpath(path)
        if os.path.isdir(real):
            raise InputError(f"{path}: this is a folder; give the name of a file")
        if not os.path.isdir(os.path.dirname(real)):
            raise InputError(f"{path}: the folder {Path(path).parent} does not exist")
        if os.path.isfile(real) and _identity(real) in protected:
            raise InputError(f"{path}: this file is an input and is never overwritten")
        if real in seen:
            raise InputError(f"{path}: two outputs have this same name")
        seen.add(real)


def check_picture(path: FilePath) -> None:
    """Refuse a name that is not that of a picture we can write."""
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise InputError(f"{path}: the name of a plot must end in .png, .svg, .pdf or .jpg")


@contextmanager
def writing(path: FilePath) -> Iterator[BinaryIO]:
    """Open an output. It appears whole when the block ends, or not at all."""
    check_outputs([path])
    is_device = os.path.exists(path) and not os.path.isfile(path)
    target = Path(path if is_device else os.path.realpath(path))
    draft = target if is_device else target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with open(draft, "wb") as stream:
            yield stream
        if not is_device:
            os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error})") from None
    finally:
        if not is_device and os.path.exists(draft):
            draft.unlink()


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with writing(path) as stream:
        stream.write(text.encode())
