"""Catalogue models filled with a method's values: to simulate, or to seed an ordinary fit."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from kermack.engine import diagnosis
from kermack.engine.integrate import Settings, Solution, integrate
from kermack.engine.peaks import PeakFinder
from kermack.methods.timeline import Clock
from kermack.model.build import build, document_of
from kermack.model.definition import DAYS_PER_UNIT, Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import symbol
from kermack.model.toml_file import catalogue_source, parse_toml
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError

Bounds = tuple[float, float] | None
_SETTINGS = Settings(rtol=1e-10, threads=1, together=True)
_MOST_DOUBLINGS = 24


@functools.cache
def catalogue(name: str) -> Definition:
    source = catalogue_source(name)
    return build(parse_toml(source), source)


def seeded(
    name: str,
    clock: Clock,
    *,
    about: str,
    until: float,
    initial: Mapping[str, float | str],
    parameters: Mapping[str, tuple[float, Bounds]],
) -> Definition:
    """A catalogue model on the data's clock. Only the parameters given bounds here have any."""
    document = document_of(catalogue(name))
    old_unit = document.pop("time_unit", "day")
    if clock.unit in DAYS_PER_UNIT:
        document["time_unit"] = clock.unit
    if clock.dated:
        document["start"] = clock.start
    elif clock.origin:
        about += (
            f" Its t = 0 is the data's time {clock.origin:g}: fit with --start {clock.origin:g}."
        )
    document |= {"about": about, "until": until}
    document["initial"] |= initial
    for key, (value, bounds) in parameters.items():
        old = document["parameters"].get(key, {"unit": "people", "about": "infectious at t = 0"})
        document["parameters"][key] = {
            "value": float(value),
            **({"bounds": [float(f"{end:.6g}") for end in bounds]} if bounds else {}),
            "unit": old["unit"].replace(old_unit, clock.unit),
            "about": old["about"],
        }
    return build(document)


def around(value: float, factor: float) -> tuple[float, Bounds]:
    """A value, with bounds a factor away on each side."""
    return value, (value / factor, value * factor)


def solve(
    name: str, times: Floats, values: Mapping[str, Any], watch: PeakFinder | None = None
) -> Solution:
    """A catalogue model with other values. A value that is an array has an item for each run."""
    runs = max(map(np.size, values.values()))
    solution = integrate(catalogue(name), times, values, runs, _SETTINGS, watch)
    if len(solution.failures) == runs:
        raise ComputationError(f"{name}: {diagnosis.failure(solution, 0)}")
    return solution


def counter(solution: Solution, observable: str) -> Floats:
    """The running total of an observable made with `new()`, as (time, run)."""
    (counts,) = solution.evaluate(Evaluator(solution.model.inline([symbol(observable)])))
    return counts.cumsum(axis=0)


def peak_of_I(name: str, until: float, values: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """The time and height of the peak of I in each run."""
    finder = PeakFinder(catalogue(name), [symbol("I")], values, max(map(np.size, values.values())))
    solve(name, np.array([until]), values, finder)
    return finder.time[0], finder.height[0]


def duration(name: str, values: Mapping[str, Any], guess: float, share: float) -> float:
    """About when I has fallen for good to a share of its peak, in a single run."""
    for doubling in range(_MOST_DOUBLINGS):
        times = np.linspace(0, guess * 2**doubling, 401)
        ill = solve(name, times, values).values["I"][:, 0]
        if ill[-1] < share * ill.max():
            return float(times[np.flatnonzero(ill >= share * ill.max())[-1] + 1])
    raise ComputationError("the epidemic is so slow that its end cannot be found")
