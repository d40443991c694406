"""When a measure holds: from times, dates and conditions to a gate in the model's own language."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from kermack.model.definition import DAYS_PER_UNIT
from kermack.model.expression import (
    COMPARISONS,
    TIME,
    ZERO,
    Expr,
    names_in,
    node,
    number,
)
from kermack.model.interventions import Calendar
from kermack.model.notation import text
from kermack.studies.scenarios.draft import Draft
from kermack.studies.scenarios.measures import Measure
from kermack.support.errors import InputError

_UNIT = "(?P<unit>day|week|month|year)s?"
_WITH_UNIT = (rf"{_UNIT}\s+(?P<count>[\w(].*)", rf"(?P<count>.*[\w)])\s+{_UNIT}")
_HALF = number(0.5)


def time_of_date(written: str, calendar: Calendar) -> float | None:
    """The model time of a date, or None for text that is no date."""
    if not re.fullmatch(r"\d{1,4}([-/.])\d\d?\1\d{1,4}", written):
        return None
    try:
        day = datetime.date.fromisoformat(written)
    except ValueError:
        raise InputError(f'write the date "{written}" as year-month-day: 2020-03-17') from None
    if calendar.start is None:
        raise InputError(f"the date {day} needs the date of t = 0; give --start DATE")
    if day < calendar.start:
        raise InputError(f"{day} is before {calendar.start}, which is t = 0")
    return (day - calendar.start).days / DAYS_PER_UNIT[calendar.unit]


def _is_condition(root: Expr | None) -> bool:
    return root is not None and root.op in (*COMPARISONS, "and", "or", "not")


@dataclass
class Timing:
    """The timing of one scenario's measures. `on` is 1 in its runs, and `now` is its time.

    `starts` gathers the definitions that hold its starting times, and `events` the events that
    put its measures in force.
    """

    draft: Draft
    on: Expr
    now: Expr
    starts: list[str] = field(default_factory=list)
    events: list[str] = field(default_factory=list)

    def gate(self, measure: Measure) -> Expr:
        """An expression that is 1 while a lasting measure holds, and 0 otherwise."""
        times = self._times(measure)
        start, end, length = (
            times.get("from", times.get("at")),
            times.get("until"),
            times.get("for"),
        )
        tests = [self.on]
        if _is_condition(start) or _is_condition(end):
            if "every" in times:
                raise measure.error('"every" repeats times, and cannot go with a condition')
            tests.append(self._triggered(start or ZERO, end, length))
        else:
            tests += [node(">=", self.now, start)] if start else []
            if length and "every" in times:
                since, period = self.now - (start or ZERO), times["every"]
                turns = node("floor", since / period), node("floor", (since - length) / period)
                tests.append(node(">", *turns))
            elif length:
                end = (start or ZERO) + length
        if end and not _is_condition(end):
            tests.append(node("<", self.now, end))
        return reduce(lambda a, b: node("and", a, b), tests)

    def instant(self, measure: Measure) -> tuple[dict[str, Any], Expr]:
        """A new event for a measure with `at`, and the gate of its effect."""
        times = self._times(measure)
        if "for" in times or _is_condition(times.get("until")):
            raise measure.error("an instant change has no length", 'to repeat it, add "every"')
        if "every" in times and _is_condition(times["at"]):
            raise measure.error('"every" repeats times, and cannot go with a condition')
        event = self._event(
            times["at"], {"every": text(times["every"])} if "every" in times else {}
        )
        if "until" not in times:
            return event, self.on
        return event, node("and", self.on, node("<", TIME, times["until"]))

    def _event(self, moment: Expr, content: dict[str, Any], *, starts: bool = True) -> Any:
        name = self.draft.fresh("measure")
        self.events += [name] * starts
        key = "when" if _is_condition(moment) else "at"
        event = self.draft.table("events")[name] = {key: text(moment), **content}
        return event

    def _triggered(self, start: Expr, end: Expr | None, length: Expr | None) -> Expr:
        """A flag that events raise and lower. They act in every scenario, so all step alike."""
        flag, since = self.draft.parameter("in_force", 0), self.draft.parameter("since", 0)
        is_up = node(">", flag, _HALF)
        self._event(
            start, {"set": {flag.value: 1, since.value: text(node("if", is_up, since, TIME))}}
        )
        stop = node(">=", TIME, since + length) if length else end
        if stop and _is_condition(stop):
            self._event(node("and", is_up, stop), {"set": {flag.value: 0}}, starts=False)
        return is_up

    def _times(self, measure: Measure) -> dict[str, Expr]:
        given = {word: self._time(measure, word) for word in measure.timing}
        fixed = {word: each.value for word, each in given.items() if each.op == "number"}
        if fixed.get("until", float("inf")) <= fixed.get("from", fixed.get("at", 0)):
            raise measure.error("the measure must end after it starts")
        for word, value in fixed.items():
            if value < 0 or (word == "every" and value == 0):
                raise measure.error(
                    f'"{word}" must be {"above zero" if value == 0 else "positive"}'
                )
        times = {word: self.draft.lifted(f"{word}_time", each) for word, each in given.items()}
        start = times.get("from", times.get("at"))
        if start and not _is_condition(start):
            self.starts.append(self.draft.define("start", start).value)
        return times

    def _time(self, measure: Measure, word: str) -> Expr:
        model, written = self.draft.model, measure.timing[word]
        is_moment = word not in ("for", "every")
        try:
            dated = time_of_date(written, Calendar(model.start, model.time_unit))
        except InputError as error:
            raise measure.error(str(error)) from None
        if dated is not None:
            if not is_moment:
                raise measure.error(f'"{word}" takes a length of time, not a date')
            return number(dated)
        found = next(filter(None, (re.fullmatch(form, written) for form in _WITH_UNIT)), None)
        root = self.draft.expression(measure.part(found["count"] if found else written), "effect")
        if _is_condition(root) and is_moment and not found:
            return self.draft.totalled(root)
        moving = {"t", *model.written.states}.intersection(names_in(*model.written.inline([root])))
        if moving or _is_condition(root):
            hint = 'give a time, a date, or a condition such as "I > 1000"' if is_moment else ""
            raise measure.error(f'"{word} {written}" is not a fixed time', hint)
        scale = DAYS_PER_UNIT[found["unit"]] / DAYS_PER_UNIT[model.time_unit] if found else 1.0
        return number(root.value * scale) if root.op == "number" else root * number(scale)
