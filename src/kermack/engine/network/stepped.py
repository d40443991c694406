"""The process on a network in steps: a neighbour infects with the chance rate * weight * step."""

from __future__ import annotations

import math
from typing import Any

from kermack.engine.cache import helper, kernel
from kermack.engine.chance.records import nudge
from kermack.engine.chance.streams import uniform
from kermack.engine.native import floats, integers, run
from kermack.engine.network import job as at
from kermack.engine.network.job import indices, octets
from kermack.engine.network.nodes import begin, chosen_rule, follow, record


@helper
def _attempt(job: Any, node: Any, source: Any, driver: Any, exposure: Any) -> None:
    """A node's choice is how many attempts succeeded, and the rule and source of one at random."""
    stream, choice = integers(job.stream), indices(job.choices + 12 * node)
    rule = chosen_rule(job, octets(job.states)[node] & at.STATE, driver, uniform(stream) / exposure)
    if rule >= 0:
        choice[0] += 1
        if uniform(stream) * choice[0] < 1.0:
            choice[1], choice[2] = rule, source


@helper
def _choose(job: Any, span: Any) -> Any:
    """Make every attempt of a step, from the states at its start. Says if there was any."""
    states, starts, attempts = octets(job.states), indices(job.starts), 0
    for node in range(job.nodes):
        state = states[node] & at.STATE
        if floats(job.leaving)[state] > 0.0:
            attempts += 1
            _attempt(job, node, node, job.kinds, span)
        if floats(job.reach)[state] > 0.0:
            for edge in range(starts[node], starts[node + 1]):
                other = indices(job.neighbours)[edge]
                if octets(job.is_open)[states[other]]:
                    attempts += 1
                    weight = floats(job.weights)[edge] if job.weights else 1.0
                    _attempt(job, other, node, state, span * weight)
    job.fuel -= job.nodes + 2 * attempts
    return attempts > 0


@kernel(at.DRIVER, "the stepped process on a network")
def stepped_process(job: Any) -> Any:
    """Carry on with the job's runs until they are done, or the fuel or the room is spent."""
    while job.run < job.last:
        if job.fuel <= 0:
            return at.PAUSED
        if job.logged + job.nodes > job.log_room:
            return at.FULL
        if not job.running:
            begin(job)
        t = job.t
        record(job, t + nudge(t))
        if not job.running:
            continue
        while job.ticks * job.step <= t + nudge(t):
            job.ticks += 1
        job.t = min(job.ticks * job.step, floats(job.times)[job.output])
        if job.exact:
            run(job.exact, (t + job.t) / 2.0, job.y, job.rates)
        if not _choose(job, job.t - t):
            record(job, math.inf)
            continue
        for node in range(job.nodes):
            choice = indices(job.choices + 12 * node)
            if choice[0]:
                choice[0] = 0
                follow(job, choice[1], node, choice[2])
    return at.FINISHED
