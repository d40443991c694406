"""From a document (the content of a model file) to a checked definition."""

from __future__ import annotations

import datetime
import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from kermack.model.definition import DAYS_PER_UNIT, Definition, Ends, Parameter, arrow
from kermack.model.entry import Entry, constant, plain
from kermack.model.expression import Expr, number, symbol
from kermack.model.interventions import Calendar, read_events, read_table
from kermack.model.members import member, split_member
from kermack.model.mixing import mixed
from kermack.model.parser import TextError, parse_expression, plain_name
from kermack.model.scope import Role, Scope
from kermack.model.source import Source
from kermack.model.stages import expand_stages
from kermack.model.strata import expand_strata, read_strata, values_by_stratum
from kermack.support.errors import InputError, suggestion

FORMAT_VERSION = 1
MAX_STATES = 10_000
MAX_FLOWS = 250_000
KEYS = (
    *("version", "name", "about", "origin", "time_unit", "start", "until", "infected"),
    *("infections", "flows", "initial", "parameters", "define", "observe", "equations"),
    *("history", "events", "tables", "stages", "strata"),
)
_TOP_LEVEL_HINT = 'lines that belong to no table, such as "flows", go above the first [table]'


def build(document: Mapping[str, Any], source: Source | None = None) -> Definition:
    """Check a document and build its definition. Raises `InputError` at the first fault."""
    root = Entry(plain(document), (), source or Source())
    if root["version"] and root["version"].whole(10**6) > FORMAT_VERSION:
        raise root["version"].error("this model was written by a later Kermack; please upgrade")
    root.allow(KEYS)
    strata = read_strata(root["strata"])
    scope = Scope(strata.labels if strata else ())
    written = _read_model(root, scope)
    if strata:
        written = mixed(written, root["strata"], values_by_stratum(root, scope))
    model = expand_stages(written, root["stages"], scope)
    if strata:
        model = expand_strata(model, strata, root, scope)
    if len(model.states) > MAX_STATES or len(model.flows) > MAX_FLOWS:
        raise root.error(f"a model is limited to {MAX_STATES:,} states and {MAX_FLOWS:,} flows")
    for state, value in zip(model.states, model.initial_values(), strict=True):
        fault = initial_fault(model, state, value)
        if fault:
            raise scope.named[split_member(state)[0]].error(fault)
    return model


def initial_fault(model: Definition, state: str, value: float) -> str | None:
    """What is wrong with an initial value, if anything."""
    if not math.isfinite(value):
        return f"the initial value of {state} is not a finite number"
    if value < 0 and state not in model.equations:
        return f"the initial value of {state} is {value:g}, but a compartment cannot be negative"
    return None


def document_of(model: Definition) -> dict[str, Any]:
    """A fresh copy of the document that builds a model."""
    return {"version": FORMAT_VERSION, **json.loads(model.document)}


def with_values(model: Definition, values: Mapping[str, Any]) -> Definition:
    """The model with some parameters or initial values set. A value may be text, such as `1/7`."""
    if not values:
        return model
    document = document_of(model)
    shares = _shares(model, document)
    for given, value in values.items():
        base, label = split_member(plain_name(given))
        in_stratum = label in model.strata and (base in model.parameters or base in model.groups)
        name = member(base, str(label)) if in_stratum else model.settable(given, groups=True)
        if label and not in_stratum:
            raise InputError(f"cannot set one stage; set {base}, which starts in its first stage")
        try:
            value = constant(value) if isinstance(value, str) else float(value)
        except (TextError, TypeError, ValueError) as fault:
            ambiguous = isinstance(fault, TextError) and "ambiguous" in fault.message
            reason = (
                f"{fault}; drop the comma or use a point" if ambiguous else "it is not a number"
            )
            raise InputError(f"cannot set {name} to {value!r}: {reason}") from None
        table = "initial" if split_member(name)[0] in model.written.initial else "parameters"
        keys = {plain_name(key): key for key in document[table]}
        for key in [key for key in keys if split_member(key)[0] == name != key]:
            del document[table][keys[key]]
        if table == "initial" and name in model.written.compartments and shares:
            document[table] |= {member(name, label): value * s for label, s in shares.items()}
            continue
        old = document[table].get(keys.get(name, name))
        new = {**old, "value": value} if isinstance(old, dict) else value
        document[table][keys.get(name, name)] = new
    return build(document, Source(f"{model.name}, with the values given"))


def _shares(model: Definition, document: Mapping[str, Any]) -> dict[str, float]:
    """Each stratum's share of the population, by which a value for a whole state is spread."""
    sizes = Entry(document, (), Source())["strata"]["population"].items()
    everyone = sum(size.number() for size in sizes) or 1.0
    return {
        label: size.number() / everyone for label, size in zip(model.strata, sizes, strict=False)
    }


def with_start(model: Definition, start: datetime.date) -> Definition:
    """The model with t = 0 on another date. Dated tables and events keep their dates."""
    return model if start == model.start else build({**document_of(model), "start": start})


def with_observables(model: Definition, expressions: Mapping[str, str]) -> Definition:
    """The model with more observables, given as text by name."""
    document = document_of(model)
    document["observe"] = {**document.get("observe", {}), **expressions}
    return build(document, Source(model.name))


