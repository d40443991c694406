"""The fits of many regions, side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from kermack.inference.result import Estimate, FitResult
from kermack.report import fit_text
from kermack.support.errors import listing
from kermack.support.text import aligned, counted, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

Results = Mapping[str, FitResult]
_MOST_QUANTITIES, _MOST_LINES, _MOST_CURVES = 4, 80, 24


def _quantities(results: Results) -> dict[str, dict[str, Estimate]]:
    """R0 and the first few unknowns, each by region."""
    found: dict[str, dict[str, Estimate]] = {"R0": {}}
    for region, result in results.items():
        for name, estimate in fit_text.estimates(result):
            found.setdefault(name, {})[region] = estimate
    return dict([pair for pair in found.items() if pair[1]][:_MOST_QUANTITIES])


def rows(by: str, results: Results) -> list[list[str]]:
    """A row of text for each region, header first."""

    def cell(each: Estimate | None) -> str:
        if each is None or each.lower is None or each.upper is None:
            return "not determined" if each else ""
        return f"{figure(each.estimate, 3)} ({each.interval(3)})"

    quantities = _quantities(results)
    return [[by, *quantities]] + [
        [region, *(cell(known.get(region)) for known in quantities.values())] for region in results
    ]


def cautions(results: Results) -> list[str]:
    """Each warning once, after the regions that it concerns."""
    regions: dict[str, list[str]] = {}
    for region, result in results.items():
        for caution in result.cautions:
            regions.setdefault(caution, []).append(region)
    return [f"for {listing(names, 6)}: {caution}" for caution, names in regions.items()]


def _title(by: str, results: Results) -> str:
    model = next(iter(results.values())).model.name
    return f'{model} fitted to {counted(len(results), "region")} of "{by}"'


def summary(by: str, results: Results, failures: Mapping[str, str]) -> str:
    blocks = [f"{_title(by, results)}, with 95% intervals", aligned(rows(by, results))]
    if failures:
        reasons = [(region, reason.partition("\n")[0]) for region, reason in failures.items()]
        blocks.append(f"Not fitted:\n{aligned(reasons)}")
    return "\n\n".join(blocks)


def intervals(results: Results) -> Figure:
    """Each estimate with its interval. A hollow mark is one that the data do not determine."""
    from matplotlib import ticker

    from kermack.report import style

    regions, quantities = list(results)[:_MOST_LINES], _quantities(results)
    figure, panels = style.canvas(
        1, len(quantities) or 1, height=1 + 0.26 * len(regions), sharey=True
    )
    for axes, (name, known) in zip(panels, quantities.items(), strict=False):
        for line, each in [
            (i, known[region]) for i, region in enumerate(regions) if region in known
        ]:
            if each.identifiable:
                axes.plot(
                    np.array([each.lower, each.upper]), [line] * 2, color=style.colour(0), lw=2
                )
            face = style.colour(0) if each.identifiable else "white"
            axes.plot(each.estimate, line, "o", color=style.colour(0), mfc=face, markersize=5)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(3))
        style.title(axes, name)
    panels[0].set_yticks(range(len(regions)), [region[:30] for region in regions])
    panels[0].set_ylim(len(regions) - 0.5, -0.5)
    return figure


def _curves(results: Results) -> Figure:
    from matplotlib import ticker

    from kermack.report import style

    shown = list(results.items())[:_MOST_CURVES]
    columns = min(len(shown), 2 if len(shown) < 7 else 3)
    figure, panels = style.canvas(math.ceil(len(shown) / columns), columns, height=2.0)
    for axes, (region, result) in zip(panels, shown, strict=False):
        problem, data = result.problem, result.observations[0]
        means = problem.means(problem.space.coordinates(np.array(result.plausible[:1])))
        x = style.time_axis(axes, data.time, result.start, result.model.time_unit)
        axes.plot(x, data.values, "o", color=style.INK, markersize=2)
        axes.plot(x, means[0, problem.parts[0]], linewidth=1.6)
        axes.xaxis.set_major_locator(ticker.FixedLocator(axes.get_xticks().tolist(), nbins=4))
        style.title(axes, region[:30])
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    return figure


def page(by: str, results: Results, failures: Mapping[str, str]) -> Page:
    from kermack.report.page import Page

    first, (header, *table) = next(iter(results.values())), rows(by, results)

    def of_first(most: int) -> str:
        return f" The first {most} regions are shown." * (len(results) > most)

    page = Page(_title(by, results), "Each region is fitted alone, with 95% intervals.")
    page.cautions(
        [f"{region} has no fit: {reason}" for region, reason in failures.items()]
        + cautions(results)
    )
    hollow = "A hollow mark is an estimate that the data do not determine."
    page.figure(intervals(results), hollow + of_first(_MOST_LINES)).table(header, table)
    caption = f'"{first.observations[0].column}" and the fitted curve.{of_first(_MOST_CURVES)}'
    page.heading("The data and the fits").figure(_curves(results), caption)
    page.heading("Each region in full")
    for region, result in results.items():
        page.folded(region, fit_text.summary(result))
    return page.heading("How to repeat this").code(first.command) if first.command else page
