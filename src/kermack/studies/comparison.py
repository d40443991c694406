"""Scenarios side by side: every outcome of every run, paired with the baseline's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kermack.studies.execution import Where, run_items
from kermack.studies.scenarios.evaluation import Cautions, block_size, measure, merged
from kermack.studies.scenarios.study import Study, check_solved, late_measures, spans, tell
from kermack.studies.spread import spread
from kermack.support.arrays import Floats
from kermack.support.text import joined

# Curves are kept for about this many runs, which is enough for their bands.
_DRAWN_RUNS = 1000
# A smaller share of runs that die out lies outside the 95% intervals.
_FEW = 0.025


@dataclass(frozen=True)
class Compared:
    """`values` is (scenario, outcome, run). A scenario's curves are (median or end, time)."""

    study: Study
    values: Floats
    curves: tuple[tuple[Floats, ...], ...]
    cautions: tuple[str, ...]

    @property
    def differences(self) -> Floats:
        """Each run's outcomes less those of the same run of the baseline."""
        with np.errstate(invalid="ignore"):
            return np.where(self.values == self.values[0], 0.0, self.values - self.values[0])

    @property
    def major(self) -> Major | None:
        """With chance, the major outbreaks, if enough of the baseline's runs die out early."""
        keys = [each.key for each in self.study.outcomes]
        if not self.study.plan.is_random or "total_infected" not in keys:
            return None
        sizes = self.values[:, keys.index("total_infected")]
        least = float(np.ceil(np.quantile(sizes[0], 0.99) / 10))
        shares, kept = (sizes >= least).mean(axis=1), sizes[0] >= least
        if not 0 < shares[0] <= 1 - _FEW:
            return None
        return Major(least, shares, replace(self, values=self.values[:, :, kept]))


class Major(NamedTuple):
    """Outbreaks of `least` people or more: their share by scenario, and the runs in which the
    baseline has one."""

    least: float
    shares: Floats
    runs: Compared


def compared(study: Study, where: Where) -> Compared:
    """Run every scenario."""
    size = min(block_size(arm, study.plan, arm.outcomes + arm.curves) for arm in study.arms)
    blocks = spans(study.plan.runs, size)
    items = [(place, runs) for place in range(len(study.arms)) for runs in blocks]
    parts = run_items(_block, study, items, where, "Comparing")
    values, curves = [], []
    heard: dict[str, list[str]] = {}
    for place, arm in enumerate(study.arms):
        own = parts[place * len(blocks) : (place + 1) * len(blocks)]
        values.append(np.concatenate([found for found, _, _ in own], axis=1))
        drawn = zip(*(each for _, each, _ in own if each), strict=True)
        curves.append(tuple(spread(np.concatenate(curve, axis=1)) for curve in drawn))
        cautions = merged(each for _, _, each in own)
        check_solved(arm.name, cautions, np.isnan(curves[-1][0]).all())
        for message in cautions.values():
            heard.setdefault(message, []).append(f'"{arm.name}"')
    said = tell([*late_measures(study), *(f"in {joined(n)}, {m}" for m, n in heard.items())])
    table, averted = np.array(values), [each.averted for each in study.outcomes]
    table[:, averted] = table[:1, averted] - table[:, averted]
    return Compared(study, table, tuple(curves), said)


def _block(study: Study, item: tuple[int, range]) -> tuple[Floats, list[Floats], Cautions]:
    arm, runs = study.arms[item[0]], item[1]
    curves = arm.curves if runs.start < _DRAWN_RUNS else ()
    found, cautions = measure(arm, study.plan, arm.outcomes + curves, {}, runs)
    count = len(arm.outcomes)
    return np.array(found[:count])[:, 0], [each[:, 0] for each in found[count:]], cautions
