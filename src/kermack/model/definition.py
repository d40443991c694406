"""The immutable definition of a model, from which everything else is derived."""

from __future__ import annotations

import datetime
import importlib
import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from types import MappingProxyType
from typing import Any

from kermack.model.evaluation import Evaluator
from kermack.model.expression import (
    TIME,
    ZERO,
    Expr,
    find,
    names_in,
    substitute,
    symbol,
    total,
)
from kermack.model.parser import plain_name
from kermack.support.errors import InputError, listing, unknown

DAYS_PER_UNIT = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
# The source and target of a flow; None is the outside world.
Ends = tuple[str | None, str | None]


def arrow(ends: Ends) -> str:
    """The ends of a flow as users write them: `S -> I`."""
    return f"{ends[0] or ''} -> {ends[1] or ''}".strip()


@dataclass(frozen=True)
class Parameter:
    """A named number. `bounds` limit a fit, not a simulation."""

    value: float
    bounds: tuple[float, float] | None = None
    about: str = ""
    unit: str = ""
    prior: str = ""


@dataclass(frozen=True)
class Flow:
    """People moving from `source` to `target`: `rate` per time unit, or at once in an event."""

    source: str | None
    target: str | None
    rate: Expr

    @property
    def ends(self) -> Ends:
        return self.source, self.target


@dataclass(frozen=True)
class Event:
    """An instant change, at given times or whenever the condition `when` becomes true.

    With `every`, each of the times repeats at that period. Every amount and new value is computed
    from the state just before the event. An assignment sets a state or a parameter.
    """

    name: str
    times: tuple[Expr, ...] = ()
    every: Expr | None = None
    when: Expr | None = None
    moves: tuple[Flow, ...] = ()
    assignments: tuple[tuple[str, Expr], ...] = ()

    @property
    def expressions(self) -> list[Expr]:
        optional = [part for part in (self.every, self.when) if part is not None]
        effects = [move.rate for move in self.moves] + [value for _, value in self.assignments]
        return [*self.times, *optional, *effects]


