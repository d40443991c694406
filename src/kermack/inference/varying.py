"""Parameters that change over time, written into the model as parameters and a definition."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from kermack.inference.observations import Observations, Start
from kermack.inference.space import Unknown, model_unknown
from kermack.model.build import build, document_of
from kermack.model.definition import DAYS_PER_UNIT, Definition
from kermack.model.entry import constant
from kermack.model.expression import names_in
from kermack.model.parser import TextError, plain_name
from kermack.model.source import Source
from kermack.support.arrays import Floats, positive, whole
from kermack.support.errors import InputError
from kermack.support.text import exact, figure

MAX_KNOTS, MAX_CHANGES = 220, 40
_USUAL_KNOTS, FIRST_DRIFT = 160, 0.2
_FORMS = "smooth, smooth:SPACING, changes:COUNT, or dates such as 2020-03-17,2020-05-11"


@dataclass(frozen=True)
class Curve:
    """A parameter that varies, and the parameters that make it up.

    Steps go from one of the `levels` to the next at each of the `changes`. A smooth curve has no
    changes: it runs straight between levels `spacing` apart, and keeps the last. `drift` is the
    standard deviation of the move from one such level to the next, in the search's coordinates.
    """

    name: str
    levels: tuple[str, ...]
    changes: tuple[str, ...] = ()
    spacing: float = 0.0
    drift: float = 0.0

    @property
    def is_smooth(self) -> bool:
        return not self.changes


def with_curve(
    model: Definition,
    name: str,
    form: Any,
    observations: Sequence[Observations],
    start: Start,
    bounds: tuple[float, float] | None,
) -> tuple[Definition, Curve, dict[str, Unknown], list[str]]:
    """The model with a parameter varied, the curve, its possible unknowns, and the free ones."""
    _check_can_vary(model, name, observations)
    end, like = max(each.time[-1] for each in observations), model_unknown(model, name, bounds)
    kind, _, detail = form.partition(":") if isinstance(form, str) else ("", "", "")
    spacing, times = 0.0, []
    if kind.strip() == "smooth":
        spacing = (
            positive(_number(detail), "the spacing") if detail else _spacing(model, observations)
        )
        count = math.ceil(end / spacing - 1e-6) + 1
        if count > MAX_KNOTS:
            raise InputError(
                f"a smooth curve has at most {MAX_KNOTS} knots; for these data, the spacing must "
                f"be at least {figure(end / (MAX_KNOTS - 1.5), 3)}"
            )
    elif kind.strip() == "changes":
        count = whole(_number(detail or "1"), "the number of changes", most=MAX_CHANGES) + 1
        times = (end * np.arange(1, count) / count).tolist()
    else:
        times = _given_times(model, form, start, end)
        count = len(times) + 1
    stem = _free_stem(model, name)
    curve = Curve(
        name,
        tuple(f"{stem}{index + 1}" for index in range(count)),
        tuple(f"{stem}change_{index + 1}" for index in range(len(times))),
        spacing,
        FIRST_DRIFT if spacing else 0.0,
    )
    unknowns = {level: replace(like, name=level) for level in curve.levels}
    for change, time in zip(curve.changes, times, strict=True):
        unknowns[change] = Unknown(change, time, 0.0, float(end), is_time=True)
    free = [*curve.levels, *(curve.changes if kind.strip() == "changes" else ())]
    return _written(model, curve, like.value, times), curve, unknowns, free


def _check_can_vary(model: Definition, name: str, observations: Sequence[Observations]) -> None:
    if name in model.groups or "[" in name:
        raise InputError(
            f"{name} has a value for each stratum; multiply it in the model by one parameter "
            "that all strata share, and vary that"
        )
    if name in model.initial:
        raise InputError(f"{name} is a state, and only a parameter can vary")
    if any(name == target for event in model.events for target, _ in event.assignments):
        raise InputError(f"an event of the model sets {name}, so it cannot also be varied")
    if name not in names_in(*model.dynamics, *(each.expression(model) for each in observations)):
        raise InputError(f"{name} is in no rate and no matched observable, so it cannot vary")


def _number(text: str) -> float:
    try:
        return constant(text)
    except TextError:
        raise InputError(f'"{text}" is not a number; a parameter varies as {_FORMS}') from None


def _spacing(model: Definition, observations: Sequence[Observations]) -> float:
    """Whole weeks for daily data and else pairs of intervals, but fewer in a short series."""
    longest = max(observations, key=lambda each: len(each.time))
    end = max(each.time[-1] for each in observations)
    interval = float(np.median(np.diff(longest.time))) if len(longest.time) > 1 else end
    least = max(7 / DAYS_PER_UNIT[model.time_unit] * (interval < end / 35), 2 * interval)
    least = min(least, 7 * interval)
    return float(f"{least * math.ceil(end / least / _USUAL_KNOTS):.12g}")


def _given_times(model: Definition, form: Any, start: Start, end: float) -> list[float]:
    items = form.split(",") if isinstance(form, str) else form if np.ndim(form) else [form]
    times = sorted(_model_time(model, item, start) for item in items)
    if not 0 < len(times) <= MAX_CHANGES or any(a == b for a, b in pairwise(times)):
        raise InputError(f"steps need from 1 to {MAX_CHANGES} different dates")
    for time in times:
        if not 0 < time < end:
            raise InputError(
                f"a step at t = {figure(time)} lies outside the data, which run from t = 0 to "
                f"t = {figure(end)}, so they say nothing of it"
            )
    return times


def _model_time(model: Definition, item: Any, start: Start) -> float:
    """A date; or a number, which is on the file's own clock if that has no dates."""
    try:
        date = datetime.datetime.fromisoformat(str(item).strip()).date()
    except ValueError:
        offset = 0.0 if isinstance(start, datetime.date) else start or 0.0
        if str(item).count("-") > 1 or str(item).count("/") > 1:
            raise InputError(f'"{item}" is not a date such as 2020-03-17') from None
        return _number(str(item)) - offset
    if not isinstance(start, datetime.date):
        raise InputError(f"the data have no dates, so a step must be at a number, not {date}")
    return (date - start).days / DAYS_PER_UNIT[model.time_unit]


