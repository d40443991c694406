"""R0 as the spectral radius of the next-generation matrix (van den Driessche and Watmough 2002)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kermack.analysis.linear import Jacobian, blocks, linearised
from kermack.analysis.structure import Structure, infection_structure
from kermack.analysis.terms import net_inflows
from kermack.model.calculus import guarded
from kermack.model.definition import Definition, Flow, arrow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import names_in, symbol
from kermack.support.arrays import Flags, Floats
from kermack.support.errors import listing

_MOST_ITERATIONS = 200


class Reproduction:
    """R0 of one model, for any values of its parameters. Rates are taken at t = 0."""

    def __init__(self, model: Definition, structure: Structure | None = None) -> None:
        self.model = model
        self.structure = structure = structure or infection_structure(model)
        everyone = [symbol(state) for state in model.states]
        # The rows of F and then of V, each times a direction.
        self.rows = linearised(model, structure)
        self._matrices = Jacobian(self.rows, structure.infected)
        targets = {flow.target for flow in structure.infections}
        self._entered = [i for i, state in enumerate(structure.infected) if state in targets]

        # The uninfected states that R0 depends on, and those that these depend on in turn.
        free = [state for state in model.states if state not in structure.infected]
        slopes = dict(
            zip(free, guarded(net_inflows(_healthy(structure), free), everyone), strict=True)
        )
        needed = set(names_in(*self.rows)) & set(free)
        while fresh := set(names_in(*(slopes[s] for s in needed))) & set(free) - needed:
            needed |= fresh
        self.settling = {state: slopes[state] for state in free if state in needed}
        roots = list(self.settling.values())
        self._slopes, self._jacobian = Evaluator(roots), Jacobian.of(roots, list(self.settling))

    def __bool__(self) -> bool:
        """Whether the model has an infection at all."""
        return bool(self.structure.infections)

    def __call__(self, overrides: Mapping[str, Any] | None = None, count: int = 1) -> Floats:
        """R0 for each of `count` sets of values: infinite where nobody recovers."""
        values, _ = self.disease_free(overrides or {}, count)
        r0 = self.at(values, count)
        is_plain = (r0 > 0) & (r0 < np.inf)
        if is_plain.all():
            return r0
        # A rate such as I^0.9 has no slope at zero, so the limit from above decides.
        near, nearer = (
            self.at(values | dict.fromkeys(self.structure.infected, few), count)
            for few in (1e-60, 1e-120)
        )
        limit = np.where(
            np.isclose(near, nearer, 1e-6, 0), near, np.where(nearer > near, np.inf, r0)
        )
        return np.where(is_plain, r0, limit)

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
        if not gains.size:
            return result
        gains, losses = gains[known], losses[known]
        scale = np.abs(losses).max(axis=(1, 2))
        ends = np.linalg.eigvals(losses).real.min(axis=1) > 1e-13 * scale
        radius = np.full(len(gains), np.inf)
        # Only the states that infections enter matter, and there are often few of them.
        entered = self._entered
        generation = gains[ends][:, entered] @ np.linalg.inv(losses[ends])[:, :, entered]
        radius[ends] = np.abs(np.linalg.eigvals(generation)).max(axis=1, initial=0.0)
        result[known] = radius
        return result

    def cured(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """The initial state, with the infected returned to the susceptibles."""
        state = dict(zip(self.model.states, self.model.initial_values(overrides), strict=True))
        for infected, home in self.structure.homes.items():
            state[home] = state[home] + state[infected]
        return state | dict.fromkeys(self.structure.infected, 0.0)

    def disease_free(
        self, overrides: Mapping[str, Any], count: int
    ) -> tuple[dict[str, Any], Flags]:
        """The value of every name without the disease, and whether each set had to settle.

        The `cured` state is left to settle. It is used as it is if it never does, or if no
        susceptible is left, or if a kind of them runs out in a model that has a single outbreak.
        """
        state = self.cured(overrides)
        values = {**self.model.values, **overrides, **state, "t": 0.0}
        if not self._slopes.stacked(values, (count,)).any():
            return values, np.zeros(count, dtype=bool)
        start = np.array([np.broadcast_to(state[name], count) for name in self.settling]).T
        settled, is_steady = self._settle(values, start)
        sources = set(self.structure.susceptible)
        susceptible = [name in sources for name in self.settling]
        spare = (settled - 1e-6 * start)[:, susceptible]
        if self.structure.is_replenished:
            is_steady &= spare.sum(axis=1) >= 0
        else:
            is_steady &= ((spare >= 0) | (start[:, susceptible] == 0)).all(axis=1)
        chosen = np.where(is_steady[:, None], settled, start)
        moved = ~np.isclose(chosen, start, rtol=1e-9, atol=0).all(axis=1)
        return values | dict(zip(self.settling, chosen.T, strict=True)), moved

    def _settle(self, values: Mapping[str, Any], start: Floats) -> tuple[Floats, Flags]:
        """Implicit Euler steps of growing length, which keep conserved totals as they are."""
        count, size = start.shape
        state, pace = start.copy(), np.ones(count)
        scale = np.abs(start).max(axis=1) + (np.abs(start).max(axis=1) == 0)
        for _ in range(_MOST_ITERATIONS):
            here = {**values, **dict(zip(self.settling, state.T, strict=True))}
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

    def infectious(self) -> list[str]:
        """The infected states that cause infections, at the model's own values."""
        if not self:
            return []
        causes = self.matrices(self.disease_free({}, 1)[0], 1)[0][0].any(axis=0)
        return [self.structure.infected[index] for index in np.flatnonzero(causes)]

    def fault(self) -> str:
        """What is wrong with the user's choice of infected states and infections, if anything."""
        structure = self.structure
        for flow in structure.infections:
            if flow.target not in structure.infected:
                return f"the infection {arrow(flow.ends)} does not lead to an infected state"
        if self.model.infected and not self:
            return f"no infection leads into {listing(structure.infected)}; name one in infections"
        if self.model.infected and not self.infectious():
            return "none of the infected states causes an infection; list all of them"
        return ""

    def left_out(self) -> list[str]:
        """The states that the user did not call infected, though the infection passes through."""
        chosen = set(self.structure.infected)
        if not self.model.infected:
            return []
        own = Reproduction(replace(self.model, infected=(), infections=()))
        if not own:
            return []
        gains, losses = own.matrices(own.disease_free({}, 1)[0], 1)
        strains = (
            [own.structure.infected[index] for index in block]
            for block in blocks((gains[0] != 0) | (losses[0] != 0))
        )
        return [
            s
            for states in strains
            if chosen.intersection(states)
            for s in states
            if s not in chosen
        ]

    def basis(self, overrides: Mapping[str, Any] | None = None) -> str:
        """A sentence on the state and time at which R0 is taken."""
        structure, (values, moved) = self.structure, self.disease_free(overrides or {}, 1)
        nearby = {
            name: np.ravel(values[name])[0] * np.array([1, 1.1 + 0.01 * index]) + [0, 0.01]
            for index, name in enumerate(self.settling)
        }
        here, beside = np.abs(self._slopes.stacked(values | nearby, (2,))).max(axis=0, initial=0.0)
        state = "the initial state, with the infected counted as susceptible"
        if here > 1e-7 * beside and not moved[0]:
            state += ", as the uninfected have no equilibrium that keeps their susceptibles"
        elif moved[0] or (beside and structure.is_replenished) or not structure.susceptible:
            state = "the disease-free equilibrium"
        else:
            state += ", as the disease-free states form a continuum"
        varies = self.model.events or "t" in names_in(*self.rows)
        timing = ", and with the rates of t = 0 before any event" * bool(varies)
        return f"R0 is taken at {state}{timing}."


def _healthy(structure: Structure) -> list[Flow]:
    """The flows that go on without the disease: imported cases are left out as well."""
    infected = set(structure.infected)
    return [flow for flow in structure.flows if flow.target not in infected]
