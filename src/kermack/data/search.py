"""Skipping the lines of a large text that cannot hold a wanted value, without splitting them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import TextIO

from kermack.data.separators import Batch, split
from kermack.data.words import folded, plain_letters

_BLOCK = 1 << 20
_ASCII = bytes(range(128))


class UnsearchableError(Exception):
    """The lines of this text cannot be judged one by one; it must be read in full."""


def lines_with(text: TextIO, values: Sequence[str], separator: str, name: str) -> Iterator[Batch]:
    """Every row that has one of the values in a cell, whatever its case or accents, and others."""
    words = [folded(value).split() for value in values]
    if not all(words) or any('"' in value for value in values) or separator in ("", " "):
        raise UnsearchableError
    wanted = "|".join(r"[ _\t]+".join(map(re.escape, each)) for each in words)
    pattern = re.compile(rf'(?:{wanted})[ \t_"\x27]*(?:{re.escape(separator)}.*|$)'.encode(), re.M)
    first = 1
    while block := text.read(_BLOCK) + text.readline():
        if '"' in block and "\n" in "".join(block.split('"')[1::2]):
            raise UnsearchableError
        plain = _plain(block)
        starts = [0, *(found.start() for found in pattern.finditer(plain))]
        steps = (plain.count(b"\n", *span) for span in itertools.pairwise(starts))
        places = list(itertools.accumulate(steps))
        if places:
            lines = block.split("\n")
            for numbers, rows in split([lines[at] + "\n" for at in places], separator, name):
                yield [first + places[number - 1] for number in numbers], rows
        first += plain.count(b"\n")


def _plain(block: str) -> bytes:
    """The block in small letters with no accents, line for line."""
    content = block.encode()
    for letter in () if block.isascii() else set(content.translate(None, _ASCII).decode()):
        plain = " " if letter.isspace() else plain_letters(letter)
        content = content if plain == letter else content.replace(letter.encode(), plain.encode())
    return content.lower()
