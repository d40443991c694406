"""The plots that only a Bayesian fit has."""

from __future__ import annotations

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from kermack.inference.draws import prior_draws, replicates
from kermack.inference.result import FitResult
from kermack.report import style
from kermack.report.fit_plots import MAX_PANELS, small_panels
from kermack.report.fit_text import estimates
from kermack.support.arrays import Floats

_PRIOR_DRAWS, _PRIOR_CURVES, _TRACED_WALKERS = 400, 25, 4


def _shown(result: FitResult) -> dict[str, Floats]:
    draws = result.posterior_draws()
    names = [name for name, _ in estimates(result) if name in draws]
    return {name: draws[name] for name in names[:MAX_PANELS] or list(draws)[:1]}


def marginals(result: FitResult) -> Figure:
    """Each posterior as a histogram, with its prior on the same scale."""
    shown = _shown(result)
    figure, panels = small_panels(len(shown))
    unknowns = dict(zip(result.parameters, result.unknowns, strict=True))
    for axes, (name, draws) in zip(panels, shown.items(), strict=True):
        low, high = np.quantile(draws, [0.001, 0.999])
        edges = np.linspace(low, max(high, low + 1e-9 * (abs(low) or 1.0)), 37)
        shares = np.histogram(draws, edges)[0] / draws.size
        axes.stairs(shares, edges, fill=True, color=style.colour(0), alpha=0.75, label="posterior")
        each = unknowns.get(name)
        if each and (prior := result.priors.get(each.name)):
            masses = prior.mass(edges[:-1], edges[1:]) / max(
                prior.mass(each.lower, each.upper), 1e-300
            )
            middles = (edges[1:] + edges[:-1]) / 2
            axes.plot(middles, masses, color=style.colour(1), linewidth=1.8, label="prior")
        axes.set(yticks=[], ylim=(0, 1.3 * shares.max() or 1.0))
        axes.spines["left"].set_visible(False)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(3))
        style.title(axes, name)
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
        frameon=False,
        fontsize=9,
    )
    return figure


def traces(result: FitResult) -> Figure:
    """The paths of a few walkers."""
    shown = _shown(result)
    figure, panels = small_panels(len(shown))
    for axes, (name, draws) in zip(panels, shown.items(), strict=True):
        axes.plot(draws[:_TRACED_WALKERS].T, linewidth=0.6, alpha=0.8)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(3))
        axes.set_xlabel("draw")
        style.title(axes, name)
    return figure


def prior_predictive(result: FitResult) -> Figure:
    """The data that the priors alone expect, against the real ones."""
    problem, rng = result.problem, np.random.default_rng(result.seed)
    points = prior_draws(problem, _PRIOR_DRAWS, rng)
    curves, samples = problem.means(points[:_PRIOR_CURVES]), replicates(problem, points, rng)
    figure, panels = style.canvas(len(samples), height=3.0, sharex=True)
    for axes, data, part, sample in zip(
        panels, result.observations, problem.parts, samples, strict=True
    ):
        x = style.time_axis(axes, data.time, result.start, result.model.time_unit)
        ends = np.quantile(sample, [0.025, 0.25, 0.75, 0.975], axis=0)
        for share, low, high, alpha in ((95, ends[0], ends[3], 0.13), (50, ends[1], ends[2], 0.25)):
            label = f"{share}% of prior draws"
            axes.fill_between(x, low, high, color=style.colour(1), alpha=alpha, lw=0, label=label)
        axes.plot(x, curves[:, part].T, color=style.colour(1), linewidth=0.5, alpha=0.6)
        size = 4.5 if len(x) < 120 else 2.2
        axes.plot(x, data.values, "o", color=style.INK, markersize=size, label="data")
        # Vague priors reach far beyond the data, which would then be a flat line.
        reach = 4 * float(np.abs(data.values).max()) or 1.0
        low, high = axes.get_ylim()
        axes.set_ylim(
            max(low, -reach, min(ends[0].min(), data.values.min()) - reach / 80), min(high, reach)
        )
        style.title(axes, f"{data.column}, as the priors expect it")
        style.legend(axes, beside=True)
        axes.label_outer()
    return figure
