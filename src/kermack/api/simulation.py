"""From the arguments of `Model.simulate` to a run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from kermack.api import arguments
from kermack.api.run import Run, SolvedRun
from kermack.engine import diagnosis
from kermack.engine.integrate import DEFAULT_RTOL, Settings, integrate
from kermack.engine.methods import FIXED_STEP
from kermack.model.definition import Definition
from kermack.support.arrays import positive, whole
from kermack.support.errors import ComputationError, InputError, unknown, warn
from kermack.support.files import FilePath

_SOLVERS = ("auto", *FIXED_STEP)
METHODS = (*_SOLVERS, "gillespie", "binomial")


def simulate(
    model: Definition,
    until: float | None,
    every: float,
    parameters: Mapping[str, Any] | None,
    method: str,
    step: float | None,
    runs: int | None,
    seed: int | None,
    rtol: float | None,
    threads: int | None,
    scheduler: Any = None,
    resume: FilePath | None = None,
) -> Run:
    """Check the arguments, solve, and say what went wrong or looks wrong."""
    times = arguments.output_times(model, until, every)
    if method not in _SOLVERS:
        from kermack.api.outbreaks import planned
        from kermack.api.random_run import random_run
        from kermack.studies.execution import Where

        check_random(method, rtol)
        where = Where(threads, scheduler, resume)
        return random_run(
            *planned(model, times, parameters, method, step, runs, seed, where), where
        )
    if runs is not None or scheduler is not None or resume is not None:
        option = "runs" if runs is not None else "resume" if scheduler is None else "scheduler"
        raise InputError(
            f'every run of the method "{method}" is the same, so {option} does not apply; '
            'the random methods are "gillespie" and "binomial"'
        )
    model, values, count = arguments.overrides(model, parameters)
    solution = integrate(model, times, values, count or 1, _settings(method, step, rtol, threads))
    if len(solution.failures) == (count or 1):
        raise ComputationError(f"{model.name}: {diagnosis.failure(solution, 0)}")
    if not diagnosis.is_quiet(solution):
        for caution in diagnosis.cautions(solution):
            warn(caution)
    return SolvedRun(solution, count)


def check_random(method: str, rtol: float | None) -> None:
    """Refuse a method that is not known, and a tolerance beside a random one."""
    if method not in METHODS:
        raise unknown("method", str(method), METHODS)
    if rtol is not None:
        raise InputError(f"the method {method} has no error control, so rtol does not apply")


def _settings(method: str, step: float | None, rtol: float | None, threads: int | None) -> Settings:
    threads = None if threads is None else whole(threads, "threads", most=1024)
    if method in FIXED_STEP:
        if step is None:
            raise InputError(f"the method {method} needs a step, such as --step 0.1")
        if rtol is not None:
            raise InputError(f"the method {method} has no error control, so rtol does not apply")
        return Settings(method, positive(step, "step"), threads=threads)
    if step is not None:
        raise InputError('"auto" chooses its own steps; to fix one, name a method such as "rk4"')
    if rtol is not None and not 1e-14 <= positive(rtol, "rtol") <= 1e-2:
        raise InputError(f"rtol must lie between 1e-14 and 0.01, not {rtol:g}")
    return Settings(rtol=rtol or DEFAULT_RTOL, threads=threads)
