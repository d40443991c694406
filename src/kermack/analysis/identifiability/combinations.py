"""Readable functions of the undetermined unknowns that the observations do determine.

A function is identifiable if its gradient is normal to every unseen direction. For a sum of given
terms, or a product of powers of given factors, that is a linear condition on the coefficients or
the exponents, which many random points settle.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import lcm

import numpy as np

from kermack.analysis.algebra.ratios import Algebra, TooHard
from kermack.analysis.identifiability.rank import RankTest, applied, echelon, kernel
from kermack.analysis.identifiability.series import PRIME, inverse
from kermack.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    names_in,
    node,
    number,
    product,
    substitute,
    symbol,
    walk,
)
from kermack.support.arrays import Integers

_MOST_CANDIDATES, _LARGEST_COEFFICIENT, _MOST_ORDERINGS = 200, 60, 12


def combinations(test: RankTest) -> list[Expr]:
    """Independent combinations, simplest first, in labels. There may be fewer than exist."""
    wanted = len(test.lost) - len(test.blind)
    chosen: list[Expr] = []
    rows = np.zeros((0, len(test.lost)), dtype=np.int64)
    with contextlib.suppress(TooHard):
        for found in _rounds(test) if wanted else ():
            gradients = test.gradients(found, 1)[0, :, 1:] if found else rows[:0]
            for candidate, gradient in zip(found, gradients, strict=True):
                if len(more := echelon(np.vstack([rows, gradient]))) > len(rows):
                    chosen.append(candidate)
                    rows = more
            if len(chosen) == wanted:
                break
    return chosen


def _rounds(test: RankTest) -> Iterator[list[Expr]]:
    """Lists of identifiable functions, from ever wider families."""
    question = test.question
    idle = {test.lost[row.argmax()] for row in test.blind if np.count_nonzero(row) == 1}
    lost = [symbol(label) for label in test.lost if label not in idle]
    starts = {question.label(state) for state in question.model.states}
    sums = _search(test, lost, multiply=False)
    summed = set(names_in(*sums))

    def ranked(found: list[Expr]) -> list[Expr]:
        def cost(candidate: Expr) -> tuple[int, ...]:
            names = names_in(candidate)
            initial = len(starts.intersection(names))
            place = sum(test.lost.index(name) for name in names if name in test.lost)
            # Products that share a name with a sum read as one family.
            apart = not initial and len(found) > 1 and summed.isdisjoint(names)
            return bool(initial), len(walk([candidate])), initial, apart, place

        return sorted(dict.fromkeys(found), key=cost)

    first = ranked(_search(test, lost, multiply=True) + sums)
    # Combinations of parameters alone go first, even if they are found later.
    written = _written_sums(test, lost)
    yield ranked(first + _search(test, [*lost, *written], multiply=True)) if written else first
    pairs = list(itertools.combinations(lost, 2))
    squares = [a * b for a, b in pairs] + [a * a for a in lost]
    others = [symbol(label) for label in question.labels if label not in test.lost]
    mixed = [*lost, *squares, *(a * b for a in others for b in lost)]
    yield ranked(_search(test, mixed, multiply=False))
    factors = [*lost, *written, *(a + b for a, b in pairs), *(a - b for a, b in pairs)]
    factors += [ONE - a for a in lost] + [c for a in others for b in lost for c in (a + b, a - b)]
    yield ranked(_search(test, list(dict.fromkeys(factors)), multiply=True))
    # A power with an unknown exponent, as in beta * S * I^k, scales by its logarithm.
    logs = [node("log", a) for a in lost]
    yield ranked(_search(test, [*logs, *(k * a for k in others for a in logs)], multiply=False))
    for divisor in (*lost, *written):
        yield ranked(_search(test, [*lost, *(term / divisor for term in mixed)], multiply=False))
    for factor in lost:
        yield ranked(_search(test, [*mixed, *(term * factor for term in squares)], multiply=False))


def _written_sums(test: RankTest, lost: Sequence[Expr]) -> list[Expr]:
    """The sums that the model itself holds, such as `1 - alpha`, or N at the start."""
    question, model = test.question, test.question.model
    roots = [*model.rates, *model.inline(model.equations.values()), *question.observed]
    nodes = walk(question.outputs(roots) + list(question.starts.values()))
    factors = [arg for each in nodes if each.op in ("*", "/") for arg in each.args]
    sums = [each for each in dict.fromkeys(factors) if each.op in ("+", "-", "dot", "^", "exp")]
    sums += [each for each in question.starts.values() if each.op in ("+", "-")]
    start = {symbol(state): value for state, value in question.starts.items()}
    found = substitute([each for each in sums if "t" not in names_in(each)], start | {TIME: ZERO})
    found = [e for e in dict.fromkeys(found) if len(walk([e])) < 24 and set(walk([e])) & set(lost)]
    values = test.gradients(found, 1)[0, :, 0] if found else np.zeros(0)
    return [each for each, value in zip(found, values, strict=True) if value][:20]


def _search(test: RankTest, terms: Sequence[Expr], *, multiply: bool) -> list[Expr]:
    """The identifiable sums of `terms`, or products of their powers, that have few terms."""
    if not 0 < len(terms) <= _MOST_CANDIDATES:
        return []
    count, conditions = len(terms) + 2, []
    for values, blind in zip(test.gradients(terms, count), test.blind_at(count), strict=True):
        slopes = applied(values[:, 1:], blind)
        conditions.append(slopes * inverse(values[:, 0]) % PRIME if multiply else slopes)
    test.deadline.check()
    space = kernel(np.vstack(conditions))
    found = []
    # Each order of the columns leads to other short vectors of the same space.
    for last in range(min(len(terms), _MOST_ORDERINGS) if len(space) else 0):
        order = [i for i in reversed(range(len(terms))) if i != last] + [last]
        for row in echelon(space[:, order])[:, np.argsort(order)]:
            weights = _whole(row)
            if weights:
                found.append(tuple(weights))
    built = [_built(test, terms, weights, multiply) for weights in dict.fromkeys(found)]
    return [each for each in built if names_in(each)]


def _whole(row: Integers) -> list[int] | None:
    """The small whole numbers that a vector of the field is a multiple of, if there are any."""
    exact = []
    for entry in row.tolist():
        for below in range(1, _LARGEST_COEFFICIENT + 1):
            above = (entry * below + PRIME // 2) % PRIME - PRIME // 2
            if abs(above) <= _LARGEST_COEFFICIENT:
                exact.append(Fraction(above, below))
                break
        else:
            return None
    scale = lcm(*(each.denominator for each in exact))
    return [int(each * scale) for each in exact]


def _built(test: RankTest, terms: Sequence[Expr], weights: Sequence[int], multiply: bool) -> Expr:
    pairs = [(term, weight) for term, weight in zip(terms, weights, strict=True) if weight]
    # An initial value, or else the first name, goes above the line.
    lead = next((w for term, w in pairs if str(term.value).endswith("(0)")), pairs[0][1])
    pairs = [(term, weight if lead > 0 else -weight) for term, weight in pairs]
    if multiply:
        powers = [(t if abs(w) == 1 else node("^", t, number(abs(w))), w) for t, w in pairs]
        whole = product([t for t, w in powers if w > 0], [t for t, w in powers if w < 0])
    else:
        whole = sum((number(weight) * term for term, weight in pairs), ZERO)
    model = test.question.model
    at = dict(model.values) | dict(
        zip(map(test.question.label, model.states), model.initial_values(), strict=True)
    )
    algebra = Algebra(test.deadline, first=list(at), at=at)
    written = algebra.written(algebra.of([whole])[0])
    return written.args[0] if written.op == "neg" else written
