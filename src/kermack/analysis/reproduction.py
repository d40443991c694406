"""R0 as the spectral radius of the next-generation matrix (van den Driessche and Watmough 2002)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kermack.analysis.structure import Structure, infection_structure
from kermack.model.calculus import guarded, tangent
from kermack.model.definition import Definition, Flow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import TIME, Expr, depending, names_in, symbol, total
from kermack.support.arrays import Flags, Floats

_MOST_ITERATIONS = 200


def net_inflows(flows: Sequence[Flow], states: Sequence[str]) -> list[Expr]:
    """Inflow less outflow of some states."""
    terms: dict[str | None, list[Expr]] = {state: [] for state in states}
    for flow in flows:
        terms.get(flow.target, []).append(flow.rate)
        terms.get(flow.source, []).append(-flow.rate)
    return [total(terms[state]) for state in states]


class Jacobian:
    """The derivatives of some expressions by some states, for many sets of values at once."""

    def __init__(self, roots: Sequence[Expr], states: Sequence[str]) -> None:
        self._names = [f"#direction {state}" for state in states]
        seeds = {symbol(s): symbol(n) for s, n in zip(states, self._names, strict=True)}
        self.slopes = tangent(roots, seeds)
        self._evaluator = Evaluator(self.slopes)
        self._unit = dict(zip(self._names, np.eye(len(states))[:, :, None], strict=True))

    def __call__(self, values: Mapping[str, Any], count: int) -> Floats:
        """The matrices, as (set, expression, state)."""
        rows = self._evaluator.stacked({**values, **self._unit}, (len(self._names), count))
        matrices: Floats = rows.transpose(2, 0, 1)
        return matrices


class Reproduction:
    """R0 of one model, for any values of its parameters. Rates are taken at t = 0."""

    def __init__(self, model: Definition, structure: Structure | None = None) -> None:
        self.model = model
        self.structure = structure = structure or infection_structure(model)
        everyone = [symbol(state) for state in model.states]
        self.gains = net_inflows(structure.infections, structure.infected)
        infections = set(structure.infections)
        others = [flow for flow in structure.flows if flow not in infections]
        self.losses = [-net for net in net_inflows(others, structure.infected)]
        self._matrices = Jacobian(
            guarded([*self.gains, *self.losses], everyone), structure.infected
        )

        # The uninfected states that R0 depends on, and those that these depend on in turn.
        free = [state for state in model.states if state not in structure.infected]
        slopes = dict(zip(free, guarded(net_inflows(others, free), everyone), strict=True))
        needed = set(names_in(*self._matrices.slopes)) & set(free)
        while fresh := set(names_in(*(slopes[s] for s in needed))) & set(free) - needed:
            needed |= fresh
        self._settling = [state for state in free if state in needed]
        roots = [slopes[state] for state in self._settling]
        self._slopes, self._jacobian = Evaluator(roots), Jacobian(roots, self._settling)

    def __bool__(self) -> bool:
        """Whether the model has an infection at all."""
        return bool(self.structure.infections)

    def __call__(self, overrides: Mapping[str, Any] | None = None, count: int = 1) -> Floats:
        """R0 for each of `count` sets of values: infinite where nobody recovers."""
        return self.at(self.disease_free(overrides or {}, count)[0], count)

    def matrices(self, values: Mapping[str, Any], count: int) -> tuple[Floats, Floats]:
        """F and V at given values of every name, each as (set, infected state, infected state)."""
        both = self._matrices(values, count)
        size = len(self.structure.infected)
        return both[:, :size], both[:, size:]

    def at(self, values: Mapping[str, Any], count: int) -> Floats:
        """The spectral radius of F / V at given values of every name."""
        gains, losses = self.matrices(values, count)
        if gains.shape[1] == 1:
            with np.errstate(all="ignore"):
                return np.where(gains == 0, 0.0, gains / np.maximum(losses, 0.0))[:, 0, 0]
        result = np.full(count, np.nan)
        known = np.isfinite(gains + losses).all(axis=(1, 2))
        gains, losses = gains[known], losses[known]
        scale = np.abs(losses).max(axis=(1, 2))
        ends = np.linalg.eigvals(losses).real.min(axis=1) > 1e-13 * scale
        radius = np.full(len(gains), np.inf)
        generation = np.linalg.solve(losses[ends], gains[ends])
        radius[ends] = np.abs(np.linalg.eigvals(generation)).max(axis=1)
        result[known] = radius
        return result

    def disease_free(
        self, overrides: Mapping[str, Any], count: int
    ) -> tuple[dict[str, Any], Flags]:
        """The value of every name without the disease, and whether each set had to settle.

        The infected of the initial state go back to the susceptibles, and the uninfected states
        then settle. If they never do, or no susceptible is left, the unsettled state is used.
        """
        state = dict(zip(self.model.states, self.model.initial_values(overrides), strict=True))
        for infected, home in self.structure.homes.items():
            state[home] = state[home] + state[infected]
        values = {**self.model.values, **overrides, **state, "t": 0.0}
        values |= dict.fromkeys(self.structure.infected, 0.0)
        if not self._slopes.stacked(values, (count,)).any():
            return values, np.zeros(count, dtype=bool)
        start = np.array([np.broadcast_to(state[name], count) for name in self._settling]).T
        settled, is_steady = self._settle(values, start)
        sources = {flow.source for flow in self.structure.infections}
        susceptible = [name in sources for name in self._settling]
        is_steady &= settled[:, susceptible].sum(axis=1) >= 1e-6 * start[:, susceptible].sum(axis=1)
        chosen = np.where(is_steady[:, None], settled, start)
        moved = ~np.isclose(chosen, start, rtol=1e-9, atol=0).all(axis=1)
        return values | dict(zip(self._settling, chosen.T, strict=True)), moved

    def _settle(self, values: Mapping[str, Any], start: Floats) -> tuple[Floats, Flags]:
        """Implicit Euler steps of growing length, which keep conserved totals as they are."""
        count, size = start.shape
        state, pace = start.copy(), np.ones(count)
        scale = np.abs(start).max(axis=1) + (np.abs(start).max(axis=1) == 0)
        for _ in range(_MOST_ITERATIONS):
            here = {**values, **dict(zip(self._settling, state.T, strict=True))}
            slopes = np.nan_to_num(self._slopes.stacked(here, (count,)).T, nan=1e100)
            jacobian = np.nan_to_num(self._jacobian(here, count))
            speed, largest = np.abs(jacobian).max(axis=(1, 2)) + 1e-12, np.abs(state).max(axis=1)
            is_steady: Flags = np.abs(slopes).max(axis=1) <= 1e-13 * speed * largest
            done = is_steady | (largest > 1e12 * scale) | ((largest < 1e-9 * scale) & (pace > 1))
            if done.all():
                break
            matrix = np.eye(size) * (1.1 * speed / pace)[:, None, None] - jacobian
            step = np.linalg.solve(matrix, slopes[:, :, None])[:, :, 0]
            # A step that would cross zero is too long to follow the flow.
            fine = ((state + step >= -1e-12 * largest[:, None]) | (state < 0)).all(axis=1)
            state += step * (fine & ~done)[:, None]
            pace = np.where(fine, np.minimum(pace * 8, 1e6), pace / 3)
        return state, is_steady

    def basis(self, overrides: Mapping[str, Any] | None = None) -> str:
        """A sentence on the state and time at which R0 is taken."""
        _, moved = self.disease_free(overrides or {}, 1)
        state = (
            "the disease-free equilibrium"
            if moved[0]
            else "the initial state, with the infected counted as susceptible"
        )
        roots = [*self.gains, *self.losses]
        varies = self.model.events or not depending(roots, [TIME]).isdisjoint(roots)
        return (
            f"R0 is taken at {state}{', with the rates of t = 0 before any event' * bool(varies)}."
        )
