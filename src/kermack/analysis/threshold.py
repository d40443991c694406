"""R0 with all that follows from it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from kermack.analysis.algebra.ratios import Deadline, TooHard, scalar
from kermack.analysis.final_size import FinalSize
from kermack.analysis.r0_formula import Formula, r0_formula
from kermack.analysis.reproduction import Reproduction
from kermack.analysis.spread import cycle_length, generation_time, growth_rate
from kermack.model.calculus import derivative
from kermack.model.evaluation import evaluate
from kermack.model.expression import Expr, names_in, symbol
from kermack.support.arrays import Floats

_STEP = 1e-5


@dataclass(frozen=True)
class Threshold:
    """A figure that does not exist is NaN. An infection returns to its type in `cycle` generations.

    `gains` and `losses` are F and V, at the disease-free `state`.
    """

    r0: float
    formula: Formula | None
    why_no_formula: str
    basis: str
    state: dict[str, float]
    gains: Floats
    losses: Floats
    cycle: int
    growth: float
    generation_time: float
    elasticities: dict[str, float]
    final_size: FinalSize | None = None

    @property
    def expression(self) -> Expr | None:
        return self.formula.r0 if self.formula else None

    @property
    def doubling_time(self) -> float:
        """Negative if cases halve in that time."""
        return math.log(2) / self.growth if self.growth else math.nan

    @property
    def herd_immunity(self) -> float:
        """The immune share that brings R to 1; with vectors, the share of the hosts."""
        return max(1 - self.r0**-self.cycle, 0.0) if self.r0 else 0.0


def threshold(reproduction: Reproduction, deadline: Deadline) -> Threshold:
    """All but the final size. The model must have an infection."""
    values, _ = reproduction.disease_free({}, 1)
    r0, (gains, losses) = float(reproduction()[0]), reproduction.matrices(values, 1)
    is_smooth = r0 == reproduction.at(values, 1)[0]
    is_plain = is_smooth and 0 < r0 < math.inf
    formula, why = None, "" if is_smooth else "a rate has no slope where nobody is infected"
    try:
        formula = (
            r0_formula(reproduction, Deadline(deadline.left / 2))
            if is_smooth and r0 < math.inf
            else None
        )
    except TooHard as trouble:
        why = str(trouble)
    return Threshold(
        r0,
        formula,
        why,
        reproduction.basis(),
        {name: scalar(values[name]) for name in reproduction.settling},
        gains[0],
        losses[0],
        cycle_length(gains[0] @ np.linalg.inv(losses[0])) if is_plain else 1,
        growth_rate(reproduction) if is_smooth else math.nan,
        float(generation_time(reproduction)[0]),
        _elasticities(reproduction, formula, r0, deadline) if is_plain else {},
    )


def _elasticities(
    reproduction: Reproduction, formula: Formula | None, r0: float, deadline: Deadline
) -> dict[str, float]:
    """The change of R0, in percent, for each percent of change in a parameter."""
    model = reproduction.model
    if formula and formula.from_start:
        at = {**model.values, **formula.where}
        return {
            name: float(evaluate(derivative(formula.r0, symbol(name)), at) * value / r0) + 0.0
            for name, value in model.values.items()
        }
    used = names_in(
        *reproduction.rows, *reproduction.settling.values(), *model.initial_expressions()
    )
    found = {}
    for name, value in model.values.items():
        if name not in used:
            found[name] = 0.0
        elif deadline.left > 0 or len(reproduction.structure.infected) < 50:
            down, up = reproduction({name: value * np.exp([-_STEP, _STEP])}, 2)
            found[name] = round(float((up - down) / (2 * _STEP * r0)), 7) + 0.0
    return found
