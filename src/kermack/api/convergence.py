"""The fixed-step methods compared on a model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from kermack.api.model import Model, unwrap
from kermack.api.result import Result
from kermack.engine.convergence import Comparison, Trial, measured_order
from kermack.engine.methods import FIXED_STEP
from kermack.report.table import Table, from_rows
from kermack.support.arrays import positive
from kermack.support.errors import InputError, unknown, warn
from kermack.support.files import FilePath
from kermack.support.text import aligned, figure, joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

MAX_STEPS_COMPARED = 100
_COLUMNS = ("method", "step", "error", "order", "evaluations", "seconds", "remark")
_MEASURE = "An error is the largest over time and states, each relative to its highest value."


def convergence(
    model: Model | FilePath,
    *,
    until: float | None = None,
    methods: Sequence[str] | None = None,
    steps: Sequence[float] | None = None,
) -> Convergence:
    """Solve a model by each fixed-step method at several steps: error, measured order and cost.

    By default every method is tried, and the step is halved until its order shows.
    """
    definition = unwrap(model)
    end = definition.until if until is None else positive(until, "until")
    chosen = [methods] if isinstance(methods, str) else list(methods or FIXED_STEP)
    for method in chosen:
        if method not in FIXED_STEP:
            raise unknown("fixed-step method", str(method), FIXED_STEP)
    if steps is not None:
        steps = [
            positive(step, "a step") for step in (steps if hasattr(steps, "__len__") else [steps])
        ]
        if not 1 <= len(steps) <= MAX_STEPS_COMPARED or max(steps) > end:
            raise InputError(f"give from 1 to {MAX_STEPS_COMPARED} steps, none above {end:g}")
    comparison = Comparison(definition, end, steps)
    for caution in comparison.cautions:
        warn(caution)
    return Convergence(comparison, {m: comparison.trials(m) for m in dict.fromkeys(chosen)})


class Convergence(Result):
    """The error and cost of each method at each step."""

    def __init__(self, comparison: Comparison, trials: dict[str, list[Trial]]) -> None:
        self._model, self._until = comparison.model, comparison.until
        self._trials, self._adaptive = trials, comparison.adaptive()

    @property
    def orders(self) -> dict[str, float]:
        """The measured order of each method; NaN where no two steps show one."""
        return {method: measured_order(trials) for method, trials in self._trials.items()}

    def _heading(self) -> str:
        span = f"{self._model.time_unit} 0 to {figure(self._until)}"
        return f"{self._model.name}, from {span}: the fixed-step methods compared"

    def _errors(self) -> list[tuple[str, ...]]:
        """A row for each step and a column for each method, then the orders and the costs."""
        cells = [{t.step: _cell(t) for t in trials} for trials in self._trials.values()]
        steps = sorted({step for column in cells for step in column}, reverse=True)
        costs = [
            trials[0].evaluations / math.ceil(self._until / trials[0].step - 1e-9)
            for trials in self._trials.values()
        ]
        return [
            ("error at a step of", *self._trials),
            *((figure(step, 5), *(column.get(step, "") for column in cells)) for step in steps),
            (
                "measured order",
                *("-" if math.isnan(o) else f"{o:.2f}" for o in self.orders.values()),
            ),
            ("order in theory", *(str(FIXED_STEP[method]) for method in self._trials)),
            ("evaluations a step", *("Newton" if math.isnan(c) else figure(c) for c in costs)),
            ("ms for 1% error", *map(_cost_of_accuracy, self._trials.values())),
        ]

    def _findings(self) -> Iterator[str]:
        limits: dict[tuple[str, float], list[str]] = {}
        for method, trials in self._trials.items():
            broken = [trial for trial in trials if not trial.is_stable]
            if broken:
                limits.setdefault((broken[-1].remark, broken[-1].step), []).append(method)
        for (remark, step), methods in limits.items():
            if remark == "unstable":
                yield f"A step of {figure(step)} is too large for {joined(methods)} to be stable."
            else:
                yield f"At a step of {figure(step)}, Newton's method finds no next state."
        if any(t.remark == "goes negative" for trials in self._trials.values() for t in trials):
            yield "A * marks a run in which the step takes a compartment below zero."
        low = [method for method, order in self.orders.items() if order < FIXED_STEP[method] - 0.5]
        if low:
            yield (
                f"The order of {joined(low)} falls short here: the steps are still too large, or a "
                "rate jumps or bends at a time that depends on the state."
            )
        if any(map(math.isnan, self.orders.values())):
            yield "An order needs two stable steps whose errors are above rounding."
        error, cost = self._adaptive.error, figure(1000 * self._adaptive.seconds, 2)
        yield f'The default method, "auto", has an error of {error:.1e} and takes {cost} ms.'

    def summary(self) -> str:
        notes = "\n".join([_MEASURE, *self._findings()])
        return f"{self._heading()}\n\n{aligned(self._errors())}\n\n{notes}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self._model.name,
            "until": self._until,
            "methods": {
                method: {
                    "order": self.orders[method],
                    "expected_order": FIXED_STEP[method],
                    "trials": [
                        {key: getattr(t, key) for key in _COLUMNS[1:]} | {"stable": t.is_stable}
                        for t in trials
                    ],
                }
                for method, trials in self._trials.items()
            },
            "auto": {"error": self._adaptive.error, "seconds": self._adaptive.seconds},
        }

    def _table(self) -> Table:
        every = [trial for trials in self._trials.values() for trial in trials]
        return from_rows(_COLUMNS, ([getattr(t, key) for key in _COLUMNS] for t in every))

    def _figure(self) -> Figure:
        from kermack.report.convergence import convergence_plot

        model = self._model
        return convergence_plot(model.name, model.time_unit, self._trials, self._adaptive)

    def _page(self) -> Page:
        from kermack.report.page import Page

        header, *rows = self._errors()
        page = Page(self._heading()).findings(self._findings()).figure(self._figure(), _MEASURE)
        return page.table(header, rows).heading("The model").model(self._model)


def _cell(trial: Trial) -> str:
    return f"{trial.error:.1e}{'*' * bool(trial.remark)}" if trial.is_stable else trial.remark


def _cost_of_accuracy(trials: list[Trial]) -> str:
    good = [trial.seconds for trial in trials if trial.is_stable and trial.error <= 0.01]
    return figure(1000 * good[0], 2) if good else "-"
