"""A fit on the calendar of its data: its clock, and its effective R day by day."""

from __future__ import annotations

import datetime

import numpy as np

from kermack.analysis.reproduction import Reproduction
from kermack.analysis.spread import effective_r
from kermack.data.daily import Clock
from kermack.data.series import day_number
from kermack.engine.integrate import Settings, integrate
from kermack.inference.result import FitResult
from kermack.model.definition import DAYS_PER_UNIT
from kermack.support.arrays import Floats
from kermack.support.errors import InputError


def clock_of(fit: FitResult) -> tuple[Clock, float, float]:
    """The clock of a fit's data, and the day numbers of its t = 0 and of its last datum."""
    unit = DAYS_PER_UNIT[fit.model.time_unit]
    length = unit * max(float(each.time[-1]) for each in fit.observations)
    if isinstance(fit.start, datetime.date):
        clock, zero = Clock(), day_number(fit.start)
    else:
        clock, zero = Clock(fit.model.time_unit), (fit.start or 0.0) * unit
    return clock, zero, round(zero + length, 6)


def windowed_r(fit: FitResult, clock: Clock, ends: Floats, window: int) -> Floats:
    """The fitted model's mean effective R in each window; NaN outside the fit's own data."""
    own, zero, last = clock_of(fit)
    if own != clock:
        kinds = [f"{each.unit} numbers" if each.unit else "dates" for each in (own, clock)]
        raise InputError(f"the fit's data have {kinds[0]} for time, but these have {kinds[1]}")
    reproduction = Reproduction(fit.model)
    if not reproduction:
        raise InputError(f"the fitted model {fit.model.name} has no infection, and so no R")
    inside = (ends - window >= zero - 1e-6) & (ends <= last + 1e-6)
    if not inside.any():
        raise InputError(
            f"the fit runs from {own.label(zero)} to {own.label(last)}, "
            "which holds no whole window of these data"
        )
    middles = np.arange(ends[inside][0] - window, ends[inside][-1]) + 0.5
    times = (middles - zero) / DAYS_PER_UNIT[fit.model.time_unit]
    solution = integrate(fit.model, times, fit.values, 1, Settings())
    means = np.convolve(effective_r(reproduction, solution.values)[:, 0], np.ones(window), "valid")
    found = np.full(len(ends), np.nan)
    found[inside] = means[(ends[inside] - ends[inside][0]).astype(int)] / window
    return found
