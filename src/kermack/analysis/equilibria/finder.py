"""All feasible equilibria: by exact elimination where that ends in time, else by a search."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from kermack.analysis.algebra.ratios import Algebra, Deadline, Ratio, TooHard
from kermack.analysis.equilibria.dynamics import Dynamics, Values
from kermack.analysis.equilibria.elimination import Branch, Elimination
from kermack.analysis.equilibria.newton import converge, scattered
from kermack.analysis.equilibria.stability import Stability, stability
from kermack.model.expression import Expr, dot, symbol
from kermack.support.arrays import Floats

# Stages are long chains that elimination passes through at once; strata tie everything together.
_MOST_EXACT_STATES, _MOST_EXACT_WITH_STRATA = 60, 12


@dataclass(frozen=True)
class Equilibrium:
    """One equilibrium, or with `dimension` above zero one point of a line or surface of them.

    `state` leaves out the counters that keep `growing`. `branch` gives the rest of a line.
    """

    point: Floats
    state: dict[str, float]
    growing: tuple[str, ...]
    label: str
    dimension: int
    stability: Stability
    branch: Branch | None = None
    formulas: Mapping[str, Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class _Found:
    point: Floats
    dimension: int = 0
    branch: Branch | None = None
    # A point of the same set that has nothing special about it.
    typical: Floats | None = None


def equations(
    dynamics: Dynamics, algebra: Algebra, levels: Sequence[Expr], free: Collection[str] = ()
) -> list[Ratio]:
    """What vanishes at an equilibrium: each slope, and each conserved total less its level."""
    totals = [dot(row, map(symbol, dynamics.states)) for row in dynamics.totals]
    gaps = [whole - level for whole, level in zip(totals, levels, strict=True)]
    return algebra.of([*dynamics.smooth_slopes(*free), *gaps])


def levels_of(dynamics: Dynamics) -> list[Expr]:
    """The value of each conserved total, in terms of the parameters."""
    initial = dynamics.model.initial_expressions()
    return [dot(row, [initial[index] for index in dynamics.rows]) for row in dynamics.totals]


def signed_states(dynamics: Dynamics) -> list[str]:
    return [s for s in dynamics.states if dynamics.never_negative[dynamics.model.rows[s]]]


class Finder:
    """The equilibria of a model, for any value of the `varied` parameter if there is one.

    `is_complete` says whether they are sure to be all.
    """

    def __init__(
        self, dynamics: Dynamics, deadline: Deadline, varied: str = "", positive: bool = True
    ) -> None:
        self.dynamics, self.deadline = dynamics, deadline
        self.branches: list[Branch] | None = None
        fixed = {name: value for name, value in dynamics.model.values.items() if name != varied}
        with contextlib.suppress(TooHard):
            most = _MOST_EXACT_WITH_STRATA if dynamics.model.strata else _MOST_EXACT_STATES
            if len(dynamics.states) <= most:
                algebra = Algebra(Deadline(deadline.left / 2), fixed)
                signed = [*signed_states(dynamics), varied if positive else ""]
                solver = Elimination(algebra, dynamics.states, signed)
                self.branches = solver.solve(
                    equations(dynamics, algebra, levels_of(dynamics), [varied])
                )
        self.is_complete = self.branches is not None

    def __call__(
        self, overrides: Values | None = None, hints: Sequence[Floats] = (), starts: int = 60
    ) -> list[Equilibrium]:
        """The equilibria, the disease-free first. A search begins at the `hints` too."""
        dynamics = self.dynamics
        values = {**dynamics.model.values, **(overrides or {})}
        if not dynamics.states:
            return []
        found = [each for branch in self.branches or () for each in self._on(branch, values)]
        healthy = _Found(dynamics.disease_free(values))
        # Rates that balance only up to rounding have equilibria that exact arithmetic denies.
        is_denied = (
            healthy.point.any()
            and not any(self._holds(each, healthy, values) for each in found)
            and self._is_one(healthy.point, values)
        )
        if self.branches is None or is_denied:
            found, self.is_complete = self._searched(values, hints, starts), False
        # Elimination leaves out zero denominators, but nobody out of nobody is no infection.
        empty = np.zeros(len(dynamics.states))
        if self._is_one(empty, values):
            found.append(_Found(empty))
        kept: list[_Found] = []
        for each in sorted(found, key=lambda each: -each.dimension):
            if not any(self._holds(other, each, values) for other in kept):
                kept.append(each)
        described = [self._described(each, values) for each in kept]
        order = {"disease-free": 0, "endemic": 1}
        return sorted(described, key=lambda e: (order.get(e.label, 2), *self._place(e.point)))

    def _place(self, point: Floats) -> tuple[float, ...]:
        infected = np.isin(self.dynamics.states, self.dynamics.structure.infected)
        return point[infected].sum(), *point

    def _is_one(self, point: Floats, values: Values) -> bool:
        dynamics = self.dynamics
        gaps = dynamics.totals @ (point - dynamics.start(values)[dynamics.rows])
        return bool(
            np.abs(gaps).max(initial=0.0) <= 1e-9 * max(dynamics.scale, np.abs(point).max())
            and dynamics.is_steady(point[None], values)[0]
            and dynamics.is_feasible(point, values)
        )

    def along(self, branch: Branch, free: Floats, values: Values) -> list[Floats]:
        """The feasible points of a branch at which the free states are as in the point `free`."""
        dynamics, found = self.dynamics, []
        for named in branch.points(dynamics.named(free, values)):
            point = np.array([named[state] for state in dynamics.states], dtype=float) + 0.0
            if not dynamics.is_feasible(point, values):
                continue
            if self._is_one(point, values):
                found.append(point)
                continue
            # Rounding in a long polynomial can leave a root a little off.
            better = converge(dynamics, point[None], values, Deadline(1))
            found += [
                each for each in better if np.allclose(each, point, 1e-3, 1e-9 * dynamics.scale)
            ]
        return found

    def _on(self, branch: Branch, values: Values) -> list[_Found]:
        dynamics = self.dynamics
        if not branch.free:
            return [
                _Found(p, 0, branch)
                for p in self.along(branch, dynamics.initial[dynamics.rows], values)
            ]
        healthy, _, *others = scattered(dynamics, values, 24)
        tries = (
            self.along(branch, (p + 1e-3 * p.max()) / (1 + i % 4), values)
            for i, p in enumerate(others)
        )
        typical = next(filter(None, tries), [])
        first = self.along(branch, healthy, values)
        if not typical:
            # A curve may still touch the feasible region at a point that no try met.
            self.is_complete &= all(len(step.parts) == 2 for step in branch.steps)
            return [_Found(point, 0, branch) for point in first]
        return [_Found((first or typical)[0], len(branch.free), branch, typical[0])]

    def _searched(self, values: Values, hints: Sequence[Floats], starts: int) -> list[_Found]:
        dynamics, size = self.dynamics, len(self.dynamics.states)
        points = np.array([*scattered(dynamics, values, starts), *hints])
        found: list[_Found] = []
        healthy = points[0].copy()
        if self._is_one(healthy, values):
            found.append(_Found(healthy, self._dimension(healthy, values)))
        together = max(int(3e6 / size**3), 1) if size > 30 else len(points)
        for first in range(0, len(points), together):
            if first and self.deadline.left < 0:
                break
            for point in converge(
                dynamics, points[first : first + together], values, self.deadline
            ):
                is_new = not any(self._is_same(point, other.point) for other in found)
                if is_new and dynamics.is_feasible(point, values):
                    found.append(_Found(point, self._dimension(point, values)))
        return found

    def _dimension(self, point: Floats, values: Values) -> int:
        """The number of directions in which the equilibria go on from a point."""
        dynamics = self.dynamics
        jacobian = np.nan_to_num(dynamics.reduced(dynamics.jacobian(point[None], values)[0]))
        _, strengths, directions = np.linalg.svd(jacobian)
        flat = directions[strengths <= 1e-12 * strengths.max(initial=0.0)]
        if not len(flat):
            return 0
        moves = np.zeros((2, len(point)))
        moves[:, dynamics.kept] = [[1], [-1]] * (
            flat.T @ flat @ (np.abs(point[dynamics.kept]) + 1e-300)
        )
        moves[:, dynamics.pivots] = -moves @ dynamics.totals.T
        size = 0.01 * max(np.abs(point).max(), dynamics.scale)
        moves = moves / (np.abs(moves).max() + 1e-300) * size
        moves *= np.abs(moves) > 1e-9 * size
        others = converge(dynamics, point + moves, values, Deadline(1))
        return len(flat) * bool((np.abs(others - point) > 0.3 * size).any())

    def _is_same(self, one: Floats, other: Floats) -> bool:
        return bool(np.allclose(one, other, 1e-6, 1e-12 * self.dynamics.scale))

    def _holds(self, larger: _Found, each: _Found, values: Values) -> bool:
        """Whether a point, or a set of them, is part of one already kept."""
        point = each.point if each.typical is None else each.typical
        if not larger.dimension:
            return self._is_same(larger.point, point)
        if larger.branch is None:
            infected = np.isin(self.dynamics.states, self.dynamics.structure.infected)
            is_alike = ((point != 0) == (larger.point != 0))[infected].all()
            return bool(is_alike and (each.dimension or not point.any()))
        scale = self.dynamics.scale
        return any(
            np.allclose([named[state] for state in self.dynamics.states], point, 1e-6, 1e-6 * scale)
            for named in larger.branch.points(self.dynamics.named(point + 1e-9 * scale, values))
        )

    def _described(self, found: _Found, values: Values) -> Equilibrium:
        dynamics, point = self.dynamics, found.point
        around = dynamics.named(np.array([point, point * 1.01]), values)
        here, beside = np.abs(dynamics.all_slopes(around, 2))
        rises = dict(zip(dynamics.model.states, here > 1e-6 * beside, strict=True))
        growing = tuple(state for state in dynamics.counters if rises[state])
        whole = zip(dynamics.model.states, dynamics.completed(point, values).tolist(), strict=True)
        state = {name: value for name, value in whole if name not in growing}
        label = "equilibrium"
        if dynamics.reproduction:
            is_ill = any(state.get(name, 1) for name in dynamics.structure.infected)
            is_empty = not point.any() and not found.dimension and not dynamics.structure.pools
            label = "endemic" if is_ill else "extinction" if is_empty else "disease-free"
        verdict = stability(dynamics, point, values)
        return Equilibrium(point, state, growing, label, found.dimension, verdict, found.branch)


def line_of(finder: Finder, equilibrium: Equilibrium, steps: int = 26) -> list[tuple[Floats, bool]]:
    """Points along a line of equilibria, and whether each is unstable. Where that changes, the
    gap is halved `steps` times."""
    dynamics, branch = finder.dynamics, equilibrium.branch
    if branch is None or equilibrium.dimension != 1:
        return []
    values, index = dynamics.model.values, dynamics.states.index(branch.free[0])

    def at(position: float) -> list[tuple[Floats, bool]]:
        points = finder.along(branch, np.full(len(dynamics.states), position), values)[:1]
        return [(point, stability(dynamics, point, values).rising > 0) for point in points]

    reach = max(dynamics.scale, np.abs(equilibrium.point).max())
    is_signed = branch.free[0] in signed_states(dynamics)
    line = [
        each
        for x in np.linspace(0 if is_signed else -2 * reach, reach * (2 - is_signed), 13)
        for each in at(x)
    ]
    for place in reversed(range(1, len(line))):
        low, high = line[place - 1], line[place]
        if low[1] != high[1]:
            for _ in range(steps):
                for middle in at((low[0][index] + high[0][index]) / 2):
                    low, high = (middle, high) if middle[1] == low[1] else (low, middle)
            line[place:place] = [low, high]
    return line
