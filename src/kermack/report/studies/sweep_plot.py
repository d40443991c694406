"""The plots of a sweep: families of curves, or heat maps."""

from __future__ import annotations

import math
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.report import style
from kermack.report.studies import drawing
from kermack.studies.scenarios.study import Study
from kermack.studies.sweeping import Grid, Swept, family
from kermack.support.arrays import Floats
from kermack.support.text import figure

# More cells than these along an axis could not be seen.
_MOST_CELLS, _MOST_POINTS = 400, 2000


def sweep_plot(found: Swept) -> Figure:
    if len(found.grids) > 1:
        return _families(found)
    return (_line if len(found.grids[0].spans) == 1 else _plane)(found)


def _family(axes: Axes, study: Study, grid: Grid, most: int) -> None:
    values, times, curves = family(study, grid, most)
    position = style.time_axis(axes, times, study.model.start, study.model.time_unit)
    colours = mpl.colormaps["viridis"](np.linspace(0.9, 0, len(values)))
    for value, curve, colour in zip(values, curves.T, colours, strict=True):
        axes.plot(position, curve, color=colour, lw=1.6, label=figure(value, 3))
    drawing.capacity(axes, study, study.arms[-1].curves[0].key)
    axes.margins(x=0)
    axes.legend(title=grid.spans[0].name, frameon=False, fontsize=8, title_fontsize=9)


def _title(study: Study) -> str:
    median = " (median of runs)" * (study.plan.runs > 1)
    return drawing.short(f"{study.model.name}: {study.arms[-1].curves[0].label}", 60) + median


def _families(found: Swept) -> Figure:
    picture, panels = drawing.panels(len(found.grids), 2, 2.7, width=9.0)
    for axes, grid in zip(panels, found.grids, strict=True):
        _family(axes, found.study, grid, 5)
        style.title(axes, f"{grid.spans[0].name} from {grid.spans[0].text}")
    drawing.heading(picture, _title(found.study))
    return picture


def _shown(axis: Floats, most: int) -> Any:
    """Some places along an axis, by rising value."""
    order = np.unique(axis, return_index=True)[1]
    return order[np.linspace(0, len(order) - 1, min(len(order), most)).round().astype(int)]


def _line(found: Swept) -> Figure:
    study, (grid,), (values,) = found.study, found.grids, found.values
    outcomes = study.outcomes[:6]
    picture, (top, *panels) = drawing.stacked(1, (3.5, 1.9), len(outcomes))
    _family(top, study, grid, 11 if len(grid) % 10 == 1 or len(grid) < 12 else 9)
    style.title(top, _title(study))
    shown = _shown(grid.axes[0], _MOST_POINTS)
    for row, (axes, outcome) in enumerate(zip(panels, outcomes, strict=True)):
        marker = "o" if len(shown) < 12 else ""
        position, heights = grid.axes[0][shown], values[:, row, shown]
        drawing.band(axes, position, heights, style.colour(0), marker=marker, ms=3.5)
        drawing.parameter_axis(axes, grid.spans[0])
        style.title(axes, drawing.short(outcome.label, 26))
    return picture


def _plane(found: Swept) -> Figure:
    study, (grid,), (values,) = found.study, found.grids, found.values
    outcomes = study.outcomes[: drawing.MOST_PANELS - 1]
    across, up = (_shown(axis, _MOST_CELLS) for axis in grid.axes)
    x, y = grid.axes[0][across], grid.axes[1][up]
    maps = [row.reshape(grid.shape)[np.ix_(across, up)].T for row in values[0]]
    edges = [each for each, o in zip(maps, study.outcomes, strict=True) if o.terms[0][0] == "R0"]
    edges = [each for each in edges if min(each.shape) > 1 and each.min() < 1 < each.max()]
    picture, panels = drawing.panels(len(outcomes), 2, 3.2 if len(outcomes) > 1 else 5.6, width=9.0)
    for axes, outcome, cells in zip(panels, outcomes, maps, strict=False):
        corners = (_corners(a, span.is_log) for a, span in zip((x, y), grid.spans, strict=True))
        mesh = axes.pcolormesh(*corners, np.ma.masked_invalid(cells), rasterized=True)
        bar = picture.colorbar(mesh, format=style.plain_numbers(), pad=0.02)
        bar.ax.tick_params(labelsize=8.5, colors=style.MUTED)
        for r0 in edges[:1]:
            axes.contour(x, y, np.ma.masked_invalid(r0), [1], colors="white", linestyles="--")
        drawing.parameter_axis(axes, grid.spans[0])
        drawing.parameter_axis(axes, grid.spans[1], upright=True)
        axes.grid(False)
        style.title(axes, drawing.short(outcome.label))
    notes = ["medians of runs"] * (study.plan.runs > 1) + ["dashed: R0 = 1"] * bool(edges)
    drawing.heading(picture, study.model.name + f" ({'; '.join(notes)})" * bool(notes))
    return picture


def _corners(centres: Floats, is_log: bool) -> Floats:
    """The edges of cells, halfway between their centres."""
    places = np.log(centres) if is_log else centres
    if len(places) == 1:
        edges = places[0] + np.array([-0.05, 0.05]) * (math.fabs(places[0]) or 1)
    else:
        inner = (places[1:] + places[:-1]) / 2
        edges = np.concatenate([[2 * places[0] - inner[0]], inner, [2 * places[-1] - inner[-1]]])
    return np.asarray(np.exp(edges) if is_log else edges)
