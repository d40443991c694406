"""The whole analysis of a model, within one time limit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from kermack.analysis.algebra.ratios import Deadline
from kermack.analysis.equilibria.dynamics import MAX_STATES, Dynamics
from kermack.analysis.equilibria.finder import Equilibrium, Finder, line_of
from kermack.analysis.equilibria.formulas import jacobian_formulas, with_formulas
from kermack.analysis.final_size import final_size
from kermack.analysis.lyapunov.check import Check, check, linear_candidate
from kermack.analysis.reproduction import Reproduction
from kermack.analysis.threshold import Threshold, threshold
from kermack.model.definition import Definition
from kermack.model.expression import Expr
from kermack.support.arrays import Floats
from kermack.support.errors import InputError
from kermack.support.progress import task

MAX_ANALYSED_STATES = 4000
_MOST_LYAPUNOV_STATES = 60


@dataclass(frozen=True)
class Study:
    """`dynamics` is None if the model is too large for its equilibria to be sought.

    `lines` holds, for each equilibrium, points along its line and whether each is unstable.
    `totals` are the values of the conserved totals that formulas name.
    """

    reproduction: Reproduction
    threshold: Threshold | None
    dynamics: Dynamics | None = None
    equilibria: list[Equilibrium] = field(default_factory=list)
    is_complete: bool = False
    lines: list[list[tuple[Floats, bool]]] = field(default_factory=list)
    totals: dict[str, float] = field(default_factory=dict)
    jacobian: list[list[Expr]] = field(default_factory=list)
    lyapunov: Check | None = None

    @property
    def model(self) -> Definition:
        return self.reproduction.model


def study(reproduction: Reproduction, deadline: Deadline) -> Study:
    """The final size comes last, as compiling a run would take the time of the algebra."""
    if len(reproduction.model.states) > MAX_ANALYSED_STATES:
        raise InputError(f"the analysis is limited to models of {MAX_ANALYSED_STATES:,} states")
    seconds = 0.2 * deadline.left
    result = _derived(reproduction, Deadline(deadline.left - seconds))
    found = result.threshold
    if found and 0 < found.r0 < math.inf and not math.isnan(found.growth):
        size = final_size(reproduction, seconds)
        return replace(result, threshold=replace(found, final_size=size))
    return result


def _derived(reproduction: Reproduction, deadline: Deadline) -> Study:
    """Each part has a share of the time that is left, and a numeric answer to fall back on."""
    model = reproduction.model

    def share(part: float) -> Deadline:
        progress.advance()
        return Deadline(deadline.left * part)

    with task("Analysing", 5) as progress:
        found = threshold(reproduction, share(0.4)) if reproduction else None
        if len(model.states) > MAX_STATES:
            return Study(reproduction, found)
        dynamics = Dynamics(model, reproduction)
        finder = Finder(dynamics, share(0.6))
        equilibria, totals = with_formulas(dynamics, finder(), share(0.3))
        lines = [line_of(finder, each) for each in equilibria]
        jacobian = jacobian_formulas(dynamics, share(0.3))
        result = Study(
            reproduction, found, dynamics, equilibria, finder.is_complete, lines, totals, jacobian
        )
        if (
            not found
            or not 0 < found.generation_time < math.inf
            or len(model.states) > _MOST_LYAPUNOV_STATES
        ):
            return result
        last = share(1)
        candidate = linear_candidate(dynamics, found.formula, last)
        return replace(result, lyapunov=check(dynamics, candidate, equilibria, found.formula, last))
