"""The flow diagram of a model: a box for each state and an arrow for each flow."""

from __future__ import annotations

import re
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from kermack.model.definition import Definition, Ends
from kermack.model.members import stratum_of, whole_ends
from kermack.model.notation import brief
from kermack.report import style
from kermack.report.diagram_layout import LABEL_POINTS, STATE_POINTS, clearest
from kermack.support.arrays import Floats

MAX_STATES, MAX_ARROWS = 60, 150
_LABEL_WIDTH = 24


def diagram(model: Definition) -> Figure:
    """The model as written. A dashed box follows an equation, and a dashed arrow is an event."""
    model = model.written
    states = model.states[:MAX_STATES]
    texts = labels(model)
    layout = clearest(states, texts)
    figure = style.Picture()
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    for index, state in enumerate(states):
        _box(axes, state, layout.boxes[state], style.colour(index), state in model.equations)
    flowing = {whole_ends(flow.ends) for flow in model.flows}
    for ends, text in texts.items():
        _arrow(axes, layout.arrows[ends], ends in flowing)
        x, y = layout.labels[ends][:2]
        axes.text(x, y, text, ha="center", va="center", fontsize=LABEL_POINTS, color=style.INK)
    boxes = np.array([*layout.boxes.values(), *layout.labels.values()])
    corners = [boxes[:, :2] - boxes[:, 2:], boxes[:, :2] + boxes[:, 2:], *layout.arrows.values()]
    extent = np.concatenate(corners)
    (left, bottom), (right, top) = extent.min(axis=0) - 0.12, extent.max(axis=0) + 0.12
    if len(model.states) > MAX_STATES or not flowing <= set(texts):
        bottom -= 0.25
        said = f"Only the first {len(states)} states and {len(texts)} flows are drawn"
        axes.text(left + 0.1, bottom + 0.05, said, color=style.MUTED, va="bottom")
    axes.set(xlim=(left, right), ylim=(bottom, top))
    figure.set_size_inches(right - left, top - bottom)
    return figure


def labels(model: Definition) -> dict[Ends, str]:
    """The text of each arrow that is drawn: its rates, and the names of its events."""
    drawn = {None, *model.states[:MAX_STATES]}
    parts = [(flow, brief(flow.rate)) for flow in model.flows]
    parts += [(move, f"[{event.name}]") for event in model.events for move in event.moves]
    rates: dict[Ends, list[str]] = {}
    for flow, text in parts:
        ends = whole_ends(flow.ends)
        if drawn.issuperset(ends) and ends[0] != ends[1]:
            label = stratum_of(flow.ends)
            rates.setdefault(ends, []).append(f"{text} ({label} only)" if label else text)
    return {ends: _wrapped(" + ".join(rates[ends])) for ends in list(rates)[:MAX_ARROWS]}


def _wrapped(text: str) -> str:
    """Lines break before a plus sign where they can, and never inside a short bracket."""
    text = re.sub(r"\([^()]{1,16}\)", lambda m: m[0].replace(" ", "\xa0"), text[:500])
    terms = re.split(r" (?=\+ )", text)
    text = " ".join(t.replace(" ", "\xa0") if len(t) <= _LABEL_WIDTH else t for t in terms)
    lines = textwrap.wrap(text, _LABEL_WIDTH, max_lines=3, placeholder=" \u2026")
    return "\n".join(lines).replace("\xa0", " ")


def _box(axes: Axes, state: str, box: Floats, colour: str, is_equation: bool) -> None:
    x, y, across, up = box
    axes.add_patch(
        FancyBboxPatch(
            (x - across, y - up),
            2 * across,
            2 * up,
            boxstyle="round,pad=0,rounding_size=0.08",
            facecolor=(colour, 0.14),
            edgecolor=colour,
            linewidth=1.4,
            linestyle="--" if is_equation else "-",
        )
    )
    axes.text(
        x, y, state, ha="center", va="center", size=STATE_POINTS, color=style.INK, weight="bold"
    )


def _arrow(axes: Axes, line: Floats, is_flow: bool) -> None:
    shaft = np.concatenate([line[:-4:4], line[-4:-3]])
    axes.plot(*shaft.T, "-" if is_flow else "--", color=style.MUTED, linewidth=1.2)
    head = Path(line[[max(-7, -len(line)), -1]])
    axes.add_patch(
        FancyArrowPatch(
            path=head, mutation_scale=13, linewidth=1.2, arrowstyle="-|>", color=style.MUTED
        )
    )
