"""Where the states of a diagram go: on a grid, with flows running from left to right."""

from __future__ import annotations

import graphlib
import itertools
from collections.abc import Sequence

# A column and a row, counted from the top left.
Cell = tuple[int, int]
Link = tuple[str, str]
_MOST_TO_REFINE, _ALONE_IN_A_ROW = 16, 6


def cells(states: Sequence[str], links: Sequence[Link]) -> dict[str, Cell]:
    """Linked states form blocks, one under the other. States with no link come last."""
    found: dict[str, Cell] = {}
    alone = []
    for group in _groups(states, links):
        if len(group) == 1:
            alone += group
            continue
        block = _block(group, [link for link in links if link[0] in group])
        top = max((row + 1 for _, row in found.values()), default=0)
        columns, rows = (sorted({cell[axis] for cell in block.values()}) for axis in (0, 1))
        found |= {s: (columns.index(x), top + rows.index(y)) for s, (x, y) in block.items()}
    right, bottom = (max((cell[axis] + 1 for cell in found.values()), default=0) for axis in (0, 1))
    for index, state in enumerate(alone):
        row, column = divmod(index, max(right, _ALONE_IN_A_ROW))
        found[state] = (right, 0) if len(alone) == 1 else (column, bottom + row)
    return found


def _groups(states: Sequence[str], links: Sequence[Link]) -> list[list[str]]:
    group = {state: frozenset([state]) for state in states}
    for source, target in links:
        both = group[source] | group[target]
        group |= dict.fromkeys(both, both)
    return [[s for s in states if s in members] for members in dict.fromkeys(group.values())]


def _returns(states: Sequence[str], links: Sequence[Link]) -> set[Link]:
    """The links that close a circle, found by following the flows from the first state."""
    returns: set[Link] = set()
    seen: set[str] = set()

    def follow(path: list[str]) -> None:
        seen.add(path[-1])
        for target in [state for state in states if (path[-1], state) in links]:
            if target in path:
                returns.add((path[-1], target))
            elif target not in seen:
                follow([*path, target])

    for state in states:
        if state not in seen:
            follow([state])
    return returns


def _block(states: Sequence[str], links: Sequence[Link]) -> dict[str, Cell]:
    returns = _returns(states, links)
    feeders = {s: [a for a, b in links if b == s and (a, b) not in returns] for s in states}
    column: dict[str, int] = {}
    for state in graphlib.TopologicalSorter(feeders).static_order():
        column[state] = 1 + max((column[other] for other in feeders[state]), default=-1)
    placed: dict[str, Cell] = {}
    for state in sorted(states, key=column.__getitem__):
        row = min((placed[other][1] for other in feeders[state]), default=0)
        while (column[state], row) in placed.values():
            row += 1
        placed[state] = column[state], row
    if len(states) > _MOST_TO_REFINE:
        return placed
    # A state that gathers from many, such as the dead, may lie anywhere below them.
    sources = {source for source, _ in links}
    gathering = {s for s in states if len(feeders[s]) > 2 and s not in sources}
    return _refined(placed, [link for link in links if link not in returns], gathering)


def _refined(placed: dict[str, Cell], links: list[Link], gathering: set[str]) -> dict[str, Cell]:
    """Move or swap one state at a time, for as long as that makes the drawing clearer."""
    best = _clutter(placed, links, gathering)
    while True:
        options = []
        for state, (x, y) in placed.items():
            for cell in itertools.product(range(x - 2, x + 2), (y, y + 1, y - 1, y + 2)):
                swapped = {other: (x, y) for other in placed if placed[other] == cell}
                options.append(placed | swapped | {state: cell})
        scores = [_clutter(option, links, gathering) for option in options]
        if min(scores) >= best - 1e-9:
            return placed
        best, placed = min(scores), options[scores.index(min(scores))]


def _clutter(placed: dict[str, Cell], links: list[Link], gathering: set[str]) -> float:
    score = 0.0
    lines = [(placed[source], placed[target]) for source, target in links]
    for (_, target), (a, b) in zip(links, lines, strict=True):
        across, down = b[0] - a[0], b[1] - a[1]
        score += abs(across) + 0.7 * abs(down) + 0.3 * (across * down != 0) + 0.01 * (down < 0)
        if target not in gathering:
            score += 7 * (across < 0) + 3.5 * (across == 0) + 1.2 * (across > 1 and down != 0)
        # A lone arrow can arch over a state, but those into a gathering state would tangle.
        score += (4 if target in gathering else 2.4) * sum(_is_on(a, b, c) for c in placed.values())
    return score + 2.5 * sum(
        _cross(*one, *other) for one, other in itertools.combinations(lines, 2)
    )


def _side(a: Cell, b: Cell, c: Cell) -> int:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _is_on(a: Cell, b: Cell, c: Cell) -> bool:
    """Whether the line from a to b passes through the cell c, or grazes it."""
    is_between = (c[0] - a[0]) * (c[0] - b[0]) + (c[1] - a[1]) * (c[1] - b[1]) < 0
    return is_between and 3 * abs(_side(a, b, c)) < abs(b[0] - a[0]) + abs(b[1] - a[1])


def _cross(a: Cell, b: Cell, c: Cell, d: Cell) -> bool:
    return _side(a, b, c) * _side(a, b, d) < 0 and _side(c, d, a) * _side(c, d, b) < 0
