"""The look of every plot. Figures are made without pyplot, so no window or global state is used."""

from __future__ import annotations

import datetime
import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from kermack.model.definition import DAYS_PER_UNIT
from kermack.support.arrays import Floats
from kermack.support.files import FilePath, check_picture, writing
from kermack.support.text import figure as figure_text

# Okabe and Ito's colours, which colour-blind readers can tell apart, and two more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#7f7f7f")
INK, MUTED, GRID = "#1c2733", "#5b6773", "#e4e8ec"
WIDTH = 8.0


class Picture(Figure):
    """A figure that shows itself in a notebook, and draws users' text as it is written."""

    def draw(self, renderer: Any) -> None:
        for label in self.findobj(Text):
            # Logarithmic axes write their own mathematics; any other dollar sign is plain text.
            label.set_parse_math(
                label.get_text().startswith(r"$\mathdefault") or not label.get_text()
            )
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def canvas(
    rows: int = 1, columns: int = 1, *, height: float = 3.6, width: float = WIDTH, **layout: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its styled panels, row by row. `height` is that of one row, in inches."""
    figure = Picture(figsize=(width, height * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **layout).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color("#aab3bb")
        axes.tick_params(colors=MUTED, labelsize=9, length=3)
        axes.grid(axis="y", color=GRID, linewidth=0.8)
        axes.set_axisbelow(True)
        axes.set_prop_cycle(color=list(COLOURS))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(plain_numbers())
            axis.label.set(color=MUTED, fontsize=9.5)
    return figure, panels


def plain_numbers() -> ticker.Formatter:
    """Tick labels written out, with no offset or power set apart."""
    return ticker.FuncFormatter(lambda value, _: figure_text(value, 7))


def title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10.5, color=INK, fontweight="bold")


def labelled(name: str) -> str:
    """A name for a legend, which would leave out one that starts with an underscore."""
    return "\u200b" * name.startswith("_") + name


def legend(axes: Axes, *, beside: bool = False) -> None:
    """A legend of the labelled artists, inside the panel or to its right."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    count = len(axes.get_legend_handles_labels()[1])
    axes.legend(frameon=False, fontsize=9, labelcolor=INK, ncols=1 + count // 13, **place)


class _Dates(dates.AutoDateLocator):
    """Over a few weeks, ticks tied to the 1st of the month would crowd it against the 31st."""

    def get_locator(self, dmin: datetime.datetime, dmax: datetime.datetime) -> Any:
        self.interval_multiples = abs((dmax - dmin).days) > 100
        return super().get_locator(dmin, dmax)  # type: ignore[no-untyped-call]


def date_axis(axes: Axes) -> None:
    """Read the horizontal axis as day numbers (days since 1970-01-01), and label it with dates."""
    locator: Any = _Dates(minticks=4, maxticks=9)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    labels: Any = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    labels.formats[2] = labels.zero_formats[2] = "%d %b"
    labels.offset_formats[2] = "%Y"
    axes.xaxis.set_major_formatter(labels)


def time_axis(axes: Axes, time: Floats, start: datetime.date | float | None, unit: str) -> Floats:
    """Label the horizontal axis with dates if t = 0 has one, and give the positions of times."""
    if isinstance(start, datetime.date):
        date_axis(axes)
        return np.asarray((start - datetime.date(1970, 1, 1)).days + time * DAYS_PER_UNIT[unit])
    axes.set_xlabel(f"time ({unit}s)")
    return time + (start or 0.0)


def rendered(figure: Figure, kind: str) -> bytes:
    """The figure as a PNG, SVG or PDF file. The same figure gives the same bytes."""
    stream = io.BytesIO()
    stamps: dict[str, Any] = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
    with mpl.rc_context({"svg.hashsalt": "kermack"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(stream, format=kind, dpi=130, metadata=stamps.get(kind))
    return stream.getvalue()


def saved(figure: Figure, path: FilePath | None) -> Figure:
    """The figure, after saving it if a file is named."""
    if path is not None:
        check_picture(path)
        content = rendered(figure, Path(path).suffix[1:].lower())
        with writing(path) as stream:
            stream.write(content)
    return figure
