"""A series of new counts laid out day by day, for the methods that count in days."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field

import numpy as np

from kermack.data.backlogs import run_lengths, shifted
from kermack.data.cleaning import repaired, time_of
from kermack.data.findings import with_shape_checked
from kermack.data.options import Bound, ReadOptions
from kermack.data.series import Series, date_of
from kermack.model.definition import DAYS_PER_UNIT
from kermack.support.arrays import Flags, Floats
from kermack.support.errors import InputError, unknown, warn
from kermack.support.text import figure

MAX_DAYS = 100_000
Moment = datetime.date | float


@dataclass(frozen=True)
class Clock:
    """How day numbers are shown: as dates, or as the numbers of a time column in `unit`s.

    `options` settle the dates that a user gives: the order of day and month, and the kind of week.
    """

    unit: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions, compare=False)

    @classmethod
    def of(cls, series: Series, unit: str | None, options: ReadOptions) -> Clock:
        """The clock of a series. `unit` is needed only if it has no dates."""
        if unit is not None and unit not in ("day", "week"):
            raise unknown("time unit", str(unit), ("day", "week"))
        if not series.dated and unit is None:
            warn(
                f"{series.source} has no dates, so its times are taken as days; "
                "if they are weeks, add --time-unit week"
            )
        return cls(None if series.dated else unit or "day", options)

    @property
    def days(self) -> float:
        """The days in one unit of the time column."""
        return float(DAYS_PER_UNIT[self.unit or "day"])

    def moment(self, day: float) -> Moment:
        return date_of(day) if self.unit is None else round(float(day) / self.days, 9)

    def plain(self, day: float) -> str | float:
        """The moment as JSON holds it."""
        moment = self.moment(day)
        return moment if isinstance(moment, float) else str(moment)

    def label(self, day: float) -> str:
        moment = self.moment(day)
        return f"{self.unit} {figure(moment, 6)}" if isinstance(moment, float) else str(moment)

    def day(self, given: Bound, name: str) -> float:
        """The day number of a date or time that a user gives, in any form that a file may hold."""
        none = np.empty(0)
        kind = Series("", "", none, none, none, self.unit is None, "new", none.astype(int))
        day = time_of(kind, given, name, self.options) * self.days
        if not abs(day) < 1e9:
            raise InputError(f'{name} is too far from the data: "{given}"')
        return round(day, 6)


@dataclass(frozen=True)
class Daily:
    """What was reported on each day up to `last`; NaN is unknown.

    A `covered` day holds zero and is counted in the next report, as six days of a week are in
    weekly data.
    """

    last: float
    counts: Floats
    covered: Flags

    @property
    def days(self) -> Floats:
        return self.last + np.arange(1.0 - len(self.counts), 1.0)

    @property
    def span(self) -> Floats:
        """How many days each report counts for; 0 on a day without one."""
        waiting = shifted(run_lengths(self.covered), 1)
        return np.where(self.covered | np.isnan(self.counts), 0.0, 1 + waiting)

    def weekly(self, ends: Floats) -> Floats:
        """The total reported in the week up to each day; NaN unless it is that of seven days."""
        places = (
            np.round(ends - self.last).astype(int)[:, None] + np.arange(-7, 0) + len(self.counts)
        )
        inside = (places >= 0) & (places < len(self.counts))
        places = np.where(inside, places, 0)
        totals = np.where(inside, self.counts[places], np.nan).sum(axis=1)
        return np.where(self.span[places].sum(axis=1) == 7, totals, np.nan)


def daily(series: Series, clock: Clock, last: float | None = None) -> Daily:
    """The new counts of a series, as it was published, on the days up to `last`.

    Later rows are dropped before anything else is done, the user's rule for falls included.
    """
    if series.kind == "level":
        raise InputError(f'"{series.name}" holds prevalence, but new counts are needed here')
    said = len(series.cautions)
    if last is not None:
        series = series.rows(series.time * clock.days <= last + 1e-6)
    series = with_shape_checked(series)
    series = repaired(series) if series.falls else series
    for caution in series.cautions[said:]:
        warn(caution)
    series = series.new_counts().present()
    # A first running total built up over an unknown time.
    series = series.rows(np.isfinite(series.begins))
    if not len(series.time):
        until = "" if last is None else f" up to {clock.label(last)}"
        raise InputError(f'{series.source}: "{series.name}" has no new counts{until}')
    ends, begins = series.time * clock.days, series.begins * clock.days
    for index in np.flatnonzero((abs(ends - ends.round()) > 0.01) | (ends - begins < 0.99)):
        raise InputError(f"{series.place(int(index))}: the times must be whole days apart")
    last = float(round(ends[-1] if last is None else last))
    first = round(begins[0])
    if last - first > MAX_DAYS:
        raise InputError(f'{series.source}: "{series.name}" spans more than {MAX_DAYS:,} days')
    counts = np.full(int(last - first), np.nan)
    covered = np.zeros(len(counts), dtype=bool)
    stops, starts = (np.round(each - first).astype(int) for each in (ends, begins))
    for index in np.flatnonzero(stops - starts > 1):
        covered[max(starts[index], 0) : stops[index]] = True
    covered[stops - 1] = False
    counts[covered], counts[stops - 1] = 0.0, series.values
    return Daily(last, counts, covered)
