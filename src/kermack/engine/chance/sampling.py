"""Any range of a model's random runs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kermack.engine.chance import diagnosis
from kermack.engine.chance import job as at
from kermack.engine.chance.binomial import binomial_steps
from kermack.engine.chance.events import events
from kermack.engine.chance.gillespie import gillespie
from kermack.engine.chance.people import whole_people
from kermack.engine.chance.process import Process, process_of
from kermack.engine.chance.streams import key_of
from kermack.engine.integrate import MAX_VALUES
from kermack.model.definition import Definition, Ends
from kermack.support.arrays import Floats
from kermack.support.errors import InputError
from kermack.support.parallel import share, thread_count

RANDOM_METHODS = ("gillespie", "binomial")
# The binomial method's step unless one is given: about a tenth of a day.
DEFAULT_STEPS = {"day": 0.1, "week": 0.01, "month": 0.0025, "year": 0.00025}
# The work of a kernel between two returns to Python: some hundredths of a second.
_FUEL = 8_000_000


@dataclass(frozen=True, eq=False)
class Experiment:
    """Everything that decides the random runs of a model. It can be sent to another process.

    `overrides` holds numbers, or arrays with an item for each run index. The flows in `tallied`
    are counted together, which changes nothing else.
    """

    model: Definition
    time: Floats
    overrides: Mapping[str, Any]
    method: str
    seed: int
    step: float | None = None
    tallied: frozenset[Ends] = frozenset()

    @property
    def process(self) -> Process:
        return process_of(self.model, self.tallied)

    @property
    def step_taken(self) -> float:
        return self.step or DEFAULT_STEPS[self.model.time_unit]


@dataclass
class Paths:
    """Some runs, as (row, run, time): the rows of `System.keys`, then the tally.

    A counter holds its total per interval. `cautions` holds warnings, by their kind.
    """

    experiment: Experiment
    overrides: Mapping[str, Any]
    rows: Floats
    jumps: int = 0
    cautions: dict[str, str] = field(default_factory=dict)

    @cached_property
    def values(self) -> dict[Any, Any]:
        """The value of every name, in shapes that broadcast to (time, run)."""
        given = self.experiment
        rows = zip(given.process.system.keys, self.rows.transpose(0, 2, 1), strict=False)
        return {**given.model.values, **self.overrides, **dict(rows), "t": given.time[:, None]}


def check_size(experiment: Experiment, runs: int) -> None:
    """Refuse more runs than can be kept."""
    count = experiment.process.size * len(experiment.time) * runs
    if count > MAX_VALUES:
        raise InputError(
            f"the runs would hold {count:,} numbers, and the limit is {MAX_VALUES:,}; ask for "
            "fewer runs or output times, or for their summary alone (--summary, kermack.outbreaks)"
        )


def chosen_overrides(experiment: Experiment, runs: range) -> dict[str, Any]:
    """The overrides of some runs."""
    given = experiment.overrides.items()
    return {name: v[runs.start : runs.stop] if np.ndim(v) else v for name, v in given}


def sample(experiment: Experiment, runs: range, threads: int | None = 1) -> Paths:
    """The runs with these indices, from 0. Each is the same whichever others are asked for."""
    check_size(experiment, len(runs))
    process, overrides = experiment.process, chosen_overrides(experiment, runs)
    system, states = process.system, len(experiment.model.states)
    start = system.start(overrides, len(runs) if any(map(np.ndim, overrides.values())) else 1)
    start[:states], rounding = whole_people(experiment.model, start[:states])
    # The end lies a little further, so that the last output shows an event at its own time.
    end = experiment.time[-1] + 1e-9 * max(experiment.time[-1], 1.0)
    stops = np.ascontiguousarray(system.stops(start, end))
    starts = np.ascontiguousarray(np.insert(start, system.size, 0.0, axis=0).T)
    rows = np.empty((process.size, len(runs), len(experiment.time)))
    shared = {
        "starts": starts,
        "start_stride": starts.strides[0] * (len(starts) > 1),
        "stops": stops,
        "stop_stride": stops.strides[0] * (len(stops) > 1),
        "out": rows,
        "row_stride": rows[0].nbytes,
        "first": runs.start,
        "end": end,
    }
    count = min(thread_count(threads), len(runs))
    idle = [_Worker(experiment, shared) for _ in range(count)]
    workers = list(idle)

    def work(span: range) -> Iterator[None]:
        worker = idle.pop()
        yield from worker.run(span)
        idle.append(worker)

    size = math.ceil(len(runs) / (32 * count))
    spans = [range(len(runs))[first : first + size] for first in range(0, len(runs), size)]
    share(work, spans, count, "Running")
    paths = Paths(experiment, overrides, rows, sum(int(each.job["jumps"]) for each in workers))
    paths.cautions = {"rounding": rounding} if rounding else {}
    jobs = [each.job for each in workers]
    paths.cautions |= diagnosis.cautions(process, jobs, paths.values, experiment.step_taken)
    return paths


class _Worker:
    """A job with memory of its own, which one thread uses at a time."""

    def __init__(self, experiment: Experiment, shared: Mapping[str, Any]) -> None:
        self._process = process = experiment.process
        self._is_exact = experiment.method == "gillespie"
        self._driver = (gillespie if self._is_exact else binomial_steps).compiled
        self._y, self._inputs = _private(process.size + 1), _private(len(process.inputs))
        event_count, flow_count = len(process.model.events), len(process.flows)
        self._fields: dict[str, Any] = {
            **shared,
            "levels": len(process.system.levels),
            "size": process.size,
            "given": len(process.system.given),
            "flow_count": flow_count,
            "event_count": event_count,
            "line_count": len(process.lines),
            "y": self._y,
            "inputs": self._inputs,
            "flows": process.flow_rows,
            "lines": process.lines,
            "stream": _private(2),
            "rates": _private(flow_count),
            "clocks": _private(event_count),
            "amounts": _private(len(process.lines)),
            "room": _private(2 * process.size),
            "times": np.ascontiguousarray(experiment.time, dtype=float),
            "time_count": len(experiment.time),
            "key": key_of(experiment.seed),
            "step": experiment.step_taken,
            "cost": process.cost,
            "short_line": -1,
        }
        programs = {"effects": process.effects} if event_count else {}
        if self._is_exact:
            programs |= self._for_gillespie()
        else:
            programs |= {"exact": process.exact} | (
                {"prepare": process.clocks} if event_count else {}
            )
        self._frames = {name: each.frame(self._inputs) for name, each in programs.items()}
        self._fields |= {name: frame.address for name, frame in self._frames.items()}
        self._fields["events"] = events.address if event_count else 0
        self.job = np.zeros(3, at.JOB)[1]
        for name, value in self._fields.items():
            self.job[name] = value.ctypes.data if isinstance(value, np.ndarray) else value

    def _for_gillespie(self) -> dict[str, Any]:
        process = self._process
        channels, (address, tape) = process.channels, process.burst
        has_gaps = len(channels.rates) > len(process.flows)
        self._tape = tape.arrays() if tape else [0]
        self._fields |= {
            "channel_count": len(channels.rates),
            "channels": _private(len(channels.rates)),
            "fixed": _private(len(channels.fixed)),
            "burst": address,
            "batch": _private(2 * at.BATCH),
            "tape": self._tape[0],
            "first_width": 1.0 if has_gaps else 1e300,
        }
        return {"prepare": process.prepare} | ({"exact": process.exact} if has_gaps else {})

    def run(self, span: range) -> Iterator[None]:
        job = self.job
        job["run"], job["last"], job["fuel"] = span.start, span.stop, _FUEL
        while (status := self._driver(job)) == at.PAUSED:
            job["fuel"] = _FUEL
            yield
        if status != at.FINISHED:
            raise diagnosis.failure(self._process, status, job, self._y, self._inputs)


def _private(count: int) -> Floats:
    """Zeros that share no cache line with another thread's."""
    return np.zeros(count + 33)[16:-16]
