"""The memory that Python and the kernels share while random runs are computed."""

from __future__ import annotations

import numba

from kermack.engine.job import layout

# Why a kernel returned. From `BAD_RATE` on, the run has failed.
FINISHED, PAUSED, BAD_RATE, BAD_EVENT, ENDLESS_EVENTS, TOO_MANY = range(6)
# Why a burst of jumps ended.
REACHED, TIRED, DOUBT, ALARM, INVALID = range(5)
# What a line of an event does: move a share, move a number, set a state, set a parameter.
SHARE, AMOUNT, SET_STATE, SET_PARAMETER = range(4)

# A flow is four rows: its source, its target, its counter and the tally. Where it has none, it
# names the spare row. A line of an event is the same, then its kind and its event.
FLOW_WIDTH, LINE_WIDTH = 4, 6
# A rate above this is taken as zero that rounding has spoilt.
LEAST_RATE = -1e-9
# The jumps whose random numbers a burst draws at once, in a loop of vector instructions.
BATCH = 32
MOST_DRAWS = 2e10
MOST_PEOPLE = 1e14

_INTEGERS = (
    *("levels", "size", "given"),  # rows: those that are not counters; all but the spare; inputs
    *("flow_count", "channel_count", "event_count", "line_count"),
    *("y", "inputs", "flows", "lines", "stream"),  # addresses
    *("fixed", "channels", "rates", "clocks", "amounts", "room"),  # addresses of scratch space
    *("prepare", "exact", "effects"),  # frames
    *("burst", "events", "tape", "batch", "batch_from"),  # callbacks, and a burst's own data
    *("starts", "start_stride", "stops", "stop_stride", "times", "time_count"),
    *("out", "row_stride", "key", "first", "run", "last"),  # `run` counts from the index `first`
    *("running", "is_open", "stale", "output", "cursor", "doubts", "steps", "ticks"),
    *("fuel", "cost", "reason", "culprit", "short_line", "jumps"),
)
_FLOATS = (
    *("t", "end", "step", "budget", "total"),  # `budget`: the hazard left until the next jump
    *("horizon", "window_end", "width", "first_width"),
    *("short_time", "moved", "haste"),  # when an event first lacked people; see `binomial`
)
JOB = layout(_INTEGERS, _FLOATS)
RECORD = numba.from_dtype(JOB)
CALLBACK = numba.types.void(RECORD, numba.types.int64, numba.types.int64)
DRIVER = numba.types.int64(RECORD)
