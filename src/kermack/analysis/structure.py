"""Which states are infected and which flows are infections, from the rates and never the names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kermack.analysis.lags import GROWTH
from kermack.analysis.terms import all_flows, pool
from kermack.model.calculus import guarded
from kermack.model.definition import Definition, Flow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import Expr, depending, factors, names_in, per_capita, symbol

_PROBE_TIMES = np.array([0.0, 0.29, 17.3, 1e4, 0.0, 1e4])[:, None]
_WIDE = 60
Graph = Mapping[str, Iterable[str]]


@dataclass(frozen=True)
class Structure:
    """The model as inlined flows without lags, with its infected states and its infections.

    The terms of bare equations appear as flows too. `homes` gives the susceptible state that the
    people in an infected state came from; a reservoir has none. `pools` are the susceptibles that
    are no state, such as `1 - x`. `fixed_stays` are the states left after a fixed delay.
    """

    flows: tuple[Flow, ...]
    infected: tuple[str, ...]
    infections: tuple[Flow, ...]
    homes: Mapping[str, str]
    pools: tuple[Expr, ...] = ()
    fixed_stays: tuple[str, ...] = ()

    @property
    def susceptible(self) -> tuple[str, ...]:
        sources = [flow.source for flow in self.infections if flow.source not in self.infected]
        return tuple(dict.fromkeys(filter(None, sources)))

    @cached_property
    def is_replenished(self) -> bool:
        """Whether anybody becomes susceptible, as by birth or by loss of immunity."""
        susceptible = set(self.susceptible)
        return any(f.target in susceptible and f.source not in susceptible for f in self.flows)


def infection_structure(model: Definition, growing: Collection[str] = ()) -> Structure:
    """A contact is a flow that needs another state, its driver, beside its source. A state is
    infected if it lies on a cycle of "gives rise to" that passes through a contact."""
    flows, stays = all_flows(model, growing)
    moving = depending([flow.rate for flow in flows], map(symbol, model.states))
    pools = {
        flow: found
        for flow in flows
        if flow.source is None and (found := pool(flow.rate, str(flow.target), moving))
    }
    drivers = _drivers(model, flows)
    strict = {flow: found for flow, (found, needed) in drivers.items() if needed}
    infected = _on_contact_cycles(model, flows, strict, ())
    # With imported cases an infection goes on without its drivers, which only speed it up.
    loose = {flow: found for flow, (found, _) in drivers.items() if flow.source not in infected}
    contacts = strict | loose
    infected = (
        set(model.infected)
        or _on_contact_cycles(model, flows, contacts, ())
        or _on_contact_cycles(model, flows, contacts, pools)
    )
    if model.infections:
        infections = _chosen(model, flows)
        infected |= {str(flow.target) for flow in infections if not model.infected}
    else:
        infections = _infections(flows, contacts, infected, pools)
    return Structure(
        tuple(flows),
        tuple(state for state in model.states if state in infected),
        tuple(infections),
        _homes(model, flows, infections, infected),
        tuple(dict.fromkeys(pools[flow] for flow in infections if flow in pools)),
        tuple(stays),
    )


def _chosen(model: Definition, flows: list[Flow]) -> list[Flow]:
    """The flows that the user calls infections. One written as a gain may since have a source."""
    gains = {
        (flow.target, rate)
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if flow.source is None and flow.ends in model.infections
    }
    return [f for f in flows if f.ends in model.infections or (f.target, f.rate) in gains]


def _infections(
    flows: list[Flow],
    contacts: Mapping[Flow, list[str]],
    infected: set[str],
    pools: Collection[Flow],
) -> list[Flow]:
    entering = [
        flow
        for flow in flows
        if flow.target in infected
        and flow.source not in infected
        and infected.intersection(contacts.get(flow, ()) if flow.source else names_in(flow.rate))
    ]
    # Beside real infections, what only multiplies, as germs do in water, is no infection.
    is_alone = not any(flow.source for flow in entering)
    caught = [
        flow
        for flow in entering
        if flow.source
        or (
            flow in pools
            and (is_alone or infected.intersection(names_in(flow.rate)) != {flow.target})
        )
    ]
    # A birth into a state that infections enter is one too; shedding into a reservoir is not.
    entries = {flow.target for flow in caught} or infected
    return caught + [f for f in entering if f.target in entries and f not in caught]


def probes(model: Definition) -> dict[str, Any]:
    """Columns of values at which to try the rates: arbitrary ones, then the model's own."""
    rng = np.random.default_rng(0)
    values: dict[str, Any] = {"t": _PROBE_TIMES, GROWTH.value: 1e-3}
    own = model.initial_state() | dict(model.values)
    for name, value in own.items():
        arbitrary = rng.uniform(0.2, 0.4)
        values[name] = np.array([arbitrary] * 4 + [value or arbitrary] * 2)[:, None]
    return values