def _read_model(root: Entry, scope: Scope) -> Definition:
    declared = _declare(root, scope)
    unit = root["time_unit"].choice(DAYS_PER_UNIT, "day")
    calendar = Calendar(root["start"].date() if root["start"] else None, unit)
    if root["until"] and root["until"].number() <= 0:
        raise root["until"].error('"until" must be above zero')
    flows = tuple(scope.flow(entry, "rate") for entry in root["flows"].items())
    equations = _by_state(root["equations"], scope, "rate")
    for flow in flows:
        for state in set(flow.ends) & set(equations):
            message = f'"{state}" has both an equation and the flow {arrow(flow.ends)}'
            raise root["equations"][str(state)].error(message, "give it one or the other")
    if not flows and not equations:
        raise root.error('the model has no "flows" and no [equations]', _TOP_LEVEL_HINT)
    model = Definition(
        name=root["name"].text("model"),
        about=root["about"].text(""),
        origin=root["origin"].text(""),
        time_unit=unit,
        start=calendar.start,
        until=root["until"].number() if root["until"] else 100.0,
        initial={n: _initial(entry, scope) for n, entry in declared["state"].items()},
        parameters={n: _parameter(e, scope) for n, e in declared["parameter"].items()},
        flows=flows,
        equations=equations,
        definitions={n: read_table(e, calendar) for n, e in declared["table"].items()}
        | {n: scope.expression(e, "definition") for n, e in declared["definition"].items()},
        observables={
            n: scope.expression(e, "observable") for n, e in declared["observable"].items()
        },
        history=_by_state(root["history"], scope, "history"),
        events=read_events(root["events"], scope, calendar),
        infected=tuple(scope.name(e.text(), e, ["state"]) for e in root["infected"].items()),
        infections=tuple(_ends(e, [f.ends for f in flows]) for e in root["infections"].items()),
        document=json.dumps(root.value, ensure_ascii=False),
    )
    own = {n: e for n, e in model.observables.items() if scope.kinds[n] == "observable"}
    scope.check_circles({**model.definitions, **own}, "definitions")
    scope.check_circles({**model.definitions, **own, **model.initial}, "initial values")
    scope.check_uses(model)
    return model


def _declare(root: Entry, scope: Scope) -> dict[str, dict[str, Entry]]:
    """Declare every name; return the entries of each kind."""
    if not root["initial"].table():
        raise root.error("the model has no [initial] table, which lists every state")
    tables = {"initial": "state", "parameters": "parameter", "tables": "table"}
    declared: dict[str, dict[str, Entry]] = {}
    for table, kind in (tables | {"define": "definition", "observe": "observable"}).items():
        declared[kind] = {}
        for key, entry in root[table].entries():
            if key in ("flows", "infected", "infections") and entry.is_list and not root[key]:
                raise entry.error(f'"{key}" is inside [{table}]', _TOP_LEVEL_HINT)
            earlier = scope.kinds.get(plain_name(key), "parameter")
            if kind == "observable" and entry.value == key and earlier != "parameter":
                declared[kind][plain_name(key)] = entry
            elif not (scope.strata and kind in ("state", "parameter") and "[" in key):
                declared[kind][scope.declare(key, kind, entry)] = entry
    return declared


def _by_state(table: Entry, scope: Scope, role: Role) -> dict[str, Expr]:
    return {
        scope.name(key, entry, ["state"]): scope.expression(entry, role)
        for key, entry in table.entries()
    }


def _initial(entry: Entry, scope: Scope) -> Expr:
    if entry.is_list and scope.strata:
        return number(entry.items()[0].number() if entry.value else 0)
    return scope.expression(entry, "initial")


def _parameter(entry: Entry, scope: Scope) -> Parameter:
    """A parameter. Of one with a value for each stratum, this holds the first value."""
    if not entry.is_table:
        return Parameter(_first(entry, scope))
    entry.allow(("value", "bounds", "about", "unit", "prior"))
    about, unit, prior = (entry[key].text("") for key in ("about", "unit", "prior"))
    parameter = Parameter(math.nan, None, about, unit, prior)
    if entry["bounds"]:
        bounds = [end.number(infinite=True) for end in entry["bounds"].items()]
        if len(bounds) != 2 or not bounds[0] < bounds[1]:
            raise entry["bounds"].error("bounds are two numbers, the lower first: [0.05, 3]")
        low, high = bounds
        middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
        parameter = replace(parameter, value=middle, bounds=(low, high))
    if entry["value"] or not math.isfinite(parameter.value):
        parameter = replace(parameter, value=_first(entry["value"], scope))
    return parameter


def _first(entry: Entry, scope: Scope) -> float:
    return (entry.items()[0] if scope.strata and entry.items() else entry).number()


def _ends(entry: Entry, flows: list[Ends]) -> Ends:
    try:
        counter = parse_expression(f"new({entry.text()})").root
    except TextError:
        counter = symbol("")
    if counter.op != "new" or counter.value not in flows:
        hint = suggestion(entry.text(), map(arrow, flows))
        raise entry.error(f'there is no flow "{entry.text()}"', hint)
    return counter.value[0], counter.value[1]
