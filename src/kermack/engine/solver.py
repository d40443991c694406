"""One thread's workspace for the driver, and what Python does when the driver returns early."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kermack.engine import job as at
from kermack.engine.codegen import Frame, aligned
from kermack.engine.delays import delayed
from kermack.engine.driver import advance
from kermack.engine.events import events
from kermack.engine.implicit import implicit
from kermack.engine.methods import ADAPTIVE, plan
from kermack.engine.system import System
from kermack.support.arrays import Floats, Integers

_HISTORY_NUMBERS = 500_000
_MOST_HISTORY_NUMBERS = 250_000_000
# In a block, the lane that holds the others back is set aside at each review past this many steps.
_CROWDED_STEPS = 20_000


class Trouble(enum.Enum):
    """Why a run was set aside."""

    STIFF = enum.auto()
    UNDEFINED = enum.auto()
    SLOW = enum.auto()


@dataclass(frozen=True)
class Setback:
    """A run's trouble, with the time, state and inputs at which it arose."""

    trouble: Trouble
    time: float
    state: Floats
    inputs: Floats


@dataclass(frozen=True)
class Steps:
    """Consecutive steps of some runs.

    Step s covers `start[s] + x * length[s]` for x from 0 to `extent[s]`. `terms` is (step, term,
    row, run). A run that is solved again starts again from t = 0.
    """

    runs: Integers
    start: Floats
    length: Floats
    extent: Floats
    terms: Floats


@dataclass
class Batch:
    """The arrays of one solve, as `driver.advance` describes them, and the runs set aside."""

    start: Floats
    times: Floats
    stops: Floats
    out: Floats
    negative: Floats
    lags: Floats
    watch: Callable[[Steps], None] | None
    setbacks: dict[int, Setback] = field(default_factory=dict)


@dataclass(frozen=True)
class Control:
    """How to step. Steps no longer than `least_step` are taken whatever their error."""

    rtol: float
    atol: float
    most_steps: int
    fixed_step: float = 0.0
    least_step: float = 0.0