def _free_stem(model: Definition, name: str) -> str:
    """The start of the new names: `beta_`, with more underscores if the model has such a name."""
    stem, names = f"{name}_", (*model.parameters, *model.columns, *model.definitions)
    while any(
        (rest := each.removeprefix(stem)) != each
        and (rest[:1].isdigit() or rest.startswith(("change_", "before", "after", "since")))
        for each in names
    ):
        stem += "_"
    return stem


def _choice(values: Sequence[str], limits: Sequence[str]) -> str:
    """The value for the span that t is in, as a balanced tree, which nests least."""
    if not limits:
        return values[0]
    half = len(limits) // 2
    early = _choice(values[: half + 1], limits[:half])
    return f"if(t <= {limits[half]}, {early}, {_choice(values[half + 1 :], limits[half + 1 :])})"


def _definitions(curve: Curve) -> dict[str, str]:
    if not curve.is_smooth:
        return {curve.name: _choice(curve.levels, curve.changes)}
    stem = curve.levels[0][:-1]
    before, after, since = (stem + word for word in ("before", "after", "since"))
    times = [exact(index * curve.spacing) for index in range(len(curve.levels))]
    return {
        before: _choice(curve.levels, times[1:]),
        after: _choice([*curve.levels[1:], curve.levels[-1]], times[1:]),
        since: f"t - {_choice(times, times[1:])}",
        curve.name: f"{before} + ({after} - {before}) * {since} / {times[1]}",
    }


def _written(model: Definition, curve: Curve, value: float, times: Sequence[float]) -> Definition:
    document, old = document_of(model), model.parameters[curve.name]
    about = old.about or curve.name
    tables: dict[str, Any] = {}
    for key, table in document["parameters"].items():
        if plain_name(key) != curve.name:
            tables[key] = table
            continue
        for index, level in enumerate(curve.levels):
            when = (
                f"at t = {index * curve.spacing:g}" if curve.is_smooth else f"in period {index + 1}"
            )
            tables[level] = {"value": value, "unit": old.unit, "about": f"{about} {when}"}
        for change, time in zip(curve.changes, times, strict=True):
            when = f"time at which {curve.name} changes"
            tables[change] = {"value": time, "unit": model.time_unit, "about": when}
    document["parameters"] = tables
    document["define"] = {**document.get("define", {}), **_definitions(curve)}
    return build(document, Source(f"{model.name}, with {curve.name} varying over time"))


def extended(model: Definition, curve: Curve, more: int) -> tuple[Definition, Curve]:
    """The model with more knots at the end of a smooth curve."""
    document, stem, count = document_of(model), curve.levels[0][:-1], len(curve.levels)
    added = tuple(f"{stem}{count + index + 1}" for index in range(more))
    longer = replace(curve, levels=curve.levels + added)
    document["parameters"] |= dict.fromkeys(added, model.values[curve.levels[-1]])
    document["define"] |= _definitions(longer)
    return build(document, Source(model.name)), longer


def walked(curve: Curve, first: Floats, knots: int, rng: np.random.Generator) -> Floats:
    """The coordinates of some more knots, as (draw, knot), on random walks from the `first`."""
    moves = rng.normal(0, curve.drift, (len(first), knots))
    return np.asarray(first[:, None] + moves.cumsum(axis=1))


def held_constant(model: Definition, curves: Sequence[Curve]) -> Definition:
    """The model with each smooth curve as a parameter again, at its first value, for display."""
    document = document_of(model)
    for curve in curves:
        if curve.is_smooth:
            first: Mapping[str, Any] = document["parameters"][curve.levels[0]]
            document["parameters"][curve.name] = first
            for level in curve.levels:
                del document["parameters"][level]
            for name in _definitions(curve):
                del document["define"][name]
    return build(document, Source(model.name))
