"""Daniel Bernoulli's analysis of smallpox and inoculation (1760), on any life table."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kermack.support.arrays import Floats
from kermack.support.errors import warn
from kermack.support.text import figure

# Halley's table for Breslau (1693), from age 1, after the 1,300 births that Bernoulli assumed.
HALLEY = (
    "1300 1000 855 798 760 732 710 692 680 670 661 653 646 640 634 628 622 616 610 604 598 592 "
    "586 579 573 567 560 553 546 539 531 523 515 507 499 490 481 472 463 454 445 436 427 417 407 "
    "397 387 377 367 357 346 335 324 313 302 292 282 272 262 252 242 232 222 212 202 192 182 172 "
    "162 152 142 131 120 109 98 88 78 68 58 50 41 34 28 23 20"
)


@dataclass(frozen=True)
class Cohort:
    """`survivors` are alive at each whole age from `first_age`, and none a year after the last.

    The susceptible catch smallpox at the yearly rate q, and a share p of cases die. A share
    `risk` of the inoculated die of the inoculation.
    """

    source: str
    first_age: int
    survivors: Floats
    p: float
    q: float
    risk: float

    @property
    def ages(self) -> Floats:
        return self.first_age + np.arange(len(self.survivors), dtype=float)

    @cached_property
    def _escaped(self) -> Floats:
        return np.exp(-self.q * (self.ages - self.first_age))

    @cached_property
    def without_smallpox(self) -> Floats:
        """P*: the survivors if nobody died of smallpox."""
        return self.survivors / (1 - self.p + self.p * self._escaped)

    @property
    def susceptible(self) -> Floats:
        return self.without_smallpox * self._escaped

    @property
    def inoculated(self) -> Floats:
        """The survivors if all are inoculated at the first age."""
        return np.append(self.survivors[0], (1 - self.risk) * self.without_smallpox[1:])

    @property
    def smallpox_deaths(self) -> Floats:
        """The deaths in the year that follows each age."""
        exposed: Floats = (self.susceptible + np.append(self.susceptible[1:], 0.0)) / 2
        return self.p * self.q * exposed

    @property
    def expectancies(self) -> dict[str, float]:
        tables = {
            "with_smallpox": self.survivors,
            "without_smallpox": self.without_smallpox,
            "inoculated": self.inoculated,
        }
        return {name: float(0.5 + each[1:].sum() / each[0]) for name, each in tables.items()}

    @property
    def gain(self) -> float:
        """The years of life expectancy that inoculation adds."""
        return self.expectancies["inoculated"] - self.expectancies["with_smallpox"]

    @property
    def break_even_risk(self) -> float:
        """The risk of inoculation at which it adds nothing to life expectancy."""
        return float(1 - self.survivors[1:].sum() / self.without_smallpox[1:].sum())

    @property
    def break_even_age(self) -> float | None:
        """The first age at which more of the inoculated are alive than of the others."""
        ahead = np.flatnonzero(self.inoculated > self.survivors)
        return float(self.ages[ahead[0]]) if len(ahead) else None


def halley() -> tuple[Floats, Floats]:
    """The ages and the survivors of Halley's table."""
    survivors = np.array(HALLEY.split(), dtype=float)
    return np.arange(len(survivors), dtype=float), survivors


def cohort(source: str, ages: Floats, survivors: Floats, p: float, q: float, risk: float) -> Cohort:
    """The analysis of a checked table. Deaths are spread evenly between its ages."""
    every = np.arange(ages[0], ages[-1] + 1)
    found = Cohort(source, int(ages[0]), np.interp(every, ages, survivors), p, q, risk)
    if ages[0] > 0:
        warn(
            f"the table begins at age {ages[0]:g}, so all are taken as susceptible at that age, "
            "and life expectancy is counted from it"
        )
    if survivors[-1] > 0.05 * survivors[0]:
        warn(
            f"the table ends at age {ages[-1]:g} with {survivors[-1] / survivors[0]:.0%} still "
            "alive. Their later years are not counted, so every life expectancy is too low"
        )
    rises = np.flatnonzero(np.diff(found.without_smallpox) > 1e-3 * survivors[0])
    if len(rises):
        year = rises[0]
        warn(
            f"p and q do not suit this table: at age {every[year]:g} they give "
            f"{figure(found.smallpox_deaths[year])} deaths from smallpox, but the table has "
            f"{figure(found.survivors[year] - found.survivors[year + 1])} from all causes. The "
            "table must be of a population that had the disease; the gain below is impossible"
        )
    return found
