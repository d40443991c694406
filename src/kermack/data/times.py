"""A column of dates, weeks, months or numbers as times."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from kermack.data import calendar
from kermack.data.column import Column
from kermack.data.compact import compact_dates
from kermack.data.dates import Written, is_start, month_named, range_start, written
from kermack.data.day_order import day_in_order, evenness, find_order
from kermack.data.header import NUMBERED
from kermack.data.numerals import is_number
from kermack.data.options import ReadOptions
from kermack.data.series import date_of
from kermack.data.words import folded, time_unit, words_of
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn

_PERIODS = {"week": 53, "month": 12}
_MMWR_WORDS = {"mmwr", "mmwrweek", "cdc"}
_ISO_WORDS = {"iso", "isoweek", "semaine", "sem", "woche", "meldewoche", "kalenderwoche", "kw"}


@dataclass(frozen=True)
class Times:
    """The time of each row, or NaN where its cell is none.

    `period` is "week" or "month" where the cells name whole periods, each dated by its last day.
    """

    column: Column
    values: Floats
    dated: bool
    period: str | None
    about: str
    # What the cells themselves say of the days that they cover: how many, and that they begin.
    span: float | None = None
    are_starts: bool = False
    # The length of each range of days, by its last day.
    ranges: Mapping[float, float] = field(default_factory=dict)
    # Whether the name of some column says that the rows are weeks.
    speaks_of_weeks: bool = False

    @property
    def origin(self) -> str:
        """Where the times stand, and how they are written."""
        return f"{self.column.title}: {self.about}"


def read_times(column: Column, options: ReadOptions, elsewhere: Iterable[str] = ()) -> Times:
    """`elsewhere` are other cells of the file, which may show how it writes dates."""
    texts = [text for text in column.texts if not column.is_missing(text)]
    dates = {text: parts for text in texts if (parts := written(text))}
    numbers = [text for text in texts if text not in dates and is_number(text)]
    unit = time_unit(column.name)
    dates |= compact_dates(numbers, unit or "day", options.dates)
    if not dates and unit in ("day", None) and options.dates != "numbers":
        dates = _days_and_months(texts, unit == "day" or options.year is not None)
    if not dates or 2 * len(dates) < len(numbers) or options.dates == "numbers":
        dates = _bare_periods(column, texts, options)
        if not dates:
            return _numbers(column, options)
    dates = _with_years(column, dates, options)
    dates = _weeks_or_months(column, dates, options)
    others = (parts for parts in map(written, elsewhere) if parts and parts.form == "digits")
    return _dated(column, dates, options, others)


def _days_and_months(texts: list[str], are_expected: bool) -> dict[str, Written]:
    """`30.03` and `30-03`, which are dates only where dates are expected and they can be."""
    found = {text: re.fullmatch(r"([0-3]?\d)[-.](0[1-9]|1[0-2])", text) for text in texts}
    dates = {t: Written("yearless digits", -1, int(f[2]), int(f[1])) for t, f in found.items() if f}
    are_days = all(0 < parts.day < 32 for parts in dates.values())
    return dates if are_expected and are_days and len(dates) > max(0.8 * len(texts), 1) else {}


def _numbers(column: Column, options: ReadOptions) -> Times:
    plain = np.flatnonzero(column.each(map(is_number, column.texts)))
    counted = [NUMBERED.fullmatch(folded(text)) for text in column.texts]
    values = np.array([float(found[1]) if found else math.nan for found in counted])[column.codes]
    values[plain] = column.rows(plain).numbers()
    values[(np.abs(values) > 1e14) | ((np.abs(values) < 1e-30) & (values != 0))] = math.nan
    if np.isnan(values).all():
        raise InputError(
            f"{column.place(max(column.texts[:2], key=bool))} is not a date, a week or a number; "
            "write dates as 2020-03-17, or name the time column with --time"
        )
    known = values[~np.isnan(values)]
    unit = _unit_of(column)
    if options.dates is None and known.min() >= 36_526 and known.max() < 55_000:
        warn(
            f"{column.source}: {column.title} is read as plain numbers; "
            "if these are Excel's numbers for dates, give --dates excel"
        )
    is_bounded = unit in _PERIODS and known.max() <= _PERIODS[unit] and options.dates is None
    if is_bounded and _wraps(known, _PERIODS[str(unit)]):
        raise InputError(
            f"{column.source}: the {unit}s in {column.title} start again in a new year; "
            "give the year of the earliest with --year"
        )
    return Times(column, values, False, None, "plain numbers")


def _unit_of(column: Column) -> str | None:
    """What the column's name, or else a prefix such as that of `S12`, speaks of."""
    lettered = [folded(text)[0] for text in column.texts[:3] if NUMBERED.fullmatch(folded(text))]
    return time_unit(column.name) or ("week" if {"s", "w"} & set(lettered) else None)


