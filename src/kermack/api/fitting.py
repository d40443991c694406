"""From the arguments of a fit to its result."""

from __future__ import annotations

import datetime
import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from kermack.api.fit import Fit
from kermack.api.model import Model, unwrap
from kermack.data.reader import ReadOptions, read_series
from kermack.inference import fitting
from kermack.inference.observations import Start, choose_start
from kermack.inference.setup import Request, is_spread
from kermack.model.build import with_observables, with_start, with_values
from kermack.model.definition import Definition
from kermack.model.entry import constant
from kermack.model.parser import TextError, is_name, plain_name
from kermack.support.arrays import whole
from kermack.support.errors import InputError, listing, unknown, warn
from kermack.support.files import FilePath

MAX_STARTS = 10_000


def fit(
    model: Model | FilePath,
    data: Any,
    match: Mapping[str, str],
    *,
    estimate: Sequence[str] | None = None,
    noise: str | None = None,
    start: datetime.date | str | float | None = None,
    parameters: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    starts: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    **reading: Any,
) -> Fit:
    """Fit a model to data by maximum likelihood, with 95% profile intervals.

    `match` maps each observable, state or expression to a column. `estimate` names parameters
    and states (for their initial values); by default it is every parameter with bounds.
    `parameters` sets values first. `start` is the date of t = 0. Any other argument says how to
    read the data, such as `cumulative=True`.
    """
    definition, spreads = _with_given(unwrap(model), parameters or {})
    definition, names = _matched_names(definition, match)
    series = read_series(data, list(match.values()), ReadOptions.of(reading))
    begin = choose_start(definition, series, _start(start))
    if isinstance(begin, datetime.date):
        definition = with_start(definition, begin)
    request = Request(
        estimate=estimate.split(",") if isinstance(estimate, str) else estimate,
        noise=noise,
        start=begin,
        bounds={name: _pair(name, pair) for name, pair in (bounds or {}).items()},
        spreads=spreads,
        starts=None if starts is None else whole(starts, "starts", most=MAX_STARTS),
        seed=whole(seed, "seed", least=0),
        threads=threads,
    )
    result = fitting.fit(definition, dict(zip(names, series, strict=True)), request)
    for caution in result.cautions:
        warn(caution)
    return Fit(replace(result, checksums=_checksums(data)))


def _number(name: str, value: Any) -> float:
    try:
        return constant(value) if isinstance(value, str) and "inf" not in value else float(value)
    except (TextError, TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {value!r}") from None


def _pair(name: str, pair: Any) -> tuple[float, float]:
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise InputError(f"the bounds of {name} must be two numbers, the lower first")
    return _number(f"a bound of {name}", pair[0]), _number(f"a bound of {name}", pair[1])


def _with_given(model: Definition, given: Mapping[str, Any]) -> tuple[Definition, dict[str, float]]:
    """The model with its values set, and the values given to the noise."""
    spreads = {name: _number(name, value) for name, value in given.items() if is_spread(name)}
    own = {n: v for n, v in given.items() if n not in spreads or n in model.parameters}
    return with_values(model, own), spreads


def _matched_names(model: Definition, match: Mapping[str, str]) -> tuple[Definition, list[str]]:
    """The name in the model of each side of `match`. An expression becomes an observable."""
    if not isinstance(match, Mapping) or not match:
        example = next(iter(model.observables), model.states[0])
        raise InputError(
            f"say what the data measure, as in --match {example}=COLUMN; "
            f"the model offers {listing(model.columns)}"
        )
    valid = [*model.columns, *model.definitions]
    names: list[str] = []
    for given in map(plain_name, match):
        if given not in valid and is_name(given):
            raise unknown("observable or state", given, valid)
        name = given
        if given not in valid:
            name = "observed"
            while name in (*valid, *model.parameters, *names):
                name += "_"
            model = with_observables(model, {name: given})
        names.append(name)
    return model, names


def _start(start: datetime.date | str | float | None) -> Start:
    if isinstance(start, datetime.datetime):
        return start.date()
    if start is None or isinstance(start, datetime.date):
        return start
    try:
        is_date = isinstance(start, str) and start.count("-") == 2
        return (
            datetime.date.fromisoformat(str(start).strip())
            if is_date
            else constant(str(start).replace("/", "?"))
        )
    except (ValueError, TextError):
        raise InputError(f'the start must be a date such as 2020-03-17, not "{start}"') from None


def _checksums(data: Any) -> dict[str, str]:
    sums = {}
    for path in data if isinstance(data, (list, tuple)) else [data]:
        if isinstance(path, (str, os.PathLike)) and os.path.isfile(path):
            with open(path, "rb") as stream:
                sums[os.path.basename(path)] = hashlib.file_digest(stream, "sha256").hexdigest()
    return sums
