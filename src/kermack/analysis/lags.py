"""Rates without lags that stand for delayed ones, at an equilibrium or under steady growth.

Most lags simply vanish there. A fixed stay does not: if the outflow of a state is its own inflow,
delayed, then dropping the lag would make the stay endless. Such an outflow becomes the rate per
person that keeps as many people in the state.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from kermack.model.calculus import derivative
from kermack.model.definition import Definition, Flow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    choose,
    find,
    names_in,
    node,
    number,
    rewrite,
    substitute,
    symbol,
    total,
    undelayed,
)

GROWTH = symbol("#growth")


def without_lags(
    model: Definition, flows: Sequence[Flow], growing: Collection[str] = ()
) -> tuple[list[Flow], list[str]]:
    """The flows, and the states with a fixed stay. The `growing` states grow at the rate GROWTH."""
    if not model.has_delays:
        return list(flows), []
    stays = {state: _fixed_stay(model, flows, state, bool(growing)) for state in model.states}
    exits = {old: new for found in stays.values() for old, new in found.items()}

    def rule(_: Expr, new: Expr) -> Expr:
        if new.op != "delay":
            return new
        earlier = {symbol(state): symbol(state) * _discount(new.args[1]) for state in growing}
        return substitute(new.args[:1], earlier)[0]

    rates = rewrite([exits.get(flow.rate, flow.rate) for flow in flows], rule)
    return (
        [replace(flow, rate=rate) for flow, rate in zip(flows, rates, strict=True)],
        [state for state, found in stays.items() if found],
    )


def _discount(lag: Expr) -> Expr:
    return node("exp", -(GROWTH * lag))


def _lag(rate: Expr) -> Expr:
    return next((each.args[1] for each in find("delay", [rate])), ZERO)


def _fixed_stay(
    model: Definition, flows: Sequence[Flow], state: str, grows: bool
) -> dict[Expr, Expr]:
    """The new rate for each outflow that is the state's inflow delayed."""
    leaving = [flow.rate for flow in flows if flow.source == state]
    exits = [rate for rate in leaving if _lag(rate) is not ZERO]
    entries = [
        flow.rate
        for flow in flows
        if flow.target == state and not set(names_in(flow.rate)).isdisjoint(model.states)
    ]
    if not exits or not entries:
        return {}
    late = {TIME: number(2) * total(map(_lag, exits))}
    shares = substitute(undelayed([rate / total(entries) for rate in exits]), late)
    rng = np.random.default_rng(0)
    probes = {name: rng.uniform(0.1, 0.3, 3) for name in model.states}
    probes |= {name: np.full(3, value or 0.2) for name, value in model.values.items()}
    passed = Evaluator([total(shares)]).stacked(probes, (3,))[0]
    if not np.ptp(passed) < 1e-9 * passed[0]:
        return {}
    anywhere = {symbol(name): number(0.125) for name in model.states}
    shares = substitute(shares, anywhere)
    others = derivative(total(rate for rate in leaving if rate not in exits), symbol(state))
    lengths = [_lag(rate) - _lag(entries[0]) for rate in exits]
    if grows:
        shares = [share * _discount(length) for share, length in zip(shares, lengths, strict=True)]
        pace = (GROWTH + others) / (ONE - total(shares))
    else:
        mean = total(share * length for share, length in zip(shares, lengths, strict=True))
        all_pass = node(">", total(shares), number(1 - 1e-12))
        pace = choose(all_pass, ONE / mean, others / (ONE - total(shares)))
    return {rate: share * pace * symbol(state) for rate, share in zip(exits, shares, strict=True)}
