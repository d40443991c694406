"""Verhulst's logistic curve, fitted to the rises of a running total."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from kermack.data.series import Series
from kermack.methods.cleaning import cleaned
from kermack.methods.curve_fit import Fitter, bootstrap
from kermack.methods.intervals import TAIL, Quantity
from kermack.methods.timeline import (
    Clock,
    middles,
    new_counts,
    running_totals,
)
from kermack.methods.waves import smoothed, split
from kermack.model.definition import Definition
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn
from kermack.support.text import counted

FEWEST_COUNTS = 5
_LOWER, _UPPER = np.array([-10.0, -8.0, 0.0]), np.array([10.0, 5.0, 1 - 1e-4])
_STARTS = np.array([[0.0, pace, share] for pace in (-1.5, 0.0) for share in (0.05, 0.5, 0.9)])


@dataclass(frozen=True)
class Logistic:
    """C(t) = level / (share + (1 - share)·exp(-r(t - anchor))), so that K = level / share.

    This form stays finite while growth is still exponential. Arrays hold an estimate, then its
    replicates. `offset` is what the data's totals hold beyond C, such as an earlier wave.
    """

    clock: Clock
    totals: Series
    counts: Series
    anchor: float
    level: Floats
    r: Floats
    share: Floats
    offset: Floats

    def curve(self, times: Floats) -> Floats:
        """C as (replicate, time)."""
        parts = (each[:, None] for each in (self.level, self.r, self.share))
        return _logistic(times - self.anchor, *parts)

    def curves(self, times: Floats) -> dict[str, Floats]:
        """The data's total with its 95% band, and the rate of new cases."""
        own = self.curve(times)
        totals = own + self.offset[:, None]
        lower, upper = np.quantile(totals, [TAIL, 1 - TAIL], axis=0)
        rate = self.r[0] * own[0] * np.maximum(1 - own[0] * self.share[0] / self.level[0], 0)
        return {"time": times, "total": totals[0], "lower": lower, "upper": upper, "rate": rate}

    @property
    def horizon(self) -> float:
        """When the curve has all but levelled off, or a little past the data if it never does."""
        first, last = self.totals.time[[0, -1]]
        level = self.estimates()["inflection_time"].estimate + 5 / self.r[0]
        return float(min(level, last + (last - first) * (1.5 if math.isfinite(level) else 0.15)))

    def schedule(self, until: float) -> Floats:
        """The times of the data, carried on at their usual step."""
        last = self.totals.time[-1]
        step = self.counts.step * math.ceil((until - last) / self.counts.step / 2000 + 1e-9)
        return np.append(
            self.totals.time, last + step * np.arange(1, math.ceil((until - last) / step) + 1)
        )

    def estimates(self) -> dict[str, Quantity]:
        """K and what follows from it are infinite where the growth has not slowed."""
        with np.errstate(divide="ignore"):
            size = self.level / self.share
            inflection = self.anchor + np.log((1 - self.share) / self.share) / self.r
        found = {
            "r": self.r,
            "doubling_time": math.log(2) / self.r,
            "C0": self.curve(np.zeros(1))[:, 0],
            "K": size,
            "final_total": np.maximum(size + self.offset, self.totals.values[-1]),
            "inflection_time": inflection,
            "peak_rate": self.r * size / 4,
        }
        return {name: Quantity.of(values) for name, values in found.items()}


def _logistic(time: Floats, *parts: Floats) -> Floats:
    level, r, share = parts
    return np.asarray(level / (share + (1 - share) * np.exp(np.clip(-r * time, -300, 300))))


def fit_logistic(
    series: Series, clock: Clock, start: float | None, replicates: int, seed: int
) -> Logistic:
    """The rises are fitted, not the totals, whose errors add up and would narrow the intervals."""
    counts = new_counts(series)
    clock = replace(clock, origin=float(counts.begins[0]) if start is None else start)
    totals = clock.times(running_totals(series))
    # A first total holds all earlier cases, so it is no count of one interval.
    counts = (
        counts.rows(counts.time > totals.time[0] + clock.origin)
        if series.kind == "total"
        else counts
    )
    if len(counts.time) < FEWEST_COUNTS or (counts.values > 0).sum() < 3:
        raise InputError(
            f"{series.source}: a logistic curve needs at least {FEWEST_COUNTS} rises of the "
            "total, and 3 above zero"
        )
    counts = clock.times(cleaned(counts))
    curve = smoothed(counts)[0]
    anchor, size = float(middles(counts)[curve.argmax()]), counts.values.sum()

    def parts(points: Floats) -> tuple[Floats, Floats, Floats]:
        level, pace, share = np.moveaxis(points, -1, 0)
        return size / 2 * np.exp(level), 4 * curve.max() / size * np.exp(pace), share

    def expected(points: Floats) -> Floats:
        own = parts(points[..., None, :])
        return _logistic(counts.time - anchor, *own) - _logistic(counts.begins - anchor, *own)

    fitter, point, noise = Fitter(expected, _LOWER, _UPPER).settled(counts.values, _STARTS)
    blocks = bootstrap(
        lambda drawn: fitter.fit(drawn, point[None]), noise, expected(point), replicates, seed
    )
    found = Logistic(
        clock, totals, counts, anchor, *parts(np.vstack([point, *blocks])), np.zeros(1)
    )
    offset = totals.values[0] - found.curve(totals.time[:1])[:, 0]
    found = replace(found, offset=offset)
    _judge(found, has_runs=noise.runs > 1)
    return found


def _judge(found: Logistic, has_runs: bool) -> None:
    estimates, waves = found.estimates(), len(split(found.counts))
    if waves > 1:
        warn(
            f"the data hold {counted(waves, 'wave')}, but a logistic curve has one; fit each alone"
        )
    elif has_runs:
        warn(
            "the counts stray from the logistic curve in long runs. The intervals were widened "
            "for that, but a wave with a long tail will still end above K"
        )
    if estimates["K"].upper is None and (len(found.r) > 1 or not found.share[0]):
        warn("the growth has not clearly slowed, so these data set no upper limit to K")
    elif estimates["inflection_time"].estimate > found.counts.time[-1]:
        warn("the inflection comes after the last data, so K is an extrapolation, often too low")


def seed_model(found: Logistic, until: float) -> Definition:
    """The catalogue's logistic model with the fitted values."""
    from kermack.methods.seeds import around, seeded

    values = {name: each.estimate for name, each in found.estimates().items()}
    if math.isinf(values["K"]):
        raise InputError("the growth has not slowed, so there is no K to put in a model")
    return seeded(
        "logistic",
        found.clock,
        about="A logistic curve fitted to a running total.",
        until=until,
        initial={"C": values["C0"]},
        parameters={"r": around(values["r"], 10), "K": around(values["K"], 100)},
    )
