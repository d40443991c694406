"""Sobol's indices: the share of an outcome's variance that each parameter accounts for."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.studies.execution import Where, run_items
from kermack.studies.ranges import Span
from kermack.studies.scenarios.evaluation import Cautions, merged
from kermack.studies.scenarios.study import Study, check_solved, spans, tell
from kermack.studies.spread import spread
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError
from kermack.support.progress import task

_RESAMPLES = 200
# An outcome that varies by less than this share of its size varies by the solver's error alone.
_FLAT = 1e-7
_WIDE = 0.1


@dataclass(frozen=True)
class Indices:
    """Each array starts with (outcome, parameter) and ends with the estimate, lower and upper.

    `pairs` has a second parameter in between. `spread` is that of each outcome over the ranges.
    """

    study: Study
    spans: tuple[Span, ...]
    samples: int
    first: Floats
    total: Floats
    pairs: Floats | None
    spread: Floats
    cautions: tuple[str, ...]

    @property
    def solves(self) -> int:
        return solve_count(self.samples, len(self.spans), self.pairs is not None)


def solve_count(samples: int, parameters: int, pairs: bool) -> int:
    return samples * (parameters * (2 if pairs else 1) + 2)


def indices(
    study: Study, ranges: Sequence[Span], samples: int, pairs: bool, where: Where
) -> Indices:
    """Sample by Saltelli's scheme, solve, and estimate with bootstrap intervals, through SALib."""
    from SALib.sample import sobol

    size = len(ranges)
    problem = {"num_vars": size, "names": list(map(str, range(size))), "bounds": [[0, 1]] * size}
    rng = np.random.default_rng(study.plan.seed)
    shares = sobol.sample(problem, samples, calc_second_order=pairs, seed=rng)
    items = [shares[part.start : part.stop] for part in spans(len(shares), study.block)]
    parts = run_items(_block, (study, ranges), items, where, "Sampling")
    values = np.concatenate([found for found, _ in parts], axis=1)
    cautions = merged(each for _, each in parts)
    check_solved(study.model.name, cautions, np.isnan(values).any(axis=1))
    first, total = np.full((2, len(values), size, 3), np.nan)
    second = np.full((len(values), size, size, 3), np.nan)
    with task("Estimating the indices", len(values)) as progress:
        for row, (outcome, found) in enumerate(zip(study.outcomes, values, strict=True)):
            if reason := _unusable(found):
                cautions[f"#{row}"] = f'"{outcome.label}" {reason}, so it has no indices'
            else:
                result = _analysed(problem, found, pairs, study.plan.seed)
                first[row], total[row] = _ends(result, "S1"), _ends(result, "ST")
                second[row] = _ends(result, "S2") if pairs else np.nan
            progress.advance()
    if np.isnan(first).all():
        raise ComputationError(cautions["#0"])
    if np.nanmax(np.abs([each[..., 2] - each[..., 0] for each in (first, total)])) > _WIDE:
        cautions["wide"] = "some intervals are wide; four times the --samples would halve them"
    # The first and last row of each group are the two independent samples.
    group = len(shares) // samples
    ends = spread(np.hstack([values[:, ::group], values[:, group - 1 :: group]])).T
    said = tell(cautions.values())
    return Indices(
        study, tuple(ranges), samples, first, total, second if pairs else None, ends, said
    )


def _block(shared: tuple[Study, Sequence[Span]], shares: Floats) -> tuple[Floats, Cautions]:
    study, ranges = shared
    pairs = zip(ranges, shares.T, strict=True)
    points = {name: span.at(column) for span, column in pairs for name in span.members}
    values, cautions = study.measure(points, range(1))
    return values[:, :, 0], cautions


def _unusable(values: Floats) -> str | None:
    if not np.isfinite(values).all():
        return "is infinite or undefined in part of the ranges"
    return "does not vary" if np.ptp(values) <= _FLAT * np.abs(values).max() else None


def _analysed(problem: dict[str, Any], values: Floats, pairs: bool, seed: int) -> Any:
    from SALib.analyze import sobol

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # SALib takes a seed of zero for no seed.
        return sobol.analyze(problem, values, pairs, num_resamples=_RESAMPLES, seed=seed + 1)


def _ends(result: Any, name: str) -> Floats:
    middle, reach = np.asarray(result[name]), np.asarray(result[f"{name}_conf"])
    return np.stack([middle, middle - reach, middle + reach], axis=-1)
