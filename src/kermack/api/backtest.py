"""The default forecast, scored from rolling origins."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kermack.api.forecast import fit_in, last_day, request_of, whole_day
from kermack.api.result import Result
from kermack.report.forecasting import text
from kermack.report.table import Table
from kermack.studies.execution import Where
from kermack.studies.forecasting import backtesting
from kermack.studies.forecasting.default import Request
from kermack.studies.forecasting.result import BacktestResult
from kermack.studies.forecasting.scores import Score
from kermack.support.arrays import whole
from kermack.support.errors import InputError, collected, warn
from kermack.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

MOST_ORIGINS = 5000
_DEFAULT_ORIGINS = 26
Origins = str | Iterable[datetime.date | str | float]


class Backtest(Result):
    """The forecasts from every origin, and their scores against a flat baseline."""

    def __init__(self, result: BacktestResult) -> None:
        self._result = result

    @property
    def scores(self) -> dict[str, Score]:
        """Each column's score over all horizons, if any outcome is known."""
        records = self._result.records.items()
        return {name: score for name, record in records if (score := record.score())}

    @property
    def scores_by_horizon(self) -> dict[str, dict[int, Score]]:
        return {name: record.scores() for name, record in self._result.records.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._result.cautions

    def summary(self) -> str:
        return text.backtest_summary(self._result)

    def to_dict(self) -> dict[str, Any]:
        result, roles = self._result, self._result.roles
        return {
            "origins": list(map(result.clock.plain, next(iter(result.records.values())).origins)),
            "targets": {
                name: {"informed_by": roles.leader if name in roles.followers else None}
                | record.to_dict()
                for name, record in result.records.items()
            },
            "warnings": list(result.cautions),
        }

    def _table(self) -> Table:
        forecasts = [
            (origin, name, quantiles)
            for name, record in self._result.records.items()
            for origin, quantiles in zip(record.origins, record.quantiles, strict=True)
        ]
        return text.hub_table(self._result.clock, sorted(forecasts, key=lambda each: each[0]))

    def _figure(self) -> Figure:
        from kermack.report.forecasting.plots import backtest_chart

        return backtest_chart(self._result)

    def _page(self) -> Page:
        from kermack.report.forecasting.pages import backtest_page

        return backtest_page(self._result)


def backtest(
    data: Any,
    column: str | Sequence[str] | None = None,
    *,
    origins: Origins | None = None,
    population: float | None = None,
    ahead: int = 4,
    cases: str | None = None,
    separate: bool = False,
    time_unit: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    scheduler: Any = None,
    resume: FilePath | None = None,
    **reading: Any,
) -> Backtest:
    """Forecast from each origin as `forecast` would have then, and score against what followed.

    `origins` is "FIRST:LAST:DAYS" or a list of dates; by default, the last 26 weeks whose
    outcomes are all known. The origins run on `threads`, or on a Dask `scheduler`, and `resume`
    names a checkpoint. The other arguments are those of `forecast`.
    """
    whole(seed, "seed", least=0)
    if fit_in(data) is not None:
        raise InputError(
            "a fit has already seen the data that would score it, so it cannot be backtested; "
            "give the file of counts to score the default forecast"
        )
    with collected() as said:
        request = request_of(data, column, population, ahead, cases, separate, time_unit, reading)
        days = _origins(request, origins)
        result = backtesting.backtest(request, days, Where(threads, scheduler, resume))
    result = replace(result, cautions=tuple(dict.fromkeys([*said, *result.cautions])))
    for caution in result.cautions:
        warn(caution)
    return Backtest(result)


def _origins(request: Request, given: Origins | None) -> list[float]:
    days: Sequence[float]
    if given is None:
        last = int(last_day(request)) - 7 * request.ahead
        first = max(each.present().time[0] for each in request.series) * request.clock.days + 13
        days = [day for day in range(last, last - 7 * _DEFAULT_ORIGINS, -7) if day >= first]
        if not days:
            raise InputError(f"a backtest needs at least {request.ahead + 2} weeks of data")
    elif isinstance(given, str):
        days = _range(request, given)
    else:
        listed = given if isinstance(given, Iterable) else [given]
        days = [whole_day(request.clock, each, "an origin") for each in listed]
    if not 0 < len(days) <= MOST_ORIGINS:
        raise InputError(f"give from 1 to {MOST_ORIGINS:,} origins, not {len(days):,}")
    return sorted(set(map(float, days)))


def _range(request: Request, given: str) -> range:
    parts = [part.strip() for part in given.split(":")]
    step = parts[2] if len(parts) == 3 else "7"
    if len(parts) > 3 or not (step.isdecimal() and int(step[:9]) > 0):
        raise InputError(
            f'--origins takes FIRST:LAST:DAYS, such as 2021-03-13:2022-02-12:14, not "{given}"'
        )
    first, last = (int(whole_day(request.clock, p, "an origin")) for p in (parts[0], parts[:2][-1]))
    if last < first:
        raise InputError(f"--origins: the last origin, {parts[1]}, is before the first")
    return range(first, last + 1, int(step[:9]))
