"""Setting up a study from the arguments of `compare`, `threshold`, `sweep` or `sensitivity`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kermack.api.study_inputs import Gathered, Loaded, Studied, loaded
from kermack.api.study_options import Options, entries
from kermack.inference.draws import draws
from kermack.model.build import build, document_of, with_start, with_values
from kermack.model.definition import Definition
from kermack.model.entry import Entry
from kermack.model.interventions import Calendar
from kermack.model.members import split_member
from kermack.model.parser import is_name, plain_name
from kermack.model.source import Source
from kermack.studies.ranges import Span, read_span
from kermack.studies.scenarios.evaluation import Plan
from kermack.studies.scenarios.measures import Scenario
from kermack.studies.scenarios.study import Study, Subject, Wanted, prepare
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, listing, warn
from kermack.support.text import joined

BASELINE = "baseline"


class Setup:
    """The model, scenarios and options of a study, checked and brought into agreement.

    `varied` holds the ranges that the study itself explores; None takes the usual range.
    """

    def __init__(
        self,
        model: Studied,
        scenarios: Any,
        options: Options,
        varied: Mapping[str, Any] | None = None,
    ) -> None:
        self.options, self.gathered = options, Gathered()
        self.main = main = loaded(model)
        self.gathered.add(scenarios)
        self.statement = self.gathered.statement
        if main.fit and options.first_day not in (None, main.model.start):
            raise InputError("a fit has its own date for t = 0, so --start does not apply")
        self.calendar = Calendar(options.first_day or main.model.start, main.model.time_unit)
        self._uncertain = {plain_name(n): self._read(n, v) for n, v in options.uncertain.items()}
        self.varied = {plain_name(str(name)): given for name, given in (varied or {}).items()}
        self._own = self._own_parameters()
        self._adapted: dict[str, Definition] = {}
        self.model = self._adapt(main)

    def _read(self, name: str, given: Any) -> Span:
        return read_span(plain_name(name), given, self.calendar)

    def _own_parameters(self) -> dict[str, Any]:
        """Parameters that the model lacks: a file's, and any used in a measure and given values."""
        model, statement = self.main.model.written, self.statement
        taken = {*model.initial, *model.parameters, *model.definitions, *model.observables, "t"}
        own: dict[str, Any] = {}
        for name, entry in statement.parameters.items():
            if plain_name(name) in taken or not is_name(plain_name(name)):
                hint = f'to change a value of the model, write the measure "{name} = ..."'
                raise entry.error(f'"{name}" cannot be the name of a new parameter', hint)
            own[plain_name(name)] = (
                entry.value if entry.is_table or entry.is_list else entry.number()
            )
        texts = [measure.text for each in statement.measures.values() for measure in each]
        texts += [str(each.value) for each in (*self.outcomes, *self.meanings.values())]
        used = set(re.findall(r"\w+", plain_name(" ".join(texts)))) - taken - set(own)
        for name, given in self.varied.items():
            if name in used and given is None and name not in self.options.parameters:
                raise InputError(f"give {name} a range, as in {name}=0:1")
        spans = {n: self._read(n, v) for n, v in self.varied.items() if n in used and v is not None}
        for name, span in (self._uncertain | spans).items():
            own |= {name: float(span.at(np.array(0.5)))} if name in used else {}
        return own | {name: 0 for name in map(plain_name, self.options.parameters) if name in used}

    @property
    def outcomes(self) -> list[Entry]:
        return entries(self.options.outcomes, "the outcome") or self.statement.outcomes

    @property
    def meanings(self) -> dict[str, Entry]:
        return self.statement.meanings | self.options.meanings

    def _adapt(self, given: Loaded) -> Definition:
        """A model with the study's calendar, its own parameters and the values that were set."""
        model, (start, unit) = given.model, (self.calendar.start, self.calendar.unit)
        if model.document not in self._adapted:
            if model.time_unit != unit:
                raise InputError(f"{model.name} counts time in {model.time_unit}s, not in {unit}s")
            is_fixed = given.fit or not self.options.first_day
            if start and model.start not in (None, start) and is_fixed:
                raise InputError(f"{model.name} starts on {model.start}, and the study on {start}")
            model = with_start(model, start) if start else model
            if own := {n: v for n, v in self._own.items() if not _has(model, n)}:
                document = document_of(model)
                document["parameters"] = {**document.get("parameters", {}), **own}
                model = build(document, Source(f"{model.name}, with the scenarios' parameters"))
            values = {n: v for n, v in self.options.parameters.items() if _has(model, n)}
            model = with_values(model, values)
            self._adapted[given.model.document] = _split(model, [*self.varied, *self._uncertain])
        return self._adapted[given.model.document]

    def span(self, name: str, usual: str = "near") -> Span:
        """The values of a varied parameter. The usual ones are "near" its own, or its "bounds"."""
        members, given = _members(self.model, name), self.varied.get(name)
        if given is not None:
            return replace(self._read(name, given), members=members)
        value = self.value_of(members[0])
        stated = self.model.parameters.get(members[0])
        low, high = (stated and stated.bounds) or (-math.inf, math.inf)
        if usual == "near" and len({self.value_of(each) for each in members}) == 1:
            low, high = max(low, value - abs(value) / 2), min(high, value + abs(value) / 2)
        if not (low < high and math.isfinite(high - low)):
            raise InputError(f"give {name} a range, as in {name}=0:1")
        return Span(name, low, high, members=members)

    def spans(self) -> list[Span]:
        """The values of every varied parameter."""
        spans = list(map(self.span, self.varied))
        members = [name for span in spans for name in span.members]
        for name in members:
            if members.count(name) > 1:
                raise InputError(f"{name} is varied twice")
        return spans

    def value_of(self, name: str) -> float:
        """The model's own value of a parameter or of an initial state."""
        initial = self.model.initial_state()
        return float({**self.model.values, **initial}[name])

    def all_scenarios(self) -> list[Scenario]:
        """The baseline, then the others."""
        names = [name for name in self.statement.measures if name != BASELINE]
        if not names:
            raise InputError(
                "there is nothing to compare: give another model, a scenario file, or a scenario "
                "such as --scenario 'lockdown: beta *= 0.5 from 30'"
            )
        return [self._baseline(), *map(self.statement.scenario, names)]

    def one_scenario(self) -> list[Scenario]:
        """The baseline, then the scenario to study if there is one."""
        names = self.gathered.direct or [n for n in self.statement.measures if n != BASELINE]
        if len(names) > 1:
            raise InputError(f"choose one scenario with --scenario: {listing(names)}")
        chosen = [self._baseline(), *map(self.statement.scenario, set(names) - {BASELINE})]
        for measure in (each for scenario in chosen for each in scenario.measures):
            if measure.kind == "model":
                raise InputError("only compare takes another model; give it as the model to study")
        return chosen

    def _baseline(self) -> Scenario:
        is_stated = BASELINE in self.statement.measures
        return self.statement.scenario(BASELINE) if is_stated else Scenario(BASELINE)

    def study(
        self,
        scenarios: Sequence[Scenario],
        usual_runs: int,
        *,
        uses_fit: bool = True,
        first: Sequence[Entry] = (),
    ) -> Study:
        """The study. The outcomes in `first` come before any others."""
        sources = [self._source(scenario) for scenario in scenarios]
        fits = [each.fit for each in sources if each.fit and uses_fit]
        models = [self._adapt(each) for each in sources]
        for name in (*self.options.parameters, *self._uncertain):
            if not any(_has(model, name) for model in models):
                self.model.settable(name, groups=True)
        until = max(map(_usual_end, [self.main, *sources]))
        # Values that are listed are each used equally often.
        lengths = [len(each.listed) for each in self._uncertain.values() if each.listed is not None]
        if len(set(lengths)) > 1:
            raise InputError("the lists of uncertain values must have one length: a value a run")
        usual_runs += -usual_runs % max(lengths, default=1)
        plan = self.options.plan(self.model, until, bool(fits or self._uncertain), usual_runs)
        subjects = {
            id(each): Subject(model, self._draws(each if uses_fit else None, model, plan))
            for each, model in {
                id(s): (s, m) for s, m in zip(sources, models, strict=True)
            }.values()
        }
        pairs = [(_own(s), subjects[id(each)]) for s, each in zip(scenarios, sources, strict=True)]
        curves = entries(self.options.curves, "the curve")
        wanted = Wanted(self.outcomes, curves, self.meanings, first)
        study = prepare(pairs, wanted, plan, self._uncertainty(bool(fits), plan))
        arms = (replace(a, text=self._text(s)) for a, s in zip(study.arms, scenarios, strict=True))
        return replace(study, arms=tuple(arms), notes=(*study.notes, *self._offset()))

    def _offset(self) -> list[str]:
        start = self.main.fit and self.main.fit.start
        is_apart = isinstance(start, (int, float)) and start != 0
        return [f"Times are the model's: its t = 0 is {start:g} in the data."] if is_apart else []

    def _source(self, scenario: Scenario) -> Loaded:
        named = [measure for measure in scenario.measures if measure.kind == "model"]
        if len(named) > 1:
            raise named[1].error("a scenario has one model")
        return self.gathered.model(named[0].target) if named else self.main

    def _text(self, scenario: Scenario) -> str:
        name = self._source(scenario).model.name
        return "; ".join(
            f"model {name}" if m.kind == "model" else m.text for m in scenario.measures
        )

    def _draws(self, source: Loaded | None, model: Definition, plan: Plan) -> dict[str, Floats]:
        """A fit's draws, less what was set; and evenly spread values of what is uncertain."""
        found: dict[str, Floats] = {}
        if source and source.fit and plan.runs > 1:
            fit, changed = source.fit, set(map(_plain, self.options.parameters))
            columns = zip(fit.values, draws(fit, plan.runs, plan.seed).T, strict=False)
            found = {n: v.copy() for n, v in columns if changed.isdisjoint({n, split_member(n)[0]})}
            if loose := [name for name in found if not _is_bounded(source, name)]:
                warn(
                    f"the data of the fit do not determine {joined(loose)}, so the intervals here "
                    "depend on the bounds of the fit as well"
                )
            # The study may have split a fitted parameter by stratum.
            found = {
                member: values
                for name, values in found.items()
                for member in _members(model, name)
                if member not in changed
            }
        for place, (name, span) in enumerate(self._uncertain.items()):
            if span.listed is not None:
                values = np.resize(span.listed, plan.runs)
            else:
                order = np.random.default_rng([plan.seed, place]).permutation(plan.runs)
                values = span.at((order + 0.5) / plan.runs)
            found |= dict.fromkeys(_members(model, name), values) if _has(model, name) else {}
        return found

    def _uncertainty(self, is_fitted: bool, plan: Plan) -> str:
        causes = ["the uncertainty of the fit"] * is_fitted
        causes += [f"{name} from {span.text}" for name, span in self._uncertain.items()]
        causes += [f"chance ({plan.method})"] * plan.is_random
        return joined(causes) if plan.runs > 1 else ""


