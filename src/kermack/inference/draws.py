"""Sets of values that the data support, and the bands of prediction that follow from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kermack.engine.integrate import Settings, integrate
from kermack.inference.checks import residuals
from kermack.inference.observations import Observations
from kermack.inference.problem import Local, Problem
from kermack.inference.result import FitResult
from kermack.inference.smoothing import covariance_root
from kermack.inference.varying import walked
from kermack.model.evaluation import Evaluator
from kermack.support.arrays import Floats
from kermack.support.progress import task

_WALKERS, _BURN_IN, _THINNING = 128, 24, 8
# The normal approximation serves as it is, if it errs by less than this in the cost on average.
_NEARLY_NORMAL = 0.15
_BAND_DRAWS, _NOISE_DRAWS = 256, 4_000_000


def draws(result: FitResult, count: int, seed: int | None = None) -> Floats:
    """Values of the unknowns, as (draw, unknown).

    Those of a Bayesian fit are from its posterior. The others are in proportion to their
    likelihood, with a weight that is even in the coordinates of the search.
    """
    rng = np.random.default_rng(result.seed if seed is None else seed)
    if result.posterior is not None:
        pool = result.posterior.values.reshape(-1, len(result.unknowns))
        return pool[np.resize(rng.permutation(len(pool)), count)]
    problem = result.problem
    known = problem.space.coordinates(np.array(result.plausible))
    is_regular = not result.undetermined and not result.alternatives
    return problem.space.values(explore(problem, known, count, rng, is_regular=is_regular))


def explore(
    problem: Problem, known: Floats, count: int, rng: np.random.Generator, *, is_regular: bool
) -> Floats:
    """Points in proportion to exp(-cost), given some good ones, the best first.

    Walkers start from the normal approximation where that fits the data, and else from the
    known points, which follow any ridge. They move by differential evolution (ter Braak 2006).
    """
    best, size = problem.local(known[:1]), len(problem.space)
    root = covariance_root(problem, best, widest=1.0)
    if problem.has_smooth_curve:
        return _bent_normal(problem, best, root, count, rng)
    normal = rng.standard_normal((_WALKERS, size))
    points = known[0] + normal @ root.T
    excess = problem.cost(points) - best.cost[0]
    if is_regular and np.abs(excess - (normal**2).sum(axis=1) / 2).mean() < _NEARLY_NORMAL:
        points = known[0] + rng.standard_normal((count, size)) @ root.T
        return np.asarray(np.clip(points, problem.space.lower, problem.space.upper))
    poor = (excess > size + 4) | (not is_regular)
    points[poor] = known[rng.integers(len(known), size=poor.sum())]
    costs, kept = problem.cost(points), []
    turns = _BURN_IN + _THINNING * (-(-count // _WALKERS) - 1) + 1
    with task("Drawing plausible values", turns) as progress:
        for turn in range(turns):
            for half in (slice(0, None, 2), slice(1, None, 2)):
                others = points[1 - half.start :: 2]
                a, b = rng.integers(len(others), size=(2, len(others)))
                reaches = [1.0, 1.7 / size**0.5, 0.2 / size**0.5]
                reach = rng.choice(reaches, (len(others), 1), p=[0.1, 0.6, 0.3])
                jitter = 0.1 * rng.standard_normal(others.shape) @ root.T
                proposed = points[half] + reach * (others[a] - others[b] + jitter)
                proposed_cost = problem.cost(proposed)
                taken = proposed_cost < costs[half] + rng.exponential(size=len(others))
                points[half][taken], costs[half][taken] = proposed[taken], proposed_cost[taken]
            if turn >= _BURN_IN and (turn - _BURN_IN) % _THINNING == 0:
                kept.append(points.copy())
            progress.advance()
    return np.concatenate(kept)[:count]


def _bent_normal(
    problem: Problem, best: Local, root: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Draws of the normal approximation, moved until their means are as it says they should be.

    Over many knots, small errors of the approximation add up to curves far from the data, and
    walkers would need very long to correct them. Newton steps with the best fit's slopes do it.
    """
    space, own, size = problem.space, problem.model_size, len(problem.space)
    means, jacobian = (each[0] for each in problem.response.linearised(best.points))
    # Counts are compared on a logarithmic scale, on which they answer most nearly in line.
    knee = 1.0 if problem.noise.for_counts else 0.1 * np.abs(problem.data).max() or 1.0
    slopes = np.vstack([jacobian / np.hypot(means, knee), np.zeros((size - own, len(means)))])
    pairs = zip(problem.parts, problem.spreads(best.points), strict=True)
    weights = np.hstack([problem.noise.slopes(means[p], means[None, p], s)[1][0] for p, s in pairs])
    gain = (root @ (root.T @ (slopes * weights * (means**2 + knee**2)))).T
    wanted = best.points + rng.standard_normal((max(count, 64), size)) @ root.T
    wanted = np.clip(wanted, space.lower, space.upper)
    points = wanted.copy()
    shares = (0.25, 0.5, 0.75, 1, 1, 1, 1)
    with task("Drawing plausible values", len(shares)) as progress, np.errstate(all="ignore"):
        bend, before = np.zeros_like(wanted), shares[0]
        for share in shares:
            straight = best.points + share * (wanted - best.points)
            points = np.clip(straight + bend * (share / before) ** 2, space.lower, space.upper)
            change = np.arcsinh(problem.means(points) / knee) - np.arcsinh(means / knee)
            bend, before = -np.nan_to_num(change - (points - best.points) @ slopes) @ gain, share
            progress.advance()
    excess = problem.cost(points) - best.cost[0]
    good = np.flatnonzero(
        excess <= max(size / 2 + 4 * size**0.5 + 4, np.sort(excess)[len(excess) // 8])
    )
    return points[np.resize(good, count)]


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


def band_draws(result: FitResult) -> Floats:
    """The draws behind every band of a report."""
    if "bands" not in result.cache:
        result.cache["bands"] = draws(result, _BAND_DRAWS)
    return result.cache["bands"]


def replicates(problem: Problem, points: Floats, rng: np.random.Generator) -> list[Floats]:
    """New data for each series, as (draw, datum): several sets for each point that is solved."""
    means = problem.means(points)
    repeats = int(np.clip(_NOISE_DRAWS // means.size, 4, 40))
    solved = np.isfinite(means).all(axis=1)
    return [
        np.vstack(list(problem.noise.sample(rng, np.tile(means[solved, p], (repeats, 1, 1)), s)))
        for p, s in zip(problem.parts, problem.spreads(points[solved]), strict=True)
    ]


def predictions(result: FitResult) -> list[Prediction]:
    """The fit at each datum, with a band for both the parameters' uncertainty and the noise."""
    problem = result.problem
    mean, scaled = residuals(problem, problem.space.coordinates(np.array(result.plausible[0])))
    points = problem.space.coordinates(band_draws(result))
    samples = replicates(problem, points, np.random.default_rng(result.seed))
    bands = []
    for each, part, sample in zip(problem.observations, problem.parts, samples, strict=True):
        lower, upper = np.quantile(sample, [0.025, 0.975], axis=0)
        curve = _smooth(result, each) if each.meaning == "level" else (each.time, mean[part])
        bands.append(Prediction(each, mean[part], lower, upper, scaled[part], curve))
    return bands


def _smooth(result: FitResult, data: Observations) -> tuple[Floats, Floats]:
    times = np.union1d(data.time, np.linspace(data.time[0], data.time[-1], 300))
    solution = integrate(result.model, times, result.values, 1, Settings())
    return times, solution.evaluate(Evaluator([data.expression(result.model)]))[0][:, 0]


def prior_draws(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """Points from the priors of a Bayesian fit, as (draw, unknown)."""
    space = problem.space
    values = np.tile(space.values(space.guess), (count, 1))
    for index, each in enumerate(space.unknowns):
        if each.name in problem.priors:
            shares = rng.permutation((np.arange(count) + 0.5) / count)
            values[:, index] = problem.priors[each.name].quantiles(shares, each.lower, each.upper)
    points = space.coordinates(values)
    for curve in problem.curves:
        levels, changes = problem.places(curve.levels), problem.places(curve.changes)
        points[:, changes] = np.sort(points[:, changes], axis=1)
        if curve.is_smooth:
            points[:, levels[1:]] = walked(curve, points[:, levels[0]], len(levels) - 1, rng)
    return np.clip(points, space.lower, space.upper)
