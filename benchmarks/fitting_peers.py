"""The boarding-school fit as a careful user would write it with SciPy and emcee."""

import time

import emcee
import numpy as np
from scipy import integrate, optimize, special

from kermack.inference.diagnostics import convergence

IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])
DAYS = np.arange(15.0)
# The logs of beta, gamma and the dispersion, within the catalogue's bounds.
BOUNDS = np.log([[0.01, 20], [0.005, 10], [1e-6, 1e3]])
STARTS = 16


def infected(beta, gamma, first, times):
    """I at all of the times but the first, from the `first` S and I."""
    rate = beta / sum(first)

    def slopes(y, _):
        new = rate * y[0] * y[1]
        return -new, new - gamma * y[1]

    return integrate.odeint(slopes, first, times)[1:, 1]


def cost(logs):
    beta, gamma, dispersion = np.exp(logs)
    size, means = 1 / dispersion, np.maximum(infected(beta, gamma, [762, 1], DAYS), 1e-100)
    ways = special.gammaln(IN_BED + size) - special.gammaln(size) - special.gammaln(IN_BED + 1)
    return -np.sum(ways + IN_BED * np.log(means / size) - (IN_BED + size) * np.log1p(means / size))


def lowest(function, start, bounds):
    return optimize.minimize(
        function, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-6}
    )


def fit_with_profiles():
    """The ends of the intervals of beta, gamma, the dispersion and R0."""
    starts = np.random.default_rng(0).uniform(*BOUNDS.T, (STARTS, 3))
    best = min((lowest(cost, start, BOUNDS) for start in starts), key=lambda found: found.fun)
    # With log R0 in place of log beta, R0 is a coordinate too.
    from_r0 = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 1]])
    cases = [(np.eye(3), 0), (np.eye(3), 1), (np.eye(3), 2), (from_r0, 0)]
    return [[np.exp(profile_end(best, *case, side)) for side in (-1, 1)] for case in cases]


def profile_end(best, change, index, side):
    centre = np.linalg.solve(change, best.x)
    rest = np.delete(centre, index)

    def excess(value):
        def held(others):
            return cost(change @ np.insert(others, index, value))

        found = lowest(held, rest, np.delete(BOUNDS, index, axis=0))
        rest[:] = found.x
        return found.fun - best.fun - 1.920729

    near, far = 0.0, 0.1 * side
    while excess(centre[index] + far) < 0:
        near, far = far, 2 * far
    return optimize.brentq(excess, centre[index] + near, centre[index] + far, xtol=1e-4)


def log_posterior(values):
    beta, gamma, dispersion = values
    if min(values) <= 0:
        return -np.inf
    return -cost(np.log(values)) - (beta - 2) ** 2 / 2 - 2 * (gamma - 0.4) ** 2 - 5 * dispersion


def posterior(walkers=32, burn_in=150, steps=700):
    """The least effective sample size, and its seconds. The walkers start at the peak, for free."""
    rng = np.random.default_rng(0)
    first = emcee.State(
        [1.73, 0.54, 0.1] * (1 + 0.02 * rng.standard_normal((walkers, 3))),
        random_state=np.random.RandomState(0).get_state(),
    )
    began = time.perf_counter()
    # Differential evolution, since the default stretch move is slow to mix.
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)]
    sampler = emcee.EnsembleSampler(walkers, 3, log_posterior, moves=moves)
    sampler.run_mcmc(first, burn_in + steps)
    seconds = time.perf_counter() - began
    return min(convergence(chains)[1] for chains in sampler.get_chain(discard=burn_in).T), seconds
