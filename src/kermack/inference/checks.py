"""Why a likelihood cannot be had, and what makes a fit less trustworthy than it looks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kermack.engine import diagnosis
from kermack.engine.integrate import Solution
from kermack.inference.identification import Verdict
from kermack.inference.noise import LEAST_MEAN
from kermack.inference.observations import Observations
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
    result: FitResult, problem: Problem, best: Local, converged: bool, verdict: Verdict
) -> Iterator[str]:
    """What a reader must know before using the estimates, most important first."""
    if result.unconverged:
        yield unconverged(result)
    tangled = [*map(result.label, result.tangled), *["R0"] * verdict.r0_is_tangled]
    yield from _structure(result, verdict)
    undetermined = [name for name in result.undetermined if name not in tangled]
    if undetermined:
        yield f"the data do not determine {joined(undetermined)}: " + (
            "the priors and bounds decide much of the answer"
            if result.posterior
            else "other values fit as well, so do not quote the estimate alone"
        )
    if rates := problem.rates_beside_a_long_curve:
        yield (
            f"a long smooth curve can mimic {joined(rates)}, so its penalty may have chosen more "
            "than the data did, and the intervals are rough; --set the rates that are known"
        )
    if result.alternatives:
        yield "distant sets of values fit about as well; all are shown, and intervals span them"
    days = {name for each in problem.observations for name in each.reporting.weekdays}
    pressed = [problem.space.names[index] for index in np.flatnonzero(binding(problem, best))]
    if pressed := [result.label(name) for name in pressed if name not in {*days, *result.tangled}]:
        yield f"the data push {listing(pressed, 6)} against a bound; the other results assume it"
    if not converged and not rates:
        yield "the search had not come to rest, so a better fit may exist; try more --starts"
    yield from _misfits(result, problem, best.points[0])
    for caution in diagnosis.cautions(problem.response.solve(best.points)):
        yield f"with the fitted values, {caution}"


def _structure(result: FitResult, verdict: Verdict) -> Iterator[str]:
    idle = [result.label(name) for name in result.tangled if name in verdict.idle]
    others = [result.label(name) for name in result.tangled if name not in verdict.idle]
    if others:
        only = f", only {joined(result.combinations)}" * bool(result.combinations)
        yield (
            f"{'no' if verdict.is_exact else 'by a numeric check, no'} data of this kind can "
            f"determine {joined(others + ['R0'] * verdict.r0_is_tangled)}{only}. Fix "
            f"{verdict.freedom - len(idle)} of them at a known value, or observe more; "
            "`kermack identifiability` says what would do"
        )
    if idle:
        yield f"what is observed does not depend on {joined(idle)}, so there is nothing to estimate"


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
    means, scaled = residuals(problem, point)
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
            advice = _advice(result, each, means[part])
            yield (
                f'the model misses "{each.column}" on the same side for long stretches '
                f"(correlation {likeness:.2f} between neighbours), so the intervals are too "
                f"narrow{advice}"
            )
        if (
            each.meaning != "level"
            and each.begins[0] == 0
            and errors[0] > 3 > errors[1:4].max(initial=0.0)
        ):
            yield (
                f'the first value of "{each.column}" is far above the fit, and may distort it. If '
                "it holds earlier events too, as a first running total does, leave it out with a "
                "--start at its own time"
            )
        yield from _reporting(result, each, errors / total**0.5)


def _advice(result: FitResult, data: Observations, means: Floats) -> str:
    """The likeliest cure for a pattern in the residuals."""
    ours, theirs = float(means[:3].mean()), float(data.values[:3].mean())
    small = 1e-2 * float(np.abs(data.values).max())
    if max(abs(ours), abs(theirs)) > 5 * (min(abs(ours), abs(theirs)) + small):
        return (
            f". It starts near {figure(ours, 2)} and the data near {figure(theirs, 2)}: check the "
            "population and initial values, or estimate them"
        )
    return "; if a rate changed, let it --vary" * (not result.curves)


def _reporting(result: FitResult, data: Observations, errors: Floats) -> Iterator[str]:
    """Effects of reporting that a fit lacks. The squares of the `errors` add up to 1 at most."""
    if data.dated and not data.reporting.weekdays and data.meaning != "level":
        days = np.rint(data.time * DAYS_PER_UNIT[result.model.time_unit]).astype(int) % 7
        counts = np.bincount(days, minlength=7)
        explained = np.sum(
            np.bincount(days, errors - errors.mean(), 7) ** 2 / np.maximum(counts, 1)
        )
        if counts.min() >= 2 and explained > max(0.15, 25 / len(errors)):
            yield f'"{data.column}" follows the days of the week; add --weekdays {data.name}'
    if data.reporting.delay:
        mean = {**result.model.values, **result.values}[data.reporting.delay[0]]
        early = data.values[data.begins < mean / 2]
        if len(early) and early.mean() > max(0.1 * data.values.max(), 5):
            yield (
                f'the first values of "{data.column}" report events from before t = 0, which '
                "the model lacks; give a --start that is earlier by twice the delay"
            )
