"""Drawing from a posterior with emcee, whose walkers are the lanes of one ensemble."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import emcee
import numpy as np

from kermack.inference.diagnostics import convergence
from kermack.inference.problem import Local, Problem
from kermack.inference.proposals import Mixture, fitted_mixture
from kermack.inference.result import LEAST_SAMPLE_SIZE, MOST_R_HAT
from kermack.inference.smoothing import covariance_root
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError
from kermack.support.progress import task

_KEPT_DRAWS, _MOST_MODES, _MOST_COMPONENTS = 16_384, 4, 12
_WARM_UP = (30, 60, 100, 200, 400)
# With this share of leaps accepted, the proposal needs no more warming up.
_GOOD_LEAPS, _SIMPLE_ENOUGH = 0.45, 0.6
# A sample that is this many times too short is not worth keeping.
_FAR = 4.0
_MANY_UNKNOWNS = 25
# The limit on steps falls from the first number to the second as the problem grows.
_MOST_STEPS, _FEWEST_STEPS, _WORK = 8192, 1024, 3e8


@dataclass(frozen=True)
class Chains:
    """Coordinates as (walker, draw, unknown) and their costs, thinned from some `steps`."""

    points: Floats
    costs: Floats
    steps: int


def sample(problem: Problem, modes: Local, steps: int | None, rng: np.random.Generator) -> Chains:
    """Warm up, then walk for `steps`, or else until the chains agree or the limit is reached.

    Most moves are leaps, drawn from a mixture that the warm-up fits to the posterior. They give
    nearly independent draws where the mixture is good, and local moves cover the rest.
    """
    walkers = 64 * math.ceil(len(problem.space) / 30)
    work = walkers * len(problem.response.gauges.times) * len(problem.model.states)
    work *= max(1, len(problem.space) // 10)
    limit = steps or int(np.clip(_WORK / work, _FEWEST_STEPS, _MOST_STEPS))
    keep = max(_KEPT_DRAWS // walkers, 64)
    label, is_large = "Sampling the posterior", len(problem.space) > _MANY_UNKNOWNS
    if is_large:
        label += f" of {len(problem.space)} unknowns, which may take minutes and not converge"
    with task(label, notice=is_large) as progress:
        team = _Team(problem, modes, walkers, rng, progress.advance)
        team.warm_up(limit)
        thinning = max(1, round(steps / keep)) if steps else 1 if team.leaps > 0.6 else 2
        points, costs = team.walk(steps // thinning if steps else keep, thinning)
        while not steps and 2 * keep * thinning <= limit and (worst := _shortfall(points)) > 1:
            team.adapt(points, costs)
            thinning *= 2
            # Draws that are far from agreeing count as more warm-up; the others are kept.
            kept = keep // 2 * (worst < _FAR)
            more, their_costs = team.walk(keep - kept, thinning)
            points = np.hstack([points[:, 1::2][:, :kept], more])
            costs = np.hstack([costs[:, 1::2][:, :kept], their_costs])
    return Chains(points, costs, points.shape[1] * thinning)


def _shortfall(points: Floats) -> float:
    """How many times too short a sample is: above 1 if it has not converged."""
    found = map(convergence, np.moveaxis(points, 2, 0))
    return max(max((r - 1) / (MOST_R_HAT - 1), 2 * LEAST_SAMPLE_SIZE / max(n, 1)) for r, n in found)


class _Team:
    """The walkers, and the proposal that they use."""

    def __init__(
        self,
        problem: Problem,
        modes: Local,
        count: int,
        rng: np.random.Generator,
        tick: Callable[[], None],
    ) -> None:
        self._problem, self._rng, self._tick = problem, rng, tick
        near = np.flatnonzero(modes.cost < modes.cost[0] + 12)[:_MOST_MODES]
        roots = np.array([covariance_root(problem, modes[[index]], 1.5) for index in near])
        self._mixture = Mixture(np.ones(len(near)) / len(near), modes.points[near], roots)
        self.leaps = 0.5
        self._points, self._costs = self._first_points(count)

    def _first_points(self, count: int) -> tuple[Floats, Floats]:
        """Points around the modes. One that fits far worse than a draw should is pulled in."""
        problem, centres = self._problem, self._mixture.centres
        points = self._mixture.sample(self._rng, count)
        homes = centres[np.abs(points[:, None] - centres).sum(axis=2).argmin(axis=1)]
        room = 1e-3 * np.sqrt((self._mixture.roots[0] ** 2).sum(axis=1))
        homes = np.clip(homes, problem.space.lower + room, problem.space.upper - room)
        worst = problem.cost(homes) + 2 * len(problem.space) + 10
        for _ in range(20):
            costs = problem.cost(points)
            poor = ~(costs < worst)
            if not poor.any():
                return points, costs
            points[poor] = (points[poor] + homes[poor]) / 2
        raise ComputationError(
            "the sampler cannot start: the posterior vanishes right beside its peak; "
            "give the unknowns narrower bounds or priors"
        )

    def _sampler(self, moves: list[tuple[object, float]]) -> emcee.EnsembleSampler:
        def log_density(points: Floats) -> Floats:
            return -self._problem.cost(points)

        sampler = emcee.EnsembleSampler(*self._points.shape, None, moves=moves, vectorize=True)
        # Given to the constructor, it would be wrapped in code that prints a traceback on Ctrl-C.
        sampler.log_prob_fn = log_density
        return sampler

    def walk(self, draws: int, thinning: int = 1) -> tuple[Floats, Floats]:
        """Some more draws of each walker, and their costs."""
        most = 0.9 if len(self._mixture.weights) == 1 else 0.7
        leaping = float(np.clip(3 * self.leaps, 0.2, most))
        sampler = self._sampler(
            [
                (emcee.moves.MHMove(self._mixture.leap), leaping),
                (emcee.moves.MHMove(self._mixture.walk), 0.6 * (1 - leaping)),
                (emcee.moves.DEMove(sigma=0.3), 0.4 * (1 - leaping)),
            ]
        )
        random = np.random.RandomState(self._rng.integers(2**32))
        first = emcee.State(self._points, -self._costs, random_state=random.get_state())
        for _ in sampler.sample(
            first, iterations=draws, thin_by=thinning, skip_initial_state_check=True
        ):
            self._tick()
        points, costs = sampler.get_chain().transpose(1, 0, 2), -sampler.get_log_prob().T
        self._points, self._costs = points[:, -1].copy(), costs[:, -1].copy()
        return points, costs

    def warm_up(self, limit: int) -> None:
        """Fit the proposal to longer and longer walks. None of their draws is kept."""
        for turn, steps in enumerate(min(steps, limit) for steps in _WARM_UP):
            self.adapt(*(each[:, steps // 3 :] for each in self.walk(steps)))
            # A posterior that needs a mixture has tails that take longer to find.
            if turn > 2 * (len(self._mixture.weights) > 1) and self.leaps > _GOOD_LEAPS:
                return

    def adapt(self, draws: Floats, costs: Floats) -> None:
        """Take the proposal that covers some draws best.

        A walker sticks where the proposal is thin beside the posterior. So proposals are judged
        by the mean of that ratio, and a mixture is fitted again with more of such places.
        """
        size, rng = draws.shape[2], self._rng
        points, costs = draws.reshape(-1, size), costs.ravel()
        count = min(len(points), 2000 + 300 * size)
        some = points[rng.permutation(len(points))[:count]]

        def log_ratios(mixture: Mixture) -> Floats:
            return np.asarray(-costs - mixture.log_density(points))

        broad = fitted_mixture(some, 1, rng)
        options = [self._mixture, broad]
        most = min(_MOST_COMPONENTS, count // (10 * size**2))
        if most > 1 and self._acceptance(broad) < _SIMPLE_ENOUGH:
            options.append(fitted_mixture(some, most, rng).hedged(broad))
            ratios = log_ratios(options[-1])
            shares = np.exp(np.minimum(ratios - np.median(ratios), 4.0))
            thin = rng.choice(points, count // 2, p=shares / shares.sum())
            options.append(fitted_mixture(np.vstack([some[::2], thin]), most, rng).hedged(broad))
        self._mixture = min(options, key=lambda option: np.logaddexp.reduce(log_ratios(option)))
        self.leaps = self._acceptance(self._mixture)
        self._rescue_stragglers()

    def _acceptance(self, mixture: Mixture) -> float:
        """The share of leaps that the walkers would take."""
        fresh = mixture.sample(self._rng, 256)
        theirs = -self._problem.cost(fresh) - mixture.log_density(fresh)
        ours = -self._costs - mixture.log_density(self._points)
        return float(np.exp(np.minimum(theirs[:, None] - ours, 0.0)).mean())

    def _rescue_stragglers(self) -> None:
        """A walker left where the posterior is negligible joins another."""
        size = len(self._problem.space)
        lost = self._costs > np.median(self._costs) + 10 + 4 * size**0.5
        others = self._rng.choice(np.flatnonzero(~lost), lost.sum())
        self._points[lost], self._costs[lost] = self._points[others], self._costs[others]
