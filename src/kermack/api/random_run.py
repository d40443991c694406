"""Random runs that are kept whole."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from kermack.api.outbreaks import Expected, Outbreaks, deterministic, heading, setting_of
from kermack.api.run import Run
from kermack.engine.chance.sampling import Experiment
from kermack.model.definition import Definition
from kermack.model.parser import plain_name
from kermack.studies.ensembles import keep_runs
from kermack.studies.execution import Where
from kermack.studies.outbreaks import Gauge, summarised
from kermack.support.arrays import Floats, whole
from kermack.support.errors import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

# Fewer runs than this are drawn one by one.
_LEAST_FOR_BANDS = 20
_MOST_BAND_TIMES = 2000


class RandomRun(Run):
    """Random runs. `outbreaks()` summarises them, and `seed` gives them again."""

    def __init__(
        self,
        model: Definition,
        time: Floats,
        runs: int | None,
        values: Mapping[Any, Any],
        infections: Floats,
        setting: Mapping[str, Any],
        expected: Expected,
    ) -> None:
        """`infections` holds those of each interval, as (run, time)."""
        super().__init__(model, time, runs, values)
        self._infections, self._setting, self._expected = infections, setting, expected

    @property
    def seed(self) -> int:
        return int(self._setting["seed"])

    def _curve(self, name: str) -> Floats:
        curve: Floats = self._values()[name] if name in self._model.rows else super()._curve(name)
        return curve

    def outbreaks(self, *, major: int | None = None) -> Outbreaks:
        """Bands, early extinctions, final sizes and peaks. See `kermack.outbreaks`."""
        return self._summary if major is None else self._summarised(whole(major, "major"))

    @cached_property
    def _summary(self) -> Outbreaks:
        return self._summarised(None)

    def _summarised(self, major: int | None, names: Sequence[str] | None = None) -> Outbreaks:
        stride = math.ceil((len(self._time) - 1) / _MOST_BAND_TIMES)
        gauge = Gauge(self._model, self._time, names or self._model.main_columns, major, stride)
        cells = gauge.measure(self._values(), self._infections)
        return Outbreaks(summarised(gauge, cells), self._setting, self._expected)

    def _heading(self) -> str:
        return heading(self._model, self._time, self._runs or 1, self._setting)

    def summary(self) -> str:
        return self._summary.summary() if (self._runs or 1) > 1 else super().summary()

    def to_dict(self) -> dict[str, Any]:
        more = self._summary.to_dict() if self._runs else self._setting
        return {**more, **super().to_dict()}

    def _figure(self, names: Sequence[str] | None = None) -> Figure:
        if (self._runs or 1) < _LEAST_FOR_BANDS:
            return super()._figure(names)
        if not names:
            return self._summary._figure()
        for name in names:
            self._expression(name)
        names = list(dict.fromkeys(map(plain_name, names)))
        return self._summarised(None, names)._figure(names)

    def _page(self) -> Page:
        return super()._page() if (self._runs or 1) < _LEAST_FOR_BANDS else self._summary._page()


def random_run(experiment: Experiment, runs: int | None, where: Where) -> RandomRun:
    """Compute the runs, and say what looks wrong."""
    paths = keep_runs(experiment, runs or 1, where)
    for caution in paths.cautions.values():
        warn(caution)
    about = setting_of(experiment), deterministic(experiment)
    return RandomRun(experiment.model, experiment.time, runs, paths.values, paths.rows[-1], *about)
