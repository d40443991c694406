"""What a series' own earlier forecasts teach: weights, a yearly pattern, and the size of errors.

Arrays have the horizon first and weekly origins last. An error counts at an origin only once its
target week has ended.
"""

from __future__ import annotations

import numpy as np

from kermack.studies.forecasting.settings import Blend
from kermack.support.arrays import Floats

_YEAR = 365.25 / 7


def outcomes(totals: Floats, ahead: int) -> Floats:
    """What each origin's weeks ahead came to, given the total of the week that ends at each."""
    padded = np.concatenate([totals, np.full((*totals.shape[:-1], ahead), np.nan)], axis=-1)
    return np.stack([padded[..., h : h + totals.shape[-1]] for h in range(1, ahead + 1)])


def remembered(values: Floats, memory: float) -> Floats:
    """At each origin, the sum of the values that are known by then, fading over `memory` weeks."""
    origins = np.arange(values.shape[-1])
    age = origins - origins[:, None]
    fading = np.where(age >= 0, np.exp(-np.maximum(age, 0) / memory), 0.0)
    sums = np.nan_to_num(values) @ fading
    known = np.zeros_like(sums)
    for index in range(len(values)):
        known[index, ..., index + 1 :] = sums[index, ..., : -index - 1]
    return known


def log_errors(centre: Floats, observed: Floats) -> Floats:
    """Errors on a scale that is logarithmic for large counts and forgiving for small ones."""
    return np.asarray(np.clip(np.log((observed + 5) / (centre + 5)), -1.5, 1.5))


def blend(
    members: list[Floats], priors: list[Floats | float], observed: Floats, settings: Blend
) -> tuple[Floats, Floats]:
    """The geometric mean of members, and its weights: small recent errors add to the `priors`."""
    # In logarithms, a freak week that every member misses counts against none of them.
    misses = [np.log(np.abs(log_errors(each, observed)[:4]) + settings.floor) for each in members]
    evidence = np.stack([remembered(each, settings.memory).sum(axis=0) for each in misses])
    weights = np.exp(settings.sharpness * (evidence.min(axis=0) - evidence))
    for weight, prior in zip(weights, priors, strict=True):
        weight *= prior + 1e-12
    weights /= weights.sum(axis=0)
    return np.exp((weights[:, None] * np.log(np.stack(members) + 1e-6)).sum(axis=0)), weights


def seasonal(centre: Floats, observed: Floats, doubt: float) -> Floats:
    """A factor that repeats the errors of this time of past years, as far as that has helped."""
    errors = log_errors(centre, observed)
    origins = np.arange(errors.shape[-1])
    age = origins - origins[:, None]
    off = age - _YEAR * np.maximum(np.round(age / _YEAR), 1)
    near = np.where(np.abs(off) < 6, np.exp(-np.abs(off) / 1.2), 0.0)
    weight = ~np.isnan(errors) * (centre / (centre + 20))
    usual = (weight * np.nan_to_num(errors)) @ near / (weight @ near + 1)
    helped = remembered(weight * usual * errors, 200)[:4].sum(axis=0)
    tried = remembered(weight * usual**2, 200)[:4].sum(axis=0)
    return np.asarray(np.exp(usual * np.clip(helped / (tried + doubt), 0, 1)))
