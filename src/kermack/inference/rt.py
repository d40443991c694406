"""The instantaneous reproduction number by the method of Cori et al. (2013)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from kermack.data.backlogs import backlogs, run_lengths, shifted
from kermack.data.daily import Daily
from kermack.support.arrays import Flags, Floats, positive
from kermack.support.errors import InputError, warn

MOST_LAGS = 2000
# With fewer cases in a window, the posterior's coefficient of variation is above 0.3.
FEWEST_CASES = 12
# After a week of this many cases, a day without any is no chance.
_BUSY_WEEK = 70
EARLY, FEW, GAPS, BACKLOG, WITHHELD = "early", "few cases", "gaps", "backlog", "withheld"


def serial_weights(given: Sequence[float]) -> Floats:
    """The checked probabilities of a serial interval of 0, 1, 2 ... days, scaled to sum to 1."""
    try:
        weights = np.array(given, dtype=float)
    except (TypeError, ValueError):
        weights = np.array([np.nan])
    if weights.ndim != 1 or not np.isfinite(weights).all() or (weights < 0).any():
        raise InputError("the serial weights must be a list of numbers, none below zero")
    if not weights.sum() > 0 or len(weights) > MOST_LAGS:
        raise InputError(f"give from 2 to {MOST_LAGS:,} serial weights, not all zero")
    if weights[0] > 0:
        raise InputError(
            "the serial weights begin at a lag of 0 days, whose weight must be 0; "
            "if the first one is that of 1 day, put a 0 before it"
        )
    if abs(weights.sum() - 1) > 0.02:
        warn(f"the serial weights sum to {weights.sum():.4g} and are scaled to sum to 1")
    return np.asarray(weights / weights.sum())


def gamma_weights(mean: float, sd: float) -> Floats:
    """The weights of one day plus a gamma variable, shared between the two nearest whole days."""
    mean, sd = positive(mean, "the serial mean"), positive(sd, "the serial sd")
    if mean <= 1:
        raise InputError("the serial mean must be above 1 day, the step of the method")
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    longest = scale * special.gammainccinv(shape, 1e-8) + 3
    if not longest < MOST_LAGS:
        raise InputError(f"that serial interval reaches beyond the limit of {MOST_LAGS:,} days")
    # Sharing linearly is the second difference of the integral of the distribution function.
    x = np.maximum(np.arange(-2.0, longest), 0)
    integral = x * special.gammainc(shape, x / scale)
    integral -= (mean - 1) * special.gammainc(shape + 1, x / scale)
    weights = np.maximum(np.diff(integral, 2), 0)
    return np.asarray(weights / weights.sum())


@dataclass(frozen=True)
class Estimates:
    """The gamma posterior of R in the window that ends on each of `days`; NaN where withheld."""

    days: Floats
    window: int
    weights: Floats
    cases: Floats
    mean: Floats
    sd: Floats
    median: Floats
    lower: Floats
    upper: Floats
    above_one: Floats
    flags: list[str]


def estimate(
    local: Daily, imported: Floats, weights: Floats, window: int, prior: tuple[float, float]
) -> Estimates:
    """R over sliding windows. `imported` cases infect others, but were not infected here."""
    known = local.counts >= 0
    # A report that cannot be used takes the days that it counts for with it.
    known[local.covered] = known[_next_report(local.covered)]
    counts = _by_day(local, known)
    infectious = np.convolve(counts + imported, weights)[: len(counts)]
    ends = np.arange(window, len(counts))
    ends = ends[~local.covered[ends]]
    if not len(ends):
        raise InputError(
            f"a window of {window} days needs at least {window + 1} days of data, "
            f"and there are {len(counts)}"
        )

    def summed(values: Floats | Flags) -> Floats:
        return np.convolve(1.0 * values, np.ones(window))[ends]

    cases, pressure = summed(counts * known), summed(infectious * known)
    withheld = (pressure < 1e-6) | (summed(known) < window / 2)
    shape = np.where(withheld, np.nan, (prior[0] / prior[1]) ** 2 + cases)
    rate = prior[0] / prior[1] ** 2 + pressure
    # Until most of a serial interval has passed, the infectors may be older than the data.
    reach = int(np.searchsorted(np.cumsum(weights), 0.9))
    unusual = backlogs(np.where(known, local.counts, 0), _spans(local))[0]
    # One report that makes up for a long silence hides when its cases fell.
    overlong = local.span > max(window, 2 * np.median(local.span[local.span > 0]))
    reasons = {
        EARLY: ends - window + 1 < np.argmax(counts + imported > 0) + reach,
        FEW: (cases < FEWEST_CASES) | (pressure < 1),
        GAPS: summed(~known | overlong | _unreported(local)) > 0,
        BACKLOG: np.convolve(1.0 * unusual, np.ones(window + reach))[ends] > 0,
    }
    flags = [
        WITHHELD if withheld[row] else ", ".join(name for name in reasons if reasons[name][row])
        for row in range(len(ends))
    ]
    median, lower, upper = (special.gammaincinv(shape, p) / rate for p in (0.5, 0.025, 0.975))
    moments = shape / rate, np.sqrt(shape) / rate
    above = special.gammaincc(shape, rate)
    return Estimates(
        local.days[ends], window, weights, cases, *moments, median, lower, upper, above, flags
    )


def _spans(local: Daily) -> Floats:
    """As `Daily.span`, with the zeros just before a report counted in it, as after a weekend."""
    zeros = np.append(0, run_lengths(local.counts == 0)[:-1])
    return np.where(local.counts > 0, np.maximum(local.span, 1 + np.minimum(zeros, 6)), local.span)


def _unreported(local: Daily) -> Flags:
    """The zeros that follow too many cases to be real, but for those of every weekend."""
    zero = (local.counts == 0) & ~local.covered
    behind = run_lengths(zero).astype(int)
    length = behind + run_lengths(zero[::-1])[::-1] - 1
    week_before = np.convolve(np.nan_to_num(local.counts).clip(0), [0] + [1] * 7)
    follows_many = week_before[np.arange(len(zero)) - behind + 1] >= _BUSY_WEEK
    is_weekend = (length <= 3) & (shifted(1.0 * zero, 7) + shifted(1.0 * zero, -7) > 0)
    return np.asarray(zero & follows_many & ~is_weekend & (behind <= 14))


def _next_report(covered: Flags) -> np.ndarray:
    """The place of the report that counts for each covered day."""
    return np.flatnonzero(~covered)[np.cumsum(~covered)[covered]]


def _by_day(local: Daily, known: Flags) -> Floats:
    """A count for every day: reports of several days follow the trend, and gaps are bridged."""
    days, reports = np.arange(len(known)), np.flatnonzero(known & ~local.covered)
    if not len(reports):
        raise InputError("every count is negative, so R cannot be estimated")
    totals, span = local.counts[reports], local.span[reports]
    owner = np.searchsorted(reports, days[known])
    rates, middles = totals / span, reports - (span - 1) / 2
    slopes = np.zeros(len(reports))
    if len(reports) > 1:
        slopes = np.gradient(np.log(rates + 0.5 / span), middles)
    shape = np.exp(slopes[owner] * (days[known] - middles[owner]))
    counts = totals[owner] * shape / np.bincount(owner, shape)[owner]
    return np.interp(days, days[known], counts)
