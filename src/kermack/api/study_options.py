"""The keyword arguments that `compare`, `threshold`, `sweep` and `sensitivity` share."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from kermack.model.definition import Definition
from kermack.model.entry import Entry, constant
from kermack.model.interventions import Calendar
from kermack.model.parser import TextError
from kermack.studies.execution import Where
from kermack.studies.scenarios.evaluation import Plan
from kermack.studies.scenarios.outcomes import written
from kermack.studies.scenarios.statement import MEANINGS
from kermack.studies.scenarios.timing import time_of_date
from kermack.support.arrays import positive, whole
from kermack.support.errors import InputError, unknown
from kermack.support.files import FilePath

METHODS = ("auto", "gillespie", "binomial")
MAX_RUNS, MAX_UNTIL = 1_000_000, 1_000_000


@dataclass(frozen=True)
class Options:
    """Each is described in docs/scenarios.md, beside the command-line option of the same name."""

    parameters: Mapping[str, Any] = field(default_factory=dict)
    uncertain: Mapping[str, Any] = field(default_factory=dict)
    outcomes: str | Sequence[str] = ()
    curves: str | Sequence[str] = ()
    prevalence: str | None = None
    cases: str | None = None
    deaths: str | None = None
    demand: str | None = None
    capacity: float | str | None = None
    until: float | str | datetime.date | None = None
    start: str | datetime.date | None = None
    method: str = "auto"
    step: float | None = None
    runs: int | None = None
    seed: int = 0
    threads: int | None = None
    scheduler: Any = None
    resume: FilePath | None = None

    @staticmethod
    def of(given: Mapping[str, Any], without: Collection[str] = ()) -> Options:
        """From keyword arguments. Those in `without` do not apply to the function called."""
        names = [each.name for each in fields(Options) if each.name not in without]
        for name, value in given.items():
            if name not in names:
                raise unknown("argument", name, names)
            if name in ("parameters", "uncertain") and not isinstance(value or {}, Mapping):
                raise InputError(f'{name} must map names to values, as in {{"beta": ...}}')
        options = Options(**{name: value for name, value in given.items() if value is not None})
        if options.method not in METHODS:
            raise unknown("method for a study", str(options.method), METHODS)
        if options.step is not None and options.method != "binomial":
            raise InputError('in a study, only the method "binomial" takes a step')
        return options

    @property
    def where(self) -> Where:
        return Where(self.threads, self.scheduler, self.resume)

    @property
    def meanings(self) -> dict[str, Entry]:
        given = {key: getattr(self, key) for key in MEANINGS}
        return {key: written(v, f"the {key}") for key, v in given.items() if v is not None}

    @property
    def first_day(self) -> datetime.date | None:
        if self.start is None:
            return None
        try:
            return datetime.datetime.fromisoformat(str(self.start).strip()).date()
        except ValueError:
            message = f'the start must be a date such as 2020-03-17, not "{self.start}"'
            raise InputError(message) from None

    def plan(self, model: Definition, until: float, is_uncertain: bool, usual_runs: int) -> Plan:
        """How to run. `until` and `usual_runs` hold unless the options say otherwise."""
        varies = is_uncertain or self.method != "auto"
        runs = usual_runs if varies else 1
        if self.runs is not None:
            runs = whole(self.runs, "runs", most=MAX_RUNS)
        if runs > 1 and not varies:
            raise InputError(
                "every run would be the same; runs differ with a saved fit, with --uncertain, "
                "or with --method gillespie or binomial"
            )
        end = until if self.until is None else positive(self._time(model), "until")
        if end > MAX_UNTIL:
            raise InputError(f"a study is limited to {MAX_UNTIL:,} {model.time_unit}s")
        step = None if self.step is None else positive(self.step, "step")
        return Plan(end, runs, self.method, step, whole(self.seed, "seed", 0, 2**53))

    def _time(self, model: Definition) -> float:
        text = str(self.until).strip().removesuffix(" 00:00:00")
        dated = time_of_date(text, Calendar(model.start, model.time_unit))
        try:
            return constant(text) if dated is None else dated
        except TextError:
            raise InputError(f'until must be a time or a date, not "{text}"') from None


def entries(given: str | Sequence[str], what: str) -> list[Entry]:
    """One text or several, each with a place for its errors."""
    return [
        written(each, what) for each in (given if isinstance(given, (list, tuple)) else [given])
    ]
