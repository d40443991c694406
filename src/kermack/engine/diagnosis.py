"""Saying in words why a solve failed, and what the user should know about one that did not."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from kermack.engine.integrate import CHATTER_STEPS, LOOSE_FLOOR, Solution
from kermack.engine.methods import FIXED_STEP, amplification
from kermack.engine.solver import Trouble
from kermack.engine.system import system_of
from kermack.model.calculus import guarded
from kermack.model.definition import Definition, arrow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import symbol, undelayed, walk
from kermack.model.notation import text
from kermack.support.errors import listing
from kermack.support.text import figure

_STABILITY_NUMBERS = 2_000_000


def failure(solution: Solution, run: int) -> str:
    """Why a run failed, and what to try."""
    model, setback, system = solution.model, solution.failures[run], system_of(solution.model)
    state = dict(zip(system.levels, setback.state, strict=False))
    values = {**_run_values(solution, run), **state, "t": setback.time}
    where = f"at t = {figure(setback.time, 6)}"
    shown = listing(f"{name} = {figure(state[name])}" for name in model.states)
    if solution.settings.method == "implicit-euler" and not _undefined_term(model, values):
        return f"Newton's method found no next state {where} ({shown}); take a smaller step"
    if solution.settings.method in FIXED_STEP and setback.time > 0:
        return (
            f"a step of {solution.settings.step:g} is too large for {solution.settings.method} to "
            f'be stable: the run broke down {where}; take a smaller step or the method "auto"'
        )
    if setback.trouble is not Trouble.UNDEFINED:
        hint = (
            "a condition or an event may be switching without end; give it two thresholds"
            if system.jumps_with_state or model.events
            else "look for a very fast rate or a very short lag, shorten the run, or loosen rtol"
        )
        return f"the solver needed too many steps and stopped {where} ({shown}); {hint}"
    if model.events and np.isnan(setback.state).any():
        return f"an event {where} has no defined result, or events set each other off without end"
    largest = max(model.states, key=lambda name: abs(state[name]))
    scale = np.abs(system.start(_run_values(solution, run), 1)[: system.size]).max()
    if abs(state[largest]) > 1e9 * (scale or 1.0):
        return f"{largest} grows without limit {where}; check the signs and sizes of its rates"
    # The state that the solver could not reach lies just ahead.
    slopes = Evaluator(guarded(undelayed(model.derivatives), map(symbol, model.states)))(values)
    for lead in (0.0, *np.geomspace(1e-14, 1e-4, 6) * solution.time[-1]):
        ahead = {
            n: state[n] + lead * v if lead else state[n]
            for n, v in zip(model.states, slopes, strict=True)
        }
        term = _undefined_term(model, values | ahead | {"t": setback.time + lead})
        if term:
            return f"{term} has no finite value {where} ({shown})"
    return (
        f"the rates change too abruptly to follow {where} ({shown}); is something divided by zero?"
    )


def _run_values(solution: Solution, run: int) -> dict[str, Any]:
    given = {n: v[run] if np.ndim(v) else v for n, v in solution.overrides.items()}
    return {**solution.model.values, **given}


def _undefined_term(model: Definition, values: Mapping[str, Any]) -> str | None:
    """The innermost part of a rate that is not a finite number."""
    places = [(f"the flow {arrow(flow.ends)}", flow.rate) for flow in model.flows]
    places += [(f"the equation of {state}", rate) for state, rate in model.equations.items()]
    parts = walk(rate for _, rate in places)
    safe = guarded(undelayed(model.inline(parts)), map(symbol, model.states))
    bad = {p for p, v in zip(parts, Evaluator(safe)(values), strict=True) if not np.isfinite(v)}
    for place, term in places:
        if term in bad:
            while inner := [arg for arg in term.args if arg in bad]:
                term = inner[0]
            return f'"{text(term)[:200]}" in {place}'
    return None


def cautions(solution: Solution) -> Iterator[str]:
    """What a user should be told about a solution."""
    runs = solution.rows.shape[2]

    def among(which: Any) -> str:
        return (
            f"In {len(which):,} of {runs:,} runs (first in run {min(which) + 1}), "
            if runs > 1
            else ""
        )

    if solution.failures:
        reason = failure(solution, min(solution.failures))
        yield f"{among(solution.failures)}the solve failed and the results are NaN: {reason}"
    if solution.settings.step:
        yield from _instability(solution)
    times = solution.negative[system_of(solution.model).is_compartment]
    fell = np.flatnonzero(~np.isnan(times).all(axis=0))
    if len(fell):
        first = np.nan_to_num(times[:, fell[0]], nan=np.inf)
        cause = "the step is too large, or " if solution.settings.step else ""
        cause += "a flow drains it while it is empty"
        yield (
            f"{among(fell)}{solution.model.compartments[first.argmin()]} falls below zero at "
            f"t = {figure(first.min(), 5)}: "
            f"{cause}. The values are left as computed"
        )
    for way, message in _RESCUES.items():
        which = [run for run, used in solution.rescued.items() if used == way]
        if which:
            yield among(which) + message


def is_quiet(solution: Solution) -> bool:
    """A quick test that there are no cautions."""
    troubled = solution.failures or solution.rescued or solution.settings.step
    return not troubled and not np.fmin.reduce(solution.negative, axis=None) >= 0


_RESCUES = {
    "chatter": "a condition on the state keeps switching back and forth, so the run was cut into "
    f"{CHATTER_STEPS:,} steps and is less accurate than rtol. Two events with different thresholds "
    "avoid this",
    "floor": "relative accuracy could not be kept for a state near zero; values under "
    f"{LOOSE_FLOOR:g} of the largest initial value are not reliable",
}


def _instability(solution: Solution) -> Iterator[str]:
    """A step is unstable where it amplifies something that the model damps."""
    system, method, step = (
        system_of(solution.model),
        solution.settings.method,
        solution.settings.step,
    )
    if system.delayed or step is None:
        return
    _, count, runs = solution.rows.shape
    budget = max(_STABILITY_NUMBERS // system.size**3, 8)
    points = np.unique(np.linspace(0, count * runs - 1, min(budget, 2000)).astype(int))
    values = {
        key: np.broadcast_to(value, (count, runs)).flat[points]
        for key, value in solution.values.items()
    }
    start = system.start(solution.overrides, runs)[system.size :, points % runs]
    values |= {each.value: row for each, row in zip(system.given, start, strict=True)}
    matrices = system.jacobian(values, points.shape)
    matrices[~np.isfinite(matrices).all(axis=(1, 2))] = 0.0
    rates = np.linalg.eigvals(matrices)
    damped = rates.real < -1e-6 * np.abs(rates)
    with np.errstate(all="ignore"):
        unstable: Any = damped & (np.abs(amplification(method, step * rates)) > 1 + 1e-3)
    if unstable.any():
        point = int(unstable.any(axis=1).argmax())
        fastest = np.abs(rates[point][unstable[point]]).max()
        yield (
            f"a step of {step:g} is too large for {method} to be stable: at t = "
            f"{figure(values['t'][point])} the model has a rate of {figure(fastest)} per "
            f"{solution.model.time_unit}. Take a step under {figure(1 / fastest, 2)}, "
            'or the method "auto"'
        )
