"""4,096 SEIR solves with daily output, written for each solver as its own docs advise.

Each solver maps (rates, tolerance) to the four states, each with a row for every run.
"""

import functools
import os

import numpy as np
from scipy.integrate import odeint

import kermack

N, RUNS = 1e6, 4096
START = np.array([N - 10, 0.0, 10.0, 0.0])
DAYS = np.arange(366.0)
# Beta, sigma and gamma: R0 runs from 0.8 to 10.
RATES = np.random.default_rng(0).uniform([0.2, 0.1, 0.1], [1.0, 0.5, 0.25], (RUNS, 3))
MODEL = kermack.Model(
    ["S -> E : beta * S * I / N", "E -> I : sigma * E", "I -> R : gamma * I"],
    initial=dict(zip("SEIR", START, strict=True)),
    parameters={"beta": 0.5, "sigma": 0.25, "gamma": 0.2, "N": N},
)


def by_kermack(rates, tolerance, threads=1):
    values = dict(zip(("beta", "sigma", "gamma"), rates.T, strict=True))
    run = MODEL.simulate(365, parameters=values, rtol=tolerance, threads=threads)
    return [run[state] for state in "SEIR"]


def by_kermack_singly(rates, tolerance):
    runs = [
        MODEL.simulate(365, parameters={"beta": b, "sigma": s, "gamma": g}, rtol=tolerance)
        for b, s, g in rates.tolist()
    ]
    return [[run[state] for run in runs] for state in "SEIR"]


def _slopes(y, _, beta, sigma, gamma):
    s, e, i, _ = y
    infections = beta * s * i / N
    return [-infections, infections - sigma * e, sigma * e - gamma * i, gamma * i]


def by_odeint(rates, tolerance):
    options = {"rtol": tolerance, "atol": tolerance}
    runs = [odeint(_slopes, START, DAYS, tuple(each), **options) for each in rates.tolist()]
    return np.moveaxis(runs, 2, 0)


@functools.cache
def _diffrax():
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)

    def solve(rates, tolerance):
        return diffrax.diffeqsolve(
            diffrax.ODETerm(lambda t, y, rates: jax.numpy.stack(_slopes(y, t, *rates))),
            diffrax.Tsit5(),
            t0=0.0,
            t1=365.0,
            dt0=None,
            y0=jax.numpy.asarray(START),
            args=rates,
            saveat=diffrax.SaveAt(ts=DAYS),
            stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
        ).ys

    return jax.jit(jax.vmap(solve, in_axes=(0, None)))


def by_diffrax(rates, tolerance):
    return np.moveaxis(np.asarray(_diffrax()(rates, tolerance)), 2, 0)


@functools.cache
def _heyoka(tolerance):
    import heyoka

    states = heyoka.make_vars("s", "e", "i", "r")
    system = list(
        zip(states, _slopes(states, None, *(heyoka.par[k] for k in range(3))), strict=True)
    )
    size = max(heyoka.recommended_simd_size(), 8)
    return heyoka.taylor_adaptive_batch(
        system, np.zeros((4, size)), pars=np.zeros((3, size)), tol=tolerance
    )


def by_heyoka(rates, tolerance):
    solver = _heyoka(tolerance)
    size = solver.batch_size
    grid, out = (
        np.repeat(DAYS[:, None], size, axis=1),
        np.empty((len(rates) // size, len(DAYS), 4, size)),
    )
    for block, first in enumerate(range(0, len(rates), size)):
        solver.set_time(0.0)
        solver.state[:], solver.pars[:] = START[:, None], rates[first : first + size].T
        out[block] = solver.propagate_grid(grid)[-1]
    return out.transpose(2, 0, 3, 1)


@functools.cache
def _reference(count):
    return by_odeint(RATES[:count], 1e-12)


def error(solver, tolerance, count):
    """The largest error over the first `count` runs, as a share of the population."""
    found = np.reshape(solver(RATES[:count], tolerance), (4, count, len(DAYS)))
    return np.abs(found - _reference(count)).max() / N
