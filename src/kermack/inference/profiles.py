"""Profile likelihoods of the unknowns and of derived quantities, all traced at once.

A spring pulls one quantity away from its estimate while everything else is refitted. Wherever
the search comes to rest is a point of the profile, whatever the spring's stiffness.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from kermack.inference.optimiser import Pull, minimise
from kermack.inference.problem import Derived, Local, Problem
from kermack.support.progress import task

# An end of a 95% interval lies at this `depth`: the root of twice the fall in log-likelihood.
LIMIT = 1.959964
_PACE, _LONGEST_STRIDE, _STIFFNESS, _MOST_ROUNDS = 0.7, 1.5, 50.0, 70
# A bound binds if moving it by one unit of its coordinate would change the cost by more than this.
_BINDING, _LEANING = 0.5, 10.0
# A profile that finds a cost lower than the best by this much has found a better fit.
IMPROVEMENT = 0.01


@dataclass(eq=False)
class Stop:
    """One point of a profile."""

    mark: float
    depth: float
    local: Local
    slope: float = 0.0


@dataclass
class Trace:
    """A profile on one side. An open `end` is None, with the index of the bound that blocked it."""

    index: int
    side: int
    stride: float
    inside: Stop
    outside: Stop | None = None
    stops: list[Stop] = field(default_factory=list)
    finished: bool = False
    end: float | None = None
    blocked_by: int | None = None
    stalls: int = 0

    def target(self) -> float:
        if self.outside is None:
            return self.inside.mark + self.side * self.stride
        return self._crossing(self.outside, margin=0.1)

    def _crossing(self, outside: Stop, margin: float = 0.0) -> float:
        share = (LIMIT - self.inside.depth) / (outside.depth - self.inside.depth)
        return self.inside.mark + min(max(share, margin), 1 - margin) * (
            outside.mark - self.inside.mark
        )

    def record(self, stop: Stop, asked: float) -> None:
        moved = self.side * (stop.mark - self.inside.mark)
        if not moved > 0.05 * asked:
            # The bounds hold it, or the model cannot be solved further out.
            self.stalls += 1
            self.stride /= 4
            self.finished = self.stalls > 2
            if self.finished and self.outside is not None:
                self.end = self._crossing(self.outside)
            if not moved > 0:
                return
        self.stops.append(stop)
        if stop.depth >= LIMIT:
            self.outside = stop
        else:
            climbed = max(stop.depth - self.inside.depth, 1e-9)
            self.stride = min(self.stride * min(max(_PACE / climbed, 0.4), 3.0), _LONGEST_STRIDE)
            self.inside = stop
        if self.outside is None:
            return
        gap = self.side * (self.outside.mark - self.inside.mark)
        if min(LIMIT - self.inside.depth, self.outside.depth - LIMIT) < 0.01 or gap < 1e-12:
            self.finished, self.end = True, self._crossing(self.outside)
        elif gap < 0.02 * self.stride and self.outside.depth - self.inside.depth > 0.3:
            # A cliff: the outer point was probably refitted badly, so go on from the inner one.
            self.stops.remove(self.outside)
            self.outside, self.stride = None, self.stride / 20


def trace_profiles(
    problem: Problem, origins: Local, derived: Sequence[Derived], marks: Sequence[int], yields: bool
) -> list[Trace]:
    """Both sides of some marks, from each origin. The first origin is the best fit.

    If `yields`, the tracing stops as soon as it comes upon a better fit.
    """
    least = float(origins.cost[0])

    def stop_at(local: Local, index: int, slope: float = 0.0) -> Stop:
        depth = math.sqrt(2 * max(float(local.cost[0]) - least, 0.0))
        return Stop(float(local.marks[0, index]), depth, local, slope)

    traces = []
    for origin in (origins[[i]] for i in range(len(origins))):
        covariance = np.linalg.pinv(origin.hessian[0] + np.eye(len(problem.space)), hermitian=True)
        for index in marks:
            slope, first = origin.mark_gradients[0, index], stop_at(origin, index)
            stride = _PACE * math.sqrt(max(slope @ covariance @ slope, 1e-24))
            traces += [Trace(index, side, stride, first, stops=[first]) for side in (-1, 1)]

    with task("Profiling", len(traces)) as progress:
        for _ in range(_MOST_ROUNDS):
            active = [trace for trace in traces if not trace.finished]
            progress.advance(len(traces) - len(active) - progress.done)
            if not active:
                break
            wanted = np.array([trace.target() for trace in active])
            asked = np.maximum(np.abs(wanted - [trace.inside.mark for trace in active]), 1e-13)
            stiffness = _STIFFNESS / asked**2
            # The spring stretches by the profile's own slope, so aim past the target by as much.
            target = wanted + np.array([trace.inside.slope for trace in active]) / stiffness
            pull = Pull(np.array([trace.index for trace in active]), target, stiffness)
            found, _ = minimise(
                lambda points: problem.local(points, derived),
                Local.joined([trace.inside.local for trace in active]),
                problem.space,
                tolerance=1e-4,
                rounds=40,
                damping=1e-6,
                pull=pull,
                tick=lambda: progress.advance(0),
            )
            for i, trace in enumerate(active):
                slope = stiffness[i] * (target[i] - found.marks[i, trace.index])
                slope = float(np.clip(slope, -3 / asked[i], 3 / asked[i]))
                trace.record(stop_at(found[[i]], trace.index, slope), asked[i])
                if trace.outside is None and _at_own_bound(problem, trace):
                    trace.finished = True
            if yields and found.cost.min() < least - IMPROVEMENT:
                break
    for trace in traces:
        _check_bounds(problem, trace)
    return traces


def _at_own_bound(problem: Problem, trace: Trace) -> bool:
    bounds = problem.space.upper if trace.side > 0 else problem.space.lower
    return (
        trace.index < len(bounds)
        and trace.side * (trace.inside.mark - bounds[trace.index]) >= -1e-9
    )


def binding(problem: Problem, local: Local, force: float = _BINDING) -> np.ndarray:
    """Which of the model's unknowns a point presses against a bound."""
    point, gradient, space = local.points[0], local.gradient[0], problem.space
    pressed = ((point <= space.lower) & (gradient > force)) | (
        (point >= space.upper) & (gradient < -force)
    )
    return np.asarray(pressed & (np.arange(len(space)) < problem.model_size))