def varied_of(vary: Any) -> Mapping[str, Any]:
    """Ranges by name, from a mapping, a list of names or one name."""
    if isinstance(vary, Mapping):
        return vary
    names = [vary] if isinstance(vary, str) else [] if vary is None else vary
    if not isinstance(names, (list, tuple)) or not all(isinstance(each, str) for each in names):
        raise InputError('vary must map names to their values, as in {"beta": (0.1, 1)}')
    return dict.fromkeys(names)


def _own(scenario: Scenario) -> Scenario:
    return replace(scenario, measures=tuple(m for m in scenario.measures if m.kind != "model"))


def _plain(name: str) -> str:
    return plain_name(str(name)).removesuffix("(0)")


def _has(model: Definition, name: str) -> bool:
    base, written = split_member(_plain(name))[0], model.written
    return any(base in each for each in (written.initial, written.parameters, written.definitions))


def _split(model: Definition, names: Sequence[str]) -> Definition:
    """The model, where a parameter that all strata share is to vary in one of them."""
    parts = {name: split_member(name) for name in names}
    shared = {
        n: b for n, (b, label) in parts.items() if label in model.strata and b in model.values
    }
    return with_values(model, {name: model.values[base] for name, base in shared.items()})


def _members(model: Definition, name: str) -> tuple[str, ...]:
    """The plain names that take a value. A state with stages starts in its first stage."""
    name = model.settable(name, groups=True)
    if name not in model.groups:
        return (name,)
    if name not in model.written.initial:
        return model.groups[name]
    return (model.settable(name),) if model.strata else model.groups[name][:1]


def _is_bounded(source: Loaded, name: str) -> bool:
    return source.fit is None or source.fit.parameters[source.fit.label(name)].identifiable


def _usual_end(source: Loaded) -> float:
    """The model's own end, unless that is within the data of its fit: then twice their span."""
    last = max(float(each.time[-1]) for each in source.fit.observations) if source.fit else 0.0
    return source.model.until if source.model.until > last else 2 * last
