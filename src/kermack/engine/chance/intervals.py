"""Bounds on expressions over a span of time, by interval arithmetic on their graphs.

The bounds are expressions too, of the states and of the span's ends. They hold whatever a rate does
inside the span, which is what makes thinning exact.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence

from kermack.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    choose,
    dot,
    node,
    number,
    symbol,
    walk,
)
from kermack.support.errors import InputError

FROM, TO = symbol("#from"), symbol("#to")
# It stands for "no bound", and unlike infinity it gives zero when multiplied by zero.
_HUGE = number(1e150)
Span = tuple[Expr, Expr]


def bounds(roots: Sequence[Expr]) -> list[Span]:
    """The least and the most that each root can be between the times `FROM` and `TO`.

    The span must hold no knot of a table. Both bounds are the root itself if it ignores time.
    """
    spans: dict[Expr, Span] = {TIME: (FROM, TO)}
    for each in walk(roots):
        if any(arg in spans for arg in each.args):
            spans[each] = _span(each, [spans.get(arg, (arg, arg)) for arg in each.args])
    return [spans.get(root, (root, root)) for root in roots]


def _span(whole: Expr, spans: list[Span]) -> Span:
    (a, b), (c, d), op = spans[0], spans[-1], whole.op
    if all(low is high for low, high in spans):
        return _point(node(op, *(low for low, _ in spans), value=whole.value))
    match op:
        case "+" | "min" | "max":
            return node(op, a, c), node(op, b, d)
        case "-":
            return a - d, b - c
        case "neg":
            return -b, -a
        case "*":
            return _hull(x * y for x in (a, b) for y in (c, d))
        case "/":
            low, high = _hull(x / y for x in (a, b) for y in (c, d))
            safe = node(">", c * d, ZERO)
            return (low, high) if c is d else (choose(safe, low, -_HUGE), choose(safe, high, _HUGE))
        case "^":
            return _hull(node("^", x, y) for x in (a, b, _nearest_zero(a, b)) for y in (c, d))
        case "abs":
            return node(op, _nearest_zero(a, b)), node("max", -a, b)
        case "exp" | "tanh" | "floor":
            return node(op, a), node(op, b)
        case "sqrt" | "log":
            return node(op, node("max", a, number(1e-300))), node(op, b)
        case "sin" | "cos":
            return _wave(op, a, b)
        case "dot":
            sides = [s if w > 0 else s[::-1] for w, s in zip(whole.value, spans, strict=True)]
            return dot(whole.value, (s[0] for s in sides)), dot(whole.value, (s[1] for s in sides))
        case "lookup" if whole.args[0] is TIME:
            levels = list(zip(*spans[1:], strict=True))
            low, high = (node(op, FROM, *side, value=whole.value) for side in levels)
            return low, high
        case "if":
            surely, maybe = _truth(a, b)
            yes, no = spans[1:]
            low, high = (
                choose(surely, y, choose(maybe, node(extreme, y, n), n))
                for extreme, y, n in zip(("min", "max"), yes, no, strict=True)
            )
            return low, high
    return _logic(op, a, b, c, d)


def _logic(op: str, a: Expr, b: Expr, c: Expr, d: Expr) -> Span:
    match op:
        case "<" | "<=":
            return node(op, b, c), node(op, a, d)
        case ">" | ">=":
            return node(op, a, d), node(op, b, c)
        case "!=":
            return _truth(a - d, b - c)
        case "==":
            return _logic("not", a - d, b - c, c, d)
        case "not":
            surely, maybe = _truth(a, b)
            return node(op, maybe), node(op, surely)
        case "and" | "or":
            first, second = _truth(a, b), _truth(c, d)
            return node(op, first[0], second[0]), node(op, first[1], second[1])
    raise InputError(f'a rate that changes with time through "{op}" cannot be sampled exactly')


def _point(value: Expr) -> Span:
    return value, value


def _hull(candidates: Iterable[Expr]) -> Span:
    distinct = list(dict.fromkeys(candidates))
    low, high = (functools.reduce(functools.partial(node, op), distinct) for op in ("min", "max"))
    return low, high


def _nearest_zero(low: Expr, high: Expr) -> Expr:
    return low if low is high else node("min", node("max", low, ZERO), high)


def _truth(low: Expr, high: Expr) -> Span:
    """Whether a value is surely other than zero, and whether it may be."""
    if low is high:
        return _point(low)
    surely = node("or", node(">", low, ZERO), node("<", high, ZERO))
    return surely, node("or", low, high)


def _wave(op: str, low: Expr, high: Expr) -> Span:
    def passes(phase: float) -> Expr:
        turns = (node("floor", (x - number(phase)) / number(math.tau)) for x in (low, high))
        return node("<", *turns)

    crest = math.pi / 2 if op == "sin" else 0.0
    least, most = _hull([node(op, low), node(op, high)])
    return choose(passes(crest + math.pi), number(-1), least), choose(passes(crest), ONE, most)
