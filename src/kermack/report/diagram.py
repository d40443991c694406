"""The flow diagram of a model: states in columns by how far they lie along the flows."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from kermack.model.definition import Definition, Ends
from kermack.model.notation import brief
from kermack.report import style

MAX_STATES = 60
# Sizes in inches.
_HALF_HEIGHT, _ROW, _LETTER, _STUB = 0.23, 1.45, 0.072, 0.42
_LABEL_WIDTH = 22
Point = tuple[float, float]


def diagram(model: Definition) -> Figure:
    """The model as written: a box for each state and an arrow for each flow."""
    model = model.written
    states = model.states[:MAX_STATES]
    labels = _labels(model, set(states))
    places = _places(states, labels)
    figure = style.Picture()
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    boxes = {s: _box(axes, s, places[s], i, s in model.equations) for i, s in enumerate(states)}
    extent = [
        (x + dx * (_half_width(s) + 0.1), y + dx * 0.35)
        for s, (x, y) in places.items()
        for dx in (-1, 1)
    ]
    for ends, label in labels.items():
        extent += _arrow(axes, ends, label, places, boxes, ends[::-1] in labels)
    (left, bottom), (right, top) = np.min(extent, axis=0) - 0.1, np.max(extent, axis=0) + 0.1
    if len(model.states) > MAX_STATES:
        axes.text(left, bottom, f"The first {MAX_STATES} states", color=style.MUTED, va="bottom")
    axes.set(xlim=(left, right), ylim=(bottom, top))
    figure.set_size_inches(right - left, top - bottom)
    return figure


def _labels(model: Definition, states: set[str]) -> dict[Ends, str]:
    rates: dict[Ends, list[str]] = {}
    for flow in model.flows:
        if all(end is None or end in states for end in flow.ends):
            rates.setdefault(flow.ends, []).append(brief(flow.rate))
    for event in model.events:
        for move in event.moves:
            if all(end is None or end in states for end in move.ends):
                rates.setdefault(move.ends, []).append(f"[{event.name}]")
    return {
        ends: "\n".join(
            textwrap.wrap(" + ".join(parts), _LABEL_WIDTH, max_lines=3, placeholder=" \u2026")
        )
        for ends, parts in rates.items()
    }


def _half_width(state: str) -> float:
    return max(0.27, 0.055 * len(state) + 0.12)


def _width(label: str) -> float:
    return _LETTER * max(map(len, label.split("\n")))


def _places(states: tuple[str, ...], labels: dict[Ends, str]) -> dict[str, Point]:
    """A state lies to the right of every earlier state that feeds it, and as high as is free."""
    column: dict[str, int] = {}
    row: dict[str, int] = {}
    for state in states:
        feeders = [s for s in column if (s, state) in labels]
        column[state] = 1 + max([column[s] for s in feeders], default=-1)
        row[state] = min([row[s] for s in feeders], default=0)
        if not any(state in ends for ends in labels) and len(column) > 1:
            column[state] = min(max(column.values()) + 1, 7)
        taken = {row[s] for s in column if s != state and column[s] == column[state]}
        while row[state] in taken:
            row[state] += 1
    half = max(map(_half_width, states))
    gaps = dict.fromkeys(column.values(), 0.75)
    for (source, target), label in labels.items():
        if source and target and abs(column[source] - column[target]) == 1:
            index = min(column[source], column[target])
            gaps[index] = max(gaps[index], _width(label) + 0.35)
        elif not (source and target):
            index = column[str(source or target)]
            gaps[index] = max(gaps[index], _width(label) - half)
    return {
        s: (sum(gaps[i] + 2 * half for i in gaps if i < column[s]), -_ROW * row[s]) for s in states
    }


def _box(axes: Axes, state: str, place: Point, index: int, is_equation: bool) -> FancyBboxPatch:
    half, colour = _half_width(state), style.colour(index)
    box = FancyBboxPatch(
        (place[0] - half, place[1] - _HALF_HEIGHT),
        2 * half,
        2 * _HALF_HEIGHT,
        boxstyle="round,pad=0,rounding_size=0.08",
        facecolor=(colour, 0.14),
        edgecolor=colour,
        linewidth=1.4,
        linestyle="--" if is_equation else "-",
    )
    axes.add_patch(box)
    axes.text(*place, state, ha="center", va="center", fontsize=12, color=style.INK, weight="bold")
    return box


def _arrow(
    axes: Axes,
    ends: Ends,
    label: str,
    places: dict[str, Point],
    boxes: dict[str, FancyBboxPatch],
    has_return: bool,
) -> list[Point]:
    """Draw one flow, and give the corners of its label."""
    source, target = ends
    bend = 0.0
    if source and target:
        start, end = np.array(places[source]), np.array(places[target])
        length = math.dist(start, end)
        crossed = any(_is_between(start, end, p) for s, p in places.items() if s not in ends)
        if crossed or has_return:
            # Forward arrows arch above the states and returning ones below, clear of the stubs.
            bend = -2 * (0.75 + 0.06 * length if crossed else 0.3) / length
        across = np.array([end[1] - start[1], start[0] - end[0]])
        spot = (start + end) / 2 + bend * across / 2
        is_level = abs(start[1] - end[1]) < 1e-9
        align = (
            "center",
            ("center" if not is_level else "top" if bend and end[0] < start[0] else "bottom"),
        )
        spot[1] += {"top": -0.05, "bottom": 0.05, "center": 0.0}[align[1]]
    else:
        x, y = places[str(source or target)]
        tip = np.array([x, y + (_HALF_HEIGHT + _STUB) * (-1 if source else 1)])
        start, end = (np.array([x, y]), tip) if source else (tip, np.array([x, y]))
        spot, align = tip + np.array([0.08, 0.15 if source else -0.15]), ("left", "center")
    clipped: dict[str, Any] = {"patchA": boxes.get(str(source)), "patchB": boxes.get(str(target))}
    axes.add_patch(
        FancyArrowPatch(
            (start[0], start[1]),
            (end[0], end[1]),
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=13,
            color=style.MUTED,
            linewidth=1.2,
            **clipped,
        )
    )
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.0, "alpha": 0.85}
    axes.text(
        spot[0], spot[1], label, ha=align[0], va=align[1], fontsize=9, color=style.INK, bbox=backing
    )
    width, height = _width(label), 0.17 * (label.count("\n") + 1)
    left = spot[0] - width / 2 * (align[0] == "center")
    return [(left, spot[1] - height), (left + width, spot[1] + height)]


def _is_between(start: Any, end: Any, point: Point) -> bool:
    share = np.dot(point - start, end - start) / np.dot(end - start, end - start)
    return bool(0 < share < 1 and math.dist(start + share * (end - start), point) < 0.4)
