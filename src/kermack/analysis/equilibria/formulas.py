"""Equilibria as formulas of the parameters, each checked against the numbers found."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kermack.analysis.algebra.ratios import (
    Algebra,
    Deadline,
    Ratio,
    TooHard,
    coefficients,
    variables,
)
from kermack.analysis.equilibria.dynamics import Dynamics
from kermack.analysis.equilibria.elimination import Branch, Elimination
from kermack.analysis.equilibria.finder import Equilibrium, equations, levels_of, signed_states
from kermack.model.calculus import tangent
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator, evaluate
from kermack.model.expression import ONE, Expr, dot, names_in, node, substitute, symbol, walk
from kermack.support.arrays import Floats

_MOST_STATES, _LONG, _LONGEST = 12, 60, 200


def algebra_for(
    model: Definition, deadline: Deadline, at: Mapping[str, Any] | None = None
) -> Algebra:
    """An algebra that writes a model's names in their order."""
    return Algebra(deadline, first=[*model.parameters, *model.states], at=at or model.values)


def positive_parameters(model: Definition) -> list[str]:
    return [name for name, value in model.values.items() if value > 0]


def with_formulas(
    dynamics: Dynamics, found: Sequence[Equilibrium], deadline: Deadline
) -> tuple[list[Equilibrium], dict[str, float]]:
    """The equilibria with the formulas that could be found, and the totals that these name."""
    model, result = dynamics.model, list(found)
    if not found or len(dynamics.states) > _MOST_STATES:
        return result, {}
    levels, named = _named_levels(dynamics)
    values = {**model.values, **named}
    signed = [*signed_states(dynamics), *positive_parameters(model), *named]
    # If the whole system is too hard, the disease-free state is still easy.
    for absent, share in (((), 0.8), (dynamics.structure.infected, 1.0)):
        with contextlib.suppress(TooHard):
            algebra = algebra_for(model, Deadline(deadline.left * share), values)
            system = _balanced(dynamics, algebra, equations(dynamics, algebra, levels))
            system += algebra.of([symbol(state) for state in absent if state in dynamics.states])
            for branch in Elimination(algebra, dynamics.states, signed).solve(system):
                with contextlib.suppress(TooHard):
                    for formulas in solutions(branch, algebra, dynamics.states):
                        result = [_matched(each, branch, formulas, values) for each in result]
            break
    used = names_in(*(formula for each in result for formula in each.formulas.values()))
    return result, {name: value for name, value in named.items() if name in used}


def _matched(
    each: Equilibrium, branch: Branch, formulas: dict[str, Expr], values: Mapping[str, float]
) -> Equilibrium:
    if each.formulas or len(branch.free) != each.dimension:
        return each
    given = np.array(Evaluator(list(formulas.values()))({**values, **each.state}), dtype=float)
    fits = np.allclose(given, each.point, 1e-7, 1e-12 * np.abs(each.point).max())
    return replace(each, formulas=formulas) if fits else each


def _named_levels(dynamics: Dynamics) -> tuple[list[Expr], dict[str, float]]:
    """A total that is a plain number takes the name that the model has for it, if any."""
    model, levels, named = dynamics.model, levels_of(dynamics), dict[str, float]()
    written = model.inline(map(symbol, model.definitions))
    probe = np.random.default_rng(0).random(len(dynamics.states))
    at = dynamics.named(probe, model.values)
    for index, (row, level) in enumerate(zip(dynamics.totals, levels, strict=True)):
        value = float(evaluate(level, model.values))
        names = [
            n for n, v in model.values.items() if value != 1 and np.isclose(v, value, 1e-12, 0)
        ]
        for name, root in zip(model.definitions, written, strict=True):
            if set(names_in(root)) <= set(dynamics.states) and np.isclose(
                evaluate(root, at), row @ probe
            ):
                names.append(name)
        if names and not names_in(level):
            levels[index] = symbol(names[0])
            named |= {} if names[0] in model.parameters else {names[0]: value}
    return levels, named


