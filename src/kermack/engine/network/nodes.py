"""What both random processes on a network do in the same way."""

from __future__ import annotations

from typing import Any

from kermack.engine.cache import helper
from kermack.engine.chance.records import move, write_outputs
from kermack.engine.chance.streams import derived, uniform
from kermack.engine.native import floats, integers
from kermack.engine.network import job as at
from kermack.engine.network.job import indices, octets


@helper
def _log(job: Any, node: Any, source: Any) -> None:
    entry = floats(job.log + 24 * job.logged)
    entry[0], entry[1], entry[2] = job.t, node, source
    job.logged += 1


@helper
def begin(job: Any) -> None:
    """Set up the run `job.run`. The nodes that are placed at random come from the usual state."""
    states, given, stream = octets(job.states), octets(job.first_states), integers(job.stream)
    stream[0], stream[1] = derived(job.key, job.first + job.run), 0
    for node in range(job.nodes):
        states[node] = given[node]
    for index in range(job.placed_count):
        left = integers(job.placed)[2 * index + 1]
        while left:
            node = int(uniform(stream) * job.nodes)
            if states[node] == job.usual:
                states[node] = integers(job.placed)[2 * index]
                left -= 1
    for row in range(job.size):
        floats(job.y)[row] = floats(job.start)[row]
    job.t, job.running, job.output, job.cursor, job.ticks = 0.0, 1, 0, 0, 0
    for node in range(job.nodes if job.log else 0):
        if states[node] & at.EVER:
            _log(job, node, node)
    job.fuel -= job.nodes // 8


@helper
def chosen_rule(job: Any, state: Any, driver: Any, mark: Any) -> Any:
    """The rule in whose rate a mark falls, among those for a state and a driver; or -1."""
    firsts, rates = integers(job.firsts + 8 * (state * (job.kinds + 1) + driver)), floats(job.rates)
    for rule in range(firsts[0], firsts[1]):
        mark -= rates[rule]
        if mark < 0.0:
            return rule
    return -1


@helper
def follow(job: Any, rule: Any, node: Any, source: Any) -> None:
    """Move a node by a rule, now. `source` is who made it move: the node itself, if nobody."""
    address, states = job.rules + 8 * at.RULE_WIDTH * rule, octets(job.states)
    move(job, address, 1.0)
    states[node] = states[node] & at.EVER | integers(address)[4]
    if job.log and integers(address)[3] < job.size:
        _log(job, node, source)


@helper
def record(job: Any, before: Any) -> None:
    """Write the outputs before a time. After the last, count who was ever infected."""
    write_outputs(job, before)
    if not job.running:
        risk, states = indices(job.risk), octets(job.states)
        for node in range(job.nodes):
            risk[node] += states[node] >> 7
