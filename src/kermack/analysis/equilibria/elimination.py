"""Every solution of polynomial equations, as branches that give one unknown after another.

Equations are factored, and each factor opens a branch. Within it, unknowns are eliminated by
substitution or by Euclid's algorithm. Signs prune early: a sum of terms that cannot be negative
vanishes only if each of them does.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kermack.analysis.algebra.ratios import (
    Algebra,
    Poly,
    Ratio,
    TooHard,
    coefficients,
    variables,
)
from kermack.model.evaluation import evaluate
from kermack.model.expression import Expr, names_in, substitute, symbol

_MOST_BRANCHES, _MOST_DEPTH = 200, 150


@dataclass(frozen=True)
class Step:
    """`name` is a root of the polynomial whose rising coefficients are `parts`."""

    algebra: Algebra
    name: str
    parts: list[Poly]

    @cached_property
    def _terms(self) -> tuple[list[Expr], list[tuple[Any, Any]]]:
        used = sorted(set().union(*map(variables, self.parts)))
        unit = max(abs(each) for part in self.parts for each in part.coeffs())
        terms = [
            (
                np.array([float(each / unit) for each in part.coeffs()]),
                np.array([[int(m[i]) for i in used] for m in part.monoms()]).reshape(
                    len(part), len(used)
                ),
            )
            for part in self.parts
        ]
        return [self.algebra.atoms[index] for index in used], terms

    def roots(self, values: Mapping[str, Any]) -> list[float]:
        """The real roots, given the values of the names that the step depends on."""
        atoms, terms = self._terms
        at = np.array(
            [values[a.value] if a.op == "name" else evaluate(a, values) for a in atoms], float
        )
        with np.errstate(all="ignore"):
            products = [scales * np.prod(at**powers, axis=1) for scales, powers in terms]
            sums = np.array([p.sum() * (abs(p.sum()) > 1e-14 * np.abs(p).sum()) for p in products])
            if not np.isfinite(sums).all():
                return []
            roots = np.roots(sums[::-1])
        return [float(root.real) for root in roots if abs(root.imag) <= 1e-7 * abs(root)]


@dataclass(frozen=True)
class Branch:
    """A set of solutions: the `free` unknowns take any value, and the steps give the others."""

    free: list[str]
    steps: list[Step]

    def points(self, values: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The real solutions, given the values of the free unknowns and of the parameters."""
        found = [dict(values)]
        for step in self.steps:
            found = [known | {step.name: root} for known in found for root in step.roots(known)]
        return found


