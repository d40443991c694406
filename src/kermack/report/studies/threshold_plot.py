"""The plot of a threshold search: each limited outcome across the range."""

from __future__ import annotations

from matplotlib import ticker
from matplotlib.figure import Figure

from kermack.report import style
from kermack.report.studies import drawing, threshold_text
from kermack.studies.thresholds import Solved
from kermack.support.text import figure


def threshold_plot(found: Solved) -> Figure:
    study, rows = found.study, list(dict.fromkeys(found.rows))[: drawing.MOST_PANELS]
    count = len(rows) + (study.plan.runs > 1)
    picture, panels = style.canvas(count, height=3.8 if count == 1 else 2.5, sharex=True)
    for axes, row in zip(panels, rows, strict=False):
        drawing.band(axes, found.scan, found.outcomes[:, row], style.colour(0))
        for limit, own in zip(found.limits, found.rows, strict=True):
            if own == row:
                drawing.level(axes, limit.bound, f"limit {figure(limit.bound)}")
        bands = " (median and 95% of runs)" * (study.plan.runs > 1)
        style.title(
            axes, drawing.short(f"{study.model.name}: {study.outcomes[row].label}", 60) + bands
        )
    if study.plan.runs > 1:
        drawing.band(panels[-1], found.scan, found.shares[None], style.colour(1))
        wanted = f"wanted {figure(100 * found.probability)}%"
        drawing.level(panels[-1], found.probability, wanted, left=not found.shares[0])
        panels[-1].yaxis.set_major_formatter(ticker.PercentFormatter(1))
        style.title(panels[-1], "Runs within the limits")
    for axes in panels:
        for low, high in found.stretches:
            axes.axvspan(low, high, color=style.colour(2), alpha=0.1, linewidth=0)
        if found.value is not None:
            axes.axvline(found.value, color=style.colour(2), lw=1.5)
        axes.margins(x=0, y=0.12)
    drawing.parameter_axis(panels[-1], found.span)
    if found.value is not None:
        value = threshold_text.rounded(found, found.value, found.side)
        panels[-1].set_xlabel(
            f"{found.span.name}: the limits hold where shaded; {found.side} {value}"
        )
    return picture
