"""The probability of each state for each node, taking neighbours as independent of each other."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from kermack.engine.network.plan import Plan
from kermack.engine.network.rules import stops_of
from kermack.engine.stepping import outputs
from kermack.model.evaluation import Evaluator
from kermack.support.arrays import Floats


class _Equations:
    """A vector holds each state's probabilities, then those of being in each uninfected state
    without ever having been infected, then those of having been, then each row's counter."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.states, self.nodes = plan, len(plan.model.states), len(plan.graph)
        spared = [state for state in plan.model.states if state not in plan.infected]
        self._spared = {state: self.states + index for index, state in enumerate(spared)}
        self.cut = (self.states + len(spared) + 1) * self.nodes
        self._inward = plan.graph.matrix().T.tocsr()
        self._rates = Evaluator([rule.rate for rule in plan.rules])

    def start(self) -> Floats:
        plan, rows = self._plan, self._plan.model.rows
        shares = np.outer(plan.unplaced / max(plan.unplaced.sum(), 1), np.ones(self.nodes))
        shares[:, list(plan.first)] = np.eye(self.states)[:, [plan.case_row]]
        ill = shares[[rows[state] for state in plan.infected]].sum(axis=0)
        spared = shares[[rows[state] for state in self._spared]]
        return np.concatenate(
            [shares.ravel(), spared.ravel(), ill, np.zeros(plan.process.size + 1)]
        )

    def __call__(self, t: float, vector: Floats) -> Floats:
        plan, rows, slope = self._plan, self._plan.model.rows, np.zeros_like(vector)
        x, dx = (each[: self.cut].reshape(-1, self.nodes) for each in (vector, slope))
        met: dict[str | None, Any] = {None: 1.0}
        for (flow, driver, _), rate in zip(
            plan.rules, self._rates({**plan.values, "t": t}), strict=True
        ):
            if driver not in met:
                met[driver] = self._inward @ x[rows[str(driver)]]
            hazard = rate * met[driver]
            moved = hazard * x[rows[str(flow.source)]]
            dx[rows[str(flow.source)]] -= moved
            if flow.target:
                dx[rows[flow.target]] += moved
            slope[self.cut :][plan.process.rows_of(flow)[2:]] += moved.sum()
            if flow.source in self._spared:
                moved = hazard * x[self._spared[flow.source]]
                dx[self._spared[flow.source]] -= moved
                if flow.target:
                    dx[self._spared.get(flow.target, -1)] += moved
        return slope


def solve(plan: Plan) -> tuple[Floats, Floats]:
    """The expected rows of `Process` as (row, 1, time), and each node's risk."""
    _ = plan.highest  # It refuses rates that are negative.
    equations, size = _Equations(plan), plan.process.size
    stops = stops_of(plan.model, plan.values, plan.time[-1])
    found: Iterator[Floats] = outputs(equations, equations.start(), plan.time, stops, 1e-7, 1e-13)
    rows = np.empty((size, len(plan.time)))
    for index, vector in enumerate(found):
        shares = vector[: equations.cut].reshape(-1, equations.nodes)
        rows[:, index] = vector[equations.cut :][:size]
        rows[: equations.states, index] = shares[: equations.states].sum(axis=1)
    rows[equations.states :, 1:] = np.diff(rows[equations.states :])
    return rows[:, None], shares[-1].clip(0, 1)
