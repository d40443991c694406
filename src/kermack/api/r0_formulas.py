"""Two ways to R0 that need no model."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from kermack.model.evaluation import Evaluator
from kermack.model.expression import names_in, walk
from kermack.model.parser import TextError, parse_expression
from kermack.support.arrays import Floats, positive
from kermack.support.errors import ComputationError, InputError

# A function of the age of infection: a callable, text in `a`, a number, or values at `ages`.
Profile = Callable[[float], float] | str | float | Sequence[float] | Floats


def r0_from_contacts(probability: float, contacts: float, duration: float) -> float:
    """The chance that a contact infects, times the rate of contacts, times the duration."""
    for name, value in (
        ("probability", probability),
        ("contacts", contacts),
        ("duration", duration),
    ):
        if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
            raise InputError(f"{name} must be a number of zero or more, not {value!r}")
    if probability > 1:
        raise InputError(f"probability must lie between 0 and 1, not {probability:g}")
    return float(probability * contacts * duration)


def r0_from_infectiousness(
    infectiousness: Profile,
    survival: Profile = 1.0,
    *,
    ages: Sequence[float] | Floats | None = None,
    until: float | None = None,
) -> float:
    """The integral over the age of infection a of b(a) F(a), up to `until` if that is given.

    b is the rate at which a case infects, and F the share still infected. Each is a function, a
    number, text such as `"exp(-0.2 * a)"`, or values at `ages`, joined by straight lines.
    """
    from scipy.integrate import quad

    knots = None if ages is None else _numbers(ages, "ages")
    if knots is not None and (len(knots) < 2 or knots[0] < 0 or (np.diff(knots) <= 0).any()):
        raise InputError("ages must be two or more rising numbers, from zero or above")
    rate = _function(infectiousness, "infectiousness", knots, math.inf)
    share = _function(survival, "survival", knots, 1 + 1e-9)
    # Short pieces keep a brief infectious period from being stepped over.
    edges = np.r_[0, np.geomspace(1e-3, 1e7, 401)] if knots is None else knots
    edges = edges if until is None else np.unique(np.minimum(edges, positive(until, "until")))
    parts = [
        quad(
            lambda a: (alive := share(a)) and alive * rate(a),
            low,
            high,
            epsabs=1e-14,
            epsrel=1e-10,
            full_output=1,
        )[0]
        for low, high in pairwise(edges)
    ]
    if knots is None and until is None and sum(parts[-40:]) > 1e-5 * sum(parts):
        raise ComputationError("the integral does not converge: cases stay infectious for ever")
    return float(sum(parts))


def _numbers(given: Any, name: str) -> Floats:
    try:
        array = np.array(given, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise InputError(f"{name} must be a list of finite numbers")
    return array


def _function(given: Any, name: str, ages: Floats | None, most: float) -> Callable[[float], float]:
    raw = (
        given if callable(given) else _from_text(str(given), name) if np.ndim(given) == 0 else None
    )
    if raw is None:
        values = _numbers(given, name)
        if ages is None or len(ages) != len(values):
            raise InputError(f"{name} has {len(values)} values, so ages must have as many")

    def checked(age: float) -> float:
        value = float(raw(age) if raw else np.interp(age, ages if ages is not None else [], values))
        if not 0 <= value <= most:
            limits = "zero or more" if math.isinf(most) else "between 0 and 1"
            raise InputError(f"{name} must be {limits}, but is {value:g} at the age {age:g}")
        return value

    return checked


def _from_text(text: str, name: str) -> Callable[[float], Any]:
    try:
        root = parse_expression(text).root
    except TextError as fault:
        raise InputError(f'{name} "{text}": {fault.message}') from None
    is_special = any(each.op in ("new", "delay", "sum", "mix") for each in walk([root]))
    if is_special or set(names_in(root)) - {"a", "pi"}:
        raise InputError(f'{name} "{text}" may use only numbers and a, the age of the infection')
    evaluator = Evaluator([root])
    return lambda age: evaluator({"a": age, "pi": math.pi})[0]
