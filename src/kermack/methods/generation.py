"""The generation time of a model, and the distribution of which it is the mean."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from kermack.analysis.reproduction import Reproduction
from kermack.analysis.spread import cycle_length, generation_time, leading_vectors
from kermack.model.definition import Definition
from kermack.support.arrays import Floats
from kermack.support.errors import InputError

_POINTS, _MEANS_DRAWN = 400, 5


@dataclass(frozen=True)
class Generation:
    """`cycle` is how many generations bring an infection back to its type: 2 with a vector."""

    reproduction: Reproduction
    mean: float
    cycle: int

    def density(self) -> tuple[Floats, Floats] | None:
        """The ages of an infection, and the density of those it causes. Lags give no such form."""
        from scipy.linalg import expm

        if self.reproduction.model.has_delays:
            return None
        gains, losses = _matrices(self.reproduction)
        generation = gains @ np.linalg.inv(losses)
        weights, mix = leading_vectors(generation)
        ages = np.linspace(0, _MEANS_DRAWN * self.mean, _POINTS + 1)
        ageing, cases = expm(-losses * ages[1]), [mix]
        for _ in ages[1:]:
            cases.append(ageing @ cases[-1])
        return ages, np.array(cases) @ (weights @ gains) / (weights @ generation @ mix)


def _matrices(reproduction: Reproduction) -> tuple[Floats, Floats]:
    gains, losses = reproduction.matrices(reproduction.disease_free({}, 1)[0], 1)
    return gains[0], losses[0]


def generation_of(model: Definition) -> Generation:
    """The mean time from an infection to those that it causes, at the start of an epidemic."""
    reproduction = Reproduction(model)
    if not reproduction:
        raise InputError(f"{model.name}: no flow is an infection, so there is no generation time")
    mean = float(generation_time(reproduction)[0])
    if not math.isfinite(mean):
        cause = "nobody infects anybody" if reproduction()[0] == 0 else "the infected never recover"
        raise InputError(f"{model.name}: with these values {cause}, so there is no generation time")
    gains, losses = _matrices(reproduction)
    return Generation(reproduction, mean, cycle_length(gains @ np.linalg.inv(losses)))


def classroom_rule(incubation: float, infectious: float) -> float:
    """(incubation + infectious period)/2. It is not the generation time of any model."""
    return (incubation + infectious) / 2
