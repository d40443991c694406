"""Power series of a model's solution over a finite field, with their gradients (Sedoglavic 2002).

A coefficient is an array (1 + unknowns, points): its value and then its derivatives, at several
random points at once. The arithmetic is exact. The value of exp, log, sin or cos at a point of the
field is an arbitrary constant, and its series then follows from its derivative.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from kermack.analysis.algebra.ratios import Deadline, TooHard, fraction
from kermack.model.evaluation import evaluate
from kermack.model.expression import (
    ONE,
    TIME,
    Expr,
    depending,
    names_in,
    node,
    number,
    rewrite,
    symbol,
    walk,
)
from kermack.support.arrays import Integers

PRIME = 2**31 - 1
_ARITHMETIC = ("number", "name", "+", "-", "*", "/", "neg", "dot")
_MOST_NUMBERS = 40_000_000


@functools.lru_cache(maxsize=4096)
def residue(value: float) -> int:
    """A number as an element of the field."""
    exact = fraction(value)
    return exact.numerator * int(inverse(np.array([exact.denominator % PRIME]))[0]) % PRIME


def inverse(values: Integers) -> Integers:
    if not values.all():
        raise TooHard("a rate has no power series at the initial state")
    return np.array([pow(value, -1, PRIME) for value in values.tolist()], dtype=np.int64)


def _times(a: Integers, b: Integers) -> Integers:
    """The sum of the products of two lists of coefficients."""
    terms = a[:, :1] * b
    terms[:, 1:] += a[:, 1:] * b[:, :1]
    return (terms % PRIME).sum(axis=0) % PRIME  # type: ignore[no-any-return]


def _scrambled(values: Integers, salt: int) -> Integers:
    """Arbitrary elements, the same for the same arguments."""
    return np.array([pow(7, value + salt, PRIME - 18) for value in values.tolist()], dtype=np.int64)


def _elementary(roots: Sequence[Expr], known: Mapping[str, float]) -> list[Expr]:
    """The same expressions in arithmetic, exp, log, sin and cos."""

    def constant(each: Expr) -> float | None:
        return float(evaluate(each, known)) if set(names_in(each)) <= set(known) else None

    def rule(_: Expr, new: Expr) -> Expr:
        if new.op in _ARITHMETIC:
            return new
        base = new.args[0]
        power = constant(new.args[1]) if new.op == "^" else None
        if power is not None and power.is_integer() and abs(power) < 1e6:
            result = ONE
            for digit in bin(abs(int(power)))[2:]:
                result = result * result * (base if digit == "1" else ONE)
            return result if power >= 0 else ONE / result
        if (value := constant(new)) is not None:
            return number(value)
        if new.op in ("^", "sqrt"):
            return node("exp", (*new.args, number(0.5))[1] * node("log", base))
        if new.op == "tanh":
            return ONE - number(2) / (node("exp", number(2) * base) + ONE)
        return new

    return rewrite(roots, rule)


class Series:
    """The coefficients of some `outputs`, one order after another.

    `starts` and `slopes` give each state's initial value and derivative. `points` gives each
    unknown's values; gradients are taken by the `varied` ones.
    """

    def __init__(
        self,
        outputs: Sequence[Expr],
        slopes: Mapping[str, Expr],
        starts: Mapping[str, Expr],
        known: Mapping[str, float],
        points: Mapping[str, Integers],
        varied: Sequence[str],
        orders: int,
        deadline: Deadline,
    ) -> None:
        roots = _elementary([*outputs, *slopes.values(), *(starts[s] for s in slopes)], known)
        self._outputs, rest = roots[: len(outputs)], roots[len(outputs) :]
        self._slopes = dict(zip(map(symbol, slopes), rest[: len(slopes)], strict=True))
        self._starts = dict(zip(map(symbol, slopes), rest[len(slopes) :], strict=True))
        self._known, self._points, self._varied = known, points, list(varied)
        self._deadline, self._order = deadline, 0
        self._partners = {each: _slope(each) for each in walk(roots) if each.op not in _ARITHMETIC}
        nodes = walk([*self._starts.values(), *roots, *self._partners.values()])
        self._partners |= {each: _slope(each) for each in nodes if each.op in ("sin", "cos")}
        self._nodes = walk([*nodes, *self._partners.values()])
        self._moving = depending(self._nodes, [TIME, *self._slopes])
        self._shape = 1 + len(varied), len(next(iter(points.values())))
        if len(self._moving) * orders * self._shape[0] * self._shape[1] > _MOST_NUMBERS:
            raise TooHard("the model is too large for the exact test")
        self._terms = {
            each: np.zeros((orders if each in self._moving else 1, *self._shape), dtype=np.int64)
            for each in self._nodes
        }
        self._inverses: dict[Expr, Integers] = {}

    def advance(self) -> Integers:
        """The next coefficient of each output, as (output, 1 + varied, point)."""
        k = self._order
        for each in self._nodes:
            if k == 0 or each in self._moving:
                self._deadline.check()
                self._terms[each][k] = self._coefficient(each, k) % PRIME
        self._order += 1
        return np.array([self._at(output, k) for output in self._outputs])

    def _at(self, each: Expr, k: int) -> Integers:
        terms = self._terms[each]
        return terms[k] if k < len(terms) else np.zeros(self._shape, dtype=np.int64)

    def _coefficient(self, each: Expr, k: int) -> Integers:
        at, args = self._at, each.args
        match each.op:
            case "number" | "name":
                return self._leaf(each, k)
            case "+":
                return at(args[0], k) + at(args[1], k)
            case "-":
                return at(args[0], k) - at(args[1], k)
            case "neg":
                return -at(args[0], k)
            case "dot":
                weights = np.array([residue(weight) for weight in each.value])[:, None, None]
                return np.sum(weights * [at(arg, k) for arg in args] % PRIME, axis=0)  # type: ignore[no-any-return]
            case "*":
                short, long = sorted((self._terms[arg][: k + 1] for arg in args), key=len)
                return _times(short, long[::-1][: len(short)])
            case "/":
                later = self._terms[args[1]][1 : k + 1]
                rest = at(args[0], k) - _times(later, self._terms[each][:k][::-1][: len(later)])
                return _times(rest[None] % PRIME, self._reciprocal(args[1])[None])
        if k == 0:
            return self._function(each)
        # If y = f(u), then y' = f'(u) u'.
        inner = self._terms[args[0]][1 : k + 1] * np.arange(1, k + 1)[:, None, None] % PRIME
        return _times(inner, self._terms[self._partners[each]][:k][::-1]) * pow(k, -1, PRIME)

    def _leaf(self, each: Expr, k: int) -> Integers:
        if each in self._slopes and k:
            return self._at(self._slopes[each], k - 1) * pow(k, -1, PRIME)
        if each in self._slopes:
            return self._at(self._starts[each], 0)
        result = np.zeros(self._shape, dtype=np.int64)
        if each is TIME:
            result[0] = k == 1
        elif each.value in self._points:
            result[0] = self._points[each.value]
            if each.value in self._varied:
                result[1 + self._varied.index(each.value)] = 1
        else:
            result[0] = residue(each.value if each.op == "number" else self._known[each.value])
        return result

    def _reciprocal(self, each: Expr) -> Integers:
        if each not in self._inverses:
            first = self._at(each, 0)
            value = inverse(first[0])
            self._inverses[each] = np.vstack([value, -first[1:] * (value * value % PRIME) % PRIME])
        return self._inverses[each]

    def _function(self, each: Expr) -> Integers:
        first = self._at(each.args[0], 0)
        u = first[0]
        if each.op == "exp":
            value = slope = np.where(u == 0, 1, _scrambled(u, 1))
        elif each.op == "log":
            value, slope = np.where(u == 1, 0, _scrambled(u, 2)), inverse(u)
        else:
            half = np.where(u == 0, 0, _scrambled(u, 3))
            scale = inverse((1 + half * half) % PRIME)
            sine, cosine = (
                2 * half % PRIME * scale % PRIME,
                (1 - half * half) % PRIME * scale % PRIME,
            )
            value, slope = (sine, cosine) if each.op == "sin" else (cosine, -sine)
        return np.vstack([value, first[1:] * slope])


def _slope(each: Expr) -> Expr:
    """The derivative of a function by its argument."""
    inner = each.args[0]
    slopes = {
        "exp": each,
        "log": ONE / inner,
        "sin": node("cos", inner),
        "cos": -node("sin", inner),
    }
    if each.op not in slopes:
        raise TooHard("the model has switches")
    return slopes[each.op]
