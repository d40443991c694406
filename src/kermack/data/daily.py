"""A series of new counts laid out day by day, for the methods that count in days."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np

from kermack.data.cleaning import repaired
from kermack.data.findings import with_shape_checked
from kermack.data.series import Series, date_of, day_number
from kermack.model.definition import DAYS_PER_UNIT
from kermack.support.arrays import Flags, Floats
from kermack.support.errors import InputError, unknown, warn
from kermack.support.text import figure

MAX_DAYS = 100_000
Moment = datetime.date | float


@dataclass(frozen=True)
class Clock:
    """How day numbers are shown: as dates, or as the numbers of a time column in `unit`s."""

    unit: str | None = None

    @classmethod
    def of(cls, series: Series, unit: str | None) -> Clock:
        """The clock of a series. `unit` is needed only if it has no dates."""
        if unit is not None and unit not in ("day", "week"):
            raise unknown("time unit", str(unit), ("day", "week"))
        if not series.dated and unit is None:
            warn(
                f"{series.source} has no dates, so its times are taken as days; "
                "if they are weeks, add --time-unit week"
            )
        return cls(None if series.dated else unit or "day")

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

    def day(self, given: object, name: str) -> float:
        """The day number of a date or time that a user gives."""
        try:
            if self.unit is None:
                is_date = isinstance(given, datetime.date)
                text = str(given)[:10] if is_date else str(given).strip().removesuffix("T00:00:00")
                return day_number(datetime.date.fromisoformat(text))
            if abs(day := float(str(given)) * self.days) < 1e9:
                return round(day, 6)
        except ValueError:
            pass
        kind = "a number, as the data have no dates" if self.unit else "a date such as 2021-03-13"
        raise InputError(f'{name} must be {kind}, not "{given}"')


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


def shifted(values: Floats, by: int) -> Floats:
    """Each day, along the first axis, holds the value of `by` days earlier, or zero."""
    moved = np.zeros_like(values)
    if by > 0:
        moved[by:] = values[:-by]
    else:
        moved[:by] = values[-by:]
    return moved


def run_lengths(flags: Flags, weights: Floats | float = 1.0) -> Floats:
    """The weight of the run of flagged days that ends on each day, along the first axis."""
    total = np.cumsum(flags * weights, axis=0, dtype=float)
    return np.asarray(total - np.maximum.accumulate(np.where(flags, 0.0, total), axis=0))


def backlogs(counts: Floats, span: Floats) -> tuple[Flags, Floats]:
    """The reports that tower over all others within two weeks, and what each might have been."""
    rate = counts / np.maximum(span, 1)
    highest, seen = np.zeros_like(rate), np.zeros_like(span)
    for by in (*range(-14, 0), *range(1, 15)):
        highest, seen = np.maximum(highest, shifted(rate, by)), seen + shifted(span, by)
    # A report of many days has had the time to grow more.
    expected = highest * span * (1 + (span - 1) / 6) + 5
    return (seen >= 7) & (counts > 2.2 * expected + 5 * np.sqrt(expected)), expected
