"""Chain-multinomial steps: a person takes at most one flow in a step, so no count is negative."""

from __future__ import annotations

import math
from typing import Any

from kermack.engine.cache import helper, kernel
from kermack.engine.chance import job as at
from kermack.engine.chance.records import begin, move, next_stop, nudge, write_outputs
from kermack.engine.chance.streams import binomial, derived, poisson
from kermack.engine.native import floats, integers, invoke, run


@helper
def _draw(job: Any, span: Any) -> Any:
    """Replace the rate of each flow by the people who take it. Flows are sorted by source."""
    y, rates, flows = floats(job.y), floats(job.rates), integers(job.flows)
    stream, first = integers(job.stream), 0
    key = derived(derived(job.key, job.first + job.run), job.steps)
    while first < job.flow_count:
        source, last, total = flows[at.FLOW_WIDTH * first], first, 0.0
        while last < job.flow_count and flows[at.FLOW_WIDTH * last] == source:
            if not at.LEAST_RATE <= rates[last] < math.inf:
                return False
            rates[last] = max(rates[last], 0.0)
            total += rates[last]
            last += 1
        if total > 0.0:
            # A stream for each step and source keeps scenarios in step with each other.
            stream[0], stream[1] = derived(key, source if source < job.size else -1), 0
            if source == job.size:
                people = poisson(stream, min(total * span, 2 * at.MOST_PEOPLE))
            else:
                hazard = total * span / y[source]
                people = binomial(stream, y[source], -math.expm1(-hazard))
                job.moved += people
                job.haste += people * min(hazard, 3.0)
            for flow in range(first, last):
                rate = rates[flow]
                share = rate / total if rate < total * (1 - 1e-13) else 1.0
                rates[flow] = binomial(stream, people, share) if rate > 0.0 else 0.0
                people -= rates[flow]
                total -= rate
        first = last
    stream[0], stream[1] = key, 0
    return True


@kernel(at.DRIVER, "the binomial method")
def binomial_steps(job: Any) -> Any:
    """Carry on with the job's runs until they are done, one fails, or the fuel is spent."""
    rates = floats(job.rates)
    while job.run < job.last:
        if job.fuel <= 0:
            return at.PAUSED
        if not job.running:
            begin(job)
        if job.event_count:
            invoke(job.events, job, 0, 0)
            if job.reason != at.FINISHED:
                return job.reason
        t = job.t
        write_outputs(job, t + nudge(t))
        if not job.running:
            continue
        while job.ticks * job.step <= t + nudge(t):
            job.ticks += 1
        end = min(job.ticks * job.step, next_stop(job), floats(job.times)[job.output])
        job.t = (t + end) / 2.0
        job.steps += 1
        job.fuel -= job.cost
        run(job.exact, job.t, job.y, job.rates)
        if not _draw(job, end - t):
            return at.BAD_RATE
        for flow in range(job.flow_count):
            if rates[flow] > 0.0:
                move(job, job.flows + 8 * at.FLOW_WIDTH * flow, rates[flow])
                if rates[flow] > at.MOST_PEOPLE:
                    return at.TOO_MANY
        job.t = end
    return at.FINISHED
