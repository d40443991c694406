"""An ensemble of random runs, drawn."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.report import style
from kermack.report.chance import outbreak_text
from kermack.report.page import Page
from kermack.studies.outbreaks import Ensemble
from kermack.support.arrays import Floats

_MOST_CURVES, _BARS = 8, 50


def outbreak_figure(
    ensemble: Ensemble, expected: Mapping[str, Floats], names: Sequence[str] | None = None
) -> Figure:
    """Bands beside the deterministic curves, over the distributions of final size and peak."""
    gauge = ensemble.gauge
    groups = _panels(ensemble, names)
    calendar = gauge.model.start, gauge.model.time_unit
    has_bars = gauge.has_disease and not names
    ratios = [1.6] + [1.0] * (len(groups) - 1 + has_bars)
    figure, every = style.canvas(
        len(ratios), 2, height=2.2 * sum(ratios) / len(ratios), height_ratios=ratios
    )
    grid, index = every[0].get_gridspec(), 0
    for row, (title, members) in enumerate(groups.items()):
        axes = every[2 * row]
        every[2 * row + 1].remove()
        axes.set_subplotspec(grid[row, :])  # type: ignore[index]
        for name in members:
            _draw_band(axes, ensemble, name, expected.get(name), style.colour(index))
            index += 1
        if not row:
            which = outbreak_text.subject(ensemble).lower()
            title = f"{gauge.model.name}: median, 50% and 95% of {which}"
            if expected:
                axes.plot([], [], "--", color=style.INK, lw=1.1, label="without\nchance")
        style.title(axes, title)
        style.legend(axes, beside=True)
        axes.set_xlim(*style.time_axis(axes, gauge.time[[0, -1]], *calendar))
    if has_bars:
        found = ensemble.frequencies
        draw_distribution(every[-2], found.sizes, "new infections", gauge.major)
        draw_distribution(every[-1], found.peaks, "most infected at once")
        early = outbreak_text.percent(found.early / ensemble.runs)
        style.title(every[-2], f"Final size: {early} die out early")
        style.title(every[-1], "Peak")
    return figure


def _panels(ensemble: Ensemble, names: Sequence[str] | None) -> dict[str, list[str]]:
    """The names in each titled panel. States that would lie flat beside the others go apart."""
    gauge, groups = ensemble.gauge, dict[str, list[str]]()
    compartments = [name for name in gauge.names if name in gauge.model.written.compartments]
    heights = {n: ensemble.shown.quantiles[-1, gauge.curve(n)].max() for n in compartments}
    for name in names or gauge.names[:_MOST_CURVES]:
        if gauge.is_count(name):
            title = "New in each interval"
        elif name in heights:
            title = "Smaller states" * bool(heights[name] < 0.15 * max(heights.values()))
        else:
            title = "Other quantities"
        groups.setdefault(title if gauge.is_count(name) or not names else "", []).append(name)
    return dict(sorted(groups.items(), key=lambda group: group[0] != ""))


def _draw_band(
    axes: Axes, ensemble: Ensemble, name: str, expected: Floats | None, colour: str
) -> None:
    gauge = ensemble.gauge
    kept = slice(int(gauge.is_count(name)), None)
    place = style.time_axis(axes, gauge.band_times[kept], gauge.model.start, gauge.model.time_unit)
    low, first, middle, third, high = ensemble.shown.quantiles[:, gauge.curve(name)][:, kept]
    for lower, upper in ((low, high), (first, third)):
        axes.fill_between(place, lower, upper, color=colour, alpha=0.18, linewidth=0)
    axes.plot(place, middle, color=colour, lw=2, label=style.labelled(name))
    if expected is not None:
        axes.plot(place, expected[:: gauge.stride][kept], "--", color=style.INK, lw=1.1)


def draw_distribution(axes: Axes, table: Floats, label: str, divide: float | None = None) -> None:
    """Bars for a row of whole numbers over their weights. Those below `divide` are grey."""
    values, weights = table
    first, last = values[weights > 1e-9 * weights.max()][[0, -1]]
    width = max(math.ceil((last - first + 1) / _BARS), 1)
    edges = np.arange(first - 0.5, last + width, width)
    is_small = values < (divide or 0)
    bottom = np.zeros(len(edges) - 1)
    for chosen, colour in ((is_small, "#9aa5af"), (~is_small, style.colour(0))):
        heights = np.histogram(values[chosen], edges, weights=weights[chosen] / weights.sum())[0]
        axes.bar(edges[:-1] + width / 2, heights, 0.9 * width, bottom, color=colour)
        bottom += heights
    axes.set_xlabel(label)
    axes.set_ylim(0, 1.05 * bottom.max())
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda share, _: f"{100 * share:g}%"))


def outbreak_page(ensemble: Ensemble, heading: str, figure: Figure) -> Page:
    """The shares, the figure and the tables."""
    name, has_disease = ensemble.gauge.model.name, ensemble.gauge.has_disease
    page = Page(name, heading.replace(f"{name}, from", "From", 1))
    page.cards(outbreak_text.shares(ensemble) * has_disease).cautions(
        outbreak_text.remarks(ensemble)
    )
    page.figure(figure, "The bands hold half and 95% of the runs at each time.")
    page.heading(outbreak_text.subject(ensemble))
    page.table(("", "median (95% of runs)"), outbreak_text.outbreak_rows(ensemble) * has_disease)
    header, *rows = outbreak_text.curve_rows(ensemble)
    return page.table(header, rows)
