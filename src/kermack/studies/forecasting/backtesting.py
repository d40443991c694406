"""Forecasts from rolling origins, each made as if the file ended there, and their scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from kermack.studies.execution import Failure, Where, try_items
from kermack.studies.forecasting.default import Request, forecast
from kermack.studies.forecasting.preparation import reports
from kermack.studies.forecasting.result import BacktestResult
from kermack.studies.forecasting.roles import Roles
from kermack.studies.forecasting.scores import Record, baseline
from kermack.support.errors import ComputationError, InputError, collected
from kermack.support.text import counted


def backtest(request: Request, origins: Sequence[float], where: Where) -> BacktestResult:
    """The forecasts from each origin that has the data for one, against the whole series."""
    outcomes = try_items(_from_origin, request, origins, where, "Backtesting")
    failures = [each for each in outcomes if isinstance(each, Failure)]
    made = {
        day: each for day, each in zip(origins, outcomes, strict=True) if isinstance(each, dict)
    }
    if not made:
        raise (InputError if failures[0].is_input else ComputationError)(failures[0].message)
    cautions = [
        f"{counted(len(failures), 'origin')} left out; for the first, {first.message}"
        for first in failures[:1]
    ]
    days, records, weeks = np.array(list(made)), {}, {}
    ends = days[:, None] + 7.0 * np.arange(1, request.ahead + 1)
    shown = np.arange(days[0] - 56, ends.max() + 1, 7)
    for index, series in enumerate(request.series):
        whole = reports(series, request.clock)
        ours, flat = (np.stack([each[key][index] for each in made.values()]) for key in _KEYS)
        observed = whole.weekly(ends.ravel()).reshape(ends.shape)
        records[series.name] = Record(days, ours, flat, observed)
        weeks[series.name] = shown, whole.weekly(shown)
        if unknown := int(np.isnan(observed).sum()):
            cautions.append(
                f'{unknown} of the {observed.size} forecasts of "{series.name}" are not scored: '
                "their week is incomplete or not yet in the data"
            )
    roles = [Roles(a, tuple(b), c) for a, b, c in (each["roles"] for each in made.values())]
    usual = max(roles, key=roles.count)
    if others := sum((each.leader, each.followers) != astuple(usual)[:2] for each in roles):
        cautions.append(
            f"at {counted(others, 'origin')} the columns informed each other differently"
        )
    return BacktestResult(request.clock, records, weeks, usual, tuple(cautions))


_KEYS = ("quantiles", "baseline")


def _from_origin(request: Request, origin: float) -> dict[str, Any]:
    # What is said of the data at each origin would bury the scores.
    with collected():
        result = forecast(request, origin, with_record=False)
    return {
        "quantiles": [each.quantiles for each in result.targets],
        "baseline": [baseline(each.past, request.ahead) for each in result.targets],
        "roles": astuple(result.roles),
    }
