"""Sets of values that the data support, and the bands of prediction that follow from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kermack.engine.integrate import Settings, integrate
from kermack.inference.checks import residuals
from kermack.inference.observations import Observations
from kermack.inference.result import FitResult
from kermack.model.evaluation import Evaluator
from kermack.support.arrays import Floats

_WALKERS, _BURN_IN, _THINNING = 128, 24, 8
_NOISE_DRAWS = 4_000_000


def draws(result: FitResult, count: int, seed: int | None = None) -> Floats:
    """Values of the unknowns, as (draw, unknown), in proportion to their likelihood.

    The weight is even in the coordinates of the search. Walkers start from the normal
    approximation where that fits the data, and else from the profiles, which follow any ridge.
    They then move by differential evolution (ter Braak 2006).
    """
    problem, space = result.problem, result.problem.space
    rng = np.random.default_rng(result.seed if seed is None else seed)
    known = space.coordinates(np.array(result.plausible))
    best, size = problem.local(known[:1]), len(space)
    curvature, axes = np.linalg.eigh(best.hessian[0] + np.eye(size))
    root = axes / np.sqrt(np.maximum(curvature, 1.0))

    def cost(points: Floats) -> Floats:
        inside = ((points >= space.lower) & (points <= space.upper)).all(axis=1)
        return np.where(inside, problem.cost(np.clip(points, space.lower, space.upper)), np.inf)

    points = known[0] + rng.standard_normal((_WALKERS, size)) @ root.T
    poor = cost(points) > best.cost[0] + size + 4
    poor |= not all(each.identifiable for each in result.estimates[: problem.model_size])
    poor |= bool(result.alternatives)
    points[poor] = known[rng.integers(len(known), size=poor.sum())]
    costs, kept = cost(points), []
    for turn in range(_BURN_IN + _THINNING * (-(-count // _WALKERS) - 1) + 1):
        for half in (slice(0, None, 2), slice(1, None, 2)):
            others = points[1 - half.start :: 2]
            a, b = rng.integers(len(others), size=(2, len(others)))
            reach = rng.choice(
                [1.0, 1.7 / size**0.5, 0.2 / size**0.5], (len(others), 1), p=[0.1, 0.6, 0.3]
            )
            jitter = 0.1 * rng.standard_normal(others.shape) @ root.T
            proposed = points[half] + reach * (others[a] - others[b] + jitter)
            proposed_cost = cost(proposed)
            taken = proposed_cost < costs[half] + rng.exponential(size=len(others))
            points[half][taken], costs[half][taken] = proposed[taken], proposed_cost[taken]
        if turn >= _BURN_IN and (turn - _BURN_IN) % _THINNING == 0:
            kept.append(points.copy())
    return space.values(np.concatenate(kept)[:count])


@dataclass(frozen=True)
class Prediction:
    """One series against the fit. 95% of new observations should fall from `lower` to `upper`."""

    observations: Observations
    mean: Floats
    lower: Floats
    upper: Floats
    residuals: Floats
    # Times and fitted values to draw: closer together than the data, where that has a meaning.
    curve: tuple[Floats, Floats]


def predictions(result: FitResult) -> list[Prediction]:
    """The fit at each datum, with a band for both the parameters' uncertainty and the noise."""
    problem = result.problem
    mean, scaled = residuals(problem, problem.space.coordinates(np.array(result.plausible[0])))
    points = problem.space.coordinates(draws(result, 2 * _WALKERS))
    means, rng = problem.means(points), np.random.default_rng(result.seed)
    repeats = int(np.clip(_NOISE_DRAWS // means.size, 4, 40))
    solved = np.isfinite(means).all(axis=1)
    bands = []
    for each, part, spread in zip(
        problem.observations, problem.parts, problem.spreads(points[solved]), strict=True
    ):
        sample = problem.noise.sample(rng, np.tile(means[solved, part], (repeats, 1, 1)), spread)
        lower, upper = np.quantile(sample, [0.025, 0.975], axis=(0, 1))
        curve = _smooth(result, each) if each.meaning == "level" else (each.time, mean[part])
        bands.append(Prediction(each, mean[part], lower, upper, scaled[part], curve))
    return bands


def _smooth(result: FitResult, data: Observations) -> tuple[Floats, Floats]:
    times = np.union1d(data.time, np.linspace(data.time[0], data.time[-1], 300))
    solution = integrate(result.model, times, result.values, 1, Settings())
    return times, solution.evaluate(Evaluator([data.expression(result.model)]))[0][:, 0]