def _check_bounds(problem: Problem, trace: Trace) -> None:
    """An end that only the bound of another unknown brings about is no finding of the data."""
    space, last = problem.space, trace.outside or trace.inside
    point = last.local.points[0]
    on_bound = (point <= space.lower) | (point >= space.upper)
    if trace.end is None or trace.outside is None:
        suspects = np.flatnonzero(on_bound[: problem.model_size])
        own = _at_own_bound(problem, trace)
        trace.blocked_by = trace.index if own else int(suspects[0]) if len(suspects) else None
        return
    # At a point of the profile the gradient is the spring's pull, plus the push of any bound.
    pull = last.slope * last.local.mark_gradients[0, trace.index]
    # A bound that holds the best fit as well counts only for what it adds here.
    push = np.abs(last.local.gradient[0] - pull) - np.abs(trace.stops[0].local.gradient[0])
    # Where the best fit itself leans hard on a bound, every result is said to assume it.
    pushed = on_bound & (push > _BINDING) & ~binding(problem, trace.stops[0].local, _LEANING)
    reach = abs(trace.end - trace.stops[0].mark)
    for other in np.flatnonzero(pushed[: problem.model_size]):
        free = [s.depth for s in trace.stops if s.local.points[0, other] != point[other]]
        is_natural = space.values(point)[other] in (0.0, 1.0)
        # Moving the bound by one unit of its coordinate would move the end by push / slope.
        moves = not is_natural and push[other] > abs(last.slope) * min(reach, 1.0) / 2
        if other != trace.index and (moves or max(free, default=0.0) < 1.0):
            trace.end, trace.blocked_by = None, int(other)
