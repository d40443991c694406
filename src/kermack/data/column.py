"""One column of cells. Each distinct text is held, and parsed, once."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from kermack.data.numerals import Style, marks_shown, readings, settle
from kermack.data.words import clean, folded, is_missing, quoted
from kermack.support.arrays import Flags, Floats, Integers
from kermack.support.errors import InputError, warn
from kermack.support.text import exact


def is_all(which: Integers | Flags | slice, size: int) -> bool:
    """Whether positions name every row in order, so that nothing need be copied."""
    if isinstance(which, slice) or which.dtype == bool or len(which) != size:
        return False
    return bool((which[1:] > which[:-1]).all())


def distinct(values: Floats | Integers) -> tuple[Integers, Integers]:
    """Where each distinct value first stands, in rising order, and the rank of each entry.

    Whole numbers of a narrow range, as days and codes are, are counted and not sorted.
    """
    if len(values) and np.ptp(values) < len(values):
        ranks = values.astype(np.int64)
        if (ranks == values).all():
            ranks -= ranks.min()
            ranks = (np.cumsum(np.bincount(ranks) > 0) - 1)[ranks]
            first = np.full(ranks.max() + 1, len(ranks))
            np.minimum.at(first, ranks, np.arange(len(ranks)))
            return first, ranks
    return np.unique(values, return_index=True, return_inverse=True)[1:]


@dataclass(frozen=True)
class Column:
    """Row i holds `texts[codes[i]]` and stands on `lines[i]`. Texts are in order of appearance."""

    name: str
    source: str
    texts: list[str]
    codes: Integers
    lines: Integers
    style: Style = field(default_factory=Style)

    @classmethod
    def of(
        cls, name: str, source: str, cells: Iterable[str], lines: Integers, style: Style
    ) -> Column:
        raw: dict[str, int] = defaultdict(itertools.count().__next__)
        codes = np.fromiter(map(raw.__getitem__, cells), np.int64, len(lines))
        tidy: dict[str, int] = defaultdict(itertools.count().__next__)
        merged = np.fromiter((tidy[clean(text)] for text in raw), np.int64, len(raw))
        codes = codes if len(tidy) == len(raw) else merged[codes]
        return cls(name, source, list(tidy), codes, lines, style)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    @property
    def title(self) -> str:
        """The name for a message. The dates of a wide table have none."""
        return quoted(self.name) if self.name else "the header"

    @functools.cached_property
    def mark_shown(self) -> str | None:
        """The decimal mark that the cells prove, if they prove just one."""
        shown = marks_shown(readings(text) for text in self.texts if "," in text or "." in text)
        return shown.pop() if len(shown) == 1 else None

    def cells(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def rows(self, which: Integers | Flags | slice) -> Column:
        """Some of the rows."""
        if is_all(which, len(self)):
            return self
        codes = self.codes[which]
        if len(codes) < len(self.texts):
            used, codes = np.unique(codes, return_inverse=True)
        else:  # Counting is faster than sorting.
            is_used = np.bincount(codes, minlength=len(self.texts)) > 0
            used, codes = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[codes]
        texts = [self.texts[code] for code in used.tolist()]
        return replace(self, texts=texts, codes=codes, lines=self.lines[which])

    def each(self, flags: Iterable[bool]) -> Flags:
        """A flag for each row, from one for each of `texts`."""
        return np.fromiter(flags, bool, len(self.texts))[self.codes]

    def place(self, text: str) -> str:
        """Where a text first stands, for a message."""
        line = self.lines[np.argmax(self.codes == self.texts.index(text))]
        where = f"{self.source}, line {line}" if line else self.source
        return f"{where}: {quoted(text)}" + (f" in {quoted(self.name)}" if self.name else "")

    def is_missing(self, text: str) -> bool:
        return is_missing(text) or folded(text) in self.style.missing

    def numbers(self, *, required: bool = False, advice: str = "") -> Floats:
        """The cells as numbers. A missing value is NaN, or an error if values are `required`."""
        marks = self.style.missing
        pairs = [(None, None) if marks and folded(t) in marks else readings(t) for t in self.texts]
        doubtful = []
        for text, (point, comma) in zip(self.texts, pairs, strict=True):
            if point is None and comma is None:
                if not self.is_missing(text):
                    raise InputError(f"{self.place(text)} is not a number{advice}")
                if required:
                    raise InputError(f"{self.place(text)} is a missing value; a number is needed")
            elif point != comma and point is not None and comma is not None:
                doubtful.append(text)
        side = bool(doubtful) and self._decimal_mark(doubtful) == ","
        values = [pair[not side] if pair[side] is None else pair[side] for pair in pairs]
        numbers = np.array([math.nan if v is None else v for v in values], dtype=float)
        if doubtful and not self.style.decimal:
            self._check_thousands(numbers, doubtful)
        return numbers[self.codes]

    def _check_thousands(self, numbers: Floats, doubtful: list[str]) -> None:
        """A program that takes `1.310` for a decimal saves it as `1.31`, beside a whole 987."""
        known = numbers[~np.isnan(numbers)]
        parted = known[known % 1 != 0]
        if len(parted) and 1 < parted.min() <= parted.max() < 100 and 500 <= known.max() < 1000:
            warn(
                f"{self.place(doubtful[0])} is read as a decimal, though the larger values are "
                "whole; if it means thousands, write them without a mark"
            )

    def _decimal_mark(self, doubtful: list[str]) -> str:
        others = list(set(self.texts) - set(doubtful))
        mark, is_sure = settle(doubtful, others, self.style)
        point, comma = (exact(value or 0.0) for value in readings(doubtful[0]))
        place = self.place(doubtful[0])
        if mark is None:
            raise InputError(
                f"{place} could be {point} or {comma}; give --decimal point for the first, "
                "or --decimal comma for the second"
            )
        if not is_sure:
            taken, other, name = (point, comma, "comma") if mark == "." else (comma, point, "point")
            warn(f"{place} is read as {taken}; if it means {other}, give --decimal {name}")
        return mark
