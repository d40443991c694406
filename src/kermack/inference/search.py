"""Finding the best fit from many starts, so that nobody has to guess well."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from kermack.inference.optimiser import minimise
from kermack.inference.problem import Local, Problem
from kermack.support.arrays import Flags, Floats
from kermack.support.progress import task

TOLERANCE = 1e-9
_SCREENED_PER_START = 12
# A series of this many values may hold several waves, and is also fitted from its start onwards.
_LONG = 40
_GROWTH, _KNOTS_AT_ONCE, _SMOOTH_SURVIVORS = 1.4, 4, 3
# The variance that the rough fit takes its residuals to have, and so the weight of the penalty.
_ROUGH_VARIANCE = 0.1
Tick = Callable[[], None]


def default_starts(problem: Problem) -> int:
    later = sum(len(curve.levels) - 1 for curve in problem.curves if curve.is_smooth)
    return min(8 + 4 * (problem.model_size - later), 40)


def has_smooth_curve(problem: Problem) -> bool:
    return any(curve.is_smooth for curve in problem.curves)


def search(problem: Problem, starts: int, rng: np.random.Generator) -> tuple[Local, Flags]:
    """The distinct optima found, best first, and whether each search had come to rest.

    Scattered points are screened, and the best are first fitted on a logarithmic scale, where
    epidemic curves have few false minima. A few go straight to the real likelihood. Where that
    leaves a pattern in a long series, its start is fitted first, then more and more of it.
    """
    with task("Searching for the best fit") as progress:
        tick = progress.advance
        if has_smooth_curve(problem):
            points = _by_stages(problem, starts, rng, tick)
        else:
            rough, direct = _screened(problem, starts, rng, tick)
            points = np.vstack([rough, direct])
            if problem.curves or _leaves_a_pattern(problem, rough[:1]):
                points = np.vstack([points, _by_stages(problem, starts, rng, tick)])
        if not len(points):
            points = problem.space.guess[None]
        found = problem.local(problem.with_spreads_guessed(points, problem.means(points)))
        # Searches that have met, or fallen far behind, are dropped between stretches.
        for rounds, margin in ((12, np.inf), (30, 1e3), (60, 50.0), (400, 10.0)):
            found, at_rest = refine(problem, found, rounds, tick)
            keep = distinct(found)
            close = found.cost[keep] <= found.cost.min() + margin
            keep = keep[close | (np.arange(len(keep)) < 3 * (margin > 10))]
            keep = keep[: 1 if has_smooth_curve(problem) and rounds > 12 else None]
            found, at_rest = found[keep], at_rest[keep]
            if at_rest.all():
                break
    return found, at_rest


def refine(
    problem: Problem, start: Local, rounds: int, tick: Tick = lambda: None, damping: float = 1e-3
) -> tuple[Local, Flags]:
    """Go downhill on the real cost."""
    tolerance = 1e-5 if has_smooth_curve(problem) else TOLERANCE
    return minimise(
        problem.local,
        start,
        problem.space,
        tolerance=tolerance,
        rounds=rounds,
        damping=damping,
        tick=tick,
    )


def distinct(found: Local) -> np.ndarray:
    """The indices of the points with a finite cost that differ from every better one."""
    order = np.argsort(found.cost)[: np.isfinite(found.cost).sum()]
    points = found.points[order]
    kept = np.ones(len(order), dtype=bool)
    for index in range(len(order)):
        if kept[index]:
            kept[index + 1 :] &= np.abs(points[index + 1 :] - points[index]).max(axis=1) >= 0.02
    return np.asarray(order[kept])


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


def _screened(
    problem: Problem, starts: int, rng: np.random.Generator, tick: Tick
) -> tuple[Floats, Floats]:
    """Rough fits, best first, and the scattered points that have the best likelihood."""
    points = _scattered(problem, _SCREENED_PER_START * starts, rng)
    means = problem.means(points)
    points = problem.with_spreads_guessed(points, means)
    rough = _Rough(problem)
    chosen = np.union1d(0, np.argsort(rough.cost(means))[: starts - 1])
    direct = np.union1d(0, np.argsort(problem.cost(points, means))[: starts // 4])
    return rough.fitted(points[chosen], 25, tick), points[direct]


def _leaves_a_pattern(problem: Problem, best: Floats) -> bool:
    if max(len(each.values) for each in problem.observations) < _LONG or not len(best):
        return False
    errors = _Rough(problem).residuals(problem.means(best))[0]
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
    points, _ = _screened(first, starts, rng, tick)
    most = max(_SMOOTH_SURVIVORS, starts // 10) if has_smooth_curve(problem) else starts
    for stage in later:
        if not len(points):
            break
        points = _Rough(stage).fitted(points[:most], 8 if stage is not problem else 25, tick)
    return points[:most]


class _Rough:
    """Least squares on a scale that is logarithmic above a small share of each series' peak."""

    def __init__(self, problem: Problem) -> None:
        # A step that the data do not yet reach stays near the one before it.
        curves = [replace(curve, drift=curve.drift or 2.0) for curve in problem.curves]
        self.problem = problem.with_curves(curves) if curves else problem
        self.knee = np.empty_like(problem.data)
        for part in problem.parts:
            knee = 3e-3 * np.abs(problem.data[part]).max() or 1.0
            self.knee[part] = max(knee, 2.0 * problem.noise.for_counts)
        self.data = np.arcsinh(problem.data / self.knee)
        # A free curve can follow the data whatever the other values, so these are held loosely.
        self.anchor = np.full(len(problem.space), 0.03 * has_smooth_curve(problem))
        self.anchor[problem.places([name for curve in curves for name in curve.levels])] = 0.0

    def residuals(self, means: Floats) -> Floats:
        return np.asarray(np.arcsinh(means / self.knee) - self.data)

    def cost(self, means: Floats) -> Floats:
        with np.errstate(all="ignore"):
            cost = (self.residuals(means) ** 2).sum(axis=1) / 2
        return np.where(np.isfinite(cost), cost, np.inf)

    def local(self, points: Floats) -> Local:
        away, nothing = points - self.problem.space.guess, np.empty((len(points), 0))
        with np.errstate(all="ignore"):
            means, jacobian = self.problem.response.linearised(points)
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
            return self.problem.penalised(local, _ROUGH_VARIANCE)

    def fitted(self, points: Floats, rounds: int, tick: Tick) -> Floats:
        """The distinct rough fits from some points, best first."""
        found, _ = minimise(
            self.local,
            self.local(points),
            self.problem.space,
            tolerance=1e-4,
            rounds=rounds,
            damping=1e-3 if has_smooth_curve(self.problem) else 1e-2,
            tick=tick,
        )
        return found[distinct(found)].points
