"""The geometry of a flow diagram, in inches: each arrow and label takes the clearest place left."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from kermack.model.definition import Ends
from kermack.report.diagram_grid import cells
from kermack.support.arrays import Flags, Floats

STATE_POINTS, LABEL_POINTS = 12, 9.5
_HALF_HEIGHT, _ROW, _STUB, _LINE = 0.23, 1.3, 0.42, 0.17
# Directions in degrees, in order of preference.
_EXITS, _ENTRIES = (270, 90, 315, 225, 45, 135, 0, 180), (90, 180, 135, 270, 45, 225, 315, 0)
_BULGES = (0.0, 0.22, -0.22, *(s * b for b in (0.5, 0.8, 1.1, 1.45, 1.9) for s in (1, -1)))
_MOST_TO_SPREAD = 50
_SHARES = (0.5, 0.42, 0.58, 0.33, 0.67, 0.22, 0.78)


@functools.lru_cache(maxsize=1024)
def _half_size(text: str, points: float, weight: str = "normal") -> tuple[float, float]:
    font, lines = FontProperties(size=points, weight=weight), text.split("\n")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        widths = [text_to_path.get_text_width_height_descent(x, font, False)[0] for x in lines]
    return max(widths) / 144 + 0.02, _LINE * len(lines) / 2


def inside(points: Floats, boxes: Floats, margin: float = 0.0) -> Flags:
    """For each point and box, whether it is within. A box is its centre and its half sizes."""
    apart = np.abs(points[:, None, :] - boxes[None, :, :2])
    return np.asarray((apart < boxes[None, :, 2:] + margin).all(axis=2))


def overlapping(box: Floats, boxes: Floats, margin: float = 0.0) -> Flags:
    """Which of some boxes meet a box."""
    return np.asarray(
        (np.abs(boxes[:, :2] - box[:2]) < boxes[:, 2:] + box[2:] + margin).all(axis=1)
    )


def clearest(states: Sequence[str], texts: Mapping[Ends, str]) -> Layout:
    """The layout, spread out if that frees every label."""
    tight = Layout(states, texts)
    if tight.is_clear or len(texts) > _MOST_TO_SPREAD:
        return tight
    wider = (Layout(states, texts, spread) for spread in (1.25, 1.6))
    return next((layout for layout in wider if layout.is_clear), tight)


class Layout:
    """A box for each state, and for each flow the points of its arrow and the box of its label."""

    def __init__(self, states: Sequence[str], texts: Mapping[Ends, str], spread: float = 1) -> None:
        self._sizes = {ends: _half_size(text, LABEL_POINTS) for ends, text in texts.items()}
        links = [(source, target) for source, target in texts if source and target]
        scale = np.array([spread, spread, 1, 1])
        self.boxes = {state: box * scale for state, box in self._boxes(states, links).items()}
        self.is_clear = True
        self.arrows: dict[Ends, Floats] = {}
        self.labels: dict[Ends, Floats] = {}
        self._states = self._taken = np.array(list(self.boxes.values()))
        self._ink = np.empty((0, 2))
        for link in links:
            line = self._curve(link, 0.0)
            if link[::-1] not in texts and not inside(line[3:-3], self._others(link), 0.08).any():
                self._draw(link, line)
        for link in [link for link in links if link[::-1] in texts]:
            if not inside(self._curve(link, 0.0), self._others(link), 0.08).any():
                self._draw(link, self._curve(link, 0.2))
        level = [ends for ends, line in self.arrows.items() if abs(line[0, 1] - line[-1, 1]) < 0.05]
        for ends in level:
            self._label(ends)
        for ends in texts:
            if None in ends:
                self._stub(ends)
        for link in sorted(set(links) - set(self.arrows), key=lambda x: (self._length(x), x)):
            self._draw(link, self._detour(link))
        for ends in texts:
            if ends not in self.labels:
                self._label(ends)

    def _boxes(self, states: Sequence[str], links: list[tuple[str, str]]) -> dict[str, Floats]:
        """Each gap between columns is as wide as the labels that it must hold."""
        grid = cells(states, links)
        half = {s: max(0.27, _half_size(s, STATE_POINTS, "bold")[0] + 0.1) for s in states}
        count = 1 + max(column for column, _ in grid.values())
        widths = [max(half[s] for s in states if grid[s][0] == c) for c in range(count)]
        gaps, tall = [0.8] * count, 0.0
        for ends, (width, height) in self._sizes.items():
            first, last = (f(grid[end][0] for end in ends if end) for f in (min, max))
            is_level = len({grid[end][1] for end in ends if end}) == 1
            if last - first < 2:
                room = 0.35 if last > first else 0.15 - 2 * widths[first] * is_level
                gaps[first] = max(gaps[first], 2 * width + room + 0.3 * (not is_level))
            tall = max(tall, 2 * height - _LINE)
        row = _ROW + tall + 0.45 * any(None in ends for ends in self._sizes)
        x = np.cumsum([0, *(widths[c] + gaps[c] + widths[c + 1] for c in range(count - 1))])
        return {
            s: np.array([x[grid[s][0]], -row * grid[s][1], half[s], _HALF_HEIGHT]) for s in states
        }

    def _others(self, ends: Ends) -> Floats:
        return self._states[[state not in ends for state in self.boxes]]

    def _length(self, link: tuple[str, str]) -> float:
        return math.dist(self.boxes[link[0]][:2], self.boxes[link[1]][:2])

    def _curve(self, link: tuple[str, str], bulge: float) -> Floats:
        """An arc between two boxes, whose middle lies `bulge` to the left of the straight line."""
        ends = np.array([self.boxes[state] for state in link])
        (start, end), length = ends[:, :2], self._length(link)
        left = np.array([start[1] - end[1], end[0] - start[0]]) / length
        share = np.linspace(0, 1, min(int((length + 3 * abs(bulge)) / 0.02), 500))[:, None]
        points = start + share * (end - start) + 4 * share * (1 - share) * bulge * left
        return np.asarray(points[~inside(points, ends, 0.03).any(axis=1)])

    def _draw(self, ends: Ends, line: Floats) -> None:
        self.arrows[ends] = line
        self._ink = np.concatenate([self._ink, line[::2]])

    def _clash(self, line: Floats, ends: Ends) -> float:
        """How much a new arrow would run into what is drawn."""
        low, high = line.min(axis=0) - 0.1, line.max(axis=0) + 0.1
        ink = self._ink[((self._ink > low) & (self._ink < high)).all(axis=1)]
        near = np.abs(line[::3, None] - ink[None, :: 1 + len(ink) // 1500]).max(axis=2) < 0.07
        labels = inside(line, self._taken[len(self._states) :], 0.04).any(axis=0)
        states = inside(line, self._others(ends), 0.08).any(axis=0)
        return float(100 * states.sum() + 20 * labels.sum() + near.any(axis=1).sum())

    def _detour(self, link: tuple[str, str]) -> Floats:
        lines = [self._curve(link, bulge) for bulge in _BULGES]
        scores = [self._clash(x, link) + 2 * abs(b) for x, b in zip(lines, _BULGES, strict=True)]
        return lines[int(np.argmin(scores))]

    def _crowding(self, box: Floats) -> float:
        """How much a label would cover, or nearly touch."""
        covered = overlapping(box, self._taken, 0.03).sum()
        apart = (np.abs(self._ink - box[:2]) - box[2:]).max(axis=1).min(initial=1.0)
        return float(100 * covered + 30 * (apart < 0.02))

    def _label(self, ends: Ends) -> None:
        self._keep(ends, min(self._beside(ends), key=lambda pair: pair[0])[1])

    def _beside(self, ends: Ends) -> Iterator[tuple[float, Floats]]:
        """Places for a label along its arrow, each with its cost. It should be near no other."""
        line, half = self.arrows[ends], np.array(self._sizes[ends])
        others = np.concatenate([line[:0], *(x[::4] for e, x in self.arrows.items() if e != ends)])
        bulge = line[len(line) // 2] - (line[0] + line[-1]) / 2
        outward = bulge if np.abs(bulge).max() > 0.04 else np.array([0.1, 1.0])
        for rank, share in enumerate(_SHARES):
            index = int(share * (len(line) - 1))
            along = line[min(index + 1, len(line) - 1)] - line[index - 1]
            normal = np.array([-along[1], along[0]]) / (np.hypot(*along) or 1.0)
            normal *= 1 if normal @ outward >= 0 else -1
            for side in (1, -1):
                box = np.append(line[index] + side * normal * (np.abs(normal) @ half + 0.05), half)
                is_unclear = inside(others, box[None], 0.13).any()
                yield self._crowding(box) + 8 * is_unclear + rank + 1.5 * (side < 0), box

    def _keep(self, ends: Ends, box: Floats) -> None:
        self.is_clear &= not self._crowding(box)
        self.labels[ends] = box
        self._taken = np.vstack([self._taken, box])

    def _stub(self, ends: Ends) -> None:
        """A birth or a death: a short arrow, with its label at the free end."""
        home, half = self.boxes[str(ends[0] or ends[1])], np.array(self._sizes[ends])
        options = []
        for rank, degrees in enumerate(_EXITS if ends[0] else _ENTRIES):
            way = np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])
            ray = home[:2] + np.arange(0, home[2] + 1, 0.02)[:, None] * way
            line = ray[~inside(ray, home[None], 0.03)[:, 0]][: int(_STUB / 0.02)]
            box = np.append(line[-1] + np.round(way) * (half + 0.04), half)
            is_tight = inside(self._ink, box[None], 0.13).any()
            cost = 5 * self._clash(line, ends) + self._crowding(box) + 8 * is_tight + rank
            options.append((cost, line if ends[0] else line[::-1], box))
        _, line, box = min(options, key=lambda option: option[0])
        self._draw(ends, line)
        self._keep(ends, box)
