"""Outcomes over a grid of values. Only summaries are kept, so the grid can be large."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kermack.studies.execution import Where, stream
from kermack.studies.ranges import Span
from kermack.studies.scenarios.evaluation import Cautions, block_size, measure, merged
from kermack.studies.scenarios.study import Study, check_solved, spans, tell
from kermack.studies.spread import spread
from kermack.support.arrays import Floats

_DRAWN_RUNS = 200


@dataclass(frozen=True)
class Grid:
    """Every combination of the values of some parameters. The last changes fastest."""

    spans: tuple[Span, ...]
    axes: tuple[Floats, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def columns(self, points: range) -> list[Floats]:
        """Each parameter's value at some points."""
        places = np.unravel_index(np.arange(points.start, points.stop), self.shape)
        return [axis[place] for axis, place in zip(self.axes, places, strict=True)]

    def given(self, points: range) -> dict[str, Floats]:
        pairs = zip(self.spans, self.columns(points), strict=True)
        return {name: column for span, column in pairs for name in span.members}


@dataclass(frozen=True)
class Swept:
    """Each grid's values are (statistic, outcome, point): the median, then any interval's ends."""

    study: Study
    grids: tuple[Grid, ...]
    values: tuple[Floats, ...]
    cautions: tuple[str, ...]


def swept(study: Study, grids: Sequence[Grid], where: Where) -> Swept:
    """Run every point of every grid."""
    size = max(study.block // study.plan.runs, 1)
    items = [(place, part) for place, grid in enumerate(grids) for part in spans(len(grid), size)]
    shape = (3 if study.plan.runs > 1 else 1, len(study.outcomes))
    values = tuple(np.empty((*shape, len(grid))) for grid in grids)
    heard: dict[int, Cautions] = {}
    for index, (found, cautions) in stream(_block, (study, grids), items, where, "Sweeping"):
        place, part = items[index]
        values[place][:, :, part.start : part.stop], heard[index] = found, cautions
    cautions = merged(heard[index] for index in sorted(heard))
    check_solved(study.model.name, cautions, [np.isnan(v[0]).all(axis=1) for v in values])
    return Swept(study, tuple(grids), values, tell(cautions.values()))


def _block(
    shared: tuple[Study, Sequence[Grid]], item: tuple[int, range]
) -> tuple[Floats, Cautions]:
    study, grids = shared
    values, cautions = study.at_points(grids[item[0]].given(item[1]))
    return spread(values) if study.plan.runs > 1 else values[None, :, :, 0], cautions


def family(study: Study, grid: Grid, most: int) -> tuple[Floats, Floats, Floats]:
    """Some values of a single parameter, the times, and the median curve as (time, value)."""
    (span,), axis = grid.spans, np.unique(grid.axes[0])
    chosen = axis[np.linspace(0, len(axis) - 1, min(len(axis), most)).round().astype(int)]
    curves = [median_curve(study, span, value) for value in chosen]
    return chosen, study.plan.drawn_times(study.arms[-1].curves[0]), np.column_stack(curves)


def median_curve(study: Study, span: Span, value: float) -> Floats:
    """The study's first curve at one value of a parameter."""
    arm, plan = study.arms[-1], study.plan
    parts = [
        measure(arm, plan, arm.curves[:1], span.given(np.array([value])), runs)[0][0]
        for runs in spans(min(plan.runs, _DRAWN_RUNS), block_size(arm, plan, arm.curves))
    ]
    return spread(np.concatenate(parts, axis=2))[0, :, 0]
