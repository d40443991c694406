"""Sobol's indices in words."""

from __future__ import annotations

import itertools

import numpy as np

from kermack.report.studies import words
from kermack.studies.sobol import Indices
from kermack.support.arrays import Floats
from kermack.support.text import aligned, counted

_MOST_PAIRS = 5
READING = (
    '"Alone" is the share of the variance that knowing the parameter would remove; "in all" adds '
    "its interactions with the others. Both depend on the ranges. Intervals are 95%, for the "
    "error of sampling."
)


def heading(found: Indices) -> str:
    study = found.study
    solves = counted(found.solves, "solve")
    return f"{study.model.name}: Sobol indices from {solves}, {words.period(study)}"


def usable(found: Indices) -> list[int]:
    """The outcomes that have indices."""
    return [row for row, values in enumerate(found.total) if not np.isnan(values).all()]


def ranked(found: Indices, row: int) -> list[int]:
    """The parameters, the most important first."""
    return list(np.argsort(-found.total[row, :, 0], kind="stable"))


def _share(ends: Floats) -> str:
    middle, lower, upper = (round(float(each), 2) + 0.0 for each in ends)
    return f"{middle:.2f} ({lower:.2f} to {upper:.2f})"


def table(found: Indices, row: int) -> list[tuple[str, str, str]]:
    """One outcome's indices, header first. The largest pairs come last."""
    names = [span.name for span in found.spans]
    rows = [(found.study.outcomes[row].label, "alone", "in all")]
    for place in ranked(found, row):
        rows.append(
            (names[place], _share(found.first[row, place]), _share(found.total[row, place]))
        )
    if found.pairs is not None:
        second = found.pairs[row]
        pairs = sorted(itertools.combinations(range(len(names)), 2), key=lambda p: -second[p][0])
        rows += [
            (f"{names[i]} and {names[j]}", _share(second[i, j]), "") for i, j in pairs[:_MOST_PAIRS]
        ]
    return rows


def findings(found: Indices) -> list[str]:
    sentences = []
    for row in usable(found):
        outcome, top = found.study.outcomes[row], ranked(found, row)[0]
        share = min(found.total[row, top, 0], 1)
        low, high = (words.value_text(found.study, outcome, end) for end in found.spread[row, 1:])
        sentences.append(
            f'"{outcome.label}" runs from {low} to {high} in 95% of the sample, and depends '
            f"most on {found.spans[top].name} ({share:.0%} of its variance)."
        )
    return sentences


def ranges(found: Indices) -> list[tuple[str, str]]:
    return [(span.name, span.text) for span in found.spans]


def summary(found: Indices) -> str:
    lines = [line for row in usable(found) for line in (("", "", ""), *table(found, row))]
    return words.assembled(
        heading(found),
        found.study,
        words.wrapped([words.scenario_text(found.study)]),
        aligned(lines[1:]),
        words.wrapped([READING]),
        "Ranges:\n" + aligned(ranges(found)),
    )