def _balanced(dynamics: Dynamics, algebra: Algebra, system: list[Ratio]) -> list[Ratio]:
    """The equations under the coincidences that conserve the totals, such as births = deaths."""
    model = dynamics.model

    def drift(row: Floats) -> Ratio:
        return sum(
            (algebra.number(w) * each for w, each in zip(row, system, strict=False)), algebra.zero
        )

    for row in dynamics.totals:
        for part, _ in drift(row).above.factor()[1] if set(row) <= {0, 1} and drift(row) else []:
            names = names_in(whole := algebra.written(algebra.ratio(part)))
            index = min(variables(part))
            parts = coefficients(part, index)
            is_relation = set(names) <= set(model.parameters) and len(parts) == 2
            if is_relation and abs(evaluate(whole, model.values)) < 1e-14:
                value = algebra.ratio(-parts[0], parts[1])
                system = [algebra.substituted(each, index, value) for each in system]
        if drift(row):
            raise TooHard("a conserved total depends on the parameters")
    return system


def solutions(branch: Branch, algebra: Algebra, states: Sequence[str]) -> Iterator[dict[str, Expr]]:
    """The formulas of a branch whose steps are linear or quadratic.

    After a root, or a long formula, later states may be written in terms of earlier ones.
    """
    curved = [step for step in branch.steps if len(step.parts) > 2]
    if len(curved) > 2 or any(len(step.parts) > 3 for step in curved):
        return
    for signs in itertools.product((1, -1), repeat=len(curved)):
        known: dict[int, Ratio] = {}
        formulas, choices = {state: symbol(state) for state in states}, iter(signs)
        for step in branch.steps:
            parts = [algebra.ratio(part) for part in step.parts]
            for index, value in known.items():
                parts = [algebra.substituted(part, index, value) for part in parts]
            if len(parts) == 2:
                known[algebra.index(symbol(step.name))] = value = -parts[0] / parts[1]
                options = [algebra.written(value)]
                if len(walk(options)) > _LONG:
                    options.append(algebra.written(algebra.ratio(-step.parts[0], step.parts[1])))
                formulas[step.name] = min(options, key=lambda option: len(walk([option])))
                continue
            is_turned = algebra.written(parts[-1]).op == "neg"
            c, b, a = (-part if is_turned else part for part in parts)
            root = node("sqrt", algebra.written(b * b - algebra.number(4) * a * c))
            above = algebra.written(-b) + (root if next(choices) > 0 else -root)
            formulas[step.name] = above / algebra.written(algebra.number(2) * a)
        if all(len(walk([formula])) <= _LONGEST for formula in formulas.values()):
            yield formulas


def jacobian_formulas(dynamics: Dynamics, deadline: Deadline) -> list[list[Expr]]:
    """The Jacobian on the kept states, with each total held; empty if it is too large to read."""
    states, model = dynamics.states, dynamics.model
    with contextlib.suppress(TooHard):
        if 0 < len(dynamics.kept) <= 8:
            at = dynamics.named(dynamics.initial[dynamics.rows], model.values)
            algebra, slopes = algebra_for(model, deadline, at), dynamics.smooth_slopes()
            columns = []
            for kept in dynamics.kept:
                seeds = {
                    symbol(states[p]): dot([-row[kept]], [ONE])
                    for p, row in zip(dynamics.pivots, dynamics.totals, strict=True)
                }
                column = tangent(
                    [slopes[row] for row in dynamics.kept], seeds | {symbol(states[kept]): ONE}
                )
                columns.append(
                    [algebra.written(each) for each in algebra.of(with_sums_named(model, column))]
                )
            return [list(row) for row in zip(*columns, strict=True)]
    return []


def with_sums_named(model: Definition, roots: Sequence[Expr]) -> list[Expr]:
    """Expressions in which a definition such as N is a name again, which is far easier to read."""
    names = [symbol(name) for name in model.definitions]
    sums = {
        root: name
        for root, name in zip(model.inline(names), names, strict=True)
        if root.op in ("+", "dot")
    }
    return substitute(roots, sums)
