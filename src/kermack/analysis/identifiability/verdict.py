"""The answer to a question of identifiability, and the check that runs before a fit."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from kermack.analysis.algebra.ratios import Deadline, TooHard
from kermack.analysis.identifiability.combinations import combinations
from kermack.analysis.identifiability.numeric import SLACK, Function, Nearby, unseen
from kermack.analysis.identifiability.question import Question
from kermack.analysis.identifiability.rank import RankTest
from kermack.analysis.linear import reduced_rows
from kermack.analysis.reproduction import Reproduction
from kermack.model import notation
from kermack.model.definition import Definition
from kermack.model.evaluation import evaluate
from kermack.model.expression import Expr, substitute, symbol
from kermack.support.arrays import Floats
from kermack.support.errors import KermackError


@dataclass(frozen=True)
class Combination:
    """An identifiable function of the unknowns. In `expression`, which may hold known parameters
    too, a state stands for its initial value; `shown` writes that as `S(0)`."""

    expression: Expr
    shown: Expr

    @property
    def text(self) -> str:
        return notation.text(self.shown)


@dataclass(frozen=True)
class Verdict:
    """What the observations determine, locally. Unknowns are named as they were given.

    `freedom` counts the independent directions that cannot be seen. `idle` are the unidentifiable
    unknowns that have no effect at all. `r0` is None where there is no R0 or no answer. `reason`
    says why the method is not the exact one.
    """

    method: Literal["exact", "numeric", "undecided"]
    identifiable: tuple[str, ...] = ()
    unidentifiable: tuple[str, ...] = ()
    idle: tuple[str, ...] = ()
    combinations: tuple[Combination, ...] = ()
    freedom: int = 0
    r0: bool | None = None
    reason: str = ""
    # The unseen directions, with a column for each unidentifiable unknown; zero where it stays.
    blind: Floats = field(default_factory=lambda: np.zeros((0, 0)), compare=False, repr=False)
    test: RankTest | None = field(default=None, compare=False, repr=False)

    @property
    def missing(self) -> int:
        """How many more combinations are identifiable than were found in a readable form."""
        return len(self.unidentifiable) - self.freedom - len(self.combinations)


def check_unknowns(
    model: Definition,
    observed: Sequence[Expr],
    estimated: Sequence[str],
    *,
    rises: Collection[int] = (),
    times: Floats | None = None,
    seconds: float = 3.0,
) -> Verdict:
    """The check before a fit. It raises nothing: what it cannot settle is "undecided".

    `observed` are inlined expressions, and `estimated` are parameters and states. `times` are
    those of the data, for a model that needs the numeric check.
    """
    question = Question(model, observed, estimated, rises)
    verdict = decide(question, Deadline(seconds), None if times is None else float(np.max(times)))
    return replace(verdict, r0=numeric_r0(question, verdict, Reproduction(model)))


def decide(question: Question, deadline: Deadline, until: float | None = None) -> Verdict:
    """The exact test where it applies, and else the numeric check over the times up to `until`."""
    if not question.unknowns:
        return Verdict("exact")
    test, reason = None, question.obstacle
    try:
        test = RankTest(question, Deadline(deadline.left * 0.7))
        test.deadline = deadline
    except TooHard as trouble:
        reason = reason or str(trouble)
    if test and not reason:
        lost = [name for name in question.unknowns if question.label(name) in test.lost]
        return replace(
            _verdict(question, lost, test.blind.astype(float), _found(question, test)), test=test
        )
    try:
        return replace(_numeric(question, test, until or question.model.until), reason=reason)
    except (TooHard, KermackError, np.linalg.LinAlgError) as trouble:
        return Verdict("undecided", reason=f"{reason}, and {trouble}")


def _found(question: Question, test: RankTest) -> list[Combination]:
    states = {symbol(question.label(state)): symbol(state) for state in question.model.states}
    return [Combination(substitute([each], states)[0], each) for each in combinations(test)]


def _verdict(
    question: Question, lost: list[str], blind: Floats, found: list[Combination]
) -> Verdict:
    alone = {int(np.abs(row).argmax()) for row in blind if np.count_nonzero(row) == 1}
    return Verdict(
        "exact",
        tuple(name for name in question.unknowns if name not in lost),
        tuple(lost),
        tuple(lost[index] for index in sorted(alone)),
        tuple(found),
        len(blind),
        blind=blind,
    )


def _numeric(question: Question, likeness: RankTest | None, until: float) -> Verdict:
    nearby, candidates = Nearby(question), _found(question, likeness) if likeness else []
    blind = unseen(question, nearby, until)
    moves = np.linalg.norm(blind, axis=0) > SLACK
    lost = [name for name, moved in zip(question.unknowns, moves, strict=True) if moved]
    found = []
    for each in candidates if lost else []:
        gradient = nearby.gradient(_function(question.model, each.expression))
        if (
            np.count_nonzero(np.abs(gradient[moves]) > 1e-9) > 1
            and np.linalg.norm(blind @ gradient) < SLACK
        ):
            found.append(each)
    verdict = _verdict(question, lost, reduced_rows(blind[:, moves], SLACK)[0], found)
    return replace(verdict, method="numeric")


def _function(model: Definition, root: Expr) -> Function:
    return lambda values, _: evaluate(root, {**model.values, **values})


def numeric_r0(question: Question, verdict: Verdict, r0: Reproduction | Expr) -> bool | None:
    """Whether R0 is a function of the identifiable unknowns and combinations alone."""
    model = question.model
    function = _function(model, r0) if isinstance(r0, Expr) else r0
    with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        if verdict.method == "undecided" or not r0:
            return None
        if not verdict.unidentifiable:
            return True
        nearby = Nearby(question)
        lost = np.isin(question.unknowns, verdict.unidentifiable)
        slopes = nearby.gradient(function)[lost]
        if not np.isfinite(slopes).all():
            return None
        if verdict.method == "numeric":
            return bool(np.abs(verdict.blind @ slopes).max() < SLACK)
        roots = [each.expression for each in verdict.combinations]
        spans = np.array([slopes * 0, *(nearby.gradient(_function(model, e))[lost] for e in roots)])
        spans = np.nan_to_num(spans)
        if np.linalg.norm(spans.T @ np.linalg.lstsq(spans.T, slopes)[0] - slopes) < 1e-7:
            return True
        return None if verdict.missing else False
    return None
