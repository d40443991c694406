"""How observations scatter around the model's mean."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy import special

from kermack.support.arrays import Floats

# A mean of zero makes a positive count impossible; the floor keeps a slope to follow instead.
LEAST_MEAN = 1e-100
_MOST_PRECISION = 1e3


class Noise(ABC):
    """A distribution with a mean and perhaps a `spread`, which is estimated like a parameter."""

    description: ClassVar[str]
    spread_name: ClassVar[str | None] = None
    spread_about: ClassVar[str] = ""
    # The prior of the spread where none is given, if it is not even in the logarithm.
    spread_prior: ClassVar[str] = ""
    for_counts: ClassVar[bool] = True

    @abstractmethod
    def log_density(self, data: Floats, mean: Floats, spread: Any) -> Floats:
        """The log-likelihood of each datum."""

    @abstractmethod
    def variance(self, mean: Floats, spread: Any) -> Any:
        """The variance of each datum."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, mean: Floats, spread: Any) -> Floats:
        """One draw for each mean."""

    def spread_bounds(self, data: Floats) -> tuple[float, float]:
        """The range in which the spread is sought."""
        return 1.0, 1.0

    def guess_spread(self, data: Floats, mean: Floats) -> Floats:
        """A first value of the spread for each row of means."""
        return np.ones(len(mean))

    def slopes(self, data: Floats, mean: Floats, spread: Any) -> tuple[Floats, Floats]:
        """The log-likelihood's slope by the mean, and its expected curvature."""
        if not self.for_counts:
            precision = np.broadcast_to(1 / self.variance(mean, spread), mean.shape)
            return (data - mean) * precision, precision
        mean = np.maximum(mean, LEAST_MEAN)
        precision = 1 / self.variance(mean, spread)
        # A count of zero at a mean of zero would seem to say infinitely much, and drown the rest.
        capped = np.minimum(precision, np.where(data > 0, np.inf, _MOST_PRECISION))
        return (data - mean) * precision, capped


class Normal(Noise):
    description = "normal, of constant size (least squares)"
    spread_name = "noise_sd"
    spread_about = "standard deviation of the observation error"
    for_counts = False

    def log_density(self, data: Floats, mean: Floats, spread: Any) -> Floats:
        return np.asarray(-0.5 * ((data - mean) / spread) ** 2 - np.log(spread * math.tau**0.5))

    def variance(self, mean: Floats, spread: Any) -> Any:
        return spread**2

    def sample(self, rng: np.random.Generator, mean: Floats, spread: Any) -> Floats:
        return np.asarray(rng.normal(mean, spread))

    def spread_bounds(self, data: Floats) -> tuple[float, float]:
        # Below a millionth, the solver's own error would be taken for information.
        scale = float(np.abs(data).max()) or 1.0
        return 1e-6 * scale, 1e3 * scale

    def guess_spread(self, data: Floats, mean: Floats) -> Floats:
        return np.asarray(np.sqrt(np.mean((data - mean) ** 2, axis=-1)))


class Poisson(Noise):
    description = "Poisson"

    def log_density(self, data: Floats, mean: Floats, spread: Any) -> Floats:
        mean = np.maximum(mean, LEAST_MEAN)
        return np.asarray(data * np.log(mean) - mean - special.gammaln(data + 1))

    def variance(self, mean: Floats, spread: Any) -> Any:
        return mean

    def sample(self, rng: np.random.Generator, mean: Floats, spread: Any) -> Floats:
        return np.asarray(rng.poisson(np.clip(mean, 0, 1e18)), dtype=float)


class NegativeBinomial(Poisson):
    description = "negative binomial (variance = mean + dispersion \u00d7 mean\u00b2)"
    spread_name = "dispersion"
    spread_about = "scatter of the counts beyond Poisson"
    # Its root, the counts' relative scatter, is half-normal with an sd of 1.
    spread_prior = "gamma(0.5, 0.5)"

    def log_density(self, data: Floats, mean: Floats, spread: Any) -> Floats:
        size, ratio = 1 / spread, np.maximum(mean, LEAST_MEAN) * spread
        ways = -special.betaln(data + 1, size) - np.log(data + size)
        return np.asarray(ways + data * np.log(ratio) - (data + size) * np.log1p(ratio))

    def variance(self, mean: Floats, spread: Any) -> Any:
        return mean + spread * mean**2

    def sample(self, rng: np.random.Generator, mean: Floats, spread: Any) -> Floats:
        return super().sample(rng, rng.gamma(1 / spread, spread * np.maximum(mean, 0)), None)

    def spread_bounds(self, data: Floats) -> tuple[float, float]:
        # At the lower end the variance is Poisson's to a ten-thousandth.
        return 1e-4 / max(float(data.max()), 1.0), 1e3

    def guess_spread(self, data: Floats, mean: Floats) -> Floats:
        middle = (data + np.maximum(mean, 0)) / 2 + 1
        return np.asarray(np.mean(((data - mean) / middle) ** 2, axis=-1))


NOISES: dict[str, Noise] = {"normal": Normal(), "poisson": Poisson(), "negbin": NegativeBinomial()}
