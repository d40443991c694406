"""Finding the best fit from many starts, so that nobody has to guess well."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kermack.inference.observations import Observations
from kermack.inference.optimiser import Tick, distinct, minimise
from kermack.inference.problem import Local, Problem
from kermack.inference.rough import Rough
from kermack.support.arrays import Flags, Floats
from kermack.support.progress import task
from kermack.support.text import joined

TOLERANCE = 1e-9
_SCREENED_PER_START = 12
# A series of this many values may hold several waves, and is also fitted from its start onwards.
_LONG = 40
_SLOW_ROUNDS = 12
_GROWTH, _KNOTS_AT_ONCE, _SMOOTH_SURVIVORS = 1.4, 4, 3


def default_starts(problem: Problem) -> int:
    later = sum(len(curve.levels) - 1 for curve in problem.curves if curve.is_smooth)
    return min(8 + 4 * (problem.model_size - later), 40)


def search(problem: Problem, starts: int, rng: np.random.Generator) -> tuple[Local, Flags]:
    """The distinct optima found, best first, and whether each search had come to rest.

    Scattered points are screened, and the best get a rough fit. A few go straight to the real
    likelihood. Where that leaves a pattern in a long series, the points are also bred, and the
    start of the series is fitted first, then more and more of it.
    """
    label, slow = "Searching for the best fit", problem.rates_beside_a_long_curve
    if slow:
        label += f", which may take minutes with {joined(slow)} free beside so long a curve"
    with task(label, notice=bool(slow)) as progress:
        tick = progress.advance
        find = _by_stages if problem.has_smooth_curve else _candidates
        points = find(problem, starts, rng, tick)
        if not len(points):
            points = problem.space.guess[None]
        found = problem.local(problem.with_spreads_guessed(points, problem.means(points)))
        # Searches that have met, or fallen far behind, are dropped between stretches.
        for rounds, margin in ((12, 1e3), (30, 200.0), (60, 50.0), (400, 15.0)):
            before = found.cost
            found, at_rest = refine(problem, found, rounds, tick)
            keep = distinct(found)
            gap, gain = found.cost[keep] - found.cost.min(), before[keep] - found.cost[keep]
            can_win = at_rest[keep] | (gap < 4 + 5 * gain)
            keep = keep[can_win & ((gap <= margin) | (np.arange(len(keep)) < 3 * (margin > 50)))]
            keep = keep[: 1 if problem.has_smooth_curve and rounds > 12 else None]
            found, at_rest = found[keep], at_rest[keep]
            if at_rest.all() or slow:
                break
    return found, at_rest


def refine(
    problem: Problem, start: Local, rounds: int, tick: Tick = lambda: None, damping: float = 1e-3
) -> tuple[Local, Flags]:
    """Go downhill on the real cost."""
    tolerance = 1e-5 if problem.has_smooth_curve else TOLERANCE
    if problem.rates_beside_a_long_curve:
        # They creep along a ridge on which little is to be gained, and each round is dear.
        tolerance, rounds = 1e-2, min(rounds, _SLOW_ROUNDS)
    return minimise(
        problem.local,
        start,
        problem.space,
        tolerance=tolerance,
        rounds=rounds,
        damping=damping,
        tick=tick,
    )


def _scattered(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """The guess, then points all over. A curve is level in most, and its dates are in order."""
    points = problem.space.scatter(rng, count - 1)
    for curve in problem.curves:
        levels, changes = problem.places(curve.levels), problem.places(curve.changes)
        wobble = rng.normal(0, 0.5, (len(points), len(levels))) * (not curve.is_smooth)
        points[:, levels] = (
            points[:, levels[:1]] + wobble * (np.arange(len(points)) % 3 > 0)[:, None]
        )
        points[:, changes] = np.sort(points[:, changes], axis=1)
    return np.clip(
        np.vstack([problem.space.guess, points]), problem.space.lower, problem.space.upper
    )


def _screened(rough: Rough, starts: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The guess, then scattered points by their rough cost; and a few of the best likelihood."""
    problem = rough.problem
    points = _scattered(problem, _SCREENED_PER_START * starts, rng)
    means = rough.response.means(points)
    points = problem.with_spreads_guessed(points, means)
    direct = np.union1d(0, np.argsort(problem.cost(points, means))[: starts // 4])
    return points[np.append(0, 1 + np.argsort(rough.cost(means[1:])))], points[direct]


def _candidates(problem: Problem, starts: int, rng: np.random.Generator, tick: Tick) -> Floats:
    rough = Rough(problem)
    ranked, direct = _screened(rough, starts, rng)
    # Going downhill from afar seldom finds the rhythm of many waves, so little is spent on it.
    many = max(map(_waves, problem.observations)) > 3 and not problem.curves
    fits = rough.fitted(ranked[: starts // 4 + 1 if many else starts], 25, tick)
    if many or problem.curves or _leaves_a_pattern(rough, fits[:1]):
        bred = rough.fitted(rough.evolved(ranked, rng, tick), 25, tick)
        fits = np.vstack([fits, bred, _by_stages(problem, starts, rng, tick)])
    if many:
        means = problem.means(fits)
        costs = problem.cost(problem.with_spreads_guessed(fits, means), means)
        return np.asarray(fits[np.argsort(costs)[: starts // 6 + 1]])
    return np.vstack([fits, direct])


def _waves(data: Observations) -> int:
    """How often a long series, smoothed, falls to a third of a peak that it had trebled to."""
    if len(data.values) < _LONG:
        return 0
    levels = np.convolve(np.abs(data.values), np.ones(7) / 7, "valid")
    levels += 0.02 * levels.max()
    turns, extreme = 0, levels[0]
    for level in levels.tolist():
        extreme = max(extreme, level) if turns % 2 else min(extreme, level)
        if max(level, extreme) > 3 * min(level, extreme):
            turns, extreme = turns + 1, level
    return turns // 2


def _leaves_a_pattern(rough: Rough, best: Floats) -> bool:
    if max(len(each.values) for each in rough.problem.observations) < _LONG or not len(best):
        return False
    errors = rough.residuals(rough.response.means(best))[0]
    return bool(errors[1:] @ errors[:-1] > 0.6 * (errors @ errors))


def _horizons(problem: Problem) -> Iterator[float]:
    """Rising times up to which the data are fitted, short of their end."""
    times = max((each.time for each in problem.observations), key=len)
    spacing = min((c.spacing for c in problem.curves if c.is_smooth), default=0.0)
    begun = max(each.time[0] for each in problem.observations)
    if spacing:
        horizon = begun + _KNOTS_AT_ONCE * spacing
    else:
        first = max(len(times) // 12, 3 * problem.model_size, 10)
        horizon = max(begun, times[min(first, len(times) - 1)])
    while horizon < problem.end:
        yield float(horizon)
        horizon += _KNOTS_AT_ONCE * spacing or (_GROWTH - 1) * (horizon - times[0]) or problem.end


def _by_stages(problem: Problem, starts: int, rng: np.random.Generator, tick: Tick) -> Floats:
    """Rough fits of the start of the data, carried on over more and more of them."""
    first, *later = [*map(problem.until, _horizons(problem)), problem]
    rough = Rough(first)
    points = rough.fitted(_screened(rough, starts, rng)[0][:starts], 25, tick)
    most = max(_SMOOTH_SURVIVORS, starts // 10) if problem.has_smooth_curve else starts
    fewest = 1 if problem.rates_beside_a_long_curve else max(starts // 6, 2)
    for stage in later:
        if not len(points):
            break
        points = Rough(stage).fitted(points[:most], 8 if stage is not problem else 25, tick)
        most = min(most, max(2 * most // 3, fewest))
    return points[:most]
