"""A sweep in words."""

from __future__ import annotations

import numpy as np

from kermack.report.studies import words
from kermack.studies.sweeping import Grid, Swept
from kermack.support.arrays import Floats
from kermack.support.text import aligned, counted, figure, joined

_MOST_ROWS, _ROWS_OF_SEVERAL = 11, 5


def heading(found: Swept) -> str:
    names = joined(span.name for grid in found.grids for span in grid.spans)
    apart = ", one at a time" * (len(found.grids) > 1)
    points = counted(sum(map(len, found.grids)), "point")
    return f"{found.study.model.name}: {names}{apart} ({points}), {words.period(found.study)}"


def tables(found: Swept) -> list[list[list[str]]]:
    """A table for each grid, header first: some points of a line, or the extremes of a plane."""
    return [
        (_line if len(grid.spans) == 1 else _plane)(found, grid, values[0])
        for grid, values in zip(found.grids, found.values, strict=True)
    ]


def _line(found: Swept, grid: Grid, values: Floats) -> list[list[str]]:
    study, most = found.study, _MOST_ROWS if len(found.grids) == 1 else _ROWS_OF_SEVERAL
    rows = [[grid.spans[0].name, *(outcome.label for outcome in study.outcomes)]]
    for point in np.linspace(0, len(grid) - 1, min(len(grid), most)).round().astype(int):
        pairs = zip(study.outcomes, values[:, point], strict=True)
        rows.append(
            [figure(float(grid.axes[0][point])), *(words.value_text(study, *p) for p in pairs)]
        )
    return rows


def _plane(found: Swept, grid: Grid, values: Floats) -> list[list[str]]:
    where = f"at ({', '.join(span.name for span in grid.spans)})"
    rows = [["", "lowest", where, "highest", where]]
    for outcome, row in zip(found.study.outcomes, values, strict=True):
        cells = [outcome.label]
        for point in (0, 0) if np.isnan(row).all() else (np.nanargmin(row), np.nanargmax(row)):
            place = (figure(column[0]) for column in grid.columns(range(point, point + 1)))
            cells += [words.value_text(found.study, outcome, row[point]), f"({', '.join(place)})"]
        rows.append(cells)
    return rows


def summary(found: Swept) -> str:
    scenario = words.wrapped([words.scenario_text(found.study)])
    return words.assembled(heading(found), found.study, scenario, *map(aligned, tables(found)))
