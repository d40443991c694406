"""Draws of what a fit's series will report."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from kermack.inference.draws import draws
from kermack.inference.observations import Observations
from kermack.inference.problem import Problem
from kermack.inference.result import FitResult
from kermack.inference.varying import extended, walked
from kermack.support.arrays import Floats, Integers
from kermack.support.errors import ComputationError


def future_observations(
    result: FitResult, begins: Floats, ends: Floats, count: int, seed: int | None = None
) -> list[Floats]:
    """For each series of a fit, draws of its reports over rising intervals, as (draw, interval).

    The draws hold the uncertain values, the effects of reporting, the noise, and the further
    drift of any smooth curve. A count gets its noise in pieces as long as the data's own
    intervals. A prevalence is taken at `ends`. Times are the model's.
    """
    seed = result.seed if seed is None else seed
    rng = np.random.default_rng([seed, 1])
    cuts = [
        _pieces(each, np.asarray(begins, float), np.asarray(ends, float))
        for each in result.observations
    ]
    problem = replace(result.problem, observations=[pieces for pieces, _ in cuts])
    points = problem.space.coordinates(draws(result, count, seed))
    problem, points = _drifted(problem, points, rng)
    means = problem.means(points)
    solved = np.flatnonzero(np.isfinite(means).all(axis=1))
    if not len(solved):
        raise ComputationError("the fitted model cannot be solved that far ahead")
    chosen = np.resize(solved, count)
    spreads = problem.spreads(points[chosen])
    return [
        np.add.reduceat(problem.noise.sample(rng, means[chosen, part], spread), firsts, axis=1)
        for part, spread, (_, firsts) in zip(problem.parts, spreads, cuts, strict=True)
    ]


def _pieces(data: Observations, begins: Floats, ends: Floats) -> tuple[Observations, Integers]:
    """A series over the intervals, cut to its own usual length, and the first piece of each."""
    if data.meaning == "level":
        return replace(data, begins=ends, time=ends, values=0 * ends), np.arange(len(ends))
    usual = np.median((data.time - data.begins)[-28:])
    counts = np.maximum(np.rint((ends - begins) / usual), 1).astype(np.int64)
    edges = [np.linspace(a, b, n + 1) for a, b, n in zip(begins, ends, counts, strict=True)]
    lows, highs = (np.concatenate([e[cut] for e in edges]) for cut in (slice(-1), slice(1, None)))
    return replace(data, begins=lows, time=highs, values=0 * highs), np.cumsum(counts) - counts


def _drifted(problem: Problem, points: Floats, rng: np.random.Generator) -> tuple[Problem, Floats]:
    """The problem and points with each smooth curve walking on, at random, to the data's end."""
    for index, curve in enumerate(problem.curves):
        if not curve.is_smooth:
            continue
        more = math.ceil(problem.end / curve.spacing) + 1 - len(curve.levels)
        if more <= 0:
            continue
        model, longer = extended(problem.model, curve, more)
        after, unknowns = problem.places(curve.levels)[-1] + 1, list(problem.unknowns)
        last = unknowns[after - 1]
        unknowns[after:after] = [replace(last, name=name) for name in longer.levels[-more:]]
        walk = walked(curve, points[:, after - 1], more, rng)
        points = np.hstack([points[:, :after], walk, points[:, after:]])
        curves = [*problem.curves[:index], longer, *problem.curves[index + 1 :]]
        problem = replace(problem, model=model, unknowns=unknowns, curves=curves)
    return problem, np.clip(points, problem.space.lower, problem.space.upper)
