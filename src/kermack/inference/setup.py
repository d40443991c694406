"""From what a user asks of a fit to a checked problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kermack.data.series import Series
from kermack.inference.noise import NOISES
from kermack.inference.observations import Observations, Start, align, states_in
from kermack.inference.problem import Problem
from kermack.inference.reporting import Effects, with_effects
from kermack.inference.seeding import with_seeds
from kermack.inference.space import Unknown
from kermack.inference.unknowns import Choices, Menu
from kermack.inference.varying import Curve, with_curve
from kermack.model.build import with_values
from kermack.model.definition import Definition
from kermack.model.expression import names_in
from kermack.support.errors import InputError, listing, unknown, warn
from kermack.support.text import counted, figure

MAX_UNKNOWNS = 400


@dataclass(frozen=True)
class Request:
    """The choices of a fit. None leaves a choice to us."""

    choices: Choices = field(default_factory=Choices)
    noise: str | None = None
    start: Start = None
    effects: Effects = field(default_factory=Effects)
    # How each of some parameters varies over time.
    vary: Mapping[str, Any] = field(default_factory=dict)
    # Values for the parameters that `effects` and `vary` add to the model.
    added_values: Mapping[str, Any] = field(default_factory=dict)
    starts: int | None = None
    # The steps of each walker of the sampler.
    steps: int | None = None
    seed: int = 0
    threads: int | None = None


def pose(model: Definition, matched: Mapping[str, Series], request: Request) -> tuple[Problem, str]:
    """The problem, and the name of its noise model. `request.start` is already chosen."""
    model, choices, added = with_seeds(model, request.choices)
    observations = align(model, matched, request.start, _censuses(model, matched, request))
    if max(each.time[-1] for each in observations) <= 0:
        raise InputError("the data have no value after t = 0, so there is nothing to fit")
    name = _noise(matched, observations, request.noise)
    model, observations, free = with_effects(model, observations, request.effects)
    before, curves = model, list[Curve]()
    for given, form in request.vary.items():
        if given in model.definitions:
            raise InputError(
                f"{given} is computed by the model, and only a parameter can vary; if it varied "
                "in an earlier fit, start from the model of before that fit"
            )
        varied = model.settable(given, groups=True)
        bounds = choices.bounds.get(given)
        model, curve, unknowns, names = with_curve(
            model, varied, form, observations, request.start, bounds
        )
        curves, added, free = [*curves, curve], added | unknowns, free + names
    model = with_values(model, request.added_values)
    menu = Menu(model, before, observations, NOISES[name], curves, added, choices)
    own, (spreads, fixed) = menu.model_unknowns(free), menu.spreads()
    chosen, priors = menu.with_priors(own + spreads)
    _check_size(chosen, curves, sum(len(each.values) for each in observations))
    parts = (model, tuple(observations), NOISES[name], tuple(chosen), fixed, tuple(curves), priors)
    return Problem(*parts, request.threads), name


def _censuses(model: Definition, matched: Mapping[str, Series], request: Request) -> set[str]:
    """The matched names whose values are not to be differenced unasked.

    Least squares is asked of the values themselves, and rises say nothing of where they began.
    """
    if request.noise == "normal":
        return set(matched)
    choices = request.choices
    bounded = [name for name, each in model.parameters.items() if each.bounds]
    named = [*(choices.estimate or bounded), *choices.bounds, *(choices.priors or ())]
    free = {name.removesuffix("(0)") for name in named}
    initial = dict(zip(model.states, model.initial_expressions(), strict=True))
    return {
        name
        for name in matched
        for state in states_in(model, name)
        if free & {state, *names_in(initial[state])}
    }


def _check_size(unknowns: Sequence[Unknown], curves: Sequence[Curve], values: int) -> None:
    # The penalty holds the later knots of a smooth curve, so they need no data of their own.
    held = sum(len(curve.levels) - 1 for curve in curves if curve.is_smooth)
    if len(unknowns) - held > values or len(unknowns) > MAX_UNKNOWNS:
        raise InputError(
            f"cannot estimate {counted(len(unknowns), 'unknown')} "
            f"({listing(u.name for u in unknowns)}) from {counted(values, 'value')}; "
            f"there must be no more unknowns than values, and at most {MAX_UNKNOWNS}"
        )


def _noise(
    matched: Mapping[str, Series], observations: Sequence[Observations], asked: str | None
) -> str:
    is_whole = all((each.values % 1 == 0).all() for each in observations)
    name = asked or ("negbin" if is_whole else "normal")
    if name not in NOISES:
        raise unknown("noise", name, NOISES)
    if NOISES[name].for_counts:
        for series in matched.values():
            _check_counts(series, name)
    return name


def _check_counts(series: Series, noise: str) -> None:
    counts = series.present().new_counts()
    for index in np.flatnonzero(counts.values < 0)[:1]:
        what = "the total falls by" if series.kind == "total" else "the count is minus"
        raise InputError(
            f"{counts.place(index)}: {what} {figure(-counts.values[index])}, which {noise} noise "
            "cannot give; add --falls drop (treat it as missing) or --falls lower (take it off "
            "earlier days)"
        )
    if (counts.values % 1 != 0).any():
        warn(
            f'"{series.name}" has values that are not whole numbers. Intervals from {noise} noise '
            "hold for counts, not for rates, shares or averages"
        )
