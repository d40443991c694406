"""Equilibria by Newton's method, from many points at once."""

from __future__ import annotations

import contextlib

import numpy as np

from kermack.analysis.algebra.ratios import Deadline
from kermack.analysis.equilibria.dynamics import Dynamics, Values
from kermack.analysis.linear import blocks
from kermack.support.arrays import Flags, Floats

_MOST_ITERATIONS = 60


def converge(dynamics: Dynamics, starts: Floats, values: Values, deadline: Deadline) -> Floats:
    """The equilibria that some starts lead to.

    Infected states that start above zero move by their logarithm, to where their growth per head
    is zero. The disease-free state then attracts none of them.
    """
    points, live = starts.copy(), np.arange(len(starts))
    signed = dynamics.never_negative[dynamics.rows]
    per_head = (starts > 0) & np.isin(dynamics.states, dynamics.structure.infected) & signed
    levels = dynamics.totals @ dynamics.start(values)[dynamics.rows]
    with np.errstate(all="ignore"):
        for iteration in range(_MOST_ITERATIONS):
            if not len(live) or (iteration > 3 and deadline.left < 0):
                break
            old, logged = points[live], per_head[live]
            step = _step(dynamics, old, logged, levels, values)
            new = np.where(signed & (old + step < -1e-6 * old), old / 10, old + step)
            new = np.where(logged, old * np.exp(np.clip(step / old, -2, 2)), new)
            noise = ~logged & (np.abs(new) < 1e-13 * np.abs(old) + 1e-20 * dynamics.scale)
            points[live] = new = np.where(noise | (signed & (new < 0)), 0.0, new)
            moved = (np.abs(new - old) > 1e-12 * np.abs(old)).any(axis=1)
            live = live[moved & (np.abs(new).max(axis=1) < 1e15 * dynamics.scale)]
        sizes = np.abs(points).max(axis=1, keepdims=True, initial=dynamics.scale)
        points = np.where(np.abs(points) < 1e-16 * sizes, 0.0, points)
        kept = np.abs(points @ dynamics.totals.T - levels) <= 1e-9 * sizes
        return np.asarray(points[kept.all(axis=1) & dynamics.is_steady(points, values)])


def _step(
    dynamics: Dynamics, points: Floats, logged: Flags, levels: Floats, values: Values
) -> Floats:
    slopes, jacobian = dynamics.slope(points, values), dynamics.jacobian(points, values)
    unit = np.eye(points.shape[1])
    jacobian = jacobian - np.where(logged, slopes / points, 0.0)[:, :, None] * unit
    # Where a total replaces an equation, its pivot takes up what the other states do not.
    slopes[:, dynamics.pivots] = points @ dynamics.totals.T - levels
    jacobian[:, dynamics.pivots] = dynamics.totals
    sizes = np.abs(points) + np.where(logged, 0.0, 1e-6 * dynamics.scale)
    jacobian = np.nan_to_num(jacobian * sizes[:, None], posinf=0, neginf=0)
    norms = np.abs(jacobian).max(axis=2) + 1e-300
    matrix = jacobian / norms[:, :, None] - 1.2345e-11 * unit
    return np.asarray(-np.linalg.solve(matrix, (slopes / norms)[:, :, None])[:, :, 0] * sizes)


def scattered(dynamics: Dynamics, values: Values, count: int) -> Floats:
    """Starts of many sizes, with and without each strain."""
    rng, size = np.random.default_rng(0), len(dynamics.states)
    healthy, start = dynamics.disease_free(values), dynamics.start(values)[dynamics.rows]
    reach = np.maximum(np.abs(healthy), np.abs(start))
    signed = dynamics.never_negative[dynamics.rows]
    usual = np.median(reach[reach > 0]) if reach.any() else 1.0
    is_bare = np.isin(dynamics.states, list(dynamics.model.equations))
    reach = np.maximum(reach, np.where(is_bare, min(usual, 1.0), usual))
    infected = np.isin(dynamics.states, dynamics.structure.infected)
    shrink = np.where(infected, 10 ** rng.uniform(-4, 0, (count, 1)), 1.0)
    points = reach * shrink * rng.uniform(0.05, 1, (count, size))
    wide = rng.standard_normal((count, size)) * 10 ** rng.uniform(-0.5, 1, (count, 1))
    points = np.where(signed, points, (reach + 1) * wide)
    if dynamics.reproduction:
        named = dynamics.named(np.maximum(healthy, points[:1]), values)
        gains, losses = dynamics.reproduction.matrices(named, 1)
        # Half of the starts share the infected out as a steady stream of new cases would.
        with contextlib.suppress(np.linalg.LinAlgError):
            shares = np.abs(np.linalg.solve(losses[0], gains[0].any(axis=1) * 1.0))
            shares = shares[np.isin(dynamics.structure.infected, dynamics.states)]
            if np.isfinite(shares).all() and shares.any():
                points[::2, infected] = shrink[::2, infected] * usual * shares / shares.sum()
                points[::2, infected] *= max(len(dynamics.model.strata), 1)
        strains = blocks(np.abs(gains[0]) + np.abs(losses[0]) > 0)
        for strain in strains:
            names = [dynamics.structure.infected[index] for index in strain]
            absent = rng.random(count) < (0.5 if len(strains) > 1 else 0.1)
            points[np.ix_(absent, np.isin(dynamics.states, names))] = 0
    return np.vstack([healthy, start, points])
