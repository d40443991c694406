"""The plots of a fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.inference.draws import Prediction, band_draws
from kermack.inference.profiles import LIMIT
from kermack.inference.result import Estimate, FitResult
from kermack.inference.varying import Curve
from kermack.model.evaluation import Evaluator
from kermack.model.expression import symbol
from kermack.report import style
from kermack.report.fit_text import estimates

MAX_PANELS = 16


def against_data(result: FitResult, predictions: Sequence[Prediction]) -> Figure:
    """Each series with the fitted curve and its predictive band, above its residuals.

    Below them is each parameter that varies.
    """
    ratios = [3.0, 1.0] * len(predictions) + [2.0] * len(result.curves)
    height = 1.2 * sum(ratios) / len(ratios) * (1 if len(ratios) < 4 else 0.8)
    figure, panels = style.canvas(len(ratios), height=height, sharex=True, height_ratios=ratios)
    for curve, axes in zip(result.curves, panels[2 * len(predictions) :], strict=True):
        _curve(axes, result, curve)
    for each, main, below in zip(predictions, panels[::2], panels[1::2], strict=False):
        data = each.observations
        x, fine = (
            style.time_axis(below, t, result.start, result.model.time_unit)
            for t in (data.time, each.curve[0])
        )
        size = 4.5 if len(x) < 120 else 2.2 if len(x) < 400 else 1.4
        main.plot(x, data.values, "o", color=style.INK, markersize=size, label="data", zorder=3)
        width = 0.7 if data.reporting.weekdays and len(x) > 120 else 2
        main.plot(
            fine, each.curve[1], color=style.colour(0), lw=width, label="fitted model", zorder=4
        )
        band = "95% predictive band"
        main.fill_between(
            x, each.lower, each.upper, color=style.colour(0), alpha=0.17, lw=0, label=band
        )
        style.title(
            main, data.column + f", as the model's {data.name}" * (data.name != data.column)
        )
        style.legend(main)
        below.axhspan(-2, 2, color=style.GRID, alpha=0.6, linewidth=0)
        below.axhline(0, color=style.MUTED, linewidth=0.8)
        below.plot(x, each.residuals, "o", color=style.INK, markersize=size * 0.75)
        reach = max(3.0, 1.15 * float(np.abs(each.residuals).max()))
        below.set(ylim=(-reach, reach), ylabel="residual (sd)")
        below.grid(visible=False)
        below.label_outer()
    return figure


def _curve(axes: Axes, result: FitResult, curve: Curve) -> None:
    time = np.linspace(0, result.problem.end, 600)
    evaluator = Evaluator(result.model.inline([symbol(curve.name)]))
    drawn = dict(zip(result.values, band_draws(result).T[:, :, None], strict=False))
    best, many = (
        evaluator({**result.model.values, **v, "t": time})[0] for v in (result.values, drawn)
    )
    x = style.time_axis(axes, time, result.start, result.model.time_unit)
    lower, upper = np.quantile(many, [0.025, 0.975], axis=0)
    axes.fill_between(x, lower, upper, color=style.colour(2), alpha=0.2, linewidth=0)
    axes.plot(x, best, color=style.colour(2), linewidth=2)
    top = max(1.1 * upper.max(), axes.get_ylim()[1])
    axes.set_ylim(min(0, lower.min()), min(top, 2.5 * np.abs(best).max() or 1.0))
    style.title(axes, f"{curve.name} over time, with its 95% band")
    axes.label_outer()


def small_panels(count: int, **layout: Any) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of some small panels."""
    columns = count if count <= 4 else 3 if count in (5, 6, 9) else 4
    size = {"height": 2.1, "width": min(8, 3 * columns)}
    figure, panels = style.canvas(math.ceil(count / columns), columns, **size, **layout)
    for axes in panels[count:]:
        axes.set_visible(False)
    return figure, panels[:count]


def profiled(result: FitResult) -> list[tuple[str, Estimate]]:
    """The estimates that have a profile to show."""
    return [pair for pair in estimates(result) if pair[1].profile][:MAX_PANELS]


def profiles(result: FitResult) -> Figure:
    """How much worse the fit gets as each quantity moves and the others are refitted."""
    shown = profiled(result)
    figure, panels = small_panels(len(shown), sharey=True)
    for axes, (name, estimate) in zip(panels, shown, strict=True):
        _profile(axes, name, estimate)
        axes.set_ylabel("fall in log-likelihood")
        if not axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("")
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
