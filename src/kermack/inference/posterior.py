"""The intervals of a Bayesian fit, and how far they rest on the priors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kermack.inference.diagnostics import convergence
from kermack.inference.draws import prior_draws
from kermack.inference.identification import TANGLED, Verdict
from kermack.inference.intervals import FIXED, Findings
from kermack.inference.problem import Derived, Local, Problem
from kermack.inference.result import Estimate, Posterior, Sampled, label
from kermack.inference.sampler import sample
from kermack.support.arrays import Flags, Floats

_AT_ONCE = 2048
# This stands for an infinite R0, in a draw in which nobody recovers.
_LARGEST = 1e100
# A posterior is its prior if no quantile moves by more than this share of the prior's mass.
_UNMOVED = 0.1
# The share of the draws, in the outer fiftieth of the range, at which a bound cuts the posterior.
_CROWDED = 0.01
# A bound limits any quantity whose draws beside that bound lie mostly in a tail of this mass.
_TAIL = 0.1


class _Cut(NamedTuple):
    """A bound that the posterior of an unknown runs into, and which draws are beside it."""

    place: int
    name: str
    bound: str
    beside: Flags


def posterior_intervals(
    problem: Problem,
    modes: Local,
    r0: Derived | None,
    verdict: Verdict,
    steps: int | None,
    rng: np.random.Generator,
) -> Findings:
    """Medians and central 95% intervals of the unknowns, R0 and the combinations."""
    chains, space = sample(problem, modes, steps, rng), problem.space
    values = space.values(chains.points)
    points = chains.points.reshape(-1, len(space))
    prior = space.values(prior_draws(problem, 500, rng))
    # Without a prior of the user's, an interval along a ridge would only repeat the bounds.
    is_open = all(problem.priors[name].assumed for name in verdict.tangled & {*problem.priors})

    def summarised(draws: Floats, is_tangled: bool) -> Estimate:
        estimate = _summary(draws)
        if is_tangled and is_open:
            return replace(estimate, lower=None, upper=None, note=TANGLED)
        note = "the model leaves it free, so its interval rests on the priors"
        return replace(estimate, note=note, rests_on_prior=True) if is_tangled else estimate

    cuts = list(_cuts(problem, points))

    def derived(function: Derived) -> Floats:
        parts = np.array_split(points, -(-len(points) // _AT_ONCE))
        found = [np.broadcast_to(function(problem.overrides(p), len(p)), len(p)) for p in parts]
        return np.concatenate(found).reshape(values.shape[:2])

    estimates = []
    for index, name in enumerate(space.names):
        estimate = summarised(values[:, :, index], name in verdict.tangled)
        if not estimate.note:
            estimate = _judged(problem, index, estimate, points[:, index], prior[:, index])
        estimates.append(_within(cuts, estimate, values[:, :, index], index))
    r0_draws = np.nan_to_num(derived(r0), posinf=_LARGEST) if r0 else None
    likelihoods = problem.penalty.cost(points) - chains.costs.ravel()
    # On a curved ridge, or between two modes, the medians taken together fit badly.
    middle = np.median(points, axis=0)[None]
    is_typical = problem.cost(middle)[0] <= np.median(chains.costs)
    return Findings(
        best=modes[[0]],
        converged=True,
        log_likelihood=float(max(likelihoods.max(), problem.log_densities(modes.points[:1]).sum())),
        estimates=tuple(estimates),
        r0=None
        if r0_draws is None
        else _within(cuts, summarised(r0_draws, verdict.r0_is_tangled), r0_draws),
        combinations={text: _summary(derived(f)) for text, f in verdict.combinations.items()},
        plausible=middle if is_typical else modes.points[:1],
        posterior=Posterior(values, r0_draws, chains.steps),
    )


def _summary(draws: Floats) -> Estimate:
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], method="nearest").tolist()
    if np.ptp(draws) <= 1e-12 * abs(median):
        return Estimate(
            median, median, median, FIXED, sampled=Sampled(median, 0.0, 1.0, draws.size)
        )
    r_hat, size = convergence(draws)
    sampled = Sampled(float(draws.mean()), float(draws.std(ddof=1)), min(r_hat, 99.0), size)
    return Estimate(median, lower, upper, sampled=sampled)


def _judged(
    problem: Problem, index: int, estimate: Estimate, marks: Floats, prior: Floats
) -> Estimate:
    """The estimate, with a note if the data have left its prior to decide it."""
    space, shares = problem.space, np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    points = np.tile(np.quantile(marks, shares)[:, None], len(space))
    moved = (prior[:, None] <= space.values(points)[:, index]).mean(axis=0) - shares
    if np.abs(moved).max() < _UNMOVED:
        return replace(estimate, note="the data add little to its prior", rests_on_prior=True)
    return estimate


def _cuts(problem: Problem, points: Floats) -> Iterator[_Cut]:
    space = problem.space
    for index, name in enumerate(space.names):
        marks, own = points[:, index], problem.priors.get(name)
        for side, word in enumerate(("lower", "upper")):
            bound, limit = (space.lower, space.upper)[side][index], space.bounds[side][index]
            is_natural = limit in (0.0, 1.0) or (
                own and not own.assumed and limit == own.reach()[side]
            )
            beside = np.abs(marks - bound) < np.ptp(marks) / 50
            if not is_natural and beside.mean() > _CROWDED:
                yield _Cut(index, label(problem.model, name), f"{word} bound, {limit:.4g}", beside)


def _within(cuts: Sequence[_Cut], estimate: Estimate, draws: Floats, index: int = -1) -> Estimate:
    """The estimate, with a note if its own bound, or another unknown's, cuts off its tail."""
    if estimate.note:
        return estimate
    low, high = np.quantile(draws, [_TAIL, 1 - _TAIL])
    for cut in sorted(cuts, key=lambda cut: cut.place != index):
        if cut.place == index:
            note = f"the posterior runs into the {cut.bound}"
        elif not low <= np.median(draws.ravel()[cut.beside]) <= high:
            note = f"the bounds on {cut.name} limit it"
        else:
            continue
        return replace(estimate, note=note, rests_on_prior=True)
    return estimate
