"""The exact jump process: Gillespie's direct method, with thinning where rates change with time.

Time is cut into *windows*. Within one, each flow has a *sure* rate, the least that it can have, and
the gaps up to the most that they can have are further *channels*. All of these depend on the state
alone, so a *burst* can make jump after jump with them. Only a jump in a gap is in doubt, and is
settled here from the true rates at its time.
"""

from __future__ import annotations

from typing import Any

from kermack.engine.cache import helper, kernel
from kermack.engine.chance import job as at
from kermack.engine.chance.records import begin, move, next_stop, nudge, write_outputs
from kermack.engine.chance.streams import exponential, uniform
from kermack.engine.native import floats, integers, invoke, run

# Opening a window costs about as much as settling a doubt, so a window should hold few of them.
_EXPECTED_DOUBTS, _MOST_DOUBTS = 2.0, 12


@helper
def _gaps(job: Any) -> Any:
    channels, total = floats(job.channels), 0.0
    for index in range(job.flow_count, job.channel_count):
        total += channels[index]
    return total


@helper
def _open_window(job: Any) -> Any:
    """Find a window with tight bounds in which no event comes due. Says if the rates are valid."""
    span, t = floats(job.inputs + 8 * job.given), job.t
    stop = min(next_stop(job), job.end)
    while True:
        end = min(t + max(job.width, 2.0 * nudge(t)), stop)
        span[0] = t + nudge(t)
        span[1] = max(span[0], end - nudge(end))
        is_instant = end - t <= 3.0 * nudge(t)
        if is_instant:
            span[1] = span[0]
        run(job.prepare, t, job.y, job.fixed)
        job.horizon, job.stale, job.window_end = -1.0, 1, end
        job.fuel -= job.cost
        invoke(job.burst, job, 0, 0)
        if is_instant or (job.reason == at.REACHED and _gaps(job) * (end - t) <= _EXPECTED_DOUBTS):
            job.is_open, job.doubts = 1, 0
            return job.reason != at.INVALID
        job.width = (end - t) / 2.0


@helper
def _settle_doubt(job: Any) -> Any:
    """Give the jump to a flow whose true rate exceeds its sure rate, or to none."""
    rates, sure = floats(job.rates), floats(job.channels)
    run(job.exact, job.t, job.y, job.rates)
    mark = uniform(integers(job.stream)) * _gaps(job)
    job.doubts += 1
    job.fuel -= job.cost
    job.is_open = job.doubts < _MOST_DOUBTS
    for flow in range(job.flow_count):
        if not rates[flow] >= at.LEAST_RATE:
            return False
        mark -= max(rates[flow] - sure[flow], 0.0)
        if mark < 0.0:
            move(job, job.flows + 8 * at.FLOW_WIDTH * flow, 1.0)
            job.jumps += 1
            break
    return True


@kernel(at.DRIVER, "the Gillespie method")
def gillespie(job: Any) -> Any:
    """Carry on with the job's runs until they are done, one fails, or the fuel is spent."""
    stream = integers(job.stream)
    while job.run < job.last:
        if job.fuel <= 0:
            return at.TOO_MANY if stream[1] > at.MOST_DRAWS else at.PAUSED
        if not job.running:
            begin(job)
            job.budget, job.width = exponential(stream), job.first_width
            job.batch_from = -2 * at.BATCH
        if not job.is_open:
            if job.event_count:
                invoke(job.events, job, 0, 0)
                if job.reason != at.FINISHED:
                    return job.reason
            if not _open_window(job):
                return at.BAD_RATE
        # An output at the very end of a window shows the events that come there.
        end, due = job.window_end, floats(job.times)[job.output]
        last = end - nudge(end)
        job.horizon = due if due < last else end
        invoke(job.burst, job, 0, 0)
        if job.reason == at.REACHED:
            # An output changes neither the time nor the budget, so the run does not depend on it.
            jump = job.t + job.budget / job.total if job.total > 0.0 else end
            write_outputs(job, min(jump, last))
            if jump >= end:
                job.budget = max(job.budget - job.total * (end - job.t), 0.0)
                job.t, job.is_open = end, 0
                job.width = min(2.0 * job.width, 1e300)
        elif job.reason == at.DOUBT:
            if not _settle_doubt(job):
                return at.BAD_RATE
        elif job.reason != at.TIRED:
            job.is_open = 0
            if job.reason == at.ALARM and end - job.t <= 3.0 * nudge(job.t):
                job.t = end
    return at.FINISHED
