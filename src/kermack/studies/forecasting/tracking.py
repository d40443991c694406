"""Following a rate of reports through a window: its logarithm, its growth, and the growth's drift.

This is the dynamic generalised linear model of West, Harrison and Migon (1985). Each report
updates the level as a Poisson count updates a gamma prior, so zeros and tiny counts need no
special care, and the growth and the drift follow by their covariance with the level.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kermack.studies.forecasting.cleaning import Cleaned
from kermack.studies.forecasting.settings import Tracking
from kermack.support.arrays import Floats

DAYS_TRACKED = 56
_MISFIT_DAYS = 28


@dataclass(frozen=True)
class State:
    """At each origin: the logarithm of the daily rate, its growth, and that growth's drift.

    `misfit` is minus the log-likelihood of the recent reports, each foretold from those before.
    """

    level: Floats
    growth: Floats
    drift: Floats
    covariance: Floats
    misfit: Floats

    def variance(self, days: Floats) -> Floats:
        """That of the level carried on for some days, from what is unknown of today's state."""
        p = self.covariance
        return np.asarray(p[0, 0] + 2 * days * p[0, 1] + days**2 * p[1, 1])


def track(data: Cleaned, settings: Tracking, offset: Floats | None = None) -> State:
    """The state of the rate, or of its ratio to `offset`, at the end of each window."""
    counts, span = data.counts[-DAYS_TRACKED:], data.span[-DAYS_TRACKED:]
    exposure = data.exposure[-DAYS_TRACKED:] * (1.0 if offset is None else offset[-DAYS_TRACKED:])
    noise = settings.noise + settings.scatter * data.scatter + settings.roughness * data.roughness
    step = np.array([[1, 1, 0], [0, 1 - settings.damping, 1], [0, 0, 1 - settings.drift_damping]])
    shocks = np.array([settings.level_sd, settings.growth_sd, settings.drift_sd]) ** 2
    mean, covariance = _prior(counts, exposure, settings)
    started = np.cumsum(span, axis=0) > span
    misfit = np.zeros(counts.shape[1:])
    for day in range(DAYS_TRACKED):
        moved = np.tensordot(step, np.tensordot(step, covariance, 1).swapaxes(0, 1), 1)
        for index in range(3):
            moved[index, index] += shocks[index]
        covariance = np.where(started[day], moved, covariance)
        mean = np.tensordot(step, mean, 1)
        # A report of several days tells of the middle one.
        lag = np.maximum(span[day] - 1, 0) / 2
        shared = covariance[0] - lag * covariance[1]
        variance = shared[0] - lag * shared[1]
        expected = exposure[day] * np.exp(np.clip(mean[0] - lag * mean[1], -30, 40))
        weight = 1 / (1 + noise * expected)
        # A far outlier counts for less, in the manner of Student's t.
        unknown = variance + noise + 1 / (expected + 2)
        surprise = np.log((counts[day] + 2) / (expected + 2)) ** 2 / unknown
        weight /= 1 + settings.doubt * surprise
        cost = np.log(unknown) / 2 + 3 * np.log1p(surprise / 5)
        misfit = misfit * (1 - 1 / _MISFIT_DAYS) + cost * (started[day] & (span[day] > 0))
        gain = weight * variance
        shift = np.log((1 + gain * counts[day]) / (1 + gain * expected))
        information = gain * (counts[day] + expected) / 2
        mean += shared * (shift / variance)
        covariance -= shared * shared[:, None] * (information / (1 + information) / variance)
    return State(mean[0], mean[1], mean[2], covariance, misfit)


def _prior(counts: Floats, exposure: Floats, settings: Tracking) -> tuple[Floats, Floats]:
    """A vague state at about the level of the first few reports."""
    first = np.cumsum(exposure > 0, axis=0) <= 3
    mean, covariance = np.zeros((3, *counts.shape[1:])), np.zeros((3, 3, *counts.shape[1:]))
    days = (first * exposure).sum(axis=0)
    mean[0] = np.log(((first * counts).sum(axis=0) + 0.5) / np.where(days > 0, days, 1.0))
    covariance[0, 0], covariance[1, 1] = 1.0, settings.first_growth_sd**2
    covariance[2, 2] = settings.drift_sd**2 / (2 * settings.drift_damping)
    return mean, covariance
