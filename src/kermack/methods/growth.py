"""The growth rate and the recovery rate in a window. Each is an estimate, then its replicates."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel, stdtrit

from kermack.data.series import Series
from kermack.methods.curve_fit import Fitter, bootstrap
from kermack.methods.timeline import middles, rates, running_totals
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn
from kermack.support.text import figure


@dataclass(frozen=True)
class Exponential:
    """level·exp(rate·t), where t = 0 is the end of the window."""

    rate: Floats
    level: Floats


def growth_of_counts(counts: Series, replicates: int, seed: int) -> Exponential:
    """The exponential rate of reports that best matches new counts, zeros included."""
    if (counts.values > 0).sum() < 2:
        raise InputError(f"{counts.source}: the window has too few cases to show a growth rate")
    span, length = counts.time[-1] - counts.begins[0], counts.time - counts.begins
    centre = np.average(middles(counts), weights=counts.values)
    usual = np.average(rates(counts), weights=counts.values)

    def expected(points: Floats) -> Floats:
        level, rate = points[..., :1], points[..., 1:] / span
        begun = usual * np.exp(level + rate * (counts.begins - centre))
        return np.asarray(begun * length * exprel(rate * length))

    limits = np.array([30.0, 60.0])
    starts = np.outer([-3.0, 1.0, 6.0], [0.0, 1.0])
    fitter, point, noise = Fitter(expected, -limits, limits).settled(counts.values, starts)
    blocks = bootstrap(
        lambda series: fitter.fit(series, point[None]), noise, expected(point), replicates, seed
    )
    level, rate = np.vstack([point, *blocks]).T
    return Exponential(rate / span, usual * np.exp(level - rate / span * centre))


def growth_of_prevalence(ill: Series, replicates: int, *, is_sum: bool) -> Exponential:
    """The least-squares slope of ln I against time.

    Where I is a running sum, or its residuals drift, errors add up as in a random walk, and the
    usual standard error of a slope would be far too small.
    """
    if ill.values.min() <= 0:
        place = ill.place(int(ill.values.argmin()))
        raise InputError(f"{place}: nobody is ill, so ln I has no value; choose another window")
    logs, time, steps = np.log(ill.values), ill.time, np.diff(ill.time)
    weights = (time - time.mean()) / np.sum((time - time.mean()) ** 2)
    slope, freedom = weights @ logs, len(time) - 2
    misses = logs - logs.mean() - slope * (time - time.mean())
    variance = misses @ misses / freedom * (weights @ weights)
    if is_sum or misses[1:] @ misses[:-1] > 0.3 * (misses @ misses):
        walk = np.sum(np.diff(misses) ** 2 / steps) / freedom
        variance = max(variance, walk * (weights.cumsum()[:-1] ** 2 @ steps))
    rate = slope + np.sqrt(variance) * _deviates(freedom, replicates)
    return Exponential(rate, np.full(len(rate), ill.values[-1]))


def _deviates(freedom: int, replicates: int) -> Floats:
    """Zero, then evenly spaced quantiles of Student's distribution."""
    return np.append(0.0, stdtrit(freedom, np.arange(1, replicates + 1) / (replicates + 1)))


def removed_totals(parts: list[Series]) -> Series:
    """The recovered plus the dead, as running totals, at the times when all are known."""
    totals = []
    for part in parts:
        steps = np.diff(part.present().values)
        if part.kind == "level" and np.sum(steps < 0) > 0.2 * len(steps):
            raise InputError(f'beside prevalence, "{part.name}" must be a running total')
        totals.append(running_totals(replace(part, kind="total") if part.kind == "level" else part))
    removed = totals[0]
    for other in totals[1:]:
        removed, other = common(removed, other)
        removed = replace(removed, values=removed.values + other.values)
    return removed


def common(one: Series, other: Series) -> tuple[Series, Series]:
    """Two series at the times that they share."""
    _, first, second = np.intersect1d(one.time, other.time, return_indices=True)
    if not len(first):
        raise InputError(f'"{one.name}" and "{other.name}" have no time in common')
    return one.rows(first), other.rows(second)


def recovery_rate(ill: Series, removed: Series, growth: Floats, seed: int) -> Floats:
    """The mean of (R(t+1) - R(t))/I(t). In a longer step, I(t) is summed over its units of time."""
    steps, change = np.diff(ill.time), np.diff(np.log(ill.values))
    within = exprel(change / np.maximum(steps, 1.0))
    ratios = np.diff(removed.values) / (ill.values[:-1] * steps * exprel(change) / within)
    gamma = float(ratios.mean())
    if gamma <= 0:
        raise InputError(f'"{removed.name}" does not rise in the window; give --duration instead')
    exact = float(np.mean(ratios / within))
    if abs(gamma / exact - 1) > 0.05:
        warn(
            f"I changes by {within.mean() * 2 - 2:.0%} within a step, which biases the mean of "
            f"(R(t+1) - R(t))/I(t). With I averaged over each step, gamma is {figure(exact)}, not "
            f"{figure(gamma)}; to use that, give it as --gamma"
        )
    deviates = _deviates(len(ratios) - 1, len(growth) - 1)
    np.random.default_rng(seed).shuffle(deviates[1:])
    error = ratios.std(ddof=1) / np.sqrt(len(ratios)) / gamma
    return np.asarray(gamma * np.exp(np.clip(error * deviates, -30, 30)))
