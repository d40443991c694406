"""Reading what changes a model from outside: events, and tables of values over time."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from itertools import pairwise

from kermack.model.definition import DAYS_PER_UNIT, Event
from kermack.model.entry import Entry
from kermack.model.expression import COMPARISONS, TIME, Expr, node, number
from kermack.model.scope import Scope

MAX_TABLE_ROWS = 100_000


@dataclass(frozen=True)
class Calendar:
    """The date of t = 0, if the model has one, and the unit of its time."""

    start: datetime.date | None
    unit: str

    def time(self, entry: Entry) -> float:
        """The model time of a date or a number."""
        if not entry.is_date:
            return entry.number()
        if self.start is None:
            hint = "add a line such as start = 2020-03-01 at the top of the model"
            raise entry.error("dates need the date of t = 0", hint)
        return (entry.date() - self.start).days / DAYS_PER_UNIT[self.unit]


def read_table(entry: Entry, calendar: Calendar) -> Expr:
    """A function of time from rows. It keeps its first and last values outside them."""
    entry.allow(("times", "values", "interpolate"))
    if not 0 < len(entry["times"].items()) == len(entry["values"].items()) <= MAX_TABLE_ROWS:
        hint = f"the limit is {MAX_TABLE_ROWS:,} rows"
        raise entry.error('a table needs a "file", or as many "values" as "times"', hint)
    times = tuple(calendar.time(item) for item in entry["times"].items())
    values = [item.number() for item in entry["values"].items()]
    if any(later <= earlier for earlier, later in pairwise(times)):
        raise entry["times"].error("the times of a table must rise")

    def steps(levels: list[float]) -> Expr:
        return node("lookup", TIME, *map(number, levels), value=times)

    level = steps([values[0], *values])
    if entry["interpolate"].choice(("step", "linear"), "step") == "step":
        return level
    slopes = [(b - a) / (u - s) for (s, a), (u, b) in pairwise(zip(times, values, strict=True))]
    return level + steps([0, *slopes, 0]) * (TIME - steps([times[0], *times]))


def read_events(table: Entry, scope: Scope, calendar: Calendar) -> tuple[Event, ...]:
    """The events of a model, in the order written, which settles ties."""
    if table.is_list:
        raise table.error("each event is a table with a name of its own: [events.vaccination]")
    return tuple(_read_event(name, entry, scope, calendar) for name, entry in table.entries())


def _read_event(name: str, entry: Entry, scope: Scope, calendar: Calendar) -> Event:
    entry.allow(("at", "every", "when", "move", "set"))
    if bool(entry["at"].items()) == bool(entry["when"]):
        raise entry.error(f'the event "{name}" needs either "at" (a time) or "when" (a condition)')
    if entry["every"] and not entry["at"]:
        raise entry["every"].error('"every" repeats an event that has "at"')
    if not entry["move"].items() and not entry["set"].table():
        raise entry.error(f'the event "{name}" does nothing', 'give it "move" or "set"')
    when = scope.expression(entry["when"], "effect") if entry["when"] else None
    if when is not None and when.op in ("==", "!="):
        raise entry["when"].error("a condition needs < or >, since equality lasts no time")
    if when is not None and when.op not in (*COMPARISONS, "and", "or", "not", "name"):
        raise entry["when"].error('"when" must be a condition, such as "I > 1000"')
    return Event(
        name=name,
        times=tuple(
            number(calendar.time(item)) if item.is_date else scope.expression(item, "constant")
            for item in entry["at"].items()
        ),
        every=scope.expression(entry["every"], "constant") if entry["every"] else None,
        when=when,
        moves=tuple(scope.flow(item, "effect") for item in entry["move"].items()),
        assignments=tuple(
            (scope.name(key, value, ["state", "parameter"]), scope.expression(value, "effect"))
            for key, value in entry["set"].entries()
        ),
    )
