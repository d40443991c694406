"""The reproduction number through time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api.forecast import fit_in
from kermack.api.result import Result
from kermack.data.daily import Clock, Daily, daily
from kermack.data.reader import ReadOptions, read_series
from kermack.inference import rt as method
from kermack.inference.rt_result import RtResult
from kermack.report import rt as report
from kermack.report.table import Table
from kermack.support.arrays import Floats, positive, whole
from kermack.support.errors import InputError, collected, listing, unknown, warn
from kermack.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.api.fit import Fit
    from kermack.report.page import Page

MOST_WINDOW = 366


class Rt(Result):
    """R in each window. `rt["mean"]`, like any column of the table, is an array."""

    def __init__(self, result: RtResult) -> None:
        self._result = result

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._result.cautions

    def __getitem__(self, name: str) -> Any:
        table = self._table()
        if name not in table:
            raise unknown("column", str(name), table)
        return np.array(table[name])

    def summary(self) -> str:
        return report.summary(self._result)

    def to_dict(self) -> dict[str, Any]:
        result, table = self._result, self._table()
        columns = [map(_plain, column) for column in table.values()]
        rows = [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
        return {
            "column": result.name,
            "window": result.estimates.window,
            "serial_weights": result.estimates.weights.tolist(),
            "latest": rows[-1],
            "estimates": rows,
            "warnings": list(result.cautions),
        }

    def _table(self) -> Table:
        result, each = self._result, self._result.estimates
        names = ("cases", "mean", "sd", "median", "lower", "upper", "above_one")
        return {
            "start": [result.clock.moment(day - each.window + 1) for day in each.days],
            "time": [result.clock.moment(day) for day in each.days],
            **{name: getattr(each, name) for name in names},
            **({} if result.fitted is None else {"model": result.fitted}),
            "flag": each.flags,
        }

    def _figure(self) -> Figure:
        return report.plot(self._result)

    def _page(self) -> Page:
        return report.page(self._result)


def rt(
    data: Any,
    column: str | None = None,
    *,
    serial_mean: float | None = None,
    serial_sd: float | None = None,
    serial_weights: Sequence[float] | None = None,
    window: int = 7,
    prior_mean: float = 5.0,
    prior_sd: float = 5.0,
    imported: str | None = None,
    fit: Fit | FilePath | None = None,
    time_unit: str | None = None,
    **reading: Any,
) -> Rt:
    """Estimate R over sliding windows of new cases, by the method of Cori et al. (2013).

    The serial interval has a mean and an sd in days, or weights from a lag of 0 days. `imported`
    names a column of further cases infected elsewhere. The effective R of a `fit` is set beside
    the estimates. Any other argument says how to read the data, such as `cumulative=True`.
    """
    window = whole(window, "window", most=MOST_WINDOW)
    prior = positive(prior_mean, "the prior mean"), positive(prior_sd, "the prior sd")
    if not all(1e-6 <= each <= 1e6 for each in prior):
        raise InputError("the prior's mean and sd must lie from 1e-6 to 1e6")
    if imported is not None and column in (None, imported):
        raise InputError("with --imported, --column must name the other cases, the local ones")
    with collected() as said:
        weights = _weights(serial_mean, serial_sd, serial_weights)
        names = [name for name in (column, imported) if name is not None]
        options = ReadOptions.of(reading)
        series = read_series(data, names, options, raw=True)
        if len(series) > max(len(names), 1):
            raise InputError("R is estimated from one series; name its column")
        clock = Clock.of(series[0], time_unit, options)
        local = daily(series[0], clock)
        outside = _aligned(daily(series[1], clock), local) if imported else 0 * local.days
        estimates = method.estimate(local, outside, weights, window, prior)
        if (longest := float(np.median(local.span[local.span > 0]))) > 1:
            warn(
                f"each report counts for {longest:g} days, so its cases are shared among them "
                "along the trend; changes of R within a report cannot be seen"
            )
        if np.mean([method.GAPS in flag for flag in estimates.flags[-28:]]) > 0.9:
            warn("the recent days are full of gaps; if reports come once a week, add --weekly")
        if len(falls := local.days[local.counts < 0]):
            dates = listing(map(clock.label, falls), 5)
            warn(f'the negative count of "{series[0].name}" on {dates} is left out as a correction')
        if estimates.flags[-1]:
            warn(f"the last estimate is not reliable ({estimates.flags[-1]})")
        beside = _beside(fit, clock, estimates)
    cautions = tuple(dict.fromkeys(said))
    for caution in cautions:
        warn(caution)
    return Rt(RtResult(series[0].name, clock, local, estimates, cautions, *beside))


def _weights(mean: float | None, sd: float | None, weights: Sequence[float] | None) -> Floats:
    if weights is not None and mean is None and sd is None:
        return method.serial_weights(weights)
    if weights is None and mean is not None and sd is not None:
        return method.gamma_weights(mean, sd)
    raise InputError(
        "give the serial interval, the days from one case's onset to the next one's, in one way: "
        "--serial-mean with --serial-sd (such as 2.6 and 1.5 for influenza), or --serial-weights"
    )


def _aligned(imported: Daily, local: Daily) -> Floats:
    """The imported cases on the days of the local ones; none where none is reported."""
    counts = np.nan_to_num(imported.counts).clip(0)
    return np.asarray(np.interp(local.days, imported.days, counts, 0, 0))


def _beside(fit: Any, clock: Clock, estimates: method.Estimates) -> tuple[Floats | None, str]:
    if fit is None:
        return None, ""
    from kermack.inference.fit_days import windowed_r

    if (result := fit_in(fit)) is None:
        raise InputError("--fit takes a fit, or the .json file that kermack fit --save wrote")
    return windowed_r(result, clock, estimates.days, estimates.window), result.model.name


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if np.isnan(value) else float(value)
    return str(value)
