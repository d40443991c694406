"""The plots of early growth and of the logistic curve."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.methods.early_sir import Early, Projection
from kermack.methods.logistic import Logistic
from kermack.methods.timeline import middles, rates
from kermack.report import style
from kermack.report.methods.drawing import dots, finish, logarithmic, place
from kermack.support.arrays import Floats


def _band(axes: Axes, x: Floats, lower: Floats, upper: Floats) -> None:
    if (upper > lower).any():
        axes.fill_between(
            x, lower, upper, color=style.colour(0), alpha=0.17, lw=0, label="95% band"
        )


def early_figure(early: Early, projection: Projection | None) -> Figure:
    """The window on a scale of logarithms, above the projection."""
    count = (early.seen is not None) + (projection is not None)
    figure, panels = style.canvas(max(count, 1), height=3.2)
    if early.seen is not None or projection is None:
        _window(panels[0], early)
    if projection is not None:
        _projection(panels[-1], early, projection)
    return figure


def _points(early: Early) -> tuple[Floats, Floats, str]:
    seen = early.seen
    if seen is None:
        return np.empty(0), np.empty(0), "Number ill"
    if early.is_prevalence:
        return seen.time, seen.values, "Number ill"
    return middles(seen), rates(seen), f"Cases per {early.clock.unit}"


def _window(axes: Axes, early: Early) -> None:
    clock, curve = early.clock, early.curve
    time, values, title = _points(early)
    reach = 3 / (abs(curve.rate[0]) or 1.0)
    first, last = (early.window[0], 0.0) if early.window else (0.0, reach)
    if early.seen is not None:
        inside = (early.seen.time >= first) & (early.seen.time <= 0)
        near = (time > 2 * first) & (time < -1.5 * first) & ~inside
        for rows, label in ((inside, "in the window"), (near, "other data")):
            shown = rows & (values > 0)
            dots(
                axes, place(axes, clock, time[shown]), values[shown], label, is_used=rows is inside
            )
        first = float(time[inside][0])
    fine = np.linspace(first, last, 60)
    lines = curve.level[:, None] * np.exp(np.outer(curve.rate, fine).clip(-300, 300))
    x = place(axes, clock, fine)
    axes.plot(x, lines[0], linewidth=2, label="exponential growth")
    _band(axes, x, *np.quantile(lines, [0.025, 0.975], axis=0))
    logarithmic(axes.yaxis)
    finish(axes, f"{title}, on a scale of logarithms", from_zero=False)


def _projection(axes: Axes, early: Early, projection: Projection) -> None:
    time, values, title = _points(early)
    curves = projection.curves
    x, curve = (
        place(axes, early.clock, curves["time"]),
        curves["I" if early.is_prevalence else "rate"],
    )
    axes.plot(x, curve, linewidth=2, label="SIR at constant rates")
    _band(axes, x, *projection.band)
    if projection.miss and early.window:
        shown = (time >= early.window[0] - 1) & (time <= projection.miss.last_time) & (values > 0)
        dots(axes, place(axes, early.clock, time[shown]), values[shown], "data")
        # The data would lie flat on the axis beside a far higher projection.
        if curve.max() > 8 * projection.miss.peak:
            axes.set_ylim(values[shown].min() / 2, 3 * curve.max())
            logarithmic(axes.yaxis)
    finish(axes, f"{title}, projected", from_zero=axes.get_yscale() == "linear")


def logistic_figure(found: Logistic, curves: Mapping[str, Floats]) -> Figure:
    """The totals and the new cases, with the curve carried on."""
    figure, (above, below) = style.canvas(2, height=2.7, sharex=True)
    clock, totals, counts = found.clock, found.totals, found.counts
    x = place(below, clock, curves["time"])
    above.plot(x, curves["total"], linewidth=2, label="logistic curve", zorder=3)
    _band(above, x, curves["lower"], curves["upper"])
    dots(above, place(below, clock, totals.time), totals.values, "data")
    above.set_ylim(top=min(above.get_ylim()[1], 2.5 * curves["total"].max()))
    finish(above, "Total cases", from_zero=totals.values[0] < totals.values[-1] / 2)
    below.plot(x, curves["rate"], linewidth=2, zorder=3)
    dots(below, place(below, clock, middles(counts)), rates(counts), "")
    finish(below, f"New cases per {clock.unit}")
    return figure