def _wraps(numbers: Floats, last: int) -> bool:
    """Whether numbers of weeks or months run to the end of a year and go on from its start."""
    seen = np.array(list(dict.fromkeys(numbers.tolist())))
    steps = np.diff(seen)
    jumps = np.abs(steps) >= last - 1 - last // 10
    rest = np.sign(steps[~jumps])
    return bool(jumps.sum() == 1 and (rest == -np.sign(steps[jumps])).all())


def _bare_periods(column: Column, texts: list[str], options: ReadOptions) -> dict[str, Written]:
    """Names of months, and with the option `year` numbers of weeks or months, that have no year."""
    named = {text: month_named(folded(text).rstrip(".")) for text in texts}
    if 2 * sum(map(bool, named.values())) > len(texts):
        return {text: Written("month", -1, month, -1) for text, month in named.items() if month}
    unit = (options.dates or "").removesuffix("s") or _unit_of(column)
    if options.year is None or unit not in _PERIODS:
        return {}
    found = {text: NUMBERED.fullmatch(folded("t" * text.isdecimal() + text)) for text in texts}
    return {
        text: Written("week" if unit == "week" else "month", -1, int(number[1]), -1)
        for text, number in found.items()
        if number
    }


def _with_years(
    column: Column, dates: dict[str, Written], options: ReadOptions
) -> dict[str, Written]:
    """Give years to dates that have none, moving on a year where the calendar starts again."""
    short = [parts for parts in dates.values() if parts.form == "month" and 0 <= parts.year < 100]
    if len({parts.year for parts in short}) > max(len({parts.month for parts in short}), 1) * 2:
        # "Mar-15" and "Mar-16" are days in a row, not one month of many years.
        dates = {text: Written("yearless", -1, p.month, p.year) for text, p in dates.items()}
    bare = {text: parts for text, parts in dates.items() if parts.year < 0}
    if not bare:
        return dates
    if 2 * len(bare) < len(dates):
        return {text: parts for text, parts in dates.items() if text not in bare}
    if options.year is None:
        raise InputError(
            f"{column.place(next(iter(bare)))} has no year; give that of the earliest with --year"
        )
    digits = {t: p._replace(year=2020) for t, p in bare.items() if p.form == "yearless digits"}
    if digits and _order(column, digits, options, []) == "month-first":
        bare |= {text: p._replace(month=p.day, day=p.month) for text, p in digits.items()}
    places = [
        p.month / 53 if p.form == "week" else (p.month + p.day / 32) / 12 for p in bare.values()
    ]
    is_backward = 2 * sum((b - a) % 1 > 0.5 for a, b in itertools.pairwise(places)) >= len(places)
    year, last = int(options.year), 0
    for text, parts in list(bare.items())[:: -1 if is_backward else 1]:
        year += last - parts.month >= (26 if parts.form == "week" else 6)
        last = parts.month
        dates[text] = parts._replace(year=year, form="day" if parts.day >= 0 else parts.form)
    return dates


def _weeks_or_months(
    column: Column, dates: dict[str, Written], options: ReadOptions
) -> dict[str, Written]:
    """Settle whether `2020-12` and `202012` are weeks or months."""
    open_ = {text: parts for text, parts in dates.items() if parts.form == "period"}
    if not open_:
        return dates
    first, said = next(iter(open_)), (options.dates or "").removesuffix("s")
    unit = said if said in _PERIODS else time_unit(column.name)
    if unit is None and "sem" in words_of(column.name):
        unit = "week"
    if unit not in _PERIODS:
        if len(open_) > 1 and all(p.month == (p.year + 1) % 100 for p in open_.values()):
            raise InputError(
                f"{column.place(first)} spans two years; write one of them, or a date. "
                "If these are weeks or months, give --dates weeks or --dates months"
            )
        if options.weeks or any(parts.month > 12 for parts in open_.values()):
            unit = "week"
        elif is_number(first) and len({parts.year for parts in open_.values()}) == 1:
            raise InputError(
                f"{column.place(first)} could be a week or a month; "
                "give --dates weeks or --dates months"
            )
    settled = {t: p._replace(form="week" if unit == "week" else "month") for t, p in open_.items()}
    return dates | settled


def _order(
    column: Column, digits: Mapping[str, Written], options: ReadOptions, others: Iterable[Written]
) -> str:
    is_given = options.dates is not None and options.dates.endswith("first")
    return str(options.dates) if is_given else find_order(column, digits, others)


