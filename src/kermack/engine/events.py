"""Finding and applying events inside a solve.

Every event has a *clock*, an expression that goes up when the event is due: its condition, or the
number of its times that have passed. A step is cut short where any clock changes.
"""

from __future__ import annotations

import math
from typing import Any

from kermack.engine import job as at
from kermack.engine.cache import callback, helper
from kermack.engine.native import floats, integers, interpolated, run

_SAMPLES = 8
_MOST_IN_A_ROW = 100


@helper
def _changed(job: Any, share: Any) -> Any:
    """Whether any living lane's clocks differ after a share of the step."""
    rows, width, count = floats(job.rows), job.width, job.clock_count * job.lanes
    for j in range(job.levels * job.lanes):
        rows[at.TRIAL * width + j] = interpolated(rows, j, width, job.degree, share)
    t = min(max(job.t + share * job.h, job.earliest), job.latest)
    run(job.clocks, t, job.rows + 8 * width * at.TRIAL, job.armed + 8 * count)
    clocks = floats(job.armed)
    for j in range(count):
        if clocks[count + j] != clocks[j] and integers(job.alive)[j % job.lanes]:
            return True
    return False


@helper
def _scan(job: Any) -> None:
    for sample in range(_SAMPLES):
        low, high = sample / _SAMPLES, (sample + 1) / _SAMPLES
        if _changed(job, high):
            while high - low > 1e-13:
                middle = (low + high) / 2
                if _changed(job, middle):
                    high = middle
                else:
                    low = middle
            # A little past the root, so that rounding cannot undo the crossing.
            job.extent = min(high + 1e-11, 1.0 - 1e-16)
            return


@helper
def _fire(job: Any) -> None:
    """Apply due events in the order written, each seeing the effects of those before."""
    lanes, size, count = job.lanes, 8 * job.width, job.clock_count * job.lanes
    y, offset = floats(job.rows), floats(job.rows + size * at.OFFSET)
    after = floats(job.rows + size * at.TRIAL)
    clocks, firing = floats(job.armed), floats(job.inputs + 8 * (job.given + job.size) * lanes)
    if job.steps == 0:
        for j in range(count):
            clocks[j] = 0.0
    for turn in range(_MOST_IN_A_ROW * job.event_count + 1):
        run(job.clocks, job.earliest, job.rows, job.armed + 8 * count)
        due = False
        for lane in range(lanes):
            firing[lane] = -1.0
            for clock in range(job.clock_count):
                j = clock * lanes + lane
                if clock >= job.event_count or not clocks[count + j] > clocks[j]:
                    clocks[j] = clocks[count + j]
                elif firing[lane] < 0.0:
                    firing[lane], due = float(clock), True
                    clocks[j] += 1.0
        if not due:
            return
        run(job.effects, job.earliest, job.rows, job.rows + size * at.TRIAL)
        for j in range(job.size * lanes):
            if firing[j % lanes] >= 0.0:
                # Events that set each other off without end leave no state.
                value = math.nan if turn == _MOST_IN_A_ROW * job.event_count else after[j]
                is_counter = j >= job.levels * lanes
                y[j], offset[j] = y[j] * is_counter + value, offset[j] * is_counter + value


@callback(at.CALLBACK, "events")
def events(job: Any, action: Any, _: Any) -> None:
    """Cut the step at the first change of a clock, or apply what is due."""
    if action == at.SCAN:
        _scan(job)
    else:
        _fire(job)
