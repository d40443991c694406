"""The likelihood of data under a model, for many points at once on the lane engine."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from kermack.engine.integrate import Settings, Solution, integrate
from kermack.engine.system import system_of
from kermack.inference.noise import Noise
from kermack.inference.observations import Observations
from kermack.inference.space import Space, Unknown
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.support.arrays import Floats

# A function of the estimated values, such as R0: (values by name, how many sets) -> array.
Derived = Callable[[Mapping[str, Any], int], Floats]
_DELTA, _SPREAD_DELTA = 1e-4, 1e-3
_NUMBERS_AT_ONCE = 20_000_000


@dataclass
class Local:
    """Minus the log-likelihood at some points, with its gradient and expected Hessian.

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
        return Local(*(getattr(self, each.name)[which] for each in fields(self)))

    def __setitem__(self, which: Any, other: Local) -> None:
        for each in fields(self):
            getattr(self, each.name)[which] = getattr(other, each.name)

    @classmethod
    def joined(cls, parts: Sequence[Local]) -> Local:
        return cls(
            *(np.concatenate([getattr(p, each.name) for p in parts]) for each in fields(cls))
        )


def spread_name(noise: Noise, observations: Sequence[Observations], index: int) -> str | None:
    """The name of the spread of one series. Each of several series has its own."""
    several = len(observations) > 1
    return noise.spread_name and noise.spread_name + f"_{observations[index].name}" * several


