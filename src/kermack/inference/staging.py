"""The form in which a model with smooth curves is solved.

As written, a curve searches all of its knots each time a rate is computed. Here an event loads
the two knots around t as each is passed, so the rates cost what those of a constant model do.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from kermack.inference.varying import Curve
from kermack.model.definition import Definition, Event, Parameter
from kermack.model.evaluation import Evaluator
from kermack.model.expression import TIME, ZERO, Expr, node, number, symbol


class Staged:
    """A `model` that gives the same runs, and the first values of the parameters that it loads."""

    def __init__(self, model: Definition, curves: Sequence[Curve]) -> None:
        self.first: dict[str, Expr] = {}
        definitions, events = dict(model.definitions), []
        for curve in curves:
            before, after, passed = (
                f"#{word} {curve.name}" for word in ("before", "after", "knot")
            )
            levels, spacing = [*map(symbol, curve.levels)], number(curve.spacing)
            # The event comes at a knot, so the choice changes half-way between them.
            middles = tuple((index + 0.5) * curve.spacing for index in range(len(levels) - 1))
            loads = (
                (before, node("lookup", TIME, *levels, value=middles)),
                (after, node("lookup", TIME, *levels[1:], levels[-1], value=middles)),
                (passed, TIME),
            )
            events.append(Event(f"#{curve.name}", (spacing,), spacing, assignments=loads))
            self.first |= {before: levels[0], after: levels[1], passed: ZERO}
            slope = (symbol(after) - symbol(before)) / spacing
            definitions[curve.name] = symbol(before) + slope * (TIME - symbol(passed))
        self.model = model
        if curves:
            self.model = replace(
                model,
                parameters={**model.parameters, **dict.fromkeys(self.first, Parameter(0.0))},
                definitions=definitions,
                events=(*model.events, *events),
            )
        self._first = Evaluator(list(self.first.values()))

    def overrides(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """Some values of the original model, with the first knots loaded."""
        if not self.first:
            return values
        loaded = self._first({**self.model.values, **values})
        return {**values, **dict(zip(self.first, loaded, strict=True))}
