"""The highest points of curves, found on the solver's own interpolant and not on the outputs."""

from __future__ import annotations

import functools
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kermack.engine.solver import Steps
from kermack.engine.tracking import Curve, Reduction, Tracker
from kermack.model.definition import Definition
from kermack.model.expression import Expr
from kermack.support.arrays import Floats

_curve = functools.lru_cache(maxsize=32)(Curve)


class PeakFinder:
    """Pass it to `integrate` as `watch`; then `time` and `height` are (expression, run)."""

    def __init__(
        self, model: Definition, roots: Sequence[Expr], overrides: Mapping[str, Any], runs: int
    ) -> None:
        values = {**model.values, **overrides}
        self._trackers = [Tracker(_curve(model, e), Reduction.PEAK, values, runs) for e in roots]
        self._lock = threading.Lock()

    def __call__(self, steps: Steps) -> None:
        with self._lock:
            for tracker in self._trackers:
                tracker(steps)

    @property
    def time(self) -> Floats:
        return np.array([tracker.time for tracker in self._trackers])

    @property
    def height(self) -> Floats:
        return np.array([tracker.value for tracker in self._trackers])
