"""The shapes that a reported SIR wave can take, and their mirror images.

Traced back to a vanishing seed, the share s of all reports follows
s' ∝ 1 - exp(-sY) - s(1 - exp(-Y)). So, apart from size, date and width, a wave has the single
parameter Y, its skew. An SIR wave has Y > 0. Y = 0 is the logistic curve, and Y < 0 a wave that
falls faster than it rose, which no SIR wave does: a fit is free to find that the theory fails.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.integrate import solve_ivp
from scipy.special import expit, exprel, logit

from kermack.methods.one_wave import remainder
from kermack.support.arrays import Floats

# The skew is handled as asinh(Y). This limit is an R0 of about 45.
MOST_SKEW = 4.5
# The table is even in asinh(Y) and in asinh(u / _CORE), where u is the time from the peak in
# widths. A width is the final total over the peak rate. The margins keep the spline's edges away.
_SKEWS = np.linspace(-5.2, 5.2, 160)
_CLOCK = np.linspace(-8.0, 8.0, 321)
_CORE, _REACH = 0.1, 7.3


def _logit_speed(z: Floats, skew: Floats) -> Floats:
    """The rate of z = logit(s), up to a factor. Past the middle it is taken from the mirror."""
    y, s = np.where(z > 0, -skew, skew), expit(-np.abs(z))
    speed = (remainder(y) - s * remainder(s * y)) / (1 - s)
    return np.asarray(speed * np.exp(np.where(z > 0, y, 0.0)))


@functools.cache
def _table() -> Floats:
    """The spline coefficients of logit(s), by skew and time."""
    skew = np.sinh(_SKEWS)
    share = -np.log(exprel(-skew)) / skew
    at_peak = logit(share)
    peak_rate = _logit_speed(at_peak, skew) * share * (1 - share)
    times = _CORE * np.sinh(_CLOCK[len(_CLOCK) // 2 :])
    after = solve_ivp(
        lambda _, z: _logit_speed(z, skew) / peak_rate,
        (0, times[-1]),
        at_peak,
        "DOP853",
        times,
        rtol=1e-9,
        atol=1e-9,
    ).y
    return np.asarray(ndimage.spline_filter(np.hstack([-after[::-1, :0:-1], after])))


def logit_share(widths: Any, skew: Any) -> Floats:
    """The logit of the share of reports made by some widths after the peak."""
    clock = np.clip(np.arcsinh(widths / _CORE), -_REACH, _REACH)
    rows = (skew - _SKEWS[0]) / (_SKEWS[1] - _SKEWS[0])
    columns = (clock - _CLOCK[0]) / (_CLOCK[1] - _CLOCK[0])
    places = np.broadcast_arrays(rows, columns)
    return np.asarray(ndimage.map_coordinates(_table(), places, prefilter=False, mode="mirror"))


def share_between(earlier: Floats, later: Floats) -> Floats:
    """The difference of two shares given as logits, exact in both tails."""
    return np.asarray(expit(later) * expit(-earlier) * -np.expm1(np.minimum(earlier - later, 0)))
