"""A whole fit: search, find the intervals, and say what the data cannot tell."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kermack.analysis.reproduction import Reproduction
from kermack.data.findings import with_shape_checked
from kermack.data.series import Series
from kermack.inference.checks import cautions, check_possible, no_fit_error
from kermack.inference.identification import identify
from kermack.inference.intervals import likelihood_intervals
from kermack.inference.observations import only_counts
from kermack.inference.problem import Derived
from kermack.inference.result import FitResult
from kermack.inference.search import default_starts
from kermack.inference.setup import Request, pose
from kermack.inference.smoothing import best_fits, degrees_of_freedom
from kermack.model.definition import Definition
from kermack.support.errors import collected


def fit(model: Definition, matched: Mapping[str, Series], request: Request) -> FitResult:
    """Fit a model to series, each matched to one of its names."""
    with collected() as said:
        problem, noise = pose(model, matched, request)
    rng = np.random.default_rng(request.seed)
    starts = request.starts or default_starts(problem)
    problem, found, at_rest = best_fits(problem, starts, rng)
    if not len(found):
        raise no_fit_error(problem)
    check_possible(problem, found.points[0])

    verdict, reproduction = identify(problem, found.points[0]), Reproduction(problem.model)
    first = reproduction(problem.overrides(found.points[:1]))[0] if reproduction else math.nan
    r0: Derived | None = reproduction if 0 < first < math.inf else None
    if problem.priors:
        from kermack.inference.posterior import posterior_intervals

        findings = posterior_intervals(problem, found, r0, verdict, request.steps, rng)
    else:
        findings = likelihood_intervals(problem, found, bool(at_rest[0]), r0, verdict)
    basis = reproduction.basis(problem.overrides(findings.best.points)) if r0 else _no_r0(first)
    result = FitResult(
        model=problem.model,
        observations=tuple(problem.observations),
        start=request.start,
        noise=noise,
        unknowns=tuple(problem.unknowns),
        fixed_spreads=problem.fixed_spreads,
        curves=tuple(problem.curves),
        priors=problem.priors,
        seed=request.seed,
        starts=starts,
        estimates=findings.estimates,
        r0=findings.r0,
        r0_basis=basis,
        combinations=findings.combinations,
        tangled=tuple(name for name in problem.space.names if name in verdict.tangled),
        log_likelihood=findings.log_likelihood,
        degrees_of_freedom=degrees_of_freedom(problem, findings.best) - verdict.freedom,
        alternatives=findings.alternatives,
        plausible=tuple(map(tuple, problem.space.values(findings.plausible).tolist())),
        posterior=findings.posterior,
        cautions=(),
    )
    warnings = cautions(result, problem, findings.best, findings.converged, verdict)
    return replace(result, cautions=(*warnings, *said, *_of_reading(matched, result)))


def _of_reading(matched: Mapping[str, Series], result: FitResult) -> list[str]:
    """The reader's cautions, but for its doubt of a rising series that the model explains."""
    said: dict[str, None] = {}
    for series, data in zip(matched.values(), result.observations, strict=True):
        is_settled = series.kind == "new" and data.meaning != "count"
        is_settled &= (
            only_counts(result.model, data.name)
            and np.diff(series.present().values).min(initial=0) >= 0
        )
        doubts = with_shape_checked(replace(series, cautions=())).cautions if is_settled else ()
        said |= dict.fromkeys(each for each in series.cautions if each not in doubts)
    return list(said)


def _no_r0(value: float) -> str:
    if math.isnan(value):
        return "The model has no R0: no flow of it is an infection."
    if value == 0:
        return "R0 is zero with the rates of t = 0."
    return "R0 is infinite: the infected never stop being infectious."
