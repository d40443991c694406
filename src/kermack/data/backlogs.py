"""Backlogs and runs of days, in arrays that have the day on their first axis."""

from __future__ import annotations

import numpy as np

from kermack.support.arrays import Flags, Floats


def shifted(values: Floats, by: int) -> Floats:
    """Each day, along the first axis, holds the value of `by` days earlier, or zero."""
    moved = np.zeros_like(values)
    if by > 0:
        moved[by:] = values[:-by]
    else:
        moved[:by] = values[-by:]
    return moved


def run_lengths(flags: Flags, weights: Floats | float = 1.0) -> Floats:
    """The weight of the run of flagged days that ends on each day, along the first axis."""
    total = np.cumsum(flags * weights, axis=0, dtype=float)
    return np.asarray(total - np.maximum.accumulate(np.where(flags, 0.0, total), axis=0))


def backlogs(counts: Floats, span: Floats) -> tuple[Flags, Floats]:
    """The reports that tower over all others within two weeks, and what each might have been."""
    rate = counts / np.maximum(span, 1)
    highest, seen = np.zeros_like(rate), np.zeros_like(span)
    for by in (*range(-14, 0), *range(1, 15)):
        highest, seen = np.maximum(highest, shifted(rate, by)), seen + shifted(span, by)
    # A report of many days has had the time to grow more.
    expected = highest * span * (1 + (span - 1) / 6) + 5
    return (seen >= 7) & (counts > 2.2 * expected + 5 * np.sqrt(expected)), expected
