"""Waves from an independent solver, and series without a file."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from kermack.support.errors import collected


@pytest.fixture(scope="session")
def wave():
    """The expected reports in each step of an SIR wave, which sum to `total`."""

    def counts(r0=2.5, total=20_000, step=1, until=105, nu=0.2, seed=2e-4):
        def slopes(_, y):
            return [-r0 * nu * y[0] * y[1], (r0 * y[0] - 1) * nu * y[1], nu * y[1]]

        times = np.arange(0, until + step / 2, step)
        solved = solve_ivp(slopes, (0, until), [1, seed, 0], t_eval=times, rtol=1e-10, atol=1e-16)
        return np.diff(solved.y[2]) * total / solved.y[2, -1]

    return counts


@pytest.fixture
def csv(write):
    """A file of values a `step` apart, dated from 1 March 2020 or numbered from one step."""

    def to_file(values, step=1, dated=False, name="cases.csv", **more):
        times = step * np.arange(1, len(values) + 1)
        times = np.datetime64("2020-02-29") + times if dated else times
        rows = zip(times, values, *more.values(), strict=True)
        lines = [",".join(["time", "cases", *more]), *(",".join(map(str, row)) for row in rows)]
        return write(name, "\n".join(lines).replace("nan", ""))

    return to_file


@pytest.fixture
def said():
    """The warnings of a test, gathered instead of raised."""
    with collected() as warnings:
        yield warnings
