"""Outbreaks with known values, solved by SciPy, for the fits to find again."""

import datetime

import numpy as np
from scipy import integrate

import kermack

SCHOOL = kermack.load("sir").with_values(S=762, I=1)
TOWN = kermack.load("sir").with_values(S=999_900, I=100, gamma=0.2)
START = datetime.date(2021, 1, 3)


def sir(beta, times, gamma=0.2, breaks=()):
    """S, I and R of `TOWN`, for a transmission rate that is a function of time."""

    def slopes(y, t):
        new = beta(t) * y[0] * y[1] / 1e6
        return [-new, new - gamma * y[1], gamma * y[1]]

    options = {"rtol": 1e-11, "atol": 1e-9, "hmax": 0.5, "mxstep": 50_000}
    grid = np.union1d(times, breaks)
    return integrate.odeint(slopes, [999_900, 100, 0], grid, **options)[np.isin(grid, times)].T


def infections(beta, days, **options):
    return -np.diff(sir(beta, np.arange(days + 1.0), **options)[0])


def daily(**columns):
    """Columns as data, whose first row is the day after `START`, a Sunday."""
    days = len(next(iter(columns.values())))
    return {"date": [str(START + datetime.timedelta(day + 1)) for day in range(days)], **columns}


def covers(estimate, truth):
    return estimate.lower < truth < estimate.upper
