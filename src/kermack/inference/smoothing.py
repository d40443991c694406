"""How smooth a curve should be, and the normal approximation that says how well it is known."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kermack.inference.problem import Local, Problem
from kermack.inference.search import refine, search
from kermack.support.arrays import Flags, Floats
from kermack.support.progress import task

LEAST_DRIFT, MOST_DRIFT = 0.002, 2.0
_MOST_ROUNDS = 12


def best_fits(
    problem: Problem, starts: int, rng: np.random.Generator
) -> tuple[Problem, Local, Flags]:
    """The search's optima, and the problem with the drift of each smooth curve chosen.

    The drift maximises the marginal likelihood in its normal approximation: its square is the
    mean square of the curve's moves, over the number of them that the data determine.
    """
    found, at_rest = search(problem, starts, rng)
    if not len(found) or not problem.has_smooth_curve:
        return problem, found, at_rest
    with task("Choosing the smoothness") as progress:
        for _ in range(2 if problem.rates_beside_a_long_curve else _MOST_ROUNDS):
            spread, curves = covariance(problem, found), []
            for curve in problem.curves:
                if curve.is_smooth:
                    moves = problem.penalty.moves[curve.name]
                    determined = max(len(moves) - np.sum(moves @ spread * moves), 1e-6)
                    factor = np.sqrt(np.sum((moves @ found.points[0]) ** 2) / determined)
                    drift = float(np.clip(curve.drift * factor, LEAST_DRIFT, MOST_DRIFT))
                    curve = replace(curve, drift=drift)
                curves.append(curve)
            pairs = zip(curves, problem.curves, strict=True)
            if all(abs(new.drift - old.drift) <= 0.02 * old.drift for new, old in pairs):
                break
            problem = problem.with_curves(curves)
            start = problem.local(found.points[:1])
            found, at_rest = refine(problem, start, 60, progress.advance, damping=1e-6)
    return problem, found, at_rest


def covariance(problem: Problem, best: Local) -> Floats:
    """The inverse curvature at the first point. No coordinate is wider than its bounds allow."""
    root = covariance_root(problem, best)
    return root @ root.T


def covariance_root(problem: Problem, best: Local, widest: float = np.inf) -> Floats:
    """A matrix that takes standard normal draws to draws of the normal approximation."""
    floor = np.minimum(problem.space.upper - problem.space.lower, widest) ** -2.0
    curvature, axes = np.linalg.eigh(best.hessian[0] + np.diag(floor))
    return np.asarray(axes / np.sqrt(np.maximum(curvature, floor.min())))


def degrees_of_freedom(problem: Problem, best: Local) -> float:
    """The number of unknowns, less the share of a curve's moves that its penalty sets."""
    if not problem.penalty.moves:
        return float(len(problem.space))
    moves = np.vstack(list(problem.penalty.moves.values()))
    return float(len(problem.space) - np.sum(moves @ covariance(problem, best) * moves))
