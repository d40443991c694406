"""The window of exponential growth: checked if the user gives it, and otherwise proposed."""

from __future__ import annotations

import itertools

import numpy as np

from kermack.data.series import Series
from kermack.methods.timeline import middles, rates
from kermack.methods.waves import smoothed, split
from kermack.support.arrays import Floats
from kermack.support.errors import InputError

# The first and last times, in the series' own terms. An open end is infinite.
Window = tuple[float, float]
FEWEST_VALUES = 3
_MOST_EDGES = 45
# A bend is ignored if it changes the growth rate by less than this share across the window.
_SLIGHT_BEND = 0.05


def within(series: Series, window: Window) -> Series:
    """The rows in a window, of which there must be enough for a slope and its error."""
    inside = series.rows((series.time >= window[0]) & (series.time <= window[1]))
    if len(inside.time) < FEWEST_VALUES:
        raise InputError(
            f"{series.source}: the window holds {len(inside.time)} usable values of "
            f'"{series.name}", and at least {FEWEST_VALUES} are needed; the values run from '
            f"{series.label(0)} to {series.label(-1)}"
        )
    return inside


def propose(counts: Series) -> Window:
    """The stretch before the first peak in which the logarithm rises straightest for longest."""
    if len(counts.time) <= FEWEST_VALUES + 1:
        return float(counts.time[0]), float(counts.time[-1])
    for part in split(counts):
        wave = counts.rows(part)
        curve = smoothed(wave)[0]
        top = int(curve.argmax())
        has_turned = curve[-1] < 0.9 * curve[top]
        # An SIR wave has lost an eighth of its growth rate at a quarter of its height.
        for share in (0.25, 0.5, 1.0) if has_turned else (np.inf,):
            high = np.flatnonzero(curve >= share * curve[top])
            found = _straightest(wave.rows(slice(high[0] + 1 if len(high) else None)))
            if found:
                return found
    raise InputError(
        f'{counts.source}: "{counts.name}" shows no clear phase of exponential growth; '
        "give one with --window FIRST:LAST"
    )


def _straightest(counts: Series) -> Window | None:
    counts = counts.rows(counts.values > 0)
    size = len(counts.time)
    fewest = 7 if size >= 10 else 4
    if size < fewest:
        return None
    is_whole = not (counts.values % 1).any()
    weights = 1 / (1 / counts.values + 0.02) if is_whole else np.ones(size)
    time, logs = middles(counts), np.log(rates(counts))
    edges = np.unique(np.linspace(0, size, _MOST_EDGES).round().astype(int))
    scores = {
        (first, last): _score(time[first:last], logs[first:last], weights[first:last])
        for first, last in itertools.combinations(edges, 2)
        if last - first >= fewest
    }
    first, last = max(scores, key=scores.__getitem__)
    if not scores[first, last][1]:
        return None
    return float(counts.time[first]), float(counts.time[last - 1])


def _score(time: Floats, logs: Floats, weights: Floats) -> tuple[bool, float]:
    """Whether the rise is straight, and how much it tells: nothing unless it is clear."""
    x = (time - time.mean()) / np.ptp(time)
    root = np.sqrt(weights)
    basis, scales = np.linalg.qr(np.vander(x, 3, increasing=True) * root[:, None])
    parts = basis.T @ (logs * root)
    noise = np.sqrt(np.sum((logs * root - basis @ parts) ** 2) / (len(x) - 3))
    _, slope, bend = parts / np.diag(scales)
    if slope < 1e-6 or abs(parts[1]) < 4 * noise:
        return False, 0.0
    is_straight = abs(parts[2]) < 1.5 * noise or 2 * abs(bend) < _SLIGHT_BEND * slope
    return bool(is_straight), float(abs(parts[1]) if is_straight else abs(parts[1] / parts[2]))
