"""A model kept ready, so that its curves and R0 can follow a slider."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.analysis.reproduction import Reproduction
from kermack.api import arguments
from kermack.api.model import Model, unwrap, wrap
from kermack.api.outbreaks import outbreaks
from kermack.api.result import Result
from kermack.model.expression import find, symbol
from kermack.support.arrays import Floats

MOST_CURVES = 16
SEED = 1
# The runs of an ensemble, and the population above which it takes binomial steps to stay quick.
RUNS, _MOST_EXACT = 200, 20_000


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
        written = self.definition.written
        main = [
            n for n in self.definition.columns if n in written.initial or n in written.observables
        ]
        self.curves = main[:MOST_CURVES]
        roots = dict(
            zip(self.curves, self.definition.inline(map(symbol, self.curves)), strict=True)
        )
        self.counts = [name for name, root in roots.items() if find("new", [root])]
        self._reproduction = Reproduction(self.definition)

    @property
    def focus(self) -> str:
        """The curve that people most likely follow: the last of the infected states."""
        infected = {name.partition("[")[0] for name in self._reproduction.structure.infected}
        return next((name for name in reversed(self.curves) if name in infected), self.curves[0])

    def snapshot(
        self, values: Mapping[str, Any], until: float, focus: str, chance: bool
    ) -> Snapshot:
        """Run with some values changed, and find the peak of the curve `focus`."""
        definition, plain, _ = arguments.overrides(self.definition, values)
        model, same = wrap(definition), definition is self.definition
        reproduction = self._reproduction if same else Reproduction(definition)
        r0 = float(reproduction(plain)[0]) if reproduction else None
        options: dict[str, Any] = {"until": until, "every": _spacing(until)}
        initial = dict(
            zip(definition.states, map(float, definition.initial_values(plain)), strict=True)
        )
        if not chance:
            run = model.simulate(parameters=plain, **options)
            curves = self._trimmed({name: [run[name]] for name in self.curves})
            return Snapshot(run, options, run.time, curves, r0, run.peak(focus), initial)
        options |= {"method": "gillespie", "runs": RUNS, "seed": SEED}
        if sum(initial.values()) > _MOST_EXACT:
            options |= {"method": "binomial", "step": options["every"] / 20}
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


def _spacing(until: float) -> float:
    """One time unit between outputs, or the power of ten that gives from 60 to 600 of them."""
    return 1.0 if 60 <= until <= 1500 else 10.0 ** math.floor(math.log10(until / 60))
