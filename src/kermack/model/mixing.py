"""Bringing a contact matrix into a model that was written without strata."""

from __future__ import annotations

from dataclasses import replace

from kermack.model.calculus import guarded
from kermack.model.definition import Definition, Flow, arrow
from kermack.model.entry import Entry
from kermack.model.evaluation import evaluate
from kermack.model.expression import (
    depending,
    factors,
    find,
    names_in,
    node,
    product,
    symbol,
    undelayed,
)

_HINT = "write mix() where people meet, as in beta * S * mix(I / N)"


def mixed(model: Definition, strata: Entry) -> Definition:
    """Put `mix()` into each contact flow, unless the model already says where it goes."""
    uses_mix = bool(find("mix", [*model.dynamics, *model.inline(model.observables.values())]))
    if uses_mix and not strata["contacts"]:
        raise strata.error('mix() needs a "contacts" matrix in [strata]')
    if uses_mix or not strata["contacts"]:
        return model
    flows = tuple(_mixed_flow(model, flow, strata["contacts"]) for flow in model.flows)
    if flows == model.flows:
        raise strata["contacts"].error("no flow of the model is a contact between states", _HINT)
    return replace(model, flows=flows)


def _mixed_flow(model: Definition, flow: Flow, entry: Entry) -> Flow:
    """Of a contact, the source and the parameters stay in a stratum and the rest is mixed."""
    states = [symbol(state) for state in model.states]
    (rate,) = model.inline([flow.rate])
    others = set(names_in(rate)) & set(model.states) - {flow.source}
    if flow.source is None or not others:
        return flow
    generic = dict.fromkeys(names_in(rate), 0.37)
    (plain,) = guarded(undelayed([rate]), states)
    if find("sum", [plain]):
        raise entry.error(f"the flow {arrow(flow.ends)} already spans strata", _HINT)
    alone = evaluate(plain, generic | dict.fromkeys(others, 0.0))
    if alone != 0 and evaluate(plain, generic) <= alone:
        return flow
    source = symbol(flow.source)
    above, below = factors(flow.rate if source in factors(flow.rate)[0] else rate)
    if alone != 0 or source not in above:
        raise entry.error(f"cannot tell where contacts enter the flow {arrow(flow.ends)}", _HINT)
    above.remove(source)
    inlined = dict(zip(above + below, model.inline(above + below), strict=True))
    varying = depending(inlined.values(), states)
    met = [[part for part in side if inlined[part] in varying] for side in (above, below)]
    own = [[part for part in side if inlined[part] not in varying] for side in (above, below)]
    return replace(flow, rate=product([*own[0], source, node("mix", product(*met))], own[1]))
