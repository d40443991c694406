"""The analysis of a model: R0, equilibria and stability."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from kermack.analysis.algebra.ratios import Deadline
from kermack.analysis.reproduction import Reproduction
from kermack.analysis.spread import effective_r
from kermack.analysis.study import Study, study
from kermack.api.model import Model, unwrap, wrap
from kermack.api.result import Result
from kermack.api.texts import listed
from kermack.model import notation
from kermack.model.build import build, document_of
from kermack.model.source import Source
from kermack.report.analysis import summary
from kermack.report.analysis.findings import NO_R0
from kermack.report.table import Table, from_rows
from kermack.support.arrays import Floats, positive
from kermack.support.errors import ComputationError, InputError, listing, warn
from kermack.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.api.run import Run
    from kermack.report.page import Page

_MOST_TIMES = 2000


class Analysis(Result):
    """R0 and what follows from it, the equilibria, and a Lyapunov check. See `to_dict` for all."""

    def __init__(self, found: Study, until: float) -> None:
        self._study, self._until = found, until

    @property
    def R0(self) -> float:
        """Infinite if nobody recovers, and NaN if the model has no infection."""
        return self._study.threshold.r0 if self._study.threshold else math.nan

    @property
    def formula(self) -> str | None:
        """R0 in the syntax of model files."""
        formula = self._study.threshold and self._study.threshold.formula
        return notation.text(formula.r0) if formula else None

    @property
    def equilibria(self) -> list[dict[str, Any]]:
        """Each has a `state` and a `stability`, among other keys."""
        return list(self.to_dict()["equilibria"])

    def effective_r(self, run: Run) -> Floats:
        """The effective R at each output of a run of this model, in the shape of its curves."""
        reproduction, values = self._study.reproduction, run._values()
        if not reproduction:
            raise InputError(NO_R0)
        if run._model.derivatives != reproduction.model.derivatives:
            raise InputError("this is a run of another model")
        curve = effective_r(reproduction, values)
        return curve[:, 0] if run._runs is None else curve.T

    def summary(self) -> str:
        return summary.summary(self._study)

    def to_dict(self) -> dict[str, Any]:
        return summary.data(self._study)

    def latex(self) -> str:
        """The equations, F, V, R0 and the equilibria, for a document that loads amsmath."""
        return summary.latex(self._study)

    @cached_property
    def _run(self) -> Run:
        """The model's own run, each time unit or as near to that as gives a smooth curve."""
        every = (
            1.0
            if 50 <= self._until <= _MOST_TIMES
            else 10.0 ** math.floor(math.log10(self._until / 50))
        )
        return wrap(self._study.model).simulate(self._until, every=every)

    @property
    def _has_curve(self) -> bool:
        return math.isfinite(self.R0)

    def _table(self) -> Table:
        if self._has_curve:
            return {"time": self._run.time, "effective_R": self.effective_r(self._run)}
        states = self._study.model.states
        rows = [(*map(e.state.get, states), e.stability.verdict) for e in self._study.equilibria]
        return from_rows([*states, "stability" + "_" * ("stability" in states)], rows)

    def _figure(self) -> Figure:
        from kermack.report.analysis import plots

        found = self._study.threshold
        if not found or not self._has_curve:
            return plots.eigenvalue_figure(self._study)
        curve = self.effective_r(self._run)
        return plots.threshold_figure(self._study.model, self._run.time, curve, found.elasticities)

    def _page(self) -> Page:
        from kermack.report.analysis.pages import analysis_page

        try:
            plot = self._figure() if self._has_curve else None
        except ComputationError as error:
            warn(f"the page has no plot of the effective R: {error}")
            plot = None
        return analysis_page(self._study, plot)


def analyse(
    model: Model | FilePath,
    *,
    infected: Sequence[str] | None = None,
    infections: Sequence[str] | None = None,
    until: float | None = None,
    time_limit: float = 10.0,
) -> Analysis:
    """R0, equilibria and stability, as formulas where these are found within `time_limit` seconds.

    `infected` states and `infections`, such as `"S -> E"`, replace those found from the structure.
    The effective R is followed up to `until`.
    """
    definition, deadline = unwrap(model), Deadline(positive(time_limit, "time_limit"))
    end = definition.until if until is None else positive(until, "until")
    chosen = {
        "infected": listed(infected, "infected"),
        "infections": listed(infections, "infections"),
    }
    if given := {key: names for key, names in chosen.items() if names}:
        definition = build(document_of(definition) | given, Source(definition.name))
    reproduction = Reproduction(definition)
    if fault := reproduction.fault():
        raise InputError(f"{definition.name}: {fault}")
    if missing := reproduction.left_out():
        warn(
            f"the infection also passes through {listing(missing)}, which the infected states "
            "leave out, so this R0 misses some routes and may be too low"
        )
    return Analysis(study(reproduction, deadline), end)
