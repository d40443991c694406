"""The burst of a small model: generated code that keeps the state in registers and never branches
on which flow is taken.

A burst makes jumps from `job.t` until the next would come after `job.horizon`, and says in
`job.reason` why it ended. It leaves the rate of each channel, their total and the events' clocks.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from kermack.engine.chance import job as at
from kermack.engine.codegen import HEADER, straight_lines
from kermack.model.expression import ZERO, Expr, walk
from kermack.support.arrays import Integers

_MOST_OPERATIONS = 400
_IMPORTS = "from kermack.engine.chance.streams import exponential_at, uniform_at\n\n"
_DRAW_BATCH = (
    "base = n",
    f"for j in range({at.BATCH}):",
    "    batch[j] = uniform_at(key, n + 2 * j + 1)",
    f"    batch[{at.BATCH} + j] = exponential_at(key, n + 2 * j + 2)",
)


@dataclass(frozen=True)
class Channels:
    """What a burst computes, from the states and from values that are fixed within a window."""

    states: Sequence[Expr]
    fixed: Sequence[Expr]
    rates: Sequence[Expr]
    clocks: Sequence[Expr]
    # Other than zero once a clock may have changed.
    alarm: Expr

    @property
    def roots(self) -> list[Expr]:
        return [*self.rates, *self.clocks, self.alarm]

    @property
    def is_small(self) -> bool:
        operations = sum(len(each.args) - 1 for each in walk(self.roots) if each.args)
        return operations + 6 * len(self.rates) <= _MOST_OPERATIONS


def burst_source(channels: Channels, flows: Integers, spare: int) -> str:
    """The source of the burst. `flows` holds the rows that each flow changes."""
    count = len(channels.rates)
    leaves = {each: f"y{row}" for row, each in enumerate(channels.states)}
    leaves |= {each: f"f{index}" for index, each in enumerate(channels.fixed)}
    lines, results = straight_lines(channels.roots, leaves)
    rates, clocks = results[:count], results[count:-1]
    lines += [f"r{k} = {rate}" for k, rate in enumerate(rates)]
    lines += [f"c{k} = {f'c{k - 1} + ' * (k > 0)}r{k}" for k in range(count)]
    valid = " & ".join(f"(r{k} >= {at.LEAST_RATE})" for k in range(count))
    loop = [
        *lines,
        f"total = c{count - 1}",
        *_leave(f"not ({valid} & (total < math.inf))", at.INVALID),
        *(_leave(f"{results[-1]} != 0.0", at.ALARM) if channels.alarm is not ZERO else []),
        "later = t + budget / total",
        *_leave("not ((later <= horizon) & (total > 0.0))", at.REACHED),
        f"if n - base >= {2 * at.BATCH}:",
        *_indented([*_leave("n >= most", at.TIRED), *_DRAW_BATCH]),
        "k = (n - base) >> 1",
        f"t, mark, budget, n = later, batch[k] * total, batch[{at.BATCH} + k], n + 2",
        *(_leave(f"mark >= c{len(flows) - 1}", at.DOUBT) if count > len(flows) else []),
        *_jump(flows, spare),
    ]
    body = [
        "y, fixed, stream = floats(job.y), floats(job.fixed), integers(job.stream)",
        *(f"y{row} = y[{row}]" for row in range(spare)),
        *(f"f{index} = fixed[{index}]" for index in range(len(channels.fixed))),
        "t, budget, horizon, key, n = job.t, job.budget, job.horizon, stream[0], stream[1]",
        "most, batch, base = n + max(job.fuel, 1), floats(job.batch), job.batch_from",
        # A number drawn elsewhere puts the batch out of step with the stream.
        f"base -= {2 * at.BATCH} * ((n - base) & 1)",
        "while True:",
        *_indented(loop),
        *(f"y[{row}] = y{row}" for row in range(spare)),
        *(f"floats(job.channels)[{k}] = r{k}" for k in range(count)),
        *(f"floats(job.clocks)[{k}] = {clock}" for k, clock in enumerate(clocks)),
        "job.fuel, job.batch_from = job.fuel - (n - stream[1] + 1), base",
        f"job.jumps += (n - stream[1]) // 2 - (reason == {at.DOUBT})",
        "job.t, job.budget, job.total, job.reason, stream[1] = t, budget, total, reason, n",
    ]
    return "\n".join([f"{HEADER}{_IMPORTS}def generated(job, _, __):", *_indented(body), ""])


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _leave(condition: str, reason: int) -> list[str]:
    return [f"if {condition}:", f"    reason = {reason}", "    break"]


def _jump(flows: Integers, spare: int) -> list[str]:
    """The change of each row, as a staircase in the mark: a constant, and half of each step with
    the sign of the mark's distance from it. A comparison would take several times as long."""
    changes = [Counter(rows[1:]) for rows in flows.tolist()]
    for change, source in zip(changes, flows[:, 0].tolist(), strict=True):
        change[source] -= 1
    lines = [f"s{k} = math.copysign(0.5, mark - c{k})" for k in range(len(flows) - 1)]
    for row in range(spare):
        levels = [float(change[row]) for change in changes]
        terms = [f" + {b - a} * s{k}" for k, (a, b) in enumerate(pairwise(levels)) if a != b]
        if any(levels):
            middle = (levels[0] + levels[-1]) / 2
            lines.append(f"y{row} = y{row}{f' + {middle}' * bool(middle)}{''.join(terms)}")
    return lines
