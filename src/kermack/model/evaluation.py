"""Evaluating expressions on NumPy arrays, for everything outside a solver's inner loop."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from kermack.model.expression import Expr, walk


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: test(*args) * 1.0


def _dot(weights: Sequence[float], *terms: Any) -> Any:
    return sum(term if w == 1 else w * term for w, term in zip(weights, terms, strict=True))


def _lookup(knots: Sequence[float], x: Any, *values: Any) -> Any:
    index = np.searchsorted(knots, x, side="right")
    table = np.array(np.broadcast_arrays(*values))
    if table.ndim == 1:
        return table[index]
    return table[(index, *np.indices(table.shape[1:], sparse=True))]


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    ">": _truth(np.greater),
    ">=": _truth(np.greater_equal),
    "==": _truth(np.equal),
    "!=": _truth(np.not_equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
    "if": np.where,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "floor": np.floor,
}
_WITH_VALUE: dict[str, Callable[..., Any]] = {"dot": _dot, "lookup": _lookup}


class Evaluator:
    """Expressions prepared for repeated evaluation.

    Call it with the value of each name; values are numbers or arrays that broadcast together.
    The value of `new(A -> B)` is found under the key `("A", "B")`.
    """

    def __init__(self, roots: Sequence[Expr]) -> None:
        nodes = walk(roots)
        slot = {each: index for index, each in enumerate(nodes)}
        self._constants = [each.value if each.op == "number" else None for each in nodes]
        self._inputs = [(slot[each], each.value) for each in nodes if each.op in ("name", "new")]
        self._outputs = [slot[root] for root in roots]
        last_use = {arg: each for each in nodes for arg in each.args}
        for root in roots:
            last_use.pop(root, None)
        self._steps = [
            (
                slot[each],
                OPERATIONS.get(each.op) or partial(_WITH_VALUE[each.op], each.value),
                [slot[arg] for arg in each.args],
                [slot[arg] for arg in each.args if last_use.get(arg) is each],
            )
            for each in nodes
            if each.args
        ]

    def __call__(self, values: Mapping[Any, Any]) -> list[Any]:
        slots = self._constants.copy()
        for index, key in self._inputs:
            slots[index] = values[key]
        if self._steps:
            with np.errstate(all="ignore"):
                for index, operation, args, spent in self._steps:
                    slots[index] = operation(*[slots[arg] for arg in args])
                    for arg in spent:
                        slots[arg] = None
        return [slots[index] for index in self._outputs]

    def stacked(self, values: Mapping[Any, Any], shape: tuple[int, ...]) -> Any:
        """The results as one array of shape `(expressions, *shape)`."""
        out = np.empty((len(self._outputs), *shape))
        for index, result in enumerate(self(values)):
            out[index] = result
        return out


def evaluate(root: Expr, values: Mapping[Any, Any]) -> Any:
    """The value of one expression."""
    return Evaluator([root])(values)[0]
