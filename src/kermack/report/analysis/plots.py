"""Plots of an analysis, of a Lyapunov function along a run, and of identifiability."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.analysis.study import Study
from kermack.model.definition import Definition
from kermack.report import style
from kermack.report.analysis.identifiability import Findings
from kermack.support.arrays import Floats

_MOST_BARS = 14


def _over_time(axes: Axes, model: Definition, time: Floats, curve: Floats, title: str) -> None:
    axes.plot(style.time_axis(axes, time, model.start, model.time_unit), curve, lw=2.2)
    axes.margins(x=0)
    style.title(axes, title)


def curve_figure(model: Definition, time: Floats, curve: Floats, title: str) -> Figure:
    figure, (axes,) = style.canvas()
    _over_time(axes, model, time, curve, title)
    return figure


def threshold_figure(
    model: Definition, time: Floats, curve: Floats, elasticities: Mapping[str, float]
) -> Figure:
    """The effective R along the run, beside the elasticities of R0."""
    bars = sorted(((abs(e), n, e) for n, e in elasticities.items() if abs(e) > 1e-9))[-_MOST_BARS:]
    figure, (axes, *others) = style.canvas(1, 1 + bool(bars), width_ratios=[3, 2][: 1 + bool(bars)])
    _over_time(axes, model, time, curve, "Effective R along the run")
    axes.axhline(1, color=style.MUTED, lw=0.9, ls="--")
    axes.set_ylim(bottom=0)
    for side in others:
        values = [value for *_, value in bars]
        drawn = side.barh(
            range(len(bars)), values, 0.6, color=[style.colour(value > 0) for value in values]
        )
        side.bar_label(drawn, [f"{value:+.2g}" for value in values], padding=3, fontsize=8.5)
        side.set_yticks(range(len(bars)), [name for _, name, _ in bars])
        side.axvline(0, color=style.MUTED, lw=0.8)
        side.set(xlim=np.array([-1.45, 1.45]) * bars[-1][0], xlabel="% change of R0 for 1% more")
        side.grid(False)
        style.title(side, "What moves R0")
    return figure


def eigenvalue_figure(study: Study) -> Figure:
    """The eigenvalues of each equilibrium in the complex plane."""
    figure, (axes,) = style.canvas()
    for index, each in enumerate(study.equilibria[:8]):
        roots = each.stability.eigenvalues
        axes.plot(
            roots.real,
            roots.imag,
            "os^D"[index % 4],
            alpha=0.8,
            label=f"{index + 1}. {each.stability.verdict}",
        )
    axes.axvline(0, color=style.MUTED, lw=0.9)
    axes.set(xlabel="real part", ylabel="imaginary part")
    style.title(axes, "Eigenvalues of each equilibrium")
    if study.equilibria:
        style.legend(axes, beside=True)
    return figure


def identifiability_figure(found: Findings) -> Figure:
    """A mark for each unknown, in the column of its verdict."""
    verdicts = dict(list(found.verdicts().items())[:60])
    columns = ["identifiable", "unidentifiable", "undecided"][
        : 2 + ("undecided" in verdicts.values())
    ]
    figure, (axes,) = style.canvas(height=1.3 + 0.26 * len(verdicts), width=6)
    places = [columns.index(word) for word in verdicts.values()]
    axes.scatter(
        places, range(len(places)), 70, [style.colour((2, 1, 7)[place]) for place in places]
    )
    axes.set_xticks(range(len(columns)), columns)
    axes.set_yticks(range(len(verdicts)), list(verdicts))
    axes.set(xlim=(-0.6, len(columns) - 0.4), ylim=(len(verdicts) - 0.4, -0.6))
    style.title(axes, textwrap.fill(found.title, 55))
    return figure
