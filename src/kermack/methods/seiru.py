"""Prediction with the SEIRU model from early growth (Liu, Magal, Seydi and Webb 2020)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kermack.data.series import Series
from kermack.methods import seeds
from kermack.methods.curve_fit import Fitter
from kermack.methods.timeline import Clock
from kermack.model.definition import Definition
from kermack.support.arrays import Floats
from kermack.support.errors import InputError
from kermack.support.text import figure

MAX_TIMES = 100_000
# The strengths of the measures that are sought, as multiples of the early growth rate.
LEAST_MU, MOST_MU = 1e-3, 30.0


@dataclass(frozen=True)
class Seiru:
    """The early growth CR = chi1·exp(chi2·t) - chi3, the assumptions, and the measures.

    Times are the data's. The catalogue model has its own t = 0 at `t0`.
    """

    chi1: float
    chi2: float
    chi3: float
    S0: float
    h: float
    alpha: float
    nu: float
    eta: float
    J: float | None = None
    mu: float = 0.0

    @property
    def t0(self) -> float:
        return (math.log(self.chi3) - math.log(self.chi1)) / self.chi2

    @property
    def initial(self) -> dict[str, float]:
        ill = self.chi2 * self.chi3 / (self.h * self.nu)
        return {
            "S": self.S0,
            "E": ill * (self.chi2 + self.nu) / self.alpha,
            "I": ill,
            "R": 0.0,
            "U": ill * (1 - self.h) * self.nu / (self.chi2 + self.eta),
        }

    @property
    def tau0(self) -> float:
        paces = math.prod(self.chi2 + rate for rate in (self.alpha, self.nu, self.eta))
        return paces / (self.alpha * self.S0 * (self.chi2 + self.eta + (1 - self.h) * self.nu))

    @property
    def R0(self) -> float:
        return self.tau0 * self.S0 * (1 / self.nu + (1 - self.h) / self.eta)

    @property
    def control_time(self) -> float | None:
        """When the measures alone bring the reproduction number down to one."""
        return self.J + math.log(self.R0) / self.mu if self.J is not None and self.mu else None

    def values(self) -> dict[str, Any]:
        """The values of the catalogue model."""
        rates = {name: getattr(self, name) for name in ("tau0", "alpha", "nu", "h", "eta", "mu")}
        return self.initial | rates | {"J": 0.0 if self.J is None else self.J - self.t0}

    def reported(self, times: Floats, **changes: Floats) -> Floats:
        """CR at rising times, as (time, run). It is zero before `t0`."""
        later = times[times > self.t0] - self.t0
        if not len(later):
            return np.zeros((len(times), 1))
        totals = seeds.counter(seeds.solve("seiru", later, self.values() | changes), "cases")
        return np.vstack([np.zeros((len(times) - len(later), totals.shape[1])), totals])


@dataclass(frozen=True)
class Outlook:
    """How an epidemic ends. The turning point is the peak of I, and so of the daily reports."""

    epidemic: Seiru
    turning_point: float
    peak_rate: float
    reported: float
    unreported: float


def fit_growth(totals: Series, chi3: float) -> tuple[float, float]:
    """chi1 and chi2, by least squares on ln(CR + chi3)."""
    if totals.values.min() <= 0:
        place = totals.place(int(totals.values.argmin()))
        raise InputError(f"{place}: the window must begin after the first reported case")
    slope, level = np.polyfit(totals.time - totals.time[0], np.log(totals.values + chi3), 1)
    if not slope * np.ptp(totals.time) > 1e-6:
        raise InputError(f"{totals.source}: the totals do not grow in the window")
    if abs(level - slope * totals.time[0]) > 600:
        raise InputError("t = 0 is too far from the window to write chi1; move it with --start")
    return math.exp(level - slope * totals.time[0]), float(slope)


def fit_measures(epidemic: Seiru, counts: Series, *, mu: bool, J: bool) -> Seiru:
    """The strength of the measures, their first day, or both, that best match new counts."""
    edges, places = np.unique([counts.begins, counts.time], return_inverse=True)
    begins, ends = places.reshape(2, -1)
    pace = epidemic.chi2

    def expected(points: Floats) -> Floats:
        strength, day = points.reshape(-1, 2).T
        totals = epidemic.reported(edges, mu=pace * np.exp(strength), J=day / pace - epidemic.t0)
        return np.asarray((totals[ends] - totals[begins]).T.reshape(*points.shape[:-1], -1))

    strengths = np.log(np.geomspace(LEAST_MU, MOST_MU, 16) if mu else [epidemic.mu / pace + 1e-300])
    first = max(float(counts.begins[0]), epidemic.t0)
    # Growth cannot go on unchecked for long past the point where it outruns the data.
    outrun = (math.log(20 * counts.values.sum() + 1e-9) - math.log(epidemic.chi1)) / pace
    last = max(min(float(counts.time[-1]), outrun + 5 / pace), first)
    days = pace * (np.linspace(first, last, 24) if J else np.array([epidemic.J]))
    grid = np.array(np.meshgrid(strengths, days)).reshape(2, -1).T
    fitter = Fitter(expected, grid.min(axis=0), grid.max(axis=0))
    order = fitter.deviance(counts.values, expected(grid)).argsort()
    strength, day = fitter.best(counts.values, grid[order[:4]])
    return replace(
        epidemic,
        mu=float(pace * np.exp(strength)) if mu else epidemic.mu,
        J=float(day / pace) if J else epidemic.J,
    )


def end_time(epidemic: Seiru, share: float) -> float:
    """About when the daily reports have fallen to a share of their peak."""
    return epidemic.t0 + seeds.duration("seiru", epidemic.values(), 40 / epidemic.chi2, share)


def outlook(epidemic: Seiru) -> Outlook:
    """The turning point and the final size."""
    values, until = epidemic.values(), end_time(epidemic, 1e-9) - epidemic.t0
    time, height = seeds.peak_of_I("seiru", until, values)
    reported = float(epidemic.reported(np.array([epidemic.t0 + until]))[0, 0])
    return Outlook(
        epidemic,
        float(time[0]) + epidemic.t0,
        float(height[0]) * epidemic.h * epidemic.nu,
        reported,
        reported * (1 - epidemic.h) / epidemic.h,
    )


def curves(epidemic: Seiru, until: float) -> dict[str, Floats]:
    """The states, the running totals CR and CU, and the reports of each whole unit of time."""
    first = math.floor(epidemic.t0) + 1
    if not first <= until <= first + MAX_TIMES:
        raise InputError(
            f"the curves must end after the start of the epidemic, t = {figure(epidemic.t0)}, and "
            f"within {MAX_TIMES:,} units of time of it; set --until"
        )
    time = np.arange(first, math.ceil(until) + 1.0)
    solution = seeds.solve("seiru", time - epidemic.t0, epidemic.values())
    reported = seeds.counter(solution, "cases")[:, 0]
    return {
        "time": time,
        **{state: solution.values[state][:, 0] for state in "SEIRU"},
        "CR": reported,
        "CU": seeds.counter(solution, "unreported")[:, 0],
        "daily": np.diff(reported, prepend=0.0),
    }


def seed_model(epidemic: Seiru, clock: Clock, until: float) -> Definition:
    """The model from the first whole day of the epidemic, with bounds on what data can tell."""
    first = curves(epidemic, math.floor(epidemic.t0) + 1)
    start, pace = float(first["time"][0]), epidemic.chi2
    has_measures = epidemic.J is not None and epidemic.mu > 0
    day = max((epidemic.J or 0.0) - start, 0.0) * has_measures
    values = epidemic.values()
    return seeds.seeded(
        "seiru",
        replace(clock, origin=clock.origin + start),
        about="Values from the early growth of the reports, with h and the durations assumed.",
        until=max(until - start, 1.0),
        initial={state: float(first[state][0]) for state in "SEIRU"},
        parameters={name: (values[name], None) for name in ("alpha", "nu", "h", "eta")}
        | {
            "tau0": seeds.around(epidemic.tau0, 3),
            "mu": seeds.around(epidemic.mu, 30) if has_measures else (0.0, None),
            "J": (day, (max(day - 6 / pace, 0.0), day + 6 / pace) if has_measures else None),
        },
    )
