"""Splitting a model that was written whole, into strata or stages."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kermack.api.inlining import inlined
from kermack.model.build import build, document_of
from kermack.model.definition import Definition, arrow
from kermack.model.expression import names_in
from kermack.model.parser import plain_name
from kermack.model.source import Source
from kermack.support.errors import InputError, warn


def stratified(
    model: Definition, strata: Mapping[str, Any], values: Mapping[str, Any]
) -> Definition:
    """The model with a `[strata]` table, and with `values` for each stratum."""
    if model.strata:
        raise InputError(f"{model.name} already has strata; split the model that it was made from")
    document: dict[str, Any] = {**document_of(model), "strata": strata}
    for given, value in values.items():
        name = model.written.settable(given)
        table = document["initial" if name in model.written.initial else "parameters"]
        key = next(key for key in table if plain_name(key) == name)
        table[key] = {**table[key], "value": value} if isinstance(table[key], dict) else value
    source = Source(model.name)
    split = build(inlined(document, source, Path()), source)
    if strata["population"] is not None:
        _caution_on_sizes(model, split)
    return split


def _caution_on_sizes(whole: Definition, split: Definition) -> None:
    """A number of people that was meant for everybody now holds in every stratum."""
    written = whole.written
    first = whole.initial_state()
    everyone = sum(first[state] for state in whole.compartments)
    for name in names_in(*written.rates):
        if (
            name in split.values
            and everyone > 1
            and math.isclose(split.values[name], everyone, rel_tol=0.01)
        ):
            warn(
                f"{name} looks like the size of the whole population, and keeps that value in "
                "every stratum; define it as the sum of the states instead"
            )
    for flow, rate in zip(written.flows, written.rates, strict=True):
        if flow.source is None and not any(name in split.groups for name in names_in(rate)):
            warn(
                f"every stratum receives the whole flow {arrow(flow.ends)}; to share it out, give "
                "its rate a value for each stratum"
            )


def staged(model: Definition, stages: Mapping[str, Any]) -> Definition:
    """The model with more entries in its `[stages]` table."""
    document = document_of(model)
    stages = {k: int(n) if isinstance(n, str) and n.isdecimal() else n for k, n in stages.items()}
    document["stages"] = {**document.get("stages", {}), **stages}
    return build(document, Source(model.name)) if stages else model