class Solver:
    """A method and a workspace for one system."""

    def __init__(self, system: System, method: str, lanes: int) -> None:
        self.method, self.lanes, self.size = method, lanes, system.size
        self.width = -(-system.size * lanes // 8) * 8
        self.rows = aligned(np.zeros, at.ROWS, self.width)
        self.inputs = aligned(np.zeros, len(system.inputs), lanes)
        self.errors, self.alive = np.zeros(lanes), np.zeros(lanes, dtype=np.int64)
        self.jobs = np.zeros(1, at.JOB)
        self.job: Any = self.jobs[0]
        self._held: list[Any] = []
        self._control: Control | None = None
        self.history, self.spans = np.zeros((0, at.PIECE_ROWS, self.width)), np.zeros((0, 3))
        self._shown = 0

        self.rates = system.program("rates", lanes).frame(self.inputs)
        if system.delayed:
            self._held.append(self.rates)
            self.rates = self._with_delays(system)
        self._set(size=system.size, levels=len(system.levels), lanes=lanes, width=self.width)
        self._set(given=len(system.given), rows=self.rows, inputs=self.inputs, rates=self.rates)
        self._set(errors=self.errors, alive=self.alive, cursors=np.zeros(lanes, dtype=np.int64))
        self._set(powers=np.zeros(at.PIECE_ROWS), piece=self._addresses(range(1, at.PIECE_ROWS)))
        self._set(longest_step=math.inf, read_width=-(-system.rows_read * lanes // 8) * 8)
        self._load_plan()
        if plan(method).is_implicit:
            tangent = system.program("tangents", lanes).frame(self.inputs)
            matrix = np.zeros((system.size + 1, system.size))
            self._set(implicit=implicit.address, tangent=tangent, matrix=matrix)
        if system.clocks:
            clocks, effects = (
                system.program(n, lanes).frame(self.inputs) for n in ("clocks", "effects")
            )
            self._set(events=events.address, clocks=clocks, effects=effects)
            self._set(event_count=len(system.model.events), clock_count=len(system.clocks))
            self._set(scans=system.scans, retakes=bool(system.timers))
            self._set(armed=np.zeros((2, len(system.clocks), lanes)))

    def _set(self, **fields: Any) -> None:
        """Fill fields of the job. An array or a frame is kept alive and stored as its address."""
        for name, value in fields.items():
            if isinstance(value, (np.ndarray, Frame)):
                self._held.append(value)
                value = value.address if isinstance(value, Frame) else value.ctypes.data
            self.job[name] = value

    def _addresses(self, rows: Any) -> Integers:
        return np.array(rows, dtype=np.int64) * 8 * self.width + int(self.rows.ctypes.data)

    def _load_plan(self) -> None:
        method = plan(self.method)
        lines = method.lines
        starts = np.cumsum([0, *(len(line.terms) for line in lines)])
        table = [
            (line.row, line.base, start, len(line.terms), line.power, line.rates_into, line.action)
            for line, start in zip(lines, starts, strict=False)
        ]
        self._set(
            plan=np.array(table, dtype=np.int64),
            fractions=np.array([line.fraction for line in lines], dtype=float),
            weights=np.array([w for line in lines for w in line.terms.values()], dtype=float),
            terms=self._addresses([row for line in lines for row in line.terms]),
            lines=len(lines),
            top_weight=method.top_weight,
            degree=method.degree,
            order=method.order,
        )

    def _with_delays(self, system: System) -> Frame:
        table = [len(system.delayed)]
        first_lag = len(system.given) - len(system.lags)
        for slot, (row, lag) in system.delayed.items():
            table += [row, first_lag + system.lags.index(lag), system.inputs.index(slot)]
        entries = np.array(table, dtype=np.int64)
        return Frame(delayed.address, self.inputs, self.rates.address, self.jobs, entries)

    def solve(self, batch: Batch, first: int, last: int, control: Control) -> Iterator[None]:
        """Solve some runs, yielding now and then. Runs in trouble join `batch.setbacks`."""
        job = self.job
        if control is not self._control:
            self._control = control
            self._set(rtol=control.rtol, atol=control.atol, fixed_step=control.fixed_step)
            self._set(least_step=control.least_step)
            self._set(most_forced=control.most_steps if control.least_step else 1000)
        job["first"], job["last"], job["running"] = first, last, 0
        recording = job["recording"] = batch.watch is not None or len(batch.lags) > 0
        job["capacity"] = 0
        if recording:
            self._prepare_block(batch)
        arrays = (self.jobs, batch.start, batch.times, batch.stops, batch.out, batch.negative)
        while (reason := advance.compiled(*arrays)) != at.FINISHED:
            if reason == at.REVIEW:
                self._review(batch, control)
            elif reason == at.STUCK:
                self._set_aside(batch, self.errors > 1, Trouble.UNDEFINED)
            elif reason == at.FULL:
                self._make_room(batch)
            elif reason == at.BLOCK_ENDED:
                self._show(batch)
            if reason == at.BLOCK_ENDED or (job["running"] and not self.alive.any()):
                job["first"], job["running"] = job["first"] + self.lanes, 0
                if recording:
                    self._prepare_block(batch)
            yield

    def _block(self, row: int) -> Floats:
        return self.rows[row, : self.size * self.lanes].reshape(self.size, self.lanes)

    def _set_aside(self, batch: Batch, lanes: Any, trouble: Trouble) -> None:
        for lane in np.flatnonzero(lanes & (self.alive > 0)):
            state, inputs = self._block(at.Y)[:, lane].copy(), self.inputs[:, lane].copy()
            setback = Setback(trouble, float(self.job["t"]), state, inputs)
            batch.setbacks[int(self.job["first"] + lane)] = setback
            self.alive[lane] = 0
            self.job["next_h"], self.job["forced"] = batch.times[-1] / 200, 0

    def _review(self, batch: Batch, control: Control) -> None:
        """Set aside the lanes that make a solve long."""
        steps, step = int(self.job["steps"]), float(self.job["h"])
        if control.fixed_step:
            return
        # An implicit step costs about size^3, so a large model has to be stiffer to gain.
        is_long = batch.times[-1] - self.job["t"] > step * (2000 + self.size**2)
        if is_long and self.method == ADAPTIVE and not control.least_step:
            stiff = self._fastest_rates() * step > 2.0
            self._set_aside(batch, stiff, Trouble.STIFF)
            if stiff.any():
                return
        if steps > min(control.most_steps, _CROWDED_STEPS if self.lanes > 1 else math.inf):
            errors = self.errors * self.alive
            self._set_aside(batch, errors >= 1e-4 * errors.max(), Trouble.SLOW)

    def _fastest_rates(self) -> Floats:
        """The size of the largest eigenvalue of each lane's Jacobian, by power iteration."""
        t = min(max(self.job["t"], self.job["earliest"]), self.job["latest"])
        state, slope = self._block(at.Y), self._block(at.SLOPE)
        with np.errstate(all="ignore"):
            scale = np.abs(state) + 1e-9 * np.abs(state).max(axis=0) + 1e-300
            direction = np.cos(np.arange(1.0, self.size + 1))[:, None] * np.ones(self.lanes)
            growth = []
            for _ in range(6):
                self._block(at.TRIAL)[:] = state + 1e-6 * scale * direction
                self.rates(t, self.rows[at.TRIAL], self.rows[at.SPARE])
                direction = (self._block(at.SPARE) - slope) / (1e-6 * scale)
                growth.append(np.abs(direction).max(axis=0))
                direction /= growth[-1]
            rates: Floats = np.nan_to_num(np.sqrt(growth[-1] * growth[-2]))
        return rates * self.alive

    def _prepare_block(self, batch: Batch) -> None:
        """No step may be longer than a lag, or it would need its own result."""
        job = self.job
        if len(batch.lags):
            lags = batch.lags[:, job["first"] : min(job["last"], job["first"] + self.lanes)]
            job["longest_step"] = lags[lags > 0].min(initial=math.inf)
        if len(self.spans):
            job["capacity"], job["recorded"], self._shown = len(self.spans), 0, 0
        else:
            self._resize(max(16, _HISTORY_NUMBERS // (at.PIECE_ROWS * self.width)), slice(0))

    def _resize(self, capacity: int, kept: slice) -> None:
        history, spans = self.history[kept].copy(), self.spans[kept].copy()
        if capacity != len(self.spans):
            self.history = aligned(np.zeros, capacity, at.PIECE_ROWS, self.width)
            self.spans = np.zeros((capacity, 3))
        self.history[: len(spans)], self.spans[: len(spans)] = history, spans
        self.job["history"], self.job["spans"] = self.history.ctypes.data, self.spans.ctypes.data
        self.job["capacity"], self.job["recorded"] = capacity, len(spans)
        self._shown = len(spans)

    def _make_room(self, batch: Batch) -> None:
        """Forget the steps that no lag can reach."""
        self._show(batch)
        capacity, horizon = len(self.spans), self.job["t"] - batch.lags.max(initial=0.0)
        first = max(int(np.searchsorted(self.spans[:, 0], horizon)) - 2, 0)
        if first < capacity // 2 and self.history.size > _MOST_HISTORY_NUMBERS:
            self._set_aside(batch, True, Trouble.SLOW)
        else:
            self._resize(capacity * (2 if first < capacity // 2 else 1), slice(first, None))

    def _show(self, batch: Batch) -> None:
        new, lanes = slice(self._shown, self.job["recorded"]), self.alive.nonzero()[0]
        if batch.watch is not None and len(lanes) and new.stop > new.start:
            terms = self.history[new, : self.job["degree"] + 1, : self.size * self.lanes]
            terms = terms.reshape(*terms.shape[:2], self.size, self.lanes)
            terms = terms if len(lanes) == self.lanes else terms[..., lanes]
            start, length, extent = self.spans[new].T
            batch.watch(Steps(self.job["first"] + lanes, start, length, extent, terms))
