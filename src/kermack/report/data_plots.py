"""The plot and the page of data that were read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.data.findings import Finding
from kermack.data.series import Series
from kermack.report import data_text, style
from kermack.report.page import Page
from kermack.support.text import sentence

Examined = Sequence[tuple[Series, Sequence[Finding]]]
MAX_PANELS = 12
_MARKS = {"fall": ("v", 1, "fall"), "backlog": ("^", 4, "possible backlog")}


def picture(examined: Examined) -> Figure:
    """A panel for each series, and under a running total one for its rises."""
    shown = []
    for series, found in examined:
        shown.append((series, found, f"{series.name}: {data_text.KINDS[series.kind]}"))
        if series.kind == "total" and len(series.present().time) > 1:
            shown.append((series.new_counts().rows(slice(1, None)), found, f"{series.name}: rises"))
    shown = shown[:MAX_PANELS]
    figure, panels = style.canvas(len(shown), height=3.6 if len(shown) == 1 else 2.6, sharex=True)
    for axes, (series, found, title) in zip(panels, shown, strict=True):
        (_counts if series.kind == "new" else _levels)(axes, series)
        _mark(axes, series, found)
        style.title(axes, title)
        axes.set_ylim(bottom=min(0.0, 1.05 * np.nanmin(series.values, initial=0.0)))
        if axes.get_legend_handles_labels()[1]:
            style.legend(axes)
        if series.dated:
            style.date_axis(axes)
    panels[-1].set_xlabel("" if examined[0][0].dated else "time")
    return figure


def _counts(axes: Axes, series: Series) -> None:
    """Each count over its own interval. One that covers several is spread over them."""
    known, step = series.present(), series.step
    heights = known.values / np.maximum(np.round((known.time - known.begins) / step), 1)
    edges = np.column_stack([known.begins, known.time]).ravel() + 0.5 * series.dated
    if len(heights) <= 150:
        widths = 0.85 * (known.time - known.begins)
        middles = (edges[::2] + edges[1::2]) / 2 if series.dated else known.time
        axes.bar(middles, heights, widths, color=style.colour(0), alpha=0.75, linewidth=0)
    else:
        stairs = np.column_stack([heights, np.zeros(len(heights))]).ravel()
        axes.fill_between(edges, stairs, step="post", color=style.colour(0), alpha=0.55, lw=0)
    if series.dated and step == 1 and len(series.time) > 27:
        daily = np.interp(series.time, known.time, heights)
        mean = np.convolve(daily, np.full(7, 1 / 7), "valid")
        mean[np.isnan(series.values[3:-3])] = np.nan
        axes.plot(series.time[3:-3], mean, color=style.INK, linewidth=1, label="mean of 7 days")
    axes.set_ylabel(data_text.pace(series))


def _levels(axes: Axes, series: Series) -> None:
    marker = "o" if len(series.time) <= 100 or np.isnan(series.values).mean() > 0.2 else ""
    axes.plot(series.time, series.values, color=style.colour(0), marker=marker, markersize=3)


def _mark(axes: Axes, series: Series, found: Sequence[Finding]) -> None:
    known = series.present()
    for finding in found:
        times = np.array(finding.times)
        if finding.kind == "gap":
            floor: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(times, 0 * times, "|", color=style.colour(3), label="missing", **floor)
        elif finding.kind in _MARKS and len(known.time):
            marker, colour, label = _MARKS[finding.kind]
            heights = np.interp(times, known.time, known.values)
            is_dropped = finding.kind == "fall" and series.kind == "new"
            heights = np.minimum(heights, 0) if is_dropped else heights
            axes.plot(times, heights, marker, label=label, color=style.colour(colour), markersize=5)


def data_page(examined: Examined, warnings: Sequence[str]) -> Page:
    sources = ", ".join(dict.fromkeys(series.source for series, _ in examined))
    page = Page("What the data hold", sources).cautions(warnings)
    for series, found in examined:
        about = data_text.heading(series).capitalize() + "."
        page.heading(series.name).cards(data_text.facts(series))
        page.findings(sentence(finding.message) for finding in found)
        page.figure(picture([(series, found)]), about)
        page.paragraph("Read from:").bullets(series.notes)
    return page
