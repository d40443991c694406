"""Writing polynomials as a person would: factored, grouped, and with positive terms first."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kermack.model.evaluation import evaluate
from kermack.model.expression import ZERO, Expr, names_in, node, number, product, walk

_MOST_TERMS_TO_GROUP, _LARGEST_WHOLE = 50, 1000


def tidy(
    above: Any,
    below: Any,
    atoms: Sequence[Expr],
    ranks: Sequence[int],
    at: Mapping[str, Any],
    check: Callable[[], None],
    decimals: bool,
) -> Expr:
    """A ratio of polynomials in `atoms`, which are written in the order of their `ranks`.

    With `decimals`, 10 * x + 1 is written as a multiple of x + 0.1.
    """
    writer = _Writer(atoms, ranks, at, check, 4 if decimals else _LARGEST_WHOLE)
    (top, over), (bottom, under) = writer.factors(above), writer.factors(below)
    return _scaled(top / bottom, over, under, turn=len(over) == 1)


def length(root: Expr) -> int:
    """How many symbols and signs it takes to write an expression out."""
    sizes: dict[Expr, int] = {}
    for each in walk([root]):
        sizes[each] = 1 + sum(sizes[arg] for arg in each.args)
    return sizes[root]


def _scaled(scale: Any, over: list[Expr], under: list[Expr], turn: bool = False) -> Expr:
    size = abs(scale)
    differences = [index for index, part in enumerate(over) if part.op == "-"]
    if turn and scale < 0 and differences:
        # -(a - b) reads better as b - a.
        turned = _added([-term for term in _terms(over[differences[0]])])
        return _scaled(size, [*over[: differences[0]], turned, *over[differences[0] + 1 :]], under)
    if size.q < 4 and size.p < _LARGEST_WHOLE:
        whole = product([number(int(size.p)), *over], [number(int(size.q)), *under])
    else:
        whole = product([number(int(size.p) / int(size.q)), *over], under)
    return whole if scale > 0 else -whole


def _raised(base: Expr, power: int) -> Expr:
    return base if power == 1 else node("^", base, number(int(power)))


def _terms(whole: Expr) -> list[Expr]:
    terms = []
    while whole.op in ("+", "-"):
        terms.append(whole.args[1] if whole.op == "+" else -whole.args[1])
        whole = whole.args[0]
    return [whole, *reversed(terms)]


def _added(parts: list[Expr]) -> Expr:
    """A flat sum, with what is subtracted last."""
    terms = [term for part in parts for term in _terms(part)]
    return sum(sorted(terms, key=lambda term: term.op == "neg"), ZERO)


def _factored_length(poly: Any) -> int:
    """How many symbols a polynomial takes once it is factored."""
    return sum(
        sum(map(bool, powers)) or 1 for part, _ in poly.factor()[1] for powers in part.monoms()
    )


@dataclass
class _Writer:
    atoms: Sequence[Expr]
    ranks: Sequence[int]
    at: Mapping[str, Any]
    check: Callable[[], None]
    largest_whole: int

    def _used(self, powers: Sequence[int]) -> list[int]:
        used = [index for index in range(len(self.atoms)) if powers[index] > 0]
        return sorted(used, key=self.ranks.__getitem__)

    def _place(self, powers: Sequence[int]) -> list[int]:
        return [self.ranks[index] for index in self._used(powers)]

    def factors(self, poly: Any) -> tuple[Any, list[Expr]]:
        self.check()
        scale, parts = poly.factor()
        written = []
        is_lone = sum(power for part, power in parts if len(part) > 1) == 1
        for part, power in sorted(
            parts, key=lambda p: (len(p[0]) > 1, self._place(p[0].degrees()))
        ):
            unit = self._unit(int(max(map(abs, part.coeffs()))), scale if is_lone else None)
            whole = self._sum(part / unit)
            if self._is_negative(whole, part):
                unit, whole = -unit, self._sum(-part / unit)
            scale *= unit ** int(power)
            written.append(_raised(whole, power))
        return scale, written

    def _unit(self, largest: int, scale: Any) -> Any:
        """What to divide whole coefficients by, so that they become short decimals. The only
        bracket of a product takes in its `scale`."""
        if largest <= self.largest_whole:
            return 1
        is_decimal = scale and 10**30 % scale.q == 0 and (scale.q > 1 or abs(scale) == 1)
        if is_decimal and largest > _LARGEST_WHOLE:
            return 1 / abs(scale)
        if 10**9 % largest == 0:
            return largest
        return 10 ** int(largest.bit_length() * math.log10(2) - 0.3)

    def _is_negative(self, whole: Expr, poly: Any) -> bool:
        signs = [coefficient > 0 for coefficient in poly.coeffs()]
        if len(set(signs)) == 1:
            return not signs[0]
        value = evaluate(whole, self.at) if set(names_in(whole)) <= set(self.at) else math.nan
        return bool(value < 0 if abs(value) > 0 else 2 * sum(signs) < len(signs))

    def _sum(self, poly: Any) -> Expr:
        """A polynomial that does not factor, split in two where the halves do."""
        if 2 < len(poly) <= _MOST_TERMS_TO_GROUP:
            plain = sum(sum(map(bool, powers)) or 1 for powers in poly.monoms())
            splits = []
            for index in self._used(poly.degrees()):
                self.check()
                rest = poly % poly.context().gen(index)
                if not rest.is_zero() and len(rest) < len(poly):
                    splits.append((_factored_length(poly - rest) + _factored_length(rest), rest))
            shortest, rest = min(splits, key=lambda split: split[0], default=(plain, None))
            if shortest < plain:
                return _added([_scaled(*self.factors(half), []) for half in (poly - rest, rest)])
        terms = sorted(poly.terms(), key=lambda term: self._place(term[0]))
        return _added(
            [
                _scaled(scale, [_raised(self.atoms[i], powers[i]) for i in self._used(powers)], [])
                for powers, scale in terms
            ]
        )
