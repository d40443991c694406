"""From a central forecast to quantiles: heavy-tailed relative errors, and counting noise."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from kermack.studies.forecasting.cleaning import Cleaned
from kermack.studies.forecasting.record import remembered
from kermack.studies.forecasting.settings import Spread
from kermack.studies.forecasting.tracking import State
from kermack.support.arrays import Floats


def log_scale(centre: Floats, state: State, data: Cleaned, settings: Spread) -> Floats:
    """The size of the error to expect in the logarithm, before the series' record is consulted."""
    weeks = np.arange(1.0, len(centre) + 1).reshape(-1, *[1] * state.level.ndim)
    variance = (
        (settings.first_week * weeks**settings.widening) ** 2
        + settings.state * state.variance(7 * np.sqrt(weeks) - 3)
        + settings.roughness * data.roughness
        + settings.change * np.log((centre + 5) / (7 * np.exp(state.level) + 5)) ** 2
    )
    return np.asarray(np.sqrt(variance / (1 + variance / settings.largest**2)))


@dataclass(frozen=True)
class Errors:
    """The sd of the logarithm, the variance of counting against Poisson's, and their shape."""

    scale: Floats
    counting: Floats
    settings: Spread


def calibrated(scale: Floats, centre: Floats, observed: Floats, settings: Spread) -> Errors:
    """The errors to expect, given how large the series' recent ones were against their scales."""
    relative = scale**2 + settings.counting / (centre + 1)
    size = np.minimum(np.abs(np.log((observed + 1) / (centre + 1))) / np.sqrt(relative), 4.0)

    def stretch(share: Floats) -> Floats:
        """A past error speaks of each kind of error as far as that kind could explain it."""
        weight = ~np.isnan(size) * share
        sums, weights = (remembered(each, settings.memory) for each in (weight * size, weight))
        sums, weights = (each + settings.pooling * each[0] for each in (sums, weights))
        trust = weights / (weights + settings.prior_weeks)
        return np.asarray(((sums + 1) / (weights + 1)) ** trust)

    counting = settings.counting * stretch(1 - scale**2 / relative) ** 2
    return Errors(scale * stretch(scale**2 / relative), np.maximum(counting, 1.0), settings)


def quantiles(centre: Floats, errors: Errors, levels: Floats) -> Floats:
    """The quantiles of the counts, with the level first.

    The two kinds of error add in squares on the scale of square roots, where Poisson noise has
    the same size at every count.
    """
    settings = errors.settings
    normal = np.array([NormalDist().inv_cdf(level) for level in levels])
    stretched = np.where(
        normal > 0,
        normal * (settings.upper + settings.upper_tail * normal**2),
        normal * (settings.lower + settings.lower_tail * normal**2),
    )
    normal, stretched = (each.reshape(-1, *[1] * centre.ndim) for each in (normal, stretched))
    root = np.sqrt(centre)
    distance = np.sqrt(
        centre * np.expm1(stretched * errors.scale / 2) ** 2 + errors.counting * normal**2 / 4
    )
    return np.asarray(np.maximum(root + np.sign(normal) * distance, 0.0) ** 2)
