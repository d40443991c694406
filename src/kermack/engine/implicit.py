"""The linear algebra of the implicit methods, on one lane, with the model's exact Jacobian."""

from __future__ import annotations

import math
from typing import Any

from kermack.engine import job as at
from kermack.engine.cache import callback, helper
from kermack.engine.coefficients import RODAS_GAMMA
from kermack.engine.native import floats, integers, run


@helper
def _factor(job: Any, t: Any, state: Any, shift: Any) -> None:
    """Factor `shift * I - J` with row pivoting. The pivots follow the matrix."""
    n, a = job.size, floats(job.matrix)
    pivots = integers(job.matrix + 8 * n * n)
    direction = floats(job.inputs + 8 * job.given)
    column = job.rows + 8 * job.width * at.SPARE
    for j in range(n):
        direction[j] = 1.0
        run(job.tangent, t, state, column)
        direction[j] = 0.0
        for i in range(n):
            a[i * n + j] = shift * (i == j) - floats(column)[i]
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(a[i * n + k]) > abs(a[best * n + k]):
                best = i
        pivots[k] = best
        for j in range(k, n):
            a[k * n + j], a[best * n + j] = a[best * n + j], a[k * n + j]
        for i in range(k + 1, n):
            ratio = a[i * n + k] = a[i * n + k] / a[k * n + k]
            if ratio != 0.0:
                for j in range(k + 1, n):
                    a[i * n + j] -= ratio * a[k * n + j]


@helper
def _solve(job: Any, b: Any) -> None:
    n, a = job.size, floats(job.matrix)
    pivots = integers(job.matrix + 8 * n * n)
    for k in range(n):
        b[k], b[pivots[k]] = b[pivots[k]], b[k]
        for i in range(k + 1, n):
            b[i] -= a[i * n + k] * b[k]
    for back in range(n):
        k = n - 1 - back
        rest = b[k]
        for j in range(k + 1, n):
            rest -= a[k * n + j] * b[j]
        b[k] = rest / a[k * n + k]


@helper
def _newton(job: Any, change: Any) -> None:
    """Solve change = h * f(t + h, y + change). If that fails, the change is undefined."""
    n, size, y = job.size, 8 * job.width, floats(job.rows)
    trial, update = job.rows + size * at.TRIAL, job.rows + size * at.NEW_SLOPE
    t = min(job.t + job.h, job.latest)
    for _ in range(100):
        for i in range(n):
            floats(trial)[i] = y[i] + change[i]
        run(job.rates, t, trial, update)
        _factor(job, t, trial, 1.0 / job.h)
        for i in range(n):
            floats(update)[i] -= change[i] / job.h
        _solve(job, floats(update))
        settled, largest = True, 0.0
        for i in range(n):
            largest = max(largest, abs(y[i]))
        for i in range(n):
            change[i] += floats(update)[i]
            settled &= abs(floats(update)[i]) <= 1e-10 * abs(y[i] + change[i]) + 1e-15 * largest
        if settled:
            return
    change[0] = math.nan


@callback(at.CALLBACK, "the implicit solver")
def implicit(job: Any, action: Any, row: Any) -> None:
    """Act on the row at address `row`."""
    if action == at.SOLVE:
        _solve(job, floats(row))
    elif action == at.NEWTON:
        _newton(job, floats(row))
    else:
        t = min(max(job.t, job.earliest), job.latest)
        later = t + min(1e-8 * max(t, job.h) + 1e-7 * job.h, (job.latest - t) / 2)
        now = job.rows + 8 * job.width * at.TRIAL
        run(job.rates, later, job.rows, row)
        run(job.rates, t, job.rows, now)
        for i in range(job.size):
            rise = floats(row)[i] - floats(now)[i]
            floats(row)[i] = rise / (later - t) * job.h**2 if later > t else 0.0
        _factor(job, t, job.rows, 1.0 / (RODAS_GAMMA * job.h))
