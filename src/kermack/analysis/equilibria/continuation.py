"""How the equilibria move with one parameter, and where their number or stability changes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kermack.analysis.algebra.ratios import Deadline
from kermack.analysis.equilibria.dynamics import MAX_STATES, Dynamics
from kermack.analysis.equilibria.finder import Equilibrium, Finder
from kermack.analysis.reproduction import Reproduction
from kermack.model.build import with_values
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import Expr
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError, InputError
from kermack.support.progress import task

_VALUES, _EVERY_SEARCH = 81, 8
# Changes are located to this share of the parameter, and those closer than the second are one.
_PRECISION, _APART = 1e-8, 1e-5
Column = list[Equilibrium]


@dataclass(frozen=True)
class Point:
    """An equilibrium at one value of the parameter; `height` is the quantity that is drawn."""

    value: float
    r0: float
    height: float
    equilibrium: Equilibrium


@dataclass(frozen=True)
class Change:
    """A bifurcation. `direction` is forward or backward where R0 passes 1, and else empty."""

    kind: str
    direction: str
    at: Point


@dataclass(frozen=True)
class Diagram:
    """`bistable` is the range in which stable disease-free and endemic states both exist."""

    parameter: str
    span: tuple[float, float]
    branches: list[list[Point]]
    changes: list[Change]
    bistable: tuple[float, float] | None
    is_complete: bool


def usual_span(reproduction: Reproduction, name: str) -> tuple[float, float]:
    """A range that holds the model's own value and the nearest at which R0 is 1."""
    parameter = reproduction.model.parameters[name]
    value, (least, most) = parameter.value, parameter.bounds or (-np.inf, np.inf)
    if value <= 0:
        return max(value - 1 if value else 0.0, least), min(max(1.0, least + 1), most)
    tries = value * np.geomspace(1e-3, 1e3, 61)
    above = reproduction({name: tries}, len(tries)) > 1
    crossings = tries[1:][above[1:] != above[:-1]]
    critical = min(crossings, key=lambda each: abs(np.log(each / value)), default=value)
    low, high = min(value, critical) / 10, 2 * max(value, critical)
    return float(low), float(min(high, max(most, value)))


def diagram(
    reproduction: Reproduction,
    name: str,
    span: tuple[float, float],
    shown: Expr,
    deadline: Deadline,
) -> Diagram:
    """The equilibria over a grid, refined by bisection wherever two neighbours differ."""
    model, (low, high) = reproduction.model, span
    if len(model.states) > MAX_STATES:
        raise InputError(f"a bifurcation diagram is limited to models of {MAX_STATES} states")
    grid = (
        np.geomspace(low, high, _VALUES)
        if high > 200 * low > 0
        else np.linspace(low, high, _VALUES)
    )
    # At zero itself flows vanish, and the equilibria are those of another model.
    grid[np.abs(grid) < 1e-12 * (high - low)] = 1e-4 * (high - low) * (-1 if high == 0 else 1)
    solver, columns = _Solver(model, name, grid, deadline), dict[float, Column]()
    with task("Following the equilibria", len(grid)) as progress:
        for index, value in enumerate(grid.tolist()):
            before = columns[grid[index - 1]] if index else []
            columns[value] = solver(value, before, thorough=index % _EVERY_SEARCH == 0)
            progress.advance()
        for before_value, value in pairwise(grid[::-1].tolist()):
            if not solver.is_complete and len(columns[before_value]) > len(columns[value]):
                columns[value] = solver(value, columns[before_value] + columns[value])
        gaps = _refined(solver, columns, progress.advance)
    values = np.array(sorted(columns))
    r0 = reproduction({name: values}, len(values))
    height = Evaluator([shown])

    def point(value: float, r0: float, each: Equilibrium) -> Point:
        named = {**model.values, name: value, "t": 0.0, **each.state}
        level = float(height(named | dict.fromkeys(each.growing, np.nan))[0])
        is_zero = low < 0 < high and abs(value) < _PRECISION * (high - low)
        return Point(0.0 if is_zero else value, r0, level, each)

    points = {
        v: [point(v, r, e) for e in columns[v]]
        for v, r in zip(values.tolist(), r0.tolist(), strict=True)
    }
    changes = [
        _change(points[a], points[b])
        for a, b in gaps
        if _signature(columns[a]) != _signature(columns[b])
    ]
    both = [
        v for v, column in columns.items() if {"disease-free", "endemic"} <= _stable_labels(column)
    ]
    points = {v: column for v, column in points.items() if not any(a < v < b for a, b in gaps)}
    return Diagram(
        name,
        span,
        _linked(list(points.values())),
        changes,
        (min(both), max(both)) if both else None,
        solver.is_complete,
    )


def _stable_labels(column: Column) -> set[str]:
    return {each.label for each in column if each.stability.verdict == "stable"}


