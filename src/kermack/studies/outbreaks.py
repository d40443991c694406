"""What is measured in each random run, and the summary of those measures over an ensemble."""

from __future__ import annotations

import math
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kermack.analysis.structure import infection_structure
from kermack.engine.chance.sketch import Spread, exact_spread
from kermack.model.definition import Definition, Ends
from kermack.model.evaluation import Evaluator
from kermack.model.expression import Expr, find, symbol, total
from kermack.support.arrays import Flags, Floats

PILOT_RUNS = 1000
# The first cells of a run: its new infections, the most infected at once and when, the output from
# which nobody is infected any more (NaN if there is none), and the people at the start.
INFECTIONS, PEAK, PEAK_TIME, END_TIME, PEOPLE = range(5)
_OWN = 5


class Disease(NamedTuple):
    """The infected states of a model, and the flows that are infections."""

    infected: tuple[str, ...]
    infections: frozenset[Ends]


_diseases: weakref.WeakKeyDictionary[Definition, Disease] = weakref.WeakKeyDictionary()


def disease_of(model: Definition) -> Disease:
    """A case that is imported, or that arises with no contact, is an infection too."""
    if model not in _diseases:
        with np.errstate(all="ignore"):
            structure = infection_structure(model)
        infected = set(structure.infected)
        ends = {flow.ends for flow in structure.infections}
        entries = {target for _, target in ends}
        sources = {source for source, _ in ends} | {None}
        if not model.infections:
            ends |= {f.ends for f in model.transfers if f.target in entries and f.source in sources}
        ends &= {flow.ends for flow in model.transfers}
        _diseases[model] = Disease(structure.infected * bool(ends and infected), frozenset(ends))
    return _diseases[model]


@dataclass(frozen=True, eq=False)
class Gauge:
    """Turns runs into rows of *cells*: the run's own, then for each name its end (or its total, if
    it counts a flow), its peak and the time of the peak, then each name's curve.

    A run with at least `major` infections is a major outbreak. The curves keep every `stride`-th
    output.
    """

    model: Definition
    time: Floats
    names: Sequence[str]
    major: float | None = None
    stride: int = 1

    @property
    def band_times(self) -> Floats:
        return self.time[:: self.stride]

    @property
    def cells(self) -> int:
        return _OWN + len(self.names) * (3 + len(self.band_times))

    @property
    def has_disease(self) -> bool:
        return bool(disease_of(self.model).infected)

    def figures(self, name: str) -> slice:
        first = _OWN + 3 * self.names.index(name)
        return slice(first, first + 3)

    def curve(self, name: str) -> slice:
        first = _OWN + 3 * len(self.names) + len(self.band_times) * self.names.index(name)
        return slice(first, first + len(self.band_times))

    @cached_property
    def _roots(self) -> list[Expr]:
        return self.model.inline(map(symbol, self.names))

    def is_count(self, name: str) -> bool:
        return bool(find("new", [self._roots[self.names.index(name)]]))

    def measure(self, values: Mapping[Any, Any], infections: Floats) -> Floats:
        """The cells as (run, cell), from values as (time, run) and infections as (run, time)."""
        cells = np.empty((len(infections), self.cells))
        infected = total(map(symbol, disease_of(self.model).infected))
        ill, *curves = (
            np.broadcast_to(np.transpose(curve), infections.shape)
            for curve in Evaluator([infected, *self._roots])(values)
        )
        cells[:, INFECTIONS] = infections.sum(axis=1)
        cells[:, PEAK], cells[:, PEAK_TIME] = self._peak(ill)
        quiet = (ill[:, ::-1] > 0).argmax(axis=1)
        cells[:, END_TIME] = np.where(ill[:, -1] > 0, np.nan, self.time[-quiet])
        cells[:, PEOPLE] = sum(values[state][0] for state in self.model.states)
        for name, curve in zip(self.names, curves, strict=True):
            end = curve.sum(axis=1) if self.is_count(name) else curve[:, -1]
            cells[:, self.figures(name)] = np.transpose([end, *self._peak(curve)])
            cells[:, self.curve(name)] = curve[:, :: self.stride]
        return cells

    def _peak(self, curve: Floats) -> tuple[Floats, Floats]:
        runs, when = np.arange(len(curve)), curve.argmax(axis=1)
        if np.isnan(curve[runs, when]).any():
            when = np.where(np.isnan(curve), -np.inf, curve).argmax(axis=1)
        return curve[runs, when], self.time[when]

    def settled(self, cells: Floats) -> Gauge:
        """With `major` chosen, if it was not given: a tenth of the largest of the first outbreaks
        or of the population, whichever is less, but at least the population's square root."""
        if self.major is not None:
            return self
        largest, people = cells[:PILOT_RUNS, [INFECTIONS, PEOPLE]].max(axis=0)
        least = max(min(largest, people) / 10, math.sqrt(people), 2)
        return replace(self, major=math.ceil(float(f"{least:.2g}")))

    def is_major(self, cells: Floats) -> Flags:
        return cells[:, INFECTIONS] >= (self.major or 0)


class Frequencies(NamedTuple):
    """How many runs were major outbreaks, died out early, and still had infected people at the
    end; then each final size and each peak, over a row of how many runs had it."""

    major: int
    early: int
    going: int
    sizes: Floats
    peaks: Floats

    @staticmethod
    def of(gauge: Gauge, cells: Floats) -> Frequencies:
        is_major, is_going = gauge.is_major(cells), np.isnan(cells[:, END_TIME])
        counts = (int(each.sum()) for each in (is_major, ~is_major & ~is_going, is_going))
        tables = (_tabled(cells[:, cell], np.ones(len(cells))) for cell in (INFECTIONS, PEAK))
        return Frequencies._make([*counts, *tables])

    def plus(self, other: Frequencies) -> Frequencies:
        counts = (a + b for a, b in zip(self[:3], other[:3], strict=True))
        tables = (_tabled(*np.hstack(pair)) for pair in zip(self[3:], other[3:], strict=True))
        return Frequencies._make([*counts, *tables])


def _tabled(values: Floats, counts: Floats) -> Floats:
    """Values of more than five digits are rounded to five, which bounds the table's length."""
    unit = 10.0 ** np.maximum(np.floor(np.log10(np.maximum(values, 1))) - 4, 0)
    distinct, which = np.unique((values / unit).round() * unit, return_inverse=True)
    return np.array([distinct, np.bincount(which, counts, len(distinct))])


@dataclass(frozen=True)
class Ensemble:
    """The spread of each of a gauge's cells over all runs, and over the major outbreaks."""

    gauge: Gauge
    runs: int
    frequencies: Frequencies
    overall: Spread
    majors: Spread

    @property
    def is_split(self) -> bool:
        """Whether major outbreaks must be shown apart from the other runs."""
        return self.gauge.has_disease and 0 < self.frequencies.major < self.runs

    @property
    def shown(self) -> Spread:
        return self.majors if self.is_split else self.overall


def summarised(gauge: Gauge, cells: Floats) -> Ensemble:
    """The summary of runs that are all at hand."""
    gauge = gauge.settled(cells)
    overall, is_major = exact_spread(cells), gauge.is_major(cells)
    majors = overall if is_major.all() else exact_spread(cells[is_major])
    return Ensemble(gauge, len(cells), Frequencies.of(gauge, cells), overall, majors)
