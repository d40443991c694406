"""A model's flows as rules for one node: what it does alone, and what a neighbour does to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from kermack.engine.chance.intervals import bounds
from kermack.engine.chance.process import require_flows
from kermack.engine.chance.rates import linked_states
from kermack.engine.system import system_of
from kermack.model.calculus import derivative
from kermack.model.definition import Definition, Flow, arrow
from kermack.model.evaluation import Evaluator, evaluate
from kermack.model.expression import (
    TIME,
    ZERO,
    Expr,
    depending,
    factors,
    names_in,
    number,
    product,
    rewrite,
    substitute,
    symbol,
    walk,
)
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, listing

MAX_STATES = 120
_SPANS = 2048


class Rule(NamedTuple):
    """A node in the flow's source takes it at `rate`: alone, or for each neighbour in `driver`."""

    flow: Flow
    driver: str | None
    rate: Expr


def rules_of(
    model: Definition, values: Mapping[str, float], people: float, scale: float
) -> list[Rule]:
    """The rules, whose rates depend on parameters and time alone.

    Where a contact is divided by the population, it is divided by `people` instead. The rate of
    every contact is multiplied by `scale`.
    """
    _check(model)
    states = [symbol(state) for state in model.states]
    everyone = float(sum(model.initial_values(values)))
    rules = []
    for flow, rate in zip(model.flows, model.rates, strict=True):
        whole = _with_population(rate, model, values, everyone, number(people))
        for driver, each in _parts(model, flow, whole, states):
            if driver is None:
                # Only a contact is divided by the population, and a number may merely equal it.
                plain = _with_population(rate, model, values, np.nan, number(people))
                each = dict(_parts(model, flow, plain, states))[None]
            rules.append(Rule(flow, driver, each if driver is None else number(scale) * each))
    if not any(rule.driver for rule in rules):
        raise _refusal(model, "no flow is a contact between two states, as in beta * S * I / N")
    return rules


def _refusal(model: Definition, reason: str) -> InputError:
    return InputError(f"{model.name} cannot run on a network: {reason}")


def _check(model: Definition) -> None:
    require_flows(model)
    if model.strata:
        raise _refusal(model, "the network says who meets whom, so remove [strata]")
    if model.events:
        raise _refusal(
            model,
            f'the event "{model.events[0].name}" does not say which nodes it reaches. Rates may '
            "change with time, as in if(t < 30, 1, 0.4)",
        )
    if len(model.states) > MAX_STATES:
        raise _refusal(model, f"it has more than {MAX_STATES} states")
    for flow in model.flows:
        if flow.source is None:
            raise _refusal(
                model, f"the flow {arrow(flow.ends)} adds people, but the nodes are fixed"
            )
    groups = linked_states([flow for flow in model.flows if flow.target]).values()
    if len({id(group) for group in groups}) > 1:
        kinds = sorted({listing(sorted(map(str, group))) for group in groups})
        raise _refusal(model, f"it has several kinds of individual ({'; '.join(kinds)})")


def _with_population(
    rate: Expr, model: Definition, values: Mapping[str, float], everyone: float, people: Expr
) -> Expr:
    """The rate, divided by `people` wherever it is divided by a sum of states or by `everyone`."""
    states = set(map(symbol, model.states))
    varying = depending([rate], [*states, TIME])

    def is_population(part: Expr) -> bool:
        if part not in varying:
            return bool(np.isclose(evaluate(part, values), everyone, rtol=0.05) and everyone > 9)
        return part not in states and all(
            each in states or each.op == "+" or (each.op == "dot" and set(each.value) == {1.0})
            for each in walk([part])
        )

    def rule(old: Expr, new: Expr) -> Expr:
        if old.op != "/":
            return new
        above, below = factors(old.args[1])
        if not any(map(is_population, above)):
            return new
        return new.args[0] / product([people if is_population(p) else p for p in above], below)

    return rewrite([rate], rule)[0]


def _parts(
    model: Definition, flow: Flow, rate: Expr, states: list[Expr]
) -> Iterator[tuple[str | None, Expr]]:
    """Split `source * (a + b * X + c * Y)` into a, and b and c with their drivers."""
    nobody = dict.fromkeys(states, ZERO)
    source = symbol(str(flow.source))
    each = derivative(rate, source)
    drivers = [name for name in names_in(each) if name in model.initial]
    slopes = [derivative(each, symbol(name)) for name in drivers]
    moving = depending([rate, *slopes], states)
    is_smooth = all(n.op in ("+", "-", "neg", "*", "/", "dot", "name", "if") for n in moving)
    is_linear = is_smooth and flow.source not in drivers and moving.isdisjoint(slopes)
    if not is_linear or _simplified(substitute([rate], {source: ZERO})[0]) is not ZERO:
        raise _refusal(
            model,
            f"the rate of {arrow(flow.ends)} is neither a rate for each person, as in gamma * I, "
            "nor a contact between two states, as in beta * S * I / N",
        )
    alone = _simplified(substitute([each], nobody)[0])
    yield from [(None, alone)] * (alone is not ZERO)
    yield from zip(drivers, slopes, strict=True)


def _simplified(root: Expr) -> Expr:
    """Without the terms that are zero."""

    def rule(_: Expr, new: Expr) -> Expr:
        parts = new.args[1:] if new.op == "if" else new.args[:1] if new.op == "/" else new.args
        vanishes = any if new.op == "*" else all
        is_sum = new.op in ("+", "-", "neg", "*", "/", "dot", "if")
        return ZERO if is_sum and vanishes(part is ZERO for part in parts) else new

    return rewrite([root], rule)[0]


def stops_of(model: Definition, values: Mapping[str, float], end: float) -> Floats:
    """The switch times before the end, then the end."""
    system = system_of(model)
    stops = system.stops(system.start(values, 1), end)[0]
    return np.append(stops[(stops > 0) & (stops < end)], end)


def highest_rates(
    model: Definition, rules: list[Rule], values: Mapping[str, float], end: float
) -> Floats:
    """For each rule, a rate that it never exceeds."""
    knots = np.union1d(np.linspace(0, end, _SPANS + 1), stops_of(model, values, end))
    margin = 1e-9 * np.diff(knots)
    given = {**values, "#from": knots[:-1] + margin, "#to": knots[1:] - margin}
    spans = bounds([rule.rate for rule in rules])
    highs = Evaluator([high for _, high in spans]).stacked(given, margin.shape)
    for rule, high in zip(rules, highs, strict=True):
        for bad in np.flatnonzero(~((high >= 0) & (high < 1e100)))[:1]:
            raise _refusal(
                model,
                f"the rate of {arrow(rule.flow.ends)} is negative or not finite "
                f"at t = {knots[bad]:g}",
            )
    return np.asarray(highs.max(axis=1))
