"""The check of an argument that is a range."""

from __future__ import annotations

import math
from typing import Any

from kermack.support.errors import InputError


def span(given: Any, name: str) -> tuple[float, float] | None:
    """Two finite numbers that rise, if any were given."""
    if given is None:
        return None
    try:
        low, high = map(float, given)
    except (TypeError, ValueError):
        low = high = math.nan
    if isinstance(given, str) or not -1e100 < low < high < 1e100:
        raise InputError(f"{name} must be two numbers, the lower first, not {given!r}")
    return low, high
