"""Whether `01/02/20` puts the day, the month or the year first."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from kermack.data import calendar
from kermack.data.column import Column
from kermack.data.dates import Written
from kermack.data.series import time_label
from kermack.data.words import time_unit
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn

_ORDERS = ("day-first", "month-first", "year-first")


def day_in_order(parts: Written, order: str) -> float:
    """The day that three numbers stand for. They are held as if the day came first."""
    _, year, month, day = parts
    if order == "year-first":
        return calendar.day_of(day, month, year)
    return calendar.day_of(year, *((month, day) if order == "day-first" else (day, month)))


def find_order(column: Column, dates: Mapping[str, Written], elsewhere: Iterable[Written]) -> str:
    """The only order in which the dates exist, or else the one that spaces them evenly.

    `elsewhere` are dates in other columns, or in rows that were not kept.
    """
    days = {o: np.array([day_in_order(parts, o) for parts in dates.values()]) for o in _ORDERS}
    faults = {order: int(np.isnan(days[order]).sum()) for order in _ORDERS}
    even = {order: evenness(days[order]) for order in _ORDERS}
    usual = min(faults["day-first"], faults["month-first"])
    # Two-digit years that come first are rare, and need good evidence.
    is_clear = even["year-first"] > 0.5 > max(even[o] for o in _ORDERS[:2] if faults[o] == usual)
    if not faults["year-first"] and (is_clear or 2 * usual > len(dates)):
        return "year-first"
    if faults["day-first"] != faults["month-first"]:
        return min(_ORDERS[:2], key=faults.__getitem__)
    if np.array_equal(days["day-first"], days["month-first"], equal_nan=True):
        return "day-first"
    others = list(elsewhere)
    possible = [o for o in _ORDERS[:2] if not any(np.isnan(day_in_order(p, o)) for p in others)]
    if len(possible) == 1:
        return possible[0]
    by_month = [order for order in _ORDERS[:2] if _are_months(days[order])]
    if by_month and time_unit(column.name) == "month":
        return by_month[0]
    worse, better = sorted(_ORDERS[:2], key=even.__getitem__)
    is_perfect = even[better] == 1 > even[worse]
    if is_perfect or even[better] >= max(0.75, even[worse] + 0.25):
        if worse in by_month:
            warn(
                f"{column.source}: the dates in {column.title} are read {better}, as days in a "
                f"row; if they are months, give --dates {worse}"
            )
        return better
    first, second = days["day-first"], days["month-first"]
    at = int(np.argmax(np.nan_to_num(first - second) != 0))
    if np.isnan(first[at] + second[at]):
        raise InputError(f"{column.source}: some dates put the day first, and some the month")
    raise InputError(
        f"{column.place(list(dates)[at])} could be {time_label(first[at], True)} or "
        f"{time_label(second[at], True)}, and the other dates do not settle it; "
        "give --dates day-first or --dates month-first"
    )


def evenness(days: Floats) -> float:
    """The share of the steps that have the usual length. Months count a little less than days."""
    days = np.unique(days[~np.isnan(days)])
    if len(days) < 3:
        return 0.0
    if calendar.monthly(days):
        return 0.99 * float(np.mean(np.diff(calendar.months_of(days)) == 1))
    steps, counts = np.unique(np.diff(days), return_counts=True)
    usual = (steps <= 31) & (counts > 1)
    return float(np.max(counts[usual], initial=0) / counts.sum())


def _are_months(days: Floats) -> bool:
    """The first days of twelve months look just like the first twelve days of January."""
    days = days[~np.isnan(days)]
    return bool((days == calendar.month_starts(calendar.months_of(days))).all())
