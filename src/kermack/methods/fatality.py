"""Fatality ratios, with exact binomial intervals (Clopper and Pearson 1934)."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv

from kermack.data.series import Series
from kermack.methods.intervals import TAIL, Quantity
from kermack.methods.timeline import Clock, running_totals
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn
from kermack.support.text import figure


class Course(NamedTuple):
    """Each ratio through time, with the two ends of its interval, as (3, time)."""

    clock: Clock
    time: Floats
    ratios: dict[str, Floats]


def through_time(columns: Mapping[str, Series], clock: Clock) -> tuple[dict[str, float], Course]:
    """The last totals of some columns, and the ratios at each time for which all are known."""
    totals = {name: running_totals(series) for name, series in columns.items()}
    time = functools.reduce(np.intersect1d, [each.time for each in totals.values()])
    if not len(time):
        raise InputError("the columns have no time at which all of them have a value")
    counts = {name: each.values[np.isin(each.time, time)] for name, each in totals.items()}
    if time[-1] < totals["deaths"].time[-1]:
        warn(f"some columns stop early, so the ratios are those of {clock.moment(time[-1])}")
    found = {name: share(counts["deaths"], each) for name, each in denominators(counts).items()}
    return {name: float(each[-1]) for name, each in counts.items()}, Course(clock, time, found)


def denominators(counts: Mapping[str, Any]) -> dict[str, Any]:
    """For each ratio that the counts allow, the people among whom the deaths are counted."""
    found = {
        "CFR": counts.get("confirmed"),
        "resolved": counts["deaths"] + counts["recovered"] if "recovered" in counts else None,
        "IFR": counts.get("infections"),
    }
    return {name: people for name, people in found.items() if people is not None}


def share(deaths: Any, people: Any) -> Floats:
    """The ratio and the two ends of its interval. They are NaN where there is no such ratio."""
    with np.errstate(all="ignore"):
        lower = np.where(deaths > 0, betaincinv(deaths, people - deaths + 1, TAIL), 0.0)
        upper = np.where(deaths < people, betaincinv(deaths + 1, people - deaths, 1 - TAIL), 1.0)
        is_valid = (people > 0) & (deaths >= 0) & (deaths <= people)
        return np.where(is_valid, [np.divide(deaths, people), lower, upper], np.nan)


def ratios(counts: Mapping[str, float], doubt: tuple[float, float] | None) -> dict[str, Quantity]:
    """`doubt` is the 95% interval of the number of infections, if it has one."""
    _check(counts)
    found = {
        name: Quantity(*map(float, share(counts["deaths"], people)))
        for name, people in denominators(counts).items()
    }
    if doubt is not None:
        found["IFR"] = _widened(found["IFR"], counts["deaths"], counts["infections"], *doubt)
    return found


def _widened(
    ratio: Quantity, deaths: float, infections: float, few: float, many: float
) -> Quantity:
    """Both errors, added in quadrature on the scale of logarithms."""
    if not deaths:
        return Quantity(0.0, 0.0, float(share(0.0, few)[2]))
    down, up = (
        math.hypot(math.log((end or 0.0) / ratio.estimate), math.log(other / infections))
        for end, other in ((ratio.lower, many), (ratio.upper, few))
    )
    estimate = ratio.estimate
    return Quantity(estimate, estimate * math.exp(-down), min(estimate * math.exp(up), 1.0))


def _check(counts: Mapping[str, float]) -> None:
    deaths, confirmed = counts["deaths"], counts.get("confirmed")
    if not denominators(counts):
        raise InputError("beside the deaths, give --confirmed, --recovered or --infections")
    if min(counts.values()) < 0:
        raise InputError("a total is below zero")
    if any(people <= 0 for people in denominators(counts).values()):
        raise InputError("a ratio needs at least one case, but a count of them is zero")
    for name in ("confirmed", "infections"):
        if deaths > counts.get(name, math.inf):
            raise InputError(
                f"there are more deaths ({figure(deaths)}) than {name} ({figure(counts[name])})"
            )
    if confirmed is not None and deaths + counts.get("recovered", 0.0) > confirmed:
        warn("the dead and the recovered outnumber the confirmed, so they are not the same cases")
    if confirmed is not None and counts.get("infections", math.inf) < confirmed:
        warn("there are fewer infections than confirmed cases; are the two swapped?")
