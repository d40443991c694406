"""What a fit found. It is plain data, so that it can be saved and loaded whole."""

from __future__ import annotations

import contextlib
import datetime
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from kermack.inference.noise import NOISES
from kermack.inference.observations import Observations, Start
from kermack.inference.priors import Prior
from kermack.inference.problem import Problem
from kermack.inference.space import Unknown
from kermack.inference.varying import Curve
from kermack.model.definition import DAYS_PER_UNIT, Definition
from kermack.support.arrays import Floats
from kermack.support.errors import InputError
from kermack.support.text import figure

# The usual limits for trusting a sample (Vehtari et al. 2021).
MOST_R_HAT, LEAST_SAMPLE_SIZE = 1.01, 400


@dataclass(frozen=True)
class Sampled:
    """A posterior's mean and sd, with the R-hat and effective size of its sample."""

    mean: float
    sd: float
    r_hat: float
    ess: float

    @property
    def has_converged(self) -> bool:
        return self.r_hat <= MOST_R_HAT and self.ess >= LEAST_SAMPLE_SIZE


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval. An open end is None, and `note` says why in words.

    `profile` holds pairs of a value and the fall in log-likelihood there, by rising value.
    """

    estimate: float
    lower: float | None
    upper: float | None
    note: str = ""
    profile: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    sampled: Sampled | None = None
    rests_on_prior: bool = False

    @property
    def identifiable(self) -> bool:
        """Whether the data bound it on both sides."""
        return self.lower is not None and self.upper is not None and not self.rests_on_prior

    @property
    def mean(self) -> float | None:
        """The posterior mean, in a Bayesian fit."""
        return self.sampled.mean if self.sampled else None

    @property
    def sd(self) -> float | None:
        """The posterior standard deviation, in a Bayesian fit."""
        return self.sampled.sd if self.sampled else None

    def interval(self, digits: int = 4) -> str:
        """The interval as text, with any open end in words."""
        if self.lower is None or self.upper is None:
            if self.lower is not None:
                return f"at least {figure(self.lower, digits)}, no upper limit found"
            if self.upper is not None:
                return f"at most {figure(self.upper, digits)}, no lower limit found"
            return "not determined by these data"
        if self.lower == self.upper:
            return "fixed"
        while figure(self.lower, digits) == figure(self.upper, digits) and digits < 10:
            digits += 1
        return f"{figure(self.lower, digits)} to {figure(self.upper, digits)}"

    def to_dict(self) -> dict[str, Any]:
        ends = {"estimate": self.estimate, "lower": self.lower, "upper": self.upper}
        more = (asdict(self.sampled) if self.sampled else {}) | {"note": self.note}
        return (
            ends | {"identifiable": self.identifiable} | {k: v for k, v in more.items() if v != ""}
        )


@dataclass(frozen=True)
class Alternative:
    """Another, distant set of values that fits about as well."""

    values: Mapping[str, float]
    r0: float | None
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of the unknowns as (walker, draw, unknown) and of R0, thinned from some `steps`."""

    values: Floats
    r0: Floats | None
    steps: int


def label(model: Definition, name: str) -> str:
    """An initial value is called `S(0)`."""
    return f"{name}(0)" if name in model.initial else name


