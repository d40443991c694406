"""Systems too large for the lane engine, whose slopes are sparse products, solved with SciPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError
from kermack.support.progress import task
from kermack.support.text import figure


def outputs(
    slope: Callable[[float, Floats], Floats],
    start: Floats,
    times: Floats,
    stops: Floats,
    rtol: float,
    atol: float,
) -> Iterator[Floats]:
    """The state at each of `times`, from that at the first. The solver restarts at `stops`."""
    from scipy.integrate import RK45

    yield start
    t, state, index = float(times[0]), start, 1
    with task("Solving", times[-1] - t) as progress:
        for stop in [*stops[stops < times[-1]].tolist(), float(times[-1])]:
            if stop <= t:
                continue
            # The rates at a stop itself may belong to either side.
            first, last = t + 1e-12 * (stop - t), stop - 1e-12 * (stop - t)

            def inside(now: float, y: Floats, first: float = first, last: float = last) -> Floats:
                return slope(min(max(now, first), last), y)

            solver = RK45(inside, t, state, stop, rtol=rtol, atol=atol)
            while solver.status == "running":
                solver.step()
                if solver.status == "failed":
                    raise ComputationError(f"the rates cannot be followed past t = {figure(t)}")
                progress.advance(solver.t - t)
                t, state = solver.t, solver.y
                while index < len(times) and times[index] <= t:
                    yield solver.dense_output()(times[index])
                    index += 1
