"""Which parameters and initial values some observations could determine."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kermack.analysis.algebra.ratios import Deadline, TooHard, decided
from kermack.analysis.identifiability.question import Question
from kermack.analysis.identifiability.remedies import series_to_observe, values_to_know
from kermack.analysis.identifiability.verdict import Verdict, decide, numeric_r0
from kermack.analysis.r0_formula import r0_formula, returned
from kermack.analysis.reproduction import Reproduction
from kermack.api.model import Model, unwrap
from kermack.api.result import Result
from kermack.api.texts import expressions, listed
from kermack.model import notation
from kermack.model.definition import Definition
from kermack.model.expression import Expr, names_in, substitute, symbol
from kermack.model.members import split_member
from kermack.model.parser import plain_name
from kermack.report.analysis import identifiability as wording
from kermack.report.table import Table, from_rows
from kermack.support.arrays import positive
from kermack.support.errors import InputError
from kermack.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page


class Identifiability(Result):
    """What perfect data would determine, locally. An initial value is named `S(0)`."""

    def __init__(self, model: Definition, found: wording.Findings) -> None:
        self._model, self._found = model, found

    @property
    def identifiable(self) -> list[str]:
        """The identifiable unknowns, then R0 if it is one."""
        return self._found.named("identifiable")

    @property
    def unidentifiable(self) -> list[str]:
        return self._found.named("unidentifiable")

    @property
    def combinations(self) -> list[str]:
        """Functions of the unidentifiable unknowns that are identifiable."""
        return [each.text for each in self._found.verdict.combinations]

    def summary(self) -> str:
        return wording.summary(self._found)

    def to_dict(self) -> dict[str, Any]:
        found, verdict = self._found, self._found.verdict
        return {
            "model": found.question.model.name,
            "observed": list(found.observed),
            "known": list(found.known),
            "method": verdict.method,
            "reason": verdict.reason or None,
            "identifiable": self.identifiable,
            "unidentifiable": self.unidentifiable,
            "undecided": found.named("undecided"),
            "combinations": self.combinations,
            "combinations_not_found": verdict.missing,
            "no_effect": [found.question.label(name) for name in verdict.idle],
            "R0": {
                "formula": found.formula and notation.text(found.formula),
                "identifiable": verdict.r0,
            },
            "know": [{"among": each.among, "example": each.example} for each in found.to_know],
            "observe": [
                {"series": name, "settles": settled} for name, settled in found.to_observe.items()
            ],
        }

    def _table(self) -> Table:
        rows = [
            *self._found.verdicts().items(),
            *((text, "combination") for text in self.combinations),
        ]
        return from_rows(("name", "verdict"), rows)

    def _figure(self) -> Figure:
        from kermack.report.analysis.plots import identifiability_figure

        return identifiability_figure(self._found)

    def _page(self) -> Page:
        from kermack.report.analysis.pages import identifiability_page

        return identifiability_page(self._found, self._model)


def identifiability(
    model: Model | FilePath,
    observe: str | Sequence[str] | None = None,
    *,
    known: str | Sequence[str] = (),
    until: float | None = None,
    time_limit: float = 20.0,
) -> Identifiability:
    """Test what the `observe` expressions, by default the model's observables, can determine.

    Every parameter, and every initial value written as a number, is unknown unless `known` names
    it. A numeric check, for a model that needs one, follows the curves up to `until`.
    """
    definition, deadline = unwrap(model), Deadline(positive(time_limit, "time_limit"))
    texts = listed(observe, "observe") or list(definition.written.observables)
    if not texts:
        raise InputError(
            f"{definition.name} has no [observe] table; say what is observed, as in "
            f"--observe {definition.written.states[-1]}"
        )
    end = definition.until if until is None else positive(until, "until")
    original, (definition, observed) = definition, expressions(definition, texts, "--observe")
    given = listed(known, "known")
    unknowns, constants = _unknowns(definition, given)
    question = Question(definition, [*observed, *constants], unknowns)
    verdict = decide(question, deadline, end)
    reproduction = Reproduction(definition)
    formula, r0 = _r0(question, verdict, reproduction, deadline)
    has_r0 = bool(reproduction) and 0 < reproduction()[0] < float("inf")
    verdict = replace(verdict, r0=r0 if has_r0 else None)
    to_know, to_observe = (
        values_to_know(question, verdict),
        series_to_observe(question, verdict, end, deadline),
    )
    return Identifiability(
        original,
        wording.Findings(
            question, verdict, texts, given, end, has_r0, formula, to_know, to_observe
        ),
    )


def _unknowns(model: Definition, known: Sequence[str]) -> tuple[list[str], list[Expr]]:
    """The unknowns, and the functions of them that are known, such as a total N."""
    stages = [
        p
        for s in model.written.states
        for p in model.groups.get(s, ())[max(len(model.strata), 1) :]
    ]
    numbers = [s for s, e in model.initial.items() if not names_in(e) and s not in stages]
    unknowns, constants = dict.fromkeys([*model.parameters, *numbers]), []
    starts = dict(zip(model.states, model.initial_expressions(numbers), strict=True))
    for given in known:
        name = plain_name(given)
        if name in model.definitions and split_member(name)[0] not in model.written.initial:
            constants += model.inline([symbol(name)])
            continue
        name = model.settable(given, groups=True)
        for member in model.groups.get(name, (name,)):
            unknowns.pop(member, None)
            if member in starts and member not in numbers:
                constants += Question(model, (), ()).labelled([starts[member]])
    still = Question(model, (), list(unknowns)).starts
    return list(unknowns), substitute(constants, {symbol(f"{s}(0)"): still[s] for s in numbers})


def _r0(
    question: Question, verdict: Verdict, reproduction: Reproduction, deadline: Deadline
) -> tuple[Expr | None, bool | None]:
    """The formula of `analyse` in terms of the unknowns, and whether it is identifiable."""
    model = question.model
    with contextlib.suppress(TooHard):
        found = r0_formula(reproduction, Deadline(deadline.left / 4), shares=False)
        if found.from_start:
            initial = dict(
                zip(model.states, model.initial_expressions(question.unknowns), strict=True)
            )
            amounts = {symbol(s): e for s, e in returned(reproduction, initial).items()}
            (whole,) = substitute([found.r0], amounts)
            (leading,) = substitute(decided([found.r0], {**model.values, **found.where}), amounts)
            (shown,) = question.labelled([whole])
            if verdict.test:
                return shown, verdict.test.determines(question.labelled([leading])[0])
            return shown, numeric_r0(question, verdict, leading)
    return None, numeric_r0(question, verdict, reproduction)
