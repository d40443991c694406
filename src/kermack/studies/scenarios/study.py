"""A study: scenarios made ready to run, with the same outcomes, draws and random numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kermack.model.definition import Definition
from kermack.model.entry import Entry
from kermack.studies.scenarios.building import combine
from kermack.studies.scenarios.evaluation import Arm, Cautions, Plan, block_size, measure, merged
from kermack.studies.scenarios.measures import Scenario
from kermack.studies.scenarios.outcomes import Outcome, Reader, demand_limit, written
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError, InputError, warn
from kermack.support.text import figure

MAX_OUTCOMES = 100
_MOST_CAUTIONS = 12
# An epidemic is not over while its curve stands above this share of its peak.
_UNFINISHED = 0.05
# Neighbouring points share their steps, so equal totals may differ by this share.
_SOLVER_ERROR = 1e-8


@dataclass(frozen=True, eq=False)
class Subject:
    """A model, and for each run a value of whatever is uncertain in it."""

    model: Definition
    draws: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Wanted:
    """The outcomes and curves asked for, and the user's word on prevalence, cases and so on.

    With no `outcomes` the standard ones are taken. Those in `first` come before either.
    """

    outcomes: Sequence[Entry] = ()
    curves: Sequence[Entry] = ()
    meanings: Mapping[str, Entry] = field(default_factory=dict)
    first: Sequence[Entry] = ()


@dataclass(frozen=True)
class Study:
    """The first arm is the baseline. Each lists the same outcomes, in its own model's terms."""

    model: Definition
    arms: tuple[Arm, ...]
    plan: Plan
    capacity: float | None = None
    # For the reader: where the draws come from, and what the scenarios did to the model.
    uncertainty: str = ""
    notes: tuple[str, ...] = ()
    # The place among the outcomes of each that was asked for, since one may be asked for twice.
    rows: tuple[int, ...] = ()

    @property
    def outcomes(self) -> list[Outcome]:
        """Each outcome, as the first arm that has it defines it."""
        columns = zip(*(arm.outcomes for arm in self.arms), strict=True)
        return [next((each for each in same if each.terms), same[0]) for same in columns]

    @property
    def block(self) -> int:
        return block_size(self.arms[-1], self.plan, self.arms[-1].outcomes)

    def measure(self, points: Mapping[str, Floats], runs: range) -> tuple[Floats, Cautions]:
        """The outcomes of the last arm, as (outcome, point, run).

        What is averted is counted from the baseline at the same points. Without a scenario, it is
        counted from the model's own values.
        """
        arm, baseline = self.arms[-1], self.arms[0]
        found, cautions = measure(arm, self.plan, arm.outcomes, points, runs)
        values, averted = np.array(found), [each.averted for each in arm.outcomes]
        if any(averted):
            same = points if arm is not baseline else {}
            totals = [each for each in baseline.outcomes if each.averted]
            before, more = measure(baseline, self.plan, totals, same, runs)
            gain = np.array(before) - values[averted]
            values[averted] = np.where(np.abs(gain) < _SOLVER_ERROR * np.abs(before), 0.0, gain)
            cautions |= {kind: message for kind, message in more.items() if kind != "rising"}
        return values, cautions

    def at_points(self, points: Mapping[str, Floats]) -> tuple[Floats, Cautions]:
        """As `measure`, for all runs, a block at a time."""
        parts = [self.measure(points, runs) for runs in spans(self.plan.runs, self.block)]
        return np.concatenate([v for v, _ in parts], axis=2), merged(c for _, c in parts)


def spans(count: int, size: int) -> list[range]:
    """Consecutive ranges of at most `size` that cover `count` things."""
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def check_solved(name: str, cautions: Cautions, is_missing: Any) -> None:
    """Fail if some solves failed, and left missing a value that cannot be done without."""
    if "failure" in cautions and np.any(is_missing):
        raise ComputationError(f"{name}: {cautions['failure'].partition('NaN: ')[2]}")