def _drivers(model: Definition, flows: list[Flow]) -> dict[Flow, tuple[list[str], bool]]:
    """For each flow, the states whose presence raises it, and whether it stops without them."""
    states = set(model.states)
    influence: dict[str, set[str]] = defaultdict(set)
    uses = {flow: [name for name in names_in(flow.rate) if name in states] for flow in flows}
    for flow, names in uses.items():
        for name in names:
            influence[name].update(filter(None, flow.ends))
    generic = probes(model)
    found = _wide_contacts(model, uses, generic)
    downstream: dict[str, set[str]] = {}
    for flow, names in uses.items():
        if flow in found or flow.target is None or set(names) <= {flow.source}:
            continue
        if flow.target not in downstream:
            downstream[flow.target] = reachable(influence, flow.target)
        others = [name for name in names if name != flow.source and name in downstream[flow.target]]
        # Column 0 has none of the others, each later one has one, and the last has no source.
        amounts = 0.03 * np.eye(len(others), len(others) + 2, 1)
        amounts[:, -1] = 0.03
        present: dict[str, Any] = dict(zip(others, amounts, strict=True))
        if flow.source:
            present[flow.source] = generic[flow.source] * (
                np.arange(len(others) + 2) <= len(others)
            )
        evaluator = Evaluator(guarded([flow.rate], map(symbol, names)))
        shape = len(_PROBE_TIMES), len(others) + 2
        rates = np.abs(np.nan_to_num(evaluator.stacked(generic | present, shape)[0]))
        raised = (rates[:, 1:-1] * (1 - 1e-9) > rates[:, :1]).any(axis=0)
        is_needed = not rates[:, 0].any()
        if raised.any() and (is_needed or not flow.source or not rates[:, -1].any()):
            found[flow] = [others[i] for i in np.flatnonzero(raised)], is_needed
    return found


def _wide_contacts(
    model: Definition, uses: Mapping[Flow, list[str]], generic: dict[str, Any]
) -> dict[Flow, tuple[list[str], bool]]:
    """Contacts across many strata share most of their terms, so they are tried all at once."""
    wide = [
        flow
        for flow, names in uses.items()
        if len(names) > _WIDE and flow.target and symbol(str(flow.source)) in factors(flow.rate)[0]
    ]
    if not wide:
        return {}
    states, size = model.states, len(model.states)
    forces = [per_capita(flow.rate, symbol(str(flow.source))) for flow in wide]
    present = dict(zip(states, 0.03 * np.eye(size, size + 1, 1), strict=True))
    rates = Evaluator(guarded(forces, map(symbol, states)))(generic | present)
    acts = [np.asarray(np.atleast_2d(rate).any(axis=0)) for rate in rates]
    return {
        flow: ([states[index] for index in np.flatnonzero(raised[1:])], True)
        for flow, raised in zip(wide, acts, strict=True)
        if raised.any() and not raised[0]
    }


def reachable(graph: Graph, start: str, avoiding: Collection[str] = ()) -> set[str]:
    """The start, and every node that a path from it leads to."""
    seen, pending = {start}, [start]
    while pending:
        fresh = set(graph.get(pending.pop(), ())).difference(seen, avoiding)
        seen |= fresh
        pending += fresh
    return seen


def populations(flows: Sequence[Flow], states: Sequence[str]) -> list[list[str]]:
    """The groups of states between which people move."""
    linked: dict[str, set[str]] = defaultdict(set)
    for flow in flows:
        if flow.source and flow.target:
            linked[flow.source].add(flow.target)
            linked[flow.target].add(flow.source)
    groups, left = [], list(states)
    while left:
        found = reachable(linked, left[0])
        groups.append([state for state in left if state in found])
        left = [state for state in left if state not in found]
    return groups


def _on_contact_cycles(
    model: Definition, flows: list[Flow], drivers: Mapping[Flow, list[str]], pools: Collection[Flow]
) -> set[str]:
    forward: dict[str, set[str]] = defaultdict(set)
    backward: dict[str, set[str]] = defaultdict(set)
    for flow in flows:
        for cause in filter(None, drivers.get(flow, [flow.source]) if flow.target else []):
            forward[cause].add(str(flow.target))
            backward[str(flow.target)].add(cause)
    # The main susceptibles are never infected, even if imported cases arise from them.
    size = model.initial_state()
    sources = {f.source for f in drivers} - {f.target for f in drivers if f.source}
    born = {flow.target for flow in flows if flow.source is None}
    naive = {
        max(sources.intersection(group), key=lambda s: (s in born, size[str(s)], s), default="")
        for group in populations(flows, model.states)
    }

    def cycles(contacts: list[Flow]) -> set[str]:
        found: set[str] = set()
        for flow in contacts:
            if flow.target and flow.target not in found:
                outside = {str(each) for each in (*naive, flow.source)}
                onward = reachable(forward, flow.target, outside)
                cycle = onward & reachable(backward, flow.target, outside)
                if cycle.intersection(drivers[flow]):
                    found |= cycle
        return found

    contacts = [flow for flow in drivers if flow.source or flow in pools]
    infected = cycles(contacts)
    # What grows on the infected but infects nobody else, as immune cells do, is not infected.
    infectious = {name for f in contacts if f.source not in infected for name in drivers[f]}
    kept = [f for f in contacts if f.source not in infected or f.target in infectious]
    return infected if kept == contacts else cycles(kept) or infected


def _homes(
    model: Definition, flows: list[Flow], infections: list[Flow], infected: set[str]
) -> dict[str, str]:
    size = model.initial_state()
    homes: dict[str, str] = {}
    for flow in sorted(infections, key=lambda flow: -size.get(str(flow.source), 0)):
        if flow.source and flow.source not in infected and flow.target in infected:
            homes.setdefault(str(flow.target), flow.source)
    onward = [f for f in flows if f.source in infected and f.target in infected]
    while fresh := {
        str(f.target): homes[f.source]
        for f in onward
        if f.source in homes and f.target not in homes
    }:
        homes |= fresh
    return homes
