"""Everything that decides a model's runs on a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kermack.engine.chance.people import apportioned
from kermack.engine.chance.process import Process, process_of
from kermack.engine.network.graph import Graph
from kermack.engine.network.rules import Rule, highest_rates, rules_of
from kermack.model.definition import Definition, Ends
from kermack.support.arrays import Floats
from kermack.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Plan:
    """`values` holds every parameter. The first cases are the nodes `first`, or else `cases` nodes
    at random, or else the model's own share of the nodes. A contact's rate is `per` edge or person.
    """

    model: Definition
    values: Mapping[str, float]
    graph: Graph
    time: Floats
    method: str
    step: float
    seed: int
    per: str
    infected: Sequence[str]
    infections: frozenset[Ends]
    first: Sequence[int] = ()
    cases: int | None = None

    @property
    def process(self) -> Process:
        return process_of(self.model, self.infections)

    @cached_property
    def rules(self) -> list[Rule]:
        """Sorted by source, then by driver, with nobody last."""
        graph, rows = self.graph, self.model.rows
        people, scale = 1.0, 1.0
        if self.per == "person":
            # An average node then has the contacts of one person in the model's own population.
            weight = len(graph.neighbours) if graph.weights is None else graph.weights.sum()
            people = self._given[0].sum() or 1.0
            scale = people * (len(graph) - 1) / (weight or 1)
        rules = rules_of(self.model, self.values, people, scale)
        return sorted(
            rules, key=lambda r: (rows[str(r.flow.source)], rows.get(r.driver or "", 1e9))
        )

    @cached_property
    def highest(self) -> Floats:
        """For each rule, a rate that it never exceeds."""
        return highest_rates(self.model, self.rules, self.values, self.time[-1])

    @cached_property
    def _given(self) -> tuple[Floats, Any]:
        initial = np.array(self.model.initial_values(self.values), dtype=float)
        return initial, np.array([state in self.infected for state in self.model.states])

    @cached_property
    def case_row(self) -> int:
        """The state of the first cases: the fullest infected one, or else the first infectious."""
        initial, is_ill = self._given
        drivers = {rule.driver for rule in self.rules}
        drives = [state in drivers for state in self.model.states]
        return max(np.flatnonzero(is_ill).tolist(), key=lambda row: (initial[row], drives[row]))

    @cached_property
    def counts(self) -> Floats:
        """The nodes in each state at the start."""
        (initial, is_ill), nodes = self._given, len(self.graph)
        if not initial[~is_ill].any():
            raise InputError(f"{self.model.name} starts with nobody who is not infected")
        counts = np.zeros(len(initial))
        if self.first or self.cases:
            counts[self.case_row] = len(self.first) or self.cases
        elif initial[is_ill].any():
            cases = max(round(nodes * initial[is_ill].sum() / initial.sum()), 1)
            counts[is_ill] = apportioned(cases * initial[is_ill] / initial[is_ill].sum(), cases)
        rest = nodes - counts.sum()
        counts[~is_ill] = apportioned(rest * initial[~is_ill] / initial[~is_ill].sum(), rest)
        return counts

    @cached_property
    def unplaced(self) -> Floats:
        """The counts, less the nodes that are named."""
        counts = self.counts.copy()
        counts[self.case_row] -= len(self.first)
        return counts

    def curves(self, rows: Floats) -> dict[Any, Any]:
        """The value of every name as (time, run), from rows as (row, run, time)."""
        named = zip(self.process.system.keys, rows.transpose(0, 2, 1), strict=False)
        return {**self.values, **dict(named), "t": self.time[:, None]}
