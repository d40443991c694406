"""The phase portrait of two states."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.analysis.equilibria.portrait import Portrait, portrait
from kermack.api.model import Model, unwrap
from kermack.api.ranges import span
from kermack.api.result import Result
from kermack.model.parser import plain_name
from kermack.report.analysis import words
from kermack.report.table import Table
from kermack.support.arrays import positive
from kermack.support.files import FilePath
from kermack.support.text import aligned, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PhasePortrait(Result):
    """The field, nullclines, equilibria and trajectories in the plane of two states."""

    def __init__(self, name: str, found: Portrait) -> None:
        self._title = f"{name}: {found.names[1]} against {found.names[0]}"
        self._found = found

    def summary(self) -> str:
        found = self._found
        rows = [(*(figure(v, 6) for v in point), words.heading(e)) for point, e in found.equilibria]
        table = aligned([(*found.names, ""), *rows]) if rows else "  No equilibrium was found."
        hint = "The picture is drawn by --plot FILE, or by .plot() in Python."
        return "\n\n".join(
            [self._title, table, *(textwrap.fill(n, 100) for n in found.notes), hint]
        )

    def to_dict(self) -> dict[str, Any]:
        found = self._found

        def curves(every: Sequence[Any]) -> list[dict[str, list[float]]]:
            return [{"x": curve[:, 0].tolist(), "y": curve[:, 1].tolist()} for curve in every]

        return {
            "x": {"name": found.names[0], "range": list(found.ranges[0])},
            "y": {"name": found.names[1], "range": list(found.ranges[1])},
            "field": dict(zip(("x", "y", "dx", "dy"), found.arrows.T.tolist(), strict=True)),
            "nullclines": {"x": curves(found.nullclines[0]), "y": curves(found.nullclines[1])},
            "equilibria": [
                {"x": float(point[0]), "y": float(point[1]), **words.equilibrium_data(each)}
                for point, each in found.equilibria
            ],
            "lines_of_equilibria": curves(found.lines),
            "time": found.time.tolist(),
            "trajectories": curves(found.trajectories),
            "notes": list(found.notes),
        }

    def _table(self) -> Table:
        found = self._found
        count, points = len(found.trajectories), np.reshape(found.trajectories, (-1, 2))
        runs = np.repeat(np.arange(1, count + 1), len(found.time))
        return {
            "time": np.tile(found.time, count),
            "run": runs,
            **dict(zip(found.names, points.T, strict=True)),
        }

    def _figure(self) -> Figure:
        from kermack.report.analysis.planes import portrait_figure

        return portrait_figure(self._title, self._found)


def phase_portrait(
    model: Model | FilePath,
    x: str | None = None,
    y: str | None = None,
    *,
    x_range: tuple[float, float] | None = None,
    y_range: tuple[float, float] | None = None,
    until: float | None = None,
) -> PhasePortrait:
    """The plane of the states `x` and `y`, by default the susceptible and the infectious.

    Trajectories run to `until`, by default the model's own.
    """
    definition = unwrap(model)
    found = portrait(
        definition,
        (x and plain_name(str(x)), y and plain_name(str(y))),
        (span(x_range, "x_range"), span(y_range, "y_range")),
        None if until is None else positive(until, "until"),
    )
    return PhasePortrait(definition.name, found)
