"""The fan chart of a forecast, and past forecasts against what happened."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.data.daily import Clock
from kermack.report import style
from kermack.studies.forecasting.result import BacktestResult, ForecastResult, Target
from kermack.studies.forecasting.scores import INTERVALS, MEDIAN, Record
from kermack.support.arrays import Floats

_WEEKS_SHOWN = 16
_MOST_FANS = 30


def positions(axes: Axes, clock: Clock, days: Floats) -> Floats:
    """Label the horizontal axis for a clock, and give the positions of day numbers."""
    if clock.unit is None:
        style.date_axis(axes)
        return days
    axes.set_xlabel(clock.unit)
    return days / clock.days


def fan_chart(result: ForecastResult) -> Figure:
    """Each series' last weeks, then the median and the intervals of the weeks ahead."""
    figure, panels = style.canvas(len(result.targets), height=3.3, sharex=True)
    for index, (axes, target) in enumerate(zip(panels, result.targets, strict=True)):
        _fan(axes, result, target, style.colour(index))
    return figure


def _fan(axes: Axes, result: ForecastResult, target: Target, colour: str) -> None:
    shown = target.past_ends > result.origin - 7 * _WEEKS_SHOWN
    past, quantiles = target.past[shown], target.quantiles
    days = result.origin + 7.0 * np.arange(len(quantiles) + 1)
    x = positions(axes, result.clock, days)
    _observed(axes, positions(axes, result.clock, target.past_ends[shown]), past)
    axes.axvline(x[0], color=style.MUTED, linewidth=0.8, linestyle=":")
    if len(past) and past[-1] >= 0 and abs(target.past_ends[-1] - result.origin) < 1e-3:
        quantiles = np.vstack([np.full(quantiles.shape[1], past[-1]), quantiles])
    x = x[-len(quantiles) :]
    marked = slice(-len(target.quantiles), None)
    axes.plot(x, quantiles[:, MEDIAN], "o-", color=colour, ms=4, markevery=marked, label="median")
    for (percent, ends), alpha in zip(INTERVALS.items(), (0.42, 0.26, 0.13), strict=True):
        low, high = quantiles[:, ends].T
        label = f"{percent}% interval"
        if len(x) > 1:
            axes.fill_between(x, low, high, color=colour, alpha=alpha, lw=0, label=label)
        else:
            axes.vlines(x, low, high, color=colour, alpha=alpha, lw=10, label=label)
    # A long upper tail would flatten everything else.
    body = max(np.nanmax(past, initial=1.0), quantiles[:, INTERVALS[80][1]].max())
    top = min(max(body, quantiles[:, INTERVALS[95][1]].max()), 1.6 * body)
    axes.set_ylim(min(np.nanmin(past, initial=0.0), 0), 1.05 * top)
    style.title(axes, f"{target.name} per week" if target.total else target.name)
    style.legend(axes, beside=True)


def _observed(axes: Axes, x: Floats, values: Floats) -> None:
    size = 4 if len(x) < 60 else 2
    axes.plot(x, values, "o-", color=style.INK, ms=size, lw=1.2, label="reported", zorder=4)


def _past_forecasts(
    axes: Axes, clock: Clock, record: Record, weeks: tuple[Floats, Floats], colour: str
) -> None:
    """Forecasts that do not overlap much, over the weeks as they were reported."""
    _observed(axes, positions(axes, clock, weeks[0]), weeks[1])
    ahead = record.quantiles.shape[1]
    gap = max(7 * ahead * 0.5, np.ptp(record.origins) / _MOST_FANS)
    drawn, highest = -np.inf, np.nanmax(weeks[1], initial=1.0)
    top = highest
    for origin, quantiles in zip(record.origins, record.quantiles, strict=True):
        if origin >= drawn + gap:
            x = positions(axes, clock, origin + 7.0 * np.arange(1, ahead + 1))
            labels = ("forecast median", "50% interval") if np.isinf(drawn) else ("", "")
            low, high = quantiles[:, INTERVALS[50]].T
            axes.plot(x, quantiles[:, MEDIAN], ".-", color=colour, ms=3, lw=1.3, label=labels[0])
            axes.fill_between(x, low, high, color=colour, alpha=0.22, lw=0, label=labels[1])
            drawn, top = origin, max(top, high.max())
    axes.set_ylim(0, 1.05 * min(top, 1.6 * highest))
    style.legend(axes, beside=True)


def track_record(result: ForecastResult, target: Target, record: Record, index: int) -> Figure:
    """The forecasts of the last weeks against what followed."""
    figure, (axes,) = style.canvas(height=2.8)
    shown = target.past_ends >= record.origins[0] - 14
    weeks = target.past_ends[shown], target.past[shown]
    _past_forecasts(axes, result.clock, record, weeks, style.colour(index))
    style.title(axes, f"{target.name} per week")
    return figure


def backtest_chart(result: BacktestResult) -> Figure:
    """Each series with the forecasts made along it."""
    figure, panels = style.canvas(len(result.records), height=3.3, sharex=True)
    for index, (axes, (name, record)) in enumerate(
        zip(panels, result.records.items(), strict=True)
    ):
        _past_forecasts(axes, result.clock, record, result.weeks[name], style.colour(index))
        style.title(axes, f"{name} per week")
    return figure
