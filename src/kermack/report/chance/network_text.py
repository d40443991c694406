"""What a run on a network assumed, in words."""

from __future__ import annotations

import numpy as np

from kermack.engine.network.graph import Graph
from kermack.engine.network.plan import Plan
from kermack.model.definition import arrow
from kermack.model.evaluation import evaluate
from kermack.model.expression import names_in
from kermack.model.members import split_member, whole_ends
from kermack.report.chance.outbreak_text import percent
from kermack.support.arrays import Floats
from kermack.support.errors import listing
from kermack.support.text import figure, joined


def about(plan: Plan, graph: Graph, risk: Floats | None) -> list[str]:
    """The network, the rate of each contact, the start, and the nodes most at risk."""
    lines = [f"Network: {graph!r}".replace(f"{graph.name}:", f"{graph.name},", 1)]
    edge = "an edge" if graph.weights is None else "an edge of weight 1"
    for flow, driver, rate in plan.rules:
        if driver:
            at_first = " at first" * ("t" in names_in(rate))
            first = figure(evaluate(rate, {**plan.values, "t": 0.0}))
            lines.append(
                f"Contact: {arrow(whole_ends(flow.ends))} at {first} "
                f"per {plan.model.time_unit}{at_first}, along {edge} from {split_member(driver)[0]}"
            )
    counts = zip(plan.model.states, plan.counts, strict=True)
    start = joined(f"{figure(count)} in {state}" for state, count in counts if count)
    named = listing((str(graph.nodes[index]) for index in plan.first), 5)
    lines.append(
        f"Start: {start}; " + (f"first infected: {named}" if named else "placed at random")
    )
    if risk is not None:
        order = [
            i
            for i in np.argsort(-risk, kind="stable")[: 5 + len(plan.first)]
            if i not in plan.first
        ]
        highest = listing(f"{graph.nodes[index]} ({risk[index]:.0%})" for index in order[:5])
        lines.append(f"Risk: {percent(float(risk.mean()))} on average; highest for {highest}")
    return list(dict.fromkeys(lines))
