"""Checks of the arguments of a fit, made before any data are read."""

from __future__ import annotations

import contextlib
import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from kermack.data.series import Series, date_of
from kermack.inference import fitting
from kermack.inference.observations import Start, choose_start
from kermack.inference.reporting import Effects
from kermack.inference.result import FitResult
from kermack.inference.setup import Request
from kermack.inference.unknowns import Choices, is_spread
from kermack.model.build import with_observables, with_start, with_values
from kermack.model.definition import Definition
from kermack.model.entry import constant
from kermack.model.members import split_member
from kermack.model.parser import TextError, is_name, plain_name
from kermack.support.arrays import whole
from kermack.support.errors import InputError, listing, unknown
from kermack.support.text import split_names

MAX_STARTS, MAX_STEPS = 10_000, 10_000_000
_RESERVED = ("t", "time", "run", "pi")
# The arguments of `fit` that `plan` takes.
OPTIONS = (
    *("estimate", "noise", "start", "parameters", "bounds", "vary", "fraction", "delay"),
    *("weekdays", "bayes", "priors", "steps", "starts", "seed"),
)


@dataclass(frozen=True)
class Plan:
    """A fit that only lacks its data: a series for each of `names`."""

    model: Definition
    names: tuple[str, ...]
    request: Request

    def fitted(self, series: Sequence[Series], threads: int | None) -> FitResult:
        start = choose_start(self.model, list(series), self.request.start)
        model = with_start(self.model, start) if isinstance(start, datetime.date) else self.model
        request = replace(self.request, start=start, threads=threads)
        return fitting.fit(model, dict(zip(self.names, series, strict=True)), request)


def plan(model: Definition, match: Mapping[str, str], **options: Any) -> Plan:
    """The plan for the arguments of `fit`."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in ("priors", "steps"):
        if given.get(name) and not given.get("bayes"):
            flag = name.replace("priors", "prior")
            raise InputError(f"--{flag} is for a Bayesian fit; add --bayes")
    model, names = _matched_names(model, match)
    effects, vary = _effects(given, names), _by_name(given.get("vary", ()), "vary")
    values = _table(given.get("parameters", {}), "parameters")
    spreads = {name: _number(name, value) for name, value in values.items() if is_spread(name)}
    values = {n: v for n, v in values.items() if n not in spreads or n in model.parameters}
    known = {*model.parameters, *model.initial, *model.groups, *model.written.parameters}
    adds = bool(vary) or effects != Effects()
    later = {
        n: v
        for n, v in values.items()
        if adds and split_member(n.removesuffix("(0)"))[0] not in known
    }
    request = Request(
        choices=Choices(
            estimate=list(_by_name(given["estimate"], "estimate")) if "estimate" in given else None,
            bounds={n: _pair(n, p) for n, p in _table(given.get("bounds", {}), "bounds").items()},
            spreads=spreads,
            priors=_table(given.get("priors", {}), "priors") if given.get("bayes") else None,
        ),
        noise=given.get("noise"),
        start=_start(given.get("start")),
        effects=effects,
        vary={name: "smooth" if form is None else form for name, form in vary.items()},
        added_values=later,
        starts=whole(given["starts"], "starts", most=MAX_STARTS) if "starts" in given else None,
        steps=whole(given["steps"], "steps", 10, MAX_STEPS) if "steps" in given else None,
        seed=whole(given.get("seed", 0), "seed", least=0),
    )
    model = with_values(model, {n: v for n, v in values.items() if n not in later})
    return Plan(model, tuple(names.values()), request)


def _table(given: Any, argument: str) -> dict[str, Any]:
    if not hasattr(given, "items"):
        raise InputError(f"{argument} must be a dictionary whose keys are names")
    return {plain_name(str(name)): value for name, value in given.items()}


def _by_name(given: Any, argument: str) -> dict[str, Any]:
    """A dictionary as it is, or names, in a list or between commas, with None for each."""
    if isinstance(given, str):
        given = split_names(given)
    if not isinstance(given, Iterable):
        raise InputError(f"{argument} takes names, not {given!r}")
    return _table(given if hasattr(given, "items") else dict.fromkeys(map(str, given)), argument)


def _effects(given: Mapping[str, Any], names: Mapping[str, str]) -> Effects:
    def by_series(argument: str) -> dict[str, Any]:
        table = _by_name(given.get(argument, ()), argument)
        known = {**{name: name for name in names.values()}, **names}
        for name in table.keys() - known.keys():
            raise unknown(f"series for --{argument}", name, known)
        return {known[name]: value for name, value in table.items()}

    def delay(name: str, value: Any) -> tuple[float, float | None]:
        parts = value if isinstance(value, (tuple, list)) else [value]
        if not 1 <= len(parts) <= 2:
            raise InputError(f"the delay of {name} is a mean, or a mean and a standard deviation")
        mean, *sd = (_number(f"the delay of {name}", part) for part in parts)
        return mean, next(iter(sd), None)

    return Effects(
        {
            name: None if value is None else _number(f"the fraction of {name}", value)
            for name, value in by_series("fraction").items()
        },
        {n: None if v is None else delay(n, v) for n, v in by_series("delay").items()},
        tuple(by_series("weekdays")),
    )


def _number(name: str, value: Any) -> float:
    try:
        return constant(value) if isinstance(value, str) and "inf" not in value else float(value)
    except (TextError, TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {value!r}") from None


def _pair(name: str, pair: Any) -> tuple[float, float]:
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise InputError(f"the bounds of {name} must be two numbers, the lower first")
    return _number(f"a bound of {name}", pair[0]), _number(f"a bound of {name}", pair[1])


def _matched_names(
    model: Definition, match: Mapping[str, str]
) -> tuple[Definition, dict[str, str]]:
    """The name in the model of each side of `match`. An expression becomes an observable.

    That is named after its column, if the name is free.
    """
    if not isinstance(match, Mapping) or not match:
        example = next(iter(model.observables), model.states[0])
        raise InputError(
            f"say what the data measure, as in --match {example}=COLUMN; "
            f"the model offers {listing(model.columns)}"
        )
    valid = [*model.columns, *model.definitions]
    names: dict[str, str] = {}
    for given, column in ((plain_name(str(key)), str(value)) for key, value in match.items()):
        if given not in valid and is_name(given):
            raise unknown("observable or state", given, valid)
        name = given
        if given not in valid:
            taken = {*valid, *model.parameters, *model.groups, *names.values(), *_RESERVED}
            options = [
                plain_name(column),
                "observed",
                *(f"observed{n + 2}" for n in range(len(taken))),
            ]
            name = next(each for each in options if is_name(each) and each not in taken)
            model = with_observables(model, {name: given})
        names[given] = name
    return model, names


def _start(start: datetime.date | str | float | None) -> Start:
    if isinstance(start, datetime.datetime):
        return start.date()
    if start is None or isinstance(start, datetime.date):
        return start
    text = str(start).strip()
    # A formula such as 44-1/26 is a number, but 2020-03 and 17/03 are meant as dates.
    if not re.fullmatch(r"\d+(-\d+)+|\d+(/\d+)+", text):
        with contextlib.suppress(TextError):
            return constant(text)
    from kermack.api.estimation import moment

    time, is_date = moment(text, "the start")
    return date_of(time) if is_date else time
