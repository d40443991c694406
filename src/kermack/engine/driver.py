"""The one loop that steps every deterministic solve.

The lanes of a block take the same steps, sized for the lane that needs the shortest. So all of
the arithmetic is vector arithmetic, and the difference between two lanes is a smooth function of
their parameters, which fits rely on. Anything unusual returns to Python, and the loop resumes.
"""

from __future__ import annotations

import math
from typing import Any

from numba import types

from kermack.engine import job as at
from kermack.engine.cache import helper, kernel
from kermack.engine.native import (
    address,
    combine,
    floats,
    integers,
    interpolated,
    invoke,
    pick,
    run,
    stream,
)

# Times this close, relatively, are one time; rates are never asked for closer to a switch.
NEARNESS = 1e-12
# The absolute tolerance at first, as a share of the largest initial value. Without it, the far
# end of a chain of stages could never start to fill.
NEGLIGIBLE = 1e-50
# The absolute tolerance of a state that is falling. With human lifetimes, the trough after a first
# wave can be 1e-150 deep, and its depth sets the date of the next wave.
_DEEPEST = 1e-295
# In factors of e over the length of the run.
_FASTEST_FALL = 1e5
_NEGATIVE = 1e-9
_WORK_BETWEEN_PAUSES = 2_000_000
# A state's outputs beyond this many would only push the workspace out of the cache.
_CACHED_NUMBERS = 100_000


@helper
def _begin(job: Any, given: Any, runs: Any, end: Any) -> None:
    """Load a block. Lanes past the last run repeat it."""
    rows, inputs, width, lanes = floats(job.rows), floats(job.inputs), job.width, job.lanes
    for lane in range(lanes):
        column = min(job.first + lane, job.last - 1)
        scale = 0.0
        for i in range(job.size + job.given):
            value = given[i * runs + column]
            if i < job.size:
                rows[i * lanes + lane] = value
                rows[at.OFFSET * width + i * lanes + lane] = value
                scale = max(scale, abs(value))
            else:
                inputs[(i - job.size) * lanes + lane] = value
        scale = pick(scale > 0.0, scale, 1.0)
        for i in range(job.size):
            rows[at.FLOOR * width + i * lanes + lane] = max(job.atol, NEGLIGIBLE * scale)
            rows[at.LOWEST * width + i * lanes + lane] = -_NEGATIVE * scale - 10.0 * job.atol
        integers(job.alive)[lane] = job.first + lane < job.last
        integers(job.cursors)[lane] = 0
    job.t, job.next_h = 0.0, end / 200.0
    job.running, job.restart, job.review_at = 1, 1, 64
    job.output, job.steps, job.forced, job.recorded = 0, 0, 0, 0


@helper
def _lower_floors(job: Any, end: Any) -> None:
    """Follow a falling state all the way down, unless it falls too fast to be worth it."""
    y, floor = floats(job.rows), floats(job.rows + 8 * job.width * at.FLOOR)
    slope, deepest = floats(job.rows + 8 * job.width * at.SLOPE), max(job.atol, _DEEPEST)
    for j in range(job.levels * job.lanes):
        falling = (y[j] > floor[j]) & (slope[j] < 0.0) & (-slope[j] * end < _FASTEST_FALL * y[j])
        floor[j] = pick(falling, deepest, floor[j])


@helper
def _attempt(job: Any) -> None:
    """Carry out the method's plan."""
    plan, size, h = integers(job.plan), 8 * job.width, job.h
    for line in range(job.lines):
        i = 7 * line
        row, start = job.rows + size * plan[i], 8 * plan[i + 2]
        scale = pick(plan[i + 4] == 1, h, pick(plan[i + 4] == 0, 1.0, 1.0 / h))
        base = job.rows + size * plan[i + 1]
        width = job.read_width if plan[i] == at.TRIAL else job.width
        combine(row, base, scale, job.weights + start, job.terms + start, plan[i + 3], width)
        if plan[i + 5]:
            t = min(max(job.t + floats(job.fractions)[line] * h, job.earliest), job.latest)
            run(job.rates, t, row, job.rows + size * plan[i + 5])
        if plan[i + 6]:
            invoke(job.implicit, job, plan[i + 6], row)


