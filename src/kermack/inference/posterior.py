"""The intervals of a Bayesian fit, and how far they rest on the priors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kermack.inference.diagnostics import convergence
from kermack.inference.draws import prior_draws
from kermack.inference.identification import TANGLED, Verdict
from kermack.inference.intervals import FIXED, Findings
from kermack.inference.problem import Derived, Local, Problem
from kermack.inference.result import Estimate, Posterior, Sampled
from kermack.inference.sampler import sample
from kermack.support.arrays import Floats

_AT_ONCE = 2048
# This stands for an infinite R0, in a draw in which nobody recovers.
_LARGEST = 1e100
# A posterior is its prior if no quantile moves by more than this share of the prior's mass.
_UNMOVED = 0.1
# The share of the draws, in the outer fiftieth of the range, at which a bound cuts the posterior.
_CROWDED = 0.01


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

    def derived(function: Derived) -> Floats:
        parts = np.array_split(points, -(-len(points) // _AT_ONCE))
        found = [np.broadcast_to(function(problem.overrides(p), len(p)), len(p)) for p in parts]
        return np.concatenate(found).reshape(values.shape[:2])

    estimates = []
    for index, name in enumerate(space.names):
        estimate = summarised(values[:, :, index], name in verdict.tangled)
        if not estimate.note:
            estimate = _judged(problem, index, estimate, points[:, index], prior[:, index])
        estimates.append(estimate)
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
        r0=None if r0_draws is None else summarised(r0_draws, verdict.r0_is_tangled),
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
    """The estimate, with a note if the data have left its prior or a bound to decide it."""
    space, shares = problem.space, np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    points = np.tile(np.quantile(marks, shares)[:, None], len(space))
    moved = (prior[:, None] <= space.values(points)[:, index]).mean(axis=0) - shares
    if np.abs(moved).max() < _UNMOVED:
        return replace(estimate, note="the data add little to its prior", rests_on_prior=True)
    own = problem.priors.get(space.names[index])
    edge = np.ptp(marks) / 50
    for side, word in enumerate(("lower", "upper")):
        bound, limit = (space.lower, space.upper)[side][index], space.bounds[side][index]
        is_natural = limit in (0.0, 1.0) or (own and not own.assumed and limit == own.reach()[side])
        if not is_natural and np.mean(np.abs(marks - bound) < edge) > _CROWDED:
            note = f"the posterior runs into the {word} bound, {limit:.4g}"
            return replace(estimate, note=note, rests_on_prior=True)
    return estimate
