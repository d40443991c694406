"""Fitting a curve to counts by quasi-likelihood, for many replicates at once, and resampling."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kermack.support.arrays import Floats
from kermack.support.progress import task

# From parameters (..., replicate, parameter) to expected counts (..., replicate, count).
Curve = Callable[[Floats], Floats]
MAX_REPLICATES = 100_000
_MOST_ROUNDS, _NUDGE, _LONGEST_STEP = 60, 1e-5, 1.5
_VALUES_AT_ONCE = 40_000
# With fewer counts, the growth of their variance cannot be told from a wrong shape.
_FEWEST_TO_REWEIGH = 15
# Counts under this share of the highest are not trusted to be any more exact than it is.
_FLOOR = 1e-3


@dataclass(frozen=True)
class Fitter:
    """A curve whose parameters move on a scale of about one, and how its misses are weighed.

    A count of mean m is given the variance m + dispersion·m², up to a factor.
    """

    curve: Curve
    lower: Floats
    upper: Floats
    dispersion: float = 0.0

    def deviance(self, counts: Floats, means: Floats) -> Floats:
        y, m = _lifted(counts, counts), _lifted(means, counts)
        k = max(self.dispersion, 1e-9 / y.max())
        with np.errstate(all="ignore"):
            terms = y * np.log(y / m) - (y + 1 / k) * np.log1p(k * (y - m) / (1 + k * m))
            return np.asarray(np.nan_to_num(2 * terms.sum(axis=-1), nan=np.inf))

    def best(self, counts: Floats, starts: Floats) -> Floats:
        """The best parameters found from several starts."""
        found = self.fit(counts[None], starts)
        return np.asarray(found[self.deviance(counts, self.curve(found)).argmin()])

    def fit(self, counts: Floats, starts: Floats) -> Floats:
        """Damped Fisher scoring. `counts` and `starts` have a row a replicate, or one for all."""
        size = starts.shape[1]
        rows = max(len(counts), len(starts))
        point = np.clip(np.broadcast_to(starts, (rows, size)), self.lower, self.upper)
        means = self._nudged(point)
        deviance, damping = self.deviance(counts, means[0]), np.full(rows, 1e-4)
        is_done = np.zeros(rows, dtype=bool)
        for _ in range(_MOST_ROUNDS):
            step, gain = self._step(counts, point, means, damping)
            is_done |= (gain < 1e-6 * deviance) | (np.abs(step).max(axis=1) < 1e-9)
            if is_done.all():
                break
            trial = np.clip(point + step, self.lower, self.upper)
            trial_means = self._nudged(trial)
            trial_deviance = self.deviance(counts, trial_means[0])
            better = trial_deviance < deviance
            point = np.where(better[:, None], trial, point)
            means = np.where(better[:, None], trial_means, means)
            deviance = np.minimum(deviance, trial_deviance)
            damping = np.where(better, damping / 5, np.maximum(damping * 10, 1e-3))
        return np.asarray(point)

    def noise(self, counts: Floats, point: Floats) -> Noise:
        """The noise that explains the residuals of a fitted curve."""
        means = self._nudged(point[None])
        slopes = self._slopes(counts, means)[0][0]
        leverage = (np.linalg.pinv(slopes, 1e-7).T * slopes).sum(axis=0)
        return Noise.about(counts, means[0, 0], leverage)

    def settled(self, counts: Floats, starts: Floats) -> tuple[Fitter, Floats, Noise]:
        """The fitter with weights that suit the noise, the best parameters, and that noise.

        Small counts get their full weight only if the curve's shape suits them too.
        """
        point = self.best(counts, starts)
        noise = self.noise(counts, point)
        if noise.dispersion and len(counts) >= _FEWEST_TO_REWEIGH:
            other = replace(self, dispersion=noise.dispersion)
            moved = other.fit(counts[None], point[None])[0]
            left = other.noise(counts, moved)
            if left.runs == 1:
                return other, moved, left
        return self, point, noise

    def _nudged(self, points: Floats) -> Floats:
        """The curve at some points, then with each parameter in turn a little higher."""
        size = points.shape[1]
        return self.curve(points + _NUDGE * np.eye(size + 1, size, -1)[:, None])

    def _slopes(self, counts: Floats, means: Floats) -> tuple[Floats, Floats]:
        """Slopes (replicate, parameter, count) and residuals, in standard deviations."""
        level = _lifted(means[0], counts)
        spread = np.sqrt(level * (1 + self.dispersion * level))
        slopes = np.nan_to_num((means[1:] - means[0]) / _NUDGE / spread).transpose(1, 0, 2)
        return slopes, np.nan_to_num((counts - means[0]) / spread)

    def _step(
        self, counts: Floats, point: Floats, means: Floats, damping: Floats
    ) -> tuple[Floats, Floats]:
        """The next step of each replicate, and about how far it should lower the deviance."""
        slopes, residuals = self._slopes(counts, means)
        score = (slopes @ residuals[..., None])[..., 0]
        is_free = np.where(score > 0, point < self.upper, point > self.lower)
        slopes, score = slopes * is_free[..., None], score * is_free
        information = slopes @ slopes.transpose(0, 2, 1)
        diagonal = np.einsum("rii->ri", information)
        least = 1e-12 * diagonal.max(axis=1, keepdims=True) + 1e-200
        diagonal += damping[:, None] * diagonal + least
        step = np.linalg.solve(information, score[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
        return np.asarray(step, dtype=np.float64), (step * score).sum(axis=1)


def _lifted(values: Floats, counts: Floats) -> Floats:
    """Values raised a little, so that a stray case far from the curve cannot rule a fit."""
    return np.asarray(np.maximum(values, 0.0) + _FLOOR * counts.max(axis=-1, keepdims=True) + 1e-99)


@dataclass(frozen=True)
class Noise:
    """The scatter of counts about a curve: a variance of scale·m·(1 + ratio·m).

    Few residuals cannot settle the ratio, so several are kept, each with its scale and chance.
    `freedom` is how many independent residuals there were, and `runs` how much the variance of a
    sum is raised by neighbours that miss on the same side.
    """

    ratios: Floats
    scales: Floats
    chances: Floats
    freedom: float
    runs: float

    @classmethod
    def about(cls, counts: Floats, means: Floats, leverage: Floats) -> Noise:
        """`leverage` is how far each count draws the curve to itself, from 0 to 1."""
        telling = means >= min(_FLOOR * counts.max(), np.median(means[counts > 0]))
        level, misses = _lifted(means, counts)[telling], (counts - means)[telling]
        free = np.maximum(1 - leverage[telling], 0.02)
        ratios = np.append(0.0, np.geomspace(0.1, 3000, 30) / level.max())
        shapes = level * (1 + ratios[:, None] * level)
        least = 1e-99 if (counts % 1).any() else 1.0
        scales = np.maximum((misses**2 / shapes).sum(axis=1) / free.sum(), least)
        variances = scales[:, None] * shapes
        cost = (free * np.log(variances) + misses**2 / variances).sum(axis=1) / 2
        chances = np.exp(cost.min() - cost)
        runs = _runs(misses / np.sqrt(variances[cost.argmin()]), len(free) - free.sum())
        return cls(ratios, scales, chances / chances.sum(), max(free.sum() / runs, 2.0), runs)

    @property
    def dispersion(self) -> float:
        """The likeliest ratio."""
        return float(self.ratios[self.chances.argmax()])

    def draw(self, means: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Series like the data. Each has its own variance, as the true one is not known."""
        kind = rng.choice(len(self.chances), (count, 1), p=self.chances)
        doubt = self.freedom / rng.chisquare(self.freedom, (count, 1))
        means = np.maximum(means, 0.0)
        scale = self.scales[kind] * (1 + self.ratios[kind] * means) * self.runs * doubt
        return np.asarray(rng.gamma(means / scale, scale))


def _runs(residuals: Floats, used: float) -> float:
    """(1 + ρ)/(1 - ρ), if standardised residuals clearly have a correlation ρ with the next."""
    size = len(residuals)
    # Residuals that are tiny beside counting noise say nothing, however smooth they are.
    correlation = (
        residuals[1:] @ residuals[:-1] / max(float(residuals @ residuals), size - used, 1.0)
    )
    if (correlation + min(used, 4) / size) * math.sqrt(size) < 2.8:
        return 1.0
    return float(np.clip((1 + correlation) / (1 - correlation), 1.0, max(size / 4, 1.0)))


def bootstrap(
    read: Callable[[Floats], Any], noise: Noise, means: Floats, replicates: int, seed: int
) -> list[Floats]:
    """What `read` makes of resampled series, as blocks with a row a replicate."""
    rng = np.random.default_rng(seed)
    size = max(_VALUES_AT_ONCE // max(len(means), 200), 1)
    blocks = []
    with task("Resampling", replicates) as progress:
        for first in range(0, replicates, size):
            blocks.append(read(noise.draw(means, min(size, replicates - first), rng)))
            progress.advance(len(blocks[-1]))
    return blocks
