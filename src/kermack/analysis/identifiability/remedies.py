"""What would settle the unknowns that the observations leave open."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from kermack.analysis.algebra.ratios import Deadline, TooHard
from kermack.analysis.identifiability.numeric import SLACK, Nearby, unseen
from kermack.analysis.identifiability.question import Question
from kermack.analysis.identifiability.verdict import Verdict
from kermack.analysis.linear import blocks
from kermack.model.definition import arrow
from kermack.model.expression import Expr, node, symbol, total
from kermack.model.members import whole_ends

_MOST_CANDIDATES = 40


@dataclass(frozen=True)
class Knowledge:
    """Knowing the values of `example` settles all of `among`. If that is one, any one will do."""

    among: list[str]
    example: list[str]


def values_to_know(question: Question, verdict: Verdict) -> list[Knowledge]:
    """One entry for each group of unknowns that are tied together."""
    moves = verdict.blind != 0
    labels = [question.label(name) for name in verdict.unidentifiable]
    found = []
    for block in blocks(moves @ moves.T) if len(moves) else []:
        among = [labels[index] for index in np.flatnonzero(moves[block].any(axis=0))]
        # Each direction moves some unknown that no other direction does.
        own = [labels[np.flatnonzero(moves[row] & (moves.sum(axis=0) == 1))[-1]] for row in block]
        if len(among) > 1:
            found.append(Knowledge(among, own))
    return found


def series_to_observe(
    question: Question, verdict: Verdict, until: float, deadline: Deadline
) -> dict[str, list[str]]:
    """For each further series that helps, the labels that it settles; the most helpful first."""
    model, lost = question.model, [question.label(name) for name in verdict.unidentifiable]
    tied = [label for each in values_to_know(question, verdict) for label in each.among]
    candidates = {name: model.inline([symbol(name)])[0] for name in model.written.states}
    left: list[list[str]] = []
    with contextlib.suppress(TooHard):
        if tied and verdict.test:
            candidates = dict(list((candidates | _counts(question)).items())[:_MOST_CANDIDATES])
            left = verdict.test.left_by(list(candidates.values()))
        for extra in candidates.values() if tied and not verdict.test else ():
            deadline.check()
            wider = replace(question, observed=[*question.observed, extra])
            moves = np.linalg.norm(unseen(wider, Nearby(wider), until), axis=0) > SLACK
            left.append([question.labels[index] for index in np.flatnonzero(moves)])
    settled = {
        name: [label for label in lost if label in tied and label not in rest]
        for name, rest in zip(candidates, left, strict=False)
    }
    return dict(sorted(((n, s) for n, s in settled.items() if s), key=lambda pair: -len(pair[1])))


def _counts(question: Question) -> dict[str, Expr]:
    """`new()` of each flow between two states as written."""
    ends = dict.fromkeys(flow.ends for flow in question.model.flows)
    return {
        f"new({arrow(flow.ends)})": total(
            node("new", value=e) for e in ends if whole_ends(e) == flow.ends
        )
        for flow in question.model.written.flows
        if flow.source and flow.target
    }
