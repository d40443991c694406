"""Numbers, lists and tables as people read them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence


def figure(value: float, digits: int = 4) -> str:
    """A number to `digits` significant digits; large ones keep their whole part."""
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "infinite"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    value = float(value)
    return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)


def joined(words: Iterable[str]) -> str:
    """Words as in a sentence: "a, b and c"."""
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def split_names(text: str) -> list[str]:
    """The names between commas; `E[2,old]` stays whole."""
    return [name.strip() for name in re.split(r",(?![^\[]*\])", text) if name.strip()]


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the plural where needed."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: Iterable[Sequence[str]], indent: str = "  ") -> str:
    """Rows of cells as a plain-text table."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def sentence(text: str) -> str:
    """A message as a sentence. A first word that may be a user's name keeps its case."""
    first = text.partition(" ")[0]
    is_plain = first in _OPENINGS or (first.isalpha() and first.endswith(("ing", "ed", "ly")))
    return (text[:1].upper() if is_plain else text[:1]) + text[1:] + "." * (text[-1:] not in ".?!")


_OPENINGS = frozenset(
    "a after all an at before both distant each every few for from if in it many most no none "
    "nothing of on one only other relative several since some that the there these this to too "
    "two under very when where with without".split()
)
