"""Splitting a model by age or region into an ordinary model of scalar states."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from kermack.model.definition import Definition, Flow, Parameter
from kermack.model.entry import Entry
from kermack.model.expression import (
    ZERO,
    Expr,
    find,
    number,
    symbol,
    total,
)
from kermack.model.members import member, split_member
from kermack.model.parser import plain_name
from kermack.model.scope import Scope
from kermack.model.splitter import Matrix, Splitter

MAX_STRATA = 500


@dataclass(frozen=True)
class Strata:
    """The `[strata]` table. Row i of a matrix belongs to one person of stratum i."""

    labels: tuple[str, ...]
    population: list[float] | None
    contacts: Matrix | None
    travel: Matrix | None


def read_strata(table: Entry) -> Strata | None:
    """Check the `[strata]` table, if there is one."""
    if not table:
        return None
    table.allow(("labels", "population", "contacts", "travel", "travellers"))
    sized = next((k for k in ("labels", "population", "contacts", "travel") if table[k]), "labels")
    count = len(table[sized].items())
    if not 1 <= count <= MAX_STRATA:
        raise table[sized].error(f'[strata] needs "labels": from 1 to {MAX_STRATA} names')
    labels = [plain_name(str(item.value)) for item in table["labels"].items()]
    for item, label in zip(table["labels"].items(), labels, strict=True):
        if not label or set(label) & set("[],=") or labels.count(label) > 1:
            raise item.error(f'the label "{label}" is empty, repeated, or holds one of [ ] , =')

    def matrix(entry: Entry) -> Matrix | None:
        return [_amounts(row, count) for row in _one_each(entry, count)] if entry else None

    return Strata(
        tuple(labels or [str(index + 1) for index in range(count)]),
        _amounts(table["population"], count) if table["population"] else None,
        matrix(table["contacts"]),
        matrix(table["travel"]),
    )


def _one_each(entry: Entry, count: int) -> list[Entry]:
    if entry.is_table:
        entry.allow(())
    if len(entry.items()) != count:
        raise entry.error(f"expected {count} items, one for each stratum, not {len(entry.items())}")
    return entry.items()


def _amounts(entry: Entry, count: int) -> list[float]:
    values = [item.number() for item in _one_each(entry, count)]
    if min(values) < 0:
        raise entry.error("populations, contacts and travel rates cannot be negative")
    return values


def expand_strata(model: Definition, strata: Strata, root: Entry, scope: Scope) -> Definition:
    """Give every state, and everything that depends on one, a copy for each stratum."""
    values = values_by_stratum(root, scope)
    split = Splitter(
        model, strata.labels, strata.contacts, [name for name in values if name in model.parameters]
    )
    parameters: dict[str, Parameter] = {}
    for name, parameter in model.parameters.items():
        if name not in values:
            parameters[name] = parameter
            continue
        for label in strata.labels:
            value = values[name].get(label, parameter.value)
            parameters[member(name, label)] = replace(parameter, value=value)
    initial = _initial(model, strata, split, values, root["initial"])
    flows = [part for flow in model.flows for part in split.flow(flow)]
    events = [part for e in model.events for part in split.event(e, root["events"][e.name])]
    split.count([*flows, *(move for event in events for move in event.moves)])
    flows += _travel(model, strata, root["strata"]["travellers"], scope)
    groups = {name: split.members(name) for name in model.parameters if name in values}
    for name in model.written.states:
        stages = model.groups.get(name, (name,))
        groups[name] = tuple(part for stage in stages for part in split.members(stage))
    definitions = split.named(model.definitions)
    definitions |= {name: total(map(symbol, groups[name])) for name in model.written.states}
    own = {n: e for n, e in model.observables.items() if scope.kinds[n] == "observable"}
    return replace(
        model,
        initial=initial,
        parameters=parameters,
        flows=tuple(flows),
        equations=split.by_state(model.equations),
        definitions=definitions,
        observables=split.named(own)
        | {n: e for n, e in model.observables.items() if n not in own and n in definitions},
        history=split.by_state(model.history),
        events=tuple(events),
        infected=tuple(part for name in model.infected for part in split.members(name)),
        infections=tuple(f.ends for e in model.infections for f in split.flow(Flow(*e, ZERO))),
        groups=groups,
        strata=strata.labels,
        unexpanded=model.written,
    )


def values_by_stratum(root: Entry, scope: Scope) -> dict[str, dict[str, float]]:
    """Values given as a list, or for one stratum by a key such as `"I[old]"`."""
    values: dict[str, dict[str, float]] = {}
    for table, kind in (("initial", "state"), ("parameters", "parameter")):
        for key, entry in sorted(root[table].entries(), key=lambda pair: "[" in pair[0]):
            name, label = split_member(scope.name(key, entry, [kind]))
            given = entry["value"] if entry.is_table else entry
            if label is not None:
                values.setdefault(name, {})[label] = given.number()
            elif given.is_list:
                numbers = [item.number() for item in _one_each(given, len(scope.strata))]
                values[name] = dict(zip(scope.strata, numbers, strict=True))
    return values


def _initial(
    model: Definition,
    strata: Strata,
    split: Splitter,
    values: Mapping[str, Mapping[str, float]],
    table: Entry,
) -> dict[str, Expr]:
    """A list gives people. The other compartments share what that leaves of each population."""
    initial = split.by_state(model.initial)
    listed = {plain_name(key): entry for key, entry in table.entries() if entry.is_list}
    sharing = [state for state in model.compartments if split_member(state)[0] not in listed]
    if strata.population is not None and sharing:
        left = list(strata.population)
        for name in [name for name in listed if name not in model.equations]:
            left = [
                size - item.number() for size, item in zip(left, listed[name].items(), strict=True)
            ]
            if min(left) < -1e-9 * max(strata.population):
                label = strata.labels[left.index(min(left))]
                raise listed[name].error(f'the initial values of "{label}" exceed its population')
        shares = dict(zip(model.states, model.initial_expressions(), strict=True))
        everyone = total(shares[state] for state in sharing)
        if everyone is ZERO and max(left) > 1e-9 * max(strata.population):
            hint = "give the state that holds everybody else a share, as in S = 1"
            raise table.error("the initial values leave part of the population in no state", hint)
        for state in sharing:
            copies = split.copies(shares[state] / everyone)
            for name, size, share in zip(split.members(state), left, copies, strict=True):
                initial[name] = number(max(size, 0)) * share
    for name in model.written.states:
        for label, value in values.get(name, {}).items():
            initial[member(model.groups.get(name, (name,))[0], label)] = number(value)
    return initial


def _travel(model: Definition, strata: Strata, entry: Entry, scope: Scope) -> Iterator[Flow]:
    if entry and strata.travel is None:
        raise entry.error('"travellers" needs a "travel" matrix')
    chosen = [scope.name(item.text(), item, ["state"]) for item in entry.items()]
    sources = {flow.source for flow in model.flows}
    used = find("name", model.derivatives)
    routes = [
        (home, away, number(rate))
        for home, row in enumerate(strata.travel or [])
        for away, rate in enumerate(row)
        if rate and home != away
    ]
    for state in model.compartments:
        only_counts = state not in sources and symbol(state) not in used
        if split_member(state)[0] in chosen or not (chosen or only_counts):
            names = [member(state, label) for label in strata.labels]
            people = list(map(symbol, names))
            for home, away, rate in routes:
                yield Flow(names[home], names[away], rate * people[home])
