"""Reading past states from the recorded steps, for models with delays."""

from __future__ import annotations

from typing import Any

from kermack.engine import job as at
from kermack.engine.cache import callback
from kermack.engine.native import PROGRAM, address, floats, integers, interpolated, job_at, run


@callback(PROGRAM, "delays")
def delayed(t: Any, y: Any, inputs: Any, out: Any, frame: Any) -> None:
    """Fill in the delayed inputs, then run the model's own program.

    The frame holds that program's frame, the job, and a table: its length, then for each delayed
    value the row of its state, the input row of its lag, and the input row to fill.
    """
    job, table = job_at(frame[3]), integers(frame[4])
    lanes, spans = job.lanes, floats(job.spans)
    for entry in range(table[0]):
        state, lag, target = table[3 * entry + 1], table[3 * entry + 2], table[3 * entry + 3]
        for lane in range(lanes):
            then, j = t - inputs[lag * lanes + lane], state * lanes + lane
            value = y[j]
            if then < t and job.recorded:
                low, high = 0, job.recorded - 1
                while low < high:
                    middle = (low + high + 1) // 2
                    if spans[3 * middle] <= then:
                        low = middle
                    else:
                        high = middle - 1
                share = max(then - spans[3 * low], 0.0) / spans[3 * low + 1]
                rows = floats(job.history + 8 * low * at.PIECE_ROWS * job.width)
                value = interpolated(rows, j, job.width, job.degree, share)
            inputs[target * lanes + lane] = value
    run(frame[2], t, address(y), address(out))
