"""The reproduction number through time: words, the plot and the page."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kermack.inference import rt
from kermack.inference.rt_result import RtResult
from kermack.support.text import aligned, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from kermack.report.page import Page

_ROWS_SHOWN = 8
MEANINGS = {
    rt.EARLY: "too soon after the first case for the infectors to be in the data, so R is too high",
    rt.FEW: f"fewer than {rt.FEWEST_CASES} cases or hardly any infector, so the prior pulls on R",
    rt.GAPS: "some days are missing, negative or a sudden zero, or were reported late in one lump",
    rt.BACKLOG: "one recent report towers over the others, which raises R and then lowers it",
    rt.WITHHELD: "no earlier case could have infected these, or most days are missing",
}
_CAVEAT = (
    "The interval allows for Poisson noise alone, not for irregular reporting or a wrong serial "
    "interval. R lags infections by the delay to a report and by half the window."
)


def title(result: RtResult) -> str:
    return f'Reproduction number from "{result.name}"'


def scope(result: RtResult) -> str:
    weights = result.estimates.weights
    lags = np.arange(len(weights))
    mean = float(lags @ weights)
    sd = float(np.sqrt((lags - mean) ** 2 @ weights))
    return (
        f"Method of Cori et al.; {result.estimates.window}-day windows; "
        f"serial interval of mean {mean:.3g} and sd {sd:.3g} days"
    )


def _interval(each: rt.Estimates, index: int) -> str:
    digits = 2 if each.upper[index] - each.lower[index] > 0.02 else 3
    return f"{each.lower[index]:.{digits}f} to {each.upper[index]:.{digits}f}"


def verdict(result: RtResult) -> str:
    """The last estimate in a sentence."""
    each, when = result.estimates, result.clock.label(result.estimates.days[-1])
    if np.isnan(each.mean[-1]):
        return f"There is no estimate for the window to {when}: {MEANINGS[rt.WITHHELD]}."
    found = (
        f"In the window to {when}, R was {each.mean[-1]:.2f} (95% interval {_interval(each, -1)})"
    )
    if each.flags[-1]:
        return f"{found}, but this is not reliable ({each.flags[-1]})."
    course = "growing" if each.lower[-1] > 1 else "shrinking" if each.upper[-1] < 1 else ""
    return f"{found}: " + (
        f"the outbreak was {course}." if course else "too near 1 to tell a trend."
    )


def _rows(result: RtResult) -> list[list[str]]:
    """The header and the last estimates, a window apart in a long series."""
    each = result.estimates
    step = each.window if each.days[-1] - each.days[0] > 2 * _ROWS_SHOWN else 1
    chosen = [len(each.days) - 1]
    for index in range(chosen[0], -1, -1):
        if each.days[index] <= each.days[chosen[-1]] - step and len(chosen) < _ROWS_SHOWN:
            chosen.append(index)
    rows = [["Window to", "Cases", "R", "95% interval", "Flag"]]
    for index in reversed(chosen):
        mean = f"{each.mean[index]:.2f}"
        values = ["", ""] if np.isnan(each.mean[index]) else [mean, _interval(each, index)]
        when = result.clock.label(each.days[index])
        rows.append([when, figure(round(each.cases[index], 1)), *values, each.flags[index]])
    if result.fitted is not None:
        model = ["" if np.isnan(r) else f"{r:.2f}" for r in result.fitted[chosen[::-1]]]
        for row, cell in zip(rows, ["Model's R", *model], strict=True):
            row.insert(-1, cell)
    return rows


def _meanings(flags: list[str]) -> list[str]:
    return [f"{name}: {text}" for name, text in MEANINGS.items() if any(name in f for f in flags)]


def summary(result: RtResult) -> str:
    rows = _rows(result)
    notes = _meanings([row[-1] for row in rows[1:]])
    head = [title(result), scope(result), "", verdict(result), "", aligned(rows)]
    return "\n".join([*head, *[""] * bool(notes), *notes, "", _CAVEAT.replace(". ", ".\n")])


def plot(result: RtResult) -> Figure:
    """R with its interval, grey where it is flagged, above the cases."""
    from kermack.report import style
    from kermack.report.forecasting.plots import positions

    picture, (main, below) = style.canvas(2, height=2.5, sharex=True, height_ratios=[2.4, 1])
    _draw_r(main, result, positions(below, result.clock, result.estimates.days))
    style.title(main, title(result))
    if main.get_legend_handles_labels()[1]:
        style.legend(main, beside=True)
    days = result.reports
    reported = days.span > 0
    span = days.span[reported]
    x = positions(below, result.clock, days.days[reported] + 0.5)
    rate = np.maximum(days.counts[reported], 0) / span
    edges = np.column_stack([x - span / result.clock.days, x]).ravel()
    heights = np.column_stack([rate, 0 * rate]).ravel()[:-1]
    below.stairs(heights, edges, fill=True, color="#8a96a3")
    below.set_ylabel("cases per day")
    main.label_outer()
    return picture


def _draw_r(axes: Axes, result: RtResult, x: np.ndarray) -> None:
    from kermack.report import style

    each = result.estimates
    sound = np.array([not flag for flag in each.flags])
    doubtful = np.convolve(~sound, np.ones(3))[1:-1] > 0
    for shown, colour, label in (
        (doubtful, "#9aa5b0", "flagged"),
        (sound, style.colour(0), "R, with its\n95% interval"),
    ):
        mean = np.where(shown, each.mean, np.nan)
        if not np.isnan(mean).all():
            marker = "." if len(x) < 60 else ""
            axes.plot(x, mean, color=colour, linewidth=1.7, marker=marker, label=label)
            axes.fill_between(x, each.lower, each.upper, shown, color=colour, alpha=0.22, lw=0)
    trusted = each.upper[sound] if sound.any() else each.upper[~np.isnan(each.upper)]
    top = max(2.0, 1.15 * float(np.quantile(trusted, 0.99))) if len(trusted) else 2.0
    if result.fitted is not None:
        axes.plot(x, result.fitted, "--", color=style.colour(1), label="fitted model")
        top = max(top, 1.1 * float(np.nanmax(result.fitted)))
    axes.axhline(1, color=style.INK, linewidth=0.8)
    axes.set_ylim(0, top)


def page(result: RtResult) -> Page:
    from kermack.report.page import Page

    header, *rows = _rows(result)
    caption = "Each estimate stands at the last day of its window. Above 1, the outbreak grows."
    if result.fitted is not None:
        caption += (
            f" The dashed line is the effective R of {result.model}, averaged over each window."
        )
    return (
        Page(title(result), scope(result))
        .cautions(result.cautions)
        .findings([verdict(result)])
        .figure(plot(result), caption)
        .heading("The last estimates")
        .table(header, rows)
        .heading("How to read them")
        .paragraph(_CAVEAT)
        .bullets(_meanings(result.estimates.flags))
    )
