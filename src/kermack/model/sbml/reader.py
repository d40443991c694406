"""From SBML to a document, the content of one of our model files."""

from __future__ import annotations

import html
import math
import re
import textwrap
from typing import Any

from kermack.model.definition import DAYS_PER_UNIT, Event, arrow
from kermack.model.expression import (
    TIME,
    ZERO,
    Expr,
    find,
    names_in,
    node,
    rewrite,
    substitute,
    symbol,
    undelayed,
)
from kermack.model.notation import text
from kermack.model.sbml.content import Content, in_order
from kermack.model.sbml.parsing import SbmlError, library, unsupported
from kermack.model.sbml.reactions import shaped
from kermack.model.sbml.triggers import read_events
from kermack.support.errors import listing, warn

# A part of a formula that is larger or deeper than this gets a name of its own.
_MOST_NODES, _MOST_LEVELS = 150, 40


def document_from_sbml(model: Any) -> dict[str, Any]:
    """The document of libSBML's model. Raises `SbmlError` for what we cannot express."""
    content = Content(model)
    events = read_events(content)
    flows, equations = shaped(content)
    equations |= content.slopes
    _refuse_history(content)
    _settle_constants(content, equations)
    states = list(dict.fromkeys([*content.sizes, *equations]))
    if not flows and not equations:
        if not states:
            raise SbmlError("nothing in the model changes by a reaction, a rate rule or an event")
        equations = dict.fromkeys(states, ZERO)
    roots = [*(f.rate for f in flows), *equations.values(), *map(symbol, states)]
    roots += [part for event in events for part in event.expressions]
    kept = _needed(content, roots)
    spell = _Speller(content)
    document: dict[str, Any] = {
        "name": model.getName() or model.getId() or "SBML model",
        "about": _about(content, states),
        "origin": _origin(model),
        "time_unit": _time_unit(model),
        "flows": [f"{arrow(flow.ends)} : {spell(flow.rate)}" for flow in flows],
        "initial": {state: spell(undelayed([content.initial[state]])[0]) for state in states},
        "parameters": {
            name: _parameter(content, name)
            for name in content.initial
            if name in kept and name not in states and name not in content.rules
        },
        "define": {name: spell(rule) for name, rule in content.rules.items() if name in kept},
        "equations": {state: spell(slope) for state, slope in equations.items()},
        "events": {event.name: _event(event, spell) for event in events},
        "observe": {name: name for name in _observed(content)},
    }
    return document | {"define": document["define"] | spell.parts}


def _refuse_history(content: Content) -> None:
    """In SBML, an initial assignment that uses the time also gives the past."""
    if find("delay", [*content.rules.values(), *content.slopes.values()]):
        for name, value in content.initial.items():
            if "t" in names_in(value):
                raise unsupported(f'the initial assignment of "{name}", a history over time,')


def _settle_constants(content: Content, equations: dict[str, Expr]) -> None:
    """Give a place to each quantity that an initial assignment computes and no flow moves.

    It is a definition, in which a state stands for a new parameter that holds its initial value.
    Where an event sets it or what it is computed from, it is a state that does not move.
    """
    formulas = content.initial | content.rules
    first: dict[Expr, Expr] = {TIME: ZERO}
    starts: dict[str, str] = {}
    for name in in_order(formulas):
        (value,) = substitute(undelayed([formulas[name]]), first)
        is_state = name in content.sizes or name in equations
        if name in content.rules:
            if not content.is_constant(symbol(name)):
                first[symbol(name)] = value
        elif is_state and value.op == "number":
            start = content.fresh(f"{name}_0")
            first[symbol(name)], starts[start] = symbol(start), name
        elif is_state:
            first[symbol(name)] = value
        elif formulas[name].op != "number":
            if content.set_by_events.intersection([name, *names_in(value)]):
                equations[name], first[symbol(name)] = ZERO, value
                continue
            content.rules[name] = value
            for start in set(names_in(value)) & set(starts):
                content.initial.setdefault(start, formulas[starts[start]])
                content.titles[start] = f"initial value of {starts[start]}"
                content.initial[starts[start]] = symbol(start)


