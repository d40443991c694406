"""The default forecast of users' series on one day, with its record on the weeks before."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from kermack.data.daily import Clock
from kermack.data.series import Series
from kermack.studies.forecasting import method, preparation, record
from kermack.studies.forecasting.preparation import Prepared
from kermack.studies.forecasting.result import ForecastResult, Target
from kermack.studies.forecasting.roles import Roles, settle
from kermack.studies.forecasting.scores import LEVELS, Record, baseline
from kermack.studies.forecasting.settings import SETTINGS
from kermack.support.arrays import Floats

MOST_AHEAD, SCORED_AHEAD = 12, 4
RECORD_WEEKS = 12
_OWN_MEMBERS = (
    "SEIR, drifting transmission",
    "SEIR, constant transmission",
    "steady level",
    "recent level",
)
_LED_MEMBERS = ("its own past", "{}, short delay", "{}, long delay")


@dataclass(frozen=True)
class Request:
    """All that a forecast is made from, but its origin. `cases` names the column that leads."""

    series: tuple[Series, ...]
    clock: Clock
    ahead: int
    population: float | None
    cases: str | None
    separate: bool


def forecast(request: Request, origin: float, *, with_record: bool = True) -> ForecastResult:
    """The forecast from the rows up to `origin`."""
    clock, population = request.clock, request.population or math.inf
    days = [preparation.reports(each, clock, origin) for each in request.series]
    weeks = min(max(len(each.counts) for each in days) // 7 + 1, preparation.MOST_WEEKS)
    prepared = {
        series.name: preparation.prepare(series, each, clock, population, weeks)
        for series, each in zip(request.series, days, strict=True)
    }
    cautions = [text for each in prepared.values() for text in preparation.cautions(each, clock)]
    # The members are weighed on four weeks, however few are asked for.
    ahead = max(request.ahead, SCORED_AHEAD)
    outlooks = {
        name: method.alone(each.history, ahead, SETTINGS) for name, each in prepared.items()
    }
    sizes = {name: float(np.nansum(each.days.counts)) for name, each in prepared.items()}
    roles = Roles() if request.separate else settle(sizes, request.cases)
    if roles.leader and not _can_lead(prepared[roles.leader]):
        cautions.append(f'"{roles.leader}" has too few recent counts to inform another column')
        roles = Roles()
    members: dict[str, tuple[str, ...]] = dict.fromkeys(prepared, _OWN_MEMBERS)
    for name in roles.followers:
        outlooks[name] = method.following(outlooks[name], outlooks[str(roles.leader)], SETTINGS)
        members[name] = tuple(text.format(roles.leader) for text in _LED_MEMBERS)
    targets = tuple(
        _target(each, outlooks[name], members[name], request.ahead, with_record)
        for name, each in prepared.items()
    )
    return ForecastResult(clock, origin, targets, tuple(cautions), roles, request.population)


def _can_lead(each: Prepared) -> bool:
    return bool(each.days_late <= 13 and np.nansum(each.days.counts[-21:]) >= 10)


def _target(
    each: Prepared, outlook: method.Outlook, members: tuple[str, ...], ahead: int, with_record: bool
) -> Target:
    quantiles = (outlook.quantiles(LEVELS)[:, :ahead] / each.factor).T
    quantiles = quantiles.round() if each.whole else quantiles
    weights = dict(zip(members, outlook.weights[:, -1].tolist(), strict=True))
    past = _record(each, quantiles) if with_record else None
    return Target(each.name, quantiles[-1], each.origins, each.totals, past, weights)


def _record(each: Prepared, quantiles: Floats) -> Record | None:
    """The forecasts of the last weeks, each of which was made from its own past alone."""
    totals, ahead = each.totals, quantiles.shape[1]
    possible = np.flatnonzero(np.cumsum(~np.isnan(totals))[:-1] >= 2)
    chosen = possible[-RECORD_WEEKS:]
    if not len(chosen):
        return None
    flat = np.stack([baseline(totals[: index + 1], ahead) for index in chosen])
    observed = record.outcomes(totals, ahead).T[chosen]
    found = Record(each.origins[chosen], quantiles[chosen], flat, observed)
    return found if found.score() else None
