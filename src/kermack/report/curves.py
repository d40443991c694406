"""Plots of simulated curves."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.model.definition import Definition
from kermack.report import style
from kermack.support.arrays import Floats

_MOST_SEPARATE_RUNS = 30
# The times, and the values as (time, run).
Curve = tuple[Floats, Floats]


def curves(model: Definition, panels: Mapping[str, Mapping[str, Curve]]) -> Figure:
    """One panel for each titled group of curves."""
    ratios = [1.7] + [1.0] * (len(panels) - 1)
    height = 2.3 * sum(ratios) / len(ratios)
    figure, every = style.canvas(len(panels), height=height, sharex=True, height_ratios=ratios)
    index = 0
    for axes, (title, named) in zip(every, panels.items(), strict=True):
        for name, (time, values) in named.items():
            position = style.time_axis(axes, time, model.start, model.time_unit)
            banded = draw_runs(axes, position, values, name, index)
            index += 1
        is_first = axes is every[0]
        heading = ": ".join(filter(None, (model.name * is_first, title)))
        style.title(axes, heading + " (median, 50% and 95% of runs)" * (banded and is_first))
        style.legend(axes, beside=True)
        axes.margins(x=0)
        axes.label_outer()
    return figure


def draw_runs(axes: Axes, position: Floats, values: Floats, name: str, index: int) -> bool:
    """Draw each run of (time, run) values, or bands if there are many. Says if it drew bands."""
    colour, dashes = style.colour(index), ("-", "--", ":")[index // len(style.COLOURS) % 3]
    values = values[:, np.isfinite(values).any(axis=0)]
    banded: bool = values.shape[1] > _MOST_SEPARATE_RUNS
    if banded:
        low, first, middle, third, high = np.quantile(
            values, [0.025, 0.25, 0.5, 0.75, 0.975], axis=1
        )
        for lower, upper in ((low, high), (first, third)):
            axes.fill_between(position, lower, upper, color=colour, alpha=0.16, linewidth=0)
        values = middle[:, None]
    alone = values.shape[1] == 1
    lines = axes.plot(
        position, values, dashes, color=colour, lw=2 if alone else 1, alpha=1 if alone else 0.6
    )
    (lines or axes.plot([], [], color=colour))[0].set_label(style.labelled(name))
    return banded
