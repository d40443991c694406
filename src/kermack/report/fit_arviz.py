"""A Bayesian fit in ArviZ's terms."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from kermack.inference.draws import prior_draws
from kermack.inference.problem import Problem
from kermack.inference.result import FitResult
from kermack.support.arrays import Floats
from kermack.support.files import FilePath, writing

_PRIOR_DRAWS = 1000
# Draws are thinned until those of the data hold at most this many numbers.
_MOST_NUMBERS = 20_000_000


def inference_data(result: FitResult, path: FilePath | None) -> Any:
    """The posterior and prior, their predictions, the data and each datum's log-likelihood."""
    named = result.posterior_draws()
    assert result.posterior is not None
    problem, rng = result.problem, np.random.default_rng(result.seed)
    thinning = -(-result.posterior.values[:, :, 0].size * len(problem.data) // _MOST_NUMBERS)
    points = problem.space.coordinates(result.posterior.values[:, ::thinning])
    prior = prior_draws(problem, _PRIOR_DRAWS, rng)
    names = [_safe(each.name) for each in result.observations]
    new, likelihoods = _predicted(problem, points, rng)

    def by_series(numbers: Floats) -> dict[str, Floats]:
        return {name: numbers[..., part] for name, part in zip(names, problem.parts, strict=True)}

    with warnings.catch_warnings():
        # ArviZ announces its next version on import, and takes many walkers for a mistake.
        warnings.simplefilter("ignore")
        import arviz

        values = problem.space.values(prior).T[:, None]
        data = arviz.from_dict(
            posterior={_safe(name): draws[:, ::thinning] for name, draws in named.items()},
            posterior_predictive=by_series(new),
            log_likelihood=by_series(likelihoods),
            prior=dict(zip(map(_safe, result.parameters), values, strict=True)),
            prior_predictive=by_series(_predicted(problem, prior[None], rng)[0]),
            observed_data=by_series(problem.data),
            dims={name: [f"time of {name}"] for name in names},
            coords={
                f"time of {n}": o.time for n, o in zip(names, result.observations, strict=True)
            },
        )
    if path is not None:
        with writing(path) as stream, tempfile.TemporaryDirectory() as folder:
            stream.write(Path(data.to_netcdf(str(Path(folder, "fit.nc")))).read_bytes())
    return data


def _safe(name: str) -> str:
    """ArviZ keeps two names for itself, and netCDF takes a slash for a folder."""
    return name.replace("/", "_") + "_" * (name in ("chain", "draw"))


def _predicted(problem: Problem, points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """New data and the log-likelihoods of the real ones, for points as (chain, draw, unknown)."""
    flat, shape = points.reshape(-1, points.shape[2]), (*points.shape[:2], -1)
    means = problem.means(flat)
    pairs = zip(problem.parts, problem.spreads(flat), strict=True)
    new = np.hstack([problem.noise.sample(rng, np.nan_to_num(means[:, p]), s) for p, s in pairs])
    new[~np.isfinite(means)] = np.nan
    return new.reshape(shape), problem.log_densities(flat, means).reshape(shape)
