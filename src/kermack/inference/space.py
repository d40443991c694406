"""The unknowns of a fit, their bounds, and the coordinates in which they are sought."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.model.definition import Definition
from kermack.support.arrays import Floats
from kermack.support.errors import InputError

# Without bounds, a value is sought within this factor of the model's own.
DEFAULT_RANGE = 1e4
# A range that reaches below zero is stretched to this many units, like a few factors of ten.
_LINEAR_UNITS = 10.0


@dataclass(frozen=True)
class Unknown:
    """Something to estimate. `name` is a parameter, a state (its initial value) or a spread."""

    name: str
    value: float
    lower: float
    upper: float
    has_bounds: bool = True
    # A moment has no magnitude, so it is sought on an even scale.
    is_time: bool = False


def model_unknown(model: Definition, name: str, bounds: tuple[float, float] | None) -> Unknown:
    """A parameter or initial value as an unknown, within the given bounds or else its own."""
    initial = dict(zip(model.states, map(float, model.initial_values()), strict=True))
    value = initial[name] if name in initial else model.values[name]
    bounds = bounds or (None if name in initial else model.parameters[name].bounds)
    if bounds and not bounds[0] < bounds[1]:
        raise InputError(f"the lower bound of {name} must be under its upper bound")
    lower, upper = bounds or (-math.inf, math.inf)
    if name in model.compartments:
        everyone = sum(initial[state] for state in model.compartments)
        reach = everyone * (1 if value < everyone / 2 else DEFAULT_RANGE) or DEFAULT_RANGE
        return Unknown(name, value, max(lower, 0.0), upper if bounds else reach, bool(bounds))
    if math.isinf(upper - lower) and value == 0:
        raise InputError(
            f"{name} is 0 and has no finite bounds, so nothing tells its scale; "
            f"give it a typical value, or bounds such as --bounds {name}=0:1"
        )
    near, far = value / DEFAULT_RANGE, value * DEFAULT_RANGE
    if bounds is None:
        return Unknown(name, value, min(near, far), max(near, far), False)
    reach = abs(far) + min(
        abs(lower), abs(upper), 0 if math.isinf(lower) == math.isinf(upper) else math.inf
    )
    return Unknown(
        name, value, lower if lower > -math.inf else -reach, upper if upper < math.inf else reach
    )


class Space:
    """Coordinates: the logarithm where an unknown cannot be negative, and otherwise itself.

    Where the lower bound is zero, a small shift keeps that bound within reach.
    """

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.unknowns = tuple(unknowns)
        self.names = [each.name for each in unknowns]
        lower, upper, value = np.array([(u.lower, u.upper, u.value) for u in unknowns]).T
        self.bounds = lower, upper
        self._is_log: Any = (lower >= 0) & [not each.is_time for each in unknowns]
        typical: Any = np.where(value > 0, np.minimum(value, upper), upper)
        self._shift = np.where(lower == 0, np.minimum(1e-6 * upper, 1e-3 * typical), 0.0)
        self._unit: Any = (upper - lower) / _LINEAR_UNITS
        self.lower, self.upper, self.guess = map(self.coordinates, (lower, upper, value))

    def __len__(self) -> int:
        return len(self.names)

    def coordinates(self, values: Floats) -> Floats:
        """Values, with the unknowns on the last axis, as coordinates within the bounds."""
        values = np.clip(values, *self.bounds)
        with np.errstate(all="ignore"):
            return np.where(self._is_log, np.log(values + self._shift), values / self._unit)

    def values(self, points: Floats) -> Floats:
        """The reverse of `coordinates`."""
        values = np.where(
            self._is_log, np.exp(points * self._is_log) - self._shift, points * self._unit
        )
        values = np.where(points <= self.lower, self.bounds[0], values)
        return np.asarray(np.where(points >= self.upper, self.bounds[1], values))

    def named(self, points: Floats, count: int) -> dict[str, Floats]:
        """The values of the first few unknowns, by name."""
        return dict(zip(self.names[:count], self.values(points).T, strict=False))

    def stretch(self, points: Floats) -> Floats:
        """The change of each value for a change of its coordinate."""
        return np.asarray(np.where(self._is_log, np.exp(points * self._is_log), self._unit))

    def scatter(self, rng: np.random.Generator, count: int) -> Floats:
        """A Latin hypercube over the bounds, with half of its points near the model's values."""
        shares = rng.permuted(np.tile(np.arange(count), (len(self), 1)), axis=1).T
        shares = (shares + rng.random(shares.shape)) / count
        kind = (np.arange(count) % 4)[:, None]
        reach = np.choose(kind, [1.5, 4.0, np.inf, np.inf])
        lower = np.maximum(self.lower, self.guess - reach)
        upper = np.minimum(self.upper, self.guess + reach)
        points: Floats = lower + shares * (upper - lower)
        # A range from zero may be meant evenly, as for a date or a share, and not by magnitudes.
        even = self.coordinates(self.bounds[0] + shares * (self.bounds[1] - self.bounds[0]))
        is_even = (kind == 3) & [each.has_bounds and each.lower == 0 for each in self.unknowns]
        return np.where(is_even, even, points)
