"""The states that a random model can reach, and the jumps between them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from kermack.engine.chance.job import LEAST_RATE
from kermack.engine.chance.process import Process
from kermack.model.definition import arrow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import TIME, depending, factors, product
from kermack.support.arrays import Floats, Integers
from kermack.support.errors import ComputationError, InputError, listing
from kermack.support.progress import task
from kermack.support.text import figure

MAX_STATES = 1_000_000
# A wide model meets this limit first: its states times its compartments and flows.
MAX_NUMBERS = 50_000_000


class TooManyStates(InputError):
    """The model is past the limit."""


class Space:
    """Every state that can follow from some. A state is a row: the system's levels, then the tally.

    A jump that would give more than `cap` people leads to one last, extra state, which is *lost*.
    """

    def __init__(self, process: Process, values: Mapping[str, Any], first: Floats, cap: float):
        self.process, self._values = process, values
        self._evaluator = Evaluator(process.rates)
        timed = depending(process.rates, [TIME])
        self.is_timed = not timed.isdisjoint(process.rates)
        # A flow may be taken at some time unless one of its other factors is zero.
        steady = [product(p for p in factors(rate)[0] if p not in timed) for rate in process.rates]
        self.states, self.jumps = self._explore(first, Evaluator(steady), cap)
        self._at_states = named(process, values, self.states)

    def __len__(self) -> int:
        return len(self.states)

    def _explore(self, first: Floats, steady: Evaluator, cap: float) -> tuple[Floats, Integers]:
        """The states, and as three rows the flow, the start and the end of each jump."""
        process, people = self.process, len(self.process.model.states)
        most = min(MAX_STATES, MAX_NUMBERS // (first.shape[1] + len(process.flows)))
        changes = effects(process, process.flow_rows)
        known = {key: place for place, key in enumerate(_keys(first))}
        levels, jumps = [first], []
        with task("Listing the states") as progress:
            while len(newest := levels[-1]):
                count, given = len(known), named(process, self._values, newest)
                is_possible = steady.stacked(given, (len(newest),)) != 0
                for flow, source in enumerate(process.flow_rows[:, 0]):
                    is_possible[flow] &= newest[:, source] > 0 if source < people else True
                flows, starts = np.nonzero(is_possible)
                after, ends = newest[starts] + changes[flows], np.full(len(flows), -1)
                kept = np.flatnonzero(after[:, :people].sum(axis=1) <= cap)
                ends[kept] = [known.setdefault(key, len(known)) for key in _keys(after[kept])]
                if len(known) > most:
                    raise TooManyStates(
                        f"{process.model.name} can reach more than {most:,} states, which is the "
                        "limit of the master equation; take fewer people, or the method gillespie"
                    )
                places, rows = np.unique(ends, return_index=True)
                jumps.append([flows, starts + count - len(newest), ends])
                levels.append(after[rows[places >= count]])
                progress.advance(0)
        table = np.hstack(jumps)
        table[2, table[2] < 0] = len(known)
        return np.concatenate(levels), table

    def rates(self, t: float, chances: Floats | None = None) -> Floats:
        """The rate of each jump. It must be valid in every state whose chance is not nil."""
        flows, starts, _ = self.jumps
        rates = self._evaluator.stacked(self._at_states | {"t": t}, (len(self),))[flows, starts]
        is_bad = ~((rates >= LEAST_RATE) & (rates < np.inf))
        for jump in np.flatnonzero(
            is_bad if chances is None else is_bad & (chances[starts] > 1e-9)
        ):
            model, flow = self.process.model, self.process.flows[flows[jump]]
            state = zip(model.states, self.states[starts[jump]], strict=False)
            raise ComputationError(
                f"{model.name}: the rate of the flow {arrow(flow.ends)} is {figure(rates[jump])} "
                f"at t = {figure(t)} with {listing(f'{name} = {n:g}' for name, n in state)}, "
                "but a random jump needs a finite rate of zero or more"
            )
        return np.where(is_bad | (rates < 0), 0.0, rates)

    def generator(self, t: float) -> Any:
        """The sparse matrix A of p' = A p."""
        (_, starts, ends), rates = self.jumps, self.rates(t)
        places = np.concatenate([ends, starts]), np.concatenate([starts, starts])
        return sparse.csr_array((np.concatenate([rates, -rates]), places), (len(self) + 1,) * 2)


def named(process: Process, values: Mapping[str, Any], states: Floats) -> dict[str, Any]:
    """The value of each name in some states."""
    return {**values, **dict(zip(process.system.levels, states.T, strict=False))}


def effects(process: Process, rows: Integers) -> Floats:
    """What one person's move does to a state, for each of some flows' rows."""
    changes = np.zeros((len(rows), process.size + 1))
    for column, sign in ((0, -1), (1, 1), (3, 1)):
        changes[np.arange(len(rows)), rows[:, column]] += sign
    return changes[:, [*range(len(process.system.levels)), process.size - 1]]


def _keys(states: Floats) -> Any:
    return np.ascontiguousarray(states + 0.0).view(f"V{8 * states.shape[1]}").ravel().tolist()
