"""Which states are infected and which flows are infections, from the rates and never the names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from kermack.model.calculus import guarded
from kermack.model.definition import Definition, Flow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import (
    Expr,
    depending,
    factors,
    names_in,
    product,
    symbol,
    undelayed,
)

_MOST_TERMS = 200
_PROBE_TIMES = np.array([0.0, 0.29, 17.3, 1e4])[:, None]
Graph = Mapping[str, Iterable[str]]


@dataclass(frozen=True)
class Structure:
    """The model as inlined flows without lags, with its infected states and its infections.

    The terms of bare equations appear as flows too. `homes` gives the susceptible state that the
    people in an infected state came from; a reservoir has none.
    """

    flows: tuple[Flow, ...]
    infected: tuple[str, ...]
    infections: tuple[Flow, ...]
    homes: Mapping[str, str]


def infection_structure(model: Definition) -> Structure:
    """A contact is a flow that needs another state, its driver, beside its source. A state is
    infected if it lies on a cycle of "gives rise to" that passes through a contact."""
    flows = _flows(model)
    drivers = _drivers(model, flows)
    strict = {flow: found for flow, (found, needed) in drivers.items() if needed}
    infected = _on_contact_cycles(flows, strict)
    # With imported cases an infection goes on without its drivers, which only speed it up.
    loose = {flow: found for flow, (found, _) in drivers.items() if flow.source not in infected}
    contacts = strict | loose
    infected = set(model.infected) or _on_contact_cycles(flows, contacts)

    entering = [f for f in flows if f.target in infected and f.source not in infected]
    infections = [f for f in entering if f.source and infected.intersection(contacts.get(f, ()))]
    # A birth into a state that infections enter is one too; shedding into a reservoir is not.
    entries = {flow.target for flow in infections} or infected
    infections += [
        flow
        for flow in entering
        if flow.source is None and flow.target in entries and infected & set(names_in(flow.rate))
    ]
    if model.infections:
        infections = [flow for flow in flows if flow.ends in model.infections]
    ordered = tuple(state for state in model.states if state in infected)
    return Structure(
        tuple(flows), ordered, tuple(infections), _homes(model, flows, infections, infected)
    )


def _flows(model: Definition) -> list[Flow]:
    rates = undelayed(model.rates)
    flows = [replace(flow, rate=rate) for flow, rate in zip(model.flows, rates, strict=True)]
    states = [symbol(state) for state in model.states]
    slopes = undelayed(model.inline(model.equations.values()))
    for state, slope in zip(model.equations, slopes, strict=True):
        for is_gain, term in _terms(slope, depending([slope], states)):
            flows.append(Flow(None, state, term) if is_gain else Flow(state, None, term))
    # A loss and a gain that depend on several states in the same way are one flow.
    moving = depending([flow.rate for flow in flows], states)

    def shape(flow: Flow) -> tuple[frozenset[Expr], ...]:
        return tuple(frozenset(moving.intersection(side)) for side in factors(flow.rate))

    losses: dict[tuple[frozenset[Expr], ...], Flow] = {}
    for flow in flows:
        if flow.target is None and symbol(str(flow.source)) in shape(flow)[0]:
            losses.setdefault(shape(flow), flow)
    joined: list[Flow] = []
    for flow in flows:
        loss = losses.get(shape(flow)) if flow.source is None else None
        same = loss is not None and (loss.rate is flow.rate or len(shape(flow)[0]) > 1)
        if loss is None or not same or loss.source == flow.target:
            joined.append(flow)
        else:
            joined.append(Flow(loss.source, flow.target, flow.rate))
            # The loss stays as written, so the source gets back what the joined flow takes.
            joined.append(Flow(loss.source, None, -flow.rate))
    return joined


def _terms(root: Expr, moving: set[Expr]) -> list[tuple[bool, Expr]]:
    """An expression as signed products, multiplying out the sums that hold states."""
    done: list[tuple[bool, Expr]] = []
    pending = [(True, root)]
    while pending:
        sign, term = pending.pop()
        above, below = factors(term)
        sums = [p for p in above if p.op == "neg" or (p.op in ("+", "-") and p in moving)]
        if not sums or (above != [term] and len(done) + len(pending) > _MOST_TERMS):
            done.append((sign, term))
            continue
        place = above.index(sums[0])
        for index, part in reversed(list(enumerate(sums[0].args))):
            flips = sums[0].op == "neg" or (sums[0].op == "-" and index == 1)
            pending.append(
                (sign != flips, product([*above[:place], part, *above[place + 1 :]], below))
            )
    return done


def _drivers(model: Definition, flows: list[Flow]) -> dict[Flow, tuple[list[str], bool]]:
    """For each flow, the states whose presence raises it, and whether it stops without them."""
    states = set(model.states)
    influence: dict[str, set[str]] = defaultdict(set)
    uses = {flow: [name for name in names_in(flow.rate) if name in states] for flow in flows}
    for flow, names in uses.items():
        for name in names:
            influence[name].update(filter(None, flow.ends))
    rng = np.random.default_rng(0)
    generic = {name: rng.uniform(0.2, 0.4) for name in (*model.parameters, *model.states)}
    found: dict[Flow, tuple[list[str], bool]] = {}
    downstream: dict[str, set[str]] = {}
    for flow, names in uses.items():
        if flow.target is None or set(names) <= {flow.source}:
            continue
        if flow.target not in downstream:
            downstream[flow.target] = _reachable(influence, flow.target)
        others = [name for name in names if name != flow.source and name in downstream[flow.target]]
        # Column 0 has none of the others, and each later column one of them.
        present = dict(zip(others, 0.3 * np.eye(len(others), len(others) + 1, 1), strict=True))
        evaluator = Evaluator(guarded([flow.rate], map(symbol, names)))
        shape = len(_PROBE_TIMES), len(others) + 1
        rates = np.nan_to_num(
            evaluator.stacked({**generic, **present, "t": _PROBE_TIMES}, shape)[0]
        )
        raised = (np.abs(rates[:, 1:]) > np.abs(rates[:, :1]) * (1 + 1e-9)).any(axis=0)
        if raised.any():
            found[flow] = [others[i] for i in np.flatnonzero(raised)], not rates[:, 0].any()
    return found


def _reachable(graph: Graph, start: str) -> set[str]:
    seen, pending = {start}, [start]
    while pending:
        fresh = set(graph.get(pending.pop(), ())) - seen
        seen |= fresh
        pending += fresh
    return seen


def _on_contact_cycles(flows: list[Flow], drivers: Mapping[Flow, list[str]]) -> set[str]:
    forward: dict[str, set[str]] = defaultdict(set)
    backward: dict[str, set[str]] = defaultdict(set)
    for flow in flows:
        for cause in filter(None, drivers.get(flow, [flow.source]) if flow.target else []):
            forward[cause].add(str(flow.target))
            backward[str(flow.target)].add(cause)
    infected: set[str] = set()
    for flow, found in drivers.items():
        if flow.source and flow.target and flow.target not in infected:
            cycle = _reachable(forward, flow.target) & _reachable(backward, flow.target)
            if cycle.intersection(found) and flow.source not in cycle:
                infected |= cycle
    return infected


def _homes(
    model: Definition, flows: list[Flow], infections: list[Flow], infected: set[str]
) -> dict[str, str]:
    size = dict(zip(model.states, model.initial_values(), strict=True))
    homes: dict[str, str] = {}
    for flow in sorted(infections, key=lambda flow: -size.get(str(flow.source), 0)):
        if flow.source and flow.target:
            homes.setdefault(flow.target, flow.source)
    onward = [f for f in flows if f.source in infected and f.target in infected]
    while fresh := {
        str(f.target): homes[f.source]
        for f in onward
        if f.source in homes and f.target not in homes
    }:
        homes |= fresh
    return homes