@helper
def _worst_error(job: Any) -> Any:
    """The largest error of a living lane, in units of the tolerance.

    The interpolant's highest term counts as well, or outputs inside long steps would be far less
    accurate than the steps' ends.
    """
    size, lanes, rtol, top_weight = 8 * job.width, job.lanes, job.rtol, job.top_weight
    y, new = floats(job.rows), floats(job.rows + size * at.NEW)
    floor, top = floats(job.rows + size * at.FLOOR), floats(job.rows + size * job.degree)
    fine, rough = floats(job.rows + size * at.ERROR), floats(job.rows + size * at.ROUGH_ERROR)
    for j in range(job.size * lanes):
        a, b = abs(y[j]), abs(new[j])
        weight = 1.0 / (floor[j] + rtol * pick(a > b, a, b))
        # Adding 0 * b makes an infinite state an undefined error.
        e, r, c = fine[j] * weight + 0.0 * b, rough[j] * weight, top[j] * weight * top_weight
        fine[j] = e * e * (e * e / (e * e + 0.01 * r * r + 1e-300)) + c * c
    errors, alive, worst = floats(job.errors), integers(job.alive), 0
    for i in range(1, job.size):
        for lane in range(lanes):
            fine[lane] += fine[i * lanes + lane]
    for lane in range(lanes):
        error = fine[lane]
        errors[lane] = pick(alive[lane] == 0, 0.0, pick(error == error, error, math.inf))
    # Numbers above zero are ordered as their bits are, and integers have a vector maximum.
    bits = integers(job.errors)
    for lane in range(lanes):
        worst = max(worst, bits[lane])
    integers(address(fine))[0] = worst
    return math.sqrt(fine[0])


@helper
def _interpolate(job: Any, share: Any, base: Any, out: Any) -> None:
    """Row `out` = row `base` + the change over a share of the step."""
    power, size = 1.0, 8 * job.width
    for k in range(job.degree):
        power *= pick(k % 2 == 0, share, 1.0 - share)
        floats(job.powers)[k] = power
    count = 0 if share == 0.0 else 1 if share == 1.0 else job.degree
    combine(
        job.rows + size * out, job.rows + size * base, 1.0, job.powers, job.piece, count, job.width
    )


