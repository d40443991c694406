"""Expressions as exact ratios of polynomials.

Whatever is not rational, such as exp(x), is an *atom*: one more variable. Every polynomial is
checked against a size limit and a deadline, so no single step is long and the work stops in time
on any thread and any system, with no signal or second process.
"""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from kermack.analysis.algebra.tidy import length, tidy
from kermack.model.evaluation import Evaluator, evaluate
from kermack.model.expression import (
    COMPARISONS,
    ONE,
    ZERO,
    Expr,
    depending,
    find,
    node,
    number,
    rewrite,
    symbol,
    walk,
)

Poly = Any
_MOST_VARIABLES, _MOST_TERMS, _MOST_PRODUCTS, _MOST_DEGREE, _MOST_BITS = 64, 1500, 200_000, 48, 4000
LONGEST = 5000
SWITCHES = (*COMPARISONS, "and", "or", "not", "if", "min", "max", "abs", "lookup", "floor")


class TooHard(Exception):
    """The algebra passed its limit of time or size, or met something that it cannot do."""


class Deadline:
    """A time limit that the work looks at between its steps."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def check(self) -> None:
        if self.left < 0:
            raise TooHard("the time limit was reached")


def fraction(value: float) -> Fraction:
    """The rational number that a float stands for: 1/10 for 0.1, and 1/3 for 0.333..."""
    if not math.isfinite(value):
        raise TooHard("a value is not finite")
    simple = Fraction(value).limit_denominator(100_000)
    return simple if abs(simple - value) <= 4e-16 * abs(value) else Fraction(repr(float(value)))


def decided(
    roots: Sequence[Expr], values: Mapping[str, Any], free: Collection[str] = ()
) -> list[Expr]:
    """Each switch replaced by the side that it takes at `values`, unless a `free` name moves it."""
    moving = depending(roots, [*map(symbol, free), *find("new", roots), *find("delay", roots)])
    tests = {
        each: each.args[:1] if each.op in ("if", "lookup") else each.args
        for each in walk(roots)
        if each.op in SWITCHES
    }
    tests = {each: args for each, args in tests.items() if moving.isdisjoint(args)}
    needed = [arg for args in tests.values() for arg in args]
    known = dict(zip(needed, (scalar(v) for v in Evaluator(needed)(values)), strict=True))

    def rule(old: Expr, new: Expr) -> Expr:
        if old not in tests:
            return new
        first, last = known[tests[old][0]], known[tests[old][-1]]
        match old.op:
            case "if":
                return new.args[1 if first else 2]
            case "lookup":
                return new.args[1 + sum(knot <= first for knot in old.value)]
            case "min" | "max":
                return new.args[(first <= last) == (old.op == "max")]
            case "abs":
                return new.args[0] if first >= 0 else -new.args[0]
        return number(evaluate(node(old.op, *(number(known[arg]) for arg in old.args)), {}))

    return rewrite(roots, rule)


def scalar(value: Any) -> float:
    """A number, or an array of one number, as a float."""
    return float(value.item() if hasattr(value, "item") else value)


@dataclass(frozen=True, eq=False)
class Ratio:
    """A ratio of polynomials in lowest terms."""

    algebra: Algebra
    above: Poly
    below: Poly

    def __bool__(self) -> bool:
        return not self.above.is_zero()

    def __neg__(self) -> Ratio:
        return Ratio(self.algebra, -self.above, self.below)

    def __add__(self, other: Ratio) -> Ratio:
        if not self or not other:
            return self or other
        times, common = self.algebra.times, self.below.gcd(other.below)
        mine, theirs = self.below / common, other.below / common
        above = times(self.above, theirs) + times(other.above, mine)
        return self.algebra.ratio(above, times(self.below, theirs))

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        times, ratio = self.algebra.times, self.algebra.ratio
        one, two = ratio(self.above, other.below), ratio(other.above, self.below)
        return Ratio(self.algebra, times(one.above, two.above), times(one.below, two.below))

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * self.algebra.ratio(other.below, other.above)

    def __pow__(self, power: int) -> Ratio:
        result = math.prod([self] * abs(power), start=self.algebra.one)
        return result if power >= 0 else self.algebra.one / result

    @property
    def constant(self) -> Fraction | None:
        """The value, if no variable is left."""
        if not (self.above.is_constant() and self.below.is_constant()):
            return None
        value = (self.above.coeffs() or [fmpq(0)])[0] / self.below.coeffs()[0]
        return Fraction(int(value.p), int(value.q))


class Algebra:
    """The variables of one piece of work.

    With `fixed`, those names are replaced by their values, and so is any function of them alone.
    `first` names come first in what is written. `at` holds values at which brackets are written
    so that they are positive.
    """

    def __init__(
        self,
        deadline: Deadline,
        fixed: Mapping[str, float] | None = None,
        first: Iterable[str] = (),
        at: Mapping[str, Any] | None = None,
    ) -> None:
        self.deadline, self._fixed, self._at = deadline, fixed, at or {}
        self._rank = {name: rank for rank, name in enumerate(first)}
        self.ring = fmpq_mpoly_ctx.get(("x", _MOST_VARIABLES), "lex")
        self.atoms: list[Expr] = []
        self._has_decimals = fixed is not None
        self._done: dict[Expr, Ratio] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def checked(self, poly: Poly) -> Poly:
        self.deadline.check()
        if len(poly) > _MOST_TERMS or poly.total_degree() > _MOST_DEGREE:
            raise TooHard("the formulas grew too long")
        if len(poly) and poly.leading_coefficient().height_bits() > _MOST_BITS:
            raise TooHard("the numbers grew too long")
        return poly

    def times(self, one: Poly, other: Poly) -> Poly:
        if len(one) * len(other) > _MOST_PRODUCTS:
            raise TooHard("the formulas grew too long")
        return self.checked(one * other)

    def ratio(self, above: Poly, below: Poly | None = None) -> Ratio:
        if below is None:
            return Ratio(self, above, self.ring.constant(1))
        if below.is_zero():
            raise TooHard("a formula divides by zero")
        common = self.checked(above).gcd(below)
        common *= (below / common).leading_coefficient()
        return Ratio(self, above / common, below / common)

    def number(self, value: float | Fraction) -> Ratio:
        exact = value if isinstance(value, Fraction) else fraction(value)
        return self.ratio(self.ring.constant(fmpq(exact.numerator, exact.denominator)))

    def index(self, atom: Expr) -> int:
        """The variable that stands for a name or an atom."""
        if atom not in self.atoms:
            if len(self.atoms) == _MOST_VARIABLES:
                raise TooHard(f"there are more than {_MOST_VARIABLES} symbols")
            self.atoms.append(atom)
        return self.atoms.index(atom)

    def variable(self, atom: Expr) -> Ratio:
        return self.ratio(self.ring.gen(self.index(atom)))

    def of(self, roots: Sequence[Expr]) -> list[Ratio]:
        """Some expressions as ratios."""
        for each in walk(roots):
            if each not in self._done:
                self._done[each] = self._node(each, [self._done[arg] for arg in each.args])
        return [self._done[root] for root in roots]

    def _node(self, each: Expr, args: list[Ratio]) -> Ratio:
        match each.op:
            case "number" if each.value != math.pi or self._fixed is not None:
                self._has_decimals |= not each.value.is_integer()
                return self.number(each.value)
            case "name" if each.value in (self._fixed or ()):
                return self.number((self._fixed or {})[each.value])
            case "number" | "name":
                return self.variable(each)
            case "+":
                return args[0] + args[1]
            case "-":
                return args[0] - args[1]
            case "neg":
                return -args[0]
            case "*":
                return args[0] * args[1]
            case "/":
                return args[0] / args[1]
            case "dot":
                terms = (self.number(w) * arg for w, arg in zip(each.value, args, strict=True))
                return sum(terms, self.zero)
        return self._function(each, args)

    def _function(self, each: Expr, args: list[Ratio]) -> Ratio:
        constants = [arg.constant for arg in args]
        if each.op == "^":
            base, power = constants
            if power is not None and power.denominator == 1 and abs(power) <= _MOST_DEGREE / 2:
                return args[0] ** int(power)
            if base in (0, 1):
                return args[0]
        atom = node(each.op, *map(self.written, args), value=each.value)
        if None not in constants:
            value = float(evaluate(atom, {}))
            if self._fixed is not None or value.is_integer():
                return self.number(value)
        return self.variable(atom)

    def written(self, ratio: Ratio) -> Expr:
        """A ratio as a tidy expression."""
        if not ratio:
            return ZERO
        if ratio.constant == 1:
            return ONE
        ranks = [self._rank.get(atom.value, len(self._rank)) for atom in self.atoms]
        whole = tidy(
            ratio.above,
            ratio.below,
            self.atoms,
            ranks,
            self._at,
            self.deadline.check,
            self._has_decimals,
        )
        if length(whole) > LONGEST:
            raise TooHard("the formulas grew too long")
        return whole

    def put(self, poly: Poly, index: int, value: Ratio) -> Ratio:
        """A polynomial with a ratio in place of one variable."""
        result = self.zero
        for part in reversed(coefficients(poly, index)):
            result = result * value + self.ratio(part)
        return result

    def substituted(self, ratio: Ratio, index: int, value: Ratio) -> Ratio:
        return self.put(ratio.above, index, value) / self.put(ratio.below, index, value)


def coefficients(poly: Poly, index: int) -> list[Poly]:
    """The coefficients of the rising powers of one variable."""
    found, variable = [], poly.context().gen(index)
    while not poly.is_zero():
        poly, rest = divmod(poly, variable)
        found.append(rest)
    return found


def variables(poly: Poly) -> set[int]:
    """The variables that a polynomial holds."""
    return {index for index, degree in enumerate(poly.degrees()) if degree > 0}


def solved(
    matrix: Sequence[Sequence[Ratio]], right: Sequence[Sequence[Ratio]]
) -> list[list[Ratio]]:
    """X such that matrix X = right."""
    size = len(matrix)
    rows = [[*left, *more] for left, more in zip(matrix, right, strict=True)]
    for column in range(size):
        usable = [index for index in range(column, size) if rows[index][column]]
        if not usable:
            raise TooHard("a matrix has no inverse")
        pivot = rows[usable[0]]
        rows[usable[0]] = rows[column]
        rows[column] = pivot = [entry and entry / pivot[column] for entry in pivot]
        for index, row in enumerate(rows):
            if index != column and row[column]:
                rows[index] = [
                    a - row[column] * b if b else a for a, b in zip(row, pivot, strict=True)
                ]
    return [row[size:] for row in rows]