class _Solver:
    """The equilibria at any value. They are solved for once if the conserved totals stay put."""

    def __init__(self, model: Definition, name: str, grid: Floats, deadline: Deadline) -> None:
        self._model, self._name, self._deadline = model, name, deadline
        one, other = (self._dynamics(grid[i] + 0.382 * (grid[i + 1] - grid[i])) for i in (9, -9))
        is_same = one.totals.shape == other.totals.shape and np.allclose(one.totals, other.totals)
        self._finder = (
            Finder(one, Deadline(deadline.left / 4), name, grid[0] > 0) if is_same else None
        )
        self.is_complete = self._finder is None or self._finder.is_complete
        if self._finder:
            self._finder.deadline = deadline

    def _dynamics(self, value: float) -> Dynamics:
        return Dynamics(with_values(self._model, {self._name: value}))

    def __call__(self, value: float, near: Column, *, thorough: bool = False) -> Column:
        finder = self._finder or Finder(self._dynamics(value), self._deadline)
        found = finder({self._name: value}, [each.point for each in near], 30 if thorough else 4)
        self.is_complete &= finder.is_complete
        if self._deadline.left < 0:
            raise ComputationError("the diagram was not finished in time; raise --time-limit")
        return found


def _signature(column: Column) -> Counter[tuple[object, ...]]:
    """What a bifurcation changes. The states that are empty tell one strain from another."""
    return Counter(
        (
            each.label,
            each.dimension,
            each.stability.verdict,
            *(each.point > 0) * (each.label == "endemic"),
        )
        for each in column
    )


def _refined(
    solver: _Solver, columns: dict[float, Column], tick: Callable[[float], None]
) -> list[tuple[float, float]]:
    """Add columns that close in on each change, and give the gaps that hold the changes."""
    pending, gaps = list(pairwise(sorted(columns)))[::-1], list[tuple[float, float]]()
    least = 1e-3 * (pending[-1][1] - pending[-1][0])
    while pending:
        low, high = pending.pop()
        size = max(abs(low), least)
        if _signature(columns[low]) == _signature(columns[high]):
            continue
        if high - low > _PRECISION * size:
            middle = (low + high) / 2
            columns[middle] = solver(middle, columns[low] + columns[high])
            pending += [(middle, high), (low, middle)]
            tick(0)
        elif gaps and low - gaps[-1][1] < _APART * size:
            gaps[-1] = gaps[-1][0], high
        else:
            gaps.append((low, high))
    return gaps


def _distance(one: Point, other: Point) -> float:
    a, b = one.equilibrium, other.equilibrium
    gap = np.abs(a.point - b.point) / (np.abs(a.point) + np.abs(b.point) + 1e-300).max()
    return float(gap.sum()) + 10 * (a.label != b.label)


def _paired(before: list[Point], after: list[Point]) -> dict[int, int]:
    """For the points after, the position of the nearest one before, each used once."""
    gaps = [(_distance(a, b), j, i) for i, a in enumerate(before) for j, b in enumerate(after)]
    pairs: dict[int, int] = {}
    for gap, later, earlier in sorted(gaps):
        if gap < 10 and later not in pairs and earlier not in pairs.values():
            pairs[later] = earlier
    return pairs


def _linked(columns: list[list[Point]]) -> list[list[Point]]:
    branches: list[list[Point]] = []
    live: list[list[Point]] = []
    for column in columns:
        pairs = _paired([branch[-1] for branch in live], column)
        live = [live[pairs[index]] if index in pairs else [] for index in range(len(column))]
        branches += [branch for branch in live if not branch]
        for branch, point in zip(live, column, strict=True):
            branch.append(point)
    return branches


def _change(left: list[Point], right: list[Point]) -> Change:
    fewer, more = sorted((left, right), key=len)
    pairs = _paired(fewer, more)
    born = [point for index, point in enumerate(more) if index not in pairs]
    turned = [
        (more[j], more[j].equilibrium.stability.rising - fewer[i].equilibrium.stability.rising)
        for j, i in pairs.items()
    ]
    for point, gained in turned:
        if gained and point.equilibrium.dimension:
            return Change("threshold", "", point)
        if gained and len(born) == 1:
            is_threshold = point.equilibrium.label == "disease-free" and abs(point.r0 - 1) < 1e-3
            # A branch that exists where the disease-free state is stable bends backward.
            return Change(
                "transcritical", ("forward" if gained > 0 else "backward") * is_threshold, point
            )
        if gained:
            roots = point.equilibrium.stability.eigenvalues
            is_hopf = len(roots) and roots[np.abs(roots.real).argmin()].imag
            return Change(
                "pitchfork" if born else "Hopf" if is_hopf else "change of stability", "", point
            )
    # Two that meet are too close to be paired for sure, so the exchange may not have been seen.
    if len(born) == 1 and any(_distance(born[0], point) < 1e-3 for point in fewer):
        return Change("transcritical", "", born[0])
    return Change("fold" if len(born) == 2 else "boundary", "", (born or more)[0])
