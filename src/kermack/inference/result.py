"""What a fit found. It is plain data, so that it can be saved and loaded whole."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from kermack.inference.noise import NOISES
from kermack.inference.observations import Observations, Start
from kermack.inference.problem import Problem
from kermack.inference.space import Unknown
from kermack.model.definition import Definition
from kermack.support.text import figure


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

    @property
    def identifiable(self) -> bool:
        """Whether the data bound it on both sides."""
        return self.lower is not None and self.upper is not None

    def interval(self, digits: int = 4) -> str:
        """The interval as text, with any open end in words."""
        if self.lower is None or self.upper is None:
            if self.lower is not None:
                return f"at least {figure(self.lower, digits)}, no upper limit found"
            if self.upper is not None:
                return f"at most {figure(self.upper, digits)}, no lower limit found"
            return "not determined by these data"
        while figure(self.lower, digits) == figure(self.upper, digits) and digits < 10:
            digits += 1
        return f"{figure(self.lower, digits)} to {figure(self.upper, digits)}"

    def to_dict(self) -> dict[str, Any]:
        ends = {"estimate": self.estimate, "lower": self.lower, "upper": self.upper}
        return (
            ends | {"identifiable": self.identifiable} | ({"note": self.note} if self.note else {})
        )


@dataclass(frozen=True)
class Alternative:
    """Another, distant set of values that fits about as well."""

    values: Mapping[str, float]
    r0: float | None
    log_likelihood: float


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
    seed: int
    starts: int
    estimates: tuple[Estimate, ...]
    r0: Estimate | None
    r0_basis: str
    log_likelihood: float
    alternatives: tuple[Alternative, ...]
    plausible: tuple[tuple[float, ...], ...]
    cautions: tuple[str, ...]
    # How to repeat it: the command, and the SHA-256 of each data file by name.
    command: str = ""
    checksums: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def problem(self) -> Problem:
        noise = NOISES[self.noise]
        return Problem(self.model, self.observations, noise, self.unknowns, self.fixed_spreads)

    def label(self, name: str) -> str:
        """An initial value is called `S(0)`."""
        return f"{name}(0)" if name in self.model.initial else name

    @property
    def parameters(self) -> dict[str, Estimate]:
        return {self.label(u.name): e for u, e in zip(self.unknowns, self.estimates, strict=True)}

    @property
    def values(self) -> dict[str, float]:
        """The estimates of the model's own unknowns, ready to set."""
        pairs = list(zip(self.unknowns, self.estimates, strict=True))
        return {u.name: e.estimate for u, e in pairs[: self.problem.model_size]}

    @property
    def aic(self) -> float:
        return 2 * len(self.unknowns) - 2 * self.log_likelihood

    def to_dict(self) -> dict[str, Any]:
        """What `kermack fit --json` prints."""
        start = self.start.isoformat() if isinstance(self.start, datetime.date) else self.start
        return {
            "model": self.model.name,
            "noise": self.noise,
            "start": start,
            "observations": len(self.problem.data),
            "parameters": {name: each.to_dict() for name, each in self.parameters.items()},
            "R0": (self.r0.to_dict() if self.r0 else dict.fromkeys(("estimate", "lower", "upper")))
            | {"basis": self.r0_basis},
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "alternatives": [
                {
                    "parameters": dict(each.values),
                    "R0": each.r0,
                    "log_likelihood": each.log_likelihood,
                }
                for each in self.alternatives
            ],
            "warnings": list(self.cautions),
        }
