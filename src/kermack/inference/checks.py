"""Why a likelihood cannot be had, and what makes a fit less trustworthy than it looks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kermack.engine import diagnosis
from kermack.engine.integrate import Solution, integrate
from kermack.inference.noise import LEAST_MEAN
from kermack.inference.problem import Local, Problem
from kermack.inference.profiles import binding
from kermack.inference.result import FitResult
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError, listing
from kermack.support.text import figure, joined


def _solve(problem: Problem, point: Floats, *, patiently: bool = False) -> Solution:
    settings = replace(problem.settings, most_steps=None) if patiently else problem.settings
    return integrate(problem.model, problem.times, problem.overrides(point[None]), 1, settings)


def _impossible(problem: Problem, point: Floats, solution: Solution) -> ComputationError | None:
    """The error for the first datum that the model cannot give at a point, if there is one."""
    means = problem.counterparts(solution)[0]
    is_zero = problem.noise.for_counts & (means <= LEAST_MEAN) & (problem.data > 0)
    for each, part in zip(problem.observations, problem.parts, strict=True):
        for index in np.flatnonzero((is_zero | ~np.isfinite(means))[part])[:1]:
            row = solution.rows[:, np.searchsorted(problem.times, each.time[index]), 0]
            state = zip(problem.model.states, row, strict=False)
            values = zip(problem.space.names, problem.space.values(point), strict=True)
            return ComputationError(
                f'{each.source}: "{each.column}" is {figure(each.values[index])} at t = '
                f"{figure(each.time[index])}, but the model's {each.name} is "
                f"{figure(means[part][index])} there, so the data have no likelihood.\n"
                f"  state: {listing(f'{name} = {figure(v)}' for name, v in state)}\n"
                f"  parameters: {listing(f'{name} = {figure(v)}' for name, v in values)}\n"
                "  Check the initial values and --start, or use --noise normal."
            )
    return None


def check_possible(problem: Problem, point: Floats) -> None:
    """Refuse a best fit under which some datum could not have happened."""
    error = _impossible(problem, point, _solve(problem, point))
    if error:
        raise error


def no_fit_error(problem: Problem) -> ComputationError:
    """The error for a search in which no point had a likelihood."""
    solution = _solve(problem, problem.space.guess, patiently=True)
    if solution.failures:
        return ComputationError(f"the model could not be solved: {diagnosis.failure(solution, 0)}")
    reason = "; ".join(diagnosis.cautions(solution)) or "look for a very fast rate or a short lag"
    return _impossible(problem, problem.space.guess, solution) or ComputationError(
        f"the model needs too many steps to be fitted: {reason}"
    )


def residuals(problem: Problem, point: Floats) -> tuple[Floats, Floats]:
    """The means at a point, and the data's distance from them in standard deviations."""
    means = problem.means(point[None])
    scaled = np.empty_like(problem.data)
    for part, spread in zip(problem.parts, problem.spreads(point[None]), strict=True):
        score, weight = problem.noise.slopes(problem.data[part], means[:, part], spread)
        scaled[part] = (score / np.sqrt(weight))[0]
    return means[0], scaled


def cautions(result: FitResult, problem: Problem, best: Local, converged: bool) -> Iterator[str]:
    """What a reader must know before using the estimates, most important first."""
    own = list(result.parameters.items())[: problem.model_size]
    undetermined = [name for name, each in own if not each.identifiable]
    undetermined += ["R0"] if result.r0 and not result.r0.identifiable else []
    if undetermined:
        yield (
            f"the data do not determine {joined(undetermined)}: "
            "other values fit as well, so do not quote the estimate alone"
        )
    if result.alternatives:
        yield "distant sets of values fit about as well; all are shown, and intervals span them"
    pressed = [own[index][0] for index in np.flatnonzero(binding(problem, best))]
    if pressed:
        yield f"the data push {joined(pressed)} against a bound; the other results assume it"
    if not converged:
        yield "the search had not come to rest, so a better fit may exist; try more --starts"
    _, scaled = residuals(problem, best.points[0])
    spare = len(scaled) - len(problem.space)
    ratio = float(scaled @ scaled) / max(spare, 1)
    if (
        len(problem.space) == problem.model_size
        and spare > 2
        and ratio > 1.3 + 3 * (2 / spare) ** 0.5
    ):
        yield (
            f"the data scatter {figure(ratio, 2)} times as much as this noise allows, so the "
            "intervals are too narrow; use negbin noise and let its dispersion be estimated"
        )
    for each, part in zip(problem.observations, problem.parts, strict=True):
        errors = np.clip(scaled[part], -4, 4)
        likeness = float(errors[1:] @ errors[:-1]) / max(
            float(errors @ errors), 1e-9 + len(errors) / 100
        )
        if len(errors) >= 10 and likeness > max(0.5, 2.5 / len(errors) ** 0.5):
            yield (
                f'the model misses "{each.column}" on the same side for long stretches '
                f"(correlation {likeness:.2f} between neighbours), so the intervals are too narrow"
            )
    for caution in diagnosis.cautions(_solve(problem, best.points[0])):
        yield f"with the fitted values, {caution}"
