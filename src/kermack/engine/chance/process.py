"""A model lowered to a process of whole people: tables of rows, and the code for its rates."""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from kermack.engine.cache import compile_generated
from kermack.engine.chance import job as at
from kermack.engine.chance.burst import Channels, burst_source
from kermack.engine.chance.intervals import FROM, TO, bounds
from kermack.engine.chance.rates import changing, jump_rates
from kermack.engine.chance.tape import Tape, tape_burst
from kermack.engine.codegen import Program
from kermack.engine.system import system_of
from kermack.model.calculus import guarded
from kermack.model.definition import Definition, Ends, Flow
from kermack.model.expression import (
    ZERO,
    Expr,
    factors,
    node,
    substitute,
    symbol,
    total,
    walk,
)
from kermack.support.errors import InputError, listing


def require_flows(model: Definition) -> None:
    """Refuse a model that is not a process of people who move between states."""
    if model.equations:
        raise InputError(
            f"{model.name} cannot run with chance: {listing(model.written.equations)} is given by "
            "a bare equation, which does not say who moves where. Write it as flows"
        )
    if model.has_delays:
        raise InputError(
            f"{model.name} cannot run with chance: delay() makes a rate depend on the past, and "
            "does not say whose turn it is. [stages] gives a stay of nearly fixed length"
        )


class Process:
    """The rows are those of `System`, then a tally of some flows, then a spare row.

    The inputs are the system's `given`, the ends of the window, then the armed clock of each event.
    """

    def __init__(self, model: Definition, tallied: frozenset[Ends]) -> None:
        require_flows(model)
        self.system = system = system_of(model)
        self.model = system.model
        self.size = system.size + 1
        self._rows: dict[Any, int] = {key: row for row, key in enumerate(system.keys)}
        self._tallied = tallied
        # The flows, with inlined rates, sorted by source.
        self.flows = sorted(
            (Flow(*f.ends, rate) for f, rate in zip(model.flows, model.rates, strict=True)),
            key=lambda flow: self._rows.get(flow.source, self.size),
        )
        self.flow_rows = np.array([self.rows_of(flow) for flow in self.flows], dtype=np.int64)
        self.rates = jump_rates(self.flows, model.states)
        self._clocks = system.clocks[: len(model.events)]
        self._armed = [symbol(f"#armed {index}") for index in range(len(model.events))]
        self.inputs = [*system.given, FROM, TO, *self._armed]
        self.lines, self.amounts = self._event_lines(model)
        self.cost = 8 + sum(len(each.args) for each in walk(self.rates))

    def rows_of(self, flow: Flow) -> list[int]:
        """The source, the target, the counter and the tally of a flow."""
        rows = [self._rows.get(key, self.size) for key in (*flow.ends, flow.ends)]
        return [*rows, self.size - (flow.ends in self._tallied)]

    def _event_lines(self, model: Definition) -> tuple[Any, list[Expr]]:
        lines: list[list[int]] = []
        amounts: list[Expr] = []
        for index, event in enumerate(model.events):
            moves = zip(event.moves, model.inline(m.rate for m in event.moves), strict=True)
            # Stated numbers of people are served first.
            for move, amount in sorted(moves, key=lambda pair: is_share(*pair)):
                kind = at.SHARE if is_share(move, amount) else at.AMOUNT
                lines.append([*self.rows_of(move), kind, index])
                amounts.append(amount)
            for name, value in event.assignments:
                kind = at.SET_STATE if name in model.initial else at.SET_PARAMETER
                lines.append([self.size, self._rows[name], self.size, self.size, kind, index])
                amounts += model.inline([value])
        return np.array(lines, dtype=np.int64), guarded(amounts, self.system.states)

    def _program(self, roots: Sequence[Expr]) -> Program:
        return Program(roots or [ZERO], self.system.states, self.inputs, 1)

    @cached_property
    def exact(self) -> Program:
        """The true rate of each flow."""
        return self._program(self.rates)

    @cached_property
    def effects(self) -> Program:
        """The amount or new value of each line of the events."""
        return self._program(self.amounts)

    @cached_property
    def clocks(self) -> Program:
        return self._program(self._clocks)

    @cached_property
    def _window(self) -> tuple[Channels, list[Expr]]:
        """The channels, and the expression of each value that is fixed within a window."""
        spans = bounds(self.rates)
        sure = [low if low is high else node("max", low, ZERO) for low, high in spans]
        gaps = [b - rate for rate, (a, b) in zip(sure, spans, strict=True) if a is not b]
        clocks = bounds(self._clocks)
        alarm = total(
            node("!=", side, armed)
            for span, armed in zip(clocks, self._armed, strict=True)
            for side in dict.fromkeys(span)
        )
        roots = [*sure, *gaps, *(low for low, _ in clocks), alarm]
        moving = changing(roots, self.flows)
        used = [*roots, *(arg for each in walk(roots) if each in moving for arg in each.args)]
        fixed = [e for e in dict.fromkeys(used) if e not in moving and e.op != "number"]
        names = [symbol(f"#fixed {index}") for index in range(len(fixed))]
        *roots, alarm = substitute(roots, dict(zip(fixed, names, strict=True)))
        count = len(sure) + len(gaps)
        states = self.system.states[: len(self.model.states)]
        return Channels(states, names, roots[:count], roots[count:], alarm), fixed

    @property
    def channels(self) -> Channels:
        return self._window[0]

    @cached_property
    def prepare(self) -> Program:
        """The values that are fixed within a window."""
        return self._program(self._window[1])

    @cached_property
    def burst(self) -> tuple[int, Tape | None]:
        """The address of the burst's code, and the tape of a large model."""
        if self.channels.is_small:
            source = burst_source(self.channels, self.flow_rows, self.size)
            return int(compile_generated(source, at.CALLBACK).address), None
        return tape_burst.address, Tape(self.channels)


def is_share(move: Flow, amount: Expr) -> bool:
    """Whether an event moves a share of its source, and not a stated number of people."""
    return move.source is not None and symbol(move.source) in factors(amount)[0]


_processes: weakref.WeakKeyDictionary[Definition, dict[frozenset[Ends], Process]]
_processes = weakref.WeakKeyDictionary()


def process_of(model: Definition, tallied: frozenset[Ends]) -> Process:
    """The model's process, which lives as long as the model."""
    known = _processes.setdefault(model, {})
    if tallied not in known:
        known[tallied] = Process(model, tallied)
    return known[tallied]