@helper
def _note_negatives(job: Any, negative: Any, runs: Any) -> None:
    """Write down when each state first fell below zero."""
    rows, width = floats(job.rows), job.width
    for j in range(job.levels * job.lanes):
        lane = j % job.lanes
        if rows[at.NEW * width + j] < rows[at.LOWEST * width + j]:
            rows[at.LOWEST * width + j] = -math.inf
            low, high = 0.0, job.extent
            while high - low > 1e-12:
                middle = (low + high) / 2
                value = interpolated(rows, j, width, job.degree, middle)
                low, high = pick(value < 0, low, middle), pick(value < 0, middle, high)
            if integers(job.alive)[lane]:
                negative[j // job.lanes * runs + job.first + lane] = job.t + low * job.h


@helper
def _write(job: Any, times: Any, count: Any, before: Any, out: Any, runs: Any) -> None:
    """Write every output whose time comes before `before`."""
    lanes, size, stride = job.lanes, 8 * job.width, count * runs
    value, offset = floats(job.rows + size * at.TRIAL), floats(job.rows + size * at.OFFSET)
    used = min(lanes, job.last - job.first)
    streaming = used == lanes and stride > _CACHED_NUMBERS and (address(out) | 8 * runs) % 64 == 0
    while job.output < count and times[job.output] < before:
        share = pick(before < math.inf, max(times[job.output] - job.t, 0.0) / job.h, 0.0)
        _interpolate(job, share, at.OFFSET, at.TRIAL)
        start = job.output * runs + job.first
        for i in range(job.size):
            if lanes == 1:
                out[start + i * stride] = value[i]
            elif streaming:
                stream(address(out) + 8 * (start + i * stride), address(value) + 8 * i * lanes)
            else:
                for lane in range(used):
                    out[start + i * stride + lane] = value[i * lanes + lane]
        for j in range(job.levels * lanes, job.size * lanes):
            offset[j] -= value[j]
        job.output += 1


@helper
def _copy(job: Any, target: Any, source: Any) -> None:
    combine(target, source, 0.0, 0, 0, 0, job.width)


_MATRIX = types.float64[:, ::1]


@kernel(
    types.int64(
        at.RECORD[::1], _MATRIX, types.float64[::1], _MATRIX, types.float64[:, :, ::1], _MATRIX
    ),
    "the solver",
)
def advance(jobs: Any, given: Any, times: Any, stops: Any, out: Any, negative: Any) -> Any:
    """Solve the runs from `first` to `last`, or return early and say why.

    `given` is (states + inputs, runs) and `out` is (states, times, runs). Each row of `stops`
    rises and ends with infinity; there is one for each run, or one for all.
    """
    job = jobs[0]
    runs, count, size = given.shape[1], len(times), 8 * job.width
    grid, result = floats(times.ctypes.data), floats(out.ctypes.data)
    switches, cursors = floats(stops.ctypes.data), integers(job.cursors)
    y, offset = floats(job.rows), floats(job.rows + size * at.OFFSET)
    new, lowest = floats(job.rows + size * at.NEW), floats(job.rows + size * at.LOWEST)
    end, work = grid[count - 1], 0
    while job.first < job.last:
        if not job.running:
            _begin(job, floats(given.ctypes.data), runs, end)
        t = job.t
        if job.restart:
            job.earliest, job.stop = t + NEARNESS * max(t, min(end, 1.0)), end
            for lane in range(min(job.lanes, stops.shape[0], job.last - job.first)):
                row = (job.first + lane) * stops.shape[1] * (stops.shape[0] > 1)
                while switches[row + cursors[lane]] <= job.earliest:
                    cursors[lane] += 1
                job.stop = min(job.stop, switches[row + cursors[lane]])
            job.latest = job.stop - NEARNESS * max(job.stop, min(end, 1.0))
            if job.events:
                invoke(job.events, job, at.FIRE, 0)
            if job.earliest >= end:
                _write(job, grid, count, math.inf, result, runs)
                job.running = 0
                if job.recording:
                    return at.BLOCK_ENDED
                job.first += job.lanes
                continue
            run(job.rates, job.earliest, job.rows, job.rows + size * at.SLOPE)
            job.restart = 0

        if work > _WORK_BETWEEN_PAUSES:
            return at.PAUSED
        if job.capacity and job.recorded == job.capacity:
            return at.FULL
        if job.steps >= job.review_at:
            job.review_at += min(job.steps, 2048)
            if end - t > 500 * job.next_h or job.steps > 2048:
                return at.REVIEW
        work += job.width * (1 + job.width * (job.implicit != 0))
        if job.steps & 15 == 0:
            _lower_floors(job, end)
        job.steps += 1

        least = max(job.least_step, 2e-15 * t, 1e-30 * end)
        after = t + min(max(job.next_h, least), job.longest_step)
        if job.fixed_step:
            after = (math.floor(t / job.fixed_step + 1e-9) + 1) * job.fixed_step
        arrives = after >= job.latest
        after = pick(arrives, job.stop, after)
        job.h = h = after - t
        _attempt(job)
        error = _worst_error(job)
        growth = min(6.0, max(0.1, 0.85 * error ** (-1.0 / job.order)))
        if error > 1.0:
            if job.next_h > least and not job.fixed_step:
                job.next_h = min(h, job.next_h) * growth
                continue
            # A jump out of an empty state has a relative error of 1 however short the step.
            job.forced += 1
            if error == math.inf or job.forced > job.most_forced:
                return at.STUCK
        job.next_h = pick(arrives and growth > 1.0, max(job.next_h, h * growth), h * growth)

        job.extent = 1.0
        if job.scans:
            invoke(job.events, job, at.SCAN, 0)
        if job.retakes and min(job.extent, 1.0 - job.extent) * h > 1e-6 * h + 1e-9 * t:
            # The stages may all have missed what lies just before the cut, so make it a switch.
            job.stop, job.latest = t + job.extent * h, t + (job.extent - 2e-11) * h
            continue
        if job.extent < 1.0:
            after, arrives = t + job.extent * h, True
            _interpolate(job, job.extent, at.Y, at.NEW)
        if job.capacity:
            spans, piece = floats(job.spans + 24 * job.recorded), at.PIECE_ROWS * job.width
            spans[0], spans[1], spans[2] = t, h, job.extent
            combine(job.history + 8 * piece * job.recorded, job.rows, 0.0, 0, 0, 0, piece)
            job.recorded += 1
        # An output at the time of a switch shows the state after it.
        _write(job, grid, count, after - arrives * NEARNESS * after, result, runs)
        below = False
        for j in range(job.levels * job.lanes):
            below |= new[j] < lowest[j]
        if below:
            _note_negatives(job, floats(negative.ctypes.data), runs)
        if job.size > job.levels:
            _interpolate(job, job.extent, at.OFFSET, at.OFFSET)
        _copy(job, job.rows, job.rows + size * at.NEW)
        _copy(job, job.rows + size * at.SLOPE, job.rows + size * at.NEW_SLOPE)
        for j in range(job.levels * job.lanes):
            offset[j] = y[j]
        job.t, job.restart = after, arrives
    return at.FINISHED
