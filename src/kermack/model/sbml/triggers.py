"""SBML's events as ours: at a time where the trigger names one, otherwise on a condition."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial, reduce
from typing import Any

from kermack.model.definition import Event
from kermack.model.expression import (
    COMPARISONS,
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
)
from kermack.model.sbml.content import Content
from kermack.model.sbml.parsing import unsupported

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def read_events(content: Content) -> list[Event]:
    """The events in the order in which ties are settled. They may add parameters to `content`."""
    given = sorted(content.model.getListOfEvents(), key=lambda each: -_priority(content, each))
    events: list[Event] = []
    # For each moment, the names set at it so far.
    written: dict[Any, set[str]] = {}
    for index, element in enumerate(given):
        event, must_wait = _event(content, element, element.getId() or f"event_{index + 1}_")
        if not event.assignments:
            continue
        moment = written.setdefault(event.when or content.at_start(event.times[0]), set())
        reads = names_in(*content.inline([value for _, value in event.assignments]))
        if element.getUseValuesFromTriggerTime() and moment.intersection(reads):
            _merge(events, event, moment.intersection(reads), element)
        else:
            events += _armed(content, event) if must_wait else [event]
        moment.update(dict(event.assignments))
    return events


def _priority(content: Content, element: Any) -> float:
    if not element.isSetPriority():
        return -math.inf
    what = f'the priority of the event "{element.getId()}"'
    priority = content.formula(element.getPriority(), content.meanings, what)
    if not content.is_constant(priority):
        raise unsupported(f"{what}, which changes over time,", element)
    return content.at_start(priority)


def _event(content: Content, element: Any, name: str) -> tuple[Event, bool]:
    """An event, and whether its trigger holds at t = 0 and must first become false."""
    what = f'the event "{name}"'
    trigger = content.formula(element.getTrigger(), content.meanings, f"the trigger of {what}")
    (trigger,) = rewrite([trigger], lambda _, new: _on_time(content, new))
    assignments = _assignments(content, element, what)
    if find("delay", content.inline([trigger, *assignments.values()])):
        raise unsupported(f"a delay() in {what}", element)
    must_wait = bool(element.getTrigger().getInitialValue() and content.at_start(trigger))
    parts = _conjuncts(trigger)
    gates = [part for part in parts if content.is_constant(part)]
    clock, *others = [part for part in parts if part not in gates] or [ONE]
    is_timed = clock.op in (">=", "==") and clock.args[0] is TIME
    if others or not is_timed or must_wait or not content.is_constant(clock.args[1]):
        _check_condition(content, element, trigger, what)
        is_plain = trigger.op in (*COMPARISONS[:4], "and", "or", "not")
        when = trigger if is_plain else node("not", node("not", trigger))
        return Event(name, when=when, assignments=tuple(assignments.items())), must_wait
    time = clock.args[1]
    if clock.op == ">=" and content.at_start(time) < 0:
        time = node("max", time, ZERO)
    time += _delay(content, element, assignments, what)
    if gates:
        gate = reduce(partial(node, "and"), gates)
        assignments = {n: choose(gate, value, symbol(n)) for n, value in assignments.items()}
    return Event(name, (time,), assignments=tuple(assignments.items())), False


def _on_time(content: Content, test: Expr) -> Expr:
    """A comparison of the time, with t first. An output at T comes before an event at `t > T`."""
    if test.op not in COMPARISONS:
        return test
    inlined = content.inline(list(test.args))
    if TIME not in inlined:
        return test
    is_first = inlined[0] is TIME
    op, other = (test.op, test.args[1]) if is_first else (_MIRRORED[test.op], test.args[0])
    size = abs(content.at_start(other))
    if op != ">" or not math.isfinite(size):
        return node(op, TIME, other)
    return node(">=", TIME, other + number(float(f"1e{len(str(int(size))) - 10}")))


def _conjuncts(root: Expr) -> list[Expr]:
    parts, pending = [], [root]
    while pending:
        part = pending.pop()
        if part.op == "and":
            pending += reversed(part.args)
        else:
            parts.append(part)
    return parts


def _assignments(content: Content, element: Any, what: str) -> dict[str, Expr]:
    values = {
        content.target(each.getVariable(), each): content.formula(each, content.meanings, what)
        for each in element.getListOfEventAssignments()
    }
    # A concentration is set in its compartment as the event leaves it.
    after = {symbol(name): value for name, value in values.items()}
    for name, (amount, volume) in content.amounts.items():
        if name in values:
            values[amount] = values.pop(name) * substitute(content.inline([volume]), after)[0]
    return values


def _check_condition(content: Content, element: Any, trigger: Expr, what: str) -> None:
    if _lag(content, element, what) is not ZERO:
        raise unsupported(f"the delay of {what}, whose trigger is not a fixed time,", element)
    for test in find("==", content.inline([trigger])):
        if any(n == "t" or n in content.sizes or n in content.slopes for n in names_in(test)):
            raise unsupported(f"the trigger of {what}, an equality that lasts no time,", element)


def _lag(content: Content, element: Any, what: str) -> Expr:
    if not element.isSetDelay():
        return ZERO
    return content.formula(element.getDelay(), content.meanings, f"the delay of {what}")


def _delay(content: Content, element: Any, assignments: dict[str, Expr], what: str) -> Expr:
    lag = _lag(content, element, what)
    remembered = assignments.values() if element.getUseValuesFromTriggerTime() else ()
    if lag is not ZERO and not all(map(content.is_constant, [lag, *remembered])):
        raise unsupported(f"the delay of {what}, which needs values from before it,", element)
    return lag


def _armed(content: Content, event: Event) -> list[Event]:
    """The event, held back until its condition has been false once."""
    assert event.when is not None
    flag = content.fresh(f"{event.name}_armed")
    content.initial[flag] = ZERO
    content.parameters.add(flag)
    content.set_by_events.add(flag)
    arming = Event(flag, when=node("not", event.when), assignments=((flag, ONE),))
    return [arming, replace(event, when=node("and", event.when, node(">", symbol(flag), ZERO)))]


def _merge(events: list[Event], event: Event, needed: set[str], element: Any) -> None:
    """Join an event to the first that shares its trigger, so that both see the state before."""
    twins = [e for e in events if (e.times, e.when) == (event.times, event.when)]
    touched = needed.union(dict(event.assignments))
    twins = [e for e in twins if touched.intersection(dict(e.assignments))]
    if len(twins) != 1 or not needed <= set(dict(twins[0].assignments)):
        what = f'the event "{event.name}", which reads what others set at the same moment,'
        raise unsupported(what, element)
    both = dict(twins[0].assignments) | dict(event.assignments)
    events[events.index(twins[0])] = replace(twins[0], assignments=tuple(both.items()))
