"""The phase portrait and the bifurcation diagram."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.analysis.equilibria.continuation import Diagram
from kermack.report import style

if TYPE_CHECKING:
    from kermack.analysis.equilibria.portrait import Portrait

_FILLS = {"stable": style.INK, "unstable": "white", "undecided": "#aab3bb"}


def _once(axes: Axes, label: str) -> str:
    """A label for the legend, unless it is there already."""
    label = style.labelled(label)
    return "" if label in axes.get_legend_handles_labels()[1] else label


def portrait_figure(title: str, portrait: Portrait) -> Figure:
    """Arrows show the direction of motion alone, not its speed."""
    figure, (axes,) = style.canvas(height=5.4)
    spans = np.ptp(portrait.ranges, axis=1)
    moves = portrait.arrows[:, 2:] / spans
    moves = moves / (np.hypot(*moves.T)[:, None] + 1e-300) * spans / 32
    if len(moves):
        options: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid"}
        axes.quiver(*portrait.arrows[:, :2].T, *moves.T, color="#c3cad1", width=0.0028, **options)
    for index, curve in reversed(list(enumerate(portrait.trajectories))):
        label = _once(axes, "from other starts" if index else "the model's run")
        look: dict[str, Any] = {"lw": 0.9, "alpha": 0.55} if index else {"lw": 2.2}
        axes.plot(*curve.T, color=style.colour(0), label=label, **look)
        travelled = np.cumsum(np.hypot(*(np.diff(curve, axis=0) / spans).T))
        at = int(np.searchsorted(travelled, min(travelled[-1] / 2, 0.35)))
        head = {"arrowstyle": "-|>", "color": style.colour(0), "shrinkA": 0, "shrinkB": 0, **look}
        if travelled[-1] > 0.05:
            axes.annotate("", curve[at + 1], curve[at], arrowprops=head)
    for index, (name, curves) in enumerate(zip(portrait.names, portrait.nullclines, strict=True)):
        for curve in curves:
            label = _once(axes, f"d{name}/dt = 0")
            axes.plot(*curve.T, "--", color=style.colour(1 + index), lw=1.6, label=label)
    for line in portrait.lines:
        axes.plot(
            *line.T, color=style.INK, lw=4, alpha=0.45, label=_once(axes, "line of equilibria")
        )
    for point, each in portrait.equilibria:
        verdict = each.stability.verdict
        if not (each.dimension == 1 and portrait.lines):
            label = _once(axes, f"{verdict} equilibrium")
            axes.plot(*point, "o", ms=9, mec=style.INK, mfc=_FILLS[verdict], label=label, zorder=5)
    limits = np.array(portrait.ranges) + 0.02 * np.outer(spans, [-1, 1])
    axes.set(xlim=limits[0], ylim=limits[1], xlabel=portrait.names[0], ylabel=portrait.names[1])
    axes.grid(False)
    style.title(axes, title)
    style.legend(axes, beside=True)
    return figure


def diagram_figure(title: str, diagram: Diagram, shown: str, own: float) -> Figure:
    """Stable branches are solid and unstable ones dashed. `own` is the model's own value."""
    figure, (axes,) = style.canvas(height=4.6)
    looks = {"stable": ("-", 0), "unstable": ("--", 1), "undecided": (":", 7)}
    if diagram.bistable:
        label = "the disease can persist\nalthough R0 < 1"
        axes.axvspan(*diagram.bistable, color=style.colour(4), alpha=0.15, lw=0, label=label)
    for branch in diagram.branches:
        for verdict, run in itertools.groupby(branch, lambda p: p.equilibrium.stability.verdict):
            curve, (dashes, colour) = np.array([(p.value, p.height) for p in run]), looks[verdict]
            if len(curve) > 1:
                axes.plot(
                    *curve.T, dashes, color=style.colour(colour), lw=2.2, label=_once(axes, verdict)
                )
    for change in diagram.changes:
        place = change.at.value, change.at.height
        axes.plot(*place, "o", color=style.INK, ms=6)
        words = "R0 = 1" if change.direction or change.kind == "threshold" else change.kind
        axes.annotate(words, place, (7, 7), textcoords="offset points", fontsize=9, color=style.INK)
    low, high = diagram.span
    if low < own < high:
        axes.axvline(own, color=style.MUTED, lw=0.8, label="the model's value")
    if high > 200 * low > 0:
        axes.set_xscale("log")
    axes.set(xlim=diagram.span, xlabel=diagram.parameter, ylabel=f"{shown} at equilibrium")
    style.title(axes, title)
    if axes.get_legend_handles_labels()[1]:
        style.legend(axes, beside=True)
    return figure
