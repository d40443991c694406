"""Days, numbered weeks and months as day numbers. What does not exist is NaN."""

from __future__ import annotations

import datetime
import math

import numpy as np

from kermack.data.series import day_number
from kermack.support.arrays import Floats, Integers

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WEEK_NAMES = {"iso": "ISO weeks (Monday to Sunday)", "mmwr": "MMWR weeks (Sunday to Saturday)"}


def full_year(year: int) -> int:
    """A year of two digits as the latest such year that is at most ten years ahead."""
    latest = datetime.date.today().year + 10
    return year if year > 99 else latest - (latest - year) % 100


def day_of(year: int, month: int, day: int) -> float:
    try:
        is_real = 1000 <= full_year(year) < 3000
        return day_number(datetime.date(full_year(year), month, day)) if is_real else math.nan
    except (ValueError, OverflowError):
        return math.nan


def month_end(year: int, month: int) -> float:
    is_real = 1 <= month <= 12
    return day_of(full_year(year) + month // 12, month % 12 + 1, 1) - 1 if is_real else math.nan


def week_end(year: int, week: int, system: str) -> float:
    """The last day of a numbered week, in the system "iso" or "mmwr"."""
    from epiweeks import Week

    try:
        return day_number(Week(year, week, "iso" if system == "iso" else "cdc").enddate())
    except (ValueError, OverflowError):
        return math.nan


def weekday(days: Floats) -> Integers:
    """0 for Monday, up to 6 for Sunday."""
    return (days.astype(np.int64) + 3) % 7


def ends_of_weeks(days: Floats, system: str) -> Floats:
    """The last day of the week of each day."""
    return days + ((6 if system == "iso" else 5) - weekday(days)) % 7


def months_of(days: Floats) -> Integers:
    """The month of each day, counted from January 1970."""
    return days.astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def month_starts(months: Integers) -> Floats:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.float64)


def monthly(days: Floats) -> bool:
    """Whether distinct days all fall on the same day of their months, or all on the last."""
    into = days - month_starts(months_of(days))
    is_last = days + 1 == month_starts(months_of(days) + 1)
    return len(days) > 1 and bool(is_last.all() or (into == into[0]).all())
