"""The likelihood of data under a model, for many points at once on the lane engine."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from kermack.inference.gauges import slices
from kermack.inference.noise import Noise
from kermack.inference.observations import Observations
from kermack.inference.penalty import Penalty
from kermack.inference.priors import Prior
from kermack.inference.response import Response, differences
from kermack.inference.space import Space, Unknown
from kermack.inference.varying import Curve
from kermack.model.definition import Definition
from kermack.model.expression import names_in
from kermack.support.arrays import Floats

# A function of the estimated values, such as R0: (values by name, how many sets) -> array.
Derived = Callable[[Mapping[str, Any], int], Floats]
_MANY_KNOTS = 40
_SPREAD_DELTA = 1e-3
_SPREAD_SCALES = np.exp(_SPREAD_DELTA * np.array([-1.0, 0.0, 1.0]))[:, None, None]


@dataclass
class Local:
    """The cost at some points, with its gradient and expected Hessian.

    `marks` are what can be profiled: each coordinate, then each derived quantity.
    """

    points: Floats
    cost: Floats
    gradient: Floats
    hessian: Floats
    marks: Floats
    mark_gradients: Floats

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Any) -> Local:
        return Local(*[getattr(self, name)[which] for name in _FIELDS])

    def __setitem__(self, which: Any, other: Local) -> None:
        for name in _FIELDS:
            getattr(self, name)[which] = getattr(other, name)

    @classmethod
    def joined(cls, parts: Sequence[Local]) -> Local:
        return cls(*(np.concatenate([getattr(p, name) for p in parts]) for name in _FIELDS))


_FIELDS = [each.name for each in fields(Local)]


def spread_name(noise: Noise, observations: Sequence[Observations], index: int) -> str | None:
    """The name of the spread of one series. Each of several series has its own."""
    several = len(observations) > 1
    return noise.spread_name and noise.spread_name + f"_{observations[index].name}" * several


@dataclass(eq=False)
class Problem:
    """A model, its observations and the unknowns: the model's own first, then the spreads.

    The cost of a point is minus its log-likelihood, plus the penalty of `curves` and `priors`.
    """

    model: Definition
    observations: Sequence[Observations]
    noise: Noise
    unknowns: Sequence[Unknown]
    fixed_spreads: Mapping[str, float]
    curves: Sequence[Curve] = ()
    priors: Mapping[str, Prior] = field(default_factory=dict)
    threads: int | None = None

    def __post_init__(self) -> None:
        series = self.observations
        self.space = Space(self.unknowns)
        self.data = np.concatenate([each.values for each in series])
        self.parts = slices([len(each.values) for each in series])
        self.spread_names = [spread_name(self.noise, series, i) for i in range(len(series))]
        self.model_size = sum(name not in self.spread_names for name in self.space.names)
        self.penalty = Penalty(self.space, self.curves, self.priors, self.model.values)
        self.has_smooth_curve = any(curve.is_smooth for curve in self.curves)
        self.end = max(float(each.time[-1]) for each in series)

    @cached_property
    def response(self) -> Response:
        return Response(
            self.model, self.observations, self.space, self.model_size, self.curves, self.threads
        )

    @cached_property
    def rates_beside_a_long_curve(self) -> list[str]:
        """The unknown rates that a smooth curve of many knots could mimic. They make a fit slow."""
        if sum(len(curve.levels) for curve in self.curves if curve.is_smooth) <= _MANY_KNOTS:
            return []
        rates = set(names_in(*self.model.dynamics)) - self.model.initial_inputs
        rates -= {name for curve in self.curves for name in curve.levels}
        return [name for name in self.space.names if name in rates]

    def until(self, end: float) -> Problem:
        """The problem of the data up to some time. Every series must have begun by then."""
        return replace(self, observations=[o.rows(o.time <= end) for o in self.observations])

    def with_curves(self, curves: Sequence[Curve]) -> Problem:
        """The problem with other drifts."""
        other = replace(self, curves=tuple(curves))
        other.response = self.response
        return other

    def places(self, names: Sequence[str]) -> list[int]:
        """The indices of those of some names that are unknowns."""
        return [self.space.names.index(name) for name in names if name in self.space.names]

    def overrides(self, points: Floats) -> dict[str, Floats]:
        """The values that points give to the model's unknowns."""
        return self.space.named(points, self.model_size)

    def means(self, points: Floats) -> Floats:
        """The model's counterpart of each datum, as (point, datum). NaN where a solve fails."""
        return self.response.means(points)

    def spreads(self, points: Floats) -> list[Any]:
        """The spread of each series, as a column with a row for each point."""
        values = self.space.values(points)
        return [
            values[:, self.space.names.index(name), None]
            if name in self.space.names
            else self.fixed_spreads.get(str(name), 1.0)
            for name in self.spread_names
        ]

    def with_spreads_guessed(self, points: Floats, means: Floats) -> Floats:
        """The points, with spreads that suit their residuals."""
        values = self.space.values(points)
        for name, part in zip(self.spread_names, self.parts, strict=True):
            if name in self.space.names:
                with np.errstate(all="ignore"):
                    guess = self.noise.guess_spread(self.data[part], means[:, part])
                values[:, self.space.names.index(name)] = np.nan_to_num(guess, nan=1.0)
        size = self.model_size
        return np.hstack([points[:, :size], self.space.coordinates(values)[:, size:]])

    def log_densities(self, points: Floats, means: Floats | None = None) -> Floats:
        """The log-likelihood of each datum, as (point, datum)."""
        means = self.means(points) if means is None else means
        with np.errstate(all="ignore"):
            return np.hstack(
                [
                    self.noise.log_density(self.data[part], means[:, part], spread)
                    for part, spread in zip(self.parts, self.spreads(points), strict=True)
                ]
            )

    def cost(self, points: Floats, means: Floats | None = None) -> Floats:
        """The cost of each point: infinite outside the bounds, and where it cannot be had."""
        inside = np.clip(points, self.space.lower, self.space.upper)
        with np.errstate(all="ignore"):
            cost = self.penalty.cost(inside) - self.log_densities(inside, means).sum(axis=1)
        return np.where(np.isfinite(cost) & (inside == points).all(axis=1), cost, np.inf)

    def local(self, points: Floats, derived: Sequence[Derived] = ()) -> Local:
        """The cost and its slopes. Derived quantities are marked by their logarithms."""
        count, size, own = *points.shape, self.model_size
        gradient, hessian = np.zeros((count, size)), np.zeros((count, size, size))
        with np.errstate(all="ignore"):
            means, jacobian = self.response.linearised(points)
            cost = np.zeros(count)
            for part, name, spread in zip(
                self.parts, self.spread_names, self.spreads(points), strict=True
            ):
                data, mean, slopes = self.data[part], means[:, part], jacobian[:, :, part]
                score, weight = self.noise.slopes(data, mean, spread)
                gradient[:, :own] -= (slopes @ score[:, :, None])[:, :, 0]
                hessian[:, :own, :own] += (slopes * weight[:, None, :]) @ slopes.transpose(0, 2, 1)
                if name not in self.space.names:
                    cost -= self.noise.log_density(data, mean, spread).sum(axis=1)
                    continue
                spreads = spread * _SPREAD_SCALES
                low, middle, high = -self.noise.log_density(data, mean, spreads).sum(axis=2)
                index, slope = self.space.names.index(name), (high - low) / (2 * _SPREAD_DELTA)
                curvature = (high - 2 * middle + low) / _SPREAD_DELTA**2
                cost += middle
                gradient[:, index] = slope
                hessian[:, index, index] = np.maximum(curvature, np.abs(slope) / 2 + 1e-9)
            local = Local(points.copy(), cost, gradient, hessian, *self._marks(points, derived))
            return self.penalised(local)

    def penalised(self, local: Local, weight: float = 1.0) -> Local:
        """A likelihood's cost and slopes, with the penalty added and failed points marked."""
        if self.penalty:
            gradient, hessian = self.penalty.slopes(local.points)
            local.cost += weight * self.penalty.cost(local.points)
            local.gradient += weight * gradient
            local.hessian += weight * hessian
        bad = ~np.isfinite(local.cost + local.hessian.sum(axis=(1, 2)) + local.gradient.sum(axis=1))
        if bad.any():
            local.cost[bad], local.gradient[bad], local.hessian[bad] = np.inf, 0.0, 0.0
        return local

    def _marks(self, points: Floats, derived: Sequence[Derived]) -> tuple[Floats, Floats]:
        count, size = points.shape
        gradients = np.empty((count, size + len(derived), size))
        gradients[:] = np.eye(size + len(derived), size)
        if not derived:
            return points.copy(), gradients
        around, split = differences(self.space, points, range(self.model_size))
        values, logs = self.overrides(around), np.empty((len(around), len(derived)))
        for column, function in enumerate(derived):
            logs[:, column] = np.log(np.abs(function(values, len(around))))
        marks, slopes = split(logs)
        slopes[~np.isfinite(slopes)] = 0.0
        gradients[:, size:, : self.model_size] = slopes.transpose(0, 2, 1)
        return np.hstack([points, marks]), gradients
