"""The initial value of a state with stages, made a parameter so that it can be estimated."""

from __future__ import annotations

from dataclasses import replace

from kermack.inference.space import Unknown, model_unknown
from kermack.inference.unknowns import Choices
from kermack.model.build import build, document_of
from kermack.model.definition import Definition
from kermack.model.parser import plain_name
from kermack.model.source import Source


def with_seeds(
    model: Definition, choices: Choices
) -> tuple[Definition, Choices, dict[str, Unknown]]:
    """The model and choices with `I0` for each staged `I` that is named, and those unknowns."""
    renamed, unknowns = dict[str, str](), dict[str, Unknown]()
    for given in (*(choices.estimate or ()), *choices.bounds, *(choices.priors or ())):
        state = given.removesuffix("(0)")
        is_staged = state in model.groups and state in model.written.initial and not model.strata
        if not is_staged or state in renamed:
            continue
        name = f"{state}0"
        while name in {*model.parameters, *model.columns, *model.definitions}:
            name += "_"
        unknowns[name] = replace(model_unknown(model, model.groups[state][0], None), name=name)
        document = document_of(model)
        document["initial"] = {plain_name(k): v for k, v in document["initial"].items()}
        document["initial"][state] = name
        about = {"value": unknowns[name].value, "about": f"initial value of {state}"}
        document.setdefault("parameters", {})[name] = about
        model = build(document, Source(model.name))
        renamed |= {state: name, f"{state}(0)": name}
    choices = replace(
        choices,
        estimate=choices.estimate and [renamed.get(name, name) for name in choices.estimate],
        bounds={renamed.get(name, name): pair for name, pair in choices.bounds.items()},
        priors=choices.priors and {renamed.get(n, n): law for n, law in choices.priors.items()},
    )
    return model, choices, unknowns
