"""Pictures of an epidemic on a network."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from kermack.engine.network.graph import Graph
from kermack.engine.network.tree import Tree
from kermack.report import style
from kermack.support.arrays import Floats

# Past these sizes a drawing of the graph shows nothing, and is left out.
_MOST_NODES, _MOST_PLACED, _MOST_EDGES, _MOST_POINTS = 1200, 100_000, 12_000, 4000
_SPARED = "#c9d0d6"


def spread_figure(
    graph: Graph, unit: str, risk: Floats | None, run: tuple[int, Tree] | None
) -> Figure:
    """A row for one run's infections and a row for the risks: on the graph, and as a chart."""
    is_drawn = len(graph) <= (_MOST_NODES if graph.places is None else _MOST_PLACED)
    places = (_layout(graph) if graph.places is None else graph.places) if is_drawn else None
    rows = (run is not None) + (risk is not None)
    ratios = [1.45, 1][not is_drawn :]
    figure, every = style.canvas(rows, len(ratios), height=4.1, width=9.5, width_ratios=ratios)
    panels = iter(every)
    if run is not None:
        number, tree = run
        if places is not None:
            _draw_spread(axes := next(panels), graph, places, tree, unit)
            style.title(axes, f"Who infected whom in run {number}")
        _draw_generations(axes := next(panels), tree, unit)
        style.title(axes, f"Generations in run {number}")
    if risk is not None:
        if places is not None:
            _draw_edges(axes := next(panels), graph, places)
            dots = _draw_nodes(axes, graph, places, slice(None), c=risk, cmap="YlOrRd", vmin=0)
            _colour_bar(axes, dots, "risk of infection", ticker.PercentFormatter(1, 0))
            style.title(axes, "Each node's risk")
        _draw_degrees(next(panels), graph, risk)
    return figure


def _layout(graph: Graph) -> Floats:
    """Places by the forces of Fruchterman and Reingold, with a pull to the centre."""
    count, matrix = len(graph), graph.matrix()
    springs = (matrix + matrix.T).tocoo()
    pull = springs.data / springs.data.sum() * 2 * count if springs.nnz else springs.data
    # Nodes start on a ring in their order, which suits a small world and harms no other graph.
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    places = np.exp(1j * angle) + 0.05 * np.random.default_rng(0).normal(size=count)
    for heat in np.geomspace(0.3, 0.005, 200 if count < 400 else 60):
        single = places.astype(np.complex64)
        apart = single[:, None] - single
        force = (apart / (apart.real**2 + apart.imag**2 + 1e-6)).sum(axis=1) / count - 0.4 * places
        along = places[springs.col] - places[springs.row]
        np.add.at(force, springs.row, 2 * pull * along * np.abs(along))
        places += force * np.minimum(heat / (np.abs(force) + 1e-12), 0.5)
    return np.stack([places.real, places.imag], axis=1)


def _draw_edges(axes: Axes, graph: Graph, places: Floats) -> None:
    axes.set_axis_off()
    axes.set_aspect("equal", "datalim")
    first = np.repeat(np.arange(len(graph)), graph.degrees)
    kept = (first < graph.neighbours) | graph.directed
    if graph.edges <= _MOST_EDGES:
        ends: Any = np.stack([places[first[kept]], places[graph.neighbours[kept]]], axis=1)
        faint = float(np.clip(600 / (graph.edges + 1), 0.12, 0.8))
        axes.add_collection(LineCollection(ends, colors=_SPARED, lw=0.5, alpha=faint, zorder=0))


def _draw_nodes(axes: Axes, graph: Graph, places: Floats, which: Any, **look: Any) -> Any:
    size = min((9000 if graph.places is None else 40_000) / len(graph), 70)
    look |= {"edgecolors": style.MUTED, "linewidths": 0.3 * (size > 15), "rasterized": size < 5}
    return axes.scatter(places[which, 0], places[which, 1], size, zorder=2, **look)


def _colour_bar(axes: Axes, dots: Any, label: str, numbers: Any = None) -> None:
    bar: Any = axes.figure.colorbar(dots, ax=axes, shrink=0.6, pad=0.01, aspect=25, format=numbers)
    bar.set_label(label, color=style.MUTED, fontsize=9)
    bar.ax.tick_params(colors=style.MUTED, labelsize=8)
    bar.outline.set_visible(False)


def _draw_spread(axes: Axes, graph: Graph, places: Floats, tree: Tree, unit: str) -> None:
    """Each node's first infection."""
    _draw_edges(axes, graph, places)
    nodes, rows = np.unique(tree.node, return_index=True)
    _draw_nodes(axes, graph, places, np.setdiff1d(np.arange(len(graph)), nodes), color=_SPARED)
    dots = _draw_nodes(axes, graph, places, nodes, c=tree.time[rows], cmap="plasma", vmin=0)
    _colour_bar(axes, dots, f"{unit} of infection (grey: never)")
    passed = rows[tree.source[rows] >= 0]
    if 0 < len(passed) <= _MOST_NODES:
        tails, heads = places[tree.source[passed]], places[tree.node[passed]]
        arrows: Any = {"angles": "xy", "scale_units": "xy", "scale": 1.06, "headwidth": 5}
        faint = float(np.clip(90 / len(passed), 0.25, 0.9))
        axes.quiver(*tails.T, *(heads - tails).T, width=0.0022, alpha=faint, zorder=1, **arrows)
    if len(first := tree.node[tree.time == 0]) <= 20:
        ring: Any = {"facecolors": "none", "edgecolors": style.colour(2), "linewidths": 1.6}
        axes.scatter(places[first, 0], places[first, 1], 170, zorder=3, label="first cases", **ring)
        style.legend(axes)


def _draw_generations(axes: Axes, tree: Tree, unit: str) -> None:
    shown = np.arange(len(tree.time))[:: len(tree.time) // _MOST_POINTS + 1]
    height = tree.generation[shown] + np.random.default_rng(0).uniform(-0.22, 0.22, len(shown))
    size = 14 if len(shown) < 400 else 4
    axes.scatter(tree.time[shown], height, s=size, alpha=0.6, linewidths=0)
    axes.set(xlabel=f"time of infection ({unit}s)", ylabel="generation")
    axes.yaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))


def _draw_degrees(axes: Axes, graph: Graph, risk: Floats) -> None:
    degrees = np.bincount(graph.neighbours, minlength=len(graph))
    shown = slice(None, None, len(graph) // _MOST_POINTS + 1)
    axes.scatter(degrees[shown], risk[shown], s=12, alpha=0.45, linewidths=0, color=style.colour(1))
    axes.set(xlabel="contacts of the node", ylim=(0, min(1.03, 1.1 * risk.max() + 1e-9)))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    style.title(axes, "Risk and contacts")
