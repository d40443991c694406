"""What every study says about itself and about its outcomes."""

from __future__ import annotations

import datetime
import math
import textwrap
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from kermack.model.definition import DAYS_PER_UNIT, Definition
from kermack.studies.scenarios.outcomes import Outcome
from kermack.studies.scenarios.study import Study
from kermack.support.arrays import Floats
from kermack.support.text import aligned, counted, figure

WIDTH = 100


def date_at(model: Definition, time: float) -> datetime.date | None:
    """The day in which a model time falls, if the model has dates."""
    days = time * DAYS_PER_UNIT[model.time_unit]
    if model.start is None or not abs(days) < 365_000:
        return None
    return model.start + datetime.timedelta(days=math.floor(days + 1e-9))


def day_text(day: datetime.date) -> str:
    return f"{day.day} {day:%b %Y}"


def period(study: Study) -> str:
    model, end = study.model, study.plan.until
    first, last = date_at(model, 0), date_at(model, end)
    if first and last:
        return f"from {day_text(first)} to {day_text(last)}"
    return f"from {model.time_unit} 0 to {figure(end)}"


def value_text(study: Study, outcome: Outcome, value: float) -> str:
    """An outcome's value. The time of a peak is a date if the model has dates."""
    if math.isnan(value):
        return "-"
    is_time = outcome.terms[0][0] == "peak_time"
    day = date_at(study.model, value / outcome.scale) if is_time else None
    return day_text(day) if day else figure(value)


def interval_text(study: Study, outcome: Outcome, ends: Floats) -> str:
    """The interval of a median and its ends, or nothing if there is a single run."""
    if study.plan.runs == 1 or math.isnan(ends[0]):
        return ""
    return " to ".join(value_text(study, outcome, end) for end in ends[1:])


def with_interval(value: str, interval: str) -> str:
    """A cell of a page's table, which breaks before its interval and not inside it."""
    kept = interval.replace(" ", "\u00a0") if len(interval) < 22 else interval
    return f"{value} ({kept})" if interval else value


def runs_text(study: Study) -> str:
    """Where the intervals come from, if there are any."""
    if study.plan.runs == 1:
        return f"This is a single random run ({study.plan.method})." * study.plan.is_random
    return (
        f"Values are medians, and intervals hold 95%, of {counted(study.plan.runs, 'run')} that "
        f"cover {study.uncertainty}; seed {study.plan.seed}."
    )


def scenario_text(study: Study) -> str:
    """The measures of a study that has one scenario."""
    return f"Scenario: {study.arms[-1].text}" if study.arms[-1].text else ""


def meanings(study: Study) -> list[tuple[str, str]]:
    """Each outcome's label and definition; in each model, where they differ."""
    rows = []
    for row, outcome in enumerate(study.outcomes):
        own = {arm.model.name: arm.outcomes[row].meaning for arm in study.arms}
        apart = "; ".join(f"in {name}, {meaning}" for name, meaning in own.items())
        rows.append((outcome.label, apart if len(set(own.values())) > 1 else outcome.meaning))
    return rows


def wrapped(lines: Iterable[str]) -> str:
    return "\n".join(textwrap.fill(line, WIDTH) for line in lines if line)


def assembled(heading: str, study: Study, *blocks: str) -> str:
    """A summary: its own blocks, then what the outcomes mean and where intervals come from."""
    closing = wrapped([runs_text(study), *study.notes])
    return "\n\n".join(filter(None, [heading, *blocks, aligned(meanings(study)), closing]))


def ends(values: Floats, study: Study) -> dict[str, float | None]:
    """A median and its ends as plain data. A single run has no ends."""
    middle, lower, upper = values.tolist()
    single = study.plan.runs == 1
    return {
        "estimate": middle,
        "lower": None if single else lower,
        "upper": None if single else upper,
    }


def facts(study: Study, cautions: Sequence[str]) -> dict[str, Any]:
    """The keys that the JSON of every study has."""
    plan, start = study.plan, study.model.start
    named = zip(study.outcomes, meanings(study), strict=True)
    return {
        "model": study.model.name,
        "time_unit": study.model.time_unit,
        "start": start and start.isoformat(),
        "until": plan.until,
        "method": plan.method,
        "runs": plan.runs,
        "seed": plan.seed,
        "outcomes": {each.key: {"label": text[0], "meaning": text[1]} for each, text in named},
        "notes": list(study.notes),
        "warnings": list(cautions),
    }


def columns(study: Study, values: Floats, taken: Collection[str] = ()) -> dict[str, Floats]:
    """Columns from (statistic, outcome, point), under names that are not `taken`."""
    return {
        outcome.key + "_outcome" * (outcome.key in taken) + suffix: statistic[row]
        for row, outcome in enumerate(study.outcomes)
        for suffix, statistic in zip(("", "_lower", "_upper"), values, strict=False)
    }
