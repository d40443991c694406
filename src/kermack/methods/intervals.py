"""A quantity with its 95% interval."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kermack.support.arrays import Floats
from kermack.support.text import figure

TAIL = 0.025


@dataclass(frozen=True)
class Quantity:
    """An estimate and the ends of its interval. An end that is open, or not computed, is None."""

    estimate: float
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def of(cls, values: Floats) -> Quantity:
        """From an estimate followed by its replicates, of which some may be infinite or NaN."""
        draws = np.sort(values[1:][~np.isnan(values[1:])])
        if not len(draws):
            return cls(float(values[0]))
        rank = max(round(TAIL * (len(draws) + 1)) - 1, 0)
        ends = min(draws[rank], values[0]), max(draws[-1 - rank], values[0])
        return cls(float(values[0]), *(float(end) if math.isfinite(end) else None for end in ends))

    def interval(self, text: Callable[[float], str] = figure) -> str:
        """The interval in words; nothing if there is none."""
        if self.lower is None:
            return "" if self.upper is None else f"at most {text(self.upper)}"
        if self.upper is None:
            return f"at least {text(self.lower)}, no upper limit"
        return f"{text(self.lower)} to {text(self.upper)}"

    def to_dict(self) -> dict[str, float | None]:
        return {"estimate": self.estimate, "lower": self.lower, "upper": self.upper}
