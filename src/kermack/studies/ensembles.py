"""Random runs on threads or on a cluster: kept whole, or summarised as they go."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from kermack.engine.chance.sampling import Experiment, Paths, check_size, sample
from kermack.engine.chance.sketch import Sketch, marks_of
from kermack.studies.execution import Where, stream
from kermack.studies.outbreaks import PILOT_RUNS, Ensemble, Frequencies, Gauge, summarised
from kermack.support.arrays import Floats
from kermack.support.errors import InputError

MAX_CELLS = 100_000
# The runs are cut into at most this many pieces, and a piece into blocks of about so many numbers.
_PIECES, _BLOCK_NUMBERS = 64, 500_000
_LEAST_PIECE = 250
Span = tuple[int, int]
Cautions = dict[str, str]


def _cut(first: int, last: int, size: int) -> list[Span]:
    return [(start, min(start + size, last)) for start in range(first, last, size)]


def keep_runs(experiment: Experiment, runs: int, where: Where) -> Paths:
    """Every output of every run."""
    if where.scheduler is None and where.resume is None:
        return sample(experiment, range(runs), where.threads)
    check_size(experiment, runs)
    rows = np.empty((experiment.process.size, runs, len(experiment.time)))
    paths = Paths(experiment, experiment.overrides, rows)
    spans, said = _cut(0, runs, math.ceil(runs / _PIECES)), {}
    for index, (part, said[index]) in stream(_rows, experiment, spans, where, "Running"):
        rows[:, slice(*spans[index])] = part
    paths.cautions = _first_of_each(said)
    return paths


def _rows(experiment: Experiment, span: Span) -> tuple[Floats, Cautions]:
    paths = sample(experiment, range(*span))
    return paths.rows, paths.cautions


def _first_of_each(said: dict[int, Cautions]) -> Cautions:
    return {
        kind: text for index in sorted(said, reverse=True) for kind, text in said[index].items()
    }


def summarise_runs(
    experiment: Experiment, gauge: Gauge, runs: int, where: Where
) -> tuple[Ensemble, Cautions]:
    """The summary of any number of runs. The first few are kept, and set the sketch's marks."""
    if gauge.cells > MAX_CELLS:
        raise InputError(
            f"the summary would follow {gauge.cells:,} numbers, and the limit is {MAX_CELLS:,}; "
            "ask for fewer output times"
        )
    pilot = np.empty((min(runs, PILOT_RUNS), gauge.cells))
    spans, said = _cut(0, len(pilot), math.ceil(len(pilot) / 16)), {}
    place = where if runs == len(pilot) else replace(where, resume=None)
    for index, (part, said[index]) in stream(_cells, (experiment, gauge), spans, place, "Running"):
        pilot[slice(*spans[index])] = part
    gauge = gauge.settled(pilot)
    if runs == len(pilot):
        return summarised(gauge, pilot), _first_of_each(said)

    sketch = Sketch(marks_of(pilot, gauge.is_major(pilot)))
    sketch.add(pilot, gauge.is_major(pilot))
    found, figures = Frequencies.of(gauge, pilot), {}
    spans = _cut(len(pilot), runs, max(math.ceil(runs / _PIECES), _LEAST_PIECE))
    del pilot
    for index, value in stream(_sketch, (experiment, gauge, sketch.marks), spans, where, "Running"):
        slots, counts, figures[index], frequencies, said[index + PILOT_RUNS] = value
        sketch.counts.ravel()[slots] += counts
        found = found.plus(Frequencies(*frequencies))
    for index in sorted(figures):
        sketch.merge_figures(figures[index])
    spreads = sketch.spread(chosen_only=False), sketch.spread(chosen_only=True)
    return Ensemble(gauge, runs, found, *spreads), _first_of_each(said)


def _blocks(experiment: Experiment, gauge: Gauge, span: Span, said: Cautions) -> Iterator[Floats]:
    """The cells of some runs, a block at a time."""
    width = max(experiment.process.size * len(experiment.time), gauge.cells)
    for block in _cut(*span, max(_BLOCK_NUMBERS // width, 1)):
        paths = sample(experiment, range(*block))
        said |= paths.cautions | said
        yield gauge.measure(paths.values, paths.rows[-1])


def _cells(shared: tuple[Experiment, Gauge], span: Span) -> tuple[Floats, Cautions]:
    said: Cautions = {}
    return np.concatenate(list(_blocks(*shared, span, said))), said


def _sketch(shared: tuple[Experiment, Gauge, Floats], span: Span) -> tuple[Any, ...]:
    experiment, gauge, marks = shared
    said: Cautions = {}
    sketch, found = Sketch(marks), Frequencies.of(gauge, np.empty((0, gauge.cells)))
    for cells in _blocks(experiment, gauge, span, said):
        sketch.add(cells, gauge.is_major(cells))
        found = found.plus(Frequencies.of(gauge, cells))
    slots = np.flatnonzero(sketch.counts != 0)
    return slots.astype(np.int32), sketch.counts.ravel()[slots], sketch.figures, tuple(found), said
