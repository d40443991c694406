"""What the four features of one wave determine, given what is known of its initial values."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kermack.methods import one_wave
from kermack.methods.intervals import Quantity
from kermack.methods.one_wave import Combinations, Features
from kermack.support.arrays import Flags, Floats
from kermack.support.text import figure

COMBINATIONS = {"I0/S0": "seed_ratio", "tau*S0": "tau_S0", "nu1*S0": "nu1_S0", "nu": "nu"}
# Where a replicate falls outside the theory, it counts as the edge of the theory: X = 0.
_EDGE = Combinations(0.0, 1.0, 0.0, math.inf, math.inf, math.inf, math.nan)
_LEAST_RATIO = 1e-200
_FIT_INSTEAD = 'fit a model whose transmission changes with time ("kermack fit", "kermack seiru")'


@dataclass(frozen=True)
class Known:
    """S0, I0 and the population, where the user knows them."""

    susceptible: float | None = None
    infected: float | None = None
    population: float | None = None

    @property
    def ratio(self) -> float | None:
        return self.infected / self.susceptible if self.infected and self.susceptible else None


class Obstacle(NamedTuple):
    """Why the theory does not apply: a fixed word for scripts, the reason, and what to do."""

    kind: str
    reason: str
    advice: str

    def __str__(self) -> str:
        return f"{self.reason}. Instead, {self.advice}"


@dataclass(frozen=True)
class Solution:
    """A full set of values of the model. `peak_time` is when its own reports peak."""

    tau: float
    nu1: float
    nu2: float
    R0: float
    peak_time: float
    S0: float
    I0: float
    infections: float
    X: float

    @classmethod
    def of(cls, found: Combinations, total: Floats | float, s0: Floats | float) -> Solution:
        nu1 = found.nu1_S0 / s0
        rates = (found.tau_S0 / s0, nu1, found.nu - nu1)
        people = (s0, found.seed_ratio * s0, total * found.nu / nu1)
        return cls(*map(float, (*rates, found.R0, found.peak_time, *people, found.X)))


@dataclass(frozen=True)
class Solved:
    """`estimates` holds R0 and the combinations, and the infections if an initial value is known.

    `solutions` are the admissible ones, best first, and `rejected` those with nu2 below zero.
    """

    best: Combinations
    estimates: dict[str, Quantity]
    least_S0: float
    most_S0: float | None
    # The share of the replicates to which the theory does not apply.
    outside: float
    solutions: list[Solution] = field(default_factory=list)
    rejected: list[Solution] = field(default_factory=list)


def solve_wave(features: Features, known: Known) -> Solved | Obstacle:
    """Each feature is an array: the estimate, then any replicates."""
    valid = _applies(features, known)
    if not valid[0]:
        return _obstacle(features, known)
    usable = features.pick(valid)
    if known.ratio:
        roots = one_wave.from_initial_values(usable, known.ratio)
    else:
        roots = [one_wave.from_features(usable)]
    chosen = _nearer(roots, usable, known)
    best = Combinations(*map(float, chosen.pick(0)))
    if not best.seed_ratio > _LEAST_RATIO:
        reason = "the peak comes so long after t = 0 that I0/S0 is too small to compute"
        return Obstacle("lead-in", reason, "put t = 0 nearer to the first reports")

    def spread(values: Floats, edge: float) -> Quantity:
        every = np.full(len(valid), edge)
        every[valid] = values
        return Quantity.of(every)

    estimates = {
        name: spread(getattr(chosen, key), getattr(_EDGE, key))
        for name, key in {"R0": "R0", **COMBINATIONS}.items()
    }
    if known.ratio:
        estimates["I0/S0"] = Quantity(known.ratio)
    most = known.population / (1 + best.seed_ratio) if known.population else None
    solved = Solved(best, estimates, best.nu1_S0 / best.nu, most, float(1 - valid.mean()))
    if not (known.susceptible or known.infected):
        return _check_room(solved, known, None) or solved
    s0 = known.susceptible or (known.infected or 0.0) / chosen.seed_ratio
    infections = usable.final_total * chosen.nu * s0 / chosen.nu1_S0
    edge = usable.final_total[0] if known.susceptible else math.inf
    estimates["infections"] = spread(infections, edge)
    first = float(np.ravel(s0)[0])
    every = [Solution.of(root.pick(0), usable.final_total[0], first) for root in roots]
    every.sort(key=lambda each: abs(each.peak_time - features.peak_time[0]))
    return _check_room(solved, known, first) or replace(
        solved,
        solutions=[each for each in every if each.nu2 >= 0],
        rejected=[each for each in every if each.nu2 < 0],
    )


def _applies(features: Features, known: Known) -> Flags:
    with np.errstate(all="ignore"):
        valid: Flags = (features.r > 1e-9) & (features.r < 0.5) & (features.peak_time > 0)
    r = features.r[valid]
    if known.ratio:
        valid[valid] = one_wave.H(one_wave.top_of_H(r), r) > known.ratio
    else:
        valid[valid] = features.rise[valid] > one_wave.least_rise(r)
    return valid


def _nearer(roots: list[Combinations], features: Features, known: Known) -> Combinations:
    """For each replicate, the admissible root whose peak is nearer to the one observed."""
    if len(roots) == 1:
        return roots[0]
    misses = [
        np.where(
            root.nu * known.susceptible >= root.nu1_S0,
            np.abs(root.peak_time - features.peak_time),
            np.inf,
        )
        for root in roots
    ]
    return Combinations(*np.where(misses[0] < misses[1], roots[0], roots[1]))


def _obstacle(features: Features, known: Known) -> Obstacle:
    share, rise = Quantity.of(features.r), float(features.rise[0])
    r = np.array(share.estimate)
    if r <= 1e-9:
        return Obstacle("no rise", "next to no reports come before the peak", _FIT_INSTEAD)
    if r >= 0.5:
        doubt = f" (95% interval {share.interval()})" if share.upper else ""
        is_close = (share.lower or 1.0) < 0.5
        return Obstacle(
            "late peak",
            f"the theory needs r < 1/2, where r is the share of reports made before the peak, but "
            f"r = {figure(share.estimate)}{doubt}. An SIR wave with constant rates always falls "
            "more slowly than it rose",
            'try "kermack fit sir-unreported", as noise alone could explain this; or ' * is_close
            + _FIT_INSTEAD,
        )
    if known.ratio:
        top = float(one_wave.H(one_wave.top_of_H(r), r))
        return Obstacle(
            "large seed",
            f"the theory needs I0/S0 under the maximum of H, {figure(top)}, but I0/S0 is "
            f"{figure(known.ratio)}, so H(X) = I0/S0 has no root",
            "leave out --infected, and I0 will be estimated",
        )
    return Obstacle(
        "early peak",
        f"the second condition fails: CR'(tp)·tp/c is {figure(rise)}, but must exceed "
        f"(r-1)/2·ln(1-2r) = {figure(float(one_wave.least_rise(r)))}. No SIR wave with constant "
        "rates has so many reports before so early a peak",
        f"check that the peak time is counted from when the total was zero; or {_FIT_INSTEAD}",
    )


def _check_room(solved: Solved, known: Known, s0: float | None) -> Obstacle | None:
    """Whether S0, and the population, are large enough for the reports."""
    least, most = solved.least_S0, solved.most_S0
    if most is not None and most <= least:
        reason = f"these reports need an S0 above {figure(least)}, more than the population allows"
        return Obstacle("small population", reason, "check the population")
    if s0 is not None and s0 < least:
        return Obstacle(
            "not admissible",
            f"with S0 = {figure(s0)} no solution is admissible: nu2 would be below zero, as there "
            "would be more reports than infections",
            "check the initial values, or leave them out to see the admissible range of S0",
        )
    if s0 is not None and most is not None and not known.susceptible and s0 > most:
        reason = f"this I0 implies S0 = {figure(s0)}, more than the population allows"
        return Obstacle("small population", reason, "give a smaller I0, or leave it out")
    return None
