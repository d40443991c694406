"""Why a likelihood cannot be had, and what makes a fit less trustworthy than it looks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kermack.engine import diagnosis
from kermack.engine.integrate import Solution
from kermack.inference.noise import LEAST_MEAN
from kermack.inference.problem import Local, Problem
from kermack.inference.profiles import binding
from kermack.inference.result import LEAST_SAMPLE_SIZE, MOST_R_HAT, FitResult
from kermack.model.definition import DAYS_PER_UNIT
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError, listing
from kermack.support.text import figure, joined


def _impossible(problem: Problem, point: Floats, solution: Solution) -> ComputationError | None:
    """The error for the first datum that the model cannot give at a point, if there is one."""
    means = problem.response.gauges.means(solution)[0]
    is_zero = problem.noise.for_counts & (means <= LEAST_MEAN) & (problem.data > 0)
    for each, part in zip(problem.observations, problem.parts, strict=True):
        for index in np.flatnonzero((is_zero | ~np.isfinite(means))[part])[:1]:
            row = solution.rows[:, np.abs(solution.time - each.time[index]).argmin(), 0]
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
    error = _impossible(problem, point, problem.response.solve(point[None]))
    if error:
        raise error


def no_fit_error(problem: Problem) -> ComputationError:
    """The error for a search in which no point had a likelihood."""
    solution = problem.response.solve(problem.space.guess[None], patiently=True)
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


def cautions(
    result: FitResult, problem: Problem, best: Local, converged: bool, remedy: str
) -> Iterator[str]:
    """What a reader must know before using the estimates, most important first."""
    if result.unconverged:
        yield unconverged(result)
    tangled = [result.label(name) for name in result.tangled]
    if tangled:
        rest = f"; only {joined(result.combinations)} can be estimated" * bool(result.combinations)
        apart = "be told apart" if len(tangled) > 1 else "be estimated"
        yield f"{joined(tangled)} cannot {apart} from any data of this kind{rest}{remedy}"
    undetermined = [name for name in result.undetermined if name not in tangled]
    if undetermined:
        yield f"the data do not determine {joined(undetermined)}: " + (
            "the priors and bounds decide much of the answer"
            if result.posterior
            else "other values fit as well, so do not quote the estimate alone"
        )
    if result.alternatives:
        yield "distant sets of values fit about as well; all are shown, and intervals span them"
    days = {name for each in problem.observations for name in each.reporting.weekdays}
    pressed = [problem.space.names[index] for index in np.flatnonzero(binding(problem, best))]
    if pressed := [result.label(name) for name in pressed if name not in days]:
        yield f"the data push {listing(pressed, 6)} against a bound; the other results assume it"
    if not converged:
        yield "the search had not come to rest, so a better fit may exist; try more --starts"
    yield from _misfits(result, problem, best.points[0])
    for caution in diagnosis.cautions(problem.response.solve(best.points)):
        yield f"with the fitted values, {caution}"


def unconverged(result: FitResult) -> str:
    """The warning for a posterior sample that is not to be trusted."""
    assert result.posterior is not None
    poor = result.unconverged
    return (
        f"SAMPLING HAS NOT CONVERGED for {listing(poor, 6)}: R-hat is up to "
        f"{max(each.r_hat for each in poor.values()):.3f} (at most {MOST_R_HAT} is needed) and the "
        f"effective sample size down to {min(each.ess for each in poor.values()):,.0f} (at least "
        f"{LEAST_SAMPLE_SIZE}). Do not rely on these numbers; try --steps "
        f"{4 * result.posterior.steps}, firmer priors or fewer unknowns"
    )


def _misfits(result: FitResult, problem: Problem, point: Floats) -> Iterator[str]:
    """Signs in the residuals that the model or its noise is wrong."""
    _, scaled = residuals(problem, point)
    spare = len(scaled) - result.degrees_of_freedom
    ratio = float(scaled @ scaled) / max(spare, 1)
    is_fixed = len(problem.space) == problem.model_size
    if is_fixed and spare > 2 and ratio > 1.3 + 3 * (2 / spare) ** 0.5:
        yield (
            f"the data scatter {figure(ratio, 2)} times as much as this noise allows, so the "
            "intervals are too narrow; use negbin noise and let its dispersion be estimated"
        )
    for each, part in zip(problem.observations, problem.parts, strict=True):
        errors = np.clip(scaled[part], -4, 4)
        total = max(float(errors @ errors), 1e-9 + len(errors) / 100)
        likeness = float(errors[1:] @ errors[:-1]) / total
        if len(errors) >= 10 and likeness > max(0.5, 2.5 / len(errors) ** 0.5):
            advice = "; if a rate changed, let it --vary" * (not result.curves)
            yield (
                f'the model misses "{each.column}" on the same side for long stretches '
                f"(correlation {likeness:.2f} between neighbours), so the intervals are too "
                f"narrow{advice}"
            )
        if each.dated and not each.reporting.weekdays and each.meaning != "level":
            days = np.rint(each.time * DAYS_PER_UNIT[problem.model.time_unit]).astype(int) % 7
            counts = np.bincount(days, minlength=7)
            explained = np.sum(np.bincount(days, errors, 7) ** 2 / np.maximum(counts, 1))
            explained -= errors.sum() ** 2 / len(errors)
            if counts.min() >= 2 and explained / total > max(0.15, 25 / len(errors)):
                yield f'"{each.column}" follows the days of the week; add --weekdays {each.name}'
        if each.reporting.delay:
            mean = {**problem.model.values, **result.values}[each.reporting.delay[0]]
            early = each.values[each.begins < mean / 2]
            if len(early) and early.mean() > max(0.1 * each.values.max(), 5):
                yield (
                    f'the first values of "{each.column}" report events from before t = 0, which '
                    "the model lacks; give a --start that is earlier by twice the delay"
                )
