"""The highest point of a curve, found on the solver's own interpolant and not on the outputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kermack.engine.solver import Steps
from kermack.engine.system import system_of
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import Expr, names_in
from kermack.support.arrays import Floats

_SAMPLES = np.linspace(0.0, 1.0, 9)
_CANDIDATES, _ZOOMS = 4, 9


class PeakFinder:
    """Pass it to `integrate` as `watch`; then `time` and `height` are (expression, run)."""

    def __init__(
        self, model: Definition, roots: Sequence[Expr], overrides: Mapping[str, Any], runs: int
    ) -> None:
        self._values = {**model.values, **overrides}
        levels = {name: row for row, name in enumerate(system_of(model).levels)}
        self._curves = [
            (Evaluator([root]), {name: levels.get(name) for name in names_in(root) if name != "t"})
            for root in roots
        ]
        self.time = np.full((len(roots), runs), np.nan)
        self.height = np.full((len(roots), runs), -np.inf)

    def __call__(self, steps: Steps) -> None:
        if steps.start[0] == 0:
            self.height[:, steps.runs] = -np.inf
        lanes = np.arange(len(steps.runs))
        for index in range(len(self._curves)):
            every = np.arange(len(steps.start))[:, None]
            coarse = self._curve(index, steps, every, _SAMPLES[:, None, None] * steps.extent[every])
            best = np.argsort(-coarse.max(axis=0), axis=0, kind="stable")[:_CANDIDATES]
            low, high = np.zeros(best.shape), steps.extent[best]
            for _ in range(_ZOOMS):
                shares = low + _SAMPLES[:, None, None] * (high - low)
                heights = self._curve(index, steps, best, shares)
                share = np.take_along_axis(shares, heights.argmax(axis=0)[None], axis=0)[0]
                reach = (high - low) * _SAMPLES[1]
                low, high = np.maximum(share - reach, low), np.minimum(share + reach, high)
            winner = heights.max(axis=0).argmax(axis=0)
            height, step = heights.max(axis=0)[winner, lanes], best[winner, lanes]
            time = steps.start[step] + share[winner, lanes] * steps.length[step]
            higher = height > self.height[index, steps.runs]
            self.height[index, steps.runs[higher]] = height[higher]
            self.time[index, steps.runs[higher]] = time[higher]

    def _curve(self, index: int, steps: Steps, which: Any, shares: Floats) -> Floats:
        """A curve at shares (sample, step, run) of the steps `which`. Undefined is lowest."""
        evaluator, rows = self._curves[index]
        lanes = np.arange(len(steps.runs))
        values: dict[str, Any] = {"t": steps.start[which] + shares * steps.length[which]}
        for name, row in rows.items():
            if row is None:
                value = self._values[name]
                values[name] = value[steps.runs] if np.ndim(value) else value
            else:
                values[name] = steps.state(row, which, shares)
        curve = evaluator(values)[0] + np.zeros((*shares.shape[:2], len(lanes)))
        return np.where(np.isnan(curve), -np.inf, curve)
