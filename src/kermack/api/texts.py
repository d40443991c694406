"""Expressions and names that users give as text, read in the scope of a model."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from kermack.model.build import build, document_of
from kermack.model.definition import Definition
from kermack.model.expression import Expr, symbol
from kermack.model.source import Source
from kermack.support.errors import InputError


def listed(given: Any, name: str) -> list[str]:
    """An argument that is one text or several."""
    items = [] if given is None else [given] if isinstance(given, str) else given
    if not isinstance(items, (list, tuple, set)) or not all(isinstance(i, str) for i in items):
        raise InputError(f"{name} must be text or a list of texts, not {given!r}")
    return list(items)


def expressions(
    model: Definition, texts: Sequence[str], where: str, more: Mapping[str, float] | None = None
) -> tuple[Definition, list[Expr]]:
    """The model with some texts as observables and `more` parameters, and the texts inlined."""
    document, stem = document_of(model), "expression"
    while stem in model.document:
        stem += "_"
    names = [f"{stem}{index + 1}" for index in range(len(texts))]
    document["observe"] = {**document.get("observe", {}), **dict(zip(names, texts, strict=True))}
    document["parameters"] = {**document.get("parameters", {}), **(more or {})}
    try:
        wider = build(document, Source(where))
    except InputError as error:
        raise InputError(re.sub(rf"(, observe)?, {stem}\d+", "", str(error))) from None
    return wider, wider.inline(map(symbol, names))
