"""Reducing a curve to a number as it is solved: its peak, its time above zero, or its integral.

The work is compiled and done on the solver's own interpolant, so it needs no stored outputs and
misses nothing between them.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from kermack.engine.cache import helper, kernel
from kermack.engine.codegen import Program, aligned
from kermack.engine.job import LANES, PIECE_ROWS
from kermack.engine.native import address, combine, floats, integers, intrinsic, pick, run
from kermack.engine.solver import Steps
from kermack.engine.system import system_of
from kermack.model.calculus import guarded
from kermack.model.definition import Definition
from kermack.model.expression import TIME, Expr, names_in, substitute, symbol
from kermack.support.arrays import Floats


class Reduction(enum.IntEnum):
    PEAK, ABOVE, AREA = range(3)


# Lobatto's five nodes and weights, and a node beside each end that shows the slope there.
_SIDE, _BESIDE = (1 - math.sqrt(3 / 7)) / 2, 1e-6
_NODES = np.array([0.0, _BESIDE, _SIDE, 0.5, 1 - _SIDE, 1 - _BESIDE, 1.0])
_WEIGHTS = np.array([9.0, 0.0, 49.0, 64.0, 49.0, 0.0, 9.0]) / 180
_SAMPLES = len(_NODES)
_GOLDEN, _NARROWINGS, _HALVINGS = 0.381966, 34, 36
# Rows of lanes in the workspace. The samples' shares and values follow, then the states.
# The row _SPAN holds the step's start, length and extent, and whether the curve reads the time.
_SHARE, _VALUE, _LOW, _HIGH, _BEST, _TOP, _WHICH, _RESULT, _WHEN, _SPAN, _SHARES = range(11)
_VALUES = _SHARES + _SAMPLES
_STATES = _VALUES + _SAMPLES


@intrinsic
def _interpolate(_: Any, out: Any, piece: Any, shares: Any, extent: Any) -> Any:
    """`native.interpolated` for a row of lanes, each at its own share, as vector instructions."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        out, piece, shares, extent = args
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def row(address: Any, index: int = 0) -> Any:
            start = builder.add(address, address.type(8 * LANES * index))
            return builder.inttoptr(start, vector.as_pointer())

        first = builder.insert_element(vector(None), extent, out.type(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        share = builder.fmul(builder.load(row(shares), align=8), spread)
        factors = builder.fsub(vector([1.0] * LANES), share), share
        value = builder.load(row(piece, PIECE_ROWS - 1), align=8)
        for k in range(PIECE_ROWS - 1, 0, -1):
            value = builder.fmul(value, factors[k % 2], flags=["contract"])
            value = builder.fadd(
                value, builder.load(row(piece, k - 1), align=8), flags=["contract"]
            )
        builder.store(value, row(out), align=8)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64, types.float64), emit


@helper
def _copy(target: Any, source: Any) -> None:
    combine(target, source, 0.0, 0, 0, 0, LANES)


@helper
def _evaluate(work: Any, frame: Any, used: Any) -> None:
    """The curve at each lane's own share of the step."""
    w, clock, states = floats(work), floats(integers(frame)[1]), work + 8 * LANES * _STATES
    start, length, extent = w[_SPAN * LANES], w[_SPAN * LANES + 1], w[_SPAN * LANES + 2]
    for row in range(used):
        piece = states + 8 * LANES * (used + row * PIECE_ROWS)
        _interpolate(states + 8 * LANES * row, piece, work, extent)
    # A condition on time is read just inside the step, where the step's own rates hold.
    for lane in range(LANES * int(w[_SPAN * LANES + 3])):
        clock[lane] = start + min(max(w[lane], 1e-10), 1 - 1e-10) * extent * length
    run(frame, start, states, work + 8 * LANES * _VALUE)


@helper
def _highest(work: Any, frame: Any, used: Any, is_peak: Any) -> None:
    """Find each lane's top in the step, and put it in place of the highest sample."""
    w, worth = floats(work), False
    for lane in range(LANES):
        top, bottom, which = -math.inf, math.inf, 0
        for k in range(_SAMPLES):
            value = w[(_VALUES + k) * LANES + lane]
            which = k if value > top else which
            top, bottom = pick(value > top, value, top), pick(value < bottom, value, bottom)
        inside = 0 < which < _SAMPLES - 1
        goal = pick(is_peak, w[_RESULT * LANES + lane], pick(top > 0.0, math.inf, 0.0))
        worth |= inside and 2 * top - bottom > goal
        w[_TOP * LANES + lane], w[_WHICH * LANES + lane] = top, which
        w[_BEST * LANES + lane] = _NODES[which]
        w[_LOW * LANES + lane] = _NODES[which - inside]
        w[_HIGH * LANES + lane] = _NODES[which + inside]
    for _ in range(_NARROWINGS * worth):
        for lane in range(LANES):
            low, best = w[_LOW * LANES + lane], w[_BEST * LANES + lane]
            high = w[_HIGH * LANES + lane]
            w[lane] = best + _GOLDEN * (pick(high - best > best - low, high, low) - best)
        _evaluate(work, frame, used)
        for lane in range(LANES):
            probe, best = w[lane], w[_BEST * LANES + lane]
            value, top = w[_VALUE * LANES + lane], w[_TOP * LANES + lane]
            kept, dropped = pick(value > top, probe, best), pick(value > top, best, probe)
            w[_LOW * LANES + lane] = pick(dropped < kept, dropped, w[_LOW * LANES + lane])
            w[_HIGH * LANES + lane] = pick(dropped > kept, dropped, w[_HIGH * LANES + lane])
            w[_BEST * LANES + lane], w[_TOP * LANES + lane] = kept, pick(value > top, value, top)
    for lane in range(LANES * worth):
        which = int(w[_WHICH * LANES + lane])
        w[(_SHARES + which) * LANES + lane] = w[_BEST * LANES + lane]
        w[(_VALUES + which) * LANES + lane] = w[_TOP * LANES + lane]


@helper
def _add_time_above(work: Any, frame: Any, used: Any, k: Any, length: Any) -> None:
    """Add the time above zero between sample k and the next."""
    w, crosses = floats(work), False
    shares = floats(work + 8 * LANES * (_SHARES + k))
    values = floats(work + 8 * LANES * (_VALUES + k))
    for lane in range(LANES):
        changes = (values[lane] > 0.0) != (values[LANES + lane] > 0.0)
        crosses |= changes
        w[_LOW * LANES + lane] = pick(changes, shares[lane], shares[LANES + lane])
        w[_HIGH * LANES + lane] = shares[LANES + lane]
    for _ in range(_HALVINGS * crosses):
        for lane in range(LANES):
            w[lane] = (w[_LOW * LANES + lane] + w[_HIGH * LANES + lane]) / 2
        _evaluate(work, frame, used)
        for lane in range(LANES):
            same = (w[_VALUE * LANES + lane] > 0.0) == (values[lane] > 0.0)
            w[_LOW * LANES + lane] = pick(same, w[lane], w[_LOW * LANES + lane])
            w[_HIGH * LANES + lane] = pick(same, w[_HIGH * LANES + lane], w[lane])
    for lane in range(LANES):
        edge = w[_HIGH * LANES + lane]
        share = pick(values[lane] > 0.0, edge - shares[lane], shares[LANES + lane] - edge)
        w[_RESULT * LANES + lane] += share * length


@helper
def _load(work: Any, terms: Any, step: Any, rows: Any) -> None:
    """Copy the step's interpolant for the states in use. Spare lanes repeat the last run."""
    piece, count = floats(work + 8 * LANES * (_STATES + len(rows))), terms.shape[3]
    steps, degrees, states, lanes = terms.strides
    for row in range(len(rows)):
        for k in range(terms.shape[1]):
            source = np.int64(terms.ctypes.data) + step * steps + k * degrees + rows[row] * states
            first = (row * PIECE_ROWS + k) * LANES
            if count == LANES and lanes == 8:
                _copy(address(piece) + 8 * first, source)
            else:
                for lane in range(LANES):
                    piece[first + lane] = floats(source + min(lane, count - 1) * lanes)[0]
        for j in range(terms.shape[1] * LANES, PIECE_ROWS * LANES):
            piece[row * PIECE_ROWS * LANES + j] = 0.0


_LINE, _INDICES, _MATRIX = types.float64[:], types.int64[::1], types.float64[:, ::1]


@kernel(
    types.void(
        *(types.int64, types.int64, types.int64, _INDICES, _MATRIX, _MATRIX),
        *(_INDICES, _LINE, _LINE, _LINE, types.float64[:, :, :, :]),
    ),
    "the summaries",
)
def _track(
    reduction: Any,
    work: Any,
    frame: Any,
    rows: Any,
    given: Any,
    found: Any,
    runs: Any,
    start: Any,
    length: Any,
    extent: Any,
    terms: Any,
) -> None:
    """Take some steps of a block into `found`: the result, then the time of a peak, by run."""
    w, inputs, used = floats(work), floats(integers(frame)[1]), len(rows)
    is_peak = reduction == 0
    for lane in range(LANES):
        own = runs[min(lane, len(runs) - 1)]
        for row in range(len(given)):
            inputs[(row + 1) * LANES + lane] = given[row, own]
        fresh = pick(is_peak, -math.inf, 0.0)
        w[_RESULT * LANES + lane] = pick(start[0] == 0.0, fresh, found[0, own])
        w[_WHEN * LANES + lane] = found[1, own]
    for step in range(len(start)):
        _load(work, terms, step, rows)
        w[_SPAN * LANES], w[_SPAN * LANES + 1] = start[step], length[step]
        w[_SPAN * LANES + 2], span = extent[step], extent[step] * length[step]
        for k in range(_SAMPLES):
            node = _NODES[k]
            for lane in range(LANES):
                w[lane] = w[(_SHARES + k) * LANES + lane] = node
            _evaluate(work, frame, used)
            _copy(work + 8 * LANES * (_VALUES + k), work + 8 * LANES * _VALUE)
            for lane in range(LANES * (reduction == 2)):
                w[_RESULT * LANES + lane] += _WEIGHTS[k] * span * w[_VALUE * LANES + lane]
        if reduction != 2:
            _highest(work, frame, used, is_peak)
        for lane in range(LANES * is_peak):
            if w[_TOP * LANES + lane] > w[_RESULT * LANES + lane]:
                w[_RESULT * LANES + lane] = w[_TOP * LANES + lane]
                w[_WHEN * LANES + lane] = start[step] + w[_BEST * LANES + lane] * span
        for k in range((_SAMPLES - 1) * (reduction == 1)):
            _add_time_above(work, frame, used, k, span)
    for lane in range(len(runs)):
        found[0, runs[lane]] = w[_RESULT * LANES + lane]
        found[1, runs[lane]] = w[_WHEN * LANES + lane]


class Curve:
    """An inlined expression of a model's states, parameters and time, compiled to be tracked."""

    def __init__(self, model: Definition, root: Expr) -> None:
        levels = {name: row for row, name in enumerate(system_of(model).levels)}
        names = [name for name in names_in(root) if name != "t"]
        states = [symbol(name) for name in names if name in levels]
        self.rows = np.array([levels[each.value] for each in states], dtype=np.int64)
        self.parameters = [name for name in names if name not in levels]
        self.is_timed, clock = "t" in names_in(root), symbol("#time")
        roots = substitute(guarded([root], states), {TIME: clock})
        self.program = Program(roots, states, [clock, *map(symbol, self.parameters)], LANES)


class Tracker:
    """A `watch` for a solve on one thread. Then `value`, and a peak's `time`, are given by run."""

    def __init__(
        self, curve: Curve, reduction: Reduction, values: Mapping[str, Any], runs: int
    ) -> None:
        given = np.empty((len(curve.parameters), runs))
        for row, name in zip(given, curve.parameters, strict=True):
            row[:] = values[name]
        found = np.full((2, runs), np.nan)
        self.value: Floats = found[0]
        self.time: Floats = found[1]
        self._work = aligned(np.zeros, _STATES + (1 + PIECE_ROWS) * len(curve.rows), LANES)
        self._work[_SPAN, 3] = curve.is_timed
        self._frame = curve.program.frame(aligned(np.zeros, 1 + len(given), LANES))
        addresses = self._work.ctypes.data, self._frame.address
        self._fixed = (int(reduction), *addresses, curve.rows, given, found)
        self._track = _track.compiled

    def __call__(self, steps: Steps) -> None:
        self._track(*self._fixed, steps.runs, steps.start, steps.length, steps.extent, steps.terms)
