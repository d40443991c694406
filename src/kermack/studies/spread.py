"""The middle and the 95% interval of an outcome over runs."""

from __future__ import annotations

import numpy as np

from kermack.support.arrays import Floats

_LEVELS = (0.5, 0.025, 0.975)


def spread(values: Floats) -> Floats:
    """The median, lower and upper ends over the last axis, as the first axis. NaN is left out."""
    if values.shape[-1] == 1:
        return np.stack([values[..., 0]] * len(_LEVELS))
    ordered = np.sort(values, axis=-1)
    last = np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0)
    found = []
    for level in _LEVELS:
        place = level * last
        low, high = (
            np.take_along_axis(ordered, rounded(place).astype(int), axis=-1)
            for rounded in (np.floor, np.ceil)
        )
        # An infinite R0 must stay infinite, which the usual interpolation does not allow.
        with np.errstate(invalid="ignore"):
            found.append(np.where(low == high, low, low + (place % 1) * (high - low))[..., 0])
    return np.stack(found)
