"""One scenario's next-generation matrix, and its R0 with the measures in force."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kermack.analysis.reproduction import Reproduction
from kermack.analysis.structure import infection_structure
from kermack.model.definition import Definition, Event
from kermack.model.evaluation import Evaluator
from kermack.model.expression import (
    COMPARISONS,
    ONE,
    ZERO,
    Expr,
    depending,
    rewrite,
    symbol,
)
from kermack.model.members import split_member, whole_ends
from kermack.studies.scenarios.combined import Combined
from kermack.support.arrays import Floats


def reproduction_of(combined: Combined, scenario: int) -> Reproduction:
    """The next-generation matrix of one scenario, without the flows of the others."""
    switch = combined.switches[scenario]
    off = tuple(each.on for each in combined.switches if each.on != switch.on)
    shift = combined.shift if switch.adds_flows else ""
    return _reproduction(combined.model, off, switch.on, shift, combined.added_states)


@functools.lru_cache(maxsize=128)
def _reproduction(
    model: Definition, off: tuple[str, ...], on: str, shift: str, added: tuple[str, ...]
) -> Reproduction:
    alone = _folded(model, dict.fromkeys(map(symbol, off), ZERO) | {symbol(on): ONE})
    if shift:
        # A flow is an infection even if it runs for a spell only.
        timed = depending(alone.rates, [symbol(shift)]) - depending(
            alone.rates, map(symbol, model.states)
        )
        always = _folded(alone, {each: ONE for each in timed if each.op in COMPARISONS})
        alone = _with_structure(alone, always, added)
    return Reproduction(alone)


def _with_structure(alone: Definition, always: Definition, added: Sequence[str]) -> Definition:
    """The user's word on what is infected cannot have covered the scenario's own states."""
    stated = infection_structure(always)
    infected, infections = list(stated.infected), [flow.ends for flow in stated.infections]
    if added and (always.infected or always.infections):
        found = infection_structure(replace(always, infected=(), infections=()))
        infected += [state for state in found.infected if split_member(state)[0] in added]
        infections += [f.ends for f in found.infections if set(whole_ends(f.ends)) & set(added)]
    return replace(alone, infected=tuple(infected), infections=tuple(infections))


def _folded(model: Definition, known: Mapping[Expr, Expr]) -> Definition:
    """The rates with some switches fixed, for analysis only. Flows that are off are dropped."""

    def rule(old: Expr, new: Expr) -> Expr:
        if new.op == "and" and (ZERO in new.args or ONE in new.args):
            return new.args[0] * new.args[1]
        if new.op == "if" and new.args[0] in (ZERO, ONE):
            return new.args[1 if new.args[0] is ONE else 2]
        return new.args[0] * new.args[1] if new.op == "*" else known.get(old, new)

    rates = zip(model.flows, rewrite(model.rates, rule), strict=True)
    slopes = rewrite(model.inline(model.equations.values()), rule)
    return replace(
        model,
        flows=tuple(replace(flow, rate=rate) for flow, rate in rates if rate is not ZERO),
        equations=dict(zip(model.equations, slopes, strict=True)),
    )


def under_measures(
    combined: Combined, scenario: int, overrides: Mapping[str, Any], runs: int, until: float
) -> Floats:
    """R0 with the measures as they stand when the last one starts, and each transfer made once."""
    switch, model = combined.switches[scenario], combined.model
    reproduction = reproduction_of(combined, scenario)
    if switch.starts:
        known = combined.at_start(overrides)
        starts = [combined.value_of(name, known) for name in switch.starts]
        latest = functools.reduce(np.maximum, (np.where(s <= until, s, 0.0) for s in starts))
        overrides = {**overrides, combined.shift: latest}
    events = [each for each in model.events if split_member(each.name)[0] in switch.events]
    flags = {n: 1.0 for e in events for n, v in e.assignments if n in model.values and v is ONE}
    values, _ = reproduction.disease_free({**overrides, **flags}, runs)
    for event in events:
        values |= _after(model, event, values, until)
    values |= dict.fromkeys(reproduction.structure.infected, 0.0)
    return reproduction.at(values, runs)


def _after(model: Definition, event: Event, values: Mapping[str, Any], until: float) -> Any:
    """The values that an event changes, unless it comes after the run."""
    changed = dict(event.assignments)
    for move in event.moves:
        for end, amount in ((move.source, -move.rate), (move.target, move.rate)):
            if end is not None:
                changed[end] = changed.get(end, symbol(end)) + amount
    time, *found = Evaluator(model.inline([*(event.times or [ZERO]), *changed.values()]))(values)
    return {n: np.where(time <= until, v, values[n]) for n, v in zip(changed, found, strict=True)}
