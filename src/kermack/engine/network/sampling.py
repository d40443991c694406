"""Any range of a model's random runs on a network."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kermack.engine.chance.streams import key_of
from kermack.engine.codegen import Program, aligned
from kermack.engine.network import job as at
from kermack.engine.network.agenda import CHUNK, ENTRY_BYTES
from kermack.engine.network.exact import exact_process
from kermack.engine.network.plan import Plan
from kermack.engine.network.stepped import stepped_process
from kermack.model.expression import names_in, symbol
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError, InputError
from kermack.support.parallel import share
from kermack.support.text import figure

_FUEL = 8_000_000
_MOST_BYTES = 8e9


class Outcome(NamedTuple):
    """The rows of `Process` as (row, run, time), and for each node the runs that infected it.

    `log`, if it was asked for one run, holds the time, the node and the source of each infection.
    """

    rows: Floats
    risk: Any
    log: Floats


def sample(plan: Plan, runs: range, *, log: bool = False) -> Outcome:
    """The runs with these indices, from 0. Each is the same whichever others are asked for."""
    fields = _rule_tables(plan) | _graph_and_start(plan) | _scratch(plan)
    rows = np.empty((plan.process.size, len(runs), len(plan.time)))
    fields |= {"out": rows, "row_stride": rows[0].nbytes, "first": runs.start, "last": len(runs)}
    fields |= {"log_room": 2**62}
    if log:
        fields |= {"log": np.empty(6 * len(plan.graph)), "log_room": 2 * len(plan.graph)}
    rates = [rule.rate for rule in plan.rules]
    if "t" in (names := names_in(*rates)):
        names.remove("t")
        inputs = np.array([plan.values[name] for name in names], dtype=float)
        frame = Program(rates, [], [symbol(name) for name in names], 1).frame(inputs)
        fields["exact"] = frame.address
    job = np.zeros(3, at.JOB)[1]
    driver = (exact_process if plan.method == "exact" else stepped_process).compiled

    def work(changed: dict[str, Any]) -> Iterator[None]:
        while True:
            for name, value in changed.items():
                job[name] = value.ctypes.data if isinstance(value, np.ndarray) else value
            job["fuel"] = _FUEL
            status = driver(job)
            if status == at.FINISHED:
                return
            changed = _more_room(fields, job) if status == at.FULL else {}
            fields.update(changed)
            yield

    share(work, [fields], 1, "Running")
    entries = fields.get("log", np.empty(0))[: 3 * job["logged"]].reshape(-1, 3)
    return Outcome(rows, fields["risk"], entries)


def _more_room(fields: dict[str, Any], job: Any) -> dict[str, Any]:
    """Twice the room for the log or for the queue."""
    is_log = job["logged"] + job["nodes"] > job["log_room"]
    size, *arrays = ("log_room", "log") if is_log else ("chunks", "pool", "links", "heap")
    if sum(fields[name].nbytes for name in arrays) > _MOST_BYTES / 2:
        raise ComputationError(f"the run needs more than {_MOST_BYTES / 1e9:g} GB; shorten it")
    grown = {size: 2 * fields[size]}
    for name in arrays:
        old = fields[name]
        grown[name] = aligned(np.empty, old.nbytes // 4).view(old.dtype)
        grown[name][: len(old)] = old
    return grown


def _byte(plan: Plan, state: str | None) -> int:
    return plan.model.rows.get(state or "", len(plan.model.states)) | at.EVER * (
        state in plan.infected
    )


def _rule_tables(plan: Plan) -> dict[str, Any]:
    rows, kinds = plan.model.rows, len(plan.model.states) + 1
    sources = np.array([rows[str(rule.flow.source)] for rule in plan.rules])
    drivers = np.array([rows.get(rule.driver or "", kinds) for rule in plan.rules])
    targets = np.array([_byte(plan, rule.flow.target) for rule in plan.rules])
    totals = np.zeros((kinds, kinds + 1))
    np.add.at(totals, (sources, drivers), plan.highest)
    leaving, reach = totals[:, -1].copy(), totals[:, :-1].max(axis=0)
    if plan.method == "stepped":
        _check_step(plan, leaving, reach)
    is_exposed = totals[:, :-1].any(axis=1)
    # A state is open if it leads, now or later, to one that a neighbour can act on.
    is_open = np.array(is_exposed)
    for _ in range(kinds):
        is_open[sources[is_open[targets & at.STATE]]] = True
    changes = [plan.process.rows_of(rule.flow) for rule in plan.rules]
    return {
        "kinds": kinds,
        "rules": np.column_stack([changes, targets]),
        "firsts": np.searchsorted(sources * (kinds + 1) + drivers, np.arange(totals.size + 1)),
        "rates": plan.highest.copy(),
        "leaving": leaving,
        "reach": reach,
        "is_open": np.tile(np.pad(is_open, (0, at.EVER - kinds)), 2),
        # A neighbour can end a stay for which there are plans, so plans must be checked.
        "is_fragile": (is_exposed & (leaving + reach > 0)).any(),
    }


def _check_step(plan: Plan, leaving: Floats, reach: Floats) -> None:
    weights = plan.graph.weights
    fastest = max(leaving.max(), reach.max() * (1 if weights is None else weights.max()))
    if fastest * plan.step > 1 + 1e-12:
        raise InputError(
            f"a step of {plan.step:g} gives a probability of {figure(fastest * plan.step)}; "
            f'take a step well under {figure(1 / fastest, 2)}, or the method "exact"'
        )


def _graph_and_start(plan: Plan) -> dict[str, Any]:
    graph, process = plan.graph, plan.process
    codes, usual = [_byte(plan, state) for state in plan.model.states], plan.unplaced.argmax()
    first = np.full(len(graph), codes[usual], dtype=np.uint8)
    first[list(plan.first)] = codes[plan.case_row]
    placed = [(codes[row], count) for row, count in enumerate(plan.unplaced) if row != usual]
    return {
        "nodes": len(graph),
        "starts": graph.starts,
        "neighbours": graph.neighbours,
        "weights": 0 if graph.weights is None else graph.weights,
        "first_states": first,
        "usual": codes[usual],
        "placed": np.array(placed, dtype=np.int64),
        "placed_count": len(placed),
        "start": np.pad(plan.counts, (0, process.size - len(plan.counts))),
        "levels": len(process.system.levels),
        "size": process.size,
        "times": plan.time,
        "time_count": len(plan.time),
        "key": key_of(plan.seed),
        "end": plan.time[-1],
        "step": plan.step,
    }


def _scratch(plan: Plan) -> dict[str, Any]:
    nodes = len(plan.graph)
    fields: dict[str, Any] = {
        "states": np.empty(nodes, dtype=np.uint8),
        "risk": np.zeros(nodes, dtype=np.int32),
        "y": aligned(np.zeros, plan.process.size + 9),
        "stream": aligned(np.zeros, 8),
    }
    if plan.method == "stepped":
        return fields | {"choices": np.zeros(3 * nodes, dtype=np.int32)}
    most, buckets = np.diff(plan.graph.starts).max(), min(nodes, 128 * math.isqrt(nodes))
    chunks = nodes // 2 + buckets + most + 2
    return fields | {
        "stamps": np.empty(nodes),
        "most_degree": most,
        "buckets": buckets + 1,
        "pace": buckets / plan.time[-1],
        "tails": np.full(buckets + 1, -1, dtype=np.int32),
        "chunks": chunks,
        "pool": aligned(np.empty, chunks * CHUNK * ENTRY_BYTES // 8),
        "links": np.empty(chunks, dtype=np.int32),
        "heap": np.empty(2 * chunks * CHUNK + 4),
    }
