"""A model in words and tables."""

from __future__ import annotations

import textwrap
from typing import Any

from kermack.model import notation
from kermack.model.build import document_of
from kermack.model.definition import Definition
from kermack.model.entry import Entry
from kermack.model.expression import find
from kermack.model.source import Source
from kermack.support.text import aligned, figure

PARAMETER_HEADER = ("Parameter", "Value", "Unit", "Bounds for a fit", "Meaning")
_MOST_STRATA = 20


def parameter_rows(model: Definition) -> list[tuple[str, ...]]:
    """A row for each parameter as written. One that differs by stratum shows its range."""
    rows: list[tuple[str, ...]] = []
    for name, each in model.written.parameters.items():
        values = [model.values[member] for member in model.groups.get(name, (name,))]
        shown = " to ".join(dict.fromkeys(figure(v, 6) for v in (min(values), max(values))))
        bounds = " to ".join(map(figure, each.bounds or ()))
        rows.append((name, shown, each.unit, bounds, each.about))
    return rows


def initial_rows(model: Definition) -> list[tuple[str, str]]:
    """The initial value of each state as written, summed over its strata and stages."""
    values = model.initial_state()
    return [
        (state, figure(sum(values[part] for part in model.groups.get(state, (state,))), 7))
        for state in model.written.states
    ]


def strata_rows(model: Definition) -> list[tuple[str, ...]]:
    """For the first strata: the people at t = 0, and the contacts that each of them has."""
    first = model.initial_state()
    matrix = Entry(document_of(model), (), Source())["strata"]["contacts"].items()
    rows: list[tuple[str, ...]] = []
    for index, label in enumerate(model.strata[:_MOST_STRATA]):
        own = [s for s in model.compartments if s.endswith((f"[{label}]", f",{label}]"))]
        met = sum(item.number() for row in matrix[index : index + 1] for item in row.items())
        contacts = f"{figure(met, 3)} contacts a {model.time_unit}" if matrix else ""
        rows.append((label, f"{figure(sum(first[s] for s in own), 7)} people", contacts))
    more = len(model.strata) - _MOST_STRATA
    return rows + [(f"and {more} more", "", "")] * (more > 0)


def describe(model: Definition) -> str:
    """What `kermack show` prints."""
    written = model.written
    origin = f" ({model.origin})" if model.origin else ""
    flows = [
        (flow.source or "", "-->", flow.target or "", notation.text(flow.rate))
        for flow in written.flows
    ]
    sections: dict[str, list[Any]] = {
        f"Flows, in people per {model.time_unit}": flows,
        "Equations": [(left, f"= {right}") for left, right in notation.equations(model)],
        "Initial values": initial_rows(model),
        "Strata": strata_rows(model),
        "Parameters": [(*row[:3], row[4]) for row in parameter_rows(model)],
        "Observed": [(name, f"= {notation.text(e)}") for name, e in written.observables.items()],
    }
    blocks = [f"{model.name}{origin}\n{textwrap.fill(model.about, 100)}".strip()]
    blocks += [f"{title}\n{aligned(rows)}" for title, rows in sections.items() if rows]
    blocks += [textwrap.fill(remark, 100) for remark in notation.remarks(model)]
    if find("mix", written.dynamics):
        blocks.append("Contacts multiply the transmission rate, which is thus a rate per contact.")
    return "\n\n".join(blocks)
