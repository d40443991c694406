"""Deterministic solves: blocks of runs on threads, then a second try for runs in trouble."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kermack.engine.codegen import aligned
from kermack.engine.job import LANES
from kermack.engine.methods import ADAPTIVE, FIXED_STEP, STIFF, plan
from kermack.engine.solver import Batch, Control, Setback, Solver, Steps, Trouble
from kermack.engine.system import System, system_of
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.notation import text
from kermack.support.arrays import Floats
from kermack.support.errors import InputError
from kermack.support.parallel import share, thread_count
from kermack.support.progress import task

DEFAULT_RTOL = 1e-8
MAX_VALUES = 1_000_000_000
MAX_STEPS = 1_000_000
MAX_FIXED_STEPS = 1_000_000_000
# Where a condition on the state flips back and forth, the run is cut into this many forced steps.
CHATTER_STEPS = 250_000
# The absolute tolerance of the last resort, as a share of the largest initial value.
LOOSE_FLOOR = 1e-13
_MOST_BLOCKS_IN_A_SHARE = 64


@dataclass(frozen=True)
class Settings:
    """How to solve. `most_steps` lowers the limit on steps and skips the costly last resorts."""

    method: str = "auto"
    step: float | None = None
    rtol: float = DEFAULT_RTOL
    atol: float = 0.0
    threads: int | None = None
    most_steps: int | None = None
    # Use lanes even for very few runs, so that neighbouring runs take the same steps.
    together: bool = False

    @cached_property
    def control(self) -> Control:
        return Control(self.rtol, self.atol, self.most_steps or MAX_STEPS, self.step or 0.0)


@dataclass
class Solution:
    """The rows of `System.keys` as (row, time, run). A counter holds its total per interval.

    A run in `failures` is NaN throughout. `negative` holds when each row first fell below zero.
    """

    model: Definition
    settings: Settings
    overrides: Mapping[str, Any]
    time: Floats
    rows: Floats
    negative: Floats
    failures: dict[int, Setback]
    # The runs that needed another way of solving: "stiff", "chatter" or "floor".
    rescued: dict[int, str] = field(default_factory=dict)

    @cached_property
    def values(self) -> dict[Any, Any]:
        """The value of every name, in shapes that broadcast to (time, run)."""
        rows = zip(system_of(self.model).keys, self.rows, strict=True)
        return {**self.model.values, **self.overrides, **dict(rows), "t": self.time[:, None]}

    def evaluate(self, evaluator: Evaluator) -> list[Floats]:
        """Inlined expressions along the runs, each as (time, run)."""
        shape = self.rows.shape[1:]
        return [
            value if np.shape(value) == shape else np.broadcast_to(value, shape) + 0 * self.rows[0]
            for value in evaluator(self.values)
        ]


def integrate(
    model: Definition,
    times: Floats,
    overrides: Mapping[str, Any],
    runs: int,
    settings: Settings,
    watch: Callable[[Steps], None] | None = None,
) -> Solution:
    """Solve from t = 0 and give the state at rising `times`. It neither warns nor fails on a run.

    `overrides` holds parameters and initial values: numbers, or arrays with an item for each run.
    `watch` sees every step taken, from any thread.
    """
    system = system_of(model)
    if system.size * len(times) * runs > MAX_VALUES:
        raise InputError(
            f"the result would hold {system.size * len(times) * runs:,} numbers, and the limit is "
            f"{MAX_VALUES:,}; ask for fewer runs or fewer output times"
        )
    start = system.start(overrides, runs)
    batch = Batch(
        start,
        times,
        system.stops(start, times[-1]),
        _empty(system.size, len(times), runs),
        np.full((system.size, runs), np.nan),
        system.lag_rows(start),
        watch,
    )
    if system.lags or settings.step:
        _check_steps(system, batch, settings)
    method = ADAPTIVE if settings.method == "auto" else settings.method
    # A fixed step is cut at each switch, so runs that switch at different times step apart.
    apart = method in FIXED_STEP and (len(batch.stops) > 1 or bool(system.clocks))
    alone = apart or plan(method).is_implicit or (runs < 4 and not settings.together)
    lanes = 1 if alone else LANES

    def solve(span: tuple[int, int]) -> Iterator[None]:
        return _solve(system, method, lanes, batch, span, settings.control)

    if runs <= LANES:
        work = solve((0, runs))
        # Most solves never pause, and so need not announce themselves.
        for _ in work:
            with task("Solving") as progress:
                for _ in work:
                    progress.advance(0)
    else:
        blocks = math.ceil(runs / LANES / (8 * thread_count(settings.threads)))
        size = LANES * min(blocks, _MOST_BLOCKS_IN_A_SHARE)
        spans = [(first, min(first + size, runs)) for first in range(0, runs, size)]
        share(solve, spans, settings.threads, "Solving")
    solution = Solution(
        model, settings, overrides, times, batch.out, batch.negative, batch.setbacks
    )
    if batch.setbacks:
        troubled = sorted(batch.setbacks) if method == ADAPTIVE else []
        share(
            lambda run: _rescue(system, batch, run, solution, lanes > 1),
            troubled,
            settings.threads,
            "Solving again",
        )
        batch.out[:, :, list(batch.setbacks)] = np.nan
    return solution


def _empty(*shape: int) -> Floats:
    return aligned(np.empty, *shape) if shape[-1] > LANES else np.empty(shape)


def _check_steps(system: System, batch: Batch, settings: Settings) -> None:
    if settings.step and batch.times[-1] / settings.step > MAX_FIXED_STEPS:
        raise InputError(f"a step of {settings.step:g} needs more than {MAX_FIXED_STEPS:,} steps")
    for lag, values in zip(system.lags, batch.lags, strict=True):
        if not values.min() >= 0:
            raise InputError(f"the lag {text(lag)} is {values.min():g}, but cannot be negative")
        shortest = values[values > 0].min(initial=np.inf)
        if settings.step and settings.step > shortest:
            raise InputError(f"the step must be at most the lag {text(lag)}, which is {shortest:g}")


def _solve(
    system: System, method: str, lanes: int, batch: Batch, span: tuple[int, int], control: Control
) -> Iterator[None]:
    idle = system.idle.setdefault((method, lanes), [])
    try:
        solver = idle.pop()
    except IndexError:
        solver = Solver(system, method, lanes)
    yield from solver.solve(batch, *span, control)
    idle.append(solver)


def _rescue(
    system: System, batch: Batch, run: int, solution: Solution, was_in_block: bool
) -> Iterator[None]:
    """Solve one run again, alone, in each way that suits its trouble."""
    control, is_patient = solution.settings.control, solution.settings.most_steps is None

    def trouble() -> Trouble | None:
        return batch.setbacks[run].trouble if run in batch.setbacks else None

    def attempt(name: str, method: str, control: Control) -> Iterator[None]:
        del batch.setbacks[run]
        batch.negative[:, run] = np.nan
        yield from _solve(system, method, 1, batch, (run, run + 1), control)
        if name and trouble() is None:
            solution.rescued[run] = name

    if was_in_block and is_patient and trouble() is Trouble.SLOW:
        yield from attempt("", ADAPTIVE, control)
    # A jump in the rates looks stiff too, and stalls the implicit method just as much.
    method = STIFF if trouble() is Trouble.STIFF else ADAPTIVE
    if method == STIFF:
        yield from attempt("stiff", STIFF, control)
    if not is_patient or trouble() is None or not np.isfinite(batch.setbacks[run].state).all():
        return
    if system.jumps_with_state:
        least = batch.times[-1] / CHATTER_STEPS
        if trouble() is Trouble.SLOW or method == STIFF:
            yield from attempt("chatter", ADAPTIVE, replace(control, least_step=least))
    if trouble() is not None and not control.atol:
        floor = LOOSE_FLOOR * (np.abs(batch.start[: system.size, run]).max() or 1.0)
        yield from attempt("floor", method, replace(control, atol=floor))
