"""A model as SBML Level 3 Version 2: a species for each state and a reaction for each flow."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from kermack.model.calculus import derivative
from kermack.model.definition import DAYS_PER_UNIT, Definition, Ends, Event, Flow, arrow
from kermack.model.evaluation import evaluate
from kermack.model.expression import (
    TIME,
    ZERO,
    Expr,
    find,
    names_in,
    node,
    number,
    substitute,
    symbol,
    total,
)
from kermack.model.sbml.mathml import mathml
from kermack.support.errors import InputError, listing, warn
from kermack.support.text import exact

NAMESPACE = "urn:kermack:model"
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_sbml(model: Definition) -> str:
    """The text of an SBML file. An annotation holds the model as it was written."""
    if model.history and model.has_delays:
        raise InputError(
            f"{model.name} cannot be written as SBML: simulators take the past to be the initial "
            f"state, and [history] gives another for {listing(model.written.history)}"
        )
    return _Writer(model).text()


def _element(tag: str, *children: str, **attributes: Any) -> str:
    """An element from its children's text. An attribute that is None is left out."""
    words = [tag]
    for key, value in attributes.items():
        if isinstance(value, bool):
            words.append(f'{key}="{str(value).lower()}"')
        elif value is not None:
            words.append(f"{key}={quoteattr(value if isinstance(value, str) else exact(value))}")
    inner = "".join(f"\n{child}" for child in children if child).replace("\n", "\n  ")
    return f"<{' '.join(words)}>{inner}\n</{tag}>" if inner else f"<{' '.join(words)}/>"


def _list(kind: str, items: Iterable[str]) -> str:
    items = list(items)
    return _element(f"listOf{kind}", *items) if items else ""


def _ascii(name: str) -> str:
    """`β1` is `beta1`, `I[âgés]` is `I_ages`."""

    def spelled(letter: str) -> str:
        found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
        if found:
            word = found[2].lower().replace("lamda", "lambda")
            return word if found[1] == "SMALL" else word.title()
        return "" if unicodedata.combining(letter) else letter

    letters = "".join(map(spelled, unicodedata.normalize("NFKD", name.removesuffix("]"))))
    return re.sub(r"^(?=\d|$)|[^A-Za-z0-9_]+", "_", letters)