class Elimination:
    """`signed` are the unknowns that cannot be negative, and the parameters that are positive."""

    def __init__(self, algebra: Algebra, unknowns: Sequence[str], signed: Collection[str]) -> None:
        self.algebra, self._names, self._signed = algebra, list(unknowns), set(signed)
        self._unknowns = {algebra.index(symbol(name)): name for name in unknowns}

    def solve(self, equations: Sequence[Ratio]) -> list[Branch]:
        """The solutions at which no denominator vanishes."""
        nonzero = [part for each in equations for part in self._factors(each.below)]
        branches = []
        for steps in self._split([each.above for each in equations], nonzero, 0):
            given = {step.name for step in steps}
            branches.append(Branch([name for name in self._names if name not in given], steps))
            if len(branches) > _MOST_BRANCHES:
                raise TooHard("there are too many cases")
        return branches

    def _inside(self, poly: Poly) -> set[str]:
        """The unknowns within the atoms of a polynomial."""
        atoms = [self.algebra.atoms[index] for index in variables(poly)]
        return set(names_in(*(atom for atom in atoms if atom.args))).intersection(self._names)

    def _is_one_signed(self, poly: Poly) -> bool:
        atoms = [self.algebra.atoms[index] for index in variables(poly)]
        signs = {each > 0 for each in poly.coeffs()}
        return len(signs) == 1 and all(a.op == "exp" or a.value in self._signed for a in atoms)

    def _factors(self, poly: Poly) -> list[Poly]:
        """The factors that can vanish."""
        found = []
        for part, _ in self.algebra.checked(poly).factor()[1]:
            held = variables(part).intersection(self._unknowns)
            has_constant = any(not any(m[index] for index in held) for m in part.monoms())
            if (held or self._inside(part)) and not (has_constant and self._is_one_signed(part)):
                found.append(part)
        return found

    def _split(
        self, equations: list[Poly], nonzero: list[Poly], depth: int
    ) -> Iterator[list[Step]]:
        if depth > _MOST_DEPTH:
            raise TooHard("the elimination does not end")
        choices: list[list[Poly]] = []
        for poly in equations:
            if not poly.is_zero():
                parts = [part for part in self._factors(poly) if part not in nonzero]
                if not parts:
                    return
                choices += [parts] * (parts not in choices)
        polys: list[Poly] = [math.prod(parts[1:], start=parts[0]) for parts in choices]
        if not polys:
            yield []
            return
        for index, parts in enumerate(choices):
            if len(parts) == 1 and len(parts[0]) > 1 and self._is_one_signed(parts[0]):
                terms = [self.algebra.ring.from_dict({m: 1}) for m in parts[0].monoms()]
                yield from self._split(_swapped(polys, index, *terms), nonzero, depth + 1)
                return
        products = [index for index, parts in enumerate(choices) if len(parts) > 1]
        if products and all(len(parts) > 1 or len(parts[0]) > 1 for parts in choices):
            index = min(products, key=lambda index: len(polys[index]))
            parts = sorted(choices[index], key=len)
            for place, part in enumerate(parts):
                yield from self._split(
                    _swapped(polys, index, part), nonzero + parts[:place], depth + 1
                )
        else:
            yield from self._eliminate(polys, nonzero, depth + 1)

    def _eliminate(
        self, polys: list[Poly], nonzero: list[Poly], depth: int
    ) -> Iterator[list[Step]]:
        index, variable = self._pivot(polys)
        poly, parts = polys[index], coefficients(polys[index], variable)
        power = self.algebra.ring.gen(variable)
        risks = [part for part in self._factors(parts[-1]) if part not in nonzero]
        if risks:
            lower = poly - parts[-1] * power ** (len(parts) - 1)
            yield from self._split(_swapped(polys, index, lower, parts[-1]), nonzero, depth)
        nonzero, rest = nonzero + risks, _swapped(polys, index)
        if len(parts) == 2:
            value = self.algebra.ratio(-parts[0], parts[1])
            rest = [self._put(each, variable, value) for each in rest]
            nonzero = [self._put(each, variable, value) for each in nonzero]
            if any(each.is_zero() for each in nonzero):
                return
            nonzero = [part for each in nonzero for part in self._factors(each)]
        elif any(variable in variables(each) for each in rest):
            rest = [self._remainder(each, poly, variable) for each in rest]
            yield from self._split([*rest, poly], nonzero, depth)
            return
        for steps in self._split(rest, nonzero, depth):
            yield [*steps, Step(self.algebra, self._unknowns[variable], parts)]

    def _pivot(self, polys: list[Poly]) -> tuple[int, int]:
        """The equation and the unknown that are cheapest to solve for."""
        inside = [self._inside(poly) for poly in polys]
        held = [variables(poly).intersection(self._unknowns) for poly in polys]
        options = []
        for index, poly in enumerate(polys):
            for variable in held[index]:
                name, parts = self._unknowns[variable], coefficients(poly, variable)
                if name in inside[index] or (len(parts) > 2 and any(name in s for s in inside)):
                    continue
                moves = bool(variables(parts[-1]).intersection(self._unknowns))
                # Euclid's algorithm works on the last unknown, until one equation alone holds it.
                order = (0, 0) if len(parts) == 2 else (-variable, len(parts))
                cost = len(parts) > 2, *order, len(poly) > 1, moves, len(poly), -variable
                options.append((cost, index, variable))
        if not options:
            raise TooHard("the equations are not polynomial")
        return min(options)[1:]

    def _put(self, poly: Poly, variable: int, value: Ratio) -> Poly:
        algebra, name = self.algebra, self._unknowns[variable]
        result = algebra.put(poly, variable, value)
        for index in variables(poly):
            atom = algebra.atoms[index]
            if atom.args and name in names_in(atom):
                (new,) = algebra.of(substitute([atom], {symbol(name): algebra.written(value)}))
                result = algebra.substituted(result, index, new)
        return result.above

    def _remainder(self, poly: Poly, divisor: Poly, variable: int) -> Poly:
        times, power = self.algebra.times, self.algebra.ring.gen(variable)
        by = coefficients(divisor, variable)
        while len(parts := coefficients(poly, variable)) >= len(by):
            poly = times(poly, by[-1]) - times(parts[-1] * power ** (len(parts) - len(by)), divisor)
        return poly


def _swapped(polys: list[Poly], index: int, *new: Poly) -> list[Poly]:
    return [*polys[:index], *new, *polys[index + 1 :]]
