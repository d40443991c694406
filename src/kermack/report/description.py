"""A model in words and tables."""

from __future__ import annotations

import textwrap
from typing import Any

from kermack.model import notation
from kermack.model.definition import Definition
from kermack.support.text import aligned, figure

PARAMETER_HEADER = ("Parameter", "Value", "Unit", "Bounds for a fit", "Meaning")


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
    values = dict(zip(model.states, model.initial_values(), strict=True))
    return [
        (state, figure(sum(values[part] for part in model.groups.get(state, (state,))), 7))
        for state in model.written.states
    ]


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
        "Parameters": [(*row[:3], row[4]) for row in parameter_rows(model)],
        "Observed": [(name, f"= {notation.text(e)}") for name, e in written.observables.items()],
    }
    blocks = [f"{model.name}{origin}\n{textwrap.fill(model.about, 100)}".strip()]
    blocks += [f"{title}\n{aligned(rows)}" for title, rows in sections.items() if rows]
    blocks += [textwrap.fill(remark, 100) for remark in notation.remarks(model)]
    return "\n\n".join(blocks)