def _dated(
    column: Column, dates: dict[str, Written], options: ReadOptions, others: Iterable[Written]
) -> Times:
    digits = {text: parts for text, parts in dates.items() if parts.form == "digits"}
    order = _order(column, digits, options, others) if digits else ""
    periods = {t: None if p.day >= 0 else p.form for t, p in dates.items()}
    kinds = list(periods.values())
    period = max(set(kinds), key=lambda kind: (kinds.count(kind), kind is None))
    system = _week_system(column, dates, options) if period == "week" else "iso"
    days = {t: _day(parts, order, system) for t, parts in dates.items() if periods[t] == period}
    if period is None:
        days = _unswapped(column, dates, days)
    values = np.array([days.get(text, math.nan) for text in column.texts])[column.codes]
    about = calendar.WEEK_NAMES[system] if period == "week" else f"{order} dates".strip()
    about = "months" if period == "month" else about
    about += ", each dated by its last day" * bool(period)
    about += " with two-digit years" * any(parts.year < 100 for parts in digits.values())
    first = next(iter(days))
    if all(re.search(r"T2[23]:00:00(\.0+)?Z$", text) for text in days):
        warn(
            f"{column.place(first)} is read as the day that it names; if it is midnight in local "
            "time, as such exports often are, each date is one day early"
        )
    starts = {days[text]: start for text in days if (start := range_start(text))}
    spans = {end: end - _day(p, order or "day-first", system) + 1 for end, p in starts.items()}
    spans = {end: span for end, span in spans.items() if span > 0}
    is_usual = len(set(spans.values())) == 1 and len(spans) >= 0.75 * len(days)
    span = max(spans.values()) if is_usual else None
    return Times(column, values, True, period, about, span, is_start(first), spans)


def _day(parts: Written, order: str, system: str) -> float:
    if parts.form == "digits":
        return day_in_order(parts, order)
    if parts.form == "week":
        end = calendar.week_end(parts.year, parts.month, system)
        return end if parts.day < 0 else end - 7 + parts.day
    if parts.form == "month":
        return calendar.month_end(parts.year, parts.month)
    return calendar.day_of(parts.year, parts.month, parts.day)


def _week_system(column: Column, dates: Mapping[str, Written], options: ReadOptions) -> str:
    """The system asked for, or the one that the column's name or a week 53 shows, or else ISO."""
    last = {text: parts.year for text, parts in dates.items() if parts.month == 53}

    def absent(system: str) -> list[str]:
        return [t for t, year in last.items() if math.isnan(calendar.week_end(year, 53, system))]

    words = set(words_of(column.name))
    named = "mmwr" if words & _MMWR_WORDS else "iso" if words & _ISO_WORDS else None
    system = options.weeks or named or ("mmwr" if absent("iso") and not absent("mmwr") else "iso")
    other = "mmwr" if system == "iso" else "iso"
    for text in absent(system):
        advice = "check the year" if absent(other) else f"give --weeks {other}"
        raise InputError(
            f"{column.place(text)}: that year has no {system.upper()} week 53; {advice}"
        )
    is_marked = any(mark in text for text in list(dates)[:3] for mark in ("W", "w", "S", "s"))
    if not (options.weeks or named or (is_marked and system == "iso")):
        warn(
            f"{column.source}: the weeks are read as {calendar.WEEK_NAMES[system]}; give "
            f"--weeks {system} to confirm it, or --weeks {other} for {calendar.WEEK_NAMES[other]}"
        )
    return system


def _unswapped(
    column: Column, dates: Mapping[str, Written], days: dict[str, float]
) -> dict[str, float]:
    """Undo a program that took `03/04` the wrong way round, which it could not do with `13/04`.

    A spreadsheet leaves the second kind as text. Where all look alike, their order shows it.
    """
    real = {text: date_of(day) for text, day in days.items() if not math.isnan(day)}
    early = {text: date for text, date in real.items() if date.day <= 12}
    typed = {text for text in real if dates[text].form == "day"}
    is_marked = bool(typed) and typed <= early.keys() and len(typed) < len(real)
    if not is_marked and not 1 < len(early) < len(real):
        return days
    swapped = days | {
        text: calendar.day_of(early[text].year, early[text].day, early[text].month)
        for text in (typed if is_marked else early)
    }
    before, after = (np.array([each[text] for text in real]) for each in (days, swapped))
    is_evener = is_marked and evenness(after) > max(evenness(before), 0.8)
    is_sorted = _in_order(after) and not _in_order(before) and np.ptp(after) <= np.ptp(before)
    if not is_evener and not (is_sorted and evenness(after) > 0.6):
        return days
    text = next(text for text in real if swapped[text] != days[text])
    warn(
        f"{column.place(text)} is read as {date_of(swapped[text])}: a program has swapped the day "
        "and month of the dates up to the 12th, and they are swapped back"
    )
    return swapped


def _in_order(days: Floats) -> bool:
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())
