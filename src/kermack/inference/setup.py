"""From what a user asks of a fit to a checked problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from kermack.data.series import Series
from kermack.inference.noise import NOISES, Noise
from kermack.inference.observations import Observations, Start, align
from kermack.inference.problem import Problem, spread_name
from kermack.inference.space import Unknown, model_unknown
from kermack.model.definition import Definition
from kermack.model.expression import names_in
from kermack.support.errors import InputError, listing, unknown, warn
from kermack.support.text import counted, figure

MAX_UNKNOWNS = 200


@dataclass(frozen=True)
class Request:
    """The choices of a fit. None leaves a choice to us."""

    estimate: Sequence[str] | None = None
    noise: str | None = None
    start: Start = None
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Values of spreads, such as `dispersion`. They are fixed unless `estimate` names them.
    spreads: Mapping[str, float] = field(default_factory=dict)
    starts: int | None = None
    seed: int = 0
    threads: int | None = None


def is_spread(name: str) -> bool:
    """Whether a name is one that a noise model gives its spread."""
    return any(
        n.spread_name and f"{name}_".startswith(f"{n.spread_name}_") for n in NOISES.values()
    )


def pose(model: Definition, matched: Mapping[str, Series], request: Request) -> tuple[Problem, str]:
    """The problem, and the name of its noise model. `request.start` is already chosen."""
    observations = align(model, matched, request.start)
    data = np.concatenate([each.values for each in observations])
    name = request.noise or ("negbin" if (data % 1 == 0).all() else "normal")
    if name not in NOISES:
        raise unknown("noise", name, NOISES)
    noise = NOISES[name]
    if noise.for_counts:
        for series in matched.values():
            _check_counts(series, name)
    spreads, fixed = _spreads(model, observations, noise, request)
    unknowns = _model_unknowns(model, observations, request) + spreads
    if len(unknowns) > min(len(data), MAX_UNKNOWNS):
        raise InputError(
            f"cannot estimate {counted(len(unknowns), 'unknown')} "
            f"({listing(u.name for u in unknowns)}) from {counted(len(data), 'value')}; "
            f"there must be no more unknowns than values, and at most {MAX_UNKNOWNS}"
        )
    if max(each.time[-1] for each in observations) <= 0:
        raise InputError("the data have no value after t = 0, so there is nothing to fit")
    return Problem(model, observations, noise, unknowns, fixed, request.threads), name


def _check_counts(series: Series, noise: str) -> None:
    counts = series.present().new_counts()
    for index in np.flatnonzero(counts.values < 0)[:1]:
        what = "the total falls by" if series.kind == "total" else "the count is minus"
        raise InputError(
            f"{counts.place(index)}: {what} {figure(-counts.values[index])}, which {noise} noise "
            "cannot give; correct or empty the value, or use --noise normal"
        )
    if (counts.values % 1 != 0).any():
        warn(
            f'"{series.name}" has values that are not whole numbers. Intervals from {noise} noise '
            "hold for counts, not for rates, shares or averages"
        )


def _model_unknowns(
    model: Definition, observations: Sequence[Observations], request: Request
) -> list[Unknown]:
    def members(given: str) -> Sequence[str]:
        is_group = given in model.groups and given not in model.written.initial
        return model.groups[given] if is_group else [model.settable(given)]

    observed = [each.expression(model) for each in observations]
    history = model.inline(model.history.values())
    used = set(names_in(*model.dynamics, *model.initial_expressions(), *observed, *history))

    def is_own(name: str) -> bool:
        return name in used or not is_spread(name)

    bounds = {
        n: pair for given, pair in request.bounds.items() if is_own(given) for n in members(given)
    }
    if request.estimate is None:
        names = [n for n, p in model.parameters.items() if p.bounds and n in used] + list(bounds)
        if not names:
            raise InputError(
                "nothing says what to estimate: give --estimate a,b or put bounds on parameters "
                f"(the model has {listing(model.parameters) or 'none'})"
            )
    else:
        names = [name for given in request.estimate if is_own(given) for name in members(given)]
    if not names:
        raise InputError("name at least one parameter or initial value of the model to estimate")
    for name in set(bounds) - set(names):
        raise InputError(f"{name} is given bounds but is not estimated")
    return [model_unknown(model, name, bounds.get(name)) for name in dict.fromkeys(names)]


def _spreads(
    model: Definition, observations: Sequence[Observations], noise: Noise, request: Request
) -> tuple[list[Unknown], dict[str, float]]:
    """The spreads to estimate, and those that are fixed. The plain name covers every series."""
    names = [spread_name(noise, observations, index) for index in range(len(observations))]
    valid = {*names, noise.spread_name}
    used = set(names_in(*model.dynamics, *model.inline(model.observables.values())))
    for asked in [*request.spreads, *request.bounds, *(request.estimate or ())]:
        if is_spread(asked) and asked not in valid | used:
            raise unknown("parameter of this noise", asked, filter(None, names))
    unknowns, fixed = [], {}
    for name, each in zip(names, observations, strict=True):
        if name is None:
            continue
        if name in used:
            raise InputError(f'the noise needs the name "{name}", which the model uses; rename it')
        spellings = [name, str(noise.spread_name)]
        value = next((request.spreads[s] for s in spellings if s in request.spreads), None)
        if value is not None and not value > 0:
            raise InputError(f"{name} must be above zero")
        if value is not None and not set(spellings) & set(request.estimate or ()):
            fixed[name] = value
            continue
        given = [request.bounds[s] for s in spellings if s in request.bounds]
        given += [
            b for s in spellings if s in model.parameters and (b := model.parameters[s].bounds)
        ]
        least, most = noise.spread_bounds(each.values)
        lower, upper = (
            (given[0][0] or least, min(given[0][1], 1e3 * most)) if given else (least, most)
        )
        if not 0 < lower < upper:
            raise InputError(f"the bounds of {name} must rise from zero or above")
        unknowns.append(Unknown(name, value or 0.1, lower, upper, bool(given)))
    return unknowns, fixed
