"""Each stepping method as a plan: a list of weighted sums of rows that the driver carries out."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from kermack.engine import coefficients as published
from kermack.engine import job as at

Weights = Mapping[int, float]
ADAPTIVE, STIFF = "dop853", "rodas"
# Order, then the rows of the Butcher tableau with the result's weights last.
_EXPLICIT: dict[str, tuple[int, list[list[float]]]] = {
    "euler": (1, [[1]]),
    "heun": (2, [[1], [1 / 2, 1 / 2]]),
    "midpoint": (2, [[1 / 2], [0, 1]]),
    "rk3": (3, [[1 / 2], [-1, 2], [1 / 6, 2 / 3, 1 / 6]]),
    "rk4": (4, [[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]]),
}
FIXED_STEP = {"euler": 1, "implicit-euler": 1} | {name: m[0] for name, m in _EXPLICIT.items()}


class Line(NamedTuple):
    """`row = base + h ** power * sum(weight * rows)`, then rates into a row, then a callback."""

    row: int
    base: int
    terms: Weights
    power: int = 1
    rates_into: int = 0
    fraction: float = 0.0
    action: int = 0


@dataclass(frozen=True)
class Plan:
    """The lines give the new state, the rates there, the step's error and its interpolant.

    The error shrinks as the step to the power `order`. `top_weight` is the share of the
    interpolant's highest term that counts as error, set from trials against tight solutions.
    """

    lines: Sequence[Line]
    order: int
    degree: int
    top_weight: float = 0.0

    @property
    def is_implicit(self) -> bool:
        return any(line.action for line in self.lines)


@functools.cache
def plan(method: str) -> Plan:
    """The plan of a method."""
    if method in _EXPLICIT:
        return _fixed_step(*_EXPLICIT[method])
    return {ADAPTIVE: _dop853, STIFF: _rodas, "implicit-euler": _implicit_euler}[method]()


def amplification(method: str, z: Any) -> Any:
    """What one fixed step multiplies y by in y' = a * y, where z = a * step."""
    if method == "implicit-euler":
        return 1 / (1 - z)
    return sum(z**k / math.factorial(k) for k in range(FIXED_STEP[method] + 1))


_CHANGE = 1
_RESULT = Line(at.NEW, at.Y, {_CHANGE: 1.0}, power=0, rates_into=at.NEW_SLOPE, fraction=1.0)
_NO_ERROR = Line(at.ERROR, at.ZEROS, {})


def _hermite(change: Weights) -> list[Line]:
    """The change, the result, and the cubic with the right slope at both ends."""
    return [
        Line(_CHANGE, at.ZEROS, change),
        _RESULT,
        Line(at.SPARE, at.ZEROS, {_CHANGE: -1.0}, power=0),
        Line(2, at.SPARE, {at.SLOPE: 1.0}),
        Line(3, _CHANGE, {2: -1.0}, power=0),
        Line(3, 3, {at.NEW_SLOPE: -1.0}),
    ]


def _stage(index: int, terms: Weights) -> Line:
    return Line(at.TRIAL, at.Y, terms, rates_into=at.SLOPE + index, fraction=sum(terms.values()))


def _fixed_step(order: int, tableau: list[list[float]]) -> Plan:
    *stages, change = [{at.SLOPE + j: w for j, w in enumerate(row) if w} for row in tableau]
    lines = [_stage(index + 1, terms) for index, terms in enumerate(stages)]
    return Plan([*lines, *_hermite(change), _NO_ERROR], order, degree=3 if order > 1 else 1)


def _implicit_euler() -> Plan:
    return Plan([Line(_CHANGE, at.ZEROS, {}, action=at.NEWTON), _RESULT, _NO_ERROR], 1, 1)


def _dop853() -> Plan:
    def rows(table: Sequence[Weights]) -> list[dict[int, float]]:
        return [{at.NEW_SLOPE if j == 12 else at.SLOPE + j: w for j, w in r.items()} for r in table]

    stages, (error, rough) = rows(published.DOP853_STAGES), rows(published.DOP853_ERRORS)
    lines = [_stage(index + 1, terms) for index, terms in enumerate(stages)]
    lines[11:12] = _hermite(stages[11])
    lines += [Line(4 + k, at.ZEROS, terms) for k, terms in enumerate(rows(published.DOP853_DENSE))]
    apart = {row: w - stages[11][row] for row, w in rough.items() if w != stages[11][row]}
    lines += [Line(at.ERROR, at.ZEROS, error), Line(at.ROUGH_ERROR, _CHANGE, apart)]
    return Plan(lines, order=8, degree=7, top_weight=0.0005)


def _rodas() -> Plan:
    def rows(table: Sequence[Weights]) -> list[dict[int, float]]:
        return [{at.SLOPE + 1 + j: w for j, w in row.items()} for row in table]

    *stages, change = rows([{}, *published.RODAS_STAGES])
    lines = [Line(at.DRIFT, at.ZEROS, {}, action=at.FACTOR)]
    for index, coupling in enumerate([{}, *rows(published.RODAS_COUPLING)]):
        row, time = at.SLOPE + 1 + index, published.RODAS_TIMES[index]
        if index:
            lines.append(Line(at.TRIAL, at.Y, stages[index], 0, row, time))
        terms = {**coupling, at.DRIFT: published.RODAS_DRIFT[index]}
        lines.append(Line(row, row if index else at.SLOPE, terms, -1, action=at.SOLVE))
    lines += [Line(_CHANGE, at.ZEROS, change, 0), _RESULT, Line(at.ERROR, row, {})]
    lines += [
        Line(2 + k, at.ZEROS, terms, 0) for k, terms in enumerate(rows(published.RODAS_DENSE))
    ]
    return Plan(lines, order=4, degree=3, top_weight=0.001)
