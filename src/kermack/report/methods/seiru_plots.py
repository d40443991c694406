"""The plots of a SEIRU prediction."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.methods.prediction import Prediction
from kermack.report import style
from kermack.report.methods.drawing import dots, few_ticks, finish, logarithmic, place


def overview(found: Prediction) -> Figure:
    """The totals, the daily reports, the early growth, and the people who are ill."""
    figure, panels = style.canvas(2, 2, height=3.0, width=9.4)
    for draw, axes in zip((_totals, _daily, _early, _ill), panels, strict=True):
        draw(axes, found)
        few_ticks(axes, found.clock)
    return figure


def _curves(axes: Axes, found: Prediction, labels: dict[str, str]) -> None:
    """Curves from when the epidemic first shows on a plot."""
    curves = found.curves
    shown = curves["CR"] >= 2e-4 * curves["CR"][-1]
    for name, label in labels.items():
        x = place(axes, found.clock, curves["time"][shown])
        axes.plot(x, curves[name][shown], linewidth=2, label=label, zorder=3)


def _data(axes: Axes, found: Prediction, *, as_rates: bool) -> None:
    later = found.check.totals if found.check else None
    for totals, label in ((found.totals, "data"), (later, "for comparison")):
        if totals is not None:
            time, values = totals.time, totals.values
            if as_rates:
                time, values = time[1:], np.diff(values) / np.diff(time)
            dots(axes, place(axes, found.clock, time), values, label, is_used=totals is not later)


def _totals(axes: Axes, found: Prediction) -> None:
    _curves(axes, found, {"CR": "reported (CR)", "CU": "unreported (CU)"})
    _data(axes, found, as_rates=False)
    finish(axes, "Total cases")


def _daily(axes: Axes, found: Prediction) -> None:
    _curves(axes, found, {"daily": "model"})
    _data(axes, found, as_rates=True)
    epidemic = found.outlook.epidemic
    marks = {"turning point": found.outlook.turning_point}
    if epidemic.J is not None and epidemic.mu:
        marks["measures"] = epidemic.J
    for (label, time), dashes in zip(marks.items(), (":", "--"), strict=False):
        x = float(place(axes, found.clock, time))
        axes.axvline(x, color=style.colour(1), linestyle=dashes, linewidth=1.2, label=label)
    finish(axes, f"Reports per {found.clock.unit}")


def _early(axes: Axes, found: Prediction) -> None:
    curves, each = found.curves, found.outlook.epidemic
    end = found.outlook.turning_point + 2 / each.chi2
    shown = (curves["time"] <= max(end, curves["time"][0])) & (curves["CR"] >= 0.1 * each.chi3)
    time, totals = curves["time"][shown], curves["CR"][shown]
    axes.plot(place(axes, found.clock, time), totals, linewidth=2, label="model", zorder=3)
    if found.totals is not None:
        data = found.totals.rows((found.totals.values > 0) & (found.totals.time <= end))
        dots(axes, place(axes, found.clock, data.time), data.values, "data")
    if found.window:
        first, last = place(axes, found.clock, found.window)
        axes.axvspan(first, last, color=style.colour(4), alpha=0.2, linewidth=0, label="window")
    logarithmic(axes.yaxis)
    finish(axes, "Early growth of the reported total", from_zero=False)


def _ill(axes: Axes, found: Prediction) -> None:
    _curves(axes, found, {"R": "reported (R)", "U": "unreported (U)", "I": "no symptoms yet (I)"})
    finish(axes, "Current cases")


def by_share(found: Prediction) -> Figure:
    """R0 and the final size against the reported share."""
    figure, (left, right) = style.canvas(1, 2, height=2.8, width=9.4)
    shares = [each.epidemic.h for each in found.by_share]
    left.plot(shares, [each.epidemic.R0 for each in found.by_share], "o-")
    right.plot(shares, [each.reported for each in found.by_share], "o-", label="reported")
    everyone = [each.reported + each.unreported for each in found.by_share]
    right.plot(shares, everyone, "o-", label="all cases")
    for axes, title in ((left, "R0"), (right, "Final size")):
        axes.axvline(found.outlook.epidemic.h, color=style.MUTED, linestyle=":", linewidth=1)
        axes.set_xlabel("reported share h")
        axes.margins(y=0.2)
        finish(axes, title)
    return figure
