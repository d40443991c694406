"""Proposals for the sampler, from a mixture of t distributions fitted to the posterior."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kermack.support.arrays import Floats

_EM_ROUNDS = 15


@dataclass(frozen=True)
class Mixture:
    """Components with `weights`, `centres` and the `roots` of their scale matrices."""

    weights: Floats
    centres: Floats
    roots: Floats

    @property
    def _freedom(self) -> float:
        """Tails are heavier than normal, but less so in many dimensions, where that costs more."""
        return 2.0 + len(self.centres[0])

    @cached_property
    def _inverses(self) -> tuple[Floats, Floats]:
        scales = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]
        return np.linalg.inv(self.roots).transpose(0, 2, 1).astype(float), scales[:, None]

    def _log_parts(self, points: Floats) -> Floats:
        inverses, scales = self._inverses
        distance = (((points - self.centres[:, None]) @ inverses) ** 2).sum(axis=2)
        power = (self._freedom + points.shape[1]) / 2
        return np.asarray(scales - power * np.log1p(distance / self._freedom))

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        return np.asarray(np.logaddexp.reduce(self._log_parts(points), axis=0))

    def _offsets(self, random: Any, count: int) -> tuple[Any, Floats]:
        which = np.searchsorted(np.cumsum(self.weights[:-1]), random.random(count))
        normal = random.standard_normal((count, self.centres.shape[1]))
        return which, (normal @ self.roots.transpose(0, 2, 1))[which, np.arange(count)]

    def sample(self, random: Any, count: int) -> Floats:
        which, offsets = self._offsets(random, count)
        widths = np.sqrt(self._freedom / random.chisquare(self._freedom, (count, 1)))
        return np.asarray(self.centres[which] + widths * offsets)

    def hedged(self, broad: Mixture) -> Mixture:
        """With a tenth of a broader mixture, which reaches what the components miss."""
        return Mixture(
            np.append(0.9 * self.weights, 0.1 * broad.weights),
            np.vstack([self.centres, broad.centres]),
            np.vstack([1.1 * self.roots, 1.2 * broad.roots]),
        )

    def leap(self, points: Floats, random: Any) -> tuple[Floats, Floats]:
        """Fresh points, whatever the walkers' own, with the logs of the Hastings factors."""
        fresh = self.sample(random, len(points))
        return fresh, self.log_density(points) - self.log_density(fresh)

    def walk(self, points: Floats, random: Any) -> tuple[Floats, Floats]:
        """A random step in the shape of one component. It is as likely as its reverse."""
        reach = 2.4 / points.shape[1] ** 0.5 * 4.0 ** -random.randint(3, size=(len(points), 1))
        return points + reach * self._offsets(random, len(points))[1], np.zeros(len(points))


def fitted_mixture(points: Floats, components: int, rng: np.random.Generator) -> Mixture:
    """A mixture for some draws, by expectation and maximisation from random centres."""
    size = points.shape[1]
    whole = np.cov(points.T).reshape(size, size) + 1e-14 * np.eye(size)
    centres = points[rng.integers(len(points), size=components)]
    root = np.linalg.cholesky(whole) / components**0.5
    mixture = Mixture(np.ones(components) / components, centres, np.tile(root, (components, 1, 1)))
    for _ in range(_EM_ROUNDS if components > 1 else 1):
        parts = mixture._log_parts(points)
        shares = np.exp(parts - np.logaddexp.reduce(parts, axis=0))
        shares = shares[shares.sum(axis=1) >= min(5.0 * size, shares.sum(axis=1).max())]
        counts = shares.sum(axis=1)
        centres = shares @ points / counts[:, None]
        away = points - centres[:, None]
        scatter = (away * shares[:, :, None]).transpose(0, 2, 1) @ away + 0.3 * whole
        mixture = Mixture(
            counts / counts.sum(), centres, np.linalg.cholesky(scatter / counts[:, None, None])
        )
    return mixture
