"""The burst of a large model: after a jump, only what depends on the changed states is computed.

The expression graph is held in arrays, sorted by depth. A weighted sum is corrected by the change
of one term, and channels are summed in blocks. With a contact matrix, a jump thus costs in
proportion to the number of strata, and not to its square. The contract is that of `burst`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from kermack.engine.cache import callback, helper
from kermack.engine.chance import job as at
from kermack.engine.chance.burst import Channels
from kermack.engine.chance.records import move
from kermack.engine.chance.streams import exponential, uniform
from kermack.engine.native import floats, integers
from kermack.model.expression import walk

OPERATIONS = (
    *("*", "dot", "+", "/", "-", "if", "and", "==", "max", "min", "neg", "or", "not", "!="),
    *("<", "<=", ">", ">=", "^", "abs", "exp", "log", "sqrt", "sin", "cos", "tanh", "floor"),
)
_PRODUCT, _DOT = 0, 1
# A node is 8 integers: its operation, three arguments (for a sum, where its terms start and end),
# where its users start and end, its depth, and whether it is waiting to be computed.
_USERS, _DEPTH, _WAITING = 4, 6, 7
# The tape is a list of sizes, then of addresses.
(_STATES, _LEAVES, _COUNT, _DEPTHS, _BLOCK, _NODES, _VALUES, _SUMS, _LINKS, _WEIGHTS) = range(10)
(_QUEUE, _STARTS, _ENDS, _BLOCKS, _ROOTS) = range(10, 15)
# Corrected sums are computed afresh after this many random numbers.
_REFRESH = 1 << 16


class Tape:
    """The arrays of a model's channels. A link is a term of a sum, or a user of a node."""

    def __init__(self, channels: Channels) -> None:
        depth = dict.fromkeys([*channels.states, *channels.fixed], 0)
        leaves = len(depth)
        for each in walk(channels.roots):
            depth[each] = 1 + max([depth[arg] for arg in each.args], default=-1)
        order = sorted(depth, key=depth.__getitem__)
        place = {each: index for index, each in enumerate(order)}
        nodes = np.zeros((len(order), 8), dtype=np.int64)
        # A leaf is a sum that is set from outside.
        nodes[:, 0] = _DOT
        links: list[tuple[int, float]] = []
        users: list[list[tuple[int, float]]] = [[] for _ in order]
        for index, each in enumerate(order):
            args = [place[arg] for arg in each.args]
            weights = each.value if each.op == "dot" else [0.0] * len(args)
            for arg, weight in zip(args, weights, strict=True):
                users[arg].append((index, weight))
            if each.op == "dot":
                nodes[index, :3] = _DOT, len(links), len(links) + len(args)
                links += zip(args, weights, strict=True)
            elif args:
                nodes[index, : 1 + len(args)] = OPERATIONS.index(each.op), *args
        # A user below zero is the complement of a channel.
        for channel, rate in enumerate(channels.rates):
            users[place[rate]].append((~channel, 0.0))
        ends = len(links) + np.cumsum([0, *map(len, users)])
        links += [link for some in users for link in some]
        nodes[:, _USERS], nodes[:, _USERS + 1] = ends[:-1], ends[1:]
        nodes[:, _DEPTH] = [depth[each] for each in order]
        starts = np.searchsorted(nodes[:, _DEPTH], np.arange(nodes[-1, _DEPTH] + 2))
        # Blocks hold 2^block channels.
        block = max(len(channels.rates).bit_length() // 2, 2)
        self._sizes = [len(channels.states), leaves, len(order), len(starts) - 1, block]
        self._nodes, self._starts, self._blocks = nodes, starts, (len(channels.rates) >> block) + 1
        self._values = np.array([each.value if each.op == "number" else 0.0 for each in order])
        self._links = np.array([link for link, _ in links]), np.array([w for _, w in links])
        self._roots = np.array([place[root] for root in channels.roots])

    def arrays(self) -> list[Any]:
        """A copy for one thread. The first array is the tape, and the others must outlive it."""
        count = len(self._values)
        arrays = [self._nodes.copy(), self._values.copy(), np.zeros(count), *self._links]
        arrays += [np.zeros(count, dtype=np.int64), self._starts, self._starts.copy()]
        arrays += [np.zeros(self._blocks), self._roots]
        return [np.array([*self._sizes, *(each.ctypes.data for each in arrays)]), *arrays]


@helper
def _operate(op: Any, a: Any, b: Any, c: Any) -> Any:
    """The operations after the first two, by their place in `OPERATIONS`."""
    if op < 8:
        if op < 4:
            return a + b if op == 2 else a / b
        if op < 6:
            return a - b if op == 4 else b if a != 0.0 else c
        return 1.0 * ((a != 0.0) & (b != 0.0) if op == 6 else a == b)
    if op < 11:
        return -a if op == 10 else a if a != a or (a > b if op == 8 else a < b) else b
    if op < 14:
        return 1.0 * ((a != 0.0) | (b != 0.0) if op == 11 else a == 0.0 if op == 12 else a != b)
    if op < 18:
        return 1.0 * (a < b if op == 14 else a <= b if op == 15 else a > b if op == 16 else a >= b)
    if op < 21:
        return math.pow(a, b) if op == 18 else abs(a) if op == 19 else math.exp(a)
    if op < 24:
        return math.log(a) if op == 21 else math.sqrt(a) if op == 22 else math.sin(a)
    return math.cos(a) if op == 24 else math.tanh(a) if op == 25 else np.floor(a)


@helper
def _give(tape: Any, index: Any, value: Any) -> None:
    """Queue a leaf with its new value."""
    ends = integers(tape[_ENDS])
    floats(tape[_SUMS])[index], integers(tape[_QUEUE])[ends[0]] = value, index
    ends[0] += 1


@helper
def _propagate(job: Any) -> None:
    """Compute what is queued, and queue its users. A sum that is NaN is computed afresh."""
    tape, channels, is_stale = integers(job.tape), floats(job.channels), job.stale != 0
    nodes, values, sums = integers(tape[_NODES]), floats(tape[_VALUES]), floats(tape[_SUMS])
    links, weights, queue = integers(tape[_LINKS]), floats(tape[_WEIGHTS]), integers(tape[_QUEUE])
    starts, ends, blocks = integers(tape[_STARTS]), integers(tape[_ENDS]), floats(tape[_BLOCKS])
    shift, work = tape[_BLOCK], 8
    for depth in range(tape[_DEPTHS]):
        for place in range(starts[depth], ends[depth]):
            index = queue[place]
            op, a, b = nodes[8 * index], nodes[8 * index + 1], nodes[8 * index + 2]
            nodes[8 * index + _WAITING], value = 0, sums[index]
            if op == _PRODUCT:
                value = values[a] * values[b]
            elif op != _DOT:
                value = _operate(op, values[a], values[b], values[nodes[8 * index + 3]])
            elif value != value and depth:
                value = 0.0
                for link in range(a, b):
                    value += weights[link] * values[links[link]]
                sums[index] = value
            change, values[index] = value - values[index], value
            if change == 0.0 and not is_stale:
                continue
            for link in range(nodes[8 * index + _USERS], nodes[8 * index + _USERS + 1]):
                user, work = links[link], work + 1
                if user < 0:
                    channels[~user], blocks[~user >> shift] = value, math.nan
                    continue
                if weights[link] != 0.0:
                    term = weights[link] * change
                    # After a cancellation, what remains is rounding error.
                    is_sound = abs(sums[user] + term) > 1e-3 * abs(term) and not is_stale
                    sums[user] = sums[user] + term if is_sound else math.nan
                if not nodes[8 * user + _WAITING]:
                    level = nodes[8 * user + _DEPTH]
                    nodes[8 * user + _WAITING], queue[ends[level]] = 1, user
                    ends[level] += 1
        ends[depth] = starts[depth]
    job.stale, job.fuel = 0, job.fuel - work


@helper
def _total(job: Any) -> Any:
    """The total of the channels, or NaN if one is negative. A block that is NaN has changed."""
    tape = integers(job.tape)
    blocks, channels, shift, total = floats(tape[_BLOCKS]), floats(job.channels), tape[_BLOCK], 0.0
    for block in range((job.channel_count >> shift) + 1):
        if blocks[block] != blocks[block]:
            part = 0.0
            for channel in range(block << shift, min((block + 1) << shift, job.channel_count)):
                part += channels[channel] if channels[channel] >= at.LEAST_RATE else math.nan
            blocks[block] = part
        total += blocks[block]
    return total


@helper
def _chosen(job: Any, mark: Any) -> Any:
    """The channel in which a mark between zero and the total falls, or -1 by rounding."""
    tape, channels = integers(job.tape), floats(job.channels)
    blocks, shift, block = floats(tape[_BLOCKS]), tape[_BLOCK], 0
    while block < job.channel_count >> shift and mark >= blocks[block]:
        mark -= blocks[block]
        block += 1
    for channel in range(block << shift, job.channel_count):
        mark -= channels[channel]
        if mark < 0.0:
            return channel
    return -1


@callback(at.CALLBACK, "the Gillespie method for large models")
def tape_burst(job: Any, _: Any, __: Any) -> None:
    """Make jumps until the horizon."""
    tape, stream, y = integers(job.tape), integers(job.stream), floats(job.y)
    values, roots, states = floats(tape[_VALUES]), integers(tape[_ROOTS]), tape[_STATES]
    clocks = integers(tape[_ROOTS] + 8 * job.channel_count)
    for index in range(integers(tape[_STARTS])[1] if job.stale else states):
        if index < states:
            _give(tape, index, y[index])
        else:
            is_fixed = index < tape[_LEAVES]
            _give(tape, index, floats(job.fixed)[index - states] if is_fixed else values[index])
    job.reason = -1
    while job.reason < 0:
        _propagate(job)
        job.total = total = _total(job)
        later = job.t + job.budget / total
        if not total < math.inf:
            job.reason = at.INVALID
        elif values[roots[job.channel_count + job.event_count]] != 0.0:
            job.reason = at.ALARM
        elif not (later <= job.horizon and total > 0.0):
            job.reason = at.REACHED
        else:
            channel = _chosen(job, uniform(stream) * total)
            job.t, job.budget = later, exponential(stream)
            if channel >= job.flow_count:
                job.reason = at.DOUBT
            elif channel >= 0:
                flow = job.flows + 8 * at.FLOW_WIDTH * channel
                move(job, flow, 1.0)
                job.jumps += 1
                job.stale = stream[1] % _REFRESH < 2
                if job.stale or job.fuel <= 0:
                    job.reason = at.TIRED
                    return
                for end in range(2):
                    row = integers(flow)[end]
                    if row < states:
                        _give(tape, row, y[row])
    for event in range(job.event_count):
        floats(job.clocks)[event] = values[clocks[event]]
