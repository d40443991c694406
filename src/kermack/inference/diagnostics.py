"""R-hat and effective sample size, rank-normalised and split (Vehtari et al. 2021).

They give ArviZ's numbers, without the seconds that it takes to import.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, special

from kermack.support.arrays import Floats


def convergence(chains: Floats) -> tuple[float, float]:
    """R-hat, and the lesser of the bulk and tail sample sizes, of draws as (chain, draw)."""
    half = chains.shape[1] // 2
    split = np.vstack([chains[:, :half], chains[:, -half:]])
    if not np.isfinite(split).all() or not split.var(axis=1).any():
        return np.inf, 0.0
    bulk, folded = _normal_scores(split), _normal_scores(np.abs(split - np.median(split)))
    tails = [1.0 * (split <= end) for end in np.quantile(chains, [0.05, 0.95])]
    return max(_r_hat(bulk), _r_hat(folded)), min(map(_sample_size, [bulk, *tails]))


def _normal_scores(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    scores: Floats = special.ndtri((ranks - 3 / 8) / (values.size + 1 / 4))
    return scores[which].reshape(values.shape)


def _variances(chains: Floats) -> tuple[float, float]:
    """The variance within chains, and that with the variance between them added."""
    within, length = float(chains.var(axis=1, ddof=1).mean()), chains.shape[1]
    return within, within * (length - 1) / length + float(chains.mean(axis=1).var(ddof=1))


def _r_hat(chains: Floats) -> float:
    within, whole = _variances(chains)
    return float(np.sqrt(whole / within)) if within else 1.0


def _sample_size(chains: Floats) -> float:
    """Correlations are summed in pairs, while these are positive and falling (Geyer 1992)."""
    within, whole = _variances(chains)
    if not whole:
        return float(chains.size)
    length = chains.shape[1]
    spectrum = fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariance = fft.irfft((np.abs(spectrum) ** 2).mean(axis=0))[:length] / length
    correlation = np.append(1.0, 1 - (within - covariance[1:]) / whole)
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0.0).sum() - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
