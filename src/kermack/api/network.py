"""Running a model on a contact network."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kermack.api import arguments
from kermack.api.graphs import make_graph as make_graph
from kermack.api.model import Model, unwrap
from kermack.api.network_run import NetworkRun, RandomNetworkRun
from kermack.engine.chance.sampling import DEFAULT_STEPS
from kermack.engine.chance.streams import chosen_seed
from kermack.engine.integrate import MAX_FIXED_STEPS, MAX_VALUES
from kermack.engine.network.graph import Graph
from kermack.engine.network.plan import Plan
from kermack.engine.network.probabilities import solve
from kermack.engine.network.sampling import sample
from kermack.studies.execution import Where, stream
from kermack.studies.outbreaks import disease_of
from kermack.support.arrays import Floats, positive, whole
from kermack.support.errors import InputError, nearest, unknown
from kermack.support.files import FilePath

METHODS = ("exact", "stepped", "probabilities")
_PIECES = 64


def simulate_network(
    model: Model | FilePath,
    graph: Any,
    until: float | None = None,
    *,
    every: float = 1.0,
    parameters: Mapping[str, Any] | None = None,
    method: str = "exact",
    step: float | None = None,
    per: str = "edge",
    cases: int | None = None,
    first: Any = None,
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    resume: FilePath | None = None,
) -> NetworkRun:
    """Run a model on the nodes of `graph`, which is anything that `make_graph` takes.

    `method` is "exact", "stepped" (with `step`), or "probabilities" for each node's equations.
    In `beta * S * I / N`, beta is the rate along one edge; with `per="person"` it is shared among
    a node's edges. The first cases are the nodes labelled `first`, or `cases` nodes drawn anew in
    each run, or else the model's own share of the nodes.
    """
    definition = unwrap(model)
    times = arguments.output_times(definition, until, every)
    definition, values, count = arguments.overrides(definition, parameters)
    if count is not None:
        raise InputError("on a network, each parameter takes one value and not a list")
    _check_options(method, step, per, runs, seed, resume)
    network, disease = make_graph(graph), disease_of(definition)
    if first is not None and cases is not None:
        raise InputError("give either the first cases by name, or how many to draw, not both")
    plan = Plan(
        definition,
        {**definition.values, **values},
        replace(network, nodes=(), places=None),
        times,
        method,
        DEFAULT_STEPS[definition.time_unit] if step is None else positive(step, "step"),
        chosen_seed(seed),
        per,
        *disease,
        first=() if first is None else _indices(network, first),
        cases=None if cases is None else whole(cases, "cases", most=len(network)),
    )
    if plan.rules and not disease.infected:
        raise InputError(
            f'no infection was found in {definition.name}; name it with "infected" and "infections"'
        )
    if method == "probabilities":
        return NetworkRun(plan, network, *solve(plan))
    if method == "stepped" and times[-1] / plan.step > MAX_FIXED_STEPS:
        raise InputError(f"a step of {plan.step:g} needs more than {MAX_FIXED_STEPS:,} steps")
    most = MAX_VALUES // (plan.process.size * len(times))
    runs = None if runs is None else whole(runs, "runs", most=most)
    found = _random_runs(plan, runs or 1, Where(threads, scheduler, resume))
    return RandomNetworkRun(plan, network, *found, runs)


def _check_options(method: str, step: Any, per: str, runs: Any, seed: Any, resume: Any) -> None:
    if method not in METHODS:
        raise unknown("method for a network", str(method), METHODS)
    if per not in ("edge", "person"):
        raise InputError(f'per is "edge" or "person", not {per!r}')
    if step is not None and method != "stepped":
        raise InputError(f'the method "{method}" takes no step; "stepped" does')
    if runs is not None and method == "probabilities":
        raise InputError("the probabilities are the same every time, so runs does not apply")
    if seed is None and resume is not None:
        raise InputError("to resume random runs they must be the same ones: give a seed")


def _indices(graph: Graph, labels: Any) -> tuple[int, ...]:
    """The nodes with these labels, or with labels that are written in the same way."""
    is_one = isinstance(labels, str) or not isinstance(labels, Iterable)
    if is_one or (isinstance(labels, tuple) and labels in graph.nodes):
        labels = [labels]
    texts = [str(label) for label in labels]
    if not texts:
        raise InputError("first must name at least one node")
    if isinstance(graph.nodes, range):
        places = {text: int(text) for text in texts if text.isdecimal() and int(text) < len(graph)}
    else:
        places = {str(node): place for place, node in enumerate(graph.nodes)}
    for text in texts:
        if text not in places:
            close = nearest(text, list(places)[:2000])
            hint = f'did you mean "{close}"?' if close else f'the first is "{graph.nodes[0]}"'
            raise InputError(f'{graph.name} has no node "{text}"; {hint}')
    return tuple(sorted({places[text] for text in texts}))


def _random_runs(plan: Plan, runs: int, where: Where) -> tuple[Floats, Floats]:
    """The rows as (row, run, time), and each node's risk."""
    rows, infected = np.empty((plan.process.size, runs, len(plan.time))), np.zeros(len(plan.graph))
    size = math.ceil(runs / _PIECES)
    spans = [(start, min(start + size, runs)) for start in range(0, runs, size)]
    for index, (part, risk) in stream(_piece, plan, spans, where, "Running"):
        rows[:, slice(*spans[index])] = part
        infected += risk
    infected /= runs
    return rows, infected


def _piece(plan: Plan, span: tuple[int, int]) -> tuple[Floats, Any]:
    return sample(plan, range(*span))[:2]
