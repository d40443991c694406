"""A whole SEIRU prediction: from totals to the outlook, for the assumed and for other shares h."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kermack.data.series import Series
from kermack.methods import seiru
from kermack.methods.seiru import Outlook, Seiru
from kermack.methods.timeline import Clock, rates
from kermack.methods.waves import split
from kermack.methods.window import FEWEST_VALUES, Window
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn
from kermack.support.text import figure

SHARES = (0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)


class Check(NamedTuple):
    """The prediction against totals that it did not use, at the last of them."""

    totals: Series
    predicted: float

    @property
    def error(self) -> float:
        return float(self.predicted / self.totals.values[-1] - 1)


@dataclass(frozen=True)
class Prediction:
    """`fitted` names those of mu and J that the data chose. Times are on `clock`."""

    clock: Clock
    outlook: Outlook
    by_share: list[Outlook]
    curves: dict[str, Floats]
    fitted: tuple[str, ...]
    totals: Series | None
    window: Window | None
    is_proposed: bool
    check: Check | None


@dataclass(frozen=True)
class Evidence:
    """The data, on the prediction's clock: totals, their usable rises, and totals to compare."""

    totals: Series | None = None
    counts: Series | None = None
    window: Window | None = None
    is_proposed: bool = False
    later: Series | None = None


def predict(
    epidemic: Seiru, clock: Clock, evidence: Evidence, *, has_mu: bool, until: float | None
) -> Prediction:
    """Fit whichever of mu and J is not given, if there are data after the window."""
    _check_start(epidemic, clock, evidence.totals)
    counts = _to_match(epidemic, evidence)
    needs_day = epidemic.J is None and (epidemic.mu > 0 or not has_mu)
    unknown = ("mu",) * (not has_mu) + ("J",) * needs_day
    fitted = unknown if counts is not None else ()
    if unknown and not fitted:
        if len(unknown) == 1:
            missing = "--mu" if unknown == ("mu",) else "--intervention"
            raise InputError(f"there are no later data to fit the measures to; give {missing} too")
        warn(
            "there are no later data to fit measures to, so this is the epidemic with no "
            "measures at all, not a forecast; --intervention and --mu add some"
        )

    def completed(each: Seiru) -> Outlook:
        if counts is not None and fitted:
            each = seiru.fit_measures(each, counts, mu="mu" in fitted, J="J" in fitted)
        return seiru.outlook(each)

    outlook = completed(epidemic)
    seen = evidence.totals.values.max() if evidence.totals else 0.0
    by_share = [
        outlook if h == epidemic.h else completed(replace(epidemic, h=h))
        for h in sorted({epidemic.h, *(h for h in SHARES if seen < 0.9 * h * epidemic.S0)})
    ]
    epidemic = outlook.epidemic
    if counts is not None:
        _judge(outlook, counts, clock, fitted)
    ends = [each.time[-1] for each in (evidence.totals, evidence.later) if each]
    until = max([seiru.end_time(epidemic, 0.005), *ends]) if until is None else until
    later = evidence.later
    return Prediction(
        clock,
        outlook,
        by_share,
        seiru.curves(epidemic, until),
        fitted,
        evidence.totals,
        evidence.window,
        evidence.is_proposed,
        Check(later, float(epidemic.reported(later.time[-1:])[0, 0])) if later else None,
    )


def _check_start(epidemic: Seiru, clock: Clock, totals: Series | None) -> None:
    if epidemic.J is not None and epidemic.t0 > epidemic.J:
        raise InputError(
            f"the measures begin on {clock.moment(epidemic.J)}, before the epidemic does "
            f"({clock.moment(epidemic.t0)})"
        )
    infections = max(totals.values.max() if totals else 0.0, epidemic.chi3) / epidemic.h
    if infections >= epidemic.S0:
        raise InputError(
            f"with a reported share of {epidemic.h:g} there were {figure(infections)} infections, "
            f"more than the population of {figure(epidemic.S0)}"
        )


def _to_match(epidemic: Seiru, evidence: Evidence) -> Series | None:
    """The rises from the window to the end of its wave, if enough of them follow the window."""
    counts, (first, last) = evidence.counts, evidence.window or (epidemic.t0, epidemic.t0)
    if counts is None or (counts.time > last).sum() < FEWEST_VALUES:
        return None
    counts = counts.rows(counts.begins >= max(first, epidemic.t0))
    if len(counts.time) < FEWEST_VALUES or not counts.values.any():
        return None
    end = next(part.stop for part in split(counts) if counts.time[part.stop - 1] > last)
    if end < len(counts.time):
        warn("the data hold a later wave, which SEIRU cannot have; it was left out of the fit")
    return counts.rows(slice(end))


def _judge(outlook: Outlook, counts: Series, clock: Clock, fitted: tuple[str, ...]) -> None:
    """Warn of what makes the prediction doubtful."""
    epidemic = outlook.epidemic
    strength = epidemic.mu / epidemic.chi2
    if "mu" in fitted and strength < 1.01 * seiru.LEAST_MU:
        warn("the later data show no effect of measures, so this is an unchecked epidemic")
    elif "mu" in fitted and strength > 0.99 * seiru.MOST_MU:
        warn("the reports fall as if transmission had stopped at once: mu is at its upper limit")
    elif fitted and outlook.turning_point > counts.time[-1]:
        warn(
            f"the turning point ({clock.moment(outlook.turning_point)}) comes after the last "
            "data, so it and the final size are extrapolations that can be far out"
        )
    predicted = np.diff(epidemic.reported(np.array([counts.begins[0], counts.time[-1]]))[:, 0])[0]
    actual = float(rates(counts) @ np.diff(counts.time, prepend=counts.begins[0]))
    if abs(predicted / actual - 1) > 0.15:
        warn(
            f"the model gives {figure(predicted)} reports where the data have {figure(actual)}, "
            "so it does not describe them; try another window or another day for the measures"
        )
