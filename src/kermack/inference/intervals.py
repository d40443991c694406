"""The intervals of a maximum-likelihood fit: from profiles, or for many knots from curvature."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kermack.inference.identification import TANGLED, Verdict
from kermack.inference.problem import Derived, Local, Problem
from kermack.inference.profiles import IMPROVEMENT, LIMIT, Trace, trace_profiles
from kermack.inference.result import Alternative, Estimate, Posterior, label
from kermack.inference.search import refine
from kermack.inference.smoothing import covariance
from kermack.support.arrays import Floats
from kermack.support.text import figure

_MOST_RESTARTS, _MOST_ALTERNATIVES = 6, 3
# Optima are distant if some unknown differs by this much in its coordinate, about 15%.
_DISTANT = 0.15
FIXED = "it follows from values that were given, not from the data"
_ADRIFT = "the search was still moving along a ridge"


@dataclass(frozen=True)
class Findings:
    """What either kind of fit finds. `best` is the optimum, and `plausible` are points."""

    best: Local
    converged: bool
    log_likelihood: float
    estimates: tuple[Estimate, ...]
    r0: Estimate | None
    combinations: Mapping[str, Estimate]
    plausible: Floats
    alternatives: tuple[Alternative, ...] = ()
    posterior: Posterior | None = None


def by_curvature(problem: Problem) -> list[int]:
    """The unknowns that are too many to profile: a smooth curve's knots, and the weekdays."""
    knots = [name for curve in problem.curves if curve.is_smooth for name in curve.levels]
    days = [name for each in problem.observations for name in each.reporting.weekdays]
    return problem.places(knots + days)


def is_fixed(problem: Problem, quantity: Derived) -> bool:
    """Whether a quantity is the same all over the space, as R0 is if no rate is estimated."""
    points = problem.space.scatter(np.random.default_rng(0), 8)
    with np.errstate(all="ignore"):
        values = quantity(problem.overrides(points), len(points))
        return bool(np.ptp(values) <= 1e-9 * np.abs(values).min())


def likelihood_intervals(
    problem: Problem, found: Local, converged: bool, r0: Derived | None, verdict: Verdict
) -> Findings:
    """Intervals for the unknowns, R0 and the combinations, around the best of some optima."""
    space, size = problem.space, len(problem.space)
    derived = [*verdict.combinations.values(), *filter(None, [r0])]
    total, rough = size + len(derived), by_curvature(problem)
    if problem.rates_beside_a_long_curve:
        rough = list(range(total))
    tangled = problem.places(list(verdict.tangled))
    tangled += [total - 1] * bool(r0 and verdict.r0_is_tangled)
    fixed = [total - 1] * bool(r0 and is_fixed(problem, r0))
    marks = [index for index in range(total) if index not in rough + tangled + fixed]
    origins, traces, converged = _profile(problem, found, converged, derived, marks)
    best, values = origins[[0]], space.values(origins.points)
    signs = [np.sign(np.ravel(f(problem.overrides(best.points), 1))[0]) for f in derived]
    # Part of the way along a ridge, the curvature says nothing of where the ridge leads.
    is_adrift = bool(problem.rates_beside_a_long_curve) and not converged
    slopes = best.mark_gradients[0]
    widths = LIMIT * np.sqrt((slopes @ covariance(problem, best) * slopes).sum(axis=1))

    def estimate(index: int) -> Estimate:
        def value(mark: float) -> float:
            if index >= size:
                return float(signs[index - size] * math.exp(mark))
            return float(space.values(np.full(size, mark))[index])

        centre = float(best.marks[0, index])
        if index in tangled:
            return Estimate(value(centre), None, None, TANGLED)
        if index in fixed:
            return Estimate(value(centre), value(centre), value(centre), FIXED)
        if is_adrift and not problem.model_size <= index < size:
            return Estimate(value(centre), None, None, _ADRIFT)
        if index in rough:
            low, high = centre - widths[index], centre + widths[index]
            if index >= size:
                return Estimate(value(centre), value(low), value(high))
            lower = value(low) if low > space.lower[index] else None
            upper = value(high) if high < space.upper[index] else None
            on_bound = not space.lower[index] < centre < space.upper[index]
            return Estimate(value(centre), lower, upper, "the estimate sits on a bound" * on_bound)
        return _from_profile(problem, centre, [t for t in traces if t.index == index], value)

    estimates = [estimate(index) for index in range(total)]
    labels = [label(problem.model, name) for name in space.names]
    likelihoods = problem.penalty.cost(origins.points) - origins.cost
    inside = [s.local.points[0] for t in traces for s in t.stops[1:] if s.depth < LIMIT]
    return Findings(
        best=best,
        converged=converged,
        log_likelihood=float(likelihoods[0]),
        estimates=tuple(estimates[:size]),
        r0=estimates[-1] if r0 else None,
        combinations=dict(zip(verdict.combinations, estimates[size:], strict=False)),
        plausible=np.vstack([origins.points, *inside]),
        alternatives=tuple(
            Alternative(
                dict(zip(labels, values[i].tolist(), strict=True)),
                math.exp(origins.marks[i, -1]) if r0 else None,
                float(likelihoods[i]),
            )
            for i in range(1, len(origins))
            if _is_isolated(problem, origins[[i]])
        ),
    )