@dataclass(frozen=True)
class FitResult:
    """A fit, with all that it was made from.

    `model` holds the values that the search started from. `estimates` follow `unknowns`, and so
    does each row of `plausible`: the best fit, then points of the profiles inside the intervals.
    """

    model: Definition
    observations: tuple[Observations, ...]
    start: Start
    noise: str
    unknowns: tuple[Unknown, ...]
    fixed_spreads: Mapping[str, float]
    curves: tuple[Curve, ...]
    priors: Mapping[str, Prior]
    seed: int
    starts: int
    estimates: tuple[Estimate, ...]
    r0: Estimate | None
    r0_basis: str
    # The unknowns that no such data could tell apart, and by formula what they do determine.
    tangled: tuple[str, ...]
    combinations: Mapping[str, Estimate]
    log_likelihood: float
    degrees_of_freedom: float
    alternatives: tuple[Alternative, ...]
    plausible: tuple[tuple[float, ...], ...]
    posterior: Posterior | None
    cautions: tuple[str, ...]
    # How to repeat it: the command, and the SHA-256 of each data file by name.
    command: str = ""
    checksums: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def problem(self) -> Problem:
        parts = self.model, self.observations, NOISES[self.noise], self.unknowns
        return Problem(*parts, self.fixed_spreads, self.curves, self.priors)

    @cached_property
    def cache(self) -> dict[str, Floats]:
        """Arrays that several plots share."""
        return {}

    def label(self, name: str) -> str:
        return label(self.model, name)

    def date(self, time: float) -> datetime.date | None:
        """The date of a model time, if the data have dates."""
        if isinstance(self.start, datetime.date):
            days = time * DAYS_PER_UNIT[self.model.time_unit]
            with contextlib.suppress(OverflowError):
                return self.start + datetime.timedelta(round(days))
        return None

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        return {self.label(u.name): e for u, e in zip(self.unknowns, self.estimates, strict=True)}

    @property
    def values(self) -> dict[str, float]:
        """The fitted values of the model's own unknowns, ready to set."""
        names = self.problem.space.names[: self.problem.model_size]
        return dict(zip(names, self.plausible[0], strict=False))

    @property
    def aic(self) -> float:
        return 2 * self.degrees_of_freedom - 2 * self.log_likelihood

    @property
    def undetermined(self) -> list[str]:
        """The model's unknowns, and R0, that the data do not bound on both sides.

        A smooth curve is named once, if that holds of most of its knots. Weekdays are left out.
        """
        own = list(self.parameters.items())[: self.problem.model_size]
        days = {name for each in self.observations for name in each.reporting.weekdays}
        names = [name for name, each in own if not each.identifiable and name not in days]
        for curve in self.curves:
            if curve.is_smooth:
                rest = [name for name in names if name not in curve.levels]
                names = [curve.name] * (len(names) - len(rest) > len(curve.levels) / 2) + rest
        return names + ["R0"] * bool(self.r0 and not self.r0.identifiable)

    def levels(self, curve: Curve) -> list[tuple[float, Estimate]]:
        """The time of each knot, or at which each step begins, with the value there."""
        values = {**self.model.values, **self.values}
        times = [0.0, *(values[name] for name in curve.changes)]
        if curve.is_smooth:
            times = [index * curve.spacing for index in range(len(curve.levels))]
        return [(t, self.parameters[name]) for t, name in zip(times, curve.levels, strict=True)]

    def to_dict(self) -> dict[str, Any]:
        """What `kermack fit --json` prints."""
        content = {
            "model": self.model.name,
            "method": "bayes" if self.posterior else "likelihood",
            "noise": self.noise,
            "start": _text(self.start),
            "observations": len(self.problem.data),
            "parameters": {name: each.to_dict() for name, each in self.parameters.items()},
            "R0": (self.r0.to_dict() if self.r0 else dict.fromkeys(("estimate", "lower", "upper")))
            | {"basis": self.r0_basis},
            "combinations": {text: each.to_dict() for text, each in self.combinations.items()},
            "curves": {
                curve.name: [
                    {"time": time, "date": _text(self.date(time)), **each.to_dict()}
                    for time, each in self.levels(curve)
                ]
                for curve in self.curves
            },
            "log_likelihood": self.log_likelihood,
            "degrees_of_freedom": self.degrees_of_freedom,
            "aic": self.aic,
            "alternatives": [
                {"parameters": dict(a.values), "R0": a.r0, "log_likelihood": a.log_likelihood}
                for a in self.alternatives
            ],
            "warnings": list(self.cautions),
        }
        if self.posterior:
            walkers, draws, _ = self.posterior.values.shape
            content["priors"] = {self.label(name): str(p) for name, p in self.priors.items()}
            content["sampling"] = {
                "converged": not self.unconverged,
                "walkers": walkers,
                "steps": self.posterior.steps,
                "draws": walkers * draws,
            }
        return content

    def posterior_draws(self) -> dict[str, Floats]:
        """The draws of each unknown and of R0, as (walker, draw)."""
        if self.posterior is None:
            raise InputError("this fit has no posterior; fit with --bayes, or bayes=True")
        draws = dict(zip(self.parameters, self.posterior.values.transpose(2, 0, 1), strict=True))
        return draws if self.posterior.r0 is None else {"R0": self.posterior.r0} | draws

    @property
    def unconverged(self) -> dict[str, Sampled]:
        """The unknowns of a Bayesian fit whose sample is not to be trusted."""
        pairs = [(name, each.sampled) for name, each in self.parameters.items()]
        return {name: each for name, each in pairs if each and not each.has_converged}


def _text(moment: Start) -> str | float | None:
    return moment.isoformat() if isinstance(moment, datetime.date) else moment
