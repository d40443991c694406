"""What can be done to a series once it is read: a window, falling totals, weeks, conversion."""

from __future__ import annotations

import bisect
import datetime
import math
from dataclasses import replace

import numpy as np

from kermack.data import calendar
from kermack.data.column import Column
from kermack.data.numerals import Style
from kermack.data.options import Bound, ReadOptions
from kermack.data.series import Series, time_label
from kermack.data.times import read_times
from kermack.data.workbook import cell_text
from kermack.support.arrays import Flags, Floats
from kermack.support.errors import InputError, collected
from kermack.support.text import counted, figure

_RULES = {
    "drop": "values that disagree are taken as missing",
    "lower": "earlier totals are lowered to the later one",
    "hold": "the total is held until it passes its earlier level",
    "keep": "the values are kept as they are",
}


def shaped(series: Series, options: ReadOptions, *, raw: bool = False) -> Series:
    """The series after the options that change it. Nothing after the window has any effect."""
    first, last = _bounds(series, options)
    series = replace(series, falls=options.falls or series.falls)
    inside = (series.time >= first) & (series.time <= last)
    if np.isnan(series.values[inside]).all():
        whole = f"; it runs from {series.label(0)} to {series.label(-1)}"
        within = " between --from and --to" + whole if not inside.all() else ""
        raise InputError(f'{series.source}: "{series.name}" has no values{within}')
    if series.kind == "total" and options.convert == "new":
        # The first rise in the window is measured from the total before it.
        earlier = np.flatnonzero((series.time < first) & ~np.isnan(series.values))
        inside[earlier[-1] if len(earlier) else 0 : int(np.argmax(inside))] = True
    series = series.rows(inside)
    series = series if raw else repaired(series)
    if options.convert:
        series = as_new(series) if options.convert == "new" else as_total(series)
    series = series.rows(series.time >= first)
    return by_week(series, options.weeks or "iso") if options.weekly else series


def _bounds(series: Series, options: ReadOptions) -> tuple[float, float]:
    first, last = -math.inf, math.inf
    if options.from_date is not None:
        first = time_of(series, options.from_date, "--from", options, is_start=True)
    if options.to_date is not None:
        last = time_of(series, options.to_date, "--to", options)
    if first > last:
        shown = [time_label(time, series.dated) for time in (first, last)]
        raise InputError(f"--from {shown[0]} comes after --to {shown[1]}")
    return first, last


def time_of(
    series: Series, given: Bound, flag: str, options: ReadOptions, *, is_start: bool = False
) -> float:
    """An option's date or number as a time of the series.

    A week or a month stands for its last day, or for its first if it `is_start`.
    """
    text = given.isoformat()[:10] if isinstance(given, datetime.date) else cell_text(given)
    order = options.dates if (options.dates or "").endswith("first") else None
    plain = ReadOptions(dates=order if series.dated else "numbers", weeks=options.weeks)
    name = "month" if len(text) == 7 and text[4] == "-" and text[5:] <= "12" else ""
    try:
        with collected():
            times = read_times(Column.of(name, flag, [text], np.zeros(1, int), Style()), plain)
    except InputError as error:
        if "--dates" in str(error) and series.dated:
            raise InputError(
                f'{flag} must be a date such as 2020-03-17: "{text}" is ambiguous'
            ) from None
        times = None
    if times is None or times.dated != series.dated or np.isnan(times.values[0]):
        needed = "a date such as 2020-03-17" if series.dated else "a number, as the times are"
        raise InputError(f'{flag} must be {needed}, not "{text}"')
    if is_start and times.period == "month":
        return float(calendar.month_starts(calendar.months_of(times.values))[0])
    return float(times.values[0]) - 6 * (is_start and times.period == "week")


def falling(series: Series) -> Flags:
    """The rows at which a running total falls, or a new count is negative."""
    known, flags = np.flatnonzero(~np.isnan(series.values)), np.zeros(len(series.time), bool)
    values = series.values[known]
    flags[known] = np.diff(values, prepend=values[:1]) < 0 if series.kind == "total" else values < 0
    return flags & (series.kind != "level")


