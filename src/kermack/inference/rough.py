"""Rough fits, on a logarithmic scale, where epidemic curves have few false minima."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kermack.inference.optimiser import Tick, distinct, minimise
from kermack.inference.problem import Local, Problem
from kermack.support.arrays import Floats

# The variance that the residuals are taken to have, and so the weight of the penalty.
_VARIANCE = 0.1
_POPULATION, _GENERATIONS = 64, 50


class Rough:
    """Least squares on a scale that is logarithmic above a small share of each series' peak."""

    def __init__(self, problem: Problem) -> None:
        # A step that the data do not yet reach stays near the one before it.
        curves = [replace(curve, drift=curve.drift or 2.0) for curve in problem.curves]
        self.problem = problem.with_curves(curves) if curves else problem
        self.response = problem.response.loosened()
        self.knee = np.empty_like(problem.data)
        for part in problem.parts:
            knee = 3e-3 * np.abs(problem.data[part]).max() or 1.0
            self.knee[part] = max(knee, 2.0 * problem.noise.for_counts)
        self.data = np.arcsinh(problem.data / self.knee)
        # A free curve can follow the data whatever the other values, so these are held loosely.
        self.anchor = np.full(len(problem.space), 0.03 * problem.has_smooth_curve)
        self.anchor[problem.places([name for curve in curves for name in curve.levels])] = 0.0
        # The penalty of a long curve would draw these to values that are slow to solve.
        self.anchor[problem.places(problem.rates_beside_a_long_curve)] = 10.0

    def residuals(self, means: Floats) -> Floats:
        return np.asarray(np.arcsinh(means / self.knee) - self.data)

    def cost(self, means: Floats) -> Floats:
        with np.errstate(all="ignore"):
            cost = (self.residuals(means) ** 2).sum(axis=1) / 2
        return np.where(np.isfinite(cost), cost, np.inf)

    def local(self, points: Floats) -> Local:
        away, nothing = points - self.problem.space.guess, np.empty((len(points), 0))
        with np.errstate(all="ignore"):
            means, jacobian = self.response.linearised(points)
            slopes = np.zeros((*points.shape, len(self.data)))
            slopes[:, : jacobian.shape[1]] = jacobian / np.hypot(means, self.knee)[:, None, :]
            residuals = self.residuals(means)
            local = Local(
                points.copy(),
                ((residuals**2).sum(axis=1) + away**2 @ self.anchor) / 2,
                (slopes @ residuals[:, :, None])[:, :, 0] + away * self.anchor,
                slopes @ slopes.transpose(0, 2, 1) + np.diag(self.anchor),
                nothing,
                nothing,
            )
            return self.problem.penalised(local, _VARIANCE)

    def fitted(self, points: Floats, rounds: int, tick: Tick) -> Floats:
        """The distinct rough fits from some points, best first."""
        found, _ = minimise(
            self.local,
            self.local(points),
            self.problem.space,
            tolerance=1e-4,
            rounds=rounds,
            damping=1e-3 if self.problem.has_smooth_curve else 1e-2,
            tick=tick,
        )
        return found[distinct(found)].points

    def evolved(self, points: Floats, rng: np.random.Generator, tick: Tick) -> Floats:
        """The best few of a population bred from some points, the best first.

        This is differential evolution towards the best quarter (Zhang and Sanderson 2009). It
        needs no slopes, so it crosses the many false minima of a series with a rhythm.
        """
        space, points = self.problem.space, points[:_POPULATION].copy()

        def cost(points: Floats) -> Floats:
            with np.errstate(all="ignore"):
                penalty = _VARIANCE * self.problem.penalty.cost(points)
            return np.nan_to_num(self.cost(self.response.means(points)) + penalty, nan=np.inf)

        costs, count = cost(points), len(points)
        for _ in range(_GENERATIONS):
            a, b = rng.integers(count, size=(2, count))
            good = np.argsort(costs)[rng.integers(count // 4, size=count)]
            move = rng.uniform(0.4, 0.9, (count, 1)) * (
                points[good] - points + points[a] - points[b]
            )
            trial = points + move * (rng.random(points.shape) < 0.9)
            trial = np.clip(trial, (points + space.lower) / 2, (points + space.upper) / 2)
            trial_costs = cost(trial)
            better = trial_costs < costs
            points[better], costs[better] = trial[better], trial_costs[better]
            tick()
        return np.asarray(points[np.argsort(costs)[:4]])
