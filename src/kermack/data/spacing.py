"""The interval that each row covers, and the rows that a regular series lacks."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kermack.data import calendar
from kermack.data.options import ReadOptions
from kermack.data.series import Series
from kermack.data.times import Times
from kermack.data.words import time_unit, words_of
from kermack.support.arrays import Flags, Floats
from kermack.support.errors import InputError
from kermack.support.text import figure

MAX_TIMES = 5_000_000
# Names such as "week_start", "ISO_WEEKSTARTDATE", "date de début" or "semaine du", run together.
_STARTS = re.compile(
    r".*(week|semaine|period|month|mois|woche).*(start|begin|commenc|debut).*|.*(weekof|semainedu)"
    r"|(date)?(de)?(start|begin|debut)(date)?((of|de|du|dela)?(week|semaine|periode?|month|mois))?"
    r"|sdate"
)


def spaced(series: Series, times: Times, options: ReadOptions, *, is_tally: bool) -> Series:
    """The series with its intervals, and with a row for each absent date.

    In a tally of a line list, a time with no row had no case.
    """
    fill = 0.0 if is_tally or (options.zeros and series.kind == "new") else math.nan
    span = options.span() or (7.0 if times.period == "week" else times.span)
    if times.period == "week" and not is_tally and options.covers is None:
        series = _skipped_weeks(series)
    is_monthly = times.period == "month" or (
        series.dated and not is_tally and calendar.monthly(series.time) and not options.covers
    )
    series = _far_dates(series)
    if is_monthly:
        series = _months(series, fill, every=1 if times.period else None)
    else:
        series, step, reaches = _reach(series, span or (1.0 if is_tally else None))
        before = np.append(series.time[0] - step, series.time[:-1])
        series = replace(series, begins=np.where(reaches, before, series.time - step))
        if times.ranges and not (is_tally or options.covers):
            series = _with_ranges(series, times.ranges)
        series = _filled(series, step, fill) if series.dated or fill == 0 else series
    if options.zeros and series.kind == "new":
        series = replace(series, values=np.nan_to_num(series.values))
    is_period = times.period is None and not is_tally and series.kind != "level"
    return _dated_by(series, times, options.dated_by, is_monthly) if is_period else series


def _with_ranges(series: Series, ranges: Mapping[float, float]) -> Series:
    """A row such as "14-15 March" among single days covers its own days."""
    begins = series.time - [ranges.get(time, math.nan) for time in series.time.tolist()]
    fits = begins >= np.append(-np.inf, series.time[:-1])
    return replace(series, begins=np.where(fits, begins, series.begins))


def _skipped_weeks(series: Series) -> Series:
    steps = np.diff(series.time)
    if series.kind != "new" or len(steps) < 2 or steps.min() == 7 or np.ptp(steps) > 7:
        return series
    return series.cautioning(
        f"has a row every {figure(steps.min() / 7)} weeks, and the others are taken as missing; "
        "if each value covers them too, give --covers previous"
    )


def _far_dates(series: Series) -> Series:
    """Flag a few dates that lie years away from all the others, as mistyped years do."""
    steps = np.diff(series.time)
    at = int(np.argmax(steps)) if len(steps) > 4 and series.dated else -1
    if at < 0 or steps[at] < max(300, steps.sum() - steps[at]):
        return series
    far = np.arange(len(series.time)) <= at
    far = far if far.mean() < 0.5 else ~far
    if far.sum() > max(2, 0.02 * len(far)):
        return series
    return series.cautioning(
        f"has dates far from all the others: {series.labels(far)}; "
        "if they are mistyped, leave them out with --from or --to"
    )


def _reach(series: Series, span: float | None) -> tuple[Series, float, Flags]:
    """The usual step, and which rows cover all the time since the row before."""
    steps = np.diff(series.time)
    if not len(steps):
        return series, 1.0 if span in (None, math.inf) else float(span or 1), np.ones(1, bool)
    least, usual = float(steps.min()), float(np.sort(steps)[(len(steps) - 1) // 2])
    slack = 0.0 if (steps % 1 == 0).all() else 0.05
    if span == math.inf:
        return series, usual, np.ones(len(series.time), bool)
    if span is not None:
        if least < span * (1 - slack):
            at = series.place(int(np.argmin(steps)) + 1)
            raise InputError(f"{at}: rows this close cannot each cover {figure(span)}")
        return series, span, np.append(True, steps <= span * (1 + slack))
    nearest = steps <= least * (1 + slack)
    step = float(np.mean(steps[nearest]))
    is_multiple = np.abs(steps / step - np.round(steps / step)) <= slack * steps / step + 1e-9
    if is_multiple.all() and (nearest.mean() >= 0.25 or (step == 1 and usual < 7)):
        weekly = _long_runs(steps == 7) & (series.dated and step == 1)
        if weekly.any() and series.kind == "new":
            series = series.cautioning(
                f"turns from daily to weekly rows at {series.label(int(np.argmax(weekly)) + 1)}; "
                "each weekly value is taken to cover its week (--covers 1 makes it one day)"
            )
        return series, step, np.append(True, nearest | weekly)
    # A few rows that come a day early or late do not make a missing week part of the next.
    is_steady = np.mean(np.abs(steps - usual) <= 0.15 * usual) >= 0.7
    if series.kind == "new" and not (np.abs(steps - usual) <= 0.15 * usual).all():
        series = series.cautioning(
            "has unevenly spaced rows; each value is taken to cover the time since the row before"
            + ", except after a gap" * bool(is_steady)
            + " (--covers says otherwise)"
        )
    return series, usual, np.append(True, (steps < 1.75 * usual) | (not is_steady))


def _long_runs(flags: Flags, least: int = 4) -> Flags:
    """The flags that belong to runs of at least `least`."""
    runs = np.cumsum(~flags)
    return np.asarray(flags & (np.bincount(runs, flags)[runs] >= least))


def _filled(series: Series, step: float, fill: float) -> Series:
    holes = np.floor((series.begins[1:] - series.time[:-1]) / step + 0.05)
    if holes.sum() > MAX_TIMES:
        raise InputError(f"{series.source}: the times span more than {MAX_TIMES:,} intervals")
    counts = np.maximum(holes, 0).astype(np.int64)
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    begins = np.repeat(series.time[:-1], counts) + step * within
    return _inserted(series, begins, begins + step, fill)


def _inserted(series: Series, begins: Floats, time: Floats, fill: float) -> Series:
    at = np.searchsorted(series.time, time)
    return replace(
        series,
        time=np.insert(series.time, at, time),
        begins=np.insert(series.begins, at, begins),
        values=np.insert(series.values, at, fill),
        lines=np.insert(series.lines, at, 0),
    )


def _months(series: Series, fill: float, every: int | None) -> Series:
    months = calendar.months_of(series.time)
    every = every or int(np.gcd.reduce(np.diff(months)))
    into = series.time - calendar.month_starts(months)

    def day_in(which: np.ndarray) -> Floats:
        last = calendar.month_starts(which + 1) - 1
        is_end = (series.time + 1 == calendar.month_starts(months + 1)).all()
        return last if is_end else np.minimum(calendar.month_starts(which) + into[0], last)

    absent = np.setdiff1d(np.arange(months[0], months[-1], every), months)
    series = replace(series, begins=day_in(months - every))
    return _inserted(series, day_in(absent - every), day_in(absent), fill)


def _dated_by(series: Series, times: Times, given: str | None, is_monthly: bool) -> Series:
    """Move each row to the last day of its period, where the file dates it by the first."""
    name = times.column.name
    if series.dated and series.step <= 1:
        return series
    firsts = is_monthly and (series.time == calendar.month_starts(calendar.months_of(series.time)))
    says_start = times.are_starts or bool(_STARTS.fullmatch("".join(words_of(name))))
    is_first = series.dated and (says_start or (np.all(firsts) and time_unit(name) == "month"))
    if given == "last" or not (given or is_first):
        mondays = series.dated and series.step == 7 and not calendar.weekday(series.time).any()
        if given is None and series.kind == "new" and np.all(firsts):
            return series.cautioning(
                "is dated by the 1st of each month, and each value is taken to end on that day; "
                "if it covers the month that begins then, give --dated-by first"
            )
        if mondays and given is None and series.kind == "new" and times.speaks_of_weeks:
            return series.cautioning(
                "is dated by Mondays, and each week is taken to end on that day; "
                "if it begins then, give --dated-by first"
            )
        hint = "each week is taken to end on its Monday; --dated-by first makes it begin then"
        return series.noting(hint) if mondays and given is None else series
    day = float(series.dated)
    spans = series.time - series.begins
    last = series.time[-1:] + spans[-1]
    if is_monthly:
        months = calendar.months_of(np.array([series.begins[-1], series.time[-1]]))
        later = calendar.month_starts(months[1:] + np.diff(months))
        last = later + series.time[-1] - calendar.month_starts(months[1:])
    ends = np.append(series.time[:-1] + spans[1:], last)
    moved = replace(series, begins=series.time - day, time=ends - day)
    return moved.noting("each row gives the first day of its period, and is dated by the last")
