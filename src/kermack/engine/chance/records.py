"""What both random methods do in the same way: start a run, move people, write the outputs."""

from __future__ import annotations

from typing import Any

from kermack.engine.cache import helper
from kermack.engine.chance.streams import derived
from kermack.engine.native import floats, integers


@helper
def nudge(t: Any) -> Any:
    """Times this close are one instant, so rounding cannot put a switch on the wrong side."""
    return 1e-12 * max(t, 1e-3)


@helper
def begin(job: Any) -> None:
    """Set up the run `job.run`. Inputs are the given values, a span of time, then armed clocks."""
    y, inputs, stream = floats(job.y), floats(job.inputs), integers(job.stream)
    start = floats(job.starts + job.start_stride * job.run)
    for row in range(job.size):
        y[row] = start[row]
    for row in range(job.given):
        inputs[row] = start[job.size + row]
    for event in range(job.event_count):
        inputs[job.given + 2 + event] = 0.0
    stream[0], stream[1] = derived(job.key, job.first + job.run), 0
    job.t, job.running, job.is_open = 0.0, 1, 0
    job.output = job.cursor = job.steps = job.ticks = 0


@helper
def next_stop(job: Any) -> Any:
    """The first switch time after now."""
    stops = floats(job.stops + job.stop_stride * job.run)
    while stops[job.cursor] <= job.t + nudge(job.t):
        job.cursor += 1
    return stops[job.cursor]


@helper
def move(job: Any, flow: Any, people: Any) -> None:
    """Move people along the flow at an address."""
    y, rows = floats(job.y), integers(flow)
    y[rows[0]] -= people
    y[rows[1]] += people
    y[rows[2]] += people
    y[rows[3]] += people


@helper
def write_outputs(job: Any, before: Any) -> None:
    """Write the state at each output time before a time. After the last, the run is over."""
    y, times, count = floats(job.y), floats(job.times), job.time_count
    first = last = job.output
    while last < count and times[last] < before:
        last += 1
    if last > first:
        for row in range(job.size):
            out = floats(job.out + job.row_stride * row + 8 * count * job.run)
            out[first] = y[row]
            if row >= job.levels:
                y[row] = 0.0
            value = y[row]
            for index in range(first + 1, last):
                out[index] = value
        job.output = last
        job.fuel -= job.size * (last - first)
    if last == count:
        job.running = 0
        job.run += 1
