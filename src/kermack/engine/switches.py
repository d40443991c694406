"""The times at which a model's rates jump or bend, found from its own expressions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from kermack.model.calculus import derivative
from kermack.model.evaluation import Evaluator
from kermack.model.expression import (
    COMPARISONS,
    TIME,
    ZERO,
    Expr,
    depending,
    names_in,
    node,
    walk,
)
from kermack.support.arrays import Floats
from kermack.support.errors import InputError

MAX_SWITCHES = 1_000_000
_GRID = 1024
# An exponential whose exponent spans less than this is too blunt for a solver to step over.
_SHARP = 16
_LAG_DEPTH, _MOST_ECHOES = 6, 5000
# How to find some switches, for which node, and its deciding argument with its slope.
_Task = tuple[str, Expr, Evaluator]


class Switches:
    """Finds where conditions on time change, for given values of the parameters.

    The zero of any straight-line function of time counts too: it is the centre of a pulse such
    as `exp(-((t - 100) / 0.01)^2)`, which a solver would otherwise step over. So do the zeros
    and turns of any other exponent that makes sharp pulses, as in `exp(1000 * cos(t))`.
    """

    def __init__(self, roots: Sequence[Expr], states: Iterable[Expr]) -> None:
        nodes, timed = walk(roots), depending(roots, [TIME])
        moving = depending(roots, states)
        straight, winding = {TIME}, _winding(nodes, timed)
        # What to do, innermost first: how, for which node, and the argument that decides it.
        tasks: dict[tuple[str, Expr], Expr] = {}
        for each in nodes:
            lines = [arg for arg in each.args if arg in straight]
            if each not in timed or not each.args:
                continue
            if each not in moving and _is_straight(each, lines, timed):
                straight.add(each)
                continue
            if each.op in (*COMPARISONS, "min", "max", "abs") and each not in moving:
                gap = each.args[0] - (each.args[1] if each.op != "abs" else ZERO)
                if all(arg in straight or arg not in timed for arg in each.args):
                    tasks["zero", gap] = gap
                else:
                    tasks["search", each if each.op in COMPARISONS else node(">", gap, ZERO)] = gap
            elif each.op == "floor" and each not in moving:
                tasks["whole" if lines else "search", each] = each.args[0]
            elif each.op in ("lookup", "sin", "cos") and each.args[0] in straight:
                tasks["knots" if each.op == "lookup" else "wave", each] = each.args[0]
            else:
                tasks |= {("zero", line): line for line in lines if line is not TIME}
                if (power := _exponent(each)) and each.args[0] in winding and each not in moving:
                    tasks["pulse", node(">", power, ZERO)] = power
        tasks = {key: tasks[key] for key in _without_idle_waves(list(tasks))}
        self._tasks = [
            (how, each, Evaluator([arg, derivative(arg, TIME)]))
            for (how, each), arg in tasks.items()
        ]
        self._names = [name for name in names_in(*tasks.values()) if name != "t"]

    def __bool__(self) -> bool:
        return bool(self._tasks)

    def table(self, values: Mapping[str, Any], end: float, lags: Sequence[Any] = ()) -> Floats:
        """Rows of rising times that end with infinity: one for all runs, or one for each."""
        columns = np.array(np.broadcast_arrays(0.0, *[values[n] for n in self._names], *lags))
        columns = columns.reshape(len(columns), -1)[1:]
        tasks = self._needed(columns, end)
        if (tasks or lags) and len(columns) and (columns != columns[:, :1]).any():
            if not lags and all(how == "zero" for how, _, _ in tasks):
                return _zeros(tasks, values, columns.shape[1])
            cases, which = np.unique(columns, axis=1, return_inverse=True)
        else:
            cases, which = columns[:, :1], np.zeros(1, dtype=np.int64)
        found = []
        for case in cases.T:
            times = _times(tasks, dict(zip(self._names, case, strict=False)), end)
            found.append(_echoes(times, case[len(self._names) :], end) if lags else times)
        table = np.full((len(found), 1 + max(map(len, found))), np.inf)
        for row, times in zip(table, found, strict=True):
            row[: len(times)] = times
        return table[which.ravel()]

    def _needed(self, columns: Floats, end: float) -> list[_Task]:
        """The tasks but the pulses that are blunt in the runs where each parameter is extreme."""
        if not any(how == "pulse" for how, _, _ in self._tasks):
            return self._tasks
        extremes = columns[:, np.unique([columns.argmin(axis=1), columns.argmax(axis=1)])]
        # Irregular times, so that they cannot all fall at one phase of a period.
        times = end * (np.arange(_GRID)[:, None] ** 2 * math.sqrt(2) % 1)
        values = {**dict(zip(self._names, extremes, strict=False)), "t": times}
        return _without_idle_waves(
            [task for task in self._tasks if task[0] != "pulse" or _is_sharp(task[2](values)[0])]
        )


def _without_idle_waves(tasks: list[Any]) -> list[Any]:
    """A wave only sets how fine the grid of a search is."""
    searches = any(task[0] in ("search", "pulse") for task in tasks)
    return [task for task in tasks if searches or task[0] != "wave"]


def _zeros(tasks: list[_Task], values: Mapping[str, Any], runs: int) -> Floats:
    table = np.full((runs, len(tasks) + 1), np.inf)
    for column, (_, _, line) in enumerate(tasks):
        start, slope = line({**values, "t": 0.0})
        with np.errstate(all="ignore"):
            table[:, column] = np.nan_to_num(-np.divide(start, slope), nan=np.inf)
    return np.sort(table, axis=1)


def _times(tasks: list[_Task], values: Mapping[str, float], end: float) -> Floats:
    """The switch times of one run after 0 and before `end`."""
    found: list[Floats] = [np.empty(0)]
    points = _GRID
    for how, each, line in tasks:
        if how in ("search", "pulse"):
            grid = _grid(np.concatenate(found), points, end)
            changes, turns = _search(each, line, values, grid)
            found += [changes] if how == "search" else [changes, turns]
            continue
        start, slope = (float(part) for part in line({**values, "t": 0.0}))
        if slope == 0 or not math.isfinite(start + slope):
            continue
        if how in ("whole", "wave") and abs(slope) * end > MAX_SWITCHES:
            raise InputError(f"the model switches more than {MAX_SWITCHES:,} times in this run")
        if how == "wave":
            points = max(points, int(4 * abs(slope) * end))
            continue
        levels = np.array(each.value if how == "knots" else [0.0])
        if how == "whole":
            low, high = sorted((start, start + slope * end))
            levels = np.arange(math.floor(low), math.floor(high) + 1.0)
        found.append((levels - start) / slope)
    times = np.unique(np.concatenate(found))
    return times[(times > 0) & (times < end)]


def _is_straight(each: Expr, lines: list[Expr], timed: set[Expr]) -> bool:
    if len(lines) != sum(arg in timed for arg in each.args):
        return False
    scaled = (each.op == "*" and len(lines) == 1) or (each.op == "/" and each.args[1] not in timed)
    return scaled or each.op in ("+", "-", "neg", "dot")


def _winding(nodes: Sequence[Expr], timed: set[Expr]) -> set[Expr]:
    """The functions of time that can turn elsewhere than at a switch or the zero of a line."""
    lines = {TIME}
    found: set[Expr] = set()
    for each in nodes:
        parts = [arg for arg in each.args if arg in timed]
        if parts and _is_straight(each, [arg for arg in parts if arg in lines], timed):
            lines.add(each)
        elif parts and (
            each.op in ("sin", "cos", "floor", "log", "sqrt")
            or (each.op in ("+", "-", "/", "dot") and len(parts) > 1)
            or not found.isdisjoint(parts)
        ):
            found.add(each)
    return found


def _exponent(each: Expr) -> Expr | None:
    """What decides how sharply a node can rise and fall, if it can."""
    if each.op == "^" and not (each.args[1].op == "number" and each.args[1].value <= _SHARP / 2):
        return each.args[0] * each.args[1]
    return each.args[0] if each.op in ("exp", "tanh") else None


def _is_sharp(exponents: Floats) -> bool:
    """Whether an exponent, as (time, run), spans much in any run."""
    with np.errstate(all="ignore"):
        return bool(np.any(np.fmax.reduce(exponents) - np.fmin.reduce(exponents) > _SHARP))


def _grid(known: Floats, points: int, end: float) -> Floats:
    """Even times, and a time on each side of the switches known so far."""
    known = known[(known > 0) & (known < end)]
    sides = [known * (1 - 1e-12), known * (1 + 1e-12)]
    return np.unique(np.concatenate([np.linspace(0, end, points + 1), *sides]))


def _search(
    level: Expr, gap: Evaluator, values: Mapping[str, float], grid: Floats
) -> tuple[Floats, Floats]:
    """Where `level` changes, and the turns of `gap`, which join the grid so no spell is lost."""
    turns = _changes(lambda t: np.sign(gap({**values, "t": t})[1] + 0 * t), grid)
    evaluator = Evaluator([level])
    return _changes(lambda t: evaluator({**values, "t": t})[0], np.union1d(grid, turns)), turns


def _changes(function: Any, grid: Floats) -> Floats:
    """Bisect each cell of the grid over which a stepwise function changes."""
    levels = np.nan_to_num(function(grid))
    cells = np.flatnonzero(levels[1:] != levels[:-1])
    low, high, before = grid[cells], grid[cells + 1], levels[cells]
    for _ in range(48 if len(cells) else 0):
        middle = (low + high) / 2
        same = np.nan_to_num(function(middle)) == before
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


def _echoes(times: Floats, lags: Floats, end: float) -> Floats:
    """Each break comes back after each lag, one derivative smoother every time."""
    lags = np.unique(lags[lags > 0])
    found = [np.append(times, 0.0)]
    for depth in itertools.count():
        later = np.unique(np.add.outer(found[-1], lags))
        later = later[later < end]
        if not len(later) or depth == _LAG_DEPTH or (depth > 1 and len(later) > _MOST_ECHOES):
            break
        found.append(later)
    return np.unique(np.concatenate(found))[1:]
