"""Reading the four features of one wave from its noisy counts.

A curve from `wave_shape` is fitted to the counts. It has four free values, so each feature is
free, and the whole wave informs the peak. Where the counts clearly stray from that curve, it is
bent towards them by a local ratio, so that the features are still those of the data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from kermack.data.series import Series
from kermack.methods.curve_fit import Fitter, Noise, bootstrap
from kermack.methods.one_wave import Features
from kermack.methods.timeline import middles
from kermack.methods.wave_shape import MOST_SKEW, logit_share, share_between
from kermack.methods.waves import smoothed
from kermack.support.arrays import Floats

FEWEST_COUNTS = 6
_LIMITS = np.array([8.0, 20.0, 4.0, MOST_SKEW])
_STARTS = np.outer([-1.0, 0.3, 1.5, 3.0], [0.0, 0.0, 0.0, 1.0])
_CELLS = 600
# The reach of the local ratio, in widths of the wave.
_BANDWIDTH = 0.09


@dataclass(frozen=True)
class Reading:
    """Each feature holds the estimate, then its replicates. `time` and `rate` draw the curve."""

    features: Features
    time: Floats
    rate: Floats
    # The share of the final total that the curve puts after the last count.
    to_come: float
    # The share of the reports that bending the curve moved in time; zero if it was not bent.
    misplaced: float


class _Wave:
    """The curves for one wave. Size, peak time and width are counted from a first guess."""

    def __init__(self, counts: Series) -> None:
        self.counts = counts
        curve = smoothed(counts)[0]
        self.size = float(np.trapezoid(curve, middles(counts)))
        self.peak, self.width = middles(counts)[curve.argmax()], self.size / curve.max()
        self._edges, places = np.unique([counts.begins, counts.time], return_inverse=True)
        self._begins, self._ends = places.reshape(2, -1)
        self.grid = np.linspace(counts.begins[0], counts.time[-1], _CELLS + 1)
        self.centres = (self.grid[1:] + self.grid[:-1]) / 2

    def unpack(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        size, peak, width, skew = np.moveaxis(points, -1, 0)[..., None]
        return (
            self.size * np.exp(size),
            self.peak + self.width * peak,
            self.width * np.exp(width),
            skew,
        )

    def logits(self, points: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The size of each curve, and the logit of its share by some times."""
        size, peak, width, skew = self.unpack(points)
        return size, logit_share((times - peak) / width, skew)

    def expected(self, points: Floats) -> Floats:
        size, z = self.logits(points, self._edges)
        return size * share_between(z[..., self._begins], z[..., self._ends])

    def cells(self, points: Floats) -> Floats:
        size, z = self.logits(points, self.grid)
        return size * share_between(z[..., :-1], z[..., 1:])

    def features(self, points: Floats) -> Floats:
        """The four features of each curve and the reports still to come, as columns."""
        size, peak, width, skew = self.unpack(points)
        first, last = np.hsplit(self.logits(points, np.array([0.0, self.grid[-1]]))[1], 2)
        at_peak = size * share_between(first, logit_share(0.0, skew))
        return np.hstack([peak, at_peak, size / width, size * expit(-first), size * expit(-last)])


class _Bender:
    """Multiplies curves by their local ratio to the counts, twice, which keeps a sharp peak."""

    def __init__(self, wave: _Wave, point: Floats) -> None:
        self.wave = wave
        self._step = wave.grid[1] - wave.grid[0]
        width = min(float(wave.unpack(point)[2][0]), wave.width)
        reach = max(_BANDWIDTH * width, 0.6 * wave.counts.step, self._step)
        distance = np.subtract.outer(middles(wave.counts), wave.centres) / reach
        self._kernel = np.exp(-(distance**2) / 2)
        self._cell = np.abs(distance).argmin(axis=1)
        own = self._kernel[np.arange(len(self._cell)), self._cell]
        # Two passes make the curve follow each count about half as closely again as one does.
        self.leverage = np.minimum(1.5 * own / self._kernel.sum(axis=0)[self._cell], 0.9)

    def ratio(self, counts: Floats, means: Floats) -> tuple[Floats, Floats]:
        """The ratio in each cell of the grid, and the expected counts that it gives."""
        tiny = 1e-9 * counts.max()
        local, ratio = counts @ self._kernel + tiny, np.ones(1)
        for _ in range(2):
            change = local / (means @ self._kernel + tiny)
            ratio, means = ratio * change, means * change[..., self._cell]
        return ratio, means

    def features(self, counts: Floats, points: Floats) -> Floats:
        wave = self.wave
        ratio = self.ratio(counts, wave.expected(points))[0]
        cells = wave.cells(points) * ratio
        size, z = wave.logits(points, np.array([0.0, wave.grid[0], wave.grid[-1]]))
        before = size[:, 0] * share_between(z[:, 0], z[:, 1]) * ratio[:, 0]
        to_come = size[:, 0] * expit(-z[:, 2]) * ratio[:, -1]
        rows, top = np.arange(len(cells)), np.clip(cells.argmax(axis=1), 1, _CELLS - 2)
        left, middle, right = (cells[rows, top + side] for side in (-1, 0, 1))
        shift = np.clip((right - left) / 2 / np.maximum(2 * middle - left - right, 1e-99), -1, 1)
        totals = before[:, None] + cells.cumsum(axis=1)
        return np.column_stack(
            [
                wave.centres[top] + shift * self._step,
                totals[rows, top] + (shift - 0.5) * middle,
                (middle + (right - left) * shift / 4) / self._step,
                totals[:, -1] + to_come,
                to_come,
            ]
        )


def read_features(counts: Series, replicates: int, seed: int) -> Reading:
    """The features of one wave, whose times are counted from its t = 0."""
    wave, values = _Wave(counts), counts.values
    fitter, point, noise = Fitter(wave.expected, -_LIMITS, _LIMITS).settled(values, _STARTS)
    means, cells = wave.expected(point), wave.cells(point)
    bender = _Bender(wave, point) if noise.runs > 1 else None
    misplaced = 0.0
    if bender:
        ratio, bent = bender.ratio(values, means)
        misplaced, means = float(np.abs(bent - means).sum() / bent.sum() / 2), bent
        cells, noise = cells * ratio, Noise.about(values, means, bender.leverage)

    def measure(series: Floats, points: Floats) -> Floats:
        return bender.features(series, points) if bender else wave.features(points)

    blocks = bootstrap(
        lambda series: measure(series, fitter.fit(series, point[None])),
        noise,
        means,
        replicates,
        seed,
    )
    *features, to_come = np.vstack([measure(values[None], point[None]), *blocks]).T
    rate = cells / np.diff(wave.grid)
    share = float(to_come[0] / max(features[3][0], 1e-99))
    return Reading(Features(*features), wave.centres, rate, share, misplaced)
