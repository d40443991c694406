"""Prior distributions, written as `normal(2, 1)`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from kermack.model.entry import constant
from kermack.model.parser import TextError
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, suggestion
from kermack.support.text import exact

# A prior's tails beyond this share are left out of the range searched.
_TAIL = 1e-9


@dataclass(frozen=True)
class _Family:
    """`log_density` lacks its constant. `law` gives the distribution, from `scipy.stats`."""

    arguments: tuple[str, ...]
    is_valid: Callable[..., bool]
    needs: str
    log_density: Callable[..., Any]
    law: Callable[..., Any]


def _all_positive(*numbers: float) -> bool:
    return min(numbers) > 0


_POSITIVE = "numbers above zero"
FAMILIES = {
    "normal": _Family(
        ("mean", "sd"),
        lambda _, sd: sd > 0,
        "an sd above zero",
        lambda x, mean, sd: -(((x - mean) / sd) ** 2) / 2,
        lambda stats, mean, sd: stats.norm(mean, sd),
    ),
    "lognormal": _Family(
        ("mean of the log", "sd of the log"),
        lambda mean, sd: abs(mean) < 200 and 0 < sd < 50,
        "an sd above zero, and both numbers on the scale of logarithms",
        lambda x, mean, sd: -(((np.log(x) - mean) / sd) ** 2) / 2 - np.log(x),
        lambda stats, mean, sd: stats.lognorm(sd, scale=math.exp(mean)),
    ),
    "halfnormal": _Family(
        ("sd",),
        _all_positive,
        _POSITIVE,
        lambda x, sd: -((x / sd) ** 2) / 2,
        lambda stats, sd: stats.halfnorm(scale=sd),
    ),
    "halfcauchy": _Family(
        ("scale",),
        _all_positive,
        _POSITIVE,
        lambda x, scale: -np.log1p((x / scale) ** 2),
        lambda stats, scale: stats.halfcauchy(scale=scale),
    ),
    "exponential": _Family(
        ("rate",),
        _all_positive,
        _POSITIVE,
        lambda x, rate: -rate * x,
        lambda stats, rate: stats.expon(scale=1 / rate),
    ),
    "gamma": _Family(
        ("shape", "rate"),
        _all_positive,
        _POSITIVE,
        lambda x, shape, rate: special.xlogy(shape - 1, x) - rate * x,
        lambda stats, shape, rate: stats.gamma(shape, scale=1 / rate),
    ),
    "beta": _Family(
        ("a", "b"),
        _all_positive,
        _POSITIVE,
        lambda x, a, b: special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x),
        lambda stats, a, b: stats.beta(a, b),
    ),
    "uniform": _Family(
        ("lower", "upper"),
        lambda lower, upper: lower < upper,
        "the lower end first",
        lambda x, *_: 0 * x,
        lambda stats, lower, upper: stats.uniform(lower, upper - lower),
    ),
    "loguniform": _Family(
        ("lower", "upper"),
        lambda lower, upper: 0 < lower < upper,
        "ends above zero, the lower first",
        lambda x, *_: -np.log(x),
        lambda stats, lower, upper: stats.loguniform(lower, upper),
    ),
}


@dataclass(frozen=True)
class Prior:
    """A distribution. It is cut to the bounds of its unknown, and `assumed` if none was given."""

    family: str
    numbers: tuple[float, ...]
    assumed: bool = False

    def __str__(self) -> str:
        return f"{self.family}({', '.join(map(exact, self.numbers))})"

    def log_density(self, values: Floats) -> Floats:
        """Up to a constant, for values within `reach`."""
        return np.asarray(FAMILIES[self.family].log_density(values, *self.numbers))

    @cached_property
    def _law(self) -> Any:
        from scipy import stats

        return FAMILIES[self.family].law(stats, *self.numbers)

    def reach(self) -> tuple[float, float]:
        """The range of values that the prior allows, short of an end where it is 0 or infinite."""
        if self.family in ("uniform", "loguniform"):
            return self.numbers[0], self.numbers[1]
        if self.family == "normal":
            return self.numbers[0] - 40 * self.numbers[1], self.numbers[0] + 40 * self.numbers[1]
        lower, upper = self._law.ppf([_TAIL, 1 - _TAIL])
        if self.family == "beta":
            return max(lower / 100, 1e-12), 1 - max((1 - upper) / 100, 1e-12)
        return max(lower / 100, 1e-14 * self._law.median()), 100 * upper

    def mass(self, lower: Any, upper: Any) -> Any:
        """The probability between two values."""
        law = self._law
        return np.maximum(law.cdf(upper) - law.cdf(lower), law.sf(lower) - law.sf(upper))

    def quantiles(self, shares: Any, lower: float, upper: float) -> Floats:
        """The quantiles of the prior, once it is cut to some bounds."""
        law = self._law
        # Each tail is taken from its own side, where it keeps its digits.
        if law.cdf(lower) > 0.5:
            first, last = law.sf([lower, upper])
            return np.asarray(np.clip(law.isf(first + shares * (last - first)), lower, upper))
        first, last = law.cdf([lower, upper])
        return np.asarray(np.clip(law.ppf(first + shares * (last - first)), lower, upper))


def read_prior(name: str, text: Any) -> Prior:
    """The prior that some text gives to `name`."""
    found = re.fullmatch(r"\s*([A-Za-z_ -]+)\((.*)\)\s*", text) if isinstance(text, str) else None
    if found is None:
        raise InputError(f'the prior of {name} must read like normal(2, 1), not "{text}"')
    word = re.sub(r"[_ -]", "", found[1].lower())
    if word not in FAMILIES:
        hint = suggestion(word, FAMILIES)
        raise InputError(f'unknown distribution "{found[1]}" in the prior of {name}; {hint}')
    family = FAMILIES[word]
    form = f"the prior of {name} is written {word}({', '.join(family.arguments)})"
    try:
        numbers = tuple(map(constant, found[2].split(";" if ";" in found[2] else ",")))
    except TextError:
        raise InputError(f'{form}, with numbers, not "{text}"') from None
    if len(numbers) != len(family.arguments):
        raise InputError(f'{form}, with a point in decimals, not "{text}"')
    if not family.is_valid(*numbers):
        raise InputError(f'{form}, and needs {family.needs}, not "{text}"')
    return Prior(word, numbers)