def _profile(
    problem: Problem,
    found: Local,
    converged: bool,
    derived: Sequence[Derived],
    marks: Sequence[int],
) -> tuple[Local, list[Trace], bool]:
    """Profile from the best fit and its rivals, starting again if that finds a better fit."""
    for restarts in range(_MOST_RESTARTS + 1):
        origins = problem.local(found.points[_rivals(problem, found)], derived)
        traces = trace_profiles(problem, origins, derived, marks, restarts < _MOST_RESTARTS)
        stops = [origins[[0]], *(stop.local for trace in traces for stop in trace.stops)]
        lowest = min(stops, key=lambda local: local.cost[0])
        if lowest.cost[0] > origins.cost[0] - IMPROVEMENT:
            return origins, traces, converged
        better, at_rest = refine(problem, problem.local(lowest.points), 300, damping=1e-5)
        found, converged = Local.joined([better, found]), bool(at_rest[0])
    return origins, traces, False


def _rivals(problem: Problem, found: Local) -> list[int]:
    """The best optimum, then distant ones that the data do not rule out."""
    chosen, own = [0], found.points[:, : problem.model_size]
    on_ridge = not _is_isolated(problem, found[[0]])
    for index in range(1, len(found)):
        is_close = found.cost[index] - found.cost[0] < LIMIT**2 / 2
        is_distant = (np.abs(own[chosen] - own[index]).max(axis=1) > _DISTANT).all()
        # Along a ridge every search ends somewhere else, and the profiles already cover them.
        if is_close and is_distant and (not on_ridge or _is_isolated(problem, found[[index]])):
            chosen.append(index)
    return chosen[: 1 + _MOST_ALTERNATIVES]


def _is_isolated(problem: Problem, local: Local) -> bool:
    """Whether the likelihood falls in every direction that the bounds leave open."""
    point, size = local.points[0], problem.model_size
    free = np.flatnonzero(((point > problem.space.lower) & (point < problem.space.upper))[:size])
    curvatures = np.linalg.eigvalsh(local.hessian[0][np.ix_(free, free)])
    return bool((curvatures > max(1e-2, 1e-11 * curvatures.max(initial=0.0))).all())


def _from_profile(
    problem: Problem, centre: float, traces: list[Trace], value: Callable[[float], float]
) -> Estimate:
    ends: list[float | None] = []
    notes = []
    # A negative quantity is marked by the log of its size, which runs the other way.
    sides = (-1, 1) if value(centre + 1) >= value(centre - 1) else (1, -1)
    for side, word in zip(sides, ("lower", "upper"), strict=True):
        facing = [trace for trace in traces if trace.side == side]
        closed = [side * trace.end for trace in facing if trace.end is not None]
        ends.append(value(side * max(closed)) if len(closed) == len(facing) else None)
        for trace in [trace for trace in facing if trace.end is None][:1]:
            notes.append(_open_end(problem, trace, word, centre))
    stops = [stop for trace in traces for stop in trace.stops]
    curve = sorted({value(stop.mark): stop.depth**2 / 2 for stop in stops}.items())
    note = "; ".join(notes)
    if note.count("the data allow") == 2:
        note = "the data allow the whole range searched"
    elif len(notes) == 2 and notes[0] == notes[1].replace("an upper", "a lower"):
        note = notes[0].replace("give it a lower limit", "limit it")
    return Estimate(value(centre), ends[0], ends[1], note, tuple(curve))


def _open_end(problem: Problem, trace: Trace, word: str, best: float) -> str:
    space, blocker = problem.space, trace.blocked_by
    is_dispersion = problem.noise.for_counts and problem.model_size <= trace.index < len(space)
    if is_dispersion and trace.side < 0 and not space.unknowns[trace.index].has_bounds:
        return "the counts may scatter no more than Poisson's"
    if blocker is None:
        return f"no {word} limit was found as far as the profile could be followed"
    side = int(trace.side > 0)
    if blocker != trace.index:
        limit = "an upper limit" if word == "upper" else "a lower limit"
        return f"only the bounds on {label(problem.model, space.names[blocker])} give it {limit}"
    bound = f"{word} bound, {figure(space.bounds[side][blocker])}"
    if not space.unknowns[blocker].has_bounds:
        bound = f"{word} end of the range searched"
    if abs(best - (space.lower, space.upper)[side][blocker]) < 1e-6:
        return f"the estimate sits on the {bound}"
    return f"the data allow values {('down', 'up')[side]} to the {bound}"
