"""The rank test: the directions in which the unknowns can move without changing what is seen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import nmod_mat

from kermack.analysis.algebra.ratios import Deadline
from kermack.analysis.identifiability.question import Question
from kermack.analysis.identifiability.series import PRIME, Series
from kermack.model.expression import Expr
from kermack.support.arrays import Integers


def echelon(rows: Integers) -> Integers:
    """The reduced row echelon form over the field, without its zero rows."""
    if not rows.size:
        return rows[:0]
    matrix: Any = nmod_mat(rows.tolist(), PRIME)
    reduced, rank = matrix.rref()
    entries = [int(entry) for entry in reduced.entries()[: rank * rows.shape[1]]]
    return np.array(entries, dtype=np.int64).reshape(rank, rows.shape[1])


def kernel(rows: Integers) -> Integers:
    """A basis of the vectors that the rows take to zero, each with a free column of its own."""
    reduced, size = echelon(rows), rows.shape[1]
    pivots = (reduced != 0).argmax(axis=1) if size else np.zeros(0, dtype=np.int64)
    free = np.setdiff1d(np.arange(size), pivots)
    basis = np.eye(size, dtype=np.int64)[free]
    basis[:, pivots] = -reduced[:, free].T % PRIME
    return basis


def applied(rows: Integers, vectors: Integers) -> Integers:
    """Each row times each vector, as (vector, row)."""
    return np.asarray((rows[None] * vectors[:, None] % PRIME).sum(axis=2) % PRIME)


class RankTest:
    """`lost` lists the labels of the unknowns that the observations leave undetermined, and
    `blind` the directions that they cannot see at the first point, with a column for each."""

    def __init__(self, question: Question, deadline: Deadline) -> None:
        self.question, self.deadline = question, deadline
        self._outputs = question.outputs(question.observed)
        # Special initial values can hide an unknown for as many orders as there are states.
        self._orders = len(question.slopes(self._outputs)) + len(question.unknowns) + 3
        rng = np.random.default_rng(1)
        self._points = {label: rng.integers(2, PRIME, 256) for label in question.labels}
        blind = kernel(self._rows(question.labels, 1, early=True)[0])
        columns = np.asarray(blind.any(axis=0))
        self.lost = [label for label, lost in zip(question.labels, columns, strict=True) if lost]
        self.blind = blind[:, columns]
        self._more = [self.blind]

    def series(
        self, outputs: Sequence[Expr], varied: Sequence[str], count: int, orders: int
    ) -> Series:
        question = self.question
        points = {label: values[:count] for label, values in self._points.items()}
        slopes = question.slopes(outputs)
        return Series(
            outputs, slopes, question.starts, question.known, points, varied, orders, self.deadline
        )

    def _rows(self, varied: Sequence[str], count: int, *, early: bool = False) -> Integers:
        """The gradients of the coefficients of the outputs, as (point, row, varied)."""
        series = self.series(self._outputs, varied, count, self._orders)
        found, rank, needed = [], 0, 1
        for order in range(self._orders):
            found.append(series.advance()[:, 1:].transpose(2, 0, 1))
            if order == 0:
                found[0][:, list(self.question.rises)] = 0
            if early:
                found = [echelon(np.concatenate(found, axis=1)[0])[None]]
                needed = order + 1 if found[0].shape[1] > rank else needed
                if (rank := found[0].shape[1]) == len(varied):
                    break
        if early:
            self._orders = needed
        return np.concatenate(found, axis=1)

    def blind_at(self, count: int) -> list[Integers]:
        """The unseen directions at each of `count` points."""
        if count > len(self._more):
            self._more = [kernel(rows) for rows in self._rows(self.lost, count)]
        return self._more[:count]

    def gradients(self, roots: Sequence[Expr], count: int) -> Integers:
        """The values and gradients of functions of the unknowns, as (point, root, 1 + lost)."""
        return self.series(roots, self.lost, count, 1).advance().transpose(2, 0, 1)

    def determines(self, root: Expr) -> bool:
        """Whether a function of the unknowns is identifiable."""
        return not applied(self.gradients([root], 1)[0, :, 1:], self.blind).any()

    def left_by(self, extra: Sequence[Expr]) -> list[list[str]]:
        """For each further observation, the labels that would still be undetermined with it."""
        outputs = self.question.outputs(extra)
        orders = len(self.question.slopes(outputs)) + len(self.lost) + 3
        series = self.series(outputs, self.lost, 1, orders)
        rows = np.array([series.advance()[:, 1:, 0] for _ in range(orders)])
        seen = kernel(self.blind)
        left = [kernel(np.vstack([seen, rows[:, i]])).any(axis=0) for i in range(len(extra))]
        return [[self.lost[index] for index in np.flatnonzero(flags)] for flags in left]
