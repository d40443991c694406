"""Cutting a series of counts into its waves."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from kermack.data.series import Series
from kermack.methods.timeline import rates
from kermack.support.arrays import Floats

# A wave reaches this share of the highest one, and its trough is under this share of its peak.
LEAST_HEIGHT, DEEPEST_SADDLE = 0.05, 2 / 3
_SIGNIFICANCE = 4.0


def smoothed(counts: Series) -> tuple[Floats, Floats]:
    """The rate of reports, smoothed to suit the highest wave, and its standard error."""
    speed = rates(counts)
    rough = gaussian_filter1d(speed, 1.5, mode="nearest")
    low = np.flatnonzero(np.concatenate([[True], rough < rough.max() / 2, [True]]))
    after = np.searchsorted(low, rough.argmax() + 1)
    sigma = max((low[after] - low[after - 1]) / 10, 0.6)
    curve = gaussian_filter1d(speed, sigma, mode="nearest")
    # Fourth differences see the noise and next to nothing of the curve.
    jitter = np.diff(np.pad(speed, 2, mode="edge"), 4) ** 2 / 70
    variance = gaussian_filter1d(jitter, max(2 * sigma, 2.0), mode="nearest")
    if not (counts.values % 1).any():
        variance = np.maximum(variance, curve / (counts.time - counts.begins))
    return curve, np.sqrt(variance / (2 * np.sqrt(np.pi) * sigma))


def split(counts: Series) -> list[slice]:
    """The rows of each wave, cut at the troughs. A wave may be cut short by an end of the data."""
    curve, error = smoothed(counts)
    around = np.pad(curve, 1, constant_values=-1.0)
    is_top = (curve > around[:-2]) & (curve >= around[2:]) & (curve >= LEAST_HEIGHT * curve.max())

    def trough(one: int, other: int) -> int:
        first, last = sorted((one, other))
        lowest = np.flatnonzero(curve[first:last] == curve[first:last].min())
        return first + int(lowest[len(lowest) // 2])

    def stands_apart(top: int, higher: int) -> bool:
        low = trough(top, higher)
        is_clear = curve[top] - curve[low] > _SIGNIFICANCE * np.hypot(error[top], error[low])
        return bool(is_clear and curve[low] < DEEPEST_SADDLE * curve[top])

    peaks: list[int] = []
    for top in sorted(np.flatnonzero(is_top).tolist(), key=lambda row: -curve[row]):
        place = int(np.searchsorted(peaks, top))
        if all(stands_apart(top, higher) for higher in peaks[max(place - 1, 0) : place + 1]):
            peaks.insert(place, top)
    cuts = [0, *(trough(*pair) + 1 for pair in pairwise(peaks)), len(curve)]
    return [slice(*pair) for pair in pairwise(cuts)]
