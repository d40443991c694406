"""The error and the cost of the fixed-step methods on one model, against a tight adaptive solve."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kermack.engine import diagnosis
from kermack.engine.integrate import Settings, Solution, integrate
from kermack.engine.methods import plan
from kermack.engine.system import system_of
from kermack.model.definition import Definition
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError
from kermack.support.progress import task

REFERENCE_RTOL = 1e-13
# Below this, an error is mostly rounding and that of the reference, and says nothing of an order.
ERROR_FLOOR = 1e-10
_FEWEST_STEPS, _USUAL_HALVINGS, _MOST_HALVINGS = 16, 10, 18
# No step is chosen whose solve would take more than about this many operations.
_MOST_WORK = 1e9


@dataclass(frozen=True)
class Trial:
    """One solve. `order` is measured from the step before; `remark` is empty if all went well.

    `error` is the largest over times and states, each state relative to its highest value.
    """

    method: str
    step: float
    error: float
    seconds: float
    evaluations: float = math.nan
    remark: str = ""
    order: float = math.nan

    @property
    def is_stable(self) -> bool:
        return self.remark not in ("unstable", "failed")


def measured_order(trials: Sequence[Trial]) -> float:
    """The order between the two smallest steps that show one."""
    return next((t.order for t in reversed(trials) if not math.isnan(t.order)), math.nan)


class Comparison:
    """Solves are compared at the multiples of the largest step, and at the end."""

    def __init__(self, model: Definition, until: float, steps: Sequence[float] | None) -> None:
        self.model, self.until, self._given = model, until, steps
        system = system_of(model)
        lags = system.lag_rows(system.start({}, 1))
        longest = min(until / _FEWEST_STEPS, lags[lags > 0].min(initial=math.inf))
        self._first = max(steps) if steps else 2.0 ** math.floor(math.log2(longest))
        spacing = self._first * math.ceil(until / self._first / 2000)
        self.times: Floats = np.append(np.arange(0, until * (1 - 1e-9), spacing), until)
        reference = integrate(model, self.times, {}, 1, Settings(rtol=REFERENCE_RTOL))
        if reference.failures:
            raise ComputationError(f"{model.name}: {diagnosis.failure(reference, 0)}")
        self.cautions = list(diagnosis.cautions(reference))
        self._exact = reference.rows[: len(model.states), :, 0]
        highest = np.abs(self._exact).max(axis=1, keepdims=True)
        self._scale = np.where(highest > 0, highest, highest.max() or 1.0)
        self._goes_negative = not np.isnan(reference.negative[system.is_compartment]).all()

    def adaptive(self) -> Trial:
        """The default method at its default tolerance."""
        solution, seconds = self._timed(Settings())
        return Trial("auto", math.nan, self._error(solution), seconds)

    def trials(self, method: str) -> list[Trial]:
        """One method at each step, the largest first."""
        done: list[Trial] = []
        with task(f"Trying {method}") as work:
            for step in self._steps(method, done):
                trial = self._trial(method, step)
                if done and all(t.is_stable and t.error > ERROR_FLOOR for t in (done[-1], trial)):
                    order = math.log(done[-1].error / trial.error, done[-1].step / step)
                    trial = replace(trial, order=order)
                done.append(trial)
                work.advance()
        return done

    def _steps(self, method: str, done: list[Trial]) -> Iterator[float]:
        """Halvings: more than usual while the order has not settled, and none below rounding."""
        if self._given:
            yield from sorted(set(self._given), reverse=True)
            return
        size = len(self.model.states)
        cost = 100 + 5 * len(self.model.flows) + size ** (3 if plan(method).is_implicit else 2) / 3
        for count in range(_MOST_HALVINGS):
            step = self._first / 2**count
            if count > 2:
                is_settled = abs(done[-1].order - done[-2].order) < 0.05
                is_exact = done[-1].is_stable and done[-1].error < ERROR_FLOOR / 10
                is_costly = cost * self.until / step > _MOST_WORK
                if is_exact or is_costly or (is_settled and count >= _USUAL_HALVINGS):
                    return
            yield step

    def _trial(self, method: str, step: float) -> Trial:
        solution, seconds = self._timed(Settings(method, step))
        error, is_implicit = self._error(solution), plan(method).is_implicit
        stages = sum(bool(line.rates_into) for line in plan(method).lines)
        evaluations = math.nan if is_implicit else stages * math.ceil(self.until / step - 1e-9)
        compartments = system_of(self.model).is_compartment
        remark = ""
        if solution.failures and is_implicit:
            remark = "failed"
        elif not error < 1e3 or any("to be stable" in c for c in diagnosis.cautions(solution)):
            remark = "unstable"
        elif not self._goes_negative and not np.isnan(solution.negative[compartments]).all():
            remark = "goes negative"
        return Trial(method, step, error, seconds, evaluations, remark)

    def _timed(self, settings: Settings) -> tuple[Solution, float]:
        """The best of a few solves, since the first may have to compile."""
        spent: list[float] = []
        while len(spent) < 2 or (len(spent) < 4 and spent[-1] < 0.02):
            began = time.perf_counter()
            solution = integrate(self.model, self.times, {}, 1, settings)
            spent.append(time.perf_counter() - began)
        return solution, min(spent)

    def _error(self, solution: Solution) -> float:
        with np.errstate(all="ignore"):
            apart = np.abs(solution.rows[: len(self._exact), :, 0] - self._exact) / self._scale
        return float(apart.max())
