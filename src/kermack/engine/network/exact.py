"""The exact process on a network, in continuous time.

A node that enters a state draws when it will leave, and its first attempt on each neighbour before
then. An attempt on a node that may be infected later is followed by another. Draws use the highest
rate that a rule can have, and succeed in proportion to the true one.
"""

from __future__ import annotations

import math
from typing import Any

from kermack.engine.cache import helper, kernel
from kermack.engine.chance.streams import exponential, uniform
from kermack.engine.native import floats, integers, run
from kermack.engine.network import job as at
from kermack.engine.network.agenda import NODE_BITS, NODE_MASK, add, advance, take
from kermack.engine.network.job import indices, octets, prefetch
from kermack.engine.network.nodes import begin, chosen_rule, follow, record


@helper
def _enter(job: Any, node: Any) -> None:
    """Plan what a node will do in the state that it is in."""
    states, stream, t = octets(job.states), integers(job.stream), job.t
    state = states[node] & at.STATE
    leaving, reach = floats(job.leaving)[state], floats(job.reach)[state]
    first = last = 0
    if reach > 0.0:
        first, last = indices(job.starts)[node], indices(job.starts)[node + 1]
    for edge in range(first, min(last, first + 16)):
        prefetch(job.states + indices(job.neighbours)[edge])
    # The limit also tells this stay from any other of the node's.
    limit = t + exponential(stream) / leaving if leaving > 0.0 else job.end * (2 + uniform(stream))
    if job.is_fragile:
        floats(job.stamps)[node] = limit
    if limit <= job.end:
        add(job, limit, limit, leaving, (job.kinds << NODE_BITS | node) << NODE_BITS | node)
    if reach > 0.0:
        # The edges' stays are laid end to end, so only an attempt costs a random number.
        stay, budget = min(limit, job.end) - t, exponential(stream)
        who, weights = (state << NODE_BITS | node) << NODE_BITS, job.weights
        job.fuel -= last - first
        for edge in range(first, last):
            rate = reach * floats(weights)[edge] if weights else reach
            if budget >= rate * stay:
                budget -= rate * stay
                continue
            other = indices(job.neighbours)[edge]
            if octets(job.is_open)[states[other]]:
                add(job, min(t + budget / rate, job.end), limit, rate, who | other)
            budget = exponential(stream)


@helper
def _happen(job: Any, entry: Any) -> Any:
    """Carry out an entry. Gives the node if it must plan afresh, or -1."""
    states, stream, who = octets(job.states), integers(job.stream), integers(entry)[3]
    node, source, driver = who & NODE_MASK, who >> NODE_BITS & NODE_MASK, who >> 2 * NODE_BITS
    limit, state = floats(entry)[1], states[node] & at.STATE
    if job.is_fragile and floats(job.stamps)[source] != limit:
        return -1
    if job.exact:
        run(job.exact, job.t, job.y, job.rates)
    is_alone = driver == job.kinds
    highest = floats(job.leaving)[state] if is_alone else floats(job.reach)[driver]
    rule = chosen_rule(job, state, driver, uniform(stream) * highest)
    if rule >= 0:
        follow(job, rule, node, source)
    if not is_alone and octets(job.is_open)[states[node]]:
        again = job.t + exponential(stream) / floats(entry)[2]
        if again < min(limit, job.end):
            add(job, again, limit, floats(entry)[2], who)
    return node if is_alone or rule >= 0 else -1


@kernel(at.DRIVER, "the exact process on a network")
def exact_process(job: Any) -> Any:
    """Carry on with the job's runs until they are done, or the fuel or the room is spent."""
    while job.run < job.last:
        if job.fuel <= 0:
            return at.PAUSED
        if job.used + job.most_degree + 2 > job.chunks or job.logged >= job.log_room:
            return at.FULL
        job.fuel -= 16
        if not job.running:
            begin(job)
            job.bucket, job.free, job.used = -1, -1, 0
        if job.cursor < job.nodes:
            node = job.cursor
            while node + 1 < job.nodes and not job.is_fragile:
                state = octets(job.states)[node] & at.STATE
                if floats(job.leaving)[state] + floats(job.reach)[state] > 0.0:
                    break
                node += 1
            job.cursor = node + 1
        elif job.waiting or advance(job):
            entry = take(job)
            job.t = floats(entry)[0]
            if floats(job.times)[job.output] < job.t:
                record(job, job.t)
            node = _happen(job, entry)
        else:
            record(job, math.inf)
            node = -1
        if node >= 0:
            _enter(job, node)
    return at.FINISHED
