"""From the arguments of a fit to its result."""

from __future__ import annotations

import datetime
import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from kermack.api.fit import Fit
from kermack.api.fit_arguments import plan
from kermack.api.model import Model, unwrap
from kermack.data.reader import ReadOptions, read_series
from kermack.support.errors import collected, warn
from kermack.support.files import FilePath

Names = str | Sequence[str]


def fit(
    model: Model | FilePath,
    data: Any,
    match: Mapping[str, str],
    *,
    estimate: Names | None = None,
    noise: str | None = None,
    start: datetime.date | str | float | None = None,
    parameters: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    vary: Names | Mapping[str, Any] | None = None,
    fraction: Names | Mapping[str, float | None] | None = None,
    delay: Names | Mapping[str, float | tuple[float, float] | None] | None = None,
    weekdays: Names | None = None,
    bayes: bool = False,
    priors: Mapping[str, str] | None = None,
    steps: int | None = None,
    starts: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    **reading: Any,
) -> Fit:
    """Fit a model to data, with 95% intervals from profile likelihoods or from the posterior.

    `match` maps each observable, state or expression to a column. `estimate` names parameters
    and states (for their initial values); by default it is every parameter with bounds.
    `parameters` sets values first. `start` is the date of t = 0.

    `vary` lets parameters change over time: `{"beta": "smooth"}`, `"smooth:14"`, `"changes:2"` or
    a list of dates. `fraction`, `delay` and `weekdays` name the matched series that have such an
    effect of reporting; a fraction, or a delay's mean and sd, is estimated unless it is given.

    `bayes` samples the posterior, for `steps` steps or until it has converged. `priors`, such as
    `{"beta": "normal(2, 1)"}`, add to those of the model file.

    Any other argument says how to read the data, such as `cumulative=True`.
    """
    work = plan(
        unwrap(model),
        match,
        estimate=estimate,
        noise=noise,
        start=start,
        parameters=parameters,
        bounds=bounds,
        vary=vary,
        fraction=fraction,
        delay=delay,
        weekdays=weekdays,
        bayes=bayes,
        priors=priors,
        steps=steps,
        starts=starts,
        seed=seed,
    )
    said: list[str] = []
    try:
        with collected() as said:
            series = read_series(data, list(match.values()), ReadOptions.of(reading))
        result = work.fitted(series, threads)
        said = list(result.cautions)
    finally:
        for caution in said:
            warn(caution)
    return Fit(replace(result, checksums=checksums(data)))


def checksums(data: Any) -> dict[str, str]:
    """The SHA-256 of each data file, by its name."""
    sums = {}
    for path in data if isinstance(data, (list, tuple)) else [data]:
        if isinstance(path, (str, os.PathLike)) and os.path.isfile(path):
            with open(path, "rb") as stream:
                sums[os.path.basename(path)] = hashlib.file_digest(stream, "sha256").hexdigest()
    return sums
