"""Gathering named scenarios from texts, tables and scenario files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from kermack.model.entry import Entry, plain
from kermack.model.parser import plain_name
from kermack.model.source import Source
from kermack.model.toml_file import catalogue_names
from kermack.studies.scenarios.measures import Measure, Scenario, read_measures, unknown_scenario
from kermack.support.errors import InputError

FORMAT_VERSION = 1
MAX_SCENARIOS, MAX_MEASURES = 100, 200
MEANINGS = ("prevalence", "cases", "deaths", "demand", "capacity")


@dataclass
class Statement:
    """What the user stated: scenarios, their own parameters, and what a file says of outcomes."""

    measures: dict[str, list[Measure]] = field(default_factory=dict)
    parameters: dict[str, Entry] = field(default_factory=dict)
    outcomes: list[Entry] = field(default_factory=list)
    meanings: dict[str, Entry] = field(default_factory=dict)

    def add(self, name: str, given: Any) -> None:
        """One scenario: text, a list of texts, or values by name."""
        entry = Entry(plain(given), (), Source(f'the scenario "{name[:60]}"'))
        self._add(name, list(read_measures(entry)))

    def add_model(self, name: str, reference: str) -> None:
        """A scenario that is another model."""
        entry = Entry(f"model {reference}", (), Source(f'the scenario "{name}"'))
        self._add(name, [Measure("model", entry, reference)])

    def _add(self, name: str, measures: list[Measure]) -> None:
        name = plain_name(name)
        if not name or name in self.measures:
            raise InputError(f'two scenarios are called "{name}"' if name else "name each scenario")
        if len(self.measures) == MAX_SCENARIOS:
            raise InputError(f"a study is limited to {MAX_SCENARIOS} scenarios")
        self.measures[name] = measures

    def add_file(self, document: Mapping[str, Any], source: Source) -> None:
        """The content of a scenario file. A model that it names is looked for beside it."""
        root = Entry(plain(document), (), source)
        if root["version"] and root["version"].whole(10**6) > FORMAT_VERSION:
            raise root["version"].error("this file was written for a later Kermack; please upgrade")
        root.allow(("version", "scenarios", "parameters", "outcomes", *MEANINGS))
        if not root["scenarios"].table():
            raise root.error("a scenario file needs a [scenarios] table that names some")
        for name, entry in root["scenarios"].entries():
            if name in ("outcomes", *MEANINGS):
                raise entry.error(f'"{name}" is inside [scenarios]', "move it above that line")
            self._add(name, [_beside(each, source.name) for each in read_measures(entry)])
        self.parameters |= dict(root["parameters"].entries())
        self.outcomes += root["outcomes"].items()
        self.meanings |= {key: root[key] for key in MEANINGS if root[key]}

    def scenario(self, name: str) -> Scenario:
        """A scenario, with the measures of the scenarios that it names in their place."""
        measures: list[Measure] = []
        for measure in self._expanded([name]):
            if len(measures) == MAX_MEASURES:
                raise measure.error(f"a scenario is limited to {MAX_MEASURES} measures")
            measures.append(measure)
        return Scenario(name, tuple(each for each in measures if each.kind != "scenario"))

    def _expanded(self, path: list[str]) -> Iterator[Measure]:
        for measure in self.measures[path[-1]]:
            yield measure
            if measure.kind != "scenario":
                continue
            if measure.target not in self.measures or [measure.target] == path:
                raise unknown_scenario(measure, [n for n in self.measures if n not in path])
            if measure.target in path:
                raise measure.error("scenarios include each other in a circle")
            yield from self._expanded([*path, measure.target])


def _beside(measure: Measure, file: str) -> Measure:
    if measure.kind != "model" or measure.target.lower() in catalogue_names():
        return measure
    return replace(measure, target=str(Path(file).parent / measure.target))
