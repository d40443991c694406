"""What "infectious", "infections" and "deaths" mean in a model, from its structure."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from kermack.analysis.reproduction import Reproduction
from kermack.model.definition import Definition, Ends, Flow
from kermack.model.expression import TIME, ZERO, Expr, names_in, node, substitute, symbol
from kermack.model.members import split_member, whole_ends
from kermack.studies.scenarios import populations
from kermack.studies.scenarios.combined import Combined
from kermack.studies.scenarios.reproduction import reproduction_of


@dataclass(frozen=True)
class Meanings:
    """Expressions of the model as written; each is zero where the structure shows nothing.

    Infections that bare equations describe cannot be counted, so `infection_rate` is integrated.
    `left_out` lists the infected states of the populations that are not counted, such as vectors.
    A model `is_timed` if its own transmission or recovery changes in time.
    """

    infectious: Expr
    infected: Expr
    infections: Expr
    infection_rate: Expr
    deaths: Expr
    left_out: tuple[str, ...]
    is_timed: bool


def meanings_of(combined: Combined) -> Meanings:
    """One set of meanings for all the scenarios, so that their outcomes can be compared."""
    model = combined.model
    every = [reproduction_of(combined, index) for index in range(len(combined.switches))]
    infections = [flow for each in every for flow in each.structure.infections]
    people = _whole(state for each in every for state in each.structure.homes)
    people = people or _whole(state for each in every for state in each.structure.infected)
    routes = {route for each in every for route in _routes(each)}
    ends = [whole_ends(flow.ends) for each in every for flow in each.structure.flows]
    counted = _counted(model, people, routes, ends)
    left_out, people = people - counted, people & counted
    entries = dict.fromkeys(f.ends for f in infections if whole_ends(f.ends)[1] in people)
    flows, rate = _countable(model, list(entries))

    def states(names: set[str]) -> Expr:
        return sum((symbol(name) for name in model.written.states if name in names), ZERO)

    return Meanings(
        states(people & {source for source, _ in routes} or people),
        states(people),
        _counts(flows),
        rate,
        _counts(_deaths(model, people, _whole(str(flow.source) for flow in infections))),
        tuple(name for name in model.written.states if name in left_out),
        _is_timed(combined, every[0]),
    )


def _is_timed(combined: Combined, baseline: Reproduction) -> bool:
    used = names_in(*substitute(baseline.rows, {TIME + symbol(combined.shift): ZERO}))
    assigned = {name for event in combined.model.events for name, _ in event.assignments}
    return not {"t", *assigned.intersection(combined.model.values)}.isdisjoint(used)


def _whole(states: Iterable[str]) -> set[str]:
    return {split_member(state)[0] for state in states}


def _counts(flows: Iterable[Ends]) -> Expr:
    return sum((node("new", value=ends) for ends in dict.fromkeys(map(whole_ends, flows))), ZERO)


def _routes(reproduction: Reproduction) -> list[tuple[str, str]]:
    """Pairs of a state that infects, and the state that those whom it infects enter."""
    if not reproduction:
        return []
    model, infected = reproduction.model, reproduction.structure.infected
    # Any level will do at which neither a state nor a factor such as 1 - D is zero.
    state = dict.fromkeys(model.states, 0.3) | dict.fromkeys(infected, 0.0)
    gains, _ = reproduction.matrices({**model.values, **state, "t": 0.0}, 1)
    names = [split_member(name)[0] for name in infected]
    return [(names[j], names[i]) for i, j in np.argwhere(gains[0] > 0)]


def _counted(
    model: Definition, people: set[str], routes: set[tuple[str, str]], ends: Sequence[Ends]
) -> set[str]:
    """Populations that each keep the disease going are summed. Of host and vector, the first is."""
    links = [*ends, *((target, source) for source, target in ends)]
    groups: list[set[str]] = []
    for state in model.written.states:
        if state in people and not any(state in group for group in groups):
            groups.append(populations.reached(links, [state]))
    sustained = all(any({a, b} <= group for a, b in routes) for group in groups)
    return people if sustained else groups[0]


def _countable(model: Definition, entries: Sequence[Ends]) -> tuple[list[Ends], Expr]:
    """The flows by which people are infected, and the rate of the infections that are no flow."""
    flows = {flow.ends for flow in model.flows}
    counted = [ends if ends in flows else (None, ends[1]) for ends in entries]
    bare = {ends[1] for ends in counted if ends not in flows}
    if not bare:
        return counted, ZERO
    if model.has_delays:
        return [], ZERO
    terms: Sequence[Flow] = Reproduction(model).structure.infections
    rate = sum((flow.rate for flow in terms if flow.target in bare), ZERO)
    return [ends for ends in counted if ends in flows], rate


def _deaths(model: Definition, people: set[str], susceptible: set[str]) -> list[Ends]:
    """The dead never move again and are left out of the population, which the recovered are not."""
    ends = [whole_ends(flow.ends) for flow in model.written.flows]
    living = set().union(*populations.totals(model, susceptible).values())
    later = populations.reached(ends, people) - people
    dead = later - living - {source for source, _ in ends}
    return [each for each in ends if each[1] in dead] if later & living else []
