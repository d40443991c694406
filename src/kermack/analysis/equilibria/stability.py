"""The type and stability of an equilibrium, from the eigenvalues of its Jacobian."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from kermack.analysis.equilibria.dynamics import Dynamics, Values
from kermack.analysis.linear import Jacobian
from kermack.model.calculus import guarded
from kermack.model.evaluation import Evaluator
from kermack.model.expression import TIME, Expr, find, rewrite, substitute, symbol
from kermack.support.arrays import Floats

Verdict = Literal["stable", "unstable", "undecided"]
_MOST_UNKNOWNS_WITH_LAGS = 900


@dataclass(frozen=True)
class Stability:
    """`jacobian` is on the states that are kept. With lags, `eigenvalues` are the rightmost roots
    of the characteristic equation. `remark` says what the eigenvalues do not."""

    verdict: Verdict
    kind: str
    jacobian: Floats
    eigenvalues: Any
    remark: str = ""

    @property
    def rising(self) -> int:
        """How many directions lead away."""
        return int((self.eigenvalues.real > 0).sum())


def stability(dynamics: Dynamics, point: Floats, values: Values) -> Stability:
    """Eigenvalues within rounding of the imaginary axis are put on it."""
    rng = np.random.default_rng(0)
    nudges = (np.abs(point) + dynamics.scale) * rng.uniform(0.2, 1, len(point))
    below = point - 1e-10 * nudges * (point != 0)
    around = np.array([point, point + 1e-13 * nudges, below, dynamics.start(values)[dynamics.rows]])
    whole, *beside, first = dynamics.jacobian(around, values)
    jacobian = dynamics.reduced(whole)
    if not np.isfinite(jacobian).all():
        return Stability("undecided", "singular", jacobian, np.zeros(0, complex), _NOT_SMOOTH)
    roots = np.linalg.eigvals(jacobian).astype(complex)
    pace = np.nanmax([*np.abs(roots), *np.abs(np.diag(first)), *np.abs(np.diag(whole)), 0.0])
    tolerance, remark = 1e-11 * pace, ""
    if dynamics.model.has_delays and len(roots):
        lagged = _roots_with_lags(dynamics, point, values, jacobian, pace)
        if lagged is None:
            return Stability("undecided", "unknown", jacobian, roots[:0], _TOO_LARGE)
        roots, tolerance, remark = lagged, 1e-7 * pace, _WITH_LAGS
    roots = roots.real * (np.abs(roots.real) > tolerance) + 1j * roots.imag * (
        np.abs(roots.imag) > 1e-7 * np.abs(roots) + tolerance
    )
    roots = roots[np.lexsort((-roots.imag, -roots.real))] + 0.0
    # Eigenvalues prove nothing where the Jacobian jumps, as that of S * I / N does at N = 0.
    jumps = np.abs(np.array(beside) - whole).max(initial=0.0)
    if not jumps <= 1e-3 * max(pace, np.abs(whole).max(initial=0.0)) + 1e-6:
        return Stability(
            _at_a_corner(point, whole, beside[0]), "singular", jacobian, roots, _NOT_SMOOTH
        )
    highest = roots.real.max(initial=-1.0)
    verdict: Verdict = "unstable" if highest > 0 else "stable" if highest < 0 else "undecided"
    # With lags there are always roots far to the left, and the nearest ones set the motion.
    leading = np.append(roots[roots.real >= min(highest, 0)], -1) if remark else roots
    return Stability(verdict, _kind(leading), jacobian, roots, remark)


_NOT_SMOOTH = "the rates have no derivative here, so the eigenvalues do not decide"
_WITH_LAGS = "these are the rightmost roots of the characteristic equation, lags included"
_TOO_LARGE = "the model has too many states to find its characteristic roots with the lags"


def _at_a_corner(point: Floats, jacobian: Floats, beside: Floats) -> Verdict:
    """With nobody left, the growth of the total decides if it is linear and has one sign."""
    growth = jacobian.sum(axis=0)
    if point.any() or not np.allclose(growth, beside.sum(axis=0), 1e-6, 0):
        return "undecided"
    return "stable" if growth.max() < 0 else "unstable" if growth.min() > 0 else "undecided"


def _kind(roots: Any) -> str:
    real, turns = roots.real, bool(roots.imag.any())
    if not len(roots):
        return "fixed"
    if (real == 0).any():
        return "centre" if roots[real == 0].imag.all() and real.max() == 0 else "degenerate"
    if real.min() < 0 < real.max():
        return "saddle-focus" if turns else "saddle"
    return "focus" if turns else "node"


def _roots_with_lags(
    dynamics: Dynamics, point: Floats, values: Values, steady: Floats, pace: float
) -> Any:
    """The history, held at Chebyshev points, obeys ordinary equations whose rightmost eigenvalues
    converge to the characteristic roots (Breda, Maset and Vermiglio 2005)."""
    lags, matrices = _by_lag(dynamics, point, values)
    size, longest = len(steady), lags.max()
    count = int(min(20 + 2 * pace * longest, 120))
    if longest == 0:
        return np.linalg.eigvals(steady).astype(complex)
    if size * (count + 1) > _MOST_UNKNOWNS_WITH_LAGS or not np.isfinite(matrices).all():
        return None
    nodes = np.cos(np.pi * np.arange(count + 1) / count)
    basis = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, count))
    slopes = np.polynomial.chebyshev.chebval(nodes, np.polynomial.chebyshev.chebder(basis)).T
    system = np.kron(slopes * 2 / longest, np.eye(size))
    weights = np.polynomial.chebyshev.chebvander(1 - 2 * lags / longest, count) @ basis
    system[:size] = sum(np.kron(row, matrix) for row, matrix in zip(weights, matrices, strict=True))
    roots = np.linalg.eigvals(system).astype(complex)
    # A fixed stay, written as a difference of flows, adds a root at zero that no solution has.
    ranks = [np.linalg.matrix_rank(each, 1e-10 * pace) for each in (steady, matrices.sum(axis=0))]
    roots = roots[np.argsort(np.abs(roots))][max(ranks[0] - ranks[1], 0) :]
    return roots[np.argsort(-roots.real)][: max(size, 4)]


def _by_lag(dynamics: Dynamics, point: Floats, values: Values) -> tuple[Floats, Floats]:
    """Zero and each lag, and the Jacobian by the state of that long ago."""
    model, states = dynamics.model, dynamics.states
    roots = [model.derivatives[row] for row in dynamics.rows]
    lags = list(dict.fromkeys(each.args[1] for each in find("delay", roots)))
    names = [states] + [[f"#{index} {state}" for state in states] for index in range(len(lags))]

    def rule(_: Expr, new: Expr) -> Expr:
        if new.op != "delay":
            return new
        past = map(symbol, names[1 + lags.index(new.args[1])])
        return substitute(new.args[:1], dict(zip(map(symbol, states), past, strict=True)))[0]

    every = [name for row in names for name in row]
    named = dynamics.named(point, values) | dict(
        zip(every, np.tile(point, len(names)), strict=True)
    )
    lengths = np.array([0.0, *Evaluator(lags)(named)], dtype=float)
    # A fixed stay is often written to begin only once its lag has passed.
    named[TIME.value] = 2 * lengths.sum() * bool(dynamics.structure.fixed_stays)
    whole = Jacobian.of(guarded(rewrite(roots, rule), map(symbol, every)), every)(named, 1)[0]
    return lengths, np.array([dynamics.reduced(part) for part in np.hsplit(whole, len(names))])
