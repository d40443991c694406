"""A checked series: what every reader gives and every method takes."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kermack.support.arrays import Flags, Floats, Integers
from kermack.support.errors import InputError
from kermack.support.text import exact

_EPOCH = datetime.date(1970, 1, 1)
Kind = Literal["new", "total", "level"]


def day_number(date: datetime.date) -> float:
    """A date as days since 1970-01-01."""
    return float(date.toordinal() - _EPOCH.toordinal())


def date_of(day: float) -> datetime.date:
    """The reverse of `day_number`, to the nearest day."""
    return _EPOCH + datetime.timedelta(days=round(day))


def time_label(time: float, dated: bool) -> str:
    """A time as an ISO date, or as a plain number."""
    return date_of(time).isoformat() if dated else exact(time)


@dataclass(frozen=True)
class Series:
    """Values over strictly rising times, oldest first. A missing value is NaN.

    Times are day numbers if `dated`, and otherwise the file's own numbers. Value i covers the
    interval after `begins[i]` up to `time[i]`. `kind` says whether the values are new counts,
    running totals or prevalence. `lines` are the lines of the file, or 0 where there is none.
    `notes` say how the file was understood, and `cautions` what the user must know of it.
    `falls` is the rule that the user chose for falling totals, if any.
    """

    name: str
    source: str
    time: Floats
    begins: Floats
    values: Floats
    dated: bool
    kind: Kind
    lines: Integers
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    falls: str | None = None

    @property
    def step(self) -> float:
        """The usual length of an interval."""
        spans = (self.time - self.begins)[np.isfinite(self.begins)]
        return float(np.sort(spans)[(len(spans) - 1) // 2]) if len(spans) else 1.0

    def noting(self, *notes: str) -> Series:
        return replace(self, notes=self.notes + notes)

    def cautioning(self, *cautions: str) -> Series:
        """The series with more cautions, each of which is told where it belongs."""
        said = tuple(f'{self.source}: "{self.name}" {caution}' for caution in cautions)
        return replace(self, cautions=self.cautions + said)

    def labels(self, which: Flags, most: int = 5) -> str:
        """The dates or times of some rows, for a message."""
        found = np.flatnonzero(which)
        rest = f" and {len(found) - most:,} more" if len(found) > most else ""
        return ", ".join(self.label(index) for index in found[:most].tolist()) + rest

    def label(self, index: int) -> str:
        """The date or time of one value."""
        return time_label(self.time[index], self.dated)

    def place(self, index: int) -> str:
        """Where one value came from, for a message."""
        line = f", line {self.lines[index]}" if self.lines[index] else ""
        return f'{self.source}{line} ("{self.name}" at {self.label(index)})'

    def rows(self, which: slice | np.ndarray) -> Series:
        """Some of the rows."""
        return replace(
            self,
            time=self.time[which],
            begins=self.begins[which],
            values=self.values[which],
            lines=self.lines[which],
        )

    def present(self) -> Series:
        """The rows that have a value."""
        return self.rows(~np.isnan(self.values))

    def new_counts(self) -> Series:
        """Running totals as their rises. The first total stays, and begins at minus infinity."""
        if self.kind != "total":
            return self
        known = self.present()
        begins = np.append(-np.inf, known.time)[:-1]
        return replace(known, begins=begins, values=np.diff(known.values, prepend=0.0), kind="new")


def check_one_clock(series: Iterable[Series]) -> None:
    """Refuse series that cannot be put on one time axis."""
    if len({each.dated for each in series}) > 1:
        raise InputError("some of the data have dates and some have plain numbers for time")
