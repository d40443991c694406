"""What a fit's cost holds beside the likelihood: priors, roughness and the order of dates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from kermack.inference.priors import Prior
from kermack.inference.space import Space
from kermack.inference.varying import Curve
from kermack.support.arrays import Floats

# Dates of change that are out of order by this much of a coordinate cost as much as one sd.
_DISORDER = 1e-3
_DELTA = 1e-4


class Penalty:
    """Minus the log of the prior density of the search's coordinates, up to a constant."""

    def __init__(
        self,
        space: Space,
        curves: Sequence[Curve],
        priors: Mapping[str, Prior],
        values: Mapping[str, float],
    ) -> None:
        self._space, place = space, {name: index for index, name in enumerate(space.names)}
        self._priors = [(place[name], prior) for name, prior in priors.items()]
        unit = np.eye(len(space))
        # For each curve, the rows that give its moves in standard deviations.
        self.moves = {
            curve.name: np.diff(unit[[place[n] for n in curve.levels]], axis=0) / curve.drift
            for curve in curves
            if curve.drift
        }
        self._moves = np.vstack([unit[:0], *self.moves.values()])
        self._bending = self._moves.T @ self._moves
        # Each row times a point, plus its offset, is above zero if two dates are out of order.
        rows, offsets = [], []
        for pair in (pair for curve in curves for pair in pairwise(curve.changes)):
            if free := [place[name] for name in pair if name in place]:
                rows.append(sum(s * unit[place[n]] for s, n in _signed(pair) if n in place))
                given = sum(s * values[n] for s, n in _signed(pair) if n not in place)
                offsets.append(given / space.stretch(space.guess)[free[0]])
        self._order = np.array(rows).reshape(-1, len(space)) / _DISORDER
        self._offsets = np.array(offsets) / _DISORDER
        self._is_empty = not (priors or self.moves or rows)

    def __bool__(self) -> bool:
        return not self._is_empty

    def _each_prior(self, points: Floats) -> Floats:
        values, costs = self._space.values(points), np.zeros(points.shape)
        stretch = np.log(self._space.stretch(points))
        for index, prior in self._priors:
            costs[..., index] = -prior.log_density(values[..., index]) - stretch[..., index]
        return costs

    def _disorder(self, points: Floats) -> Floats:
        return np.asarray(np.maximum(points @ self._order.T + self._offsets, 0.0))

    def cost(self, points: Floats) -> Floats:
        cost = self._each_prior(points).sum(axis=1) if self._priors else np.zeros(len(points))
        if len(self._moves):
            cost += ((points @ self._moves.T) ** 2).sum(axis=1) / 2
        if len(self._order):
            cost += (self._disorder(points) ** 2).sum(axis=1) / 2
        return np.asarray(cost)

    def slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """The gradient, and a Hessian that has no negative curvature."""
        disorder = self._disorder(points)
        gradient = points @ self._bending + disorder @ self._order
        hessian = self._bending + (self._order.T * (disorder > 0)[:, None, :]) @ self._order
        if self._priors:
            space, diagonal = self._space, np.arange(points.shape[1])
            delta = np.minimum(_DELTA, (space.upper - space.lower) / 10)
            inner = np.clip(points, space.lower + 2 * delta, space.upper - 2 * delta)
            low, middle, high = self._each_prior(np.array([inner - delta, inner, inner + delta]))
            slope = (high - low) / (2 * delta)
            gradient += slope
            curvature = (high - 2 * middle + low) / delta**2
            hessian[:, diagonal, diagonal] += np.maximum(curvature, 0.0) + 1e-3 * np.abs(slope)
        return gradient, hessian


def _signed(pair: tuple[str, str]) -> tuple[tuple[int, str], ...]:
    return (1, pair[0]), (-1, pair[1])
