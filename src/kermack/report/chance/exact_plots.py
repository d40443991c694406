"""Plots of exact distributions: the master equation, and Reed-Frost chains."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from kermack.model.definition import Definition
from kermack.report import style
from kermack.report.chance.outbreak_plots import draw_distribution
from kermack.support.arrays import Floats

_MOST_CHAINS = 60


def law_figure(
    model: Definition,
    time: Floats,
    laws: Mapping[str, tuple[Floats, Floats]],
    extinction: Floats,
    size_title: str,
    sizes: Floats | None,
) -> Figure:
    """Each state's mean and band, over the chance of extinction and the final size."""
    figure, (top, spare, left, right) = style.canvas(2, 2, height=2.9, height_ratios=[1.5, 1])
    grid = top.get_gridspec()
    spare.remove()
    top.set_subplotspec(grid[0, :])  # type: ignore[index]
    place = style.time_axis(top, time, model.start, model.time_unit)
    for index, (name, (values, chances)) in enumerate(laws.items()):
        below = chances.cumsum(axis=1)
        low, high = (values[(below >= q * below[:, -1:]).argmax(axis=1)] for q in (0.025, 0.975))
        top.fill_between(place, low, high, color=style.colour(index), alpha=0.15, linewidth=0)
        top.plot(
            place, chances @ values, color=style.colour(index), lw=2, label=style.labelled(name)
        )
    style.title(top, f"{model.name}: exact mean and 95% range")
    style.legend(top, beside=True)
    left.plot(style.time_axis(left, time, model.start, model.time_unit), extinction, lw=2)
    left.set_ylim(0, 1.02)
    left.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    style.title(left, "Chance of having died out")
    for axes in (top, left):
        axes.margins(x=0)
    if sizes is None:
        right.remove()
        left.set_subplotspec(grid[1, :])  # type: ignore[index]
    else:
        draw_distribution(right, np.array([np.arange(len(sizes)), sizes]), "new infections")
        style.title(right, size_title)
    return figure


def chain_figure(expected: Floats, chains: Floats | None, sizes: Floats | None) -> Figure:
    """Cases by generation, beside the final size: the exact one, or else that of the chains."""
    table = None if sizes is None else np.array([np.arange(len(sizes)), sizes])
    if table is None and chains is not None:
        table = np.array(np.unique(chains[:, 1:].sum(axis=1), return_counts=True))
    figure, (left, *right) = style.canvas(1, 1 + (table is not None), width=9)
    if chains is not None:
        shown = chains[:_MOST_CHAINS]
        shown = shown[:, : shown.any(axis=0).sum() + 1]
        lines = left.plot(shown.T, color=style.colour(0), lw=1, alpha=0.3)
        lines[0].set_label(f"{len(shown)} random chains" if len(shown) > 1 else "a random chain")
    visible = expected[: (expected > 0.01).sum() + 1]
    left.plot(visible, "o--", color=style.INK, lw=1.3, ms=3.5, label="recursion")
    left.set(xlabel="generation", ylim=(0, None))
    left.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    style.title(left, "Reed-Frost: cases in each generation")
    style.legend(left)
    if table is not None:
        draw_distribution(right[0], table, "infected later")
        style.title(right[0], "Final size of the chains" if sizes is None else "Exact final size")
    return figure
