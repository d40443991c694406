"""Checks of the arguments that every kind of simulation takes."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kermack.model.build import initial_fault, with_values
from kermack.model.definition import Definition
from kermack.support.arrays import Floats, positive
from kermack.support.errors import InputError

MAX_OUTPUT_TIMES = 10_000_000


def output_times(model: Definition, until: float | None, every: float) -> Floats:
    """0, `every`, twice that and so on, ending with `until` itself."""
    end = model.until if until is None else positive(until, "until")
    return _grid(end, positive(every, "every"))


@functools.lru_cache(maxsize=4)
def _grid(end: float, every: float) -> Floats:
    if end / every > MAX_OUTPUT_TIMES:
        raise InputError(f"that is more than {MAX_OUTPUT_TIMES:,} output times; raise every")
    counts = np.arange(max(math.ceil(end / every - 1e-9), 1), dtype=float)
    # Rounding gives 0.3, and not 0.30000000000000004, for the third tenth.
    digits = 14 - math.floor(math.log10(end))
    times = counts * every
    return np.append(times.round(digits) if abs(digits) < 23 else times, end)


def overrides(
    model: Definition, given: Mapping[str, Any] | None
) -> tuple[Definition, dict[str, Any], int | None]:
    """The model, values by plain name, and the number of runs if any value is a list."""
    if not given:
        return model, {}, None
    if not isinstance(given, Mapping) and not hasattr(given, "items"):
        raise InputError('parameters must map names to values, as in {"beta": 0.5}')
    values: dict[str, Any] = {}
    rebuilt: dict[str, Any] = {}
    runs = None
    for key, value in given.items():
        name = model.settable(key, groups=True)
        if type(value) is float and value - value == 0 and name in model.parameters:
            values[name] = value
            continue
        if isinstance(value, str) or (name in model.groups and not np.ndim(value)):
            rebuilt[name] = value
            continue
        array = _numbers(name, value)
        if array.ndim and runs not in (None, len(array)):
            raise InputError(f"{name} has {len(array)} values, but another name has {runs}")
        runs = len(array) if array.ndim else runs
        is_shared = name in model.groups and name not in model.written.initial
        for member in model.groups[name] if is_shared else [model.settable(name)]:
            values[member] = array if array.ndim else float(array)
    model = with_values(model, rebuilt)
    if not model.initial_inputs.isdisjoint(values):
        _check_initial(model, values)
    return model, values, runs


def _numbers(name: str, value: Any) -> Floats:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a list of numbers") from None
    if array.ndim > 1 or not array.size:
        raise InputError(f"{name} must be a number or a flat list with a number for each run")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {array[~np.isfinite(array)].flat[0]}")
    return array


def _check_initial(model: Definition, values: Mapping[str, Any]) -> None:
    for state, value in zip(model.states, model.initial_values(values), strict=True):
        fault = initial_fault(model, state, np.min(value + 0 * value))
        if fault:
            raise InputError(f"with the values given, {fault}")
