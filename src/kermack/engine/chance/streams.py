"""Random numbers for kernels.

A *stream* is two integers in memory: a key, and the count of numbers drawn. Number n of a stream is
output n of SplitMix64 (Steele, Lea and Flood 2014) started at the key. A run's key follows from the
seed and the run's index alone, so it does not matter where or in what order runs are computed.
"""

from __future__ import annotations

import math
import numbers
import secrets
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from kermack.engine.cache import helper
from kermack.engine.native import intrinsic
from kermack.support.errors import InputError

_INT, _FLOAT = ir.IntType(64), ir.DoubleType()
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# Below this mean, searching the distribution from zero is faster than rejection.
_SMALL_MEAN = 14.0


def chosen_seed(seed: int | None) -> int:
    """The seed given, or a fresh one that is short enough to type."""
    if seed is None:
        return secrets.randbelow(10**9)
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}")
    return int(seed)


def key_of(seed: int) -> int:
    """The key from which each run's own is derived."""
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64).view(np.int64)[0])


def _bits(builder: Any, key: Any, count: Any) -> Any:
    bits = builder.add(key, builder.mul(count, _INT(0x9E3779B97F4A7C15)))
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = builder.mul(builder.xor(bits, builder.lshr(bits, _INT(shift))), _INT(factor))
    return builder.xor(bits, builder.lshr(bits, _INT(31)))


def _uniform(builder: Any, key: Any, count: Any) -> Any:
    odd = builder.or_(builder.lshr(_bits(builder, key, count), _INT(11)), _INT(1))
    return builder.fmul(builder.sitofp(odd, _FLOAT), _FLOAT(2.0**-53))


@intrinsic
def derived(_: Any, key: Any, index: Any) -> Any:
    """The key of one of the streams that branch from a key."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _bits(builder, builder.not_(args[0]), args[1])

    return types.int64(types.int64, types.int64), emit


@intrinsic
def uniform_at(_: Any, key: Any, count: Any) -> Any:
    """A number of a stream, strictly between 0 and 1."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _uniform(builder, *args)

    return types.float64(types.int64, types.int64), emit


@intrinsic
def exponential_at(_: Any, key: Any, count: Any) -> Any:
    """Minus the logarithm of `uniform_at`. Calling `log` would push a loop out of its registers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def fused(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        # u = m * 2^power with m near 1, and log(m) = 2 * atanh(s) with s = (m - 1) / (m + 1).
        bits = builder.bitcast(_uniform(builder, *args), _INT)
        power = builder.ashr(builder.sub(bits, _INT(_ROOT_HALF_BITS)), _INT(52))
        m = builder.bitcast(builder.sub(bits, builder.shl(power, _INT(52))), _FLOAT)
        s = builder.fdiv(builder.fsub(m, _FLOAT(1.0)), builder.fadd(m, _FLOAT(1.0)))
        terms, x = [_FLOAT(-2 / odd) for odd in range(1, 17, 2)], s
        while len(terms) > 1:
            x = builder.fmul(x, x)
            terms = [fused(b, x, a) for a, b in zip(terms[::2], terms[1::2], strict=True)]
        return fused(terms[0], s, builder.fmul(builder.sitofp(power, _FLOAT), _FLOAT(-math.log(2))))

    return types.float64(types.int64, types.int64), emit


@helper
def uniform(stream: Any) -> Any:
    """The next number of a stream, strictly between 0 and 1."""
    stream[1] += 1
    return uniform_at(stream[0], stream[1])


@helper
def exponential(stream: Any) -> Any:
    """A waiting time of mean 1."""
    stream[1] += 1
    return exponential_at(stream[0], stream[1])


@helper
def _searched(stream: Any, first: Any, a: Any, b: Any) -> Any:
    """Invert the distribution with P(0) = `first` and P(k) / P(k - 1) = a / k - b."""
    while True:
        left, mass, k = uniform(stream), first, 0.0
        while left > mass and mass > 1e-18:
            left -= mass
            k += 1.0
            mass *= a / k - b
        if left <= mass:
            return k


@helper
def binomial(stream: Any, n: Any, chance: Any) -> Any:
    """Successes in n trials, by inversion or by transformed rejection (Hörmann 1993, BTRS)."""
    p = min(chance, 1.0 - chance)
    if p <= 0.0 or n <= 0.0:
        k = 0.0
    elif n * p < _SMALL_MEAN:
        odds = p / (1.0 - p)
        k = min(n, _searched(stream, math.exp(n * math.log1p(-p)), (n + 1.0) * odds, odds))
    else:
        spread, mode = math.sqrt(n * p * (1.0 - p)), np.floor((n + 1.0) * p)
        b = 1.15 + 2.53 * spread
        a = -0.0873 + 0.0248 * b + 0.01 * p
        while True:
            u, v = uniform(stream) - 0.5, uniform(stream)
            edge = 0.5 - abs(u)
            k = np.floor((2.0 * a / edge + b) * u + n * p + 0.5)
            if k < 0.0 or k > n:
                continue
            if edge >= 0.07 and v <= 0.92 - 4.2 / b:
                break
            height = math.log(v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b))
            ways = _log_ratio(mode, k) + _log_ratio(n - mode, n - k)
            if height <= ways + (k - mode) * math.log(p / (1.0 - p)):
                break
    return k if chance <= 0.5 else n - k


@helper
def _log_ratio(a: Any, b: Any) -> Any:
    """log(a! / b!). Stirling's series keeps the digits that a difference of logarithms loses."""
    if min(a, b) < 100.0:
        return math.lgamma(a + 1.0) - math.lgamma(b + 1.0)
    rest = (1.0 / a - 1.0 / b) / 12.0 - (1.0 / (a * a * a) - 1.0 / (b * b * b)) / 360.0
    return (b + 0.5) * math.log1p((a - b) / b) + (a - b) * (math.log(a) - 1.0) + rest


@helper
def poisson(stream: Any, mean: Any) -> Any:
    """A Poisson count, by inversion or by transformed rejection (Hörmann 1993, PTRS)."""
    if mean < _SMALL_MEAN:
        return _searched(stream, math.exp(-mean), mean, 0.0)
    b, mode = 0.931 + 2.53 * math.sqrt(mean), np.floor(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = np.floor((2.0 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0):
            return k
        if k >= 0.0:
            height = math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b))
            series = (1.0 / 12.0 - 1.0 / (360.0 * mode * mode)) / mode
            top = mode * math.log1p((mean - mode) / mode) - (mean - mode) - series
            top -= 0.5 * math.log(2.0 * math.pi * mode)
            if height <= top + (k - mode) * math.log(mean) + _log_ratio(mode, k):
                return k
