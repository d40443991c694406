"""Jacobians, and the equations of the infected as a linear system."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kermack.analysis.structure import Structure, probes
from kermack.analysis.terms import net_inflows
from kermack.model.calculus import guarded, tangent
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import ZERO, Expr, depending, factors, per_capita, symbol, walk
from kermack.support.arrays import Flags, Floats


def direction(state: str) -> Expr:
    """The symbol for a small change of a state."""
    return symbol(f"#direction {state}")


class Jacobian:
    """The matrix of expressions that are linear in the `direction` of some states."""

    def __init__(self, rows: Sequence[Expr], states: Sequence[str]) -> None:
        self._evaluator = Evaluator(rows)
        names = [direction(state).value for state in states]
        self._unit = dict(zip(names, np.eye(len(states))[:, :, None], strict=True))

    @staticmethod
    def of(roots: Sequence[Expr], states: Sequence[str]) -> Jacobian:
        """The derivatives of some expressions by some states."""
        return Jacobian(tangent(roots, {symbol(s): direction(s) for s in states}), states)

    def __call__(self, values: Mapping[str, Any], count: int) -> Floats:
        """The matrices for `count` sets of values, as (set, expression, state)."""
        rows = self._evaluator.stacked({**values, **self._unit}, (len(self._unit), count))
        matrices: Floats = rows.transpose(2, 0, 1)
        return matrices


def linearised(model: Definition, structure: Structure) -> list[Expr]:
    """The rows of F, then of V, each times the `direction` of the infected states.

    What only scales a rate, such as 1/N, is held still. That changes nothing where nobody is
    infected, and elsewhere it gives the rates per infected person, as the effective R needs.
    """
    infected, everyone = set(structure.infected), [symbol(state) for state in model.states]
    flows = [flow for flow in structure.flows if infected.intersection(flow.ends)]
    rates = guarded([flow.rate for flow in flows], everyone)
    seeds = dict.fromkeys(_scales(model, rates, structure.infected), ZERO)
    slopes = tangent(rates, seeds | {symbol(state): direction(state) for state in infected})
    infections, gains, others = set(structure.infections), [], []
    for flow, rate, slope in zip(flows, rates, slopes, strict=True):
        source = symbol(str(flow.source))
        if flow.source in infected and source in factors(rate)[0]:
            slope = per_capita(rate, source) * direction(flow.source)
        if flow in infections:
            gains.append(replace(flow, source=None, rate=slope))
        others.append(replace(flow, target=None if flow in infections else flow.target, rate=slope))
    losses = [-net for net in net_inflows(others, structure.infected)]
    return net_inflows(gains, structure.infected) + losses


def _scales(model: Definition, rates: Sequence[Expr], infected: Sequence[str]) -> list[Expr]:
    """The divisors and factors that vary with the infected but do not vanish without them."""
    varying = depending(rates, map(symbol, infected))
    parts = [each for each in walk(rates) if each in varying]
    values = Evaluator(parts)(probes(model) | dict.fromkeys(infected, 0.0))
    vanishing = {part for part, value in zip(parts, values, strict=True) if not np.any(value)}
    found: list[Expr] = []
    for each in parts:
        if each.op == "/":
            found.append(each.args[1])
        elif each.op == "*" and each in vanishing:
            found += each.args
    return [part for part in found if part in varying and part not in vanishing]


def reduced_rows(rows: Floats, tolerance: float) -> tuple[Floats, list[int]]:
    """The reduced echelon form of rows with entries of about 1 at most, and its pivot columns."""
    rows, pivots = rows.copy(), list[int]()
    for column in range(rows.shape[1]):
        rank = len(pivots)
        if rank < len(rows) and np.abs(rows[rank:, column]).max() > tolerance:
            best = rank + int(np.abs(rows[rank:, column]).argmax())
            rows[[rank, best]] = rows[[best, rank]]
            pivot = rows[rank] / rows[rank, column]
            rows -= np.outer(rows[:, column], pivot)
            rows[rank] = pivot
            pivots.append(column)
    return np.where(np.abs(rows) > tolerance, rows, 0.0)[: len(pivots)], pivots


def blocks(links: Flags) -> list[list[int]]:
    """The groups of indices that all lead to each other, as the states of one strain do."""
    reach = (links | np.eye(len(links), dtype=bool)) * 1.0
    for _ in range(len(links).bit_length()):
        reach = (reach @ reach > 0) * 1.0
    groups = dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reach * reach.T)
    return [list(group) for group in groups]
