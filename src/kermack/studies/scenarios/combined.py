"""One model that holds every scenario, each behind a switch.

All scenarios then run the same compiled code and stop at the same times, so one that changes
nothing gives the very same numbers as the baseline, and nothing is compiled twice.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.model.build import initial_fault
from kermack.model.definition import Definition
from kermack.model.evaluation import evaluate
from kermack.model.expression import symbol
from kermack.model.members import member, split_member
from kermack.studies.scenarios.draft import renamed_member
from kermack.support.errors import InputError


@dataclass(frozen=True)
class Start:
    """A change of initial values: the states, and the definition that holds the value or factor."""

    states: tuple[str, ...]
    value: str
    scales: bool


@dataclass(frozen=True)
class Switch:
    """One scenario in a combined model. The parameter `on` is 1 in its runs.

    `starts` and `events` name the definitions and events that put its measures in force.
    """

    on: str
    initial: Sequence[Start] = ()
    starts: Sequence[str] = ()
    events: Sequence[str] = ()
    adds_flows: bool = False


@dataclass(frozen=True)
class Combined:
    """The model and its scenarios. A parameter that a measure changes has moved to `given[name]`.

    The measures keep time by t plus the parameter `shift`, which is zero in every solve.
    """

    model: Definition
    switches: tuple[Switch, ...]
    given: Mapping[str, str]
    shift: str
    added_states: tuple[str, ...] = ()

    def overrides(self, scenario: int, values: Mapping[str, Any]) -> dict[str, Any]:
        """What to solve with, for values of the user's parameters and initial states."""
        switch = self.switches[scenario]
        found = {renamed_member(name, self.given): value for name, value in values.items()}
        found |= {switch.on: 1.0} if switch.on else {}
        for change in switch.initial:
            known = self.at_start(found)
            for state in change.states:
                value = self.value_of(change.value, known, state)
                found[state] = known[state] * value if change.scales else value
        if not self.model.initial_inputs.isdisjoint(found):
            for state, value in zip(
                self.model.states, self.model.initial_values(found), strict=True
            ):
                if fault := initial_fault(self.model, state, np.min(value + 0 * value)):
                    raise InputError(f"with the values of the study, {fault}")
        return found

    def at_start(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """The value of every name at t = 0."""
        states = zip(self.model.states, self.model.initial_values(overrides), strict=True)
        return {**self.model.values, **overrides, **dict(states), "t": 0.0}

    def value_of(self, name: str, values: Mapping[str, Any], state: str = "") -> Any:
        """The value of a definition, in the stratum of a state if it has one for each."""
        own = member(name, (split_member(state)[1] or "").rpartition(",")[2])
        chosen = own if own in self.model.definitions else name
        return evaluate(self.model.inline([symbol(chosen)])[0], values)
