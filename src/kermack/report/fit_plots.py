"""The plots of a fit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.inference.draws import Prediction
from kermack.inference.profiles import LIMIT
from kermack.inference.result import Estimate, FitResult
from kermack.report import style
from kermack.report.fit_text import estimates

MAX_PROFILES = 16


def against_data(result: FitResult, predictions: Sequence[Prediction]) -> Figure:
    """Each series with the fitted curve and its predictive band, above its residuals."""
    ratios = [3.0, 1.0] * len(predictions)
    figure, panels = style.canvas(len(ratios), height=2.4, sharex=True, height_ratios=ratios)
    for each, main, below in zip(predictions, panels[::2], panels[1::2], strict=True):
        data = each.observations
        x, fine = (
            style.time_axis(below, t, result.start, result.model.time_unit)
            for t in (data.time, each.curve[0])
        )
        size = 4.5 if len(x) < 120 else 2.2
        main.plot(x, data.values, "o", color=style.INK, markersize=size, label="data", zorder=3)
        main.plot(
            fine, each.curve[1], color=style.colour(0), linewidth=2, label="fitted model", zorder=4
        )
        band = "95% predictive band"
        main.fill_between(
            x, each.lower, each.upper, color=style.colour(0), alpha=0.17, lw=0, label=band
        )
        style.title(main, f"{data.column}, as the model's {data.name}")
        style.legend(main)
        below.axhspan(-2, 2, color=style.GRID, alpha=0.6, linewidth=0)
        below.axhline(0, color=style.MUTED, linewidth=0.8)
        below.plot(x, each.residuals, "o", color=style.INK, markersize=size * 0.75)
        reach = max(3.0, 1.15 * float(np.abs(each.residuals).max()))
        below.set(ylim=(-reach, reach), ylabel="residual (sd)")
        below.grid(visible=False)
        below.label_outer()
    return figure


def profiles(result: FitResult) -> Figure:
    """How much worse the fit gets as each quantity moves and the others are refitted."""
    shown = [pair for pair in estimates(result) if pair[1].profile][:MAX_PROFILES]
    columns = len(shown) if len(shown) <= 4 else 3 if len(shown) in (5, 6, 9) else 4
    rows = math.ceil(len(shown) / columns)
    figure, panels = style.canvas(rows, columns, height=2.1, width=min(8, 3 * columns), sharey=True)
    for axes, (name, estimate) in zip(panels, shown, strict=False):
        _profile(axes, name, estimate)
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    for axes in panels[::columns]:
        axes.set_ylabel("fall in log-likelihood")
    return figure


def _profile(axes: Axes, name: str, estimate: Estimate) -> None:
    values, falls = np.array(estimate.profile).T
    is_wide = values.min() > 0 and values.max() > 30 * values.min()
    # The root of the fall is close to straight on each side, so it is what is interpolated.
    fine = (np.geomspace if is_wide else np.linspace)(values.min(), values.max(), 120)
    fine = np.union1d(fine, values)
    scale = np.log if is_wide else np.asarray
    axes.plot(fine, np.interp(scale(fine), scale(values), np.sqrt(falls)) ** 2, linewidth=2)
    axes.axhline(LIMIT**2 / 2, color=style.colour(1), linewidth=1, linestyle="--")
    axes.plot([estimate.estimate], [0], "o", color=style.INK, markersize=4, clip_on=False)
    if is_wide:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.LogLocator(numticks=4))
        axes.xaxis.set_major_formatter(style.plain_numbers())
        axes.minorticks_off()
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(3))
    axes.set_ylim(0, 2.8)
    style.title(axes, name)
