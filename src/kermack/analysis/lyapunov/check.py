"""Whether V is a Lyapunov function: bounded below by an equilibrium, and never rising."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from kermack.analysis.algebra.ratios import (
    LONGEST,
    SWITCHES,
    Algebra,
    Deadline,
    Ratio,
    TooHard,
    coefficients,
    decided,
)
from kermack.analysis.algebra.tidy import length
from kermack.analysis.equilibria.dynamics import Dynamics
from kermack.analysis.equilibria.finder import Equilibrium
from kermack.analysis.equilibria.formulas import algebra_for, positive_parameters, with_sums_named
from kermack.analysis.lyapunov.region import Limit, Prover, limits_of, samples
from kermack.analysis.r0_formula import Formula
from kermack.analysis.spread import leading_vectors
from kermack.model.calculus import tangent
from kermack.model.evaluation import Evaluator, evaluate
from kermack.model.expression import (
    ONE,
    ZERO,
    Expr,
    find,
    names_in,
    number,
    rewrite,
    substitute,
    symbol,
    total,
    walk,
)

_SAMPLES, _MOST_SWITCHES = 4000, 5


@dataclass(frozen=True)
class Check:
    """The verdict at the model's values, on the states that are `signed` and within `limits`.

    `slope` is dV/dt, unless there is none or it is too long to read.
    `point` refutes, and `witness` is V or dV/dt there. `dies_out` is proved, not guessed.
    `holds_when` is "always" or "R0 <= 1" if dV/dt <= 0 is proved for such positive parameters.
    """

    function: Expr
    slope: Expr | None
    verdict: Literal["proved", "refuted", "undecided"] = "undecided"
    reason: str = ""
    signed: Sequence[str] = ()
    limits: Sequence[Limit] = ()
    point: Mapping[str, float] = field(default_factory=dict)
    witness: float | None = None
    dies_out: bool = False
    holds_when: str = ""


def linear_candidate(dynamics: Dynamics, formula: Formula | None, deadline: Deadline) -> Expr:
    """The infected, each weighted by the infections that it will still cause (Shuai and van den
    Driessche 2013)."""
    model, infected = dynamics.model, dynamics.structure.infected
    rows = [row for row in (formula.generation if formula else []) if set(row) != {ZERO}]
    with contextlib.suppress(TooHard):
        if formula and len(rows) == 1:
            algebra = algebra_for(model, deadline)
            weights = algebra.of(
                substitute(rows[0], {symbol(n): number(v) for n, v in formula.where.items()})
            )
            first = next(filter(None, weights))
            return total(
                algebra.written(w / first) * symbol(s)
                for w, s in zip(weights, infected, strict=True)
            )
    reproduction = dynamics.reproduction
    gains, losses = reproduction.matrices(reproduction.disease_free({}, 1)[0], 1)
    if reproduction()[0] < 1:
        numbers = np.linalg.solve((losses[0] - gains[0]).T, np.ones(len(infected)))
    else:
        numbers = leading_vectors(gains[0] - losses[0])[0]
    rounded = [number(float(f"{each:.7g}")) for each in (numbers / numbers.max()).round(12)]
    return total(weight * symbol(state) for weight, state in zip(rounded, infected, strict=True))


def check(
    dynamics: Dynamics,
    function: Expr,
    equilibria: Sequence[Equilibrium],
    formula: Formula | None,
    deadline: Deadline,
) -> Check:
    """Look for a point against V first, then for a proof. Finding no point proves nothing."""
    model = dynamics.model
    if model.has_delays:
        return Check(
            function, None, reason="with delays, dV/dt is no function of the present state"
        )
    slope = tangent(
        [function],
        dict(zip(map(symbol, model.states), model.derivatives, strict=True)) | {symbol("t"): ONE},
    )[0]
    signed = [s for s, flag in zip(model.states, dynamics.never_negative, strict=True) if flag]
    heights = [
        (evaluate(function, {**dynamics.named(e.point, model.values), **e.state}), e)
        for e in equilibria
    ]
    heights = [(height, each) for height, each in heights if np.isfinite(height)]
    floor, lowest = min(heights, key=lambda pair: pair[0], default=(0.0, None))
    centre = lowest.state if lowest else {}
    result = Check(function, slope, signed=signed)
    try:
        algebra = Algebra(deadline, model.values)
        result = replace(result, limits=limits_of(dynamics, algebra, signed))
        result = _refuted(dynamics, result, centre, min(floor, 0.0)) or _proved(
            dynamics, result, Prover(algebra, signed, result.limits, centre), centre
        )
    except TooHard as trouble:
        result = replace(result, reason=f"no point against it was found, and {trouble}")
    result = replace(result, slope=slope if length(slope) <= LONGEST else None)
    with contextlib.suppress(TooHard):
        result = replace(result, slope=_readable(dynamics, slope, deadline))
        result = _in_general(dynamics, result, slope, formula, deadline)
    return result


def _readable(dynamics: Dynamics, slope: Expr, deadline: Deadline) -> Expr:
    model = dynamics.model
    algebra = algebra_for(
        model, deadline, dynamics.named(dynamics.initial[dynamics.rows], model.values)
    )
    options = [
        algebra.written(algebra.of([each])[0]) for each in (slope, *with_sums_named(model, [slope]))
    ]
    return min(options, key=length)


def _refuted(
    dynamics: Dynamics, result: Check, centre: Mapping[str, float], floor: float
) -> Check | None:
    model, slope = dynamics.model, result.slope or ZERO
    points = samples(dynamics, result.limits, centre, _SAMPLES)
    values: dict[str, Any] = {**model.values, **points}
    rng = np.random.default_rng(0)
    nudged = {n: v * (1 + 1e-9 * rng.uniform(-1, 1, _SAMPLES)) for n, v in values.items()}
    for root, sign, level, reason in (
        (slope, 1, 0.0, "dV/dt is positive"),
        (result.function, -1, floor, "V is negative, and lower than at any equilibrium,"),
    ):
        here, beside = (
            Evaluator([root]).stacked({**model.values, **at}, (_SAMPLES,))[0]
            for at in (points, nudged)
        )
        with np.errstate(invalid="ignore"):
            # What a change in the ninth digit could undo is rounding, not evidence.
            against = np.flatnonzero(
                sign * (here - level) > 100 * np.abs(beside - here) + 1e-9 * abs(level)
            )
        used = [name for name in points if name in names_in(root, result.function)]
        shown = [
            n
            for n in points
            if n in used or any(n in x.states and set(used) & set(x.states) for x in result.limits)
        ]
        for index in against[:3]:
            point = {name: float(f"{points[name][index]:.13g}") for name in shown}
            with contextlib.suppress(TooHard):
                exact = Algebra(Deadline(0.2), {**model.values, **point}).of([root])[0].constant
                if exact is not None and sign * (exact - level) <= 0:
                    continue
            return replace(
                result, verdict="refuted", reason=reason, point=point, witness=float(here[index])
            )
    return None


def _cases(root: Expr) -> Iterator[Expr]:
    """An expression with each of its switches held to either side."""
    switches = [each for each in walk([root]) if each.op in ("if", "min", "max")]
    for sides in itertools.product((-2, -1), repeat=min(len(switches), _MOST_SWITCHES)):
        yield _held(root, dict(zip(switches, sides, strict=False)))


def _held(root: Expr, sides: Mapping[Expr, int]) -> Expr:
    return rewrite([root], lambda old, new: new.args[sides[old]] if old in sides else new)[0]


def _proved(
    dynamics: Dynamics, result: Check, prover: Prover, centre: Mapping[str, float]
) -> Check:
    model, algebra = dynamics.model, prover.algebra
    function, slope = decided(
        [result.function, result.slope or ZERO], model.values, ["t", *model.states]
    )
    if model.events or any(each.op in set(SWITCHES) - {"min", "max"} for each in walk([function])):
        cause = "events can make V jump" if model.events else "V is not smooth"
        return replace(result, reason=f"no point against it was found, but {cause}")
    falls = algebra.of([-case for case in _cases(slope)])
    reasons = [prover.proves(each) for each in falls]
    if not all(reasons):
        return replace(
            result, reason="no point against it was found, but no proof of dV/dt <= 0 either"
        )
    if not all(
        _is_bounded(case, prover, {**model.values, "t": 0.0, **centre}) for case in _cases(function)
    ):
        return replace(
            result, reason="dV/dt <= 0 is proved, but not that V is least at an equilibrium"
        )
    # If V falls at least in proportion to the infected, their integral is finite.
    infected = total(map(symbol, dynamics.reproduction.infectious()))
    least = number(1e-9 * min((abs(v) for v in model.values.values() if v), default=1.0))
    (toll,) = algebra.of([least * infected])
    dies_out = bool(toll) and all(prover.proves(each - toll) for each in falls)
    reason = str(reasons[0]) if any(falls) else "it is zero, so V is conserved"
    return replace(result, verdict="proved", reason=reason, dies_out=dies_out)


def _is_bounded(function: Expr, prover: Prover, centre: Mapping[str, Any]) -> bool:
    """Whether V is at least zero, or at least its value at the centre."""
    algebra, logs = prover.algebra, find("log", [function])
    if prover.proves(algebra.of([function])[0]):
        return True
    if not set(names_in(function)) <= set(centre):
        return False
    # log(u) is at most its tangent at the centre, which bounds V if V falls with each logarithm.
    there = {symbol(name): number(value) for name, value in centre.items()}
    names = [symbol(f"log {index}") for index in range(len(logs))]
    (plain,) = substitute([function], dict(zip(logs, names, strict=True)))
    weights = algebra.of([tangent([plain], {name: ONE})[0] for name in names])
    if not all(weight.constant is not None and weight.constant <= 0 for weight in weights):
        return False
    tangents = [log.args[0] / substitute(log.args, there)[0] - ONE for log in logs]
    (bound,) = substitute([plain], dict(zip(names, tangents, strict=True)))
    return bool(prover.proves(algebra.of([bound - substitute([bound], there)[0]])[0]))


def _in_general(
    dynamics: Dynamics, result: Check, slope: Expr, formula: Formula | None, deadline: Deadline
) -> Check:
    """Try the proof again with the parameters as symbols."""
    model = dynamics.model
    algebra, positive = algebra_for(model, deadline), positive_parameters(model)
    limits = limits_of(dynamics, algebra, [*result.signed, *positive])
    if model.events or [each.states for each in limits] != [each.states for each in result.limits]:
        return result
    result, signed = replace(result, limits=limits), [*result.signed, *positive]
    (fall,) = algebra.of([-slope])
    centre = dict.fromkeys(dynamics.structure.susceptible, 1.0)
    centre = {name: value for name, value in centre.items() if name in signed}
    if result.verdict == "proved" and Prover(algebra, signed, limits, centre).proves(fall):
        return replace(result, holds_when="always")
    for index, value in _at_threshold(algebra, formula, positive) if formula else ():
        moved = [
            replace(
                x,
                bound=algebra.written(algebra.substituted(algebra.of([x.bound])[0], index, value)),
            )
            for x in limits
        ]
        if Prover(algebra, signed, moved, centre).proves(algebra.substituted(fall, index, value)):
            return replace(result, holds_when="R0 <= 1")
    return result


def _at_threshold(
    algebra: Algebra, formula: Formula, positive: Sequence[str]
) -> Iterator[tuple[int, Ratio]]:
    """A parameter's value in terms of the others where R0 = 1 / (1 + s), for any s >= 0."""
    root = formula.r0.args[0] if formula.r0.op == "sqrt" else formula.r0
    (r0,) = algebra.of(substitute([root], {symbol(n): number(v) for n, v in formula.where.items()}))
    gap = r0 * (algebra.one + algebra.variable(symbol("#margin"))) - algebra.one
    for name in [name for name in positive if name in names_in(root)][:2]:
        parts = coefficients(gap.above, index := algebra.index(symbol(name)))
        if len(parts) == 2 and name not in names_in(*(a for a in algebra.atoms if a.args)):
            yield index, algebra.ratio(-parts[0], parts[1])
