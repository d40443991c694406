"""Weekly forecasts, from a file of counts or from a fit."""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api.result import Result
from kermack.data.daily import Clock
from kermack.data.options import Bound
from kermack.data.reader import ReadOptions, read_series
from kermack.data.series import check_one_clock
from kermack.report.forecasting import text
from kermack.report.table import Table
from kermack.studies.forecasting import default
from kermack.studies.forecasting.result import ForecastResult, Target
from kermack.studies.forecasting.scores import LEVELS, MEDIAN
from kermack.support.arrays import Floats, positive, whole
from kermack.support.errors import InputError, collected, listing, unknown, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.inference.result import FitResult
    from kermack.report.page import Page

MOST_COLUMNS = 24
MOST_AHEAD_OF_A_FIT = 104


class Forecast(Result):
    """Quantiles of the weeks ahead. `forecast["cases"]` is an array of (week ahead, level)."""

    def __init__(self, result: ForecastResult) -> None:
        self._result = result

    @property
    def levels(self) -> Floats:
        """The 23 levels of the quantiles."""
        return LEVELS.copy()

    @property
    def as_of(self) -> datetime.date | float:
        return self._result.clock.moment(self._result.origin)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._result.cautions

    def __getitem__(self, name: str) -> Floats:
        found = {target.name: target.quantiles for target in self._result.targets}
        if name not in found:
            raise unknown("target", str(name), found)
        return found[name].copy()

    def summary(self) -> str:
        return text.forecast_summary(self._result)

    def to_dict(self) -> dict[str, Any]:
        result = self._result
        return {
            "reference_date": result.clock.plain(result.origin),
            "model": result.model or "default",
            "population": result.population,
            "levels": LEVELS.tolist(),
            "targets": {target.name: self._target(target) for target in result.targets},
            "warnings": list(result.cautions),
        }

    def _target(self, target: Target) -> dict[str, Any]:
        result = self._result
        weeks = [
            {
                "horizon": horizon,
                "target_end_date": result.clock.plain(result.origin + 7 * horizon),
                "median": quantiles[MEDIAN],
                "lower": quantiles[1],
                "upper": quantiles[-2],
                "quantiles": quantiles,
            }
            for horizon, quantiles in enumerate(target.quantiles.tolist(), 1)
        ]
        return {
            "informed_by": result.roles.leader if target.name in result.roles.followers else None,
            "last_week": text.last_week(result, target),
            "weeks": weeks,
            "weights": target.weights,
            "track_record": target.record.to_dict() if target.record else None,
        }

    def _table(self) -> Table:
        result = self._result
        forecasts = [(result.origin, each.name, each.quantiles) for each in result.targets]
        return text.hub_table(result.clock, forecasts)

    def _figure(self) -> Figure:
        from kermack.report.forecasting.plots import fan_chart

        return fan_chart(self._result)

    def _page(self) -> Page:
        from kermack.report.forecasting.pages import forecast_page

        return forecast_page(self._result)


def forecast(
    data: Any,
    column: str | Sequence[str] | None = None,
    *,
    population: float | None = None,
    as_of: datetime.date | str | float | None = None,
    ahead: int = 4,
    cases: str | None = None,
    separate: bool = False,
    time_unit: str | None = None,
    seed: int = 0,
    **reading: Any,
) -> Forecast:
    """Forecast the totals of the `ahead` weeks after `as_of`, by default the data's last day.

    `data` holds new counts, or is a fit or a saved fit. Among several columns, that of the cases
    informs that of the deaths; `cases` names it, and `separate` forecasts each on its own.
    `time_unit` is that of a time column of plain numbers. Only a fit's forecast uses `seed`.
    Any other argument says how to read the data, such as `cumulative=True`.
    """
    seed = whole(seed, "seed", least=0)
    with collected() as said:
        if (fit := fit_in(data)) is not None:
            from kermack.studies.forecasting import fitted

            given = {"population": population, "cases": cases, "separate": separate, **reading}
            if unused := [
                name for name, value in (given | {"time_unit": time_unit}).items() if value
            ]:
                warn(
                    f"a fit holds its own model and data, so these are not used: {listing(unused)}"
                )
            weeks = whole(ahead, "ahead", most=MOST_AHEAD_OF_A_FIT)
            result = fitted.forecast(fit, columns_of(column), as_of, weeks, seed)
        else:
            request = request_of(
                data, column, population, ahead, cases, separate, time_unit, reading
            )
            origin = (
                last_day(request) if as_of is None else whole_day(request.clock, as_of, "--as-of")
            )
            result = default.forecast(request, origin)
    result = replace(result, cautions=tuple(dict.fromkeys([*said, *result.cautions])))
    for caution in result.cautions:
        warn(caution)
    return Forecast(result)


def fit_in(data: Any) -> FitResult | None:
    """The fit that an argument is or names, if any."""
    if isinstance(data, Result):
        from kermack.api.fit import Fit

        return data._result if isinstance(data, Fit) else None
    if isinstance(data, (str, os.PathLike)) and os.fspath(data).lower().endswith(".json"):
        from kermack.inference.saved import read_fit

        return read_fit(data)
    return None


def columns_of(column: str | Sequence[str] | None) -> list[str]:
    return [column] if isinstance(column, str) else list(column or [])


def request_of(
    data: Any,
    column: str | Sequence[str] | None,
    population: float | None,
    ahead: int,
    cases: str | None,
    separate: bool,
    time_unit: str | None,
    reading: dict[str, Any],
) -> default.Request:
    """Check the arguments of the default forecast, and read its series as they were published."""
    ahead = whole(ahead, "ahead", most=default.MOST_AHEAD)
    population = None if population is None else positive(population, "population")
    if cases is not None and separate:
        raise InputError("--cases links the columns and --separate keeps them apart; give only one")
    if len(columns_of(column)) > MOST_COLUMNS:
        raise InputError(f"at most {MOST_COLUMNS} columns can be forecast at once")
    options = ReadOptions.of(reading)
    series = read_series(data, columns_of(column), options, raw=True)
    names = [each.name for each in series]
    for name in {name for name in names if names.count(name) > 1}:
        raise InputError(f'the column "{name}" is given twice')
    check_one_clock(series)
    if population is None:
        warn("without --population, the forecast cannot see susceptible people running out")
    if ahead > default.SCORED_AHEAD:
        warn(f"the method is tuned and scored for {default.SCORED_AHEAD} weeks ahead, not {ahead}")
    clock = Clock.of(series[0], time_unit, options)
    return default.Request(tuple(series), clock, ahead, population, cases, bool(separate))


def last_day(request: default.Request) -> float:
    """The last day up to which every column has values."""
    for each in request.series:
        if np.isnan(each.values).all():
            raise InputError(f'{each.source}: the column "{each.name}" has no values')
    return float(
        round(min(each.present().time[-1] for each in request.series) * request.clock.days)
    )


def whole_day(clock: Clock, given: Bound, name: str) -> float:
    day = clock.day(given, name)
    if abs(day - round(day)) > 0.01:
        raise InputError(f"{name} must be a whole number of days, not {given}")
    return float(round(day))
