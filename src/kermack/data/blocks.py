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
from kermack.support.arrays import Flags

_BLOCK = 1 << 16
_TALLEST = 1000
_QUOTE, _LINE_END = b'"\n'


class IrregularError(Exception):
    """This text has no short cut; it must be read row by row."""


@dataclass(frozen=True)
class Block:
    """Each line of `text` is a record, which begins on one of the file's `lines`.

    A line end inside a quoted cell is held as a null character.
    """

    text: str
    lines: Sequence[int]
    separator: str
    source: str

    def rows(self, places: Sequence[int] | None = None) -> Iterator[Batch]:
        """The cells of all records, or of those at some places."""
        records = self.text.split("\n")
        places = range(len(self.lines)) if places is None else places
        chosen = (records[at].replace("\0", "\n") + "\n" for at in places)
        numbers = (self.lines[at] for at in places)
        for _, rows in split(chosen, self.separator, self.source):
            yield list(itertools.islice(numbers, len(rows))), rows

    def columns(self, width: int) -> list[list[str]] | None:
        """The cells by column, if no record has a quotation mark or another width."""
        mark = self.separator.encode()
        others = bytes(set(range(256)) - {*mark, _QUOTE, _LINE_END})
        shape = (mark * (width - 1) + b"\n") * len(self.lines)
        if self.text.encode().translate(None, others) != shape:
            return None
        cells = self.text[:-1].replace("\n", self.separator).split(self.separator)
        return [cells[index::width] for index in range(width)]


def blocks_of(text: TextIO, separator: str, source: str) -> Iterator[Block]:
    first = 1
    while block := text.read(_BLOCK) + text.readline():
        if '"' in block and block.count('"') % 2:
            block += _rest_of_record(text)
        block += "\n" * (block[-1] != "\n")
        height = block.count("\n")
        lines: Sequence[int] = range(first, first + height)
        if '"' in block:
            block, lines = _record_a_line(block, lines, separator)
        yield Block(block, lines, separator, source)
        first += height


def _rest_of_record(text: TextIO) -> str:
    """The lines up to the one that closes an open quotation mark."""
    rest = []
    for line in itertools.islice(text, _TALLEST):
        rest.append(line)
        if line.count('"') % 2:
            return "".join(rest)
    raise IrregularError


def _record_a_line(block: str, lines: Sequence[int], separator: str) -> tuple[str, Sequence[int]]:
    content = np.frombuffer(bytearray(block.encode()), np.uint8)
    quotes, ends = np.flatnonzero(content == _QUOTE), np.flatnonzero(content == _LINE_END)
    is_inside = np.searchsorted(quotes, ends) % 2 == 1
    if not is_inside.any():
        return block, lines
    # Counting the marks is right only if each opens a cell or is doubled, unlike that of 5".
    if not np.isin(content[quotes[::2] - 1], [ord(separator), _QUOTE, _LINE_END]).all():
        raise IrregularError
    content[ends[is_inside]] = 0
    starts = lines[0] + np.flatnonzero(~np.roll(is_inside, 1))
    return content.tobytes().decode(), starts.tolist()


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
        plain = _plain(block.text, is_plain)
        starts = [0, *(found.start() for found in pattern.finditer(plain))]
        steps = (plain.count(b"\n", *span) for span in itertools.pairwise(starts))
        if places := list(itertools.accumulate(steps)):
            yield from block.rows(places)


def _plain(text: str, is_plain: Flags) -> bytes:
    """The text in small letters with no accents. `is_plain` learns which letters need no change."""
    if not text.isascii():
        points = np.frombuffer(text.encode("utf-32-le"), np.uint32)
        points = points[points > 127]
        for letter in map(chr, np.unique(points[~is_plain[points]]).tolist()):
            plain = " " if letter.isspace() else plain_letters(letter)
            is_plain[ord(letter)] = plain == letter
            text = text.replace(letter, plain)
    return text.encode().lower()
