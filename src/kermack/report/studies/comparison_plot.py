"""The plot of a comparison: the curves, then each outcome by scenario."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.report import style
from kermack.report.studies import drawing, words
from kermack.studies.comparison import Compared
from kermack.studies.spread import spread

_MOST_OUTCOMES = 6


def comparison_plot(found: Compared) -> Figure:
    study = found.study
    rows = [row for row, each in enumerate(study.outcomes) if not each.averted][:_MOST_OUTCOMES]
    curves = min(len(arm.curves) for arm in study.arms)
    heights = 3.3 if curves == 1 else 2.5, 0.55 + 0.3 * len(study.arms)
    picture, panels = drawing.stacked(curves, heights, len(rows))
    for index, axes in enumerate(panels[:curves]):
        _curves(axes, found, index)
    for axes, row in zip(panels[curves:], rows, strict=True):
        _bars(axes, found, row)
    return picture


def _colour(place: int) -> str:
    return style.colour(place - 1) if place else style.MUTED


def _curves(axes: Axes, found: Compared, index: int) -> None:
    study, model = found.study, found.study.model
    for place, (arm, curves) in enumerate(zip(study.arms, found.curves, strict=True)):
        times = study.plan.drawn_times(arm.curves[index])
        position = style.time_axis(axes, times, model.start, model.time_unit)
        dashes = ("-", "--", ":")[max(place - 1, 0) // len(style.COLOURS) % 3]
        label = drawing.short(arm.name)
        drawing.band(axes, position, curves[index], _colour(place), label=label, ls=dashes)
    names = " or ".join(dict.fromkeys(arm.curves[index].label for arm in study.arms))
    names = "Demand, " * (index > 0 and study.arms[0].curves[index].key == "demand") + names
    bands = " (median and 95% of runs)" * (study.plan.runs > 1 and not index)
    style.title(axes, drawing.short(f"{model.name}: " * (not index) + names, 60) + bands)
    drawing.capacity(axes, study, study.arms[0].curves[index].key)
    axes.margins(x=0)
    if not index:
        style.legend(axes)


def _bars(axes: Axes, found: Compared, row: int) -> None:
    study, outcome = found.study, found.study.outcomes[row]
    levels = spread(found.values[:, row])
    drawn = np.nan_to_num(levels, posinf=0.0, neginf=0.0)
    places = range(len(study.arms))
    axes.barh(places, drawn[0], 0.66, color=list(map(_colour, places)), alpha=0.85)
    if study.plan.runs > 1:
        axes.hlines(places, drawn[1], drawn[2], color=style.INK, lw=1.2)
    low, high = min(drawn.min(), 0), max(drawn.max(), 0)
    for place in places:
        text = "  " + words.value_text(study, outcome, levels[0, place])
        axes.text(high, place, text, va="center", fontsize=8.5, color=style.INK)
    axes.set_xlim(low, high + 0.55 * ((high - low) or 1))
    axes.set_ylim(len(places) - 0.5, -0.5)
    spec = axes.get_subplotspec()
    names = [drawing.short(arm.name, 20) for arm in study.arms]
    axes.set_yticks(places, names if spec and spec.is_first_col() else [""] * len(names))
    axes.set_xticks([])
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    style.title(axes, drawing.short(outcome.label, 26))
