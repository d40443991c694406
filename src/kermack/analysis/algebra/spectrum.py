"""The largest eigenvalue of a small matrix of ratios, in closed form."""

from __future__ import annotations

from collections.abc import Mapping

from kermack.analysis.algebra.ratios import Algebra, Ratio, TooHard, coefficients
from kermack.analysis.algebra.tidy import length
from kermack.model.evaluation import evaluate
from kermack.model.expression import ONE, Expr, node, number, symbol

_LARGEST = 8


def spectral_radius(algebra: Algebra, matrix: list[list[Ratio]], at: Mapping[str, float]) -> Expr:
    """The root of the characteristic polynomial that is largest at the values `at`."""
    size = len(matrix)
    trace = sum((matrix[i][i] for i in range(size)), algebra.zero)
    pairs = [(i, j) for i in range(1, size) for j in range(1, size)]
    if size == 1 or (
        matrix[0][0]
        and not any(matrix[i][j] * matrix[0][0] - matrix[i][0] * matrix[0][j] for i, j in pairs)
    ):
        return algebra.written(trace)
    if size > _LARGEST:
        raise TooHard("the model is too large")
    unknown = algebra.index(symbol("#eigenvalue"))
    roots = []
    for part, _ in _characteristic(algebra, matrix).above.factor()[1]:
        *lower, top = (algebra.ratio(each) for each in coefficients(part, unknown))
        roots += _root(algebra, [-each / top for each in lower])
    if not roots:
        raise TooHard("the largest eigenvalue has no closed form")
    return max(roots, key=lambda root: float(evaluate(root, at)))


def _characteristic(algebra: Algebra, matrix: list[list[Ratio]]) -> Ratio:
    """By the recurrence of Faddeev and Le Verrier."""
    span, unknown = range(len(matrix)), algebra.variable(symbol("#eigenvalue"))
    power, whole = matrix, algebra.one
    for order in span:
        next_term = -sum((power[i][i] for i in span), algebra.zero) / algebra.number(order + 1)
        whole = whole * unknown + next_term
        shifted = [[power[i][j] + next_term if i == j else power[i][j] for j in span] for i in span]
        power = [
            [
                sum((a * b[j] for a, b in zip(row, shifted, strict=True) if a), algebra.zero)
                for j in span
            ]
            for row in matrix
        ]
    return whole


def _root(algebra: Algebra, parts: list[Ratio]) -> list[Expr]:
    """The largest x whose highest power is the sum of `parts` times its lower powers."""
    degree, half = len(parts), len(parts) // 2
    used = {power for power, part in enumerate(parts) if part}
    if degree and used <= {0}:
        inner, order = algebra.written(parts[0]), degree
    elif degree and degree % 2 == 0 and used == {0, half}:
        spread = parts[half] ** 2 + algebra.number(4) * parts[0]
        square, relative = algebra.written(spread), spread / parts[half] ** 2
        squared = node("^", algebra.written(parts[half]), number(2))
        apart = squared + algebra.written(algebra.number(4) * parts[0])
        shorter = min(square, apart, key=length)
        inner, order = (algebra.written(parts[half]) + node("sqrt", shorter)) / number(2), half
        if relative.constant is not None:
            factor = ONE + node("sqrt", algebra.written(relative))
            inner = factor * algebra.written(parts[half] / algebra.number(2))
    else:
        return []
    roots = {1: inner, 2: node("sqrt", inner)}
    return [roots.get(order, node("^", inner, ONE / number(order)))]
