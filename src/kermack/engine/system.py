"""A model lowered to what the driver works on: rows of states, rows of inputs, and programs."""

from __future__ import annotations

import weakref
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from kermack.engine.codegen import Program
from kermack.engine.switches import Switches
from kermack.model.calculus import guarded, tangent
from kermack.model.definition import Definition, Ends, Event, Flow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import (
    COMPARISONS,
    ONE,
    TIME,
    ZERO,
    Expr,
    choose,
    depending,
    dot,
    names_in,
    node,
    number,
    rewrite,
    substitute,
    symbol,
    total,
    walk,
)
from kermack.support.arrays import Floats
from kermack.support.errors import InputError

# The index of the event being applied. Like the other symbols made here, no user can spell it.
_FIRING = symbol("#event")
_MOST_SEPARATE_FLOWS = 100


class System:
    """The rows of a state are the model's states, the parameters that events set, then counters.

    The rows of inputs are those that each run supplies (`given`), a direction for the Jacobian,
    the event being applied, then the delayed states.
    """

    def __init__(self, model: Definition) -> None:
        self.model = weakref.proxy(model)
        assigned = {name for event in model.events for name, _ in event.assignments}
        self.held = [name for name in model.parameters if name in assigned]
        self.levels: list[str] = [*model.states, *self.held]
        self.keys: list[str | Ends] = [*self.levels, *model.counted]
        self.states = [
            symbol(key) if isinstance(key, str) else node("new", value=key) for key in self.keys
        ]
        self.is_compartment = np.array([key in model.compartments for key in self.keys])
        self.size = len(self.keys)
        # Each delayed input, with the row of its state and its lag.
        self.delayed: dict[Expr, tuple[int, Expr]] = {}

        counted = set(model.counted)
        flows = [flow for flow in model.flows if flow.ends in counted]
        counts = self._counts(flows, model.inline(flow.rate for flow in flows))
        slopes = self._without_delays([*_derivatives(model), *[ZERO] * len(self.held), *counts])
        self.varying = [*self.states, *self.delayed]
        self.rates = guarded(slopes, self.varying)
        own = guarded(model.inline(map(_clock, model.events)), self.states)
        self.timers = self._timers(own)
        self.clocks = [*own, *self._sentinels(own)]
        self.effects = self._effects() if self.clocks else []
        # An event at a fixed time falls on a switch. Any other change has to be looked for.
        self.scans = not depending(self.clocks, self.states).isdisjoint(self.clocks)

        self.lags = list(dict.fromkeys(lag for _, lag in self.delayed.values()))
        known = {TIME, _FIRING, *self.varying}
        used = map(symbol, names_in(*self.rates, *self.clocks, *self.effects))
        # Counters, and last states that only fill up, are read by no rate.
        read = {*walk(self.rates), *(self.states[row] for row, _ in self.delayed.values())}
        self.rows_read = max((r + 1 for r, s in enumerate(self.states) if s in read), default=0)
        self.given = [each for each in used if each not in known]
        self.given += [symbol(f"#lag {index}") for index in range(len(self.lags))]
        self._directions = [symbol(f"#direction {row}") for row in range(self.size)]
        self.inputs = [*self.given, *self._directions, _FIRING, *self.delayed]
        self.switches = Switches([*slopes, *self.clocks], self.varying)
        moving = depending(slopes, self.states[: len(model.states)])
        self.jumps_with_state = any(n.op in COMPARISONS and n in moving for n in walk(slopes))
        self._periods = {
            e.name: Evaluator(model.inline([e.every])) for e in model.events if e.every
        }
        self._starts: dict[tuple[str, ...], Evaluator] = {}
        self._own_start: Floats | None = None
        self._programs: dict[tuple[str, int], Program] = {}
        # Solvers at rest, by method and lanes.
        self.idle: dict[tuple[str, int], list[Any]] = {}

    def _counts(self, flows: Sequence[Flow], amounts: Sequence[Expr]) -> list[Expr]:
        terms: dict[Ends, list[Expr]] = {}
        for flow, amount in zip(flows, amounts, strict=True):
            terms.setdefault(flow.ends, []).append(amount)
        return [total(terms.get(ends, ())) for ends in self.model.counted]

    def _without_delays(self, roots: list[Expr]) -> list[Expr]:
        """Replace each delay by inputs that hold past states, or by the history before t = 0."""
        at_start = {symbol(name): symbol(f"{name}(0)") for name in self.levels}

        def past(name: str, lag: Expr) -> Expr:
            slot = symbol(f"#past {name} {lags.setdefault(lag, len(lags))}")
            self.delayed[slot] = (self.levels.index(name), lag)
            history = self.model.inline([self.model.history.get(name, symbol(name))])
            (before,) = substitute(history, at_start | {TIME: TIME - lag})
            return choose(node("<", TIME, lag), before, slot)

        def rule(_: Expr, new: Expr) -> Expr:
            if new.op != "delay":
                return new
            value, (lag,) = new.args[0], substitute(new.args[1:], at_start)
            earlier = {symbol(n): past(n, lag) for n in names_in(value) if symbol(n) in at_start}
            return substitute([value], earlier | {TIME: TIME - lag})[0]

        lags: dict[Expr, int] = {}
        return rewrite(roots, rule) if self.model.has_delays else roots

    def _sentinels(self, clocks: list[Expr]) -> list[Expr]:
        """Further clocks, which fire no event but cut a step short where they change."""
        moving = depending(clocks, self.states)
        tests = [n for n in walk(clocks) if n.op in COMPARISONS[:4] and n in moving]
        # The two ends of a brief spell are each seen, even where a step covers all of it.
        found = [n for n in dict.fromkeys([*tests, *self.timers]) if n not in clocks]
        if self.delayed:
            return found
        # Mark where a margin turns near its threshold.
        seeds = dict(zip(self.states, self.rates, strict=True)) | {TIME: ONE}
        for test, speed in zip(
            tests, tangent([n.args[0] - n.args[1] for n in tests], seeds), strict=True
        ):
            a, b = test.args
            near = node("<", node("abs", a - b), number(0.05) * (node("abs", a) + node("abs", b)))
            found.append(near * (ONE + node(">", speed, ZERO)))
        return found

    def _timers(self, clocks: list[Expr]) -> list[Expr]:
        """Sentinels for switch times that only the run can tell, as `t > start` once an event sets
        `start`. They read only levels whose rates read none, so they cannot chatter."""
        roots = [*self.rates, *clocks]
        moving = depending(roots, self.varying)
        paces = zip(self.states[: len(self.levels)], self.rates, strict=False)
        paced = {state: rate for state, rate in paces if rate not in moving}
        if not paced:
            return []
        timed = depending(roots, [TIME, *(s for s, rate in paced.items() if rate is not ZERO)])
        timed -= depending(roots, [each for each in self.varying if each not in paced])
        nodes = [each for each in walk(roots) if each in timed and each in moving]
        # The zero of a difference matters only as the centre of a pulse, not on a straight ramp.
        curved = [each for each in nodes if each.op not in ("+", "-", "*", "/", "neg", "dot", "if")]
        bent = set(walk([*curved, *(each.args[1] for each in nodes if each.op == "/")]))
        return [
            node(">", *each.args) if each.op in ("-", "min", "max") else each
            for each in nodes
            if each.op in (*COMPARISONS, "floor", "min", "max") or (each.op == "-" and each in bent)
        ]

    def _effects(self) -> list[Expr]:
        """The state after the event being applied; for a counter, the amount to add."""
        levels = len(self.levels)
        rows = [*self.states[:levels], *[ZERO] * (self.size - levels)]
        for index, event in enumerate(self.model.events):
            amounts = self.model.inline(move.rate for move in event.moves)
            after: dict[str | Ends, Expr] = {}
            for move, amount in zip(event.moves, amounts, strict=True):
                for end, change in ((move.source, -amount), (move.target, amount)):
                    if end is not None:
                        after[end] = after.get(end, symbol(end)) + change
            after |= {name: self.model.inline([value])[0] for name, value in event.assignments}
            after |= dict(zip(self.model.counted, self._counts(event.moves, amounts), strict=True))
            firing = node("==", _FIRING, number(index))
            rows = [
                choose(firing, after[key], row) if after.get(key, row) is not row else row
                for key, row in zip(self.keys, rows, strict=True)
            ]
        return guarded(rows, self.states)

    @cached_property
    def tangents(self) -> list[Expr]:
        """The Jacobian times the direction."""
        return tangent(self.rates, dict(zip(self.states, self._directions, strict=True)))

    def program(self, name: str, lanes: int) -> Program:
        """The compiled `rates`, `tangents`, `clocks` or `effects`."""
        if (name, lanes) not in self._programs:
            self._programs[name, lanes] = Program(
                getattr(self, name), self.states, self.inputs, lanes
            )
        return self._programs[name, lanes]

    def start(self, overrides: Mapping[str, Any], runs: int) -> Floats:
        """The initial state and the given inputs of each run, as rows."""
        free = tuple([name for name in overrides if name in self.model.initial])
        if free not in self._starts:
            initial = [*self.model.initial_expressions(free), *map(symbol, self.held)]
            known = {symbol(f"{n}(0)"): e for n, e in zip(self.levels, initial, strict=True)}
            inputs = substitute(
                [*self.given[: len(self.given) - len(self.lags)], *self.lags], known
            )
            self._starts[free] = Evaluator([*initial, *[ZERO] * len(self.model.counted), *inputs])
        if not overrides and self._own_start is not None:
            return self._own_start.repeat(runs, axis=1)
        rows: Floats = self._starts[free].stacked({**self.model.values, **overrides}, (runs,))
        if not overrides and runs:
            self._own_start = rows[:, :1].copy()
        return rows

    def stops(self, start: Floats, end: float) -> Floats:
        """The switch times of the runs that `start` describes."""
        if not self.switches:
            return _NO_STOPS
        values = {each.value: row for each, row in zip(self.given, start[self.size :], strict=True)}
        for name, period in self._periods.items():
            if not np.min(period({**self.model.values, **values})[0]) > 0:
                raise InputError(f'the period of the event "{name}" must be above zero')
        return self.switches.table(values, end, list(self.lag_rows(start)))

    def lag_rows(self, start: Floats) -> Floats:
        rows: Floats = start[len(start) - len(self.lags) :]
        return rows

    def jacobian(self, values: Mapping[Any, Any], shape: tuple[int, ...]) -> Floats:
        """The Jacobian of the levels' rates, as (*shape, level, level). Values have that shape."""
        count = len(self.levels)
        unit = np.eye(self.size, count).reshape(self.size, count, *[1] * len(shape))
        directions = {each.value: row for each, row in zip(self._directions, unit, strict=True)}
        rows = Evaluator(self.tangents[:count]).stacked({**values, **directions}, (count, *shape))
        return np.asarray(np.moveaxis(rows, (0, 1), (-2, -1)))


