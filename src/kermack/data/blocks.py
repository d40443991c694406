"""A large text in blocks of whole records, to search or to cut up without a loop over its rows."""

from __future__ import annotations

import itertools
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TextIO

import numpy as np

from kermack.data.separators import Batch, split
from kermack.data.words import folded, plain_letters
from kermack.support.arrays import Flags, Integers

_BLOCK = 1 << 16
_TALLEST = 1000
_ASCII = bytes(range(128))
_QUOTE, _LINE_END = b'"\n'


class IrregularError(Exception):
    """This text has no short cut; it must be read row by row."""


@dataclass(frozen=True)
class Block:
    """Each line of `content` (UTF-8) is a record, which begins on one of the file's `lines`.

    A line end inside a quoted cell is held as a null character.
    """

    content: bytes
    lines: Integers
    separator: str
    source: str

    def rows(self, places: Sequence[int] | None = None) -> Iterator[Batch]:
        """The cells of all records, or of those at some places."""
        records = self.content.split(b"\n")
        places = range(len(self.lines)) if places is None else places
        chosen = (records[at].decode().replace("\0", "\n") + "\n" for at in places)
        numbers = (int(self.lines[at]) for at in places)
        for _, rows in split(chosen, self.separator, self.source):
            yield list(itertools.islice(numbers, len(rows))), rows

    def columns(self, width: int) -> list[list[str]] | None:
        """The cells by column, if no record has a quotation mark or another width."""
        mark = self.separator.encode()
        others = bytes(set(range(256)) - {*mark, _QUOTE, _LINE_END})
        shape = (mark * (width - 1) + b"\n") * len(self.lines)
        if self.content.translate(None, others) != shape:
            return None
        cells = self.content[:-1].decode().replace("\n", self.separator).split(self.separator)
        return [cells[index::width] for index in range(width)]


def blocks_of(text: TextIO, separator: str, source: str) -> Iterator[Block]:
    first = 1
    while block := (text.read(_BLOCK) + text.readline()).encode():
        if b'"' in block and np.count_nonzero(np.frombuffer(block, np.uint8) == _QUOTE) % 2:
            block += _rest_of_record(text).encode()
        block += b"\n" * (block[-1] != _LINE_END)
        content, is_inside = _record_a_line(block, separator)
        starts = first + np.flatnonzero(np.append(True, ~is_inside[:-1]))
        yield Block(content, starts, separator, source)
        first += len(is_inside)


def _rest_of_record(text: TextIO) -> str:
    """The lines up to the one that closes an open quotation mark."""
    rest = []
    for line in itertools.islice(text, _TALLEST):
        rest.append(line)
        if line.count('"') % 2:
            return "".join(rest)
    raise IrregularError


def _record_a_line(block: bytes, separator: str) -> tuple[bytes, Flags]:
    """The block with the line ends inside its cells made null, and which line ends those are."""
    if b'"' not in block:
        return block, np.zeros(block.count(b"\n"), bool)
    content = np.frombuffer(block, np.uint8).copy()
    quotes, ends = np.flatnonzero(content == _QUOTE), np.flatnonzero(content == _LINE_END)
    is_inside = np.searchsorted(quotes, ends) % 2 == 1
    # Counting the marks is right only if each opens a cell or is doubled, unlike that of 5".
    if is_inside.any() and content[quotes[::2] - 1].tobytes().strip(f'{separator}"\n'.encode()):
        raise IrregularError
    content[ends[is_inside]] = 0
    return content.tobytes(), is_inside


def rows_with(blocks: Iterable[Block], values: Sequence[str], separator: str) -> Iterator[Batch]:
    """Every row that has one of the values in a cell, whatever its case or accents, and others."""
    words = [folded(value).split() for value in values]
    if not all(words) or any('"' in value for value in values):
        raise IrregularError
    wanted = "|".join(r"[ _\t\0]+".join(map(re.escape, each)) for each in words)
    end = rf'[ \t\0_"\x27]*(?:{re.escape(separator)}.*|$)'
    pattern = re.compile(f"(?:{wanted}){end}".encode(), re.MULTILINE)
    is_plain = np.zeros(sys.maxunicode + 1, bool)
    for block in blocks:
        plain = _plain(block.content, is_plain)
        starts = [0, *(found.start() for found in pattern.finditer(plain))]
        steps = (plain.count(b"\n", *span) for span in itertools.pairwise(starts))
        if places := list(itertools.accumulate(steps)):
            yield from block.rows(places)


def _plain(content: bytes, is_plain: Flags) -> bytes:
    """The text in small letters with no accents. `is_plain` learns which letters need no change."""
    if not content.isascii():
        beyond = content.translate(None, _ASCII).decode()
        points = np.frombuffer(beyond.encode("utf-32-le"), np.uint32)
        for letter in map(chr, np.unique(points[~is_plain[points]]).tolist()):
            plain = " " if letter.isspace() else plain_letters(letter)
            is_plain[ord(letter)] = plain == letter
            content = content.replace(letter.encode(), plain.encode())
    return content.lower()
