"""The default forecast, made at once for an origin and for the weekly origins before it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kermack.studies.forecasting import record, spread
from kermack.studies.forecasting.cleaning import Cleaned
from kermack.studies.forecasting.projection import average, completed, delayed, seir
from kermack.studies.forecasting.settings import CONSTANT, Settings, Tracking
from kermack.studies.forecasting.tracking import State, track
from kermack.support.arrays import Floats

FEWEST_DAYS = 7
_MOST_PENDING = 14


@dataclass(frozen=True)
class History:
    """A series at weekly origins: the windows, and the total of the week that ends at each."""

    data: Cleaned
    totals: Floats
    population: Floats

    def outcomes(self, ahead: int) -> Floats:
        """What followed each origin that had enough data for its forecast to be a lesson."""
        enough = self.data.span.sum(axis=0) >= FEWEST_DAYS
        return np.where(enough, record.outcomes(self.totals, ahead), np.nan)


@dataclass(frozen=True)
class Outlook:
    """The centre and the errors of each week ahead at each origin, and the members' weights.

    `path` is the daily rate through each window and on through the weeks ahead.
    """

    history: History
    state: State
    path: Floats
    centre: Floats
    errors: spread.Errors
    weights: Floats

    def quantiles(self, levels: Floats) -> Floats:
        """As (level, week ahead, origin)."""
        found = spread.quantiles(self.centre, self.errors, levels)
        return np.minimum(found, self.history.population)


def alone(
    history: History,
    ahead: int,
    settings: Settings,
    tracker: Callable[[Cleaned, Tracking], State] = track,
) -> Outlook:
    """The forecast of a series from its own past."""
    data, population = history.data, history.population
    state, lasting = tracker(data, settings.tracking), tracker(data, settings.lasting)
    highest = np.maximum.accumulate(np.exp(state.level), axis=-1)
    past = completed(data.rate, state)
    drifting = seir(state, past, highest, population, 7 * ahead, settings.course)
    constant = seir(lasting, past, highest, population, 7 * ahead, CONSTANT)
    steady, flat = (average(past, days) for days in (settings.steady_days, settings.flat_days))
    paths = np.broadcast_arrays(drifting, constant, steady, flat)
    # Before any forecast can be scored, the last days already speak for or against a member.
    calm = np.exp(settings.fit * np.clip(state.misfit - lasting.misfit, -15, 15))
    level = np.exp(-settings.unsteady * np.log((np.exp(lasting.level) + 1) / (steady + 1)) ** 2)
    priors: list[Any] = [
        1.0,
        settings.constant * calm,
        settings.steady * calm * level,
        settings.flat * level,
    ]
    observed = history.outcomes(ahead)
    members = [_weekly(days, data) for days in paths]
    centre, weights = record.blend(members, priors, observed, settings.blend)
    centre = centre * record.seasonal(centre, observed, settings.seasonal_doubt)
    scale = spread.log_scale(centre, state, data, settings.spread)
    scale = scale * (1 - settings.steady_calm * weights[2] ** 2)
    errors = spread.calibrated(scale, centre, observed, settings.spread)
    return Outlook(history, state, np.concatenate([past, drifting]), centre, errors, weights)


def following(own: Outlook, leader: Outlook, settings: Settings) -> Outlook:
    """A forecast such as that of deaths, made better by that of the cases which lead them."""
    link, data = settings.link, own.history.data
    led = [
        _weekly(delayed(data, leader.path, delay, link), data)
        for delay in (link.short_delay, link.long_delay)
    ]
    observed = own.history.outcomes(len(own.centre))
    priors: list[Floats | float] = [1.0, link.short_weight, link.long_weight]
    centre, weights = record.blend([own.centre, *led], priors, observed, link.blend)
    scale = spread.log_scale(centre, own.state, data, settings.linked_spread)
    errors = spread.calibrated(scale, centre, observed, settings.linked_spread)
    return replace(own, centre=centre, errors=errors, weights=weights)


def _weekly(days: Floats, data: Cleaned) -> Floats:
    """What is reported in each week: it makes up for the days pending, and leaves its own."""
    backward = np.clip((days[0] + 1e-9) / (days[1] + 1e-9), 0.7, 1.3)
    before = [days[0] * backward**ago for ago in range(_MOST_PENDING, 0, -1)]
    total = np.cumsum(np.concatenate([np.stack([0 * backward, *before]), days]), axis=0)
    ends = [end - data.usually_pending for end in range(7, len(days) + 1, 7)]
    edges = _MOST_PENDING + np.stack([-np.minimum(data.pending, _MOST_PENDING), *ends])
    return np.diff(np.take_along_axis(total, edges.astype(int), axis=0), axis=0)