@dataclass(frozen=True, eq=False)
class Definition:
    """A checked model of plain scalar states: strata and stages are already expanded.

    Expressions keep the user's named definitions; `inline` resolves them. In `initial` and
    `history`, a state's name stands for its initial value.
    """

    name: str
    initial: Mapping[str, Expr]
    parameters: Mapping[str, Parameter]
    flows: tuple[Flow, ...]
    equations: Mapping[str, Expr]
    definitions: Mapping[str, Expr]
    observables: Mapping[str, Expr]
    history: Mapping[str, Expr]
    events: tuple[Event, ...]
    # The content of a model file that builds this definition, as JSON text. It names no file.
    document: str
    about: str = ""
    origin: str = ""
    time_unit: str = "day"
    start: datetime.date | None = None
    until: float = 100.0
    # The user's word on what is infected and which flows are infections; empty leaves it to us.
    infected: tuple[str, ...] = ()
    infections: tuple[Ends, ...] = ()
    # The members that each written state or parameter became, and the model before that expansion.
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    strata: tuple[str, ...] = ()
    unexpanded: Definition | None = None

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if isinstance(value, dict):
                object.__setattr__(self, each.name, MappingProxyType(dict(value)))

    def __reduce__(self) -> tuple[Any, ...]:
        """A definition travels between processes as its document."""
        return importlib.import_module("kermack.model.build").build, (json.loads(self.document),)

    @property
    def written(self) -> Definition:
        """The model as the user wrote it, for display."""
        return self.unexpanded or self

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self.initial)

    @cached_property
    def rows(self) -> Mapping[str, int]:
        """The position of each state."""
        return {state: row for row, state in enumerate(self.states)}

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        """The states that hold people: those not given by a bare equation."""
        return tuple(state for state in self.states if state not in self.equations)

    @cached_property
    def transfers(self) -> tuple[Flow, ...]:
        """The flows, then the moves of the events: all that `new()` can count."""
        return (*self.flows, *(move for event in self.events for move in event.moves))

    @cached_property
    def values(self) -> Mapping[str, float]:
        """The value of each parameter."""
        return MappingProxyType({name: each.value for name, each in self.parameters.items()})

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """What a table of results lists: states and observables, totals before their members."""
        totals = [name for name in self.written.observables if name in self.observables]
        return tuple(
            dict.fromkeys([*self.written.states, *totals, *self.states, *self.observables])
        )

    @property
    def main_columns(self) -> list[str]:
        """The states and observables as written: totals, and not their strata or stages."""
        written = self.written
        return [n for n in self.columns if n in written.initial or n in written.observables]

    @cached_property
    def _resolved(self) -> dict[Expr, Expr]:
        known = {*self.initial, *self.definitions}
        own = {name: e for name, e in self.observables.items() if name not in known}
        return _resolve({**self.definitions, **own})

    def inline(self, expressions: Iterable[Expr]) -> list[Expr]:
        """The expressions in terms of states, parameters and time alone."""
        return substitute(list(expressions), self._resolved)

    @cached_property
    def rates(self) -> tuple[Expr, ...]:
        """The inlined rate of each flow."""
        return tuple(self.inline(flow.rate for flow in self.flows))

    def balances(self, rates: Sequence[Expr]) -> dict[str, Expr]:
        """For each compartment, inflow less outflow, given an expression for each flow."""
        terms: dict[str | None, list[Expr]] = {state: [] for state in (None, *self.states)}
        for flow, rate in zip(self.flows, rates, strict=True):
            for end, change in zip(flow.ends, (-rate, rate), strict=True):
                # Before strata are expanded, an end may name one stratum of a state.
                terms[end if end in terms else str(end).partition("[")[0]].append(change)
        return {state: total(terms[state]) for state in self.compartments}

    @cached_property
    def derivatives(self) -> tuple[Expr, ...]:
        """The inlined time derivative of each state."""
        given = dict(zip(self.equations, self.inline(self.equations.values()), strict=True))
        every = self.balances(self.rates) | given
        return tuple(every[state] for state in self.states)

    @cached_property
    def dynamics(self) -> tuple[Expr, ...]:
        """Every inlined expression that moves the state: derivatives and events."""
        events = self.inline(part for event in self.events for part in event.expressions)
        return (*self.derivatives, *events)

    @cached_property
    def has_delays(self) -> bool:
        return bool(find("delay", self.written.dynamics))

    @cached_property
    def counted(self) -> tuple[Ends, ...]:
        """The flows that the observables count with `new()`."""
        roots = self.inline(self.observables.values())
        return tuple(each.value for each in find("new", roots))

    def initial_expressions(self, given: Collection[str] = ()) -> list[Expr]:
        """Each state's initial value in terms of parameters and of the `given` initial values."""
        inlined = substitute(self.inline(self.initial.values()), {TIME: ZERO})
        known = {s: e for s, e in zip(self.states, inlined, strict=True) if s not in given}
        resolved = _resolve(known)
        return [resolved.get(symbol(state), symbol(state)) for state in self.states]

    @cached_property
    def initial_inputs(self) -> frozenset[str]:
        """The names whose override can change the initial state."""
        return frozenset([*self.states, *names_in(*self.initial_expressions())])

    @cached_property
    def _initial_evaluators(self) -> dict[tuple[str, ...], Evaluator]:
        return {}

    def initial_values(self, overrides: Mapping[str, Any] | None = None) -> list[Any]:
        """Each state's initial value, with some parameters or initial values overridden."""
        overrides = overrides or {}
        given = tuple([name for name in overrides if name in self.initial])
        if given not in self._initial_evaluators:
            self._initial_evaluators[given] = Evaluator(self.initial_expressions(given))
        return self._initial_evaluators[given]({**self.values, **overrides})

    def initial_state(self) -> dict[str, Any]:
        """The model's own initial values, by state."""
        return dict(zip(self.states, self.initial_values(), strict=True))

    def settable(self, name: str, *, groups: bool = False) -> str:
        """The parameter or state that a user's name stands for; `S(0)` is the state `S`."""
        if name in self.parameters or name in self.initial:
            return name
        name = plain_name(str(name)).removesuffix("(0)")
        if name in self.parameters or name in self.initial or (groups and name in self.groups):
            return name
        if name in self.groups:
            raise InputError(
                f'"{name}" has several parts; name one of {listing(self.groups[name])}'
            )
        if name in self.definitions or name in self.observables:
            uses = [use for use in names_in(*self.inline([symbol(name)])) if use != "t"]
            hint = f"; it follows from {listing(uses)}" if uses else "; make it a parameter"
            raise InputError(f'"{name}" is computed by the model and cannot be given a value{hint}')
        raise unknown("parameter or state", name, [*self.parameters, *self.initial, *self.groups])


def _resolve(named: Mapping[str, Expr]) -> dict[Expr, Expr]:
    """Each named expression with the other names replaced. There must be no circle."""
    done: dict[Expr, Expr] = {}
    pending = list(named)
    while pending:
        name = pending[-1]
        if symbol(name) not in done:
            needed = [
                use for use in names_in(named[name]) if use in named and symbol(use) not in done
            ]
            if needed:
                pending += needed
                continue
            done[symbol(name)] = substitute([named[name]], done)[0]
        pending.pop()
    return done