class _Writer:
    def __init__(self, model: Definition) -> None:
        self.model = model
        self.rules = dict(model.definitions)
        own = {n: e for n, e in model.observables.items() if e is not symbol(n)}
        names = [*model.states, *model.parameters, *self.rules, *own]
        # Simulators take "time" for their clock. Names that need no change keep their spelling.
        self.ids: dict[Any, str] = {n: n for n in names if _ascii(n) == n != "time"}
        self.taken = {"time", *self.ids}
        self.ids |= {name: self.fresh(name) for name in names if name not in self.ids}
        self.home = self.fresh("population")
        self.reactions = [self.fresh(_title(flow.ends)) for flow in model.flows]
        self.ids |= {ends: self.fresh(f"total_{_title(ends)}") for ends in model.counted}
        self.rules |= own
        self._settle_counts()
        # The next time of each event that repeats.
        self.clocks: dict[str, Expr] = {}

    def fresh(self, wanted: str) -> str:
        name, count = _ascii(wanted), 1
        while name in self.taken:
            count += 1
            name = f"{_ascii(wanted)}_{count}"
        self.taken.add(name)
        return name

    def _settle_counts(self) -> None:
        """SBML has no reporting interval, so a count becomes its total since t = 0."""
        model, left_out = self.model, []
        moving = {"t", *model.states, *(n for e in model.events for n, _ in e.assignments)}
        for name, value in zip(list(self.rules), model.inline(self.rules.values()), strict=True):
            counters = find("new", [value])
            if not counters:
                continue
            weights = [derivative(value, counter) for counter in counters]
            adds_up = not find("new", weights) and moving.isdisjoint(names_in(value))
            nobody: dict[Any, float] = dict.fromkeys(model.counted, 0.0)
            if (
                adds_up
                and not find("if", [value])
                and evaluate(value, {**model.values, **nobody}) == 0
            ):
                self.ids[name], self.rules[name] = self.fresh(f"{self.ids[name]}_total"), value
            else:
                left_out.append(name)
                del self.rules[name]
        if left_out:
            warn(
                f"SBML has no reporting interval, so other tools will not see {listing(left_out)}; "
                "the file gives the total of each counted flow instead"
            )

    def math(self, root: Expr, *, is_test: bool = False) -> str:
        return mathml(root, self.ids, is_test=is_test)

    def text(self) -> str:
        model = self.model
        events = [part for rank, e in enumerate(model.events) for part in self._events(e, rank)]
        seconds = 86400 * DAYS_PER_UNIT[model.time_unit]
        unit = _element("unit", kind="second", exponent=1, scale=0, multiplier=seconds)
        about = escape(" ".join([*model.about.split(), *model.origin.split()]))
        written = escape(model.document).replace("\ufffe", "").replace("\uffff", "")
        body = _element(
            "model",
            about and f'<notes><p xmlns="http://www.w3.org/1999/xhtml">{about}</p></notes>',
            f'<annotation><kermack xmlns="{NAMESPACE}">{written}</kermack></annotation>',
            _list(
                "UnitDefinitions",
                [_element("unitDefinition", _list("Units", [unit]), id=model.time_unit)],
            ),
            _list("Compartments", [_element("compartment", id=self.home, size=1, constant=True)]),
            _list("Species", map(self._species, model.states, model.initial_values())),
            _list("Parameters", self._parameters()),
            _list("InitialAssignments", self._initial_assignments()),
            _list("Rules", self._rules()),
            _list("Reactions", map(self._reaction, model.flows, self.reactions)),
            _list("Events", events),
            id=self.fresh(model.name),
            name=model.name,
            timeUnits=model.time_unit,
            substanceUnits="item",
            extentUnits="item",
        )
        space = "http://www.sbml.org/sbml/level3/version2/core"
        root = _element("sbml", body, xmlns=space, level=3, version=2)
        return _UNPRINTABLE.sub(" ", f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n')

    def _named(self, name: str) -> dict[str, Any]:
        return {"id": self.ids[name], "name": None if self.ids[name].startswith(name) else name}

    def _species(self, state: str, value: float) -> str:
        return _element(
            "species",
            **self._named(state),
            compartment=self.home,
            initialAmount=float(value),
            hasOnlySubstanceUnits=True,
            boundaryCondition=False,
            constant=False,
        )

    def _parameters(self) -> Iterator[str]:
        assigned = {name for event in self.model.events for name, _ in event.assignments}
        for name, each in self.model.parameters.items():
            named = self._named(name) | ({"name": each.about} if each.about else {})
            yield _element("parameter", **named, value=each.value, constant=name not in assigned)
        for name in [*self.rules, *self.clocks]:
            yield _element("parameter", **self._named(name), constant=False)
        for ends in self.model.counted:
            title = f"{arrow(ends)} since t = 0"
            yield _element("parameter", id=self.ids[ends], name=title, value=0, constant=False)

    def _initial_assignments(self) -> Iterator[str]:
        for name, value in {**self.model.initial, **self.clocks}.items():
            if name in self.clocks or value.op != "number":
                (first,) = substitute([value], {TIME: ZERO})
                yield _element("initialAssignment", self.math(first), symbol=self.ids[name])

    def _rules(self) -> Iterator[str]:
        for name, value in self.rules.items():
            yield _element("assignmentRule", self.math(value), variable=self.ids[name])
        rates: dict[Any, list[Expr]] = {ends: [] for ends in self.model.counted}
        for flow in self.model.flows:
            rates.get(flow.ends, []).append(flow.rate)
        slopes = {**self.model.equations, **{ends: total(each) for ends, each in rates.items()}}
        for key, slope in slopes.items():
            yield _element("rateRule", self.math(slope), variable=self.ids[key])

    def _reaction(self, flow: Flow, name: str) -> str:
        sides = [
            _element("speciesReference", species=self.ids[end], stoichiometry=1, constant=True)
            for end in filter(None, flow.ends)
        ]
        others = [n for n in names_in(flow.rate) if n in self.model.rows and n not in flow.ends]
        return _element(
            "reaction",
            _list("Reactants", sides[:1] if flow.source else []),
            _list("Products", sides[-1:] if flow.target else []),
            _list(
                "Modifiers",
                (_element("modifierSpeciesReference", species=self.ids[n]) for n in others),
            ),
            _element("kineticLaw", self.math(flow.rate)),
            id=name,
            reversible=False,
        )

    def _events(self, event: Event, rank: int) -> Iterator[str]:
        """One SBML event for a condition, or one for each time. Priorities keep our order."""
        after: dict[Any, Expr] = {}
        for move in event.moves:
            for end, change in ((move.source, -move.rate), (move.target, move.rate)):
                if end is not None:
                    after[end] = after.get(end, symbol(end)) + change
            if move.ends in self.model.counted:
                after[move.ends] = after.get(move.ends, node("new", value=move.ends)) + move.rate
        after |= dict(event.assignments)
        triggers = [self._timing(event, time) for time in event.times]
        for trigger, more in [(event.when, {})] if event.when else triggers:
            test = self.math(trigger, is_test=True)
            assignments = [
                _element("eventAssignment", self.math(value), variable=self.ids[key])
                for key, value in (after | more).items()
            ]
            yield _element(
                "event",
                _element("trigger", test, initialValue=False, persistent=False),
                _element("priority", self.math(number(len(self.model.events) - rank))),
                _list("EventAssignments", assignments),
                id=self.fresh(event.name),
                useValuesFromTriggerTime=False,
            )

    def _timing(self, event: Event, time: Expr) -> tuple[Expr, dict[Any, Expr]]:
        """The trigger for one time, and what else the event must set. None fires before t = 0."""
        is_ahead = time.op == "number" and time.value >= 0
        if event.every is None:
            reached = node(">=", TIME, time)
            return reached if is_ahead else node("and", reached, node(">=", time, ZERO)), {}
        clock = self.fresh(f"{event.name}_next")
        self.ids[clock] = clock
        skipped = node("min", ZERO, node("floor", time / event.every))
        self.clocks[clock] = time if is_ahead else time - skipped * event.every
        return node(">=", TIME, symbol(clock)), {clock: symbol(clock) + event.every}


def _title(ends: Ends) -> str:
    source, target = (end and _ascii(end) for end in ends)
    return (
        f"{source}_to_{target}"
        if source and target
        else f"{source}_out"
        if source
        else f"{target}_in"
    )
