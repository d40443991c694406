"""Finding the best fit from many starts, so that nobody has to guess well."""

from __future__ import annotations

import numpy as np

from kermack.inference.optimiser import minimise
from kermack.inference.problem import Local, Problem
from kermack.support.arrays import Flags, Floats
from kermack.support.progress import task

_SCREENED_PER_START = 12
TOLERANCE = 1e-9


def default_starts(problem: Problem) -> int:
    return min(8 + 4 * problem.model_size, 40)


def search(problem: Problem, starts: int, rng: np.random.Generator) -> tuple[Local, Flags]:
    """The distinct optima found, best first, and whether each search had come to rest.

    Scattered points are screened, and the best are first fitted on a logarithmic scale, where
    epidemic curves have few false minima. A few go straight to the real likelihood.
    """
    space = problem.space
    with task("Searching for the best fit") as progress:
        points = np.vstack([space.guess, space.scatter(rng, _SCREENED_PER_START * starts - 1)])
        means = problem.means(points)
        points = problem.with_spreads_guessed(points, means)
        rough = _Rough(problem)
        chosen = np.union1d(0, np.argsort(rough.cost(means))[: starts - 1])
        smooth, _ = minimise(
            rough.local,
            rough.local(points[chosen]),
            space,
            tolerance=1e-4,
            rounds=25,
            damping=1e-2,
            tick=progress.advance,
        )
        smooth = smooth[distinct(smooth)]
        direct = np.union1d(0, np.argsort(problem.cost(points, means))[: starts // 4])
        points = np.vstack([smooth.points, points[direct]])
        found = problem.local(problem.with_spreads_guessed(points, problem.means(points)))
        # Searches that have met, or fallen far behind, are dropped between stretches.
        for rounds, margin in ((12, np.inf), (30, 1e3), (60, 50.0), (400, 10.0)):
            found, at_rest = minimise(
                problem.local,
                found,
                space,
                tolerance=TOLERANCE,
                rounds=rounds,
                damping=1e-3,
                tick=progress.advance,
            )
            keep = distinct(found)
            close = found.cost[keep] <= found.cost.min() + margin
            keep = keep[close | (np.arange(len(keep)) < 3 * (margin > 10))]
            found, at_rest = found[keep], at_rest[keep]
            if at_rest.all():
                break
    return found, at_rest


def distinct(found: Local) -> np.ndarray:
    """The indices of the points with a finite cost that differ from every better one."""
    order = np.argsort(found.cost)[: np.isfinite(found.cost).sum()]
    points = found.points[order]
    same = np.abs(points[:, None] - points[None]).max(axis=2, initial=0.0) < 0.02
    return np.asarray(order[~np.tril(same, -1).any(axis=1)])


class _Rough:
    """Least squares on a scale that is logarithmic above a small share of each series' peak."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.knee = np.empty_like(problem.data)
        for part in problem.parts:
            self.knee[part] = 3e-3 * np.abs(problem.data[part]).max() or 1.0
        self.data = np.arcsinh(problem.data / self.knee)

    def cost(self, means: Floats) -> Floats:
        with np.errstate(all="ignore"):
            cost = ((np.arcsinh(means / self.knee) - self.data) ** 2).sum(axis=1) / 2
        return np.where(np.isfinite(cost), cost, np.inf)

    def local(self, points: Floats) -> Local:
        with np.errstate(all="ignore"):
            means, jacobian = self.problem.linearised(points)
            slopes = np.zeros((*points.shape, len(self.data)))
            slopes[:, : jacobian.shape[1]] = jacobian / np.hypot(means, self.knee)[:, None, :]
            residuals = np.arcsinh(means / self.knee) - self.data
        cost = np.where(np.isfinite(slopes).all(axis=(1, 2)), self.cost(means), np.inf)
        slopes, residuals = (np.where(np.isfinite(x), x, 0.0) for x in (slopes, residuals))
        gradient, nothing = (slopes @ residuals[:, :, None])[:, :, 0], np.empty((len(points), 0))
        return Local(
            points.copy(), cost, gradient, slopes @ slopes.transpose(0, 2, 1), nothing, nothing
        )
