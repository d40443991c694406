"""The quantile levels of the forecast hubs, the flat baseline, and scores against what happened."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from kermack.support.arrays import Floats

LEVELS: Floats = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
# Places in LEVELS: the median, and the ends of the central intervals by their percentage.
MEDIAN = 11
INTERVALS = {50: (6, 16), 80: (3, 19), 95: (1, 21)}
_BASELINE_PATHS = 4000


def wis(quantiles: Floats, observed: Floats) -> Floats:
    """The weighted interval score: twice the mean pinball loss, with the level on the last axis."""
    excess = observed[..., None] - quantiles
    return np.asarray(2 * np.maximum(LEVELS * excess, (LEVELS - 1) * excess).mean(axis=-1))


def baseline(totals: Floats, ahead: int) -> Floats:
    """The flat forecast from weekly totals, as (week ahead, level).

    It is a random walk from the last total, whose steps are the past weekly changes with either
    sign, cut off at zero. The paths are always the same ones.
    """
    known = np.flatnonzero(~np.isnan(totals))
    if not len(known):
        return np.full((ahead, len(LEVELS)), np.nan)
    changes = np.diff(totals)
    changes = changes[~np.isnan(changes)] if np.isfinite(changes).any() else np.zeros(1)
    late = len(totals) - 1 - known[-1]
    steps = np.random.default_rng(0).choice(changes, (late + ahead, _BASELINE_PATHS))
    walks = np.cumsum(steps, axis=0)[late:]
    spread = np.quantile(np.concatenate([walks, -walks], axis=1), LEVELS, axis=1).T
    return np.asarray(np.maximum(max(totals[known[-1]], 0) + spread, 0))


@dataclass(frozen=True)
class Score:
    """Means over some forecasts. `bias` runs from -1, all too low, to 1, all too high."""

    forecasts: int
    wis: float
    baseline_wis: float
    relative_wis: float
    coverage_50: float
    coverage_95: float
    bias: float


@dataclass(frozen=True)
class Record:
    """Past forecasts as (origin, week ahead, level), the baseline's, and what then happened."""

    origins: Floats
    quantiles: Floats
    baseline: Floats
    observed: Floats

    def score(self, horizon: int | None = None) -> Score | None:
        """The score of one horizon or of all; None if no outcome is known."""
        chosen = ~np.isnan(self.observed + self.baseline[..., 0] + self.quantiles[..., 0])
        if horizon is not None:
            chosen &= np.arange(1, chosen.shape[1] + 1) == horizon
        if not chosen.any():
            return None
        quantiles, observed = self.quantiles[chosen], self.observed[chosen]
        ours, flat = (float(wis(q, observed).mean()) for q in (quantiles, self.baseline[chosen]))
        covered = [
            float(np.mean((quantiles[:, low] <= observed) & (observed <= quantiles[:, high])))
            for low, high in (INTERVALS[50], INTERVALS[95])
        ]
        bias = float(np.sign(quantiles - observed[:, None]).mean())
        relative = ours / flat if flat > 0 else np.nan
        return Score(len(observed), ours, flat, relative, covered[0], covered[1], bias)

    def scores(self) -> dict[int, Score]:
        """The score of each horizon that has one."""
        found = {h: self.score(h) for h in range(1, self.observed.shape[1] + 1)}
        return {horizon: score for horizon, score in found.items() if score}

    def to_dict(self) -> dict[str, Any]:
        overall = self.score()
        horizons = [{"horizon": h} | asdict(score) for h, score in self.scores().items()]
        return (asdict(overall) if overall else {"forecasts": 0}) | {"horizons": horizons}
