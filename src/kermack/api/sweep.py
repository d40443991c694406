"""Outcomes over the values of one or two parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api.result import Result
from kermack.api.study import Setup, varied_of
from kermack.api.study_inputs import Studied
from kermack.api.study_options import Options
from kermack.report.studies import sweep_text, words
from kermack.report.table import Table
from kermack.studies.ranges import MAX_POINTS
from kermack.studies.sweeping import Grid, Swept, swept
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

_USUAL_RUNS, _MOST_SEPARATE, _MAX_NUMBERS = 100, 24, 200_000_000
# The usual number of values along an axis, by the number of axes; fewer where each has many runs.
_COUNTS, _COUNTS_WITH_RUNS = {1: 41, 2: 61}, {1: 11, 2: 11}


def sweep(
    model: Studied,
    vary: Mapping[str, Any] | Sequence[str] | str,
    *,
    each: bool = False,
    scenario: Any = None,
    **options: Any,
) -> Sweep:
    """The outcomes at every value of one parameter, or every pair of values of two.

    `vary` maps names to a list of values, to `(low, high)` or `(low, high, count)`, or to None for
    half to one and a half times the model's value. With `each`, any number of parameters are swept
    one at a time. A fit gives its best values, or draws if `runs` is given. Other options are as in
    `compare`.
    """
    setup = Setup(model, scenario, Options.of(options), varied_of(vary))
    spans = setup.spans()
    if not spans:
        raise InputError("name a parameter to sweep, as in --vary beta=0.1:1")
    if len(spans) > (_MOST_SEPARATE if each else 2):
        raise InputError(
            f"a sweep takes one or two parameters together, or with --each up to {_MOST_SEPARATE} "
            'one at a time; "kermack sensitivity" varies many together'
        )
    study = setup.study(setup.one_scenario(), _USUAL_RUNS, uses_fit=setup.options.runs is not None)
    groups = [(span,) for span in spans] if each else [tuple(spans)]
    count = (_COUNTS if study.plan.runs == 1 else _COUNTS_WITH_RUNS)[len(groups[0])]
    grids = [Grid(group, tuple(span.values(count) for span in group)) for group in groups]
    points = sum(map(len, grids))
    if points > MAX_POINTS or points * len(study.outcomes) > _MAX_NUMBERS:
        raise InputError(
            f"a sweep is limited to {MAX_POINTS:,} points and {_MAX_NUMBERS:,} results; this one "
            f"has {points:,} points of {len(study.outcomes)} outcomes"
        )
    held = {span.name: setup.value_of(span.members[0]) for span in spans}
    return Sweep(swept(study, grids, setup.options.where), held)


class Sweep(Result):
    """`sweep["peak"]` has an axis for each parameter, whose values are in `sweep.values`.

    Where parameters were swept one at a time, name one too: `sweep["peak", "beta"]`. With several
    runs of each point, the arrays hold medians; `interval` gives the ends.
    """

    def __init__(self, found: Swept, held: Mapping[str, float]) -> None:
        self._found, self._held = found, held

    @property
    def values(self) -> dict[str, Floats]:
        """The values of each parameter."""
        grids = self._found.grids
        return {s.name: a.copy() for g in grids for s, a in zip(g.spans, g.axes, strict=True)}

    def __getitem__(self, outcome: str | tuple[str, str]) -> Floats:
        return np.array(self._statistics(outcome)[0])

    def interval(self, outcome: str | tuple[str, str]) -> tuple[Floats, Floats]:
        """The ends between which 95% of each point's runs lie."""
        found = self._statistics(outcome)
        return found[min(1, len(found) - 1)].copy(), found[-1].copy()

    def _statistics(self, outcome: str | tuple[str, str]) -> Floats:
        found, names = self._found, [grid.spans[0].name for grid in self._found.grids]
        if not isinstance(outcome, tuple) and len(names) > 1:
            raise InputError(f'name the parameter too, as in ["{outcome}", "{names[0]}"]')
        key, name = outcome if isinstance(outcome, tuple) else (outcome, names[0])
        keys = [each.key for each in found.study.outcomes]
        for kind, given, valid in (("outcome", key, keys), ("parameter", name, names)):
            if given not in valid:
                raise unknown(kind, str(given), valid)
        place = names.index(name)
        return found.values[place][:, keys.index(key)].reshape(-1, *found.grids[place].shape)

    def summary(self) -> str:
        return sweep_text.summary(self._found)

    def to_dict(self) -> dict[str, Any]:
        found = self._found
        sweeps = [
            {
                "parameters": {s.name: a.tolist() for s, a in zip(g.spans, g.axes, strict=True)},
                "values": {
                    key: column.reshape(g.shape).tolist()
                    for key, column in words.columns(found.study, values).items()
                },
            }
            for g, values in zip(found.grids, found.values, strict=True)
        ]
        return words.facts(found.study, found.cautions) | {"sweeps": sweeps}

    def _table(self) -> Table:
        found = self._found
        if len(found.grids) == 1:
            (grid,), (values,) = found.grids, found.values
            columns = dict(zip(self._held, grid.columns(range(len(grid))), strict=True))
            return columns | words.columns(found.study, values, columns)
        varied = np.repeat(list(self._held), [len(grid) for grid in found.grids])
        columns = {"varied": varied}
        for (name, value), grid in zip(self._held.items(), found.grids, strict=True):
            columns[name] = np.full(len(varied), value)
            columns[name][varied == name] = grid.axes[0]
        return columns | words.columns(found.study, np.concatenate(found.values, axis=2), columns)

    def _figure(self) -> Figure:
        from kermack.report.studies.sweep_plot import sweep_plot

        return sweep_plot(self._found)

    def _page(self) -> Page:
        from kermack.report.studies.pages import sweep_page

        return sweep_page(self._found, self._figure())