def tell(cautions: Iterable[str]) -> tuple[str, ...]:
    """Warn of a few cautions, and give what was said."""
    said = tuple(dict.fromkeys(cautions))[:_MOST_CAUTIONS]
    for message in said:
        warn(message)
    return said


def is_unfinished(curve: Outcome, values: Floats) -> bool:
    """Whether a curve of prevalence or demand shows an epidemic that the run leaves in progress."""
    return bool(curve.key) and bool(values[-1] > _UNFINISHED * values.max())


def prepare(
    scenarios: Sequence[tuple[Scenario, Subject]], wanted: Wanted, plan: Plan, uncertainty: str = ""
) -> Study:
    """Build the arms. Scenarios of the same model share one combined model."""
    groups: dict[str, list[int]] = {}
    for place, (_, subject) in enumerate(scenarios):
        groups.setdefault(subject.model.document, []).append(place)
    readers, notes = [], []
    for places in groups.values():
        combined, said = combine(scenarios[places[0]][1].model, [scenarios[p][0] for p in places])
        readers.append(Reader(combined, wanted.meanings))
        notes += said
    entries = _entries(readers, wanted, averted=len(scenarios) > 1)
    arms: dict[int, Arm] = {}
    for reader, places in zip(readers, groups.values(), strict=True):
        read = [reader.read(entry, needed=needed) for entry, needed in entries]
        outcomes = _checked(read, plan)
        rows = tuple(map(outcomes.index, read))
        combined, made = reader.finished([*outcomes, *reader.curves(wanted.curves)])
        for index, place in enumerate(places):
            scenario, subject = scenarios[place]
            parts = tuple(made[: len(outcomes)]), tuple(made[len(outcomes) :])
            arms[place] = Arm(scenario.name, scenario.text, combined, index, *parts, subject.draws)
    model = scenarios[0][1].model
    ordered = tuple(arms[place] for place in sorted(arms))
    capacity = demand_limit(wanted.meanings, model)
    return Study(model, ordered, plan, capacity, uncertainty, tuple(dict.fromkeys(notes)), rows)


def _entries(readers: Sequence[Reader], wanted: Wanted, averted: bool) -> list[tuple[Entry, bool]]:
    """Each outcome's text, and whether every model must have it."""
    entries = [(entry, True) for entry in (*wanted.first, *wanted.outcomes)]
    if not wanted.outcomes:
        keys = max((reader.defaults(averted=averted) for reader in readers), key=len)
        entries += [(written(key, "the outcome"), False) for key in keys]
    if not entries:
        raise InputError(
            "the model's structure shows no infection, so there is no standard outcome; "
            "name one, as in --outcome 'peak(X)' or --outcome 'final(X)'"
        )
    if len(entries) > MAX_OUTCOMES:
        raise InputError(f"a study is limited to {MAX_OUTCOMES} outcomes")
    return entries


def _checked(outcomes: Sequence[Outcome], plan: Plan) -> list[Outcome]:
    unique = list(dict.fromkeys(outcomes))
    keys = [each.key for each in unique]
    for each in unique:
        if keys.count(each.key) > 1:
            raise InputError(f'two outcomes are called "{each.key}"')
        if not 0 <= each.time <= plan.until:
            raise InputError(f"{each.key} lies outside the run, from 0 to {figure(plan.until)}")
    return unique


def late_measures(study: Study) -> Iterator[str]:
    """Cautions on measures that start after the run has ended."""
    for arm in study.arms:
        combined = arm.combined
        known = combined.at_start(combined.overrides(arm.scenario, arm.draws))
        for name in combined.switches[arm.scenario].starts:
            start = float(np.min(combined.value_of(name, known)))
            if start > study.plan.until:
                yield (
                    f'a measure of "{arm.name}" starts at t = {figure(start)}, after the run ends '
                    f"at {figure(study.plan.until)}; raise --until"
                )
