"""The memory that Python, the driver and its callbacks share while a block is being solved."""

from __future__ import annotations

from collections.abc import Sequence

import numba
import numpy as np

LANES = 32

# The rows of the workspace. Each holds `width` numbers: every state of every lane, then padding.
# Over a step from t, the state at t + x * h is Y + x * (row 1 + (1 - x) * (row 2 + x * (row 3 + ...
# up to row `degree`. So row 1 is the change over the whole step.
Y = 0
PIECE_ROWS = 8
(
    NEW,  # the state at the end of the step
    TRIAL,  # a state to evaluate
    ERROR,  # the estimate of the step's error
    ROUGH_ERROR,  # a lower-order estimate that tempers it, or zero
    ZEROS,
    OFFSET,  # Y, but for a counter its total since the last output
    FLOOR,  # the absolute tolerance
    LOWEST,  # below this, a state is reported as negative
    DRIFT,  # h^2 times the rates' own change with time
    SPARE,
    NEW_SLOPE,  # the rates at NEW
    SLOPE,  # the rates at Y; the other stages follow
) = range(PIECE_ROWS, PIECE_ROWS + 12)
ROWS = SLOPE + 16

# Why the driver returned.
FINISHED, PAUSED, REVIEW, STUCK, FULL, BLOCK_ENDED = range(6)
# What a callback is asked to do.
FACTOR, SOLVE, NEWTON, SCAN, FIRE = range(1, 6)


def layout(integers: Sequence[str], floats: Sequence[str]) -> np.dtype[np.void]:
    """A record of named integers, then named numbers."""
    fields = [(name, np.int64) for name in integers] + [(name, np.float64) for name in floats]
    return np.dtype(fields, align=True)


_INTEGERS = (
    *("size", "levels", "lanes", "width"),  # rows in a state; how many are not counters
    "read_width",  # the part of a row that the rates read, which is all that a stage needs
    *("given", "degree"),  # input rows that each run supplies; degree of the interpolant
    *("rows", "inputs", "errors", "alive", "cursors", "powers", "piece"),  # addresses
    *("plan", "fractions", "weights", "terms", "lines"),  # see `methods.Plan`
    *("rates", "tangent", "clocks", "effects"),  # frames
    *("implicit", "matrix"),  # the implicit methods' callback, and its own memory
    *("events", "scans", "event_count", "clock_count", "armed"),  # the same for events
    "retakes",  # whether a step that a clock cuts short is taken again
    *("history", "spans", "capacity", "recorded", "recording"),  # past steps
    *("first", "last", "running", "restart", "output"),  # progress through runs and times
    *("steps", "review_at", "forced", "most_forced"),
)
_FLOATS = (
    *("t", "h", "next_h", "extent"),  # `extent`: the share of the step that is kept
    *("stop", "earliest", "latest"),  # the next switch; the times that rates may be asked for
    *("rtol", "atol", "order", "top_weight", "fixed_step", "least_step", "longest_step"),
)
JOB = layout(_INTEGERS, _FLOATS)
RECORD = numba.from_dtype(JOB)
CALLBACK = numba.types.void(RECORD, numba.types.int64, numba.types.int64)
