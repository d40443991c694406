"""Reading a solution as the data read the outbreak: the model's counterpart of each datum."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from kermack.engine.integrate import Solution
from kermack.engine.system import system_of
from kermack.inference.observations import Observations
from kermack.inference.reporting import Cells
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.support.arrays import Floats


def slices(lengths: Sequence[int]) -> list[slice]:
    """The places of consecutive parts of an array."""
    return [slice(int(a), int(b)) for a, b in pairwise(np.cumsum([0, *lengths]))]


class Gauges:
    """The `times` at which to solve a model, and the means of some series from that solution.

    `read` gives a value for each datum or, where reports are late or uneven, for each cell of a
    grid. `reported` takes these to the means.
    """

    def __init__(self, model: Definition, observations: Sequence[Observations]) -> None:
        self._observations = observations
        self._cells = [
            Cells(each, model.time_unit) if each.reporting.timing else None for each in observations
        ]
        self.has_timing = any(self._cells)
        spans = [
            (cells.edges[:-1], cells.edges[1:])
            if cells
            else (each.time if each.meaning == "level" else each.begins, each.time)
            for each, cells in zip(observations, self._cells, strict=True)
        ]
        # The end of one interval and the start of the next may differ by rounding alone.
        times = np.unique(np.concatenate([edge for span in spans for edge in span]))
        self.times: Floats = times[np.append(np.diff(times) > 1e-13 * times[-1], True)]
        self._spans = [np.searchsorted(self.times, span) for span in spans]
        self._parts = slices([len(ends) for _, ends in spans])
        self._is_plain = [bool((last == first + 1).all()) for first, last in self._spans]
        self.evaluators = [Evaluator([each.expression(model)]) for each in observations]

    def read(self, solution: Solution, evaluators: Sequence[Evaluator] = ()) -> Floats:
        """The readings, as (run, reading). `evaluators` replace the matched expressions."""
        readings = np.empty((self._parts[-1].stop, solution.rows.shape[2]))
        for index, evaluator in enumerate(evaluators or self.evaluators):
            meaning, (first, last) = self._observations[index].meaning, self._spans[index]
            if meaning == "count" and not self._is_plain[index]:
                values = evaluator(_over_intervals(solution, first, last))[0]
            else:
                (curve,) = solution.evaluate(evaluator)
                values = curve[last] - curve[first] if meaning == "rise" else curve[last]
            readings[self._parts[index]] = values
        return readings.T

    def reported(self, readings: Floats, values: Mapping[str, Any]) -> Floats:
        """Readings as (point, any, reading), to (point, any, datum). It is linear in them."""
        if not self.has_timing:
            return readings
        parts = [
            cells.reported(readings[:, :, part], values) if cells else readings[:, :, part]
            for cells, part in zip(self._cells, self._parts, strict=True)
        ]
        return np.concatenate(parts, axis=2)

    def means(self, solution: Solution) -> Floats:
        """The means, as (run, datum)."""
        return self.reported(self.read(solution)[:, None], solution.values)[:, 0]


def _over_intervals(solution: Solution, first: Any, last: Any) -> dict[Any, Any]:
    """The values at the ends of some intervals, with each counter summed over its interval."""
    values = dict(solution.values)
    edges = np.column_stack([first + 1, last + 1]).ravel()
    for key, rows in zip(system_of(solution.model).keys, solution.rows, strict=True):
        if isinstance(key, str):
            values[key] = rows[last]
        else:
            values[key] = np.add.reduceat(np.vstack([rows, 0 * rows[:1]]), edges)[::2]
    return values | {"t": solution.time[last, None]}
