"""How events become reports: a fraction of them, after a delay, and more on some weekdays.

Each effect is a few ordinary parameters of the model, so it is set, bounded, given a prior and
saved like any other. A delay and weekdays act on the model's totals over a grid of short cells.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from kermack.inference.observations import Observations, Reporting
from kermack.model.build import build, document_of
from kermack.model.definition import DAYS_PER_UNIT, Definition
from kermack.model.evaluation import evaluate
from kermack.model.expression import find, names_in
from kermack.model.source import Source
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, unknown, warn
from kermack.support.text import joined

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# The shape of a delay's gamma distribution where none is given: its sd is half of its mean.
DEFAULT_SHAPE = 4.0
MAX_CELLS = 200_000
_ABOUT = "reporting of "
_NEGLIGIBLE_TAIL = 1e-10


@dataclass(frozen=True)
class Effects:
    """What a user asks for, by matched name. None is a value to estimate."""

    fraction: Mapping[str, float | None] = field(default_factory=dict)
    # The mean, and the standard deviation if it is given.
    delay: Mapping[str, tuple[float, float | None] | None] = field(default_factory=dict)
    weekdays: tuple[str, ...] = ()


def with_effects(
    model: Definition, observations: list[Observations], effects: Effects
) -> tuple[Definition, list[Observations], list[str]]:
    """The model with the effects' parameters, the series that use them, and those to estimate."""
    matched = [each.name for each in observations]
    for name in {*effects.fraction, *effects.delay, *effects.weekdays} - set(matched):
        raise unknown("matched name", name, matched)
    added = _Parameters(model)
    result = []
    for each in observations:
        reporting = Reporting()
        if each.name in effects.fraction:
            reporting = replace(reporting, fraction=added.fraction(each, effects))
        if each.name in effects.delay:
            reporting = replace(reporting, delay=added.delay(each, effects))
        if each.name in effects.weekdays:
            reporting = replace(reporting, weekdays=added.weekdays(each))
        result.append(replace(each, reporting=reporting))
    unused = [
        name
        for name, each in model.parameters.items()
        if name not in added.tables and each.about.startswith(tuple(map(_about, matched)))
    ]
    if unused:
        warn(
            f"the model comes from a fit with {joined(unused)}, which this fit does not use; "
            "give --fraction, --delay or --weekdays again"
        )
    if not added.tables:
        return model, result, []
    document = document_of(model)
    document["parameters"] = {**document.get("parameters", {}), **added.tables}
    return build(document, Source(model.name)), result, added.free


def _about(name: str) -> str:
    return f"{_ABOUT}{name}: "


class _Parameters:
    """The parameters to add to a model's document."""

    def __init__(self, model: Definition) -> None:
        self.model, self.day = model, 1 / DAYS_PER_UNIT[model.time_unit]
        self.tables: dict[str, dict[str, Any]] = {}
        self.free: list[str] = []

    def _add(self, stem: str, data: Observations, about: str, *, free: bool, **table: Any) -> str:
        name = stem + "_" + re.sub(r"\W+", "_", data.name).strip("_")
        model, old = self.model, self.model.parameters.get(name)
        is_ours = old is not None and old.about.startswith(_ABOUT)
        taken = (*model.parameters, *model.columns, *model.definitions, *self.tables)
        if name in taken and not is_ours:
            raise InputError(f'the fit needs the name "{name}", which the model uses; rename it')
        self.tables[name] = {**table, "about": _about(data.name) + about}
        self.free += [name] * free
        return name

    def fraction(self, data: Observations, effects: Effects) -> str:
        given = effects.fraction[data.name]
        if given is not None and not 0 < given <= 1:
            raise InputError(f"the fraction of {data.name} must be above 0 and at most 1")
        table = {"value": given or 0.2, "bounds": [0, 1]}
        return self._add("fraction", data, "share that is seen", free=given is None, **table)

    def delay(self, data: Observations, effects: Effects) -> tuple[str, str]:
        self._check_additive(data, "a reporting delay")
        given = effects.delay[data.name]
        mean, sd = given or (min(7 * self.day, data.time[-1] / 10), None)
        if not mean > 0 or not (sd is None or 1e-3 * mean <= sd <= 10 * mean):
            raise InputError(
                f"the delay of {data.name} needs a mean above zero, and a standard deviation "
                "between a thousandth of the mean and ten times it"
            )
        longest = max(min(90 * self.day, data.time[-1] / 2), 3 * mean)
        table = {"value": mean, "bounds": [mean / 50, longest], "unit": self.model.time_unit}
        shape = (mean / sd) ** 2 if sd else DEFAULT_SHAPE
        shapes = {"value": shape, "bounds": [min(0.5, shape), max(100, shape)]}
        return (
            self._add("delay", data, "mean delay", free=given is None, **table),
            self._add("delay_shape", data, "gamma shape of the delay", free=False, **shapes),
        )

    def weekdays(self, data: Observations) -> tuple[str, ...]:
        """The names for the days from t = 0 on. The busiest weekday is the unit of the others."""
        self._check_additive(data, "weekday effects")
        start = self.model.start
        if not data.dated or not isinstance(start, datetime.date):
            raise InputError(f"weekday effects need dates, and {data.source} has none")
        is_daily = np.abs((data.time - data.begins) / self.day - 1) < 1e-6
        if is_daily.sum() < 14:
            raise InputError(f'weekday effects need two weeks of daily values of "{data.column}"')
        weekday = (start.weekday() + np.rint(data.time / self.day).astype(int)) % 7
        totals = np.bincount(weekday[is_daily], np.abs(data.values[is_daily]), 7)
        levels = totals / np.maximum(np.bincount(weekday[is_daily], minlength=7), 1)
        unit = int(levels.argmax())
        names = [
            self._add(
                day,
                data,
                f"{day.title()} against {WEEKDAYS[unit].title()}",
                free=index != unit,
                value=max(levels[index] / levels[unit], 0.01) if levels[unit] else 1.0,
                bounds=[0, 20],
            )
            for index, day in enumerate(WEEKDAYS)
        ]
        return tuple(np.roll(names, -1 - start.weekday()).tolist())

    def _check_additive(self, data: Observations, what: str) -> None:
        if data.meaning == "level":
            raise InputError(
                f'{what} can act on new counts only, and "{data.name}" is a prevalence; '
                "match the data to new(...), or put the effect in the model"
            )
        root = data.expression(self.model)
        counters = [each.value for each in find("new", [root])]
        values = {**dict.fromkeys(names_in(root), 1.0), **self.model.values}
        amounts = np.array([1.0, 1e6])
        few, many = np.broadcast_to(evaluate(root, values | dict.fromkeys(counters, amounts)), 2)
        if counters and not math.isclose(many, 1e6 * few, rel_tol=1e-9):
            raise InputError(f'{what} can act on "{data.name}" only if it is a multiple of new()')


