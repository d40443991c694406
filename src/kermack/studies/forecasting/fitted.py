"""The forecast of a user's own fitted model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kermack.data.options import Bound
from kermack.inference.fit_days import clock_of
from kermack.inference.future import future_observations
from kermack.inference.observations import Observations
from kermack.inference.result import FitResult
from kermack.model.definition import DAYS_PER_UNIT
from kermack.studies.forecasting.result import ForecastResult, Target
from kermack.studies.forecasting.scores import LEVELS
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, unknown

_DRAWS = 2048
MOST_DAYS_ON = 3660


def forecast(
    fit: FitResult, columns: Sequence[str], as_of: Bound | None, ahead: int, seed: int
) -> ForecastResult:
    """Quantiles of the fit's future observations of the named columns, or of all."""
    (clock, zero, last), unit = clock_of(fit), DAYS_PER_UNIT[fit.model.time_unit]
    origin = last if as_of is None else clock.day(as_of, "--as-of")
    if origin < last - 1e-3:
        raise InputError(
            f"this fit has seen the data up to {clock.label(last)}, so it cannot forecast from "
            f"{clock.label(origin)}; fit the model again to the data up to that day"
        )
    if origin > last + MOST_DAYS_ON:
        raise InputError(f"--as-of is more than {MOST_DAYS_ON:,} days after the fit's data")
    names = [each.column for each in fit.observations]
    for name in set(columns) - set(names):
        raise unknown("column of the fit", name, names)
    edges = (origin - zero + 7.0 * np.arange(ahead + 1)) / unit
    draws = future_observations(fit, edges[:-1], edges[1:], _DRAWS, seed)
    targets = []
    for data, sample in zip(fit.observations, draws, strict=True):
        if data.column in (columns or names):
            quantiles = np.quantile(sample, LEVELS, axis=0, method="inverted_cdf").T
            quantiles = np.maximum(quantiles, 0) if data.values.min() >= 0 else quantiles
            past = _past(data, zero + unit * data.begins, zero + unit * data.time, origin)
            targets.append(Target(data.column, quantiles, *past, total=data.meaning != "level"))
    cautions = [
        "this forecast assumes that the fitted model stays right, and it has no track record",
        *(
            f'"{t.name}" is a prevalence: each value is that at the end of its week'
            for t in targets
            if not t.total
        ),
        *fit.cautions,
    ]
    return ForecastResult(clock, origin, tuple(targets), tuple(cautions), model=fit.model.name)


def _past(data: Observations, begins: Floats, ends: Floats, origin: float) -> tuple[Floats, Floats]:
    """The data by week; a count that straddles weeks is shared among them."""
    if data.meaning == "level":
        return ends, data.values
    edges = origin + 7.0 * np.arange(-min((origin - begins[0]) // 7, 520), 1)
    knots = np.column_stack([begins, ends]).ravel()

    def by_week(values: Floats) -> Floats:
        running = np.cumsum(np.column_stack([0 * values, values]).ravel())
        return np.asarray(np.diff(np.interp(edges, np.maximum.accumulate(knots), running)))

    return edges[1:], np.where(by_week(ends - begins) > 6.99, by_week(data.values), np.nan)
