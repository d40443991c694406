"""The Reed-Frost model of an outbreak in generations."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api.result import Result
from kermack.engine.chance import reed_frost as chain
from kermack.engine.chance.streams import chosen_seed
from kermack.report.chance.outbreak_text import mean_size, size_rows
from kermack.report.table import Table
from kermack.support.arrays import Floats, positive, whole
from kermack.support.errors import InputError
from kermack.support.text import aligned, counted, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ReedFrost(Result):
    """The recursion on expected values, the exact final size, and any random chains."""

    def __init__(self, susceptible: int, infected: int, p: float, runs: int, seed: int) -> None:
        self._given = susceptible, infected, p
        self._seed = seed if runs else None
        self._chains = chain.random_cases(*self._given, runs, seed) if runs else None

    @property
    def expected(self) -> Floats:
        """The cases of each generation by the recursion, which is not the mean of the chains."""
        return chain.expected_cases(*self._given)

    @property
    def chains(self) -> Floats | None:
        """The cases of each random chain, as (runs, generations)."""
        return self._chains

    @property
    def seed(self) -> int | None:
        """The seed that gives the chains again."""
        return self._seed

    @cached_property
    def final_size(self) -> Floats | None:
        """The probability that 0, 1, 2... are infected later; None past 10,000 susceptibles."""
        return chain.final_sizes(*self._given) if self._given[0] <= chain.MAX_EXACT else None

    @property
    def _sizes(self) -> Floats | None:
        return None if self._chains is None else self._chains[:, 1:].sum(axis=1)

    def summary(self) -> str:
        (susceptible, infected, p), exact, sizes = self._given, self.final_size, self._sizes
        title = (
            f"Reed-Frost: {susceptible:,} susceptible, {infected:,} infected, p = {figure(p)} "
            f"(R0 = {figure(p * susceptible)})"
        )
        means = [("by the recursion on expected values", figure(self.expected[1:].sum(), 6))]
        if exact is not None:
            means.insert(0, ("exactly", figure(mean_size(exact), 6)))
        if sizes is not None:
            label = f"in {counted(len(sizes), 'random chain')} (seed {self._seed})"
            means.append((label, figure(sizes.mean(), 6)))
        parts = [title, "Infected later, on average", aligned(means)]
        if exact is None:
            return "\n\n".join(
                [*parts, f"The exact law stops at {chain.MAX_EXACT:,} susceptibles."]
            )
        header, laws = ["infected later", "probability"], [exact]
        if sizes is not None:
            header.append("share of the chains")
            laws.append(np.bincount(sizes.astype(int), minlength=len(exact)) / len(sizes))
        return "\n\n".join([*parts, aligned([header, *size_rows(*laws)])])

    def to_dict(self) -> dict[str, Any]:
        content: dict[str, Any] = dict(
            zip(("susceptible", "infected", "p"), self._given, strict=True)
        )
        content["expected"] = {name: c.tolist() for name, c in self._counts(self.expected).items()}
        content["final_size"] = None if self.final_size is None else self.final_size.tolist()
        if self._sizes is not None:
            sizes, counts = np.unique(self._sizes, return_counts=True)
            found = {"final_size": sizes.astype(int).tolist(), "count": counts.tolist()}
            content["chains"] = {"runs": len(self._sizes), "seed": self._seed, **found}
        return content

    def _counts(self, cases: Floats) -> dict[str, Floats]:
        so_far = cases.cumsum(axis=-1)
        return {"S": sum(self._given[:2]) - so_far, "I": cases, "R": so_far - cases}

    def _table(self) -> Table:
        cases = self.expected[None] if self._chains is None else self._chains
        run, generation = np.indices(cases.shape).reshape(2, -1)
        runs = {} if self._chains is None else {"run": run + 1}
        return {"generation": generation, **runs} | {
            name: counts.ravel() for name, counts in self._counts(cases).items()
        }

    def _figure(self) -> Figure:
        from kermack.report.chance.exact_plots import chain_figure

        return chain_figure(self.expected, self._chains, self.final_size)


def reed_frost(
    susceptible: int,
    infected: int = 1,
    *,
    p: float | None = None,
    r0: float | None = None,
    runs: int | None = None,
    seed: int | None = None,
) -> ReedFrost:
    """An outbreak in generations, where a case infects each susceptible with probability `p`.

    `r0` can stand for `p`: it is `p * susceptible`. `runs` asks for that many random chains.
    """
    susceptible = whole(susceptible, "susceptible", most=1e12)
    infected = whole(infected, "infected", most=1e12)
    if (p is None) == (r0 is None):
        raise InputError("give either p, the chance that a case infects one given person, or r0")
    chance = (
        0.0
        if 0 in (p, r0)
        else positive(p, "p")
        if r0 is None
        else positive(r0, "r0") / susceptible
    )
    if chance > 1:
        raise InputError(
            f"p is a probability, so at most 1, not {chance:g}"
            if r0 is None
            else f"with {susceptible:,} susceptible, r0 is at most {susceptible:,}"
        )
    runs = 0 if runs is None else whole(runs, "runs", most=10**7)
    return ReedFrost(susceptible, infected, chance, runs, chosen_seed(seed))
