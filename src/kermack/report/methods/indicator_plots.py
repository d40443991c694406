"""The plots of Bernoulli's analysis, of fatality ratios and of the generation time."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kermack.methods.bernoulli import Cohort
from kermack.methods.fatality import Course
from kermack.methods.generation import Generation
from kermack.methods.intervals import Quantity
from kermack.report import style
from kermack.report.methods.account import percent
from kermack.report.methods.drawing import finish, place
from kermack.report.methods.indicator_text import RATIOS
from kermack.support.text import figure as number

_PERCENT = ticker.FuncFormatter(lambda share, _: percent(share))


def cohort_figure(cohort: Cohort) -> Figure:
    """The survivors with and without smallpox, beside its deaths by age."""
    figure, (left, right) = style.canvas(1, 2, height=3.6, width=9.0, width_ratios=[1.6, 1])
    ages = cohort.ages
    left.plot(ages, cohort.survivors, linewidth=2, label="with smallpox")
    left.plot(ages, cohort.without_smallpox, linewidth=2, label="without smallpox")
    left.plot(ages, cohort.susceptible, ":", linewidth=2, label="alive, and never had it")
    if cohort.risk:
        left.plot(ages, cohort.inoculated, "--", color=style.INK, lw=1, label="all inoculated")
    deaths = cohort.smallpox_deaths
    shown = deaths >= 0.005 * deaths.max()
    right.bar(ages[shown], deaths[shown], width=0.85, align="edge")
    for axes, title in ((left, "Survivors"), (right, "Deaths from smallpox")):
        axes.set_xlabel("age (years)")
        finish(axes, title)
    return figure


def _bars(axes: Axes, values: Mapping[str, Quantity], texts: list[str]) -> None:
    names = list(values)
    axes.barh(names, [each.estimate for each in values.values()], height=0.5)
    for row, (each, text) in enumerate(zip(values.values(), texts, strict=True)):
        if each.lower is not None and each.upper is not None:
            axes.plot([each.lower, each.upper], [row, row], "|-", color=style.INK)
        axes.annotate(f"  {text}", (each.upper or each.estimate, row), va="center", fontsize=9.5)
    axes.set_yticks(range(len(names)), names)
    axes.grid(visible=False)
    axes.margins(x=0.15)
    axes.invert_yaxis()


def fatality_figure(ratios: Mapping[str, Quantity], course: Course | None) -> Figure:
    """Each ratio through time, or without a series as a bar."""
    figure, (axes,) = style.canvas(height=3.6 if course else 1.0 + 0.6 * len(ratios))
    if course is None:
        named = {RATIOS[name]: each for name, each in ratios.items()}
        _bars(axes, named, [percent(each.estimate) for each in ratios.values()])
        axes.xaxis.set_major_formatter(_PERCENT)
    else:
        clock, time, curves = course
        x = place(axes, clock, time)
        for index, (name, (ratio, lower, upper)) in enumerate(curves.items()):
            colour, mark = style.colour(index), "o" if name == "IFR" or len(x) < 2 else ""
            axes.plot(x, ratio, color=colour, linewidth=2, marker=mark, label=RATIOS[name])
            axes.fill_between(x, lower, upper, color=colour, alpha=0.17, linewidth=0)
        # The first few cases give ratios and intervals that would flatten the rest.
        floors = [max(each[1][each[1] >= 0], default=0.0) for each in curves.values()]
        highest = max(*floors, *(each.upper or 0.0 for each in ratios.values()))
        axes.set_ylim(0, min(1.5 * highest, 1.02))
        axes.yaxis.set_major_formatter(_PERCENT)
    finish(axes, "Fatality ratios, with 95% intervals", from_zero=False)
    return figure


def generation_figure(found: Generation | None, rule: float | None) -> Figure:
    """The distribution of the generation time, or where there is none the figures as bars."""
    density = found.density() if found else None
    named = {"mean generation time": found.mean if found else None, "classroom rule": rule}
    marks = {label: value for label, value in named.items() if value is not None}
    figure, (axes,) = style.canvas(height=3.4 if density else 1.0 + 0.6 * len(marks))
    if found and density:
        axes.plot(*density, linewidth=2)
        axes.fill_between(*density, alpha=0.15, linewidth=0)
        for (label, value), dashes in zip(marks.items(), ("--", ":"), strict=False):
            axes.axvline(value, color=style.colour(1), ls=dashes, label=f"{label}: {number(value)}")
        axes.set_xlabel(f"{found.reproduction.model.time_unit}s since infection")
        axes.margins(x=0)
        finish(axes, "When a case infects others (density)")
    else:
        _bars(axes, {k: Quantity(v) for k, v in marks.items()}, list(map(number, marks.values())))
        style.title(axes, "Generation time")
    return figure
