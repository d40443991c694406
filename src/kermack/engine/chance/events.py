"""Applying a model's events to whole people."""

from __future__ import annotations

from typing import Any

import numpy as np

from kermack.engine.cache import callback, helper
from kermack.engine.chance import job as at
from kermack.engine.chance.records import move, nudge
from kermack.engine.chance.streams import binomial, uniform
from kermack.engine.native import floats, integers, invoke, run

_MOST_IN_A_ROW = 100


@helper
def _whole(stream: Any, amount: Any) -> Any:
    """A whole number next to an amount, whose mean is that amount."""
    nearest = np.floor(amount + 0.5)
    if abs(amount - nearest) <= 1e-9:
        return nearest
    return np.floor(amount + uniform(stream))


@helper
def _apply(job: Any, event: Any, now: Any) -> Any:
    """Carry out each line of an event, from the state before it. Says whether that was possible."""
    y, amounts, stream = floats(job.y), floats(job.amounts), integers(job.stream)
    # For each row: the people who have not been moved, and how many that would be on average.
    left, room = floats(job.room), floats(job.room + 8 * job.size)
    run(job.effects, now, job.y, job.amounts)
    for row in range(job.size):
        left[row] = room[row] = y[row]
    for index in range(job.line_count):
        address = job.lines + 8 * at.LINE_WIDTH * index
        line, amount = integers(address), amounts[index]
        source, target, kind = line[0], line[1], line[4]
        if line[5] != event:
            continue
        if amount - amount != 0.0 or (kind != at.SET_PARAMETER and amount < at.LEAST_RATE):
            job.culprit = index
            return False
        if kind >= at.SET_STATE:
            y[target] = amount if kind == at.SET_PARAMETER else _whole(stream, amount)
        elif source == job.size:
            move(job, address, _whole(stream, amount))
        elif amount > 0.0:
            if amount > room[source] * (1 + 1e-9) + 1e-9 and job.short_line < 0:
                job.short_line, job.short_time = index, job.t
            if kind == at.SHARE:
                people = binomial(stream, left[source], amount / max(room[source], amount))
            else:
                people = min(_whole(stream, amount), left[source])
            left[source] -= people
            room[source] -= amount
            move(job, address, people)
    return True


@callback(at.CALLBACK, "random events")
def events(job: Any, _: Any, __: Any) -> None:
    """Apply the events that are due, in the order written. A failure is left in `job.reason`."""
    now, clocks = job.t + nudge(job.t), floats(job.clocks)
    span, armed = floats(job.inputs + 8 * job.given), floats(job.inputs + 8 * job.given + 16)
    span[0] = span[1] = now
    for _turn in range(_MOST_IN_A_ROW * job.event_count):
        # A burst reads the clocks itself, so that it cannot disagree with them by a rounding.
        run(job.prepare, now, job.y, job.fixed if job.burst else job.clocks)
        if job.burst:
            job.horizon, job.stale = -1.0, 1
            invoke(job.burst, job, 0, 0)
        due = -1
        for event in range(job.event_count):
            if not clocks[event] > armed[event]:
                armed[event] = clocks[event]
            elif due < 0:
                due = event
        job.reason = at.FINISHED
        if due < 0:
            return
        armed[due] += 1.0
        if not _apply(job, due, now):
            job.reason = at.BAD_EVENT
            return
    job.reason = at.ENDLESS_EVENTS
