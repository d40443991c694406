"""R0 as a formula, with the matrices that lead to it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.analysis.algebra.ratios import (
    Algebra,
    Deadline,
    Ratio,
    TooHard,
    decided,
    scalar,
    solved,
)
from kermack.analysis.algebra.spectrum import spectral_radius
from kermack.analysis.equilibria.elimination import Elimination
from kermack.analysis.equilibria.formulas import algebra_for, positive_parameters, solutions
from kermack.analysis.linear import blocks, direction
from kermack.analysis.reproduction import Reproduction
from kermack.analysis.structure import populations
from kermack.model.evaluation import Evaluator, evaluate
from kermack.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    factors,
    find,
    names_in,
    node,
    number,
    substitute,
    symbol,
    total,
    walk,
)
from kermack.model.notation import text

_MOST_INFECTED, _MOST_STRATA, _LONGEST = 60, 8, 400
Matrix = list[list[Expr]]


@dataclass(frozen=True)
class Formula:
    """R0, F, V, the next-generation matrix, and the disease-free values of the states that matter.

    A state's name in these stands for the number in `where`. If `from_start`, that is its initial
    value with its infected returned; otherwise it is its disease-free value, found numerically.
    """

    r0: Expr
    gains: Matrix
    losses: Matrix
    generation: Matrix
    state: dict[str, Expr]
    where: dict[str, float]
    from_start: bool


def returned(reproduction: Reproduction, initial: Mapping[str, Expr]) -> dict[str, Expr]:
    """Each uninfected state's initial value, with the infected who came from it."""
    homes = reproduction.structure.homes
    return {
        state: total([value, *(initial[ill] for ill, home in homes.items() if home == state)])
        for state, value in initial.items()
        if state not in reproduction.structure.infected
    }


def r0_formula(reproduction: Reproduction, deadline: Deadline, *, shares: bool = True) -> Formula:
    """Raises `TooHard` if there is none of a readable length. Its value is checked against the
    numeric R0. Switches are taken as they stand at the model's values. With `shares`, initial
    numbers that add up to 1 are taken to do so by design."""
    if not reproduction:
        raise TooHard("the model has no infection")
    infected, strata = reproduction.structure.infected, reproduction.model.strata
    if len(infected) > _MOST_INFECTED or len(strata) > _MOST_STRATA:
        raise TooHard("the model is too large")
    values = {name: scalar(value) for name, value in reproduction.disease_free({}, 1)[0].items()}
    expected = reproduction()[0]
    for state, where, from_start in _disease_free(reproduction, values, shares, deadline):
        at = {**reproduction.model.values, **where}
        given = Evaluator(list(state.values()))(at)
        size = max((abs(values[name]) for name in state), default=0.0)
        if np.allclose(given, [values[name] for name in state], 1e-7, 1e-10 * size):
            found = _formula(reproduction, values, state, where, from_start, deadline)
            value = evaluate(found.r0, at)
            if math.isclose(value, expected, rel_tol=1e-7) and len(walk([found.r0])) <= _LONGEST:
                return found
    raise TooHard("the formula is too long")


def _disease_free(
    reproduction: Reproduction, values: Mapping[str, float], shares: bool, deadline: Deadline
) -> Iterator[tuple[dict[str, Expr], dict[str, float], bool]]:
    """Ways to write the disease-free state, the most general first."""
    model, names = reproduction.model, list(reproduction.settling)
    initial = dict(zip(model.states, model.initial_expressions(), strict=True))
    start, where = dict[str, Expr](), dict[str, float]()
    rates = [flow.rate for flow in reproduction.structure.infections]
    divisors = [part.value for each in find("/", rates) for part in factors(each)[1]]
    for state, amount in returned(reproduction, initial).items():
        value = float(evaluate(amount, model.values))
        # A population that the rates divide by, as a parameter, is that parameter.
        same = [n for n in divisors if math.isclose(model.values.get(n, math.nan), value)]
        if state not in names:
            continue
        if names_in(amount) or same:
            start[state] = amount if names_in(amount) else symbol(same[0])
        elif value == 0 or (value == 1 and shares):
            start[state] = number(value)
        else:
            start[state], where[state] = symbol(state), value
    with contextlib.suppress(TooHard):
        for settled in _settled(reproduction, values, start, where, Deadline(deadline.left / 2)):
            yield settled, where, True
    # Shares add up to 1 only for a moment if births and deaths do not balance.
    born = {f.target for f in reproduction.structure.flows if f.source is None}
    opened = [name for name in names if name in born and start[name] is ONE]
    yield start | {name: symbol(name) for name in opened}, where | dict.fromkeys(opened, 1.0), True
    size = max((abs(values[name]) for name in names), default=0.0)
    where = {name: values[name] for name in names if abs(values[name]) > 1e-11 * size}
    yield {name: symbol(name) if name in where else ZERO for name in names}, where, False


