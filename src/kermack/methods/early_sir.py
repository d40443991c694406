"""An SIR model from early growth: its rates, its projection, and how later data compare."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kermack.data.series import Series
from kermack.methods import growth, window
from kermack.methods.cleaning import cleaned
from kermack.methods.growth import Exponential
from kermack.methods.intervals import Quantity
from kermack.methods.timeline import Clock, new_counts, rates, running_totals
from kermack.methods.waves import split
from kermack.methods.window import Window
from kermack.model.definition import DAYS_PER_UNIT, Definition
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn
from kermack.support.text import figure

# The days for which an acute infection can plausibly last.
PLAUSIBLE_DAYS = (0.5, 60.0)
_PROJECTED_REPLICATES = 199


@dataclass(frozen=True)
class Early:
    """What is known at t = 0, the end of the window. Arrays hold an estimate, then replicates.

    `seen` is the whole series that `curve` was fitted to: new counts, or prevalence.
    """

    clock: Clock
    curve: Exponential
    gamma: Floats | None
    infected: float | None = None
    seen: Series | None = None
    window: Window | None = None
    is_proposed: bool = False
    removed: float = 0.0

    @property
    def is_prevalence(self) -> bool:
        return self.seen is None or self.seen.kind == "level"

    def estimates(self) -> dict[str, Quantity]:
        rate, gamma = self.curve.rate, self.gamma
        found = {"growth_rate": rate}
        if rate[0]:
            name, pace = "doubling_time" if rate[0] > 0 else "halving_time", rate * np.sign(rate[0])
            found[name] = np.where(pace > 0, math.log(2) / np.maximum(pace, 1e-300), np.inf)
        if gamma is not None:
            beta = np.maximum(rate + gamma, 0.0)
            found |= {"gamma": gamma, "duration": 1 / gamma, "beta": beta, "R0": beta / gamma}
        return {name: Quantity.of(values) for name, values in found.items()}


class Miss(NamedTuple):
    """The rest of the wave as it was observed, beside the projection at the same times."""

    peak_time: float
    peak: float
    last_time: float
    observed: float
    projected: float


@dataclass(frozen=True)
class Projection:
    """`curves` holds time, S, I, R and the rate of new cases. `band` is for what was observed."""

    values: dict[str, float]
    curves: dict[str, Floats]
    band: Floats
    outcomes: dict[str, Quantity]
    miss: Miss | None


def read_early(
    cases: Series,
    exits: list[Series],
    clock: Clock,
    given: Window | None,
    *,
    gamma: float | None,
    replicates: int,
    seed: int,
) -> Early:
    """Growth in a window of cases. `exits` are the recovered and the dead, if they are known."""
    removed = growth.removed_totals(exits) if exits else None
    seen = _series_to_fit(cases, removed)
    # Prevalence is given intervals of one unit, so that its rates are its values.
    chosen = given or window.propose(
        replace(seen, begins=seen.time - 1) if seen.kind == "level" else seen
    )
    inside = window.within(seen, chosen)
    clock = replace(clock, origin=float(inside.time[-1]))
    if seen.kind == "level":
        is_sum = cases.kind != "level"
        curve = growth.growth_of_prevalence(clock.times(inside), replicates, is_sum=is_sum)
    else:
        curve = growth.growth_of_counts(clock.times(cleaned(inside)), replicates, seed)
    gammas = None if gamma is None else np.array([gamma])
    gone = float(seen.values[seen.time <= clock.origin].sum()) * (seen.kind != "level")
    if removed is not None:
        ill, removed = growth.common(inside, removed)
        window.within(ill, chosen)
        gone = float(removed.values[-1])
        gammas = growth.recovery_rate(ill, removed, curve.rate, seed) if gamma is None else gammas
    edges = (float(inside.time[0] - clock.origin), 0.0)
    return Early(clock, curve, gammas, None, clock.times(seen), edges, given is None, gone)


def _series_to_fit(cases: Series, removed: Series | None) -> Series:
    if cases.kind == "level":
        ill = cases.present()
        if not ill.values.max(initial=0.0) > 0:
            raise InputError(f'{cases.source}: "{cases.name}" has no value above zero')
        return ill
    if removed is None:
        return new_counts(cases)
    if cases.kind == "new":
        warn("I is summed from the first row, so anyone who was ill before it is left out")
    totals, removed = growth.common(running_totals(cases), removed)
    active = totals.values - removed.values
    if active.max() <= 0:
        raise InputError(f'"{removed.name}" is never under "{cases.name}", so nobody is ill')
    return replace(totals, name="active cases", values=active, kind="level")


def check_rates(early: Early) -> None:
    """Refuse rates that no SIR model has, and warn of an implausible duration."""
    if early.gamma is None:
        return
    gamma, rate, unit = float(early.gamma[0]), float(early.curve.rate[0]), early.clock.unit
    if rate + gamma <= 0:
        raise InputError(
            f"cases fall at {figure(-rate)} per {unit}, faster than a recovery rate of "
            f"{figure(gamma)} allows; the duration must be shorter"
        )
    days = DAYS_PER_UNIT.get(unit, 1.0) / gamma
    if days > PLAUSIBLE_DAYS[1] or (days < PLAUSIBLE_DAYS[0] and unit in DAYS_PER_UNIT):
        cause = " Recoveries are often under-recorded, which also swells I." * (days > 1)
        warn(
            f"gamma = {figure(gamma)} means that a case lasts {figure(1 / gamma, 3)} {unit}s, "
            f"which is implausible for an acute infection.{cause} R0 depends on it: "
            "check it, or give --duration"
        )


def project(early: Early, population: float, until: float | None) -> Projection:
    """Run the SIR model from t = 0, for the estimate and for some of its replicates."""
    from kermack.methods import seeds

    values = _values(early, population)
    point = {name: float(each[0]) for name, each in values.items()}
    end = seeds.duration("sir", point, 20 / point["gamma"], 1e-7)
    peak_time, peak = seeds.peak_of_I("sir", 3 * end, values)
    last = seeds.solve("sir", np.array([3 * end]), values).values["S"][0]
    until = until or seeds.duration("sir", point, end, 0.01)
    step = 10.0 ** min(
        math.floor(math.log10(until / 20)), max(math.ceil(math.log10(until / 5e3)), 0)
    )
    time: Floats = np.arange(math.ceil(until / step) + 1, dtype=float) * step
    states = seeds.solve("sir", time, values).values
    new = values["beta"] * states["S"] * states["I"] / population
    outcomes = {
        "peak_time": np.where(peak_time < 2.99 * end, peak_time, np.inf),
        "peak_infected": peak,
        "infections": values["S"] - last + values["I"],
        "peak_rate": new.max(axis=0),
    }
    return Projection(
        point,
        {"time": time, **{name: states[name][:, 0] for name in "SIR"}, "rate": new[:, 0]},
        np.quantile(states["I"] if early.is_prevalence else new, [0.025, 0.975], axis=1),
        {name: Quantity.of(each) for name, each in outcomes.items() if name != "peak_rate"},
        _miss(early, point),
    )


def _values(early: Early, population: float) -> dict[str, Floats]:
    assert early.gamma is not None
    rate, level, gamma = np.broadcast_arrays(early.curve.rate, early.curve.level, early.gamma)
    picks = np.linspace(1, len(rate) - 1, min(len(rate) - 1, _PROJECTED_REPLICATES))
    rows = np.append(0, picks).round().astype(int)
    beta, gamma = np.maximum(rate + gamma, 1e-9 * gamma)[rows], gamma[rows]
    ill = level[rows] if early.is_prevalence else level[rows] / beta
    ill = np.full(len(rows), early.infected) if early.infected else ill
    gone = early.removed if early.is_prevalence else max(early.removed - ill[0], 0.0)
    if ill[0] + gone >= population:
        raise InputError(f"the population must exceed the {figure(ill[0] + gone)} cases so far")
    if early.seen is not None and ill[0] + gone > 0.05 * population:
        warn(
            f"by the end of the window {(ill[0] + gone) / population:.0%} of the population has "
            "been infected, but the method takes nearly all as susceptible, so R0 is too low; "
            'choose an earlier window, or use "kermack fit"'
        )
    ill = np.minimum(ill, population - gone)
    return {
        "beta": beta,
        "gamma": gamma,
        "S": population - gone - ill,
        "I": ill,
        "R": gone + 0 * ill,
    }


def _miss(early: Early, point: dict[str, float]) -> Miss | None:
    """For counts, the totals since t = 0 are compared; for prevalence, the last values."""
    from kermack.methods import seeds

    if early.seen is None or (early.seen.time > 0).sum() < window.FEWEST_VALUES:
        return None
    seen = replace(early.seen, begins=early.seen.time - 1) if early.is_prevalence else early.seen
    end = next(part.stop for part in split(seen) if seen.time[part.stop - 1] > 0)
    later = seen.rows(slice(int((seen.time <= 0).sum()), end))
    edges, places = np.unique([later.begins.clip(0), later.time], return_inverse=True)
    states = seeds.solve("sir", edges, point).values
    top = int(rates(later).argmax())
    if early.is_prevalence:
        observed, projected = later.values[-1], states["I"][-1, 0]
    else:
        before, after = states["S"][places.reshape(2, -1), 0]
        observed, projected = later.values.sum(), (before - after).sum()
    return Miss(
        *map(float, (later.time[top], rates(later)[top], later.time[-1], observed, projected))
    )


def seed_model(early: Early, projection: Projection) -> Definition:
    """The SIR model from the end of the window."""
    from kermack.methods.seeds import around, seeded

    values = projection.values
    return seeded(
        "sir",
        early.clock,
        about="Values from the early growth of an epidemic.",
        until=float(projection.curves["time"][-1]),
        initial={state: values[state] for state in "SIR"},
        parameters={name: around(values[name], 10) for name in ("beta", "gamma")},
    )
