"""From a user's series to the history that the default forecast reads, and what to say of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kermack.data.backlogs import run_lengths, shifted
from kermack.data.daily import Clock, Daily, daily
from kermack.data.series import Series
from kermack.studies.forecasting.cleaning import DAYS, LONGEST_SILENCE, clean, windows
from kermack.studies.forecasting.method import FEWEST_DAYS, History
from kermack.support.arrays import Floats
from kermack.support.errors import InputError
from kermack.support.text import counted, figure, joined

MOST_DAYS_LATE, MOST_WEEKS = 21, 320
MOST_COUNT = 1e12
_RECENT_DAYS = 28


def reports(series: Series, clock: Clock, last: float | None = None) -> Daily:
    """The series day by day. A weekday that never has a report is not a gap, but a habit."""
    days = daily(series, clock, last)
    missing = np.isnan(days.counts)
    length = run_lengths(missing) + run_lengths(missing[::-1])[::-1] - 1
    absent = (missing | days.covered).astype(float)
    a, b, c, d = (shifted(absent, by) for by in (14, 7, -7, -14))
    habit = missing & (length < 7) & (a * b + b * c + c * d > 0)
    # After the last row, the days go on as in the last week.
    for day in range(max(len(missing) - int(run_lengths(missing)[-1]), 7), len(missing)):
        habit[day] = days.covered[day - 7] or habit[day - 7] or habit[day]
    return Daily(days.last, np.where(habit, 0.0, days.counts), days.covered | habit)


@dataclass(frozen=True)
class Prepared:
    """A series up to an origin. `history` holds its counts times `factor`."""

    name: str
    days: Daily
    history: History
    factor: float
    whole: bool

    @property
    def origins(self) -> Floats:
        return self.days.last + 7 * np.arange(1.0 - len(self.history.totals), 1.0)

    @property
    def totals(self) -> Floats:
        return self.days.weekly(self.origins)

    @property
    def days_late(self) -> int:
        """The days from the last report to the origin."""
        return int(run_lengths(self.days.span == 0)[-1])


def prepare(series: Series, days: Daily, clock: Clock, population: float, weeks: int) -> Prepared:
    """The history of `weeks` weekly origins, the last being the series' last day."""
    _check(series, days, clock, population)
    values = days.counts[days.counts > 0]
    whole = bool((values % 1 == 0).sum() * 2 >= len(values))
    # Rates and percentages have no counting noise, so they are made large enough to show none.
    factor = 1.0 if whole else max(1.0, 500 / float(np.median(values)))
    data = clean(
        windows(factor * days.counts, weeks), windows(days.covered.astype(float), weeks) == 1
    )
    totals = days.weekly(days.last + 7 * np.arange(1.0 - weeks, 1.0))
    history = History(data, factor * np.maximum(totals, 0), np.asarray(factor * population))
    return Prepared(series.name, days, history, factor, whole)


def _check(series: Series, days: Daily, clock: Clock, population: float) -> None:
    about, origin, span = f'{series.source}: "{series.name}"', clock.label(days.last), days.span
    latest = days.days[span > 0][-1]
    if days.last - latest > MOST_DAYS_LATE:
        raise InputError(
            f"{about} has no value after {clock.label(latest)}, more than {MOST_DAYS_LATE} days "
            f"before {origin}; choose an earlier date to forecast from"
        )
    recent = span[-DAYS:][(span > 0)[-DAYS:] & (days.counts[-DAYS:] >= 0)]
    if recent.sum() < FEWEST_DAYS or len(recent) < 2:
        raise InputError(
            f"{about} has too few recent counts up to {origin}: a forecast needs at least "
            f"two reports and {FEWEST_DAYS} days"
        )
    if np.median(recent) > 7:
        raise InputError(
            f"{about} is reported every {figure(float(np.median(recent)))} days, which is too "
            "seldom for weekly forecasts; fit a model to it and forecast from the saved fit"
        )
    highest = float(np.nanmax(days.counts))
    if highest > MOST_COUNT:
        raise InputError(f"{about} has a count above the limit of {MOST_COUNT:g}")
    if highest > population:
        raise InputError(
            f"{about} has a count of {figure(highest)}, more than the whole population of "
            f"{figure(population)}; check --population"
        )


def cautions(each: Prepared, clock: Clock) -> Iterator[str]:
    """What was done to the recent data, and what makes this forecast weaker than most."""
    name, days, data = f'"{each.name}"', each.days, each.history.data
    recent = days.last + np.arange(1.0 - _RECENT_DAYS, 1.0)
    counts = windows(days.counts, 1)[-_RECENT_DAYS:, 0]

    def dates(flags: np.ndarray) -> str:
        return joined(map(clock.label, recent[flags][-5:]))

    if (counts < 0).any():
        yield f"the negative count of {name} on {dates(counts < 0)} is left out as a correction"
    if (backlog := data.backlog[-_RECENT_DAYS:, -1]).any():
        yield (
            f"the count of {name} on {dates(backlog)} towers over those around it and is cut down "
            "as a backlog; if it is a real surge, the forecast is too low"
        )
    zeros = int(run_lengths(days.counts == 0)[-1])
    if np.isnan(days.counts[-1]) or each.days_late > 6:
        yield f"the last report of {name} is {counted(each.days_late, 'day')} before the origin"
    elif each.days_late and data.span[:, -1].max() == 7 and days.covered[-7:].sum() == 6:
        yield (
            f"{name} is weekly, and its last week ends {counted(each.days_late, 'day')} before "
            "the origin; each forecast is of the report that is dated within its seven days"
        )
    elif data.pending[-1] > data.usually_pending[-1] + 1:
        yield (
            f"the last {zeros} days of {name} hold no count, which is taken as a late report; "
            "if the counts have really stopped, the forecast is too high"
        )
    elif zeros > LONGEST_SILENCE and np.nansum(days.counts[-zeros - 7 :]) > 70:
        yield f"{name} fell suddenly to zero {zeros} days ago; check that it is still reported"
    if days.span.sum() < _RECENT_DAYS:
        yield f"only {days.span.sum():.0f} days of {name} are known, so the forecast is weak"
    if not each.whole:
        yield f"{name} does not hold whole counts; if it holds rates, leave --population out"
