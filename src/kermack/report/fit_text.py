"""A fit in words."""

from __future__ import annotations

import datetime
import textwrap

from kermack.inference.result import Estimate, FitResult
from kermack.model.definition import DAYS_PER_UNIT
from kermack.support.text import aligned, counted, figure, joined


def estimates(result: FitResult) -> list[tuple[str, Estimate]]:
    """The model's unknowns, then R0, then the spreads of the noise."""
    rows, size = list(result.parameters.items()), result.problem.model_size
    return rows[:size] + ([("R0", result.r0)] if result.r0 else []) + rows[size:]


def undetermined(result: FitResult) -> list[str]:
    """The model's unknowns, and R0, that the data do not bound on both sides."""
    own = estimates(result)[: result.problem.model_size + bool(result.r0)]
    return [name for name, each in own if not each.identifiable]


def moment(result: FitResult, time: float) -> str:
    """A model time as the data would give it: a date, or `day 6`."""
    unit = result.model.time_unit
    if isinstance(result.start, datetime.date):
        date = result.start + datetime.timedelta(days=round(time * DAYS_PER_UNIT[unit]))
        return f"{date.day} {date:%B %Y}"
    return f"{unit} {figure(time + (result.start or 0.0))}"


def scope(result: FitResult) -> str:
    """How many values of which columns, and their span."""
    columns = joined(f'"{each.column}"' for each in result.observations)
    first = min(each.time[0] for each in result.observations)
    last = max(each.time[-1] for each in result.observations)
    count = counted(len(result.problem.data), "value")
    return f"{count} of {columns}, from {moment(result, first)} to {moment(result, last)}"


def alternative_rows(result: FitResult) -> list[tuple[str, ...]]:
    """The best fit beside the distant ones that fit about as well, header first."""
    others = result.alternatives
    rows = [("", "best", *(f"alternative {index + 1}" for index in range(len(others))))]
    for name, each in estimates(result):
        values = [other.values.get(name, other.r0) for other in others]
        rows.append((name, *(figure(value or 0.0) for value in (each.estimate, *values))))
    likelihoods = (result.log_likelihood, *(other.log_likelihood for other in others))
    return [*rows, ("log-likelihood", *(f"{value:.2f}" for value in likelihoods))]


def summary(result: FitResult) -> str:
    """What `kermack fit` prints."""
    blocks = []
    if undetermined(result):
        blocks.append(f"These data do not determine {joined(undetermined(result))}.")
    blocks.append(textwrap.fill(f"{result.model.name} fitted to {scope(result)}", 100))
    rows = [("", "estimate", "95% interval", "")]
    rows += [(n, figure(e.estimate, 5), e.interval(), e.note) for n, e in estimates(result)]
    blocks.append(aligned(rows))
    if result.alternatives:
        blocks.append(
            "Distant values that fit about as well:\n" + aligned(alternative_rows(result))
        )
    quality = f"log-likelihood {result.log_likelihood:.4f}, AIC {result.aic:.2f}"
    blocks.append(f"Noise {result.noise}, {quality}.\n{result.r0_basis}")
    return "\n\n".join(blocks)
