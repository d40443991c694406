"""Outcomes: the numbers by which runs are judged. Every study takes them from here."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from kermack.model.build import build
from kermack.model.definition import DAYS_PER_UNIT, Definition
from kermack.model.entry import Entry
from kermack.model.expression import ZERO, Expr, find, node, symbol
from kermack.model.interventions import Calendar
from kermack.model.notation import text
from kermack.model.parser import TextError, is_name, plain_name
from kermack.model.source import Source
from kermack.studies.scenarios.combined import Combined
from kermack.studies.scenarios.draft import Draft
from kermack.studies.scenarios.meanings import meanings_of
from kermack.studies.scenarios.timing import time_of_date
from kermack.support.errors import InputError, nearest, warn
from kermack.support.text import figure, joined

Kind = Literal["peak", "peak_time", "above", "total", "final", "initial", "curve", "R0", "R"]
_AVERTED = {"cases_averted": "total_infected", "deaths_averted": "deaths"}
_TIMED = {"peak_time": "peak_day", "time_above": "days_above"}
STANDARD = ("peak", "total_infected", "deaths", "R0", *_AVERTED, *_TIMED, *_TIMED.values())
_CALL = re.compile(
    r"(peak|lowest|peak_time|peak_day|final|total|time_above|days_above|R)\s*\((.*)\)", re.DOTALL
)
_HINTS = {
    "prevalence": "say which curve it is with --prevalence, as in --prevalence I",
    "cases": "say what counts as a case with --cases, as in --cases 'new(S -> I)'",
    "deaths": "say what counts as a death with --deaths, as in --deaths D or 'new(I ->)'",
    "capacity": "give the capacity with --capacity",
}


@dataclass(frozen=True)
class Outcome:
    """The sum of some `terms`, times `scale`. It is undefined in a model where it has no terms.

    An outcome that is `averted` stands for the baseline's value less its own. `time` is that of R.
    """

    key: str
    label: str
    meaning: str
    terms: tuple[tuple[Kind, Expr], ...]
    scale: float = 1.0
    averted: bool = False
    time: float = 0.0


def is_count(root: Expr) -> bool:
    """Whether an inlined expression counts people over an interval."""
    return bool(find("new", [root]))


def written(value: object, what: str) -> Entry:
    """Text from an argument, with a place for its errors."""
    return value if isinstance(value, Entry) else Entry(str(value), (), Source(what))


class Reader:
    """Reads outcomes for one combined model. `stated` overrides what its structure shows."""

    def __init__(self, combined: Combined, stated: Mapping[str, Entry]) -> None:
        self._combined, self._draft = combined, Draft(combined.model)
        self._model, self._unit = combined.model, combined.model.time_unit
        self._found = found = meanings_of(combined)
        self._has_warned = False
        self._stated = {key: self._expression(entry) for key, entry in stated.items()}
        if "deaths" in (*self._model.written.observables, *self._model.written.states):
            own = self._model.written.observables.get("deaths", symbol("deaths"))
            self._stated.setdefault("deaths", own)
        self._prevalence = self._stated.get("prevalence", found.infectious)
        if "demand" in stated and "capacity" not in stated:
            raise InputError(f"the demand is compared with a capacity; {_HINTS['capacity']}")

    def defaults(self, *, averted: bool) -> list[str]:
        """The standard outcomes that this model has."""
        when, above = _TIMED.values() if self._unit == "day" else _TIMED
        keys = ["peak", when, "total_infected", "deaths", above, *["cases_averted"] * averted, "R0"]
        return [key for key in keys if self.standard(key).terms]

    def standard(self, key: str) -> Outcome:
        """A standard outcome, which has no terms if the model lacks what it needs."""
        if key in _AVERTED:
            whole = self.standard(_AVERTED[key])
            meaning = f"the baseline's {whole.label} less the scenario's"
            return Outcome(key, key.replace("_", " "), meaning, whole.terms, averted=True)
        absent = Outcome(key, key.replace("_", " "), "not defined in this model", ())
        found, stated = self._found, self._stated
        if key == "R0":
            meaning = "cases from a first case" + ", under the measures" * bool(
                self._combined.shift
            )
            meaning += ", with the model's own rates as at t = 0" * found.is_timed
            return replace(
                absent, meaning=meaning, terms=(("R0", ZERO),) * (found.infected != ZERO)
            )
        if key == "total_infected" and "cases" not in stated:
            parts: list[tuple[Kind, Expr]] = [("total", found.infections)]
            parts = [each for each in (*parts, ("total", found.infection_rate)) if each[1] != ZERO]
            flows = text(found.infections) if found.infection_rate is ZERO else "the infections"
            meaning = f"{text(found.infected)} at the start, plus {flows} over the run"
            terms = (("initial", found.infected), *parts) if parts else ()
            return replace(absent, meaning=meaning, terms=terms) if terms else absent
        if key in ("total_infected", "deaths"):
            root = stated.get("deaths", found.deaths) if key == "deaths" else stated["cases"]
            made = absent if root is ZERO else self._applied("", root)
        elif key in ("time_above", "days_above"):
            demand = stated.get("demand", self._prevalence)
            if demand is ZERO or "capacity" not in stated:
                return absent
            made = self._applied(key, demand, stated["capacity"])
            absent = replace(absent, label=f"{self._word(key)}s over capacity")
        else:
            made = absent if self._prevalence is ZERO else self._applied(key, self._prevalence)
            absent = replace(absent, label="peak" + f" {self._word(key)}" * (key != "peak"))
        return replace(made, key=key, label=absent.label)

    def read(self, entry: Entry, *, needed: bool = True) -> Outcome:
        """`[NAME =] OUTCOME`: a standard one, a function of an expression, or an expression."""
        body = entry.text().strip()
        named = re.fullmatch(r"([^=<>!()]+)=(?!=)(.*)", body, re.DOTALL)
        if named:
            name = named[1].strip()
            inner = self.read(replace(entry, value=named[2].strip()), needed=needed)
            return replace(inner, key=name, label=name)
        key = "R0" if body == "R" and "R" not in self._draft.scope.kinds else body.replace(" ", "_")
        if key in STANDARD:
            outcome = self.standard(key)
            if needed and not outcome.terms:
                raise self._lacking(key)
            self._check_populations(key)
            return outcome
        if is_name(body) and plain_name(body) not in self._draft.scope.kinds:
            close = nearest(body, [*STANDARD, *self._draft.scope.kinds])
            hint = f'did you mean "{close}"?' if close else f"some are {joined(STANDARD[:5])}"
            raise entry.fault(TextError(f'unknown outcome "{body}"', hint=hint))
        call = _CALL.fullmatch(body)
        arguments = _arguments(call[2]) if call else None
        if call is None or arguments is None:
            return replace(self._applied("", self._part(entry, body)), key=body)
        wanted = 2 if call[1].endswith("above") else 1
        if len(arguments) != wanted:
            example = f"{call[1]}({'30' if call[1] == 'R' else 'I'}{', 500' * (wanted - 1)})"
            raise entry.fault(TextError(f"{call[1]}() is written as in {example}"))
        if call[1] == "R":
            return replace(self._effective(entry, arguments[0]), key=body)
        return replace(self._applied(call[1], *(self._part(entry, a) for a in arguments)), key=body)

    def curves(self, entries: Sequence[Entry]) -> list[Outcome]:
        """The curves to draw: those asked for, or else the prevalence and any demand."""
        roots = [self._part(entry, entry.text()) for entry in entries]
        roots = roots or [self._prevalence, self._stated.get("demand", ZERO)]
        roots = [root for root in roots if root is not ZERO] or [symbol(self._model.columns[0])]
        demand = self._stated.get("demand", self._prevalence)
        roles = {self._prevalence: "prevalence", demand: "demand"}
        return [
            Outcome(roles.get(root, ""), text(root), "", (("curve", root),))
            for root in dict.fromkeys(roots)
        ]

    def _check_populations(self, key: str) -> None:
        found = self._found
        needs = "cases" if _AVERTED.get(key, key) == "total_infected" else "prevalence"
        is_used = key not in ("R0", "deaths", "deaths_averted") and needs not in self._stated
        if found.left_out and is_used and not self._has_warned:
            self._has_warned = True
            warn(
                f"{self._model.name} has populations that only infect each other, so the peak and "
                f"the cases count {text(found.infected)} and leave out {joined(found.left_out)}; "
                "--prevalence and --cases can say otherwise"
            )

    def _lacking(self, key: str) -> InputError:
        if key == "R0":
            return InputError(f"{self._model.name} has no infection, and so no R0")
        needs = {"deaths": "deaths", "total_infected": "cases"}.get(_AVERTED.get(key, key))
        if key.endswith("above") and "capacity" not in self._stated:
            return InputError(f'for the outcome "{key}", {_HINTS["capacity"]}')
        return InputError(
            f'the structure of {self._model.name} does not show what "{key}" means; '
            + _HINTS[needs or "prevalence"]
        )

    def _word(self, function: str) -> str:
        return "day" if function in _TIMED.values() else self._unit

    def _expression(self, entry: Entry) -> Expr:
        root = self._draft.expression(entry, "observable")
        self._draft.scope.check_uses(self._model.written)
        return root

    def _part(self, entry: Entry, part: str) -> Expr:
        return self._expression(replace(entry, value=part))

    def _applied(self, function: str, root: Expr, limit: Expr = ZERO) -> Outcome:
        """A function of an expression. Without one, a count is totalled and a level is final."""
        name, word = text(root), self._word(function)
        counts = is_count(self._model.written.inline([root])[0])
        curve = f"{name} in one {self._unit}" if counts else name
        days = DAYS_PER_UNIT[self._unit] if word == "day" else 1.0
        kind: Kind
        scale = 1.0
        if function in ("peak", "lowest"):
            kind, label = "peak", f"{function} of {name}"
            meaning = f"the {function.replace('peak', 'highest')} value of {curve}"
            root, scale = (root, 1.0) if function == "peak" else (node("neg", root), -1.0)
        elif function in ("peak_time", "peak_day"):
            kind, label, scale = "peak_time", f"peak {word} of {name}", days
            meaning = f"when {curve} is highest, in {word}s from t = 0"
        elif function.endswith("above"):
            kind, label, scale = "above", f"{word}s with {name} over {text(limit)}", days
            meaning, root = f"how long {curve} is above {text(limit)}", node("-", root, limit)
        elif function == "total" or (counts and not function):
            kind, label = "total", f"total of {name}"
            meaning = f"{name} over the run" if counts else f"the integral of {name} over the run"
        else:
            kind, label, meaning = "final", f"{name} at the end", f"{curve} at the end of the run"
        return Outcome("", label, meaning, ((kind, root),), scale)

    def _effective(self, entry: Entry, moment: str) -> Outcome:
        if self._found.infected is ZERO:
            raise self._lacking("R0")
        dated = time_of_date(moment, Calendar(self._model.start, self._unit))
        time = replace(entry, value=moment).number() if dated is None else dated
        when = f"on {moment}" if dated is not None else f"at {self._unit} {figure(time)}"
        meaning = f"cases from one case {when}, with the immunity and the measures of that moment"
        return Outcome("", f"R {when}", meaning, (("R", ZERO),), time=time)

    def finished(self, outcomes: Sequence[Outcome]) -> tuple[Combined, list[Outcome]]:
        """The model with a counter for all that the outcomes count, and the outcomes inlined."""
        draft = self._draft
        names = {root: draft.fresh("outcome") for each in outcomes for _, root in each.terms}
        draft.table("observe").update({n: text(draft.totalled(root)) for root, n in names.items()})
        model = build(draft.document, Source(f"{self._model.name}, with the outcomes"))
        for root, name in names.items():
            if name not in model.observables:
                hint = f"put sum() round what should be added, or name one: X[{model.strata[0]}]"
                message = f'"{text(root)}" has a value for each stratum, and they do not add up'
                raise InputError(f"{message}; {hint}")
        inlined = dict(zip(names, model.inline(map(symbol, names.values())), strict=True))
        return replace(self._combined, model=model), [
            replace(each, terms=tuple((kind, inlined[root]) for kind, root in each.terms))
            for each in outcomes
        ]


def _arguments(inside: str) -> list[str] | None:
    """The arguments of a call, or None if its bracket closes early, as in `R(1) + R(2)`."""
    parts, depth = [""], 0
    for letter in inside:
        depth += (letter in "([") - (letter in ")]")
        if depth < 0:
            return None
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


def demand_limit(stated: Mapping[str, Entry], model: Definition) -> float | None:
    """The capacity as a number, to draw, unless it is an expression."""
    if "capacity" not in stated:
        return None
    try:
        return stated["capacity"].number()
    except InputError:
        return model.values.get(plain_name(stated["capacity"].text()))