class Problem:
    """A model, its observations and the unknowns: the model's own first, then the spreads."""

    def __init__(
        self,
        model: Definition,
        observations: Sequence[Observations],
        noise: Noise,
        unknowns: Sequence[Unknown],
        fixed_spreads: Mapping[str, float],
        threads: int | None = None,
    ) -> None:
        self.model, self.observations, self.noise = model, tuple(observations), noise
        self.space, self.fixed_spreads = Space(unknowns), fixed_spreads
        self.data = np.concatenate([each.values for each in observations])
        edges = np.cumsum([0, *(len(each.values) for each in observations)])
        self.parts = [slice(a, b) for a, b in pairwise(edges)]
        self.spread_names = [spread_name(noise, observations, i) for i in range(len(observations))]
        self.model_size = sum(name not in self.spread_names for name in self.space.names)

        needed = [each.time for each in observations]
        needed += [each.begins for each in observations if each.meaning != "level"]
        self.times = np.unique(np.concatenate(needed))
        self._spans = [
            (np.searchsorted(self.times, each.begins), np.searchsorted(self.times, each.time))
            for each in observations
        ]
        self._evaluators = [Evaluator([each.expression(model)]) for each in observations]
        system = system_of(model)
        stops = system.stops(system.start({}, 1), self.times[-1]).shape[1]
        # Points that take far more steps than any sensible one are given up, not solved.
        most_steps = 4000 + 10 * len(self.times) + 200 * stops
        self.settings = Settings(threads=threads, most_steps=most_steps, together=True)
        self._batch = max(64, _NUMBERS_AT_ONCE // (system.size * len(self.times)) // 64 * 64)

    def overrides(self, points: Floats) -> dict[str, Floats]:
        """The values that points give to the model's unknowns."""
        return dict(
            zip(self.space.names[: self.model_size], self.space.values(points).T, strict=False)
        )

    def means(self, points: Floats) -> Floats:
        """The model's counterpart of each datum, as (point, datum). NaN where a solve fails."""
        parts = [
            points[first : first + self._batch] for first in range(0, len(points), self._batch)
        ]
        return np.concatenate(
            [
                self.counterparts(
                    integrate(self.model, self.times, self.overrides(p), len(p), self.settings)
                )
                for p in parts
            ]
        )

    def counterparts(self, solution: Solution) -> Floats:
        """The means, from a solution at `times`."""
        means = np.empty((len(self.data), solution.rows.shape[2]))
        for each, part, (first, last), evaluator in zip(
            self.observations, self.parts, self._spans, self._evaluators, strict=True
        ):
            if each.meaning == "count" and (last != first + 1).any():
                means[part] = evaluator(_over_intervals(solution, first, last))[0]
                continue
            (curve,) = solution.evaluate(evaluator)
            means[part] = curve[last] - curve[first] if each.meaning == "rise" else curve[last]
        return means.T

    def spreads(self, points: Floats) -> list[Any]:
        """The spread of each series, as a column with a row for each point."""
        values = self.space.values(points)
        return [
            values[:, [self.space.names.index(name)]]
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

    def cost(self, points: Floats, means: Floats | None = None) -> Floats:
        """Minus the log-likelihood of each point: infinite where it cannot be had."""
        means = self.means(points) if means is None else means
        with np.errstate(all="ignore"):
            cost = -sum(
                self.noise.log_density(self.data[part], means[:, part], spread).sum(axis=1)
                for part, spread in zip(self.parts, self.spreads(points), strict=True)
            )
        return np.where(np.isfinite(cost), cost, np.inf)

    def differences(
        self, points: Floats
    ) -> tuple[Floats, Callable[[Floats], tuple[Floats, Floats]]]:
        """Points to evaluate, and a function from the results to values and gradients at `points`.

        The two sides of each central difference sit in neighbouring lanes, so they take the same
        steps and the solver's error cancels. This holds for lags and switch times as for rates.
        """
        count, size = len(points), self.model_size
        offsets = _DELTA * np.eye(size, len(self.space))[:, None, :] * np.array([[1.0], [-1.0]])
        sides = np.clip(points[:, None, None, :] + offsets, self.space.lower, self.space.upper)
        widths = (sides[:, :, 0] - sides[:, :, 1]).sum(axis=2)[:, :, None]

        def split(results: Floats) -> tuple[Floats, Floats]:
            pairs = results[:-count].reshape(count, size, 2, results.shape[1])
            return results[-count:], (pairs[:, :, 0] - pairs[:, :, 1]) / widths

        return np.concatenate([sides.reshape(-1, len(self.space)), points]), split

    def linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """The means (point, datum), and their gradients (point, model's unknown, datum)."""
        around, split = self.differences(points)
        return split(self.means(around))

    def local(self, points: Floats, derived: Sequence[Derived] = ()) -> Local:
        """The cost and its slopes. Derived quantities are marked by their logarithms."""
        count, size, own = *points.shape, self.model_size
        gradient, hessian = np.zeros((count, size)), np.zeros((count, size, size))
        with np.errstate(all="ignore"):
            means, jacobian = self.linearised(points)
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
                scales = np.exp(_SPREAD_DELTA * np.array([-1.0, 0.0, 1.0]))[:, None, None]
                low, middle, high = -self.noise.log_density(data, mean, spread * scales).sum(axis=2)
                index, slope = self.space.names.index(name), (high - low) / (2 * _SPREAD_DELTA)
                curvature = (high - 2 * middle + low) / _SPREAD_DELTA**2
                cost += middle
                gradient[:, index] = slope
                hessian[:, index, index] = np.maximum(curvature, np.abs(slope) / 2 + 1e-9)
            marks, mark_gradients = self._marks(points, derived)
        bad = ~np.isfinite(cost + hessian.sum(axis=(1, 2)) + gradient.sum(axis=1))
        cost[bad], gradient[bad], hessian[bad] = np.inf, 0.0, 0.0
        return Local(points.copy(), cost, gradient, hessian, marks, mark_gradients)

    def _marks(self, points: Floats, derived: Sequence[Derived]) -> tuple[Floats, Floats]:
        count, size = points.shape
        gradients = np.tile(np.eye(size + len(derived), size), (count, 1, 1))
        if not derived:
            return points.copy(), gradients
        around, split = self.differences(points)
        values = self.overrides(around)
        logs = np.log(
            np.abs([np.broadcast_to(f(values, len(around)), len(around)) for f in derived])
        )
        marks, slopes = split(logs.T)
        gradients[:, size:, : self.model_size] = np.nan_to_num(
            slopes, posinf=0, neginf=0
        ).transpose(0, 2, 1)
        return np.hstack([points, marks]), gradients


def _over_intervals(solution: Solution, first: Any, last: Any) -> dict[Any, Any]:
    """The values at the ends of some intervals, with each counter summed over its interval."""
    values = dict(solution.values)
    edges = np.column_stack([first + 1, last + 1]).ravel()
    for key, rows in zip(system_of(solution.model).keys, solution.rows, strict=True):
        if isinstance(key, str):
            values[key] = rows[last]
        else:
            values[key] = np.add.reduceat(np.vstack([rows, 0 * rows[:1]]), edges)[::2]
    return values | {"t": solution.time[last, None]}
