"""The plot of a comparison of methods: error against step, and against cost."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import ticker
from matplotlib.figure import Figure

from kermack.engine.convergence import Trial, measured_order
from kermack.report import style
from kermack.support.text import figure as figure_text

_MARKERS = "osD^vP"
# An error of this size or more is drawn on the top edge.
_TOP = 10.0


def convergence_plot(
    name: str, unit: str, trials: Mapping[str, Sequence[Trial]], adaptive: Trial
) -> Figure:
    """Both panels have logarithmic axes, so the slope on the left is the order."""
    figure, (by_step, by_cost) = style.canvas(1, 2, height=4.2, width=10, sharey=True)
    for index, (method, tried) in enumerate(trials.items()):
        look: dict[str, Any] = {
            "color": style.colour(index),
            "marker": _MARKERS[index],
            "markersize": 4,
        }
        stable = [t for t in tried if t.is_stable and t.error > 0]
        errors, order = [min(t.error, _TOP) for t in stable], measured_order(tried)
        label = method if math.isnan(order) else f"{method}, order {order:.2f}"
        by_step.plot([t.step for t in stable], errors, **look)
        by_cost.plot([1000 * t.seconds for t in stable], errors, label=label, **look)
        broken = [t.step for t in tried if not t.is_stable]
        by_step.plot(broken, [_TOP * 1.9**index] * len(broken), "x", color=style.colour(index))
    if any(not t.is_stable for tried in trials.values() for t in tried):
        by_cost.plot([], [], "x", color=style.MUTED, label="unstable step")
    point = 1000 * adaptive.seconds, max(adaptive.error, 1e-16)
    by_cost.plot(*point, "*", color=style.INK, markersize=12, label="auto")
    for axes in (by_step, by_cost):
        axes.set(xscale="log", yscale="log")
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda x, _: figure_text(x, 3)))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    by_cost.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    by_step.set(xlabel=f"step ({unit}s)", ylabel="largest relative error")
    by_cost.set_xlabel("time of one solve (ms)")
    style.title(by_step, f"{name}: error against step")
    style.title(by_cost, "Error against cost")
    style.legend(by_cost, beside=True)
    return figure