def _settled(
    reproduction: Reproduction,
    values: Mapping[str, float],
    start: Mapping[str, Expr],
    where: Mapping[str, float],
    deadline: Deadline,
) -> Iterator[dict[str, Expr]]:
    """The isolated equilibria of the uninfected states, where closed groups keep their totals."""
    model, names = reproduction.model, list(start)
    hidden = {symbol(name): symbol(f"#start {name}") for name in where}
    algebra = algebra_for(model, deadline, {**model.values, **where})
    slopes = algebra.of(_at_rest(reproduction, list(reproduction.settling.values()), values))
    system = list(slopes)
    for group in populations(reproduction.structure.flows, names):
        if not sum((slopes[names.index(state)] for state in group), algebra.zero):
            level = substitute([total(start[state] for state in group)], hidden)[0]
            system += algebra.of([total(map(symbol, group)) - level])
    signed = [*set(names) & set(model.compartments), *positive_parameters(model)]
    for branch in Elimination(algebra, names, signed).solve(system):
        for found in () if branch.free else solutions(branch, algebra, names):
            if set(names_in(*found.values())).isdisjoint(names):
                shown = substitute(list(found.values()), {new: old for old, new in hidden.items()})
                yield dict(zip(found, shown, strict=True))


def _at_rest(
    reproduction: Reproduction, roots: list[Expr], values: Mapping[str, Any]
) -> list[Expr]:
    infected = reproduction.structure.infected
    ones = {direction(state).value: 1.0 for state in infected}
    smooth = decided(roots, {**values, **ones})
    return substitute(smooth, {TIME: ZERO} | dict.fromkeys(map(symbol, infected), ZERO))


def _formula(
    reproduction: Reproduction,
    values: Mapping[str, float],
    state: dict[str, Expr],
    where: dict[str, float],
    from_start: bool,
    deadline: Deadline,
) -> Formula:
    infected, at = reproduction.structure.infected, {**reproduction.model.values, **where}
    algebra, size = algebra_for(reproduction.model, deadline, at), len(infected)
    rows = _at_rest(reproduction, reproduction.rows, values)
    rows = substitute(rows, {symbol(name): value for name, value in state.items()})
    # The columns of F and V.
    columns = [
        algebra.of(substitute(rows, {direction(s): ONE if s == one else ZERO for s in infected}))
        for one in infected
    ]
    gains, losses = [c[:size] for c in columns], [c[size:] for c in columns]
    generation = _transposed(solved(losses, gains))
    radii = [
        _radius(algebra, block, generation, _transposed(gains), _transposed(losses), at)
        for block in blocks(np.array([[bool(entry) for entry in row] for row in generation]))
    ]
    first, *others = [radius for radius in dict.fromkeys(radii) if radius is not ZERO] or [ZERO]
    for other in others:
        first = node("max", first, other)
    written = [
        [[algebra.written(entry) for entry in row] for row in matrix]
        for matrix in (_transposed(gains), _transposed(losses), generation)
    ]
    shown = dict(zip(state, map(algebra.written, algebra.of(list(state.values()))), strict=True))
    return Formula(first, written[0], written[1], written[2], shown, where, from_start)


def _transposed(matrix: list[list[Ratio]]) -> list[list[Ratio]]:
    return [list(row) for row in zip(*matrix, strict=True)]


def _radius(
    algebra: Algebra,
    block: list[int],
    generation: list[list[Ratio]],
    gains: list[list[Ratio]],
    losses: list[list[Ratio]],
    at: Mapping[str, float],
) -> Expr:
    """The R0 of one strain: in one piece, or as a sum over the routes if that is shorter."""
    whole = spectral_radius(algebra, [[generation[i][j] for j in block] for i in block], at)
    if len(block) > 1:
        return whole
    unit = [[algebra.one if row == block[0] else algebra.zero] for row in range(len(losses))]
    routes = [
        gain * stay for gain, (stay,) in zip(gains[block[0]], solved(losses, unit), strict=True)
    ]
    written = [algebra.written(route) for route in routes if route]
    return min(whole, sum(written, ZERO), key=lambda option: len(text(option)))
