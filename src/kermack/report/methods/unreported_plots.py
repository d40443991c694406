"""The plots of the unreported cases of a wave."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.methods import one_wave
from kermack.methods.timeline import middles, rates
from kermack.methods.unreported import Wave, reported_curves
from kermack.report import style
from kermack.report.methods.drawing import dots, few_ticks, finish, logarithmic, place
from kermack.support.text import figure as number


def overview(wave: Wave, waves: Sequence[Wave]) -> Figure:
    """The reports and the model, the range of S0, and H and T; above them, any other waves."""
    has_several = len(waves) > 1
    figure, panels = style.canvas(2 + has_several, 2, height=2.9, width=9.0)
    if has_several:
        panels.pop(1).remove()
        top = panels.pop(0)
        top.set_subplotspec(panels[0].get_gridspec()[0, :])  # type: ignore[index]
        _all_waves(top, waves)
    for draw, axes in zip((_reports, _infections, _h_curve, _t_curve), panels, strict=True):
        draw(axes, wave)
    return figure


def _all_waves(axes: Axes, waves: Sequence[Wave]) -> None:
    for wave in waves:
        if wave.counts is not None:
            x = place(axes, wave.clock, middles(wave.counts))
            axes.plot(
                x, rates(wave.counts), color=style.colour(0) if wave.applies else "#9aa5ae", lw=1
            )
            axes.axvline(x[0], color=style.GRID, linewidth=1)
            top = rates(wave.counts).argmax()
            axes.annotate(f" {wave.number}", (x[top], rates(wave.counts)[top]), fontsize=9)
    axes.margins(x=0.01, y=0.1)
    finish(axes, "The waves (grey where the theory does not apply)")


def _reports(axes: Axes, wave: Wave) -> None:
    clock, point, solved = wave.clock, wave.point, wave.solved
    solutions = solved.solutions or [wave.example()]
    time = np.linspace(0, wave.until, 400)
    labels = ["better root", "other root"] if len(solutions) > 1 else ["model"]
    curves = reported_curves(solutions, time)["rate"].T
    for curve, label, dashes in zip(curves, labels, ("-", "--"), strict=False):
        axes.plot(place(axes, clock, time), curve, dashes, linewidth=2, label=label, zorder=3)
    if wave.counts is not None:
        dots(axes, place(axes, clock, middles(wave.counts)), rates(wave.counts), "data")
    if wave.reading and wave.reading.misplaced > 0.01:
        x = place(axes, clock, wave.reading.time)
        axes.plot(x, wave.reading.rate, color=style.MUTED, linewidth=1, label="smoothed")
    x = place(axes, clock, [point.peak_time])
    axes.plot(x, [point.peak_rate], "D", color=style.colour(4), ms=6, label="peak", zorder=4)
    few_ticks(axes, clock)
    finish(axes, f"Reports per {clock.unit}")


def _infections(axes: Axes, wave: Wave) -> None:
    solved = wave.solved
    ends = [*wave.across_S0(), *solved.solutions[:1]]
    ends.sort(key=lambda each: each.S0)
    sizes = [each.S0 for each in ends]
    axes.plot(sizes, [each.infections for each in ends], linewidth=2, label="all infections")
    axes.axhline(wave.point.final_total, color=style.MUTED, linestyle=":", label="reported")
    for best in solved.solutions[:1]:
        axes.plot([best.S0], [best.infections], "o", color=style.INK, label="this S0")
    logarithmic(axes.xaxis, 3)
    logarithmic(axes.yaxis)

    axes.set_xlabel("S0")
    finish(axes, "Infections for each admissible S0", from_zero=False)


def _crossings(axes: Axes, level: float, label: str, roots: Sequence[float]) -> None:
    axes.axhline(level, color=style.colour(1), linestyle="--", linewidth=1.2, label=label)
    axes.plot(roots, [level] * len(roots), "o", color=style.INK, zorder=4)
    axes.set_xlabel("X")


def _h_curve(axes: Axes, wave: Wave) -> None:
    solved, r = wave.solved, np.array(wave.point.r)
    x = np.linspace(0, one_wave.root_of_H(r), 300)
    axes.plot(x, one_wave.H(x, r), linewidth=2)
    roots = [each.X for each in solved.solutions + solved.rejected] or [solved.best.X]
    _crossings(axes, solved.best.seed_ratio, f"I0/S0 = {number(solved.best.seed_ratio)}", roots)
    axes.margins(y=0.25)
    finish(axes, "H(X)")


def _t_curve(axes: Axes, wave: Wave) -> None:
    point, r = wave.point, np.array(wave.point.r)
    x = one_wave.root_of_H(r) * (1 - np.geomspace(1, 1e-13, 900))
    axes.plot(x, one_wave.T(x, r), linewidth=2)
    roots = [] if wave.known.ratio else [wave.solved.best.X]
    _crossings(axes, point.rise, f"CR'(tp)·tp/c = {number(point.rise)}", roots)
    axes.set_ylim(0, 1.8 * max(point.rise, float(one_wave.least_rise(r))))
    finish(axes, "T(X)")
