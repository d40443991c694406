"""Taking the marks of reporting out of counts: a pattern by weekday, backlogs and missed days."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import fdtrc

from kermack.data.series import Series
from kermack.methods.timeline import rates
from kermack.support.arrays import Flags, Floats
from kermack.support.errors import InputError, warn
from kermack.support.text import counted

_FEWEST_FOR_OUTLIERS = 12
# A weekday that carries under this share of a usual day's reports is left out, not scaled up.
_LEAST_FACTOR = 0.25


def cleaned(counts: Series) -> Series:
    """The counts without their weekday pattern and lone outliers. A warning tells of each."""
    factors = _weekday_factors(counts)
    if factors is not None:
        warn(f'"{counts.name}" has a pattern by weekday, which was evened out')
        even = counts.values / np.maximum(factors, _LEAST_FACTOR)
        even = even if (counts.values % 1).any() else even.round()
        counts = replace(counts, values=even).rows(factors >= _LEAST_FACTOR)
    strays = _outliers(counts)
    if counts.values.any() and not counts.values[~strays].any():
        raise InputError(f'{counts.source}: "{counts.name}" has only lone reports, and no curve')
    if strays.any():
        warn(
            f"left out {counted(int(strays.sum()), 'count')} far from the neighbouring ones, as "
            f"a backlog or a missed report would be: "
            f"{counts.labels(strays)}"
        )
    return counts.rows(~strays)


def _weekday_factors(counts: Series) -> Floats | None:
    """For each count, its weekday's ratio to the week around it, if weekdays clearly differ."""
    is_day = counts.time - counts.begins == 1
    day = (counts.time - counts.time[0]).round().astype(int)
    if is_day.mean() < 0.8 or not 27 <= day[-1] <= 10 * len(day):
        return None
    daily = np.full(day[-1] + 1, np.nan)
    daily[day[is_day]] = counts.values[is_day]
    # A backlog stands above the same weekday of the weeks on both sides.
    around = sliding_window_view(np.pad(np.nan_to_num(daily), 7), 15)
    daily[daily > 2 * np.delete(around, 7, axis=1).max(axis=1)] = np.nan
    known = np.flatnonzero(~np.isnan(daily))
    if len(known) < 0.6 * len(daily):
        return None
    filled = np.interp(np.arange(len(daily)), known, daily[known])
    weekly = np.convolve(filled, np.full(7, 1 / 7), "valid")
    rows = np.flatnonzero((weekly > 0.03 * weekly.max()) & ~np.isnan(daily[3:-3]))
    groups = [(daily[rows + 3] / weekly[rows])[(rows + 3) % 7 == k] for k in range(7)]
    if min(map(len, groups)) < 3:
        return None
    factors = np.array([np.median(group) for group in groups])
    misses = np.concatenate([group - f for group, f in zip(groups, factors, strict=True)])
    # A median varies half as much again as a mean, and an outlier must not hide the pattern.
    most = 25 * np.median(misses**2)
    within = 1.5 * np.mean(np.minimum(misses**2, most)) + 1e-4
    if fdtrc(6, len(rows) - 7, factors.var(ddof=1) * len(rows) / 7 / within) > 1e-5:
        return None
    return np.where(is_day, factors[day % 7] / factors.mean(), 1.0)


def _outliers(counts: Series) -> Flags:
    """The counts that stand above or below all four neighbours by far more than the noise."""
    strays = np.zeros(len(counts.time), dtype=bool)
    if len(strays) < _FEWEST_FOR_OUTLIERS or not counts.values.any():
        return strays
    length = counts.time - counts.begins
    speed = rates(counts)
    windows = sliding_window_view(np.log(speed + 0.01 * np.quantile(speed, 0.95) + 1e-99), 5)
    own, others = windows[:, 2], windows[:, [0, 1, 3, 4]]
    usual = np.exp(np.median(windows, axis=1))
    bends = (own - others[:, 1:3].mean(axis=1))[usual >= 0.1 * usual.max()]
    variance = (1.21 * np.median(np.abs(bends))) ** 2
    if not (counts.values % 1).any():
        variance = variance + 1 / (usual * length[2:-2])
    excess = np.maximum(own - others.max(axis=1), (others.min(axis=1) - own) / 1.5)
    strays[2:-2] = excess > np.maximum(3.5 * np.sqrt(variance), np.log(1.8))
    return strays