def repaired(series: Series, rule: str | None = None) -> Series:
    """The series with no falling total and no negative count, and with a caution that says so.

    The rule is the one given, or else the user's. By default totals are dropped and new counts
    are kept. Every rule but "hold" looks at later values, so cut the series first.
    """
    falls, is_total = falling(series), series.kind == "total"
    if not falls.any():
        return series
    rule = rule or series.falls or ("drop" if is_total else "keep")
    where = f"{'falls' if is_total else 'is negative'} at {series.labels(falls)}"
    if rule == "refuse":
        raise InputError(f'{series.source}: "{series.name}" {where}; choose another --falls rule')
    known, values = ~np.isnan(series.values), series.values.copy()
    totals = values[known] if is_total else np.cumsum(values[known])
    if rule == "drop":
        values[np.flatnonzero(known)[~_longest_rise(totals)] if is_total else falls] = math.nan
    elif rule != "keep":
        lowered = np.minimum.accumulate(totals[::-1])[::-1]
        totals = np.maximum(lowered if rule == "lower" else np.maximum.accumulate(totals), 0.0)
        values[known] = totals if is_total else np.diff(totals, prepend=0.0)
    changed = int((known & ~np.isclose(values, series.values, rtol=1e-12)).sum())
    action = _RULES[rule] + f", which changes {counted(changed, 'value')}" * bool(changed)
    others = ", ".join(name for name in _RULES if name != rule)
    return replace(series, values=values).cautioning(
        f'{where}; by the rule "{rule}", {action} (--falls also takes {others} or refuse)'
    )


def _longest_rise(totals: Floats) -> Flags:
    """The most totals that never fall. Of two that disagree, the later is trusted."""
    ends: list[float] = []
    lengths = []
    for total in totals.tolist():
        length = bisect.bisect_right(ends, total)
        ends[length : length + 1] = [total]
        lengths.append(length)
    kept, needed = np.zeros(len(totals), bool), len(ends) - 1
    for index in reversed(range(len(totals))):
        if lengths[index] == needed:
            kept[index], needed = True, needed - 1
    return kept


def as_new(series: Series) -> Series:
    """Totals as new counts. A rise after missing totals covers their intervals too."""
    _refuse_prevalence(series)
    if series.kind == "new":
        return series
    known, rises = np.flatnonzero(~np.isnan(series.values)), series.new_counts()
    values, begins = series.values.copy(), series.begins.copy()
    values[known], begins[known[1:]] = rises.values, rises.begins[1:]
    note = "running totals are turned into new counts"
    if rises.values[0] > 2 * np.max(rises.values[1:4], initial=0.0) + 5:
        values[known[0]] = math.nan
        note += f"; the first total, {figure(rises.values[0])}, built up earlier and gives none"
    return replace(series, values=values, begins=begins, kind="new").noting(note)


def as_total(series: Series) -> Series:
    """New counts as running totals, from zero."""
    _refuse_prevalence(series)
    if series.kind == "total":
        return series
    absent = np.isnan(series.values)
    totals = replace(series, values=np.where(absent, math.nan, np.nancumsum(series.values)))
    known = series.present()
    gaps = known.begins[1:] > known.time[:-1]
    if gaps.any():
        after = known.labels(np.append(False, gaps))
        totals = totals.cautioning(f"has gaps before {after}; the totals lack what came in them")
    return replace(totals, kind="total").noting("new counts are turned into running totals")


def _refuse_prevalence(series: Series) -> None:
    if series.kind == "level":
        raise InputError(f'"{series.name}" is prevalence, which --convert cannot turn into counts')


def by_week(series: Series, system: str) -> Series:
    """Totals of whole weeks; or, of running totals and prevalence, the value on the last day."""
    if not series.dated or series.step > 7:
        have = "plain numbers for time" if not series.dated else "intervals longer than a week"
        raise InputError(f'{series.source}: --weekly needs days, but "{series.name}" has {have}')
    ends = calendar.ends_of_weeks(series.time, system)
    if series.step == 7:
        return series
    time = np.arange(ends[0], ends[-1] + 1, 7)
    week = ((ends - ends[0]) // 7).astype(np.int64)
    is_count = series.kind == "new"
    used = ~np.isnan(series.values) & (
        series.begins >= ends - 7 if is_count else series.time == ends
    )
    sums = np.bincount(week, np.where(used, series.values, 0.0))
    whole = np.bincount(week, used * (series.time - series.begins if is_count else 7)) >= 7
    if not whole.any():
        raise InputError(
            f'{series.source}: "{series.name}" has no whole week, so --weekly gives nothing; '
            "if the absent days had no cases, add --zeros"
        )
    weekly = replace(
        series,
        time=time,
        begins=time - 7,
        values=np.where(whole, sums, math.nan),
        lines=np.zeros(len(time), np.int64),
    )
    inside = (time - 7 >= series.begins[0]) & (time <= series.time[-1]) | whole
    what = "totals" if is_count else "the last day's values"
    weekly = weekly.noting(f"{what} of {calendar.WEEK_NAMES[system]}")
    if not inside.all():
        weekly = weekly.noting(f"left out as part weeks: those ending {weekly.labels(~inside)}")
    if (inside & ~whole).any():
        weekly = weekly.cautioning(
            f"lacks days of the weeks ending {weekly.labels(inside & ~whole)}, so they are missing"
        )
    return weekly.rows(inside)