_NO_STOPS = np.full((1, 1), np.inf)
_systems: weakref.WeakKeyDictionary[Definition, System] = weakref.WeakKeyDictionary()


def system_of(model: Definition) -> System:
    """The model's system, which lives as long as the model."""
    if model not in _systems:
        _systems[model] = System(model)
    return _systems[model]


def _derivatives(model: Definition) -> Sequence[Expr]:
    """The model's derivatives. Many flows at constant rates, as in travel, become one matrix."""
    paces = [_constant_pace(flow) for flow in model.flows]
    if sum(map(bool, paces)) <= _MOST_SEPARATE_FLOWS:
        return model.derivatives
    weights: dict[str | None, dict[Any, float]] = {end: {} for end in (None, *model.states)}
    for flow, pace in zip(model.flows, paces, strict=True):
        for end, change in ((flow.source, -pace), (flow.target, pace)) if pace else ():
            weights[end][flow.source] = weights[end].get(flow.source, 0.0) + change
    rest = replace(model, flows=tuple(f for f, p in zip(model.flows, paces, strict=True) if not p))
    symbols = {state: symbol(state) for state in model.states}
    return [
        slope + dot(weights[state].values(), map(symbols.__getitem__, weights[state]))
        for state, slope in zip(model.states, rest.derivatives, strict=True)
    ]


def _constant_pace(flow: Flow) -> float:
    """The number k of a flow written `k * source`, or else zero."""
    if flow.rate.op != "*":
        return 0.0
    pace, state = flow.rate.args
    is_plain = pace.op == "number" and state.op == "name" and state.value == flow.source
    return float(pace.value) if is_plain else 0.0


def _clock(event: Event) -> Expr:
    if event.when is not None:
        is_test = event.when.op in (*COMPARISONS, "and", "or", "not")
        return event.when if is_test else node("!=", event.when, ZERO)

    def passed(time: Expr) -> Expr:
        if event.every is None:
            return node("and", node(">=", TIME, time), node(">=", time, ZERO))
        so_far, skipped = (
            node("max", ZERO, node("floor", (now - time) / event.every) + ONE)
            for now in (TIME, number(-1e-12) * event.every)
        )
        return so_far - skipped

    return total(map(passed, event.times))
