"""Forward sensitivity equations, derived from a model's flows and solved by the ordinary engine.

Beside the state y, a run carries a twin z = y + s, where s' = J s + (df/dp) dp is the exact
linear response to a small change dp of one unknown. The twin has the size of the state, so the
engine's relative error control suits it; s itself starts at zero and crosses it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kermack.model.calculus import tangent
from kermack.model.definition import Definition, Flow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import COMPARISONS, ZERO, Expr, depending, node, symbol, walk
from kermack.support.arrays import Floats


def is_smooth(model: Definition, observed: Sequence[Expr], unknowns: Collection[str]) -> bool:
    """Whether the equations hold: no lag, no event, and no jump that an unknown can move."""
    roots = [*model.dynamics, *observed]
    moving = depending(roots, map(symbol, [*model.states, *unknowns]))
    jumps = (*COMPARISONS, "floor", "lookup")
    has_jump = any(each.op in jumps and each in moving for each in walk(roots))
    return not (model.events or model.has_delays or has_jump)


def _twin(name: str | None) -> Any:
    return name and f"#twin {name}"


class Sensitivities:
    """A `model` with the twin states, and `evaluators` of the twins of some expressions."""

    def __init__(
        self, model: Definition, observed: Sequence[Expr], unknowns: Sequence[str]
    ) -> None:
        self._base, self._unknowns = model, unknowns
        moves = {symbol(name): symbol(f"#move {name}") for name in unknowns}
        seeds = moves | {symbol(s): symbol(_twin(s)) - symbol(s) for s in model.states}
        for ends in model.counted:
            twin = node("new", value=tuple(map(_twin, ends)))
            seeds[node("new", value=ends)] = twin - node("new", value=ends)

        def moved(roots: Sequence[Expr], by: Mapping[Expr, Expr] = seeds) -> list[Expr]:
            return [root + slope for root, slope in zip(roots, tangent(roots, by), strict=True)]

        flows = [
            Flow(_twin(flow.source), _twin(flow.target), rate)
            for flow, rate in zip(model.flows, moved(model.rates), strict=True)
        ]
        equations = moved(model.inline(model.equations.values()))
        twins = moved(observed)
        self.model = replace(
            model,
            initial=dict.fromkeys([*model.states, *map(_twin, model.states)], ZERO),
            flows=(*model.flows, *flows),
            equations={**model.equations}
            | dict(zip(map(_twin, model.equations), equations, strict=True)),
            observables={**model.observables}
            | {f"#observed {index}": twin for index, twin in enumerate(twins)},
        )
        self.evaluators = [Evaluator([twin]) for twin in twins]
        initial = model.initial_expressions([name for name in unknowns if name in model.initial])
        self._initial = Evaluator([*initial, *moved(initial, moves)])

    def overrides(self, values: Mapping[str, Any], moves: Floats) -> dict[str, Any]:
        """The inputs of runs at some values, with `moves` as (run, unknown)."""
        inputs = {f"#move {n}": move for n, move in zip(self._unknowns, moves.T, strict=True)}
        inputs |= values
        initial = self._initial({**self._base.values, **inputs})
        return inputs | {
            state: np.broadcast_to(value, len(moves))
            for state, value in zip(self.model.states, initial, strict=True)
        }
