"""The result of a simulation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kermack.api.result import Result
from kermack.engine.integrate import Solution, integrate
from kermack.engine.peaks import PeakFinder
from kermack.model.build import with_values
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import Expr, find, symbol
from kermack.model.parser import plain_name
from kermack.report.table import Table
from kermack.support.arrays import Floats
from kermack.support.errors import unknown, warn
from kermack.support.files import FilePath
from kermack.support.text import aligned, counted, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

_MOST_LINES, _SMOOTH_POINTS = 24, 400


class Peak(NamedTuple):
    """When a curve is highest, and its height then. For several runs, both are arrays."""

    time: Any
    height: Any


class Run(Result):
    """Curves by name: `run["I"]` has the shape (times,), or (runs, times) for several runs.

    States, observables and definitions can all be asked for. An observable made with `new()`
    holds the total since the output before.
    """

    def __init__(
        self, model: Definition, time: Floats, runs: int | None, values: Mapping[Any, Any] | None
    ) -> None:
        """`values` holds what an `Evaluator` needs, in shapes that broadcast to (time, run)."""
        self._model, self._time, self._runs, self._given = model, time, runs, values

    @property
    def time(self) -> Floats:
        """The output times."""
        return self._time.copy()

    @property
    def names(self) -> tuple[str, ...]:
        """The states, then the observables."""
        return self._model.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str) -> Floats:
        curve = self._curve(name)
        return curve[:, 0] if self._runs is None else curve.T

    def _values(self) -> Mapping[Any, Any]:
        return self._given or {}

    def _expression(self, name: str) -> Expr:
        model = self._model
        valid = [*model.columns, *model.definitions, *model.parameters]
        if plain_name(str(name)) not in valid:
            raise unknown("curve", str(name), valid)
        return model.inline([symbol(plain_name(name))])[0]

    def _curve(self, name: str) -> Floats:
        """One curve as (time, run)."""
        values, shape = self._values(), (len(self._time), self._runs or 1)
        curve: Floats = Evaluator([self._expression(name)])(values)[0]
        if np.shape(curve) != shape:
            curve = curve + 0.0 * values[self._model.states[0]]
        undefined = ~np.isfinite(curve) & np.isfinite(values[self._model.states[0]])
        if undefined.any():
            first = self._time[undefined.any(axis=1).argmax()]
            warn(f'"{name}" has no finite value at t = {figure(first)}; is it divided by zero?')
        return curve

    def peak(self, name: str) -> Peak:
        """The highest point of a curve."""
        ((time, height),) = self._peaks([name])
        return Peak(float(time[0]), float(height[0])) if self._runs is None else Peak(time, height)

    def _peaks(self, names: Sequence[str]) -> list[Peak]:
        """The highest output of each run."""
        found = []
        for curve in map(self._curve, names):
            rows = np.where(np.isnan(curve), -np.inf, curve).argmax(axis=0)
            height = curve[rows, np.arange(curve.shape[1])]
            found.append(Peak(self._time[rows] + 0 * height, height))
        return found

    def _is_count(self, name: str) -> bool:
        return bool(find("new", [self._expression(name)]))

    def _figures(self, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        """For each curve and run: the last value, or the total of a count, and the peak."""
        figures = {}
        for name, peak in zip(names, self._peaks(names), strict=True):
            curve = self._curve(name)
            end = {"total": curve.sum(axis=0)} if self._is_count(name) else {"final": curve[-1]}
            figures[name] = end | {"peak": peak.height, "peak_time": peak.time}
        return figures

    def _heading(self) -> str:
        runs = f", {counted(self._runs, 'run')} (medians)" if self._runs else ""
        return (
            f"{self._model.name}, from {self._model.time_unit} 0 to {figure(self._time[-1])}{runs}"
        )

    def summary(self) -> str:
        names = self._model.main_columns
        rows = [("", "at the end", "highest", f"at {self._model.time_unit}")]
        for name, figures in self._figures(names[:_MOST_LINES]).items():
            end, peak, time = (
                float(np.nanmedian(np.append(v, np.nan if np.isfinite(v).any() else np.inf)))
                for v in figures.values()
            )
            rows.append(
                (
                    name,
                    figure(end, 6) + " in all" * ("total" in figures),
                    figure(peak, 6),
                    figure(time),
                )
            )
        more = f"\n  and {len(names) - _MOST_LINES} more" if len(names) > _MOST_LINES else ""
        return f"{self._heading()}\n\n{aligned(rows)}{more}"

    def to_dict(self) -> dict[str, Any]:
        pick = 0 if self._runs is None else slice(None)
        return {
            "model": self._model.name,
            "time": self._time.tolist(),
            "values": {name: self[name].tolist() for name in self.names},
            "summary": {
                name: {key: value[pick].tolist() for key, value in figures.items()}
                for name, figures in self._figures(self._model.main_columns).items()
            },
        }

    def _table(self) -> Table:
        columns: dict[str, Any] = {"time": np.tile(self._time, self._runs or 1)}
        if self._runs is not None:
            columns["run"] = np.repeat(np.arange(1, self._runs + 1), len(self._time))
        return columns | {name: self[name].ravel() for name in self.names}

    def plot(self, path: FilePath | None = None, names: Sequence[str] | None = None) -> Figure:
        """Some curves, by default the states and observables; saved if a file is named."""
        from kermack.report.style import saved

        return saved(self._figure([names] if isinstance(names, str) else names), path)

    def _figure(self, names: Sequence[str] | None = None) -> Figure:
        from kermack.report.curves import curves

        panels: dict[str, dict[str, tuple[Floats, Floats]]] = {}
        smooth = self._smoothed()
        for name in names or self._model.main_columns[:_MOST_LINES]:
            if self._is_count(name):
                title, curve = "New in each interval", (self._time[1:], self._curve(name)[1:])
            else:
                is_apart = not names and name not in self._model.written.compartments
                title, curve = "Other quantities" * is_apart, (smooth._time, smooth._curve(name))
            panels.setdefault(title, {})[name] = curve
        return curves(self._model, panels)

    def _page(self) -> Page:
        return super()._page().heading("The model").model(self._model)

    def _smoothed(self) -> Run:
        """The same run, with enough outputs for a smooth plot."""
        return self


class SolvedRun(Run):
    """A deterministic run. It can be solved again, which finds peaks between the outputs."""

    def __init__(self, solution: Solution, runs: int | None) -> None:
        super().__init__(solution.model, solution.time, runs, None)
        self._solution = solution

    def _values(self) -> Mapping[Any, Any]:
        return self._solution.values

    def _curve(self, name: str) -> Floats:
        row, parts = self._model.rows.get(name), self._model.groups.get(name, ())
        if parts and parts[0] in self._model.rows:
            rows = [self._model.rows[part] for part in parts]
            return np.asarray(self._solution.rows[rows].sum(axis=0))
        return super()._curve(name) if row is None else self._solution.rows[row]

    def _page(self) -> Page:
        single = {n: v for n, v in self._solution.overrides.items() if not np.ndim(v)}
        return Result._page(self).heading("The model").model(with_values(self._model, single))

    def _again(self, times: Floats, watch: PeakFinder | None = None) -> Solution:
        given = self._solution
        return integrate(
            self._model, times, given.overrides, self._runs or 1, given.settings, watch
        )

    def _peaks(self, names: Sequence[str]) -> list[Peak]:
        peaks = dict(zip(names, super()._peaks(names), strict=True))
        levels = [name for name in names if not self._is_count(name)]
        if levels:
            roots = [self._expression(name) for name in levels]
            finder = PeakFinder(self._model, roots, self._solution.overrides, self._runs or 1)
            self._again(self._time[-1:], finder)
            for name, time, height in zip(levels, finder.time, finder.height, strict=True):
                # An event at the very end shows in the last output alone.
                kept = ~(height >= peaks[name].height - 1e-6 * np.abs(peaks[name].height))
                peaks[name] = Peak(*np.where(kept, peaks[name], (time, height)))
        return list(peaks.values())

    def _smoothed(self) -> Run:
        if (
            len(self._time) >= _SMOOTH_POINTS
            or (self._runs or 1) > 100
            or self._solution.settings.step
        ):
            return self
        return SolvedRun(
            self._again(np.linspace(0, self._time[-1], _SMOOTH_POINTS + 1)), self._runs
        )
