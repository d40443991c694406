"""Gamma-shaped durations: a compartment becomes a chain of stages with the same mean stay."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from kermack.model.definition import Definition, Ends, Flow
from kermack.model.entry import Entry
from kermack.model.expression import ZERO, Expr, node, number, per_capita, rewrite, symbol, total
from kermack.model.members import member, split_member, whole_ends
from kermack.model.scope import Scope
from kermack.support.errors import suggestion

MAX_STAGES = 500


def expand_stages(model: Definition, table: Entry, scope: Scope) -> Definition:
    """Apply a `[stages]` table."""
    written = model
    for key, entry in table.entries():
        state = scope.name(key, entry, ["state"])
        count = entry.allow(("count", "exits"))["count"] if entry.is_table else entry
        targets = [flow.target for flow in written.flows if flow.source == state]
        if not targets:
            raise entry.error(f'no flow leaves "{state}", so it has no duration to shape')
        exits: list[str | None] = []
        for item in entry["exits"].items() if entry.is_table else []:
            exits.append(item.text().strip() or None)
            if exits[-1] not in targets:
                hint = suggestion(item.text(), filter(None, targets))
                raise item.error(f'no flow leads from "{state}" to "{item.text()}"', hint)
        if any(split_member(n)[0] == state for e in written.events for n, _ in e.assignments):
            raise entry.error(f'an event sets "{state}", which has stages', "use a move instead")
        ends = [end for flow in written.transfers for end in flow.ends if end]
        if any(split_member(end)[0] == state != end for end in ends):
            raise entry.error(f'a flow names one stratum of "{state}", which has stages')
        model = _chain(model, state, count.whole(MAX_STAGES), exits or targets)
    return model if model is written else replace(model, unexpanded=written)


def _chain(model: Definition, state: str, count: int, exits: list[str | None]) -> Definition:
    """Flows to `exits` leave from the last stage; any other flow leaves from every stage."""
    stages = [member(state, str(index + 1)) for index in range(count)]
    became: dict[Ends, dict[Ends, None]] = {}

    def is_exit(flow: Flow) -> bool:
        return flow.source == state and whole_ends(flow.ends)[1] in exits

    def speed(flow: Flow) -> Expr:
        return number(count) * per_capita(flow.rate, symbol(state))

    def parts(flow: Flow, *, last_only: bool = False) -> list[Flow]:
        if last_only:
            result = [Flow(stages[-1], flow.target, speed(flow) * symbol(stages[-1]))]
        elif flow.source == state:
            each = per_capita(flow.rate, symbol(state))
            result = [Flow(stage, flow.target, each * symbol(stage)) for stage in stages]
        else:
            result = [replace(flow, target=stages[0]) if flow.target == state else flow]
        became.setdefault(flow.ends, {}).update(dict.fromkeys(part.ends for part in result))
        return result

    def chained(values: Mapping[str, Expr]) -> dict[str, Expr]:
        """Whoever is there at the start has just arrived."""
        result: dict[str, Expr] = {}
        for name, value in values.items():
            if name == state:
                result |= dict.fromkeys(stages, ZERO)
            base, label = split_member(name)
            result[member(stages[0], label) if base == state else name] = value
        return result

    def recount(_: Expr, new: Expr) -> Expr:
        if new.op != "new" or state not in whole_ends(new.value):
            return new
        exact = new.value in became
        labels = [None if exact or not end else split_member(end)[1] for end in new.value]
        return total(
            node("new", value=tuple(e and member(e, x) for e, x in zip(ends, labels, strict=True)))
            for ends in became[new.value if exact else whole_ends(new.value)]
        )

    def recounted(named: Mapping[str, Expr]) -> dict[str, Expr]:
        return dict(zip(named, rewrite(list(named.values()), recount), strict=True))

    onward = total(speed(flow) for flow in model.flows if is_exit(flow))
    flows = [part for flow in model.flows for part in parts(flow, last_only=is_exit(flow))]
    flows += [Flow(one, after, onward * symbol(one)) for one, after in pairwise(stages)]
    events = tuple(
        replace(event, moves=tuple(part for move in event.moves for part in parts(move)))
        for event in model.events
    )
    return replace(
        model,
        initial=chained(model.initial),
        history=chained(model.history),
        flows=tuple(flows),
        events=events,
        definitions={state: total(map(symbol, stages)), **recounted(model.definitions)},
        observables=recounted(model.observables),
        groups={**model.groups, state: tuple(stages)},
        infected=tuple(n for name in model.infected for n in (stages if name == state else [name])),
        infections=tuple(ends for old in model.infections for ends in became[old]),
    )
