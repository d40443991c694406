"""How fast a disease spreads: the effective R, the growth rate and the generation time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kermack.analysis.lags import GROWTH
from kermack.analysis.reproduction import Reproduction
from kermack.analysis.structure import infection_structure
from kermack.support.arrays import Floats

_MOST_ENTRIES_AT_ONCE = 2_000_000


def effective_r(reproduction: Reproduction, values: Mapping[Any, Any]) -> Floats:
    """The infections that one case would cause if rates and susceptibles stayed as they are.

    `values` holds every state and parameter and `t`, in shapes that broadcast together, as
    `Solution.values` does. The result has that shape. It is NaN for a model without infections.
    """
    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    count = math.prod(shape)
    result = np.full(count, np.nan)
    flat = {key: np.broadcast_to(value, shape).flat for key, value in values.items()}
    step = max(_MOST_ENTRIES_AT_ONCE // (1 + len(reproduction.structure.infected)) ** 2, 1)
    for first in range(0, count if reproduction else 0, step):
        part = {key: value[first : first + step] for key, value in flat.items()}
        result[first : first + step] = reproduction.at(part, min(step, count - first))
    return result.reshape(shape)


def generation_time(
    reproduction: Reproduction, overrides: Mapping[str, Any] | None = None, count: int = 1
) -> Floats:
    """The mean time from an infection to those it causes, in the model's time unit.

    There is one for each of `count` sets of values; it is NaN where R0 is zero or infinite. With
    several types of case it is the mean over the stable mix of types.
    """
    values, _ = reproduction.disease_free(overrides or {}, count)
    r0, result = reproduction.at(values, count), np.full(count, np.nan)
    gains, losses = reproduction.matrices(values, count)
    gain_slopes, loss_slopes = np.zeros((2, *gains.shape))
    if reproduction and reproduction.model.has_delays:
        step = 1e-4 * np.abs(losses).max(axis=(1, 2))
        lagged = _lagged(reproduction)
        up, down = (lagged.matrices(values | {GROWTH.value: s}, count) for s in (step, -step))
        with np.errstate(all="ignore"):
            gain_slopes, loss_slopes = np.subtract(up, down) / (2 * step[:, None, None])
    for index in np.flatnonzero((r0 > 0) & (r0 < math.inf)):
        stays = np.linalg.inv(losses[index])
        generation = gains[index] @ stays
        # The derivative of F(r) / (r + V(r)) by the growth rate r weighs each infection by its age.
        aged = (generation + generation @ loss_slopes[index] - gain_slopes[index]) @ stays
        weights, mix = leading_vectors(generation)
        result[index] = weights @ aged @ mix / (r0[index] * weights @ mix)
    return result


def leading_vectors(matrix: Floats) -> tuple[Floats, Floats]:
    """The left and right vectors of the rightmost eigenvalue, of a matrix with no negative entry
    off its diagonal. Inverse iteration keeps them positive even where strains tie."""
    root, size = np.linalg.eigvals(matrix).real.max(), len(matrix)
    inverse = np.linalg.inv((root + 1e-9 * (np.abs(matrix).max() or 1)) * np.eye(size) - matrix)
    left, right = np.ones(size), np.ones(size)
    for _ in range(3):
        left, right = left @ inverse, inverse @ right
        left, right = left / left.sum(), right / right.sum()
    return left, right


def _lagged(reproduction: Reproduction) -> Reproduction:
    model = reproduction.model
    return Reproduction(model, infection_structure(model, reproduction.structure.infected))


def growth_rate(reproduction: Reproduction, overrides: Mapping[str, Any] | None = None) -> float:
    """The rate at which a few cases grow, per time unit; NaN if there is none."""
    values, _ = reproduction.disease_free(overrides or {}, 1)

    def rightmost(system: Reproduction, growth: float) -> float:
        gains, losses = system.matrices(values | {GROWTH.value: growth}, 1)
        if not gains.size or not np.isfinite(gains + losses).all():
            return math.nan
        root = float(np.linalg.eigvals(gains[0] - losses[0]).real.max())
        return root if abs(root) > 1e-15 * np.abs(losses).max() else 0.0

    rate = rightmost(reproduction, 0.0)
    if not reproduction.model.has_delays or not abs(rate) > 1e-12:
        return rate
    # With lags the matrix depends on the rate itself: find the nearest rate that it gives back.
    lagged, near = _lagged(reproduction), 0.0
    for far in rate * 1.2 ** np.arange(-30.0, 30.0):
        if (rightmost(lagged, far) - far) * rate <= 0:
            for _ in range(50):
                middle = (near + far) / 2
                is_short = (rightmost(lagged, middle) - middle) * rate > 0
                near, far = (middle, far) if is_short else (near, middle)
            return float(far)
        near = far
    return math.nan


def cycle_length(generation: Floats) -> int:
    """The generations that an infection takes to return to its type: 2 with hosts and vectors."""
    roots = np.linalg.eigvals(generation)
    leading = roots[np.abs(roots) > (1 - 1e-9) * np.abs(roots).max()]
    return max(len(set(np.round(np.cos(np.angle(leading)) + 3 * np.sin(np.angle(leading)), 5))), 1)
