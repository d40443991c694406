"""Exact certificates that a polynomial is never negative. Failing to find one proves nothing."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from kermack.analysis.algebra.ratios import Algebra, Poly, variables

_MOST_PAIRS, _MOST_SQUARES, _MOST_TERMS_TO_FACTOR = 1500, 40, 300
BY_TERMS = "every term has the right sign"
BY_SQUARES = "it is a sum of squares"
BY_MEANS = "the arithmetic mean of its terms bounds their geometric mean"


def certificate(
    algebra: Algebra, poly: Poly, signed: Collection[int], centre: Mapping[int, Any]
) -> str | None:
    """Why a polynomial is not negative where the `signed` variables are not.

    `centre` holds values of signed variables at which it may touch zero.
    """
    if _by_terms(poly, signed):
        return BY_TERMS
    if len(poly) > _MOST_TERMS_TO_FACTOR:
        return None
    tests: dict[str, Callable[[Poly, Collection[int]], bool]] = {
        BY_TERMS: _by_terms,
        BY_SQUARES: _by_squares,
        BY_MEANS: partial(_by_means, centre=centre),
    }
    scale, parts = poly.factor()
    reason = BY_SQUARES if any(power > 1 and len(part) > 1 for part, power in parts) else BY_TERMS
    for part in (part for part, power in parts if power % 2):
        for (why, holds), sign in itertools.product(tests.items(), (1, -1)):
            algebra.deadline.check()
            if holds(sign * part, signed):
                scale, reason = scale * sign, reason if why == BY_TERMS else why
                break
        else:
            return None
    return reason if scale > 0 else None


def _is_safe(powers: tuple[int, ...], signed: Collection[int]) -> bool:
    return all(power % 2 == 0 or index in signed for index, power in enumerate(powers) if power)


def _by_terms(poly: Poly, signed: Collection[int]) -> bool:
    return all(each > 0 for each in poly.coeffs()) and (
        variables(poly).issubset(signed) or all(_is_safe(m, signed) for m in poly.monoms())
    )


def _by_squares(poly: Poly, signed: Collection[int]) -> bool:
    """The polynomial as a quadratic form in the roots of its square terms, whose squares can then
    be completed. Terms that cannot be negative are kept in a first try and dropped in a second."""
    terms = {tuple(map(int, powers)): scale for powers, scale in poly.terms()}
    squares = [m for m, scale in terms.items() if scale > 0 and not any(p % 2 for p in m)]
    if len(squares) > _MOST_SQUARES:
        return False
    pairs = {
        tuple((a + b) // 2 for a, b in zip(one, other, strict=True)): (i, j)
        for (i, one), (j, other) in itertools.combinations(enumerate(squares), 2)
    }
    for drops in (False, True):
        form = [[terms[m] if m == n else fmpq(0) for n in squares] for m in squares]
        for powers in set(terms) - set(squares):
            is_harmless = terms[powers] > 0 and _is_safe(powers, signed)
            if powers in pairs and not (drops and is_harmless):
                i, j = pairs[powers]
                form[i][j] = form[j][i] = terms[powers] / 2
            elif not is_harmless:
                return False
        if _is_semidefinite(form):
            return True
    return False


def _is_semidefinite(form: list[list[Any]]) -> bool:
    while form:
        (corner, *edge), *rest = form
        if corner < 0 or (corner == 0 and any(edge)):
            return False
        form = [
            [
                entry - (row[0] and row[0] * e / corner)
                for entry, e in zip(row[1:], edge, strict=True)
            ]
            for row in rest
        ]
    return True


def _by_means(poly: Poly, signed: Collection[int], centre: Mapping[int, Any]) -> bool:
    """Each harmful term is covered by a weighted mean of positive ones. A linear program suggests
    which, and the weights are then solved for and checked in exact arithmetic."""
    used, good, bad = sorted(variables(poly)), list[Any](), list[Any]()
    for powers, scale in poly.terms():
        size = math.prod((centre.get(i) or fmpq(1)) ** int(powers[i]) for i in used) * abs(scale)
        term = [1, *(int(powers[index]) for index in used)], size
        (good if scale > 0 and _is_safe(powers, signed) else bad).append(term)
    is_enough = sum(size for _, size in good) >= sum(size for _, size in bad)
    if not is_enough or not 0 < len(good) * len(bad) <= _MOST_PAIRS:
        return False
    from scipy.optimize import linprog

    # The unknowns: the share of each good term that covers each bad one, then what is left of it.
    exponents = np.array([powers for powers, _ in good], dtype=float)
    covering = np.kron(np.eye(len(bad)), exponents.T)
    spending = np.tile(np.eye(len(good)), len(bad) + 1)
    matrix = np.vstack([np.pad(covering, ((0, 0), (0, len(good)))), spending])
    wanted = [size * power for powers, size in bad for power in powers] + [s for _, s in good]
    unit = max(size for _, size in bad)
    guess = linprog(
        np.zeros(matrix.shape[1]),
        A_eq=matrix,
        b_eq=[float(min(w / unit, 10**12)) for w in wanted],
        method="highs-ds",
        options={"time_limit": 0.5},
    )
    if guess.status:
        return False
    rows = matrix[:, guess.x > 0].astype(int).tolist()
    system: Any = fmpq_mat([[*row, value] for row, value in zip(rows, wanted, strict=True)])
    reduced, rank = system.rref()
    return all(any(row[:-1]) and row[-1] >= 0 for row in reduced.tolist()[:rank])