def _needed(content: Content, roots: list[Expr]) -> set[str]:
    """The declared species and parameters, and whatever else the model uses."""
    formulas = content.initial | content.rules
    declared = [n for n in [*content.species, *content.parameters] if n in formulas]
    pending, kept = [*declared, *content.set_by_events, *names_in(*roots)], {"t"}
    while pending:
        name = pending.pop()
        if name not in kept:
            if name not in formulas:
                raise SbmlError(f'"{name}" is used but has no finite value')
            kept.add(name)
            pending += names_in(formulas[name])
    return kept


def _observed(content: Content) -> list[str]:
    """Each species that a rule computes, and each parameter computed from the states."""
    names = [n for n in content.rules if n in content.parameters or n in content.species]
    return [
        name
        for name, value in zip(names, content.inline(list(map(symbol, names))), strict=True)
        if not find("delay", [value])
        if name in content.species
        or any(use in content.sizes or use in content.slopes for use in names_in(value))
    ]


def _parameter(content: Content, name: str) -> Any:
    value = _plain(content.initial[name].value)
    return {"value": value, "about": content.titles[name]} if name in content.titles else value


def _plain(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _event(event: Event, spell: _Speller) -> dict[str, Any]:
    timing = {"when": spell(event.when)} if event.when else {"at": spell(event.times[0])}
    return timing | {"set": {name: spell(value) for name, value in event.assignments}}


class _Speller:
    """Writes expressions as text. Large parts are named, so that no line outgrows the parser."""

    def __init__(self, content: Content) -> None:
        self.parts: dict[str, str] = {}
        self._fresh = content.fresh
        self._names: dict[Expr, Expr] = {}
        self._sizes: dict[Expr, tuple[int, int]] = {}

    def __call__(self, root: Expr) -> Any:
        return _plain(root.value) if root.op == "number" else text(rewrite([root], self._cut)[0])

    def _cut(self, _: Expr, part: Expr) -> Expr:
        if part.op == "==" and TIME in part.args:
            return self._cut(part, node("and", node(">=", *part.args), node("<=", *part.args)))
        inner = [self._sizes.get(arg, (1, 0)) for arg in part.args]
        nodes, levels = 1 + sum(n for n, _ in inner), 1 + max((d for _, d in inner), default=0)
        if nodes <= _MOST_NODES and levels <= _MOST_LEVELS:
            self._sizes[part] = nodes, levels
            return part
        if part not in self._names:
            name = self._fresh(f"part{len(self.parts) + 1}")
            self._names[part], self.parts[name] = symbol(name), text(part)
        return self._names[part]


def _about(content: Content, states: list[str]) -> str:
    notes = library().XMLNode.convertXMLNodeToString(content.model.getNotes()) or ""
    sentences = [
        textwrap.shorten(html.unescape(re.sub(r"<[^>]*>", " ", notes)), 400, placeholder=" ...")
    ]
    renamed = [f"{given} is {name}" for given, name in content.names.items() if given != name]
    titled = [f"{name} is {content.titles[name]}" for name in states if name in content.titles]
    for opening, clauses in (("Of the states,", titled), ("Of the reserved names,", renamed)):
        if clauses:
            sentences.append(f"{opening} {listing(clauses, 30)}.")
    return " ".join(sentences).strip()


def _origin(model: Any) -> str:
    entry = re.search(r"BIOMD\d{10}", model.getId() + (model.getAnnotationString() or ""))
    return f"BioModels {entry[0]}" if entry else ""


def _time_unit(model: Any) -> str:
    """Times keep the file's numbers, so a unit that we lack is only a wrong label."""
    name = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(name)
    units = [] if definition is None else list(definition.getListOfUnits())
    if len(units) == 1 and units[0].isSecond():
        seconds = units[0].getMultiplier() * 10.0 ** min(units[0].getScale(), 99)
    elif name == "second":
        seconds = 1.0
    else:
        return "day"
    for unit, days in DAYS_PER_UNIT.items():
        if math.isclose(seconds, 86400 * days, rel_tol=0.03):
            return unit
    known = {1: "seconds", 60: "minutes", 3600: "hours"}.get(seconds, f"units of {seconds:g} s")
    warn(
        f"the SBML file counts time in {known}. Its numbers are kept, but results will call that "
        "unit a day, and dated data would be matched as if it were one"
    )
    return "day"
