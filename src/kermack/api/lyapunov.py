"""The check of a Lyapunov function."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.analysis.algebra.ratios import LONGEST, Deadline, TooHard
from kermack.analysis.algebra.tidy import length
from kermack.analysis.equilibria.dynamics import MAX_STATES, Dynamics
from kermack.analysis.equilibria.finder import Equilibrium, Finder
from kermack.analysis.equilibria.formulas import with_formulas
from kermack.analysis.lyapunov.check import Check, check, linear_candidate
from kermack.analysis.r0_formula import r0_formula
from kermack.api.model import Model, unwrap, wrap
from kermack.api.result import Result
from kermack.api.texts import expressions
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import Expr, find, names_in, number, substitute, symbol
from kermack.report.analysis import summary
from kermack.report.table import Table
from kermack.support.arrays import positive
from kermack.support.errors import InputError
from kermack.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page


class Lyapunov(Result):
    """dV/dt, and whether V is a Lyapunov function at the model's values."""

    def __init__(self, model: Definition, found: Check) -> None:
        self._model, self._check = model, found

    @property
    def verdict(self) -> str:
        """`proved`, `refuted` or `undecided`."""
        return self._check.verdict

    def summary(self) -> str:
        title = f"{self._model.name}: is V a Lyapunov function?"
        return f"{title}\n\n{summary.lyapunov_block(self._check)}"

    def to_dict(self) -> dict[str, Any]:
        return {"model": self._model.name, **summary.lyapunov_data(self._check)}

    @cached_property
    def _curve(self) -> Table:
        run = wrap(self._model).simulate(every=self._model.until / 400)
        heights = Evaluator([self._check.function]).stacked(run._values(), (len(run.time), 1))
        return {"time": run.time, "V": np.ravel(heights)}

    def _table(self) -> Table:
        return self._curve

    def _figure(self) -> Figure:
        from kermack.report.analysis.plots import curve_figure

        return curve_figure(self._model, self._curve["time"], self._curve["V"], "V along the run")

    def _page(self) -> Page:
        from kermack.report.analysis.pages import lyapunov_page

        return lyapunov_page(self._model, self._check, self._figure())


def lyapunov(
    model: Model | FilePath, function: str | None = None, *, time_limit: float = 10.0
) -> Lyapunov:
    """Check V, by default the linear candidate for the disease-free state.

    In `function`, a name such as `S_eq` is that state's value at the stable equilibrium.
    """
    definition, deadline = unwrap(model), Deadline(positive(time_limit, "time_limit"))
    if len(definition.states) > MAX_STATES:
        raise InputError(f"a Lyapunov check is limited to models of {MAX_STATES} states")
    dynamics, formula = Dynamics(definition), None
    equilibria = Finder(dynamics, Deadline(deadline.left / 3))()
    with contextlib.suppress(TooHard):
        formula = r0_formula(dynamics.reproduction, Deadline(deadline.left / 4))
    if function is not None:
        root = _given(dynamics, str(function), equilibria, Deadline(deadline.left / 3))
    elif dynamics.reproduction and 0 < dynamics.reproduction()[0] < math.inf:
        root = linear_candidate(dynamics, formula, deadline)
    else:
        raise InputError(f"{definition.name} has no finite R0, so no usual candidate; give V")
    return Lyapunov(definition, check(dynamics, root, equilibria, formula, deadline))


def _given(
    dynamics: Dynamics, text: str, equilibria: Sequence[Equilibrium], deadline: Deadline
) -> Expr:
    model = dynamics.model
    own = {*model.parameters, *model.states, *model.definitions, *model.observables}
    marks = {
        f"{s}_eq": s
        for s in dynamics.states
        if f"{s}_eq" not in own and re.search(rf"\b{re.escape(s)}_eq\b", text)
    }
    _, (root,) = expressions(model, [text], "V", dict.fromkeys(marks, 1.0))
    if find("new", [root]) or set(names_in(root)).isdisjoint(model.states):
        raise InputError("V must be a function of the present states, such as E + 2 * I")
    if length(root) > LONGEST:
        raise InputError(f"V is limited to {LONGEST:,} symbols, with its definitions written out")
    if not marks:
        return root
    stable = [each for each in equilibria if each.stability.verdict == "stable"]
    if len(stable) != 1:
        raise InputError(
            f"{next(iter(marks))} needs one stable equilibrium, and there are {len(stable)}"
        )
    (each,), totals = with_formulas(dynamics, stable, deadline)
    values = {symbol(s): each.formulas.get(s, number(each.state[s])) for s in dynamics.states}
    for _ in dynamics.states:
        values = dict(zip(values, substitute(list(values.values()), values), strict=True))
    (root,) = substitute([root], {symbol(mark): values[symbol(s)] for mark, s in marks.items()})
    return substitute([root], {symbol(name): number(value) for name, value in totals.items()})[0]
