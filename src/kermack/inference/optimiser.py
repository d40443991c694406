"""Levenberg-Marquardt within bounds, for many points in step.

Every round asks the engine for one ensemble, which is why this is not SciPy's optimiser.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kermack.inference.problem import Local
from kermack.inference.space import Space
from kermack.support.arrays import Flags, Floats, Integers

_LONGEST_STEP = 2.0
Tick = Callable[[], None]


@dataclass(frozen=True)
class Pull:
    """A spring for each point, of some `stiffness`, that pulls one of its marks to a `target`."""

    mark: Integers
    target: Floats
    stiffness: Floats


def minimise(
    evaluate: Callable[[Floats], Local],
    start: Local,
    space: Space,
    *,
    tolerance: float,
    rounds: int,
    damping: float,
    pull: Pull | None = None,
    tick: Tick = lambda: None,
) -> tuple[Local, Flags]:
    """The lowest cost found from each point, and whether that search had come to rest."""
    best = start[np.arange(len(start))]
    brake = np.full(len(best), damping)
    refused = np.zeros(len(best), dtype=bool)
    moving = np.flatnonzero(np.isfinite(best.cost))
    for _ in range(rounds):
        here = best[moving]
        cost, gradient, hessian = _objective(here, pull, moving)
        scale = np.diagonal(here.hessian, axis1=1, axis2=2)
        scale = scale + 1e-6 * scale.max(axis=1, keepdims=True, initial=0.0) + 1e-9
        step = _step(here.points, gradient, hessian, brake[moving, None] * scale, space)
        promised = -((gradient + (hessian @ step[:, :, None])[:, :, 0] / 2) * step).sum(axis=1)
        settled = (np.abs(promised) < tolerance) & ((brake[moving] < 1e-4) | refused[moving])
        keep = ~settled & (brake[moving] < 1e9)
        moving, cost, promised = moving[keep], cost[keep], promised[keep]
        if not len(moving):
            break
        trial = evaluate(np.clip(here.points + step, space.lower, space.upper)[keep])
        gained = cost - _objective(trial, pull, moving)[0]
        better = gained > 0
        best[moving[better]] = trial[better]
        factor = np.where(gained > 0.6 * promised, 0.1, np.where(gained > 0.2 * promised, 1.0, 3.0))
        brake[moving] = np.maximum(brake[moving] * np.where(better, factor, 10.0), 1e-12)
        refused[moving] = ~better
        tick()
    at_rest = np.isfinite(best.cost)
    at_rest[moving] = False
    return best, at_rest


def _objective(local: Local, pull: Pull | None, which: Integers) -> tuple[Floats, Floats, Floats]:
    if pull is None:
        return local.cost, local.gradient, local.hessian
    index, stiffness = (np.arange(len(which)), pull.mark[which]), pull.stiffness[which]
    gap = np.nan_to_num(
        local.marks[index] - pull.target[which], nan=1e50, posinf=1e50, neginf=-1e50
    )
    slope = local.mark_gradients[index]
    return (
        local.cost + stiffness * gap**2 / 2,
        local.gradient + (stiffness * gap)[:, None] * slope,
        local.hessian + stiffness[:, None, None] * slope[:, :, None] * slope[:, None, :],
    )


def _step(points: Floats, gradient: Floats, hessian: Floats, brake: Floats, space: Space) -> Floats:
    """The damped Newton step. A coordinate that would cross a bound stops on it."""
    size = points.shape[1]
    below, above = space.lower - points, space.upper - points
    unit = np.eye(size)
    # Far from the data, the expected curvature can be nil; this keeps such a step in proportion.
    floor = 1e-13 * np.diagonal(hessian, axis1=1, axis2=2) + 1e-9 * np.abs(gradient)
    matrix = hessian + (brake + floor)[:, :, None] * unit
    held = ((below >= 0) & (gradient > 0)) | ((above <= 0) & (gradient < 0))
    step = np.zeros_like(points)
    for _ in range(3):
        system = np.where(held[:, :, None], unit, matrix)
        step = np.linalg.solve(system, np.where(held, step, -gradient)[:, :, None])[:, :, 0]
        length = np.abs(step).max(axis=1, keepdims=True, initial=0.0)
        step *= _LONGEST_STEP / np.maximum(length, _LONGEST_STEP)
        crossing = ~held & ((step < below) | (step > above))
        step = np.clip(step, below, above)
        if not crossing.any():
            break
        held |= crossing
    return step


def distinct(found: Local) -> np.ndarray:
    """The indices of the points with a finite cost that differ from every better one."""
    order = np.argsort(found.cost)[: np.isfinite(found.cost).sum()]
    points = found.points[order]
    kept = np.ones(len(order), dtype=bool)
    for index in range(len(order)):
        if kept[index]:
            kept[index + 1 :] &= np.abs(points[index + 1 :] - points[index]).max(axis=1) >= 0.02
    return np.asarray(order[kept])
