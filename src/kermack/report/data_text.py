"""What the reader understood of a file, in words and as plain data."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from kermack.data.findings import Finding
from kermack.data.series import Series, time_label
from kermack.data.survey import Survey
from kermack.data.words import quoted
from kermack.support.errors import listing
from kermack.support.text import aligned, counted, figure

KINDS = {"new": "new counts", "total": "running totals", "level": "prevalence"}


def pace(series: Series) -> str:
    """How often the series has a value."""
    step = series.step
    if not series.dated:
        return f"every {figure(step)}"
    named = {1: "daily", 7: "weekly", 14: "fortnightly"} | dict.fromkeys(range(28, 32), "monthly")
    return named.get(round(step), f"every {figure(step)} days")


def facts(series: Series) -> list[tuple[str, str, str]]:
    """The headline figures: a label, the value, and a detail for each."""
    known = series.present()
    if not len(known.time):
        return []
    peak, absent = int(np.argmax(known.values)), len(series.time) - len(known.time)
    values = ("values", f"{len(known.time):,}", f"and {absent:,} missing" if absent else "")
    largest = ("largest", figure(known.values[peak], 7), f"at {known.label(peak)}")
    last = ("last", figure(known.values[-1], 7), f"at {known.label(-1)}")
    total = ("sum", figure(known.values.sum(), 7), "")
    return {"new": [values, total, largest], "total": [values, last]}.get(
        series.kind, [values, largest, last]
    )


def heading(series: Series) -> str:
    return f"{KINDS[series.kind]}, {pace(series)}, from {series.label(0)} to {series.label(-1)}"


def account(series: Series, found: Sequence[Finding]) -> str:
    """One series: what it is, how it was read, and what looks wrong."""
    figures = aligned((label, f"{value} {detail}") for label, value, detail in facts(series))
    lines = [f"{quoted(series.name)} in {series.source}: {heading(series)}", figures, ""]
    lines += ["Read from", *map(_bullet, series.notes), ""]
    remarks = [_bullet(finding.message) for finding in found]
    if not remarks:
        return "\n".join([*lines, "No gap, fall, weekday pattern or backlog was found."])
    return "\n".join([*lines, "Worth a look", *remarks])


def _bullet(text: str) -> str:
    wrapper = textwrap.TextWrapper(100, "  - ", "    ", break_on_hyphens=False)
    return wrapper.fill(text)


def as_dict(series: Series, found: Sequence[Finding]) -> dict[str, Any]:
    def shown(times: Sequence[float]) -> list[Any]:
        return [time_label(time, True) if series.dated else time for time in times]

    time = shown(series.time.tolist())
    return {
        "name": series.name,
        "source": series.source,
        "kind": KINDS[series.kind],
        "first": time[0],
        "last": time[-1],
        "interval": series.step,
        "missing": int(np.isnan(series.values).sum()),
        "notes": list(series.notes),
        "findings": [
            {"kind": f.kind, "message": f.message, "times": shown(f.times)} for f in found
        ],
        "time": time,
        "values": [None if value != value else value for value in series.values.tolist()],
    }


def offer(survey: Survey) -> str:
    """What can be read from a file, and with which options."""
    lines = [f"{survey.source}: {survey.about}, {counted(survey.rows, 'row')}"]
    if survey.time:
        lines.append(_bullet(f"time is {survey.time}, from {survey.first} to {survey.last}"))
    if survey.problem:
        lines.append(_bullet(survey.problem.removeprefix(f"{survey.source}: ")))
    if survey.columns:
        lines += ["", "Choose with --column:", *(f"  {name}" for name in survey.columns)]
    if survey.dates and (not survey.columns or survey.problem):
        lines += ["", "If each row is one case, choose with --count:"]
        lines += [f"  {name}" for name in survey.dates]
    if survey.keys:
        adding = ", or add them up with --sum" * bool(survey.columns)
        lines += ["", f"Choose rows with --where COLUMN=VALUE{adding}:"]
        rows = [(name, listing(map(quoted, texts), 5)) for name, texts in survey.keys.items()]
        lines.append(aligned(rows))
    return "\n".join(lines)
