"""The findings of an identifiability test, in words."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kermack.analysis.identifiability.question import Question
from kermack.analysis.identifiability.remedies import Knowledge
from kermack.analysis.identifiability.verdict import Verdict
from kermack.model import notation
from kermack.model.expression import Expr, walk
from kermack.support.text import counted, figure, joined

_WORDS = {True: "identifiable", False: "unidentifiable", None: "undecided"}


@dataclass(frozen=True)
class Findings:
    """A verdict with what was asked, R0, and what would settle the rest."""

    question: Question
    verdict: Verdict
    observed: Sequence[str]
    known: Sequence[str]
    until: float
    has_r0: bool
    formula: Expr | None
    to_know: Sequence[Knowledge]
    to_observe: Mapping[str, list[str]]

    def verdicts(self) -> dict[str, str]:
        """The word for each unknown, then for R0 unless a parameter has that name."""
        verdict = self.verdict
        answers = dict.fromkeys(verdict.identifiable, True) | dict.fromkeys(
            verdict.unidentifiable, False
        )
        words = {self.question.label(n): _WORDS[answers.get(n)] for n in self.question.unknowns}
        is_listed = self.has_r0 and "R0" not in self.question.model.parameters
        return words | ({"R0": _WORDS[verdict.r0]} if is_listed else {})

    def named(self, word: str) -> list[str]:
        return [name for name, given in self.verdicts().items() if given == word]

    @property
    def title(self) -> str:
        known = f", with {joined(self.known)} known" if self.known else ""
        return f"{self.question.model.name}: what {joined(self.observed)} can determine{known}"


def lists(found: Findings) -> list[tuple[str, str]]:
    """The verdicts, a line each."""
    verdict = found.verdict
    more = f"{verdict.missing} with no short form" * (verdict.missing > 0)
    rows = {
        "Identifiable (locally)": ", ".join(found.named("identifiable")),
        "Not identifiable": ", ".join(found.named("unidentifiable")),
        "Undecided": ", ".join(found.named("undecided")),
        "Identifiable together": ";  ".join(
            filter(None, [*(c.text for c in verdict.combinations), more])
        ),
        "No effect on the data": ", ".join(map(found.question.label, verdict.idle)),
        "R0 here is": notation.text(found.formula) if found.formula else "",
    }
    return [(name, text) for name, text in rows.items() if text]


def remedies(found: Findings) -> list[str]:
    """What would settle the rest, a sentence each."""
    sentences = [
        f"Know any one of {', '.join(each.among)}: that settles the others."
        if len(each.example) == 1
        else f"Know {len(each.example)} of {', '.join(each.among)}, for example "
        f"{joined(each.example)}: that settles the others."
        for each in found.to_know
    ]
    tied = sum(len(each.among) for each in found.to_know)
    groups: dict[tuple[str, ...], list[str]] = {}
    for series, settled in found.to_observe.items():
        groups.setdefault(tuple(settled), []).append(series)
    for settles, names in list(groups.items())[:3]:
        what = "all of these" if len(settles) == tied else joined(settles)
        sentences.append(f"Or observe {' or '.join(names)} as well: that settles {what}.")
        if len(settles) == tied:
            break
    return sentences


def method(found: Findings) -> str:
    """How the verdicts were reached, and what they mean."""
    verdict, question = found.verdict, found.question
    if verdict.method == "undecided":
        return f"The test could not decide: {verdict.reason}."
    meaning = (
        '"Locally" means that data without noise leave at most a few separate values, as when two '
        "rates can swap. Real data may still determine them poorly."
    )
    if verdict.method == "numeric":
        span = f"{figure(found.until)} {question.model.time_unit}s"
        return (
            f"This is a numeric check, not a proof, because {verdict.reason}: the rank of the "
            f"sensitivities over {span}, near the model's values. {meaning}"
        )
    operations = {each.op for each in walk(question.model.derivatives)}
    has_functions = bool(operations & {"exp", "log", "sin", "cos", "tanh", "sqrt"})
    functions = " Values of functions such as exp count as independent constants." * has_functions
    return (
        f"Exact rank test on {counted(len(question.unknowns), 'unknown')}, by power series over a "
        f"finite field.{functions} {meaning}"
    )


def summary(found: Findings) -> str:
    rows = [
        textwrap.fill(text, 100, initial_indent=f"  {name:<24}", subsequent_indent=" " * 26)
        for name, text in lists(found)
    ]
    advice = [
        textwrap.fill(s, 100, initial_indent="  ", subsequent_indent="    ")
        for s in remedies(found)
    ]
    blocks = [
        found.title,
        "\n".join(rows),
        "\n".join(["To settle the rest", *advice]) * bool(advice),
    ]
    return "\n\n".join(filter(None, [*blocks, textwrap.fill(method(found), 100)]))
