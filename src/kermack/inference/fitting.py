"""Maximum-likelihood fits: search, profile, and say what the data cannot tell."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kermack.analysis.reproduction import Reproduction
from kermack.data.series import Series
from kermack.inference.checks import cautions, check_possible, no_fit_error
from kermack.inference.optimiser import minimise
from kermack.inference.problem import Derived, Local, Problem
from kermack.inference.profiles import IMPROVEMENT, LIMIT, Trace, trace_profiles
from kermack.inference.result import Alternative, Estimate, FitResult
from kermack.inference.search import TOLERANCE, default_starts, search
from kermack.inference.setup import Request, pose
from kermack.model.definition import Definition
from kermack.support.errors import collected
from kermack.support.text import figure

_MOST_RESTARTS, _MOST_ALTERNATIVES = 6, 3
# Optima are distant if some unknown differs by this much in its coordinate, about 15%.
_DISTANT = 0.15


def fit(model: Definition, matched: Mapping[str, Series], request: Request) -> FitResult:
    """Fit a model to series, each matched to one of its names."""
    with collected() as said:
        problem, noise = pose(model, matched, request)
    starts = request.starts or default_starts(problem)
    found, at_rest = search(problem, starts, np.random.default_rng(request.seed))
    if not len(found):
        raise no_fit_error(problem)
    check_possible(problem, found.points[0])

    reproduction = Reproduction(model)
    first = reproduction(problem.overrides(found.points[:1]))[0] if reproduction else math.nan
    derived: list[Derived] = [reproduction] if 0 < first < math.inf else []
    origins, traces, converged = _profile(problem, found, bool(at_rest[0]), derived)

    size, space = len(problem.space), problem.space
    values = space.values(origins.points)

    def value_of(index: int) -> Callable[[float], float]:
        if index >= size:
            return math.exp
        return lambda mark: float(space.values(np.full(size, mark))[index])

    estimates = [
        _estimate(problem, index, origins, [t for t in traces if t.index == index], value_of(index))
        for index in range(size + len(derived))
    ]
    labels = [f"{name}(0)" if name in model.initial else name for name in space.names]
    inside = [s.local.points[0] for t in traces for s in t.stops[1:] if s.depth < LIMIT]
    result = FitResult(
        model=model,
        observations=problem.observations,
        start=request.start,
        noise=noise,
        unknowns=space.unknowns,
        fixed_spreads=problem.fixed_spreads,
        seed=request.seed,
        starts=starts,
        estimates=tuple(estimates[:size]),
        r0=estimates[size] if derived else None,
        r0_basis=reproduction.basis(problem.overrides(origins.points[:1]))
        if derived
        else _no_r0(first),
        log_likelihood=-float(origins.cost[0]),
        alternatives=tuple(
            Alternative(
                dict(zip(labels, values[i].tolist(), strict=True)),
                math.exp(origins.marks[i, size]) if derived else None,
                -float(origins.cost[i]),
            )
            for i in range(1, len(origins))
            if _is_isolated(problem, origins[[i]])
        ),
        plausible=tuple(map(tuple, space.values(np.vstack([origins.points, *inside])).tolist())),
        cautions=(),
    )
    return replace(result, cautions=(*cautions(result, problem, origins[[0]], converged), *said))


def _no_r0(value: float) -> str:
    if math.isnan(value):
        return "The model has no R0: no flow of it is an infection."
    if value == 0:
        return "R0 is zero with the rates of t = 0."
    return "R0 is infinite: the infected never stop being infectious."


def _profile(
    problem: Problem, found: Local, converged: bool, derived: Sequence[Derived]
) -> tuple[Local, list[Trace], bool]:
    """Profile from the best fit and its rivals, starting again if that finds a better fit."""
    marks = range(len(problem.space) + len(derived))
    for restarts in range(_MOST_RESTARTS + 1):
        origins = problem.local(found.points[_rivals(problem, found)], derived)
        traces = trace_profiles(problem, origins, derived, marks, restarts < _MOST_RESTARTS)
        lowest = min((s.local for t in traces for s in t.stops), key=lambda local: local.cost[0])
        if lowest.cost[0] > origins.cost[0] - IMPROVEMENT:
            return origins, traces, converged
        better, at_rest = minimise(
            problem.local,
            problem.local(lowest.points),
            problem.space,
            tolerance=TOLERANCE,
            rounds=300,
            damping=1e-5,
        )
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


def _estimate(
    problem: Problem,
    index: int,
    origins: Local,
    traces: list[Trace],
    value: Callable[[float], float],
) -> Estimate:
    ends: list[float | None] = []
    notes = []
    for side, word in ((-1, "lower"), (1, "upper")):
        facing = [trace for trace in traces if trace.side == side]
        closed = [side * trace.end for trace in facing if trace.end is not None]
        ends.append(value(side * max(closed)) if len(closed) == len(facing) else None)
        for trace in [trace for trace in facing if trace.end is None][:1]:
            notes.append(_open_end(problem, trace, word, float(origins.marks[0, index])))
    stops = [stop for trace in traces for stop in trace.stops]
    curve = sorted({value(stop.mark): stop.depth**2 / 2 for stop in stops}.items())
    return Estimate(
        value(origins.marks[0, index]), ends[0], ends[1], "; ".join(notes), tuple(curve)
    )


def _open_end(problem: Problem, trace: Trace, word: str, best: float) -> str:
    space, blocker = problem.space, trace.blocked_by
    if blocker is None:
        return f"no {word} limit was found as far as the profile could be followed"
    if blocker != trace.index:
        return f"only the bounds on {space.names[blocker]} give it a {word} limit".replace(
            "a u", "an u"
        )
    side = int(trace.side > 0)
    bound = f"{word} bound, {figure(space.bounds[side][blocker])}"
    if not space.unknowns[blocker].has_bounds:
        bound = f"{word} end of the range searched"
    if abs(best - (space.lower, space.upper)[side][blocker]) < 1e-6:
        return f"the estimate sits on the {bound}"
    return f"the data allow values {('down', 'up')[side]} to the {bound}"
