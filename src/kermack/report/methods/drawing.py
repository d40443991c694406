"""What the plots of the quick estimators share."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from kermack.methods.timeline import Clock
from kermack.model.definition import DAYS_PER_UNIT
from kermack.report import style
from kermack.support.arrays import Floats


def place(axes: Axes, clock: Clock, time: Any) -> Floats:
    """Label the horizontal axis for a clock, and give the positions of its times."""
    is_named = clock.unit in DAYS_PER_UNIT
    position = style.time_axis(axes, np.asarray(time), clock.start, clock.unit)
    if not is_named:
        axes.set_xlabel("time")
    return position


def dots(axes: Axes, x: Floats, y: Floats, label: str, *, is_used: bool = True) -> None:
    """Data: filled if the method used them, and hollow if it did not."""
    look: dict[str, Any] = (
        {"color": style.INK} if is_used else {"color": style.MUTED, "mfc": "none"}
    )
    if len(x):
        size = 4.2 if len(x) < 90 else 2.4
        axes.plot(x, y, "o", markersize=size, mew=0.8, label=label, zorder=2.5, **look)


def logarithmic(axis: Any, ticks: int = 8) -> None:
    """Put an axis on a scale of logarithms, with plain numbers."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    steps = (1.0,) if high > 2**ticks * low else (1.0, 2.0, 5.0)
    is_narrow = high < 5 * low
    axis.set_major_locator(
        ticker.MaxNLocator(min(ticks, 5))
        if is_narrow
        else ticker.LogLocator(subs=steps, numticks=ticks)
    )
    axis.set_major_formatter(style.plain_numbers())
    axis.set_minor_locator(ticker.NullLocator())


def finish(axes: Axes, title: str, *, from_zero: bool = True) -> None:
    style.title(axes, title)
    if from_zero:
        axes.set_ylim(bottom=0)
    if axes.get_legend_handles_labels()[1]:
        style.legend(axes)


def few_ticks(axes: Axes, clock: Clock) -> None:
    """Thin out the dates under a narrow panel."""
    locator: Any = axes.xaxis.get_major_locator()
    if clock.dated:
        locator.minticks = 2
        locator.maxticks = dict.fromkeys(locator.maxticks, 5)
