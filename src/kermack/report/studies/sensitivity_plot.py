"""The plot of Sobol's indices: bars for each outcome, the largest first."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from kermack.report import style
from kermack.report.studies import drawing, sensitivity_text
from kermack.studies.sobol import Indices

_MOST_BARS = 12


def sensitivity_plot(found: Indices) -> Figure:
    rows = sensitivity_text.usable(found)[: drawing.MOST_PANELS - 1]
    count = min(len(found.spans), _MOST_BARS)
    picture, panels = drawing.panels(len(rows), 2, 1.2 + 0.36 * count)
    places = np.arange(count)
    kinds = (("alone", found.first, -0.19, 0), ("with its interactions", found.total, 0.19, 4))
    for axes, row in zip(panels, rows, strict=True):
        order = sensitivity_text.ranked(found, row)[:count]
        for label, values, shift, colour in kinds:
            middle, lower, upper = values[row, order].T
            axes.barh(places + shift, middle, 0.36, color=style.colour(colour), label=label)
            axes.hlines(places + shift, lower, upper, color=style.INK, lw=1)
        axes.set_yticks(places, [drawing.short(found.spans[place].name, 20) for place in order])
        axes.set(xlim=(0, 1.05), ylim=(count - 0.4, -0.6), xlabel="share of the variance")
        axes.grid(False)
        axes.grid(axis="x", color=style.GRID)
        style.title(axes, drawing.short(found.study.outcomes[row].label))
    handles = panels[0].get_legend_handles_labels()
    picture.legend(*handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    drawing.heading(picture, f"{found.study.model.name}: Sobol indices, with 95% intervals")
    return picture
