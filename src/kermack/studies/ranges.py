"""The values that a study gives to a parameter: `0.1:0.9`, `0.1:0.9:17`, `1:1000:log` or a list."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from kermack.model.entry import constant
from kermack.model.interventions import Calendar
from kermack.model.parser import TextError
from kermack.studies.scenarios.timing import time_of_date
from kermack.support.arrays import Floats, whole
from kermack.support.errors import InputError
from kermack.support.text import figure

MAX_POINTS = 20_000_000
_SHAPES = "write LOW:HIGH, LOW:HIGH:COUNT, either with :log after it, or a list such as 1,2,5"


@dataclass(frozen=True)
class Span:
    """A range, or with `listed` some values. `members` are the model's names that take them."""

    name: str
    low: float
    high: float
    count: int | None = None
    is_log: bool = False
    listed: Floats | None = None
    members: tuple[str, ...] = ()
    is_dated: bool = False

    def at(self, shares: Floats) -> Floats:
        """The values at some shares of the way from one end to the other."""
        if self.is_log:
            return np.asarray(self.low * (self.high / self.low) ** shares)
        return self.low * (1 - shares) + self.high * shares

    def values(self, count: int) -> Floats:
        """The values listed, or evenly spaced ones: as many as stated, or else `count`."""
        if self.listed is not None:
            return self.listed
        values = self.at(np.linspace(0, 1, self.count or count))
        # Rounding gives 0.3, and not 0.30000000000000004.
        digits = 14 - math.floor(math.log10(max(abs(self.low), abs(self.high))))
        return values if self.is_log or abs(digits) > 22 else values.round(digits)

    def given(self, values: Floats) -> dict[str, Floats]:
        return dict.fromkeys(self.members, values)

    @property
    def text(self) -> str:
        return f"{figure(self.low)} to {figure(self.high)}" + " on a log scale" * self.is_log


def read_span(name: str, given: Any, calendar: Calendar) -> Span:
    """From text, a tuple (low, high) or (low, high, count), or a list or array of values."""
    if isinstance(given, str) and ":" in given:
        return _range(name, [part.strip() for part in given.split(":")], calendar)
    if isinstance(given, tuple) and (len(given) == 2 or _is_counted_range(given)):
        return _range(name, list(given), calendar)
    if isinstance(given, str):
        if re.search(r"^\s*0,\d+\s*$|(^|,)\s*0,\d+\s*,\s*0,\d", given):
            raise InputError(f'{name}={given} is ambiguous; put ";" between the values: 0,2;0,4')
        given = [
            _number(name, part, calendar)
            for part in given.rstrip("; ").split(";" if ";" in given else ",")
        ]
    try:
        values = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"the values of {name} must be numbers; {_SHAPES}") from None
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"the values of {name} must be a flat list of finite numbers")
    return Span(name, float(values.min()), float(values.max()), len(values), listed=values)


def _is_counted_range(given: tuple[Any, ...]) -> bool:
    counted = len(given) in (3, 4) and (isinstance(given[2], Integral) or given[2] == "log")
    return counted and (len(given) == 3 or given[3] == "log")


def _range(name: str, parts: list[Any], calendar: Calendar) -> Span:
    is_log = parts[-1] == "log"
    if len(parts) - is_log not in (2, 3):
        raise InputError(f"the range of {name} cannot be read; {_SHAPES}")
    low, high, *rest = (_number(name, part, calendar) for part in parts[: len(parts) - is_log])
    if not low < high:
        raise InputError(f"the range of {name} must go from a lower value to a higher one")
    if is_log and low <= 0:
        raise InputError(f"the range of {name} must be above zero to be on a log scale")
    count = whole(rest[0], f"the count in {name}=LOW:HIGH:COUNT", 2, MAX_POINTS) if rest else None
    is_dated = time_of_date(str(parts[0]), calendar) is not None
    return Span(name, low, high, count, is_log, is_dated=is_dated)


def _number(name: str, part: Any, calendar: Calendar) -> float:
    dated = time_of_date(str(part).strip(), calendar)
    try:
        return constant(str(part)) if dated is None else dated
    except TextError as fault:
        reason = f"{fault}; {fault.hint}" if "ambiguous" in str(fault) else f'"{part}" is not one'
        raise InputError(f"the values of {name} must be numbers: {reason}") from None
