"""Names for the array types, and checks of numeric arguments."""

from __future__ import annotations

import math
import numbers

import numpy as np
from numpy.typing import NDArray

from kermack.support.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def positive(value: object, name: str) -> float:
    """An argument that must be a finite number above zero."""
    if isinstance(value, (float, int, numbers.Real)) and 0 < float(value) < math.inf:
        return float(value)
    raise InputError(f"{name} must be a number above zero, not {value!r}")


def whole(value: object, name: str, least: int = 1, most: float = math.inf) -> int:
    """An argument that must be a whole number within limits."""
    if isinstance(value, numbers.Real) and least <= float(value) <= most and value % 1 == 0:
        return int(math.floor(value))  # noqa: RUF046
    limits = f"of at least {least}" if math.isinf(most) else f"from {least} to {most:,.0f}"
    raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
