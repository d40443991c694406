"""A model kept ready, so that its curves and R0 can follow a slider."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kermack.analysis.reproduction import Reproduction
from kermack.api import arguments
from kermack.api.model import Model, unwrap, wrap
from kermack.api.outbreaks import outbreaks
from kermack.api.result import Result
from kermack.engine.chance.sampling import DEFAULT_STEPS
from kermack.model.definition import Definition
from kermack.model.expression import find, symbol
from kermack.model.members import split_member
from kermack.support.arrays import Floats

MOST_CURVES = 16
SEED = 1
# The runs of an ensemble, and the population above which it takes binomial steps to stay quick.
RUNS, _MOST_EXACT = 200, 20_000
# A long ensemble has fewer runs, to stay within so many draws. Longer steps would bias it.
_FEWEST_RUNS, _MOST_DRAWS = 20, 3e7


@dataclass(frozen=True)
class Snapshot:
    """One run. A curve is its values, or with chance its 2.5%, 50% and 97.5% quantiles.

    `options` are the arguments of `Model.simulate` that give it.
    """

    result: Result
    options: dict[str, Any]
    time: Floats
    curves: dict[str, list[Floats]]
    r0: float | None
    peak: tuple[float, float]
    initial: dict[str, float]
    early_extinction: float | None = None
    # Whether the curves leave out the runs that died out early.
    major_only: bool = False


class LiveModel:
    """What stays the same while values change."""

    def __init__(self, model: Model) -> None:
        self.model, self.definition = model, unwrap(model)
        self.curves = self.definition.main_columns[:MOST_CURVES]
        roots = dict(
            zip(self.curves, self.definition.inline(map(symbol, self.curves)), strict=True)
        )
        self.counts = [name for name, root in roots.items() if find("new", [root])]
        self._reproduction = Reproduction(self.definition)

    @cached_property
    def focus(self) -> str:
        """The curve that people most likely follow: one of the infectious, and I if it is one."""
        infectious = {split_member(name)[0] for name in self._reproduction.infectious()}
        return min(self.curves, key=lambda name: (name not in infectious, name != "I"))

    @property
    def axes(self) -> list[str]:
        """What a phase portrait can show: the states as written, then their strata and stages."""
        return list(dict.fromkeys([*self.definition.written.initial, *self.definition.states]))

    def snapshot(
        self, values: Mapping[str, Any], until: float, focus: str, chance: bool
    ) -> Snapshot:
        """Run with some values changed, and find the peak of the curve `focus`."""
        definition, plain, _ = arguments.overrides(self.definition, values)
        model, same = wrap(definition), definition is self.definition
        reproduction = self._reproduction if same else Reproduction(definition)
        r0 = float(reproduction(plain)[0]) if reproduction else None
        initial = dict(
            zip(definition.states, map(float, definition.initial_values(plain)), strict=True)
        )
        options = run_options(definition, sum(initial.values()), until, chance)
        if not chance:
            run = model.simulate(parameters=plain, **options)
            curves = self._trimmed({name: [run[name]] for name in self.curves})
            return Snapshot(run, options, run.time, curves, r0, run.peak(focus), initial)
        spread = outbreaks(model, parameters=plain, **options)
        early = spread.early_extinction if reproduction else None
        major = bool(early) and spread.major_outbreak >= 0.1
        curves = self._trimmed({n: list(spread.bands(n, major=major)[::2]) for n in self.curves})
        top = np.nanargmax(curves[focus][1])
        peak = float(spread.time[top]), float(curves[focus][1][top])
        return Snapshot(spread, options, spread.time, curves, r0, peak, initial, early, major)

    def _trimmed(self, curves: dict[str, list[Floats]]) -> dict[str, list[Floats]]:
        """A count has no interval, and so no value, at t = 0."""
        for name in self.counts:
            curves[name] = [np.append(np.nan, line[1:]) for line in curves[name]]
        return curves


def run_options(model: Definition, people: float, until: float, chance: bool) -> dict[str, Any]:
    """The arguments of `Model.simulate` for a run that is quick and draws well."""
    options: dict[str, Any] = {"until": until, "every": _spacing(until, model.time_unit)}
    if not chance:
        return options
    if people <= _MOST_EXACT:
        return options | {"method": "gillespie", "runs": RUNS, "seed": SEED}
    step = min(options["every"] / 20, DEFAULT_STEPS[model.time_unit])
    affordable = _MOST_DRAWS * step / until / max(len(model.flows), 1)
    runs = int(np.clip(affordable // 10 * 10, _FEWEST_RUNS, RUNS))
    return options | {"method": "binomial", "step": step, "runs": runs, "seed": SEED}


def _spacing(until: float, unit: str) -> float:
    """A day or a week between outputs, or the power of ten that gives from 150 to 1,500 of them."""
    if unit in ("day", "week") and 60 <= until <= 1500:
        return 1.0
    return 10.0 ** math.ceil(math.log10(until) - math.log10(1500))
