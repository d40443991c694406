"""A model as an autonomous system, with its counters and conserved totals set apart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from kermack.analysis.algebra.ratios import decided
from kermack.analysis.linear import Jacobian, reduced_rows
from kermack.analysis.reproduction import Reproduction
from kermack.analysis.terms import net_inflows
from kermack.model.calculus import guarded
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import TIME, ZERO, Expr, names_in, node, substitute, symbol, total
from kermack.support.arrays import Flags, Floats

MAX_STATES = 600
Values = Mapping[str, Any]


class Dynamics:
    """The rates at t = 0, without events or lags.

    A counter is a state that no rate depends on; the others are `states`, and a *point* is an
    array of their values. Each row of `totals` is conserved, and gives its pivot from the rest.
    """

    def __init__(self, model: Definition, reproduction: Reproduction | None = None) -> None:
        self.model = model
        self.reproduction = reproduction or Reproduction(model)
        self.structure = self.reproduction.structure
        slopes = net_inflows(self.structure.flows, model.states) if model.has_delays else None
        frozen = substitute(slopes or model.derivatives, {TIME: ZERO})
        self.slopes = dict(zip(model.states, frozen, strict=True))
        states = list(model.states)
        while len(used := _used(self.slopes, states)) < len(states):
            states = used
        self.states = states
        self.counters = [state for state in model.states if state not in states]
        self.rows = [model.rows[state] for state in states]
        safe = guarded(frozen, map(symbol, model.states))
        self._evaluator = Evaluator(safe)
        self._jacobian = Jacobian.of([safe[row] for row in self.rows], states)
        self.initial = np.array(model.initial_values(), dtype=float)
        self.scale = float(np.abs(self.initial).max()) or 1.0

    def named(self, points: Floats, values: Values) -> dict[str, Any]:
        """The value of every name at some points; counters keep their initial values."""
        start = dict(zip(self.model.states, self.initial, strict=True))
        return {**start, **values, **dict(zip(self.states, points.T, strict=True)), "t": 0.0}

    def all_slopes(self, named: Values, count: int) -> Floats:
        """The derivative of every state of the model, as (set, state)."""
        return np.asarray(self._evaluator.stacked(named, (count,)).T)

    def slope(self, points: Floats, values: Values) -> Floats:
        return self.all_slopes(self.named(points, values), len(points))[:, self.rows]

    def jacobian(self, points: Floats, values: Values) -> Floats:
        return self._jacobian(self.named(points, values), len(points))

    @cached_property
    def _traffic(self) -> Evaluator:
        """All that flows into or out of each of `states`."""
        flows, states = self.structure.flows, self.model.states
        sizes: dict[str | None, list[Expr]] = {state: [] for state in (None, *states)}
        for flow, rate in zip(
            flows, guarded([f.rate for f in flows], map(symbol, states)), strict=True
        ):
            for end in flow.ends:
                sizes[end].append(node("abs", rate))
        return Evaluator([total(sizes[state]) for state in self.states])

    def is_steady(self, points: Floats, values: Values) -> Flags:
        """Whether each slope is nothing beside the terms that make it up."""
        with np.errstate(all="ignore"):
            sizes = np.abs(self.jacobian(points, values)) @ np.abs(points)[:, :, None]
            traffic = self._traffic.stacked(self.named(points, values), (len(points),)).T
            slack = 1e-9 * sizes[..., 0] + 1e-11 * traffic
            return np.asarray((np.abs(self.slope(points, values)) <= slack).all(axis=1))

    def smooth_slopes(self, *free: str) -> list[Expr]:
        """The slopes of `states`, with each switch settled that no state or `free` name moves."""
        roots = [self.slopes[state] for state in self.states]
        return decided(roots, self.model.values, [*self.model.states, *free])

    @cached_property
    def _samples(self) -> Floats:
        """Arbitrary values of every state, of many sizes, as (sample, state)."""
        rng, size = np.random.default_rng(0), len(self.initial)
        shape = 3 * size + 30, size
        is_bare = np.isin(self.model.states, list(self.model.equations))
        reach = np.where(is_bare, np.abs(self.initial) + min(self.scale, 1), self.scale)
        reach = np.where(rng.random((shape[0], 1)) < 0.7, reach, min(self.scale, 1))
        return np.asarray(reach * rng.random(shape) ** 3)

    def _slopes_at(self, samples: Floats) -> Floats:
        named = {**self.model.values, **dict(zip(self.model.states, samples.T, strict=True))}
        slopes = self.all_slopes(named, len(samples))
        return slopes[np.isfinite(slopes).all(axis=1)]

    def conserved(self, order: Sequence[str]) -> tuple[Floats, list[str]]:
        """The conserved totals of some states, with a column for each state of the model, and
        their pivots, which come as early in `order` as they can."""
        rows = [self.model.rows[state] for state in order]
        slopes = self._slopes_at(self._samples)[:, rows]
        if len(slopes) <= len(rows) or not rows:
            return np.zeros((0, len(self.initial))), []
        slopes = slopes / (np.abs(slopes).max(axis=1, keepdims=True) + 1e-300)
        sizes = np.abs(slopes).max(axis=0) + ~slopes.any(axis=0)
        _, strengths, directions = np.linalg.svd(slopes / sizes, full_matrices=False)
        found, pivots = reduced_rows(directions[strengths < 1e-11], 1e-7)
        found = found / sizes * sizes[pivots, None]
        totals = np.zeros((len(found), len(self.initial)))
        totals[:, rows] = np.where(
            np.isclose(found, found.round(3), 1e-7, 0), found.round(3), found
        )
        return totals, [order[pivot] for pivot in pivots]

    @cached_property
    def _conserved(self) -> tuple[Floats, list[str]]:
        return self.conserved(self.states[::-1])

    @cached_property
    def totals(self) -> Floats:
        return self._conserved[0][:, self.rows]

    @cached_property
    def pivots(self) -> list[int]:
        return [self.states.index(state) for state in self._conserved[1]]

    @cached_property
    def kept(self) -> list[int]:
        """The positions of the states that are left once the totals have given their pivots."""
        return [index for index in range(len(self.states)) if index not in self.pivots]

    @cached_property
    def whole_totals(self) -> Floats:
        """The conserved totals of all states, counters included."""
        return self.conserved(self.model.states[::-1])[0] if self.counters else self._conserved[0]

    def start(self, values: Values) -> Floats:
        """The initial value of every state of the model."""
        return np.array(self.model.initial_values(values), dtype=float)

    def reduced(self, jacobian: Floats) -> Floats:
        """A Jacobian on the set where the totals keep their values."""
        rows = jacobian[self.kept]
        return np.asarray(rows[:, self.kept] - rows[:, self.pivots] @ self.totals[:, self.kept])

    @cached_property
    def never_negative(self) -> Flags:
        """For each state of the model: whether it holds people, or is a bare state of an epidemic
        model that its equation keeps from going below zero."""
        flags = np.isin(self.model.states, self.model.compartments)
        for state in self.model.equations if self.reproduction else ():
            row, samples = self.model.rows[state], self._samples[:40].copy()
            samples[:, row] = 0
            pools = Evaluator(self.structure.pools).stacked(
                {
                    **self.model.values,
                    "t": 0.0,
                    **dict(zip(self.model.states, samples.T, strict=True)),
                },
                (len(samples),),
            )
            slopes = self._slopes_at(samples[(pools >= 0).all(axis=0)])[:, row]
            flags[row] = self.initial[row] >= 0 and slopes.min(initial=0.0) >= 0
        return flags

    def completed(self, point: Floats, values: Values) -> Floats:
        """Every state's value: counters make up the conserved totals, or stay as they began."""
        start = self.start(values)
        whole = start.copy()
        whole[self.rows] = point
        rows = [self.model.rows[state] for state in self.counters]
        if rows and len(self.whole_totals):
            # Where nobody is ill and an outbreak could begin, the first cases never were.
            held = {state for state, value in zip(self.states, point, strict=True) if value}
            if held.isdisjoint(self.structure.infected) and held & set(self.structure.susceptible):
                start = np.array(list(self.reproduction.cured(values).values()), dtype=float)
            lack = self.whole_totals @ (start - whole)
            whole[rows] += np.linalg.lstsq(self.whole_totals[:, rows], lack)[0]
            whole[rows] *= np.abs(whole[rows]) > 1e-11 * self.scale
        return whole

    def is_feasible(self, point: Floats, values: Values) -> bool:
        whole = self.completed(point, values)
        pools = Evaluator(self.structure.pools)(self.named(point, values))
        # Several counters can share what is left in many ways, so only their sum must be there.
        shared = np.isin(self.model.states, self.counters) & self.whole_totals.any(axis=0)
        amounts = [*whole[self.never_negative & ~shared], whole[self.never_negative & shared].sum()]
        return bool(np.isfinite(whole).all() and min(*amounts, *pools, 0) >= 0)

    def disease_free(self, values: Values) -> Floats:
        """The point at which R0 is taken; without infections, the initial point."""
        if not self.reproduction:
            return self.start(values)[self.rows]
        named, _ = self.reproduction.disease_free(values, 1)
        return np.array([np.ravel(named[state])[0] for state in self.states], dtype=float)


def _used(slopes: Mapping[str, Expr], states: list[str]) -> list[str]:
    names = set(names_in(*(slopes[state] for state in states)))
    return [state for state in states if state in names]
