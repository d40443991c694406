"""Putting a series on a clock that starts at t = 0, and saying its times as the user would."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kermack.data.cleaning import as_new, as_total
from kermack.data.series import Series, date_of
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn
from kermack.support.text import counted, figure

MAX_ROWS = 20_000
# The day numbers of the first and last dates that can be written.
_CALENDAR = (-719_162, 2_932_896)


@dataclass(frozen=True)
class Clock:
    """`origin` is t = 0 as a day number if `dated`, and otherwise in the file's own numbers."""

    origin: float = 0.0
    dated: bool = False
    unit: str = "day"

    @property
    def start(self) -> datetime.date | float:
        return date_of(self.origin) if self.dated else self.origin

    def stamp(self, time: float) -> Any:
        """A time as plain data: an ISO date, or the file's own number."""
        day = self.origin + time
        if not self.dated:
            return float(day)
        return date_of(day).isoformat() if _CALENDAR[0] <= day <= _CALENDAR[1] else None

    def stamps(self, times: Floats) -> list[Any]:
        return [self.stamp(time) for time in times]

    def moment(self, time: float) -> str:
        """A time in words: `6 March 2020`, or `week 6.15`."""
        if not self.dated or self.stamp(time) is None:
            return (
                f"{self.unit.removesuffix(' unit')} {figure(time + self.origin * (not self.dated))}"
            )
        date = date_of(self.origin + time)
        return f"{date.day} {date:%B %Y}"

    def span(self, first: float, last: float) -> str:
        return f"{self.moment(first)} to {self.moment(last)}"

    def times(self, series: Series) -> Series:
        """A series with its times counted from t = 0."""
        return replace(series, time=series.time - self.origin, begins=series.begins - self.origin)


def new_counts(series: Series) -> Series:
    """The usable new counts. A first total is kept if one interval could have brought it."""
    if series.kind == "level":
        raise InputError(f'"{series.name}" holds prevalence, but this method needs reported cases')
    counts = as_new(series).present()
    if len(counts.time) and not series.dated and counts.time[0] == 0 == counts.values[0]:
        counts = counts.rows(slice(1, None))  # The row for t = 0 that a simulation writes.
    falls = np.flatnonzero(counts.values < 0)
    if len(falls):
        warn(
            f"left out {counted(len(falls), 'negative count')} (corrections, or totals that fall); "
            f"the first is in {counts.place(falls[0])}"
        )
    counts = counts.rows(counts.values >= 0)
    if not counts.values.any():
        raise InputError(f'{series.source}: "{series.name}" has no new cases')
    if len(counts.time) > MAX_ROWS:
        raise InputError(f"{series.source}: this method takes at most {MAX_ROWS:,} values")
    return counts


def running_totals(series: Series) -> Series:
    """Running totals. New counts are summed from the first row, and may have no gap."""
    if series.kind == "level":
        raise InputError(f'"{series.name}" holds prevalence, but this method needs totals')
    totals = as_total(series)
    for caution in totals.cautions[len(series.cautions) :]:
        warn(caution)
    return totals.present()


def rates(counts: Series) -> Floats:
    """Counts per unit of time."""
    return counts.values / (counts.time - counts.begins)


def middles(counts: Series) -> Floats:
    return (counts.time + counts.begins) / 2
