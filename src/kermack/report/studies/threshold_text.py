"""The answer of a threshold search, in words."""

from __future__ import annotations

import math

import numpy as np

from kermack.report.studies import words
from kermack.studies.thresholds import Solved
from kermack.support.text import aligned, exact, figure, joined


def limits(found: Solved) -> list[str]:
    return [f"{each.outcome} {each.sign} {exact(each.bound)}" for each in found.limits]


def heading(found: Solved) -> str:
    study = found.study
    return f"{study.model.name}: solving for {found.span.name}, {words.period(study)}"


def date(found: Solved, is_start: bool) -> str | None:
    """The answer as a date, if it is a time. A measure starts at the beginning of its day."""
    if found.value is None or not (is_start or found.span.is_dated):
        return None
    day = words.date_at(found.study.model, found.value)
    return day.isoformat() if day else None


def rounded(found: Solved, value: float, side: str) -> str:
    """A value, rounded to the side on which the limits still hold."""
    digits = 6 if found.study.plan.runs == 1 else 3 if found.study.plan.is_random else 4
    if value == 0:
        return "0"
    unit = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    steps = round(value / unit, 3)
    return figure(unit * (math.ceil(steps) if side == "lowest" else math.floor(steps)), digits)


def findings(found: Solved, is_start: bool) -> list[str]:
    name, searched = found.span.name, found.span.text
    goal = joined(limits(found))
    goal += f" with probability {figure(found.probability)}" * (found.study.plan.runs > 1)
    if found.value is None:
        return [f"No value of {name} from {searched} keeps {goal}.", _closest(found)]
    if found.stretches == ((found.span.low, found.span.high),):
        return [f"Every value of {name} from {searched} keeps {goal}; widen the range."]
    word = {"lowest": "earliest", "highest": "latest"}[found.side] if is_start else found.side
    day = words.date_at(found.study.model, found.value) if date(found, is_start) else None
    value = rounded(found, found.value, found.side) + (f" ({words.day_text(day)})" if day else "")
    sentences = [f"The {word} {name} that keeps {goal} is {value}."]
    if found.is_at_end:
        sentences.append("That is the end of the range searched, so the true edge lies beyond it.")
    stretches = joined(
        f"from {rounded(found, low, 'lowest')} to {rounded(found, high, 'highest')}"
        for low, high in found.stretches
    )
    return [*sentences, f"Within {searched}, this holds {stretches}."]


def _closest(found: Solved) -> str:
    name, limit, row = found.span.name, found.limits[0], found.rows[0]
    if found.shares.any():
        best = int(found.shares.argmax())
        where = f"{name} = {figure(found.scan[best])}"
        return f"At best it holds in {found.shares[best]:.0%} of runs, at {where}."
    values = found.outcomes[0, row]
    if np.isnan(values).all() or len(found.limits) > 1:
        return ""
    best = int(np.nanargmin(values if "<" in limit.sign else -values))
    return f"The nearest is {figure(values[best])}, at {name} = {figure(found.scan[best])}."


def rows(found: Solved) -> list[tuple[str, str, str]]:
    """Each outcome at the value found, with its interval."""
    study = found.study
    return [
        (each.label, words.value_text(study, each, ends[0]), words.interval_text(study, each, ends))
        for each, ends in zip(
            study.outcomes, [] if found.there is None else found.there.T, strict=False
        )
    ]


def precision(found: Solved) -> str:
    """How well the runs pin the probability down."""
    runs, chance = found.study.plan.runs, found.probability
    if runs == 1 or found.value is None or chance == 1:
        return ""
    reach = 1.96 * math.sqrt(chance * (1 - chance) / runs)
    return f"With {runs:,} runs, the probability there is known to about ±{figure(reach, 2)}."


def summary(found: Solved, is_start: bool) -> str:
    opening = [words.scenario_text(found.study), *findings(found, is_start), precision(found)]
    there = f"At that value:\n{aligned(rows(found))}" if found.value is not None else ""
    return words.assembled(heading(found), found.study, words.wrapped(opening), there)
