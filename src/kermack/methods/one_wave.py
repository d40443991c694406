"""The SIR model with unreported cases, solved from four features of its reported curve.

The theorems are those of Magal and Webb (2018) and Ducrot, Magal, Nguyen and Webb (2019). Their H
and J vanish like X² at X = 0, so they are computed here divided by X², as h and j, in forms that
lose no digits. Every function works on arrays, one item for each bootstrap replicate.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from kermack.support.arrays import Floats

_SERIES = [(-1.0) ** k / math.factorial(k + 2) for k in range(7, -1, -1)]
_HALVINGS = 56
_LEAST_LOG = -600.0
# Gauss-Legendre nodes, crowded towards zero, where the integrand of T has a thin layer.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_NODES = ((_ROOTS + 1) / 2) ** 4
_WEIGHTS = 2 * _WEIGHTS * ((_ROOTS + 1) / 2) ** 3


class Features(NamedTuple):
    """What is read from a reported curve that starts from a total of zero at t = 0."""

    peak_time: Any
    total_at_peak: Any
    peak_rate: Any
    final_total: Any

    @property
    def r(self) -> Any:
        """The share of all reports that come before the peak."""
        return self.total_at_peak / self.final_total

    @property
    def rise(self) -> Any:
        """CR'(tp)·tp/c, which T(X) must equal."""
        return self.peak_rate * self.peak_time / self.final_total

    def pick(self, which: Any) -> Features:
        return Features(*(each[which] for each in self))


class Combinations(NamedTuple):
    """All that the reported curve determines."""

    X: Any
    R0: Any
    seed_ratio: Any  # I0/S0
    tau_S0: Any
    nu1_S0: Any
    nu: Any
    peak_time: Any

    def pick(self, which: Any) -> Combinations:
        return Combinations(*(each[which] for each in self))


def remainder(z: Any) -> Any:
    """(exp(-z) - 1 + z)/z², which is 1/2 at zero."""
    is_small = np.abs(z) < 0.05
    safe = np.where(is_small, 1.0, z)
    return np.where(is_small, np.polyval(_SERIES, z), (np.expm1(-safe) + safe) / safe**2)


def _h(x: Any, r: Any) -> Any:
    return remainder(x) - r * exprel(-r * x)


def _j_at_peak(x: Any, r: Any) -> Any:
    return np.exp(-r * x) * (1 - r) ** 2 * remainder((1 - r) * x)


def H(x: Any, r: Any) -> Any:
    """exp(-X) + X·exp(-rX) - 1."""
    return x**2 * _h(x, r)


def T(x: Any, r: Any, h: Any = None) -> Any:
    """The integral of J(r)/J(s) from 0 to r. Near X(r), `h` gives H/X² more exactly than X can.

    The logarithm that makes it diverge there is integrated by hand, and the rest by quadrature.
    """
    h = np.maximum(_h(x, r), math.exp(_LEAST_LOG)) if h is None else h
    slope = r * exprel(-r * x)
    s = np.multiply.outer(_NODES, r + 0 * x)
    line, bend = h + slope * s, s**2 * remainder(s * x)
    rest = r * (_WEIGHTS @ (bend / line / (line - bend)))
    return _j_at_peak(x, r) * (np.log1p(slope * r / h) / slope + rest)


def least_rise(r: Any) -> Any:
    """T(0), which the rise must exceed."""
    return (r - 1) / 2 * np.log1p(-2 * r)


def _crossing(is_past: Callable[[Floats], Any], low: Any, high: Any) -> Floats:
    """Where a condition that is false at `low` and true at `high` changes."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return np.asarray((low + high) / 2)


def root_of_H(r: Any) -> Floats:
    """X(r), for r under 1/2."""
    return _crossing(lambda x: _h(x, r) < 0, 0 * r, 1 - 2 * np.log(r) / r)


def top_of_H(r: Any) -> Floats:
    """Where H is highest, for r under 1/2."""
    return _crossing(lambda x: (1 - r) * exprel((r - 1) * x) < r, 0 * r, 1 / r)


def _combinations(features: Features, x: Floats, h: Floats) -> Combinations:
    r, total = features.r, features.final_total
    nu1_s0 = features.peak_rate / (x**2 * _j_at_peak(x, r))
    tau_s0, r0 = nu1_s0 * x / total, np.exp(r * x)
    peak_time = T(x, r, h) * total / features.peak_rate
    return Combinations(x, r0, h * x**2, tau_s0, nu1_s0, tau_s0 / r0, peak_time)


def from_features(features: Features) -> Combinations:
    """The one solution with no initial value known. It needs r < 1/2 and rise > T(0)."""
    r, rise = features.r, features.rise
    x = _crossing(lambda x: T(x, r) > rise, 0 * r, root_of_H(r))
    # After a long lead-in, X equals X(r) to every digit, and the rise tells H alone.
    log_h = _crossing(lambda log: T(x, r, np.exp(log)) < rise, _LEAST_LOG + 0 * r, 0 * r)
    return _combinations(features, x, np.exp(log_h))


def from_initial_values(features: Features, seed_ratio: float) -> list[Combinations]:
    """Both roots of H(X) = I0/S0, the smaller first. It needs r < 1/2 and I0/S0 < max H."""
    r = features.r
    top = top_of_H(r)
    least = math.log(seed_ratio) / 2 + 0 * r
    small = np.exp(_crossing(lambda log: H(np.exp(log), r) > seed_ratio, least, np.log(top)))
    large = _crossing(lambda x: H(x, r) < seed_ratio, top, root_of_H(r))
    return [_combinations(features, x, seed_ratio / x**2) for x in (small, large)]