class Cells:
    """A grid of equal cells from t = 0, of a day or less, and the way from its totals to data."""

    def __init__(self, data: Observations, unit: str) -> None:
        from scipy import sparse

        day, usual = 1 / DAYS_PER_UNIT[unit], float(np.median(data.time - data.begins))
        self.width = day if data.dated else usual / math.ceil(usual / day - 1e-3)
        count = math.ceil(data.time[-1] / self.width - 1e-6)
        if count > MAX_CELLS:
            raise InputError(f"a reporting delay is limited to data of {MAX_CELLS:,} days")
        self.edges = np.arange(count + 1) * self.width
        self.reporting = data.reporting
        low, high = (np.round(t / self.width, 6) for t in (data.begins, data.time))
        spans = [np.arange(math.floor(a), math.ceil(b)) for a, b in zip(low, high, strict=True)]
        rows, cells = np.repeat(np.arange(len(spans)), list(map(len, spans))), np.concatenate(spans)
        overlap = np.minimum(high[rows], cells + 1) - np.maximum(low[rows], cells)
        self._sums = sparse.csr_array((overlap, (rows, cells)), shape=(len(spans), count))

    def reported(self, totals: Floats, values: Mapping[str, Any]) -> Floats:
        """Totals as (point, any, cell), to (point, any, datum). `values` vary by point."""
        points, count = len(totals), totals.shape[2]

        def columns(names: tuple[str, ...]) -> Floats:
            return np.column_stack([np.broadcast_to(values[name], points) for name in names])

        if self.reporting.delay:
            late = np.empty_like(totals)
            cases, which = np.unique(columns(self.reporting.delay), axis=0, return_inverse=True)
            shares = [delay_shares(mean / self.width, shape, count) for mean, shape in cases]
            for index in np.ndindex(totals.shape[:2]):
                late[index] = np.convolve(totals[index], shares[which.flat[index[0]]])[:count]
            totals = late
        if self.reporting.weekdays:
            weights = columns(self.reporting.weekdays)
            weights = weights / weights.mean(axis=1, keepdims=True)
            totals = totals * weights[:, None, np.arange(count) % 7]
        summed: Floats = (self._sums @ totals.reshape(-1, count).T).T
        return summed.reshape(*totals.shape[:2], -1)


def delay_shares(mean: float, shape: float, most: int) -> Floats:
    """The share of a cell's events that are reported 0, 1, 2... cells later, for a gamma delay.

    Events are spread evenly over their cell. The shares are then the second differences of the
    mean excess of the delay over each lag, which keeps its digits in the tail.
    """
    scale = mean / shape
    longest = special.gammainccinv(shape, _NEGLIGIBLE_TAIL) * scale
    lags = np.arange(min(math.ceil(longest) + 2, most + 1.0))
    beyond = special.gammaincc([[shape + 1], [shape]], lags / scale)
    excess = np.append(mean + 1, mean * beyond[0] - lags * beyond[1])
    return np.asarray(np.maximum(np.diff(excess, 2), 0.0))
