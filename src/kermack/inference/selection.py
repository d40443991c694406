"""Comparing fits of the same data: by AIC, and by how well each predicts data that it never saw."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from kermack.data.series import day_number
from kermack.inference.checks import no_fit_error
from kermack.inference.draws import explore, replicates
from kermack.inference.observations import Observations
from kermack.inference.problem import Problem
from kermack.inference.result import FitResult
from kermack.inference.smoothing import best_fits
from kermack.inference.varying import FIRST_DRIFT, walked
from kermack.model.definition import DAYS_PER_UNIT
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, KermackError, warn
from kermack.support.progress import task
from kermack.support.text import counted

_DRAWS = 512


@dataclass(frozen=True)
class HeldOut:
    """Predictions of the data after the model time `cut`, from a fit of those before.

    `score` is the mean log predictive density, and `covered` the share within the 95% bands.
    `bands` holds, for each series, the lower end, median and upper end at every datum.
    """

    cut: float
    count: int
    score: float
    covered: float
    bands: tuple[Floats, ...]


@dataclass(frozen=True)
class Standing:
    """One fit among the others. `weight` is its Akaike weight."""

    name: str
    result: FitResult
    delta_aic: float
    weight: float
    held_out: HeldOut | None


def compare(
    results: Mapping[str, FitResult], share: float, seed: int, threads: int | None
) -> list[Standing]:
    """The fits by rising AIC. The last `share` of the data is held out, unless that is zero."""
    _check_same_data(results)
    if len({each.problem.noise.for_counts for each in results.values()}) > 1:
        warn(
            "normal noise gives densities and the other noise gives probabilities; they compare "
            "only where the values are counts and the normal sd is well above 1"
        )
    aics = np.array([each.aic for each in results.values()])
    weights, standings = special.softmax(-aics / 2), []
    with task("Predicting the held-out data", len(results)) as progress:
        for (name, result), aic, weight in zip(results.items(), aics, weights, strict=True):
            scored = None
            try:
                scored = _held_out(name, result, share, seed, threads) if share else None
            except KermackError as error:
                warn(f"{name} has no held-out score: {error}")
            standings.append(Standing(name, result, float(aic - aics.min()), float(weight), scored))
            progress.advance()
    return sorted(standings, key=lambda each: each.delta_aic)


def file_times(result: FitResult, time: Floats) -> Floats:
    """Model times on the data's own clock: day numbers, or the file's numbers."""
    if isinstance(result.start, datetime.date):
        return day_number(result.start) + time * DAYS_PER_UNIT[result.model.time_unit]
    return time + (result.start or 0.0)


def in_order(result: FitResult) -> list[int]:
    """The indices of a fit's series, in an order that all fits of the same data share."""
    series = result.observations
    return sorted(range(len(series)), key=lambda index: series[index].values.tolist())


def _check_same_data(results: Mapping[str, FitResult]) -> None:
    def described(result: FitResult) -> str:
        return " and ".join(
            f'{counted(len(each.values), "value")} of "{each.column}"'
            for each in result.observations
        )

    (first, one), *rest = results.items()

    def is_same(a: Observations, other: FitResult, b: Observations) -> bool:
        return np.array_equal(a.values, b.values) and np.allclose(
            file_times(one, a.time), file_times(other, b.time), rtol=1e-9, atol=1e-6
        )

    for name, other in rest:
        pairs = zip(in_order(one), in_order(other), strict=False)
        if len(one.observations) != len(other.observations) or not all(
            is_same(one.observations[i], other, other.observations[j]) for i, j in pairs
        ):
            raise InputError(
                f"{first} and {name} were not fitted to the same data ({described(one)}; "
                f"{described(other)}), so their likelihoods cannot be compared"
            )


def _held_out(
    name: str, result: FitResult, share: float, seed: int, threads: int | None
) -> HeldOut:
    """Fit the early data from the model's own first values, and score the rest."""
    curves = [replace(c, drift=FIRST_DRIFT * c.is_smooth) for c in result.curves]
    whole, rng = (
        replace(result.problem, curves=curves, threads=threads),
        np.random.default_rng(seed),
    )
    times = np.concatenate([each.time for each in result.observations])
    cut = float(np.sort(times)[max(len(times) - max(round(share * len(times)), 1) - 1, 0)])
    is_late = times > cut
    _check_cut(name, result, cut, int(is_late.sum()))
    early, found, _ = best_fits(whole.until(cut), result.starts, rng)
    if not len(found):
        raise no_fit_error(early)
    near = found.points[found.cost < found.cost[0] + 2]
    points = _carried_on(early, explore(early, near, _DRAWS, rng, is_regular=True), rng)
    densities = np.nan_to_num(whole.log_densities(points)[:, is_late], nan=-np.inf)
    score = float(np.mean(special.logsumexp(densities, axis=0)) - np.log(len(points)))
    bands = [np.quantile(s, [0.025, 0.5, 0.975], axis=0) for s in replicates(whole, points, rng)]
    lower, _, upper = np.hstack(bands)
    covered = float(((lower <= whole.data) & (whole.data <= upper))[is_late].mean())
    return HeldOut(cut, int(is_late.sum()), score, covered, tuple(bands))


def _check_cut(name: str, result: FitResult, cut: float, late: int) -> None:
    knots = sum(len(curve.levels) - 1 for curve in result.curves if curve.is_smooth)
    has_begun = cut > 0 and all(each.time[0] <= cut for each in result.observations)
    if not (late and has_begun) or len(result.problem.data) - late < len(result.unknowns) - knots:
        raise InputError("too few values are left to fit; hold out a smaller share")
    for curve in result.curves:
        if not curve.is_smooth and result.levels(curve)[-1][0] >= cut:
            warn(
                f"in {name}, {curve.name} takes a step among the held-out data, which the earlier "
                "data cannot foresee"
            )


def _carried_on(problem: Problem, points: Floats, rng: np.random.Generator) -> Floats:
    """The points, with each smooth curve walking at random past the last knot that data reach."""
    for curve in problem.curves:
        if curve.is_smooth:
            last, *unseen = problem.places(curve.levels[int(problem.end / curve.spacing) + 1 :])
            points[:, unseen] = walked(curve, points[:, last], len(unseen), rng)
    return np.clip(points, problem.space.lower, problem.space.upper)
