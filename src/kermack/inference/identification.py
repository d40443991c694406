"""What no data of this kind could tell apart, from the structure of the model."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kermack.analysis.identifiability.verdict import check_unknowns
from kermack.inference.problem import Derived, Problem
from kermack.model.build import with_values
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import Expr
from kermack.support.arrays import Floats
from kermack.support.errors import InputError

TANGLED = "the model leaves it free, whatever the data"


@dataclass(frozen=True)
class Verdict:
    """The unknowns that are not identifiable, and by formula the combinations that are.

    `idle` are those with no effect at all, and `freedom` counts the flat directions.
    """

    tangled: frozenset[str] = frozenset()
    idle: frozenset[str] = frozenset()
    r0_is_tangled: bool = False
    combinations: Mapping[str, Derived] = field(default_factory=dict)
    freedom: int = 0
    is_exact: bool = True


def identify(problem: Problem, best: Floats) -> Verdict:
    """The verdict for a problem and its best point. Where there is none, the profiles decide."""
    series = problem.observations
    timing = {name for each in series for name in each.reporting.timing}
    values = {name: v for name, v in problem.overrides(best[None]).items() if name not in timing}
    # The penalty ties the knots of a smooth curve together, which no rank test sees.
    if problem.has_smooth_curve or not values:
        return Verdict()

    def check(model: Definition) -> Any:
        observed = [each.expression(model) for each in series]
        rises = [index for index, each in enumerate(series) if each.meaning == "rise"]
        times = np.concatenate([each.time for each in series])
        return check_unknowns(model, observed, list(values), rises=rises, times=times)

    found = check(problem.model)
    if found.method == "numeric" and found.unidentifiable:
        # A numeric check is local, so a flat direction must show at the estimates too.
        with contextlib.suppress(InputError):
            fitted = check(with_values(problem.model, {n: v[0] for n, v in values.items()}))
            found = min(fitted, found, key=lambda each: len(each.unidentifiable))
    if found.method == "undecided" or not found.unidentifiable:
        return Verdict()
    functions = {c.text: _derived(problem.model, c.expression) for c in found.combinations}
    return Verdict(
        frozenset(found.unidentifiable),
        frozenset(found.idle),
        found.r0 is False,
        {text: f for text, f in functions.items() if 0 < abs(f(values, 1)[0]) < np.inf},
        found.freedom,
        found.method == "exact",
    )


def _derived(model: Definition, formula: Expr) -> Derived:
    evaluator = Evaluator([formula])

    def value(overrides: Mapping[str, Any], count: int) -> Floats:
        initial = dict(zip(model.states, model.initial_values(overrides), strict=True))
        return np.broadcast_to(evaluator({**model.values, **overrides, **initial})[0], count)

    return value
