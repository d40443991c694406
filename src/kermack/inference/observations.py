"""Putting data on the model's clock, and saying what the model's counterpart of each value is."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kermack.data.series import Series, check_one_clock, date_of, day_number
from kermack.model.definition import DAYS_PER_UNIT, Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import ONE, Expr, find, names_in, symbol
from kermack.support.arrays import Flags, Floats
from kermack.support.errors import InputError, warn
from kermack.support.text import counted, figure

# A count is the model's total over an interval, a rise the change of a running total over it.
Meaning = Literal["count", "rise", "level"]
Start = datetime.date | float | None


@dataclass(frozen=True)
class Reporting:
    """The names of the parameters that stand between the model and a series, where it has them.

    `delay` is a mean and a gamma shape. `weekdays` are the weights of the seven days from t = 0 on.
    """

    fraction: str | None = None
    delay: tuple[str, ...] = ()
    weekdays: tuple[str, ...] = ()

    @property
    def timing(self) -> tuple[str, ...]:
        """Those that move reports in time."""
        return self.delay + self.weekdays


@dataclass(frozen=True)
class Observations:
    """The values of one column, in model time, and the name in the model that they measure."""

    name: str
    column: str
    source: str
    meaning: Meaning
    begins: Floats
    time: Floats
    values: Floats
    dated: bool = False
    reporting: Reporting = Reporting()

    def expression(self, model: Definition) -> Expr:
        """What is measured, with the reporting fraction but before any delay."""
        share = symbol(self.reporting.fraction) if self.reporting.fraction else ONE
        return model.inline([share * symbol(self.name)])[0]

    def rows(self, which: Flags) -> Observations:
        """Some of the values."""
        kept = {name: getattr(self, name)[which] for name in ("begins", "time", "values")}
        return replace(self, **kept)


def choose_start(model: Definition, series: list[Series], start: Start) -> Start:
    """What t = 0 is in the data's terms: a date, or a number on a numeric time column."""
    check_one_clock(series)
    if not series[0].dated:
        if isinstance(start, datetime.date):
            raise InputError(f"{series[0].source} has no dates, so the start must be a number")
        return start
    if start is not None and not isinstance(start, datetime.date):
        raise InputError(f"{series[0].source} has dates, so the start must be a date")
    return start or model.start or date_of(min(each.begins[0] for each in series))


def states_in(model: Definition, name: str) -> set[str]:
    """The states that a matched name is made of."""
    return set(names_in(*model.inline([symbol(name)]))) & set(model.states)


def only_counts(model: Definition, name: str) -> bool:
    """Whether a matched name is made of states that nobody leaves."""
    states = states_in(model, name)
    drained = {flow.source for flow in model.transfers} | set(model.equations)
    drained |= {target for event in model.events for target, _ in event.assignments}
    return bool(states) and not states & drained


def align(
    model: Definition, matched: Mapping[str, Series], start: Start, censuses: Collection[str]
) -> list[Observations]:
    """Each series as observations of its name. `censuses` are never taken as totals unasked."""
    aligned = [_align(model, n, series, start, n in censuses) for n, series in matched.items()]
    first, last = min(each.time[0] for each in aligned), max(each.time[-1] for each in aligned)
    if start is None and first > 1.5 * (last - first) > 0:
        warn(
            f"the model starts at time 0, long before the first value, at {figure(first, 6)}; "
            "if the outbreak began later, give that time with --start"
        )
    if isinstance(start, float) and start and _has_a_clock(model):
        warn(
            f"the model's own times (t, tables and events) count from --start: t = 0 is "
            f"{figure(start, 6)} in the data. Write them as time since then"
        )
    return aligned


def _has_a_clock(model: Definition) -> bool:
    used = names_in(*model.dynamics, *model.inline(model.observables.values()))
    return "t" in used or any(event.times for event in model.events)


def _align(
    model: Definition, name: str, series: Series, start: Start, is_census: bool
) -> Observations:
    (expression,) = model.inline([symbol(name)])
    is_count = bool(find("new", [expression]))
    if is_count and series.kind == "level":
        raise InputError(f'"{series.name}" holds prevalence, but "{name}" counts new events')
    series = series.present()
    if not len(series.time):
        raise InputError(f'{series.source}: the column "{series.name}" has no values')
    if not is_count:
        series = _suited(model, name, series, is_census)
    is_total = series.kind == "total"
    series = series.new_counts()
    origin = day_number(start) if isinstance(start, datetime.date) else start or 0.0
    unit = DAYS_PER_UNIT[model.time_unit] if series.dated else 1.0
    time, begins = (series.time - origin) / unit, (series.begins - origin) / unit
    meaning: Meaning = "count" if is_count else "rise" if is_total else "level"
    # Rounded times in a file put the edge of an interval a little off.
    slack = 1e-3 * np.nan_to_num(time - begins, posinf=0.0)
    usable = time >= 0 if meaning == "level" else begins >= -slack
    if is_total and time[0] > 0:
        begins[0] = 0.0
        # If the model does not start from nothing, a first total may or may not include that.
        is_empty = is_count or _first_value(model, expression) == 0
        usable[0] = is_empty and _began_at_zero(time, series.values)
    early = int((~usable[is_total:]).sum())
    if not usable.any():
        raise InputError(f'{series.source}: no value of "{series.name}" comes after t = 0')
    if early:
        warn(
            f'{counted(early, "value")} of "{series.name}" from before t = 0 left out of the fit; '
            "an earlier --start would keep " + ("it" if early == 1 else "them")
        )
    series = replace(series, time=time, begins=np.maximum(begins, 0.0)).rows(usable)
    columns = series.begins, series.time, series.values
    return Observations(name, series.name, series.source, meaning, *columns, series.dated)


def _first_value(model: Definition, expression: Expr) -> float:
    initial = model.initial_state()
    return float(Evaluator([expression])({**model.values, **initial, "t": 0.0})[0])


def _began_at_zero(time: Floats, rises: Floats) -> bool:
    """Whether a first running total could have built up since t = 0, at the pace that follows."""
    pace = np.max(rises[1:4] / np.diff(time[:4]), initial=0.0)
    if rises[0] <= 2 * pace * time[0] + 5:
        return True
    warn(
        f"the first total, {figure(rises[0])}, is too large to have built up since t = 0, "
        "so only the rises after it are fitted"
    )
    return False


def _suited(model: Definition, name: str, series: Series, is_census: bool) -> Series:
    """A series matched to a level. If that level only counts, the series is a running total."""
    only_rises, steps = only_counts(model, name), np.diff(series.values)
    if series.kind == "total" and name in model.compartments and not only_rises:
        warn(
            f'"{series.name}" is a running total, but people leave "{name}". To count all who '
            f"ever entered it, match the column to new(... -> {name})"
        )
    if series.kind != "new" or not only_rises or len(steps) < 3:
        return series
    if steps.min() >= 0 < steps.max():
        sign = f'"{name}" only counts and "{series.name}" never falls'
        if is_census:
            warn(
                f"{sign}, but its values are fitted as they stand. If it is a running total of "
                "reports, the intervals are too narrow: add --cumulative (or else --prevalence)"
            )
            return series
        warn(
            f"{sign}, so it is taken as a running total and its rises are fitted; if each value "
            "is a census of its own, add --prevalence"
        )
        return replace(series, kind="total")
    if name in model.compartments and np.mean(steps < 0) > 0.2:
        warn(
            f'"{name}" can only rise, but "{series.name}" often falls. If it holds new counts, '
            f'match it to new(... -> {name}) instead of "{name}"'
        )
    return series
