"""Reed and Frost's chain: I(n + 1) is binomial, with S(n) trials of chance 1 - (1 - p)^I(n)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import types

from kermack.engine.cache import kernel
from kermack.engine.chance.streams import binomial, derived, key_of
from kermack.engine.native import floats, integers
from kermack.support.arrays import Floats
from kermack.support.errors import InputError

MAX_EXACT = 10_000
MAX_VALUES = 200_000_000
_MOST_GENERATIONS, _LEAST_CASES = 10_000, 1e-4
_NEGLIGIBLE = 1e-40


def _escape(p: float) -> float:
    """The logarithm of the chance of escaping one infective."""
    return math.log1p(-p) if p < 1 else -1e300


def expected_cases(susceptible: int, infected: int, p: float) -> Floats:
    """The recursion on expected values: the cases of each generation, until they fade."""
    left, cases = float(susceptible), [float(infected)]
    while cases[-1] >= _LEAST_CASES and len(cases) <= _MOST_GENERATIONS:
        cases.append(-left * math.expm1(cases[-1] * _escape(p)))
        left -= cases[-1]
    return np.array(cases)


def final_sizes(susceptible: int, infected: int, p: float) -> Floats:
    """The probability of each number infected later, from 0 to `susceptible`.

    The final size is the same if infectives act one at a time. That chain needs only sums of
    positive terms, where the classical triangular equations lose every digit by about 60 people.
    """
    from scipy import sparse, stats

    counts = np.arange(susceptible + 1)
    left = susceptible - counts
    reach = 14 * np.sqrt(left * p * (1 - p)) + 40
    low, high = (np.clip(left * p + side, 0, left).astype(int) for side in (-reach, reach + 1))
    starts = np.append(0, np.cumsum(high - low + 1))
    before = np.repeat(counts, high - low + 1)
    more = np.arange(starts[-1]) - starts[before] + low[before]
    one = sparse.csc_array((stats.binom.pmf(more, left[before], p), before + more, starts))
    going = stats.binom.pmf(counts, susceptible, -math.expm1(infected * _escape(p)))
    sizes = np.zeros(susceptible + 1)
    for acted in range(susceptible):
        # The chain ends when everyone infected so far has acted.
        sizes[acted], going[acted] = going[acted], 0.0
        going[going < _NEGLIGIBLE**5] = 0.0
        if going[:-1].sum() < _NEGLIGIBLE:
            break
        going = one @ going
    sizes[-1] = going[-1]
    return sizes


def random_cases(susceptible: int, infected: int, p: float, runs: int, seed: int) -> Floats:
    """The cases of each generation as (run, generation), until every chain has ended."""
    left, stream = np.full(runs, float(susceptible)), np.zeros(2, dtype=np.int64)
    generations, key = [np.full(runs, float(infected))], key_of(seed)
    while generations[-1].any():
        if runs * len(generations) > MAX_VALUES:
            raise InputError(f"the chains would hold over {MAX_VALUES:,} numbers; ask for fewer")
        cases = generations[-1].copy()
        addresses = (each.ctypes.data for each in (left, cases, stream))
        _generation(runs, key, len(generations), *addresses, _escape(p))
        generations.append(cases)
    return np.stack(generations, axis=1)


@kernel(types.void(*[types.int64] * 6, types.float64), "Reed-Frost chains")
def _generation(
    runs: Any, key: Any, generation: Any, left: Any, cases: Any, stream: Any, escape: Any
) -> None:
    for run in range(runs):
        integers(stream)[0], integers(stream)[1] = derived(derived(key, run), generation), 0
        chance = -math.expm1(floats(cases)[run] * escape)
        floats(cases)[run] = binomial(integers(stream), floats(left)[run], chance)
        floats(left)[run] -= floats(cases)[run]
