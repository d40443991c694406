"""What the plots of studies share."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.report import style
from kermack.studies.ranges import Span
from kermack.studies.scenarios.study import Study
from kermack.support.arrays import Floats
from kermack.support.text import figure

MOST_PANELS = 9


def panels(count: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure with just so many panels."""
    columns = min(count, columns)
    picture, every = style.canvas(math.ceil(count / columns), columns, height=height, **options)
    for spare in every[count:]:
        spare.remove()
    return picture, every[:count]


def stacked(wide: int, heights: Sequence[float], count: int) -> tuple[Figure, list[Axes]]:
    """Some panels of the whole width, then `count` small ones, with a height for each kind."""
    columns = 2 if count == 4 else max(min(count, 3), 1)
    ratios = [heights[0]] * wide + [heights[1]] * math.ceil(count / columns)
    mean = sum(ratios) / len(ratios)
    picture, every = style.canvas(len(ratios), columns, height=mean, height_ratios=ratios)
    grid = every[0].get_gridspec()
    for row in range(wide * bool(grid)):
        every[row * columns].set_subplotspec(grid[row, :])  # type: ignore[index]
    kept = [*every[: wide * columns : columns], *every[wide * columns :][:count]]
    for spare in every:
        if spare not in kept:
            spare.remove()
    return picture, kept


def short(text: str, most: int = 34) -> str:
    """Text for a label: cut to length, and shown in a legend even if it starts with `_`."""
    cut = text if len(text) <= most else text[: most - 1] + "…"
    return style.labelled(cut)


def heading(picture: Figure, text: str) -> None:
    lines = textwrap.fill(text, 85, max_lines=2)
    picture.suptitle(lines, x=0.012, ha="left", fontsize=11.5, fontweight="bold", color=style.INK)


def band(axes: Axes, position: Floats, values: Floats, colour: Any, **line: Any) -> None:
    """A median, and the ends of its interval if (statistic, point) values have them."""
    if len(values) == 3 and (values[1] != values[2]).any():
        axes.fill_between(position, values[1], values[2], color=colour, alpha=0.16, linewidth=0)
    axes.plot(position, values[0], color=colour, lw=2, **line)


def level(axes: Axes, value: float, label: str, *, left: bool = False) -> None:
    """A labelled horizontal line."""
    axes.axhline(value, color=style.INK, lw=1, ls="--")
    place = axes.get_yaxis_transform()
    x, side = (0.005, "left") if left else (0.995, "right")
    axes.text(x, value, label, transform=place, ha=side, va="bottom", fontsize=8.5)


def capacity(axes: Axes, study: Study, key: str) -> None:
    if study.capacity is not None and key == "demand":
        level(axes, study.capacity, f"capacity {figure(study.capacity)}")


def parameter_axis(axes: Axes, span: Span, *, upright: bool = False) -> None:
    """Name an axis after a varied parameter, on its own scale."""
    axis = axes.yaxis if upright else axes.xaxis
    axis.set_label_text(span.name)
    if span.is_log:
        (axes.set_yscale if upright else axes.set_xscale)("log")
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 3) if span.high < 1e3 * span.low else (1,))
        )
        axis.set_major_formatter(style.plain_numbers())
        axis.set_minor_formatter(ticker.NullFormatter())
    else:
        axis.set_major_locator(ticker.MaxNLocator(5))
