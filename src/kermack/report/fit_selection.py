"""A comparison of fits, in words and as a plot."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from kermack.inference.selection import Standing, in_order
from kermack.report import fit_text
from kermack.support.text import aligned, counted, figure, joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Fits whose AIC differ by less than this have about the same support.
_CLOSE = 2.0


def rows(standings: Sequence[Standing]) -> list[list[str]]:
    """The table as text, header first."""
    is_scored = any(each.held_out for each in standings)
    header = ["fit", "model", "unknowns", "log-likelihood", "AIC", "difference", "weight"]
    table = [header + ["held-out score", "in the band"] * is_scored]
    for each in standings:
        result, late = each.result, each.held_out
        numbers = [
            f"{n:.2f}" for n in (result.log_likelihood, result.aic, each.delta_aic, each.weight)
        ]
        scores = [f"{late.score:.3f}", f"{late.covered:.0%}"] if late else ["", ""]
        unknowns = figure(result.degrees_of_freedom, 3)
        table.append([each.name, result.model.name, unknowns, *numbers, *scores * is_scored])
    return table


def best_predictor(standings: Sequence[Standing]) -> Standing | None:
    scored = {each.held_out.score: each for each in reversed(standings) if each.held_out}
    return scored[max(scored)] if scored else None


def findings(standings: Sequence[Standing]) -> Iterator[str]:
    best, predictor = standings[0], best_predictor(standings)
    close = [each.name for each in standings if each.delta_aic < _CLOSE]
    if len(close) > 1:
        yield f"By AIC, the data do not choose between {joined(close)}."
    else:
        yield f"By AIC, the data favour {best.name}, by {standings[1].delta_aic:.1f}."
    if predictor and predictor.held_out:
        late, also = predictor.held_out, "also " * (close == [predictor.name])
        yield (
            f"Fitted up to {fit_text.moment(predictor.result, late.cut)}, {predictor.name} "
            f"{also}predicted the {counted(late.count, 'later value')} best, with "
            f"{late.covered:.0%} of them in its 95% band."
        )
        if late.covered < 0.7:
            yield "That is too few: none of these models should be trusted to look ahead."


def summary(standings: Sequence[Standing]) -> str:
    head = f"{len(standings)} fits of {fit_text.scope(standings[0].result)}"
    key = "A lower AIC is better, and a higher held-out score (the mean log predictive density)."
    words = textwrap.fill(" ".join(findings(standings)), 100)
    return "\n\n".join([head, aligned(rows(standings)), f"{words}\n{key}"])


def plot(standings: Sequence[Standing]) -> Figure:
    """The data against each fit: made without the held-out values, if there are any."""
    import numpy as np

    from kermack.report import style

    first = standings[0].result
    figure, panels = style.canvas(len(first.observations), height=3.4, sharex=True)
    for number, each in enumerate(standings):
        result, late, colour = each.result, each.held_out, style.colour(number)
        means = result.problem.means(
            result.problem.space.coordinates(np.array(result.plausible[:1]))
        )
        for axes, index in zip(panels, in_order(result), strict=True):
            data, unit = result.observations[index], result.model.time_unit
            x = style.time_axis(axes, data.time, result.start, unit)
            if number == 0:
                size = 4.5 if len(x) < 120 else 2.0
                axes.plot(x, data.values, "o", color=style.INK, ms=size, label="data", zorder=3)
                axes.set_ylim(min(0, 1.2 * data.values.min()), 1.5 * data.values.max() or 1.0)
                style.title(axes, data.column + ", predicted from the dashed line on" * bool(late))
                if late:
                    cut = style.time_axis(axes, np.array([late.cut]), result.start, unit)[0]
                    axes.axvline(cut, color=style.MUTED, linewidth=1, linestyle="--")
            line = late.bands[index][1] if late else means[0, result.problem.parts[index]]
            axes.plot(x, line, color=colour, linewidth=1.8, label=each.name)
            if late:
                lower, _, upper = late.bands[index]
                axes.fill_between(
                    x, lower, upper, data.time >= late.cut, color=colour, alpha=0.15, lw=0
                )
    style.legend(panels[0], beside=True)
    return figure
