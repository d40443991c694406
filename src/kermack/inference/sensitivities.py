"""Forward sensitivity equations, derived from a model's flows and solved by the ordinary engine.

Beside the state y, a run carries a twin z = y + s, where s' = J s + (df/dp) dp is the exact
linear response to a small change dp of one unknown. The twin has the size of the state, so the
engine's relative error control suits it; s itself starts at zero and crosses it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kermack.inference.staging import Staged
from kermack.model.calculus import tangent
from kermack.model.definition import Definition, Flow, Parameter
from kermack.model.evaluation import Evaluator
from kermack.model.expression import (
    COMPARISONS,
    ZERO,
    Expr,
    depending,
    node,
    substitute,
    symbol,
    walk,
)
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

    def __init__(self, staged: Staged, observed: Sequence[Expr], unknowns: Sequence[str]) -> None:
        self._staged, self._unknowns, model = staged, unknowns, staged.model
        # The loaded knots have twins too, which the same events load.
        self._levels = [*model.states, *staged.first]
        moves = {symbol(name): symbol(f"#move {name}") for name in unknowns}
        seeds = moves | {symbol(s): symbol(_twin(s)) - symbol(s) for s in self._levels}
        for ends in model.counted:
            twin = node("new", value=tuple(map(_twin, ends)))
            seeds[node("new", value=ends)] = twin - node("new", value=ends)

        def twinned(named: Mapping[str, Expr]) -> dict[str, Expr]:
            twins = _moved(model.inline(named.values()), seeds)
            return {**named, **dict(zip(map(_twin, named), twins, strict=True))}

        flows = [
            Flow(_twin(flow.source), _twin(flow.target), rate)
            for flow, rate in zip(model.flows, _moved(model.rates, seeds), strict=True)
        ]
        twins = _moved(observed, seeds)
        self.model = replace(
            model,
            initial=dict.fromkeys([*model.states, *map(_twin, model.states)], ZERO),
            parameters={**model.parameters, **{_twin(n): Parameter(0.0) for n in staged.first}},
            flows=(*model.flows, *flows),
            equations=twinned(model.equations),
            observables={**model.observables, **{f"#{i}": twin for i, twin in enumerate(twins)}},
            events=tuple(
                replace(event, assignments=tuple(twinned(dict(event.assignments)).items()))
                for event in model.events
            ),
        )
        self.evaluators = [Evaluator([twin]) for twin in twins]
        initial = model.initial_expressions([name for name in unknowns if name in model.initial])
        first = {symbol(name): value for name, value in staged.first.items()}
        initial = [*substitute(initial, first), *first.values()]
        self._initial = Evaluator([*initial, *_moved(initial, moves)])

    def overrides(self, values: Mapping[str, Any], moves: Floats) -> dict[str, Any]:
        """The inputs of runs at some values, with `moves` as (run, unknown)."""
        inputs = {f"#move {n}": move for n, move in zip(self._unknowns, moves.T, strict=True)}
        inputs |= values
        initial = self._initial({**self._staged.model.values, **inputs})
        return inputs | dict(zip([*self._levels, *map(_twin, self._levels)], initial, strict=True))


def _moved(roots: Sequence[Expr], seeds: Mapping[Expr, Expr]) -> list[Expr]:
    return [root + slope for root, slope in zip(roots, tangent(roots, seeds), strict=True)]
