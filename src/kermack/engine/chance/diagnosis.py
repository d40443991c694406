"""Saying in words why a random run failed, and what the user should know about those that ran."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kermack.engine.chance import job as at
from kermack.engine.chance.process import Process
from kermack.engine.chance.rates import can_overdraw
from kermack.model.calculus import guarded
from kermack.model.definition import arrow
from kermack.model.evaluation import Evaluator, evaluate
from kermack.model.expression import names_in
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError, listing
from kermack.support.text import figure

# A step is coarse when, for those who move, it averages more than this share of their mean stay.
_COARSE = 0.3


def failure(process: Process, status: int, job: Any, y: Floats, inputs: Floats) -> ComputationError:
    """The error for a kernel that stopped."""
    model, t = process.model, float(job["t"])
    if status == at.BAD_RATE:
        values = dict(zip(process.system.levels, y, strict=False))
        values |= {each.value: x for each, x in zip(process.inputs, inputs, strict=False)}
        reason = _bad_rate(process, values | {"t": t + 2e-12 * max(t, 1e-3)})
    elif status == at.BAD_EVENT:
        name = model.events[process.lines[job["culprit"], -1]].name
        reason = f'the event "{name}" gives a negative or undefined number of people'
    elif status == at.ENDLESS_EVENTS:
        reason = "events set each other off without end"
    elif job["burst"]:
        reason = (
            f"it has made {at.MOST_DRAWS / 2:,.0f} jumps, which is the limit; "
            'the method "binomial" suits large populations'
        )
    else:
        reason = f"a flow moves more than {at.MOST_PEOPLE:.0e} people in a step, without limit"
    run = job["first"] + job["run"] + 1
    return ComputationError(f"{model.name}: run {run} stopped at t = {figure(t, 6)}: {reason}")


def _bad_rate(process: Process, values: Mapping[str, Any]) -> str:
    rates = Evaluator(process.rates).stacked(values, ())
    worst = int(np.where(np.isfinite(rates), rates, -np.inf).argmin())
    flow = process.flows[worst]
    used = [name for name in names_in(flow.rate) if name in process.model.initial]
    state = listing(f"{name} = {figure(values[name])}" for name in used)
    advice = "; write each direction as a flow of its own, or use max(0, ...)"
    return (
        f"the rate of the flow {arrow(flow.ends)} is {figure(rates[worst])}"
        + f" ({state})" * bool(used)
        + ", but a random jump needs a finite rate of zero or more"
        + advice * bool(rates[worst] < 0)
    )


def cautions(
    process: Process, jobs: Sequence[Any], values: Mapping[Any, Any], step: float
) -> dict[str, str]:
    """Warnings by their kind, from the jobs that ran and the values along their runs."""
    found, model = {}, process.model
    short = [(job["short_time"], job["short_line"]) for job in jobs if job["short_line"] >= 0]
    if short:
        time, line = min(short)
        source, event = process.lines[line, [0, -1]]
        found["event"] = (
            f'the event "{model.events[event].name}" asks for more people than '
            f"{model.states[source]} holds, as at t = {figure(time)}; it moves those who are there"
        )
    moved, haste = (sum(job[name] for job in jobs) for name in ("moved", "haste"))
    if haste > _COARSE * moved:
        found["step"] = (
            f"a step of {step:g} is coarse for these rates: people move once a step at most, so "
            f"stays last about {min(haste / moved / 2, 1):.0%} too long or more. Take a step under "
            f"{figure(0.1 * step * moved / haste, 1)}"
        )
    for flow in filter(can_overdraw, process.flows):
        is_empty = values[flow.source] == 0
        if is_empty.any():
            (rate,) = guarded([flow.rate], process.system.states)
            rows = np.flatnonzero((is_empty & (evaluate(rate, values) > 0)).any(axis=1))
            if len(rows):
                found["empty"] = (
                    f"the flow {arrow(flow.ends)} keeps a rate above zero while {flow.source} is "
                    f"empty, as at t = {figure(values['t'][rows[0], 0])}; it then moves nobody"
                )
                break
    return found
