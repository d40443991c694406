"""The phase plane of two states: field, nullclines, equilibria and trajectories, as numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import contourpy
import numpy as np

from kermack.analysis.algebra.ratios import Deadline
from kermack.analysis.equilibria.dynamics import MAX_STATES, Dynamics
from kermack.analysis.equilibria.finder import Equilibrium, Finder, line_of
from kermack.analysis.linear import Jacobian
from kermack.analysis.structure import reachable
from kermack.engine.integrate import Settings, integrate
from kermack.model.calculus import guarded
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import find, names_in, symbol
from kermack.model.members import split_member
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, unknown
from kermack.support.text import joined

_GRID, _EVERY_ARROW, _TIMES, _MOST_HIDDEN = 81, 4, 600, 12
# Where trajectories begin, as shares of the two ranges.
_STARTS = [
    (0.9, 0.03),
    (0.7, 0.03),
    (0.5, 0.03),
    (0.7, 0.25),
    (0.5, 0.45),
    (0.3, 0.65),
    (0.1, 0.85),
]
_AROUND = [(0.05, 0.05), (0.05, 0.5), (0.5, 0.95), (0.95, 0.95), (0.95, 0.5), (0.3, 0.3)]
Range = tuple[float, float]


@dataclass(frozen=True)
class Portrait:
    """Curves are arrays (point, 2). `arrows` has the columns x, y, dx/dt and dy/dt.

    The first trajectory is the model's own run. `lines` are lines of equilibria.
    """

    names: tuple[str, str]
    ranges: tuple[Range, Range]
    arrows: Floats
    nullclines: tuple[list[Floats], list[Floats]]
    equilibria: list[tuple[Floats, Equilibrium]]
    lines: list[Floats]
    time: Floats
    trajectories: list[Floats]
    notes: list[str]


def portrait(
    model: Definition,
    names: tuple[str | None, str | None] = (None, None),
    ranges: tuple[Range | None, Range | None] = (None, None),
    until: float | None = None,
    seconds: float = 1.0,
) -> Portrait:
    """The phase plane; by default that of the main susceptible and infectious states."""
    if len(model.states) > MAX_STATES:
        raise InputError(f"a phase portrait is limited to models of {MAX_STATES} states")
    dynamics = Dynamics(model)
    x, y = _axes(dynamics, names)
    place = Evaluator(model.inline([symbol(x), symbol(y)]))
    finder = Finder(dynamics, Deadline(seconds))
    found = [each for each in finder(starts=20) if not {x, y}.intersection(each.growing)]

    def placed(points: Sequence[Floats]) -> Floats:
        whole = np.array([dynamics.completed(point, model.values) for point in points])
        named = {**model.values, "t": 0.0, **dict(zip(model.states, whole.T, strict=True))}
        return np.asarray(place.stacked(named, (len(points),)).T)

    equilibria = [(placed([each.point])[0], each) for each in found]
    lines = [placed([p for p, _ in line]) for e in found if (line := line_of(finder, e, steps=0))]
    time = np.linspace(0, until or model.until, _TIMES + 1)
    runs = _runs(model, place, time, {}, 1)
    is_solved = bool(runs)
    seen = np.vstack(
        [placed([dynamics.initial[dynamics.rows]]), *runs, *(p for p, _ in equilibria)]
    )
    low, high = (
        given or _range(dynamics, n, v) for given, n, v in zip(ranges, (x, y), seen.T, strict=True)
    )
    plane = _Plane(dynamics, x, y)
    arrows, nullclines = plane.field(low, high)
    notes = plane.notes()
    if not is_solved:
        notes.append("No trajectory is drawn: the run fails or is too long; try a shorter one.")
    elif plane.is_drawn:
        shares = np.array(_STARTS + _AROUND)
        whole, inside = plane.states(
            *(r[0] + s * (r[1] - r[0]) for r, s in zip((low, high), shares.T, strict=True))
        )
        starts = {
            state: np.broadcast_to(whole[state], inside.shape)[inside] for state in model.states
        }
        runs += _runs(model, place, time, starts, int(inside.sum())) if inside.any() else []
    return Portrait((x, y), (low, high), arrows, nullclines, equilibria, lines, time, runs, notes)


def _axes(dynamics: Dynamics, names: tuple[str | None, str | None]) -> tuple[str, str]:
    model, structure = dynamics.model, dynamics.structure
    valid = [*model.states, *model.definitions, *model.observables]
    for name in filter(None, names):
        if name not in valid:
            raise unknown("state", name, valid)
        if find("new", roots := model.inline([symbol(name)])) or find("delay", roots):
            raise InputError(
                f'"{name}" depends on the past, so it cannot be an axis; choose a state'
            )
    if names[0] and names[0] == names[1]:
        raise InputError("the two axes must be different states")
    infectious = dynamics.reproduction.infectious()
    # With hosts and vectors, the two kinds of infectious are the plane in which things happen.
    homes = {split_member(structure.homes.get(state, ""))[0] for state in infectious}
    first = infectious if len(homes) > 1 else [*structure.susceptible[:1], *infectious]
    usual = dict.fromkeys(split_member(s)[0] for s in (*first, *dynamics.states, *model.states))
    spare = [state for state in usual if state not in names]
    if len(spare) < sum(name is None for name in names):
        raise InputError(f"a phase portrait needs two states, and {model.name} has one")
    return names[0] or spare[0], names[1] or spare[names[0] is None]


def _runs(
    model: Definition, place: Evaluator, time: Floats, starts: Any, count: int
) -> list[Floats]:
    solution = integrate(
        model, time, starts, count, Settings(rtol=1e-6, most_steps=20_000, together=True)
    )
    curves = np.array(solution.evaluate(place)).transpose(2, 1, 0)
    return [curve for curve in curves if np.isfinite(curve).all()]


def _range(dynamics: Dynamics, name: str, seen: Floats) -> Range:
    seen = seen[np.isfinite(seen)]
    low, high = seen.min(initial=0.0), seen.max(initial=0.0)
    row = dynamics.model.rows.get(name)
    if low >= 0 and (row is None or dynamics.never_negative[row] or dynamics.reproduction):
        return 0.0, float(1.15 * high or dynamics.scale)
    margin = 0.3 * (high - low) or 1.0
    return float(low - margin), float(high + margin)


class _Plane:
    """The other states over the plane: given by a conserved total, at rest, or as they began."""

    def __init__(self, dynamics: Dynamics, x: str, y: str) -> None:
        self.dynamics, self.names, model = dynamics, (x, y), dynamics.model
        hidden = [s for s in (*dynamics.counters, *dynamics.states[::-1]) if s not in self.names]
        uses = {state: names_in(slope) for state, slope in dynamics.slopes.items()}
        self.is_drawn = x in model.rows and y in model.rows and len(hidden) <= _MOST_HIDDEN
        if not self.is_drawn:
            return
        totals, pivots = dynamics.conserved([*hidden, x, y])
        self._totals = {p: row for p, row in zip(pivots, totals, strict=True) if p in hidden}
        self._resting = [s for s in hidden if s not in pivots and s in uses[s]]
        self._solved = [*self._totals, *self._resting]
        uses |= {
            p: [model.states[i] for i in np.flatnonzero(row)] for p, row in self._totals.items()
        }
        self._inexact = [
            s for s in (reachable(uses, x) | reachable(uses, y)) if s in hidden and s not in pivots
        ]
        roots = guarded([dynamics.slopes[s] for s in self._resting], map(symbol, model.states))
        self._jacobian = Jacobian.of(roots, self._solved)

    def states(self, xs: Floats, ys: Floats) -> tuple[dict[str, Any], Any]:
        """The value of every name at some points, and whether each point is feasible."""
        dynamics, model, count = self.dynamics, self.dynamics.model, len(xs)
        whole = np.tile(dynamics.initial, (count, 1))
        whole[:, [model.rows[name] for name in self.names]] = np.transpose([xs, ys])
        named = {**model.values, "t": 0.0, **dict(zip(model.states, whole.T, strict=True))}
        rows = [model.rows[state] for state in self._solved]
        totals = np.reshape(list(self._totals.values()), (-1, len(model.states)))
        for _ in range(12 if rows else 0):
            slopes = dynamics.all_slopes(named, count)[:, rows[len(totals) :]]
            gaps = np.hstack([(whole - dynamics.initial) @ totals.T, slopes])
            fixed = np.broadcast_to(totals[:, rows], (count, len(totals), len(rows)))
            matrix = np.nan_to_num(np.hstack([fixed, self._jacobian(named, count)]))
            step = np.linalg.solve(matrix - 1.2345e-13 * np.eye(len(rows)), gaps[..., None])[..., 0]
            whole[:, rows] -= step
            if not np.abs(np.nan_to_num(step)).max() > 1e-7 * dynamics.scale:
                break
        pools = Evaluator(dynamics.structure.pools).stacked(named, (count,))
        amounts = np.hstack([whole[:, dynamics.never_negative], pools.T])
        return named, (amounts >= -1e-9 * dynamics.scale).all(axis=1) & np.isfinite(whole).all(
            axis=1
        )

    def field(self, across: Range, up: Range) -> tuple[Floats, tuple[list[Floats], list[Floats]]]:
        """The arrows, and the nullclines of each state."""
        if not self.is_drawn:
            return np.zeros((0, 4)), ([], [])
        # The grid reaches just past the edges, so that a nullcline along an axis is crossed.
        shares = np.linspace(0, 1, _GRID) + np.r_[-1e-7, np.full(_GRID - 1, 1e-7)]
        xs, ys = np.meshgrid(*(low + shares * (high - low) for low, high in (across, up)))
        named, _ = self.states(xs.ravel(), ys.ravel())
        _, inside = self.states(np.clip(xs, *across).ravel(), np.clip(ys, *up).ravel())
        rows = [self.dynamics.model.rows[name] for name in self.names]
        slopes = self.dynamics.all_slopes(named, xs.size)[:, rows].T
        dx, dy = np.where(inside & np.isfinite(slopes), slopes, np.nan).reshape(2, *xs.shape)
        some = slice(_EVERY_ARROW // 2, None, _EVERY_ARROW)
        arrows = np.array([each[some, some].ravel() for each in (xs, ys, dx, dy)]).T
        curves: Any = [contourpy.contour_generator(xs, ys, z).lines(0.0) for z in (dx, dy)]
        return arrows[np.isfinite(arrows).all(axis=1)], (curves[0], curves[1])

    def notes(self) -> list[str]:
        """What the picture leaves out."""
        model, notes = self.dynamics.model, []
        if not self.is_drawn:
            return ["These axes leave too much open for a field: the run and equilibria are drawn."]
        for states, how in (
            ([s for s in model.states if s in self._inexact and s in self._resting], "at rest"),
            (
                [s for s in model.states if s in self._inexact and s not in self._resting],
                "as at t = 0",
            ),
        ):
            if states:
                notes.append(
                    f"This is a projection: arrows and nullclines take {joined(states)} {how}, "
                    "so trajectories need not follow them."
                )
        if model.events or model.has_delays or "t" in names_in(*model.derivatives):
            notes.append(
                "Arrows, nullclines and equilibria use the rates of t = 0, without events or "
                "lags; trajectories follow the full model."
            )
        return notes
