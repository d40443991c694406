"""Running one scenario for a block of runs, and reducing each run to its outcomes."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.analysis.spread import effective_r
from kermack.engine import diagnosis
from kermack.engine.integrate import Settings, integrate
from kermack.engine.solver import Steps
from kermack.engine.system import system_of
from kermack.engine.tracking import Curve, Reduction, Tracker
from kermack.model.calculus import guarded
from kermack.model.definition import Definition
from kermack.model.evaluation import evaluate
from kermack.model.expression import TIME, Expr, depending, find, symbol, walk
from kermack.studies.scenarios import reproduction
from kermack.studies.scenarios.combined import Combined
from kermack.studies.scenarios.outcomes import Kind, Outcome, is_count
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError

_LEAST_OUTPUTS, _MOST_DRAWN = 200, 1500
_NUMBERS_IN_A_BLOCK, _ROWS_IN_A_BLOCK, _RANDOM_BLOCK = 2_000_000, 20_000, 64
_GOLDEN = (math.sqrt(5) - 1) / 2
_REDUCTIONS = dict.fromkeys(("peak", "peak_time"), Reduction.PEAK)
_REDUCTIONS |= {"above": Reduction.ABOVE, "total": Reduction.AREA}
_curve = functools.lru_cache(maxsize=64)(Curve)
# What a user should know, by its kind, so that many blocks say each thing once.
Cautions = dict[str, str]


@dataclass(frozen=True)
class Plan:
    """How every run of a study is made. Each set of values is run `runs` times."""

    until: float
    runs: int = 1
    method: str = "auto"
    step: float | None = None
    seed: int = 0

    @property
    def is_random(self) -> bool:
        return self.method != "auto"

    @property
    def edges(self) -> Floats:
        """The ends of the intervals over which people are counted: each time unit."""
        return np.append(np.arange(1.0, math.ceil(self.until - 1e-9)), self.until)

    @property
    def grid(self) -> Floats:
        """The output times of random runs and of curves. They include the `edges`."""
        parts = math.ceil(_LEAST_OUTPUTS / self.until)
        return np.append(np.arange(math.ceil(self.until * parts - 1e-9)) / parts, self.until)

    def drawn_times(self, curve: Outcome) -> Floats:
        """The times of a curve's points."""
        times = self.edges if is_count(curve.terms[0][1]) else self.grid
        return times[:: math.ceil(len(times) / _MOST_DRAWN)]


@dataclass(frozen=True)
class Arm:
    """One scenario, ready to run. `draws` holds the uncertain values of each run."""

    name: str
    text: str
    combined: Combined
    scenario: int
    outcomes: tuple[Outcome, ...]
    curves: tuple[Outcome, ...]
    draws: Mapping[str, Floats]

    @property
    def model(self) -> Definition:
        return self.combined.model


def block_size(arm: Arm, plan: Plan, outcomes: Sequence[Outcome]) -> int:
    """How many runs to make at once. It depends on the study alone, and never on the machine."""
    size = system_of(arm.model).size
    times = len(plan.grid) if _needs_grid(arm.model, plan, outcomes) else 1
    most = min(_NUMBERS_IN_A_BLOCK // (size * times), _ROWS_IN_A_BLOCK // size)
    return min(max(most, 1), _RANDOM_BLOCK) if plan.is_random else most // 32 * 32 or max(most, 1)


def measure(
    arm: Arm, plan: Plan, outcomes: Sequence[Outcome], points: Mapping[str, Floats], runs: range
) -> tuple[list[Floats], Cautions]:
    """Each outcome as (point, run), and each curve as (time, point, run). A failed run is NaN.

    `points` gives some parameters a value for each point. Run n of every point and scenario has
    the same draw and the same random numbers.
    """
    count = max(map(len, points.values()), default=1)
    if plan.is_random:
        given = [{name: values[i] for name, values in points.items()} for i in range(count)]
        blocks = [_Block(arm, plan, outcomes, {**arm.draws, **each}, runs) for each in given]
    else:
        values = {
            n: np.tile(draws[runs.start : runs.stop], count) for n, draws in arm.draws.items()
        }
        values |= {name: np.repeat(each, len(runs)) for name, each in points.items()}
        blocks = [_Block(arm, plan, outcomes, values, range(count * len(runs)))]
    found = [
        np.concatenate(parts, axis=-1) for parts in zip(*(b.found for b in blocks), strict=True)
    ]
    shaped = [each.reshape(*each.shape[:-1], count, len(runs)) for each in found]
    return shaped, merged(block.cautions for block in blocks)


def merged(cautions: Iterable[Mapping[str, str]]) -> Cautions:
    """The first caution of each kind."""
    first: Cautions = {}
    for each in cautions:
        first = first | {kind: message for kind, message in each.items() if kind not in first}
    return first


def _needs_grid(model: Definition, plan: Plan, outcomes: Sequence[Outcome]) -> bool:
    terms = [term for outcome in outcomes for term in outcome.terms]
    return plan.is_random or any(
        kind == "curve" or (is_count(root) and not (kind == "total" and _adds_up(model, root)))
        for kind, root in terms
    )


def _adds_up(model: Definition, root: Expr) -> bool:
    """Whether a count is a fixed weighted sum of flows, so that one long interval will do."""
    counts = depending([root], find("new", [root]))
    if root in depending([root], [TIME, *map(symbol, system_of(model).levels)]):
        return False
    return all(
        each.op == "new"
        or (each.op in ("+", "-", "dot") and counts.issuperset(each.args))
        or (each.op == "*" and not counts.issuperset(each.args))
        for each in walk([root])
        if each in counts
    )


class _Block:
    """Some runs, and their outcomes in `found`."""

    def __init__(
        self,
        arm: Arm,
        plan: Plan,
        outcomes: Sequence[Outcome],
        values: Mapping[str, Any],
        runs: range,
    ) -> None:
        self.arm, self.plan, self.runs, self.model = arm, plan, len(runs), arm.model
        self.cautions: Cautions = {}
        own = {n: v[runs.start : runs.stop] if np.ndim(v) else v for n, v in values.items()}
        self.overrides = arm.combined.overrides(arm.scenario, own)
        is_fine = _needs_grid(arm.model, plan, outcomes)
        self.edges = plan.edges if is_fine else np.array([plan.until])
        moments = [each.time for each in outcomes if each.terms and each.terms[0][0] == "R"]
        self.times = np.union1d(plan.grid if is_fine else self.edges, moments)
        self.trackers: dict[tuple[Expr, Reduction], Tracker] = {}
        self.values: Mapping[Any, Any] = {}
        self.failed: list[int] = []
        terms = [term for outcome in outcomes for term in outcome.terms]
        if any(kind != "R0" for kind, _ in terms):
            self._sample(runs) if plan.is_random else self._solve(terms)
        self.found = list(map(self._outcome, outcomes))

    def _sample(self, runs: range) -> None:
        from kermack.engine.chance.sampling import Experiment, sample

        self._round_start(runs)
        # An experiment looks up a run's values by its index in the whole study.
        given = {
            n: np.pad(v, (runs.start, 0)) if np.ndim(v) else v for n, v in self.overrides.items()
        }
        plan = self.plan
        try:
            paths = sample(
                Experiment(self.model, self.times, given, plan.method, plan.seed, plan.step), runs
            )
        except ComputationError as error:
            raise ComputationError(f"{self.arm.name}: {error}") from None
        self.values = paths.values
        self.cautions |= paths.cautions

    def _round_start(self, runs: range) -> None:
        """Estimates are seldom whole people. Round them up in some runs and down in the others."""
        start = self._start()
        if self.model.strata or start.sum(axis=0).min() < 2 or np.allclose(start, start.round(), 0):
            return
        offset = (np.array(runs) + 0.5) * _GOLDEN % 1
        whole = np.diff(np.floor(start.cumsum(axis=0) + offset), axis=0, prepend=0.0)
        self.overrides |= dict(zip(self.model.states, whole, strict=True))
        self.cautions["rounding"] = (
            "the initial state holds fractions of people, so each random run rounds it up or down, "
            "keeping the averages"
        )

    def _start(self) -> Floats:
        """The initial state as (state, run)."""
        values = self.model.initial_values(self.overrides)
        return np.array([np.broadcast_to(value, self.runs) for value in values])

    def _solve(self, terms: Sequence[tuple[Kind, Expr]]) -> None:
        known = {**self.model.values, **self.overrides}
        wanted = [(root, _REDUCTIONS[k]) for k, root in terms if k in _REDUCTIONS]
        for root, reduction in dict.fromkeys(wanted):
            if not is_count(root):
                curve = _curve(self.model, root)
                self.trackers[root, reduction] = Tracker(curve, reduction, known, self.runs)

        def watch(steps: Steps) -> None:
            for tracker in self.trackers.values():
                tracker(steps)

        solution = integrate(
            *(self.model, self.times, self.overrides, self.runs),
            Settings(threads=1),
            watch if self.trackers else None,
        )
        self.values, self.failed = solution.values, list(solution.failures)
        for message in [] if diagnosis.is_quiet(solution) else diagnosis.cautions(solution):
            # Which runs of a block are meant would tell the user nothing.
            message = re.sub(r"^In [\d,]+ of [^)]*\), ", "in some runs, ", message)
            kind = re.sub(r"in some runs, |[-+\d.,e]*\d", "", message)
            self.cautions["failure" if self.failed and not self.cautions else kind] = message

    def _outcome(self, outcome: Outcome) -> Floats:
        if not outcome.terms:
            return np.full(self.runs, np.nan)
        total = sum(self._term(kind, root, outcome) for kind, root in outcome.terms)
        value: Floats = outcome.scale * total + np.zeros(self.runs)
        if outcome.terms[0][0] != "R0":
            value[..., self.failed] = np.nan
        return value

    def _term(self, kind: Kind, root: Expr, outcome: Outcome) -> Any:
        combined, scenario = self.arm.combined, self.arm.scenario
        if kind == "R0":
            until = self.plan.until
            return reproduction.under_measures(combined, scenario, self.overrides, self.runs, until)
        if kind == "R":
            row = np.searchsorted(self.times, outcome.time)
            state = {key: v[row] if np.ndim(v) == 2 else v for key, v in self.values.items()}
            return effective_r(reproduction.reproduction_of(combined, scenario), state)
        if kind == "initial" and not self.plan.is_random:
            return evaluate(root, combined.at_start(self.overrides))
        if kind == "initial":
            return self._whole_at_start(root)
        if kind in ("peak", "peak_time"):
            return self._peak(root, outcome)[kind == "peak_time"]
        if (root, _REDUCTIONS.get(kind)) in self.trackers:
            return self.trackers[root, _REDUCTIONS[kind]].value
        times, curve = self._along(root)
        if kind == "curve":
            return curve[np.searchsorted(times, self.plan.drawn_times(outcome))]
        if kind == "final":
            return curve[-1]
        curve = np.where(curve > 0, 1.0, 0.0) if kind == "above" else curve
        if not is_count(root):
            return np.trapezoid(curve, times, axis=0)
        widths = np.diff(times, prepend=0.0)[:, None] if kind == "above" else 1.0
        return (widths * curve).sum(axis=0)

    def _whole_at_start(self, root: Expr) -> Any:
        """A random run starts from whole people."""
        from kermack.engine.chance.people import whole_people

        whole, _ = whole_people(self.model, self._start())
        return evaluate(root, dict(zip(self.model.states, whole, strict=True)))

    def _along(self, root: Expr) -> tuple[Floats, Floats]:
        """Times, and an expression there as (time, run). A count is that of each interval."""
        values, times = self.values, self.times
        if is_count(root):
            last = np.searchsorted(times, self.edges)
            first, times = np.append(0, last[:-1] + 1), self.edges
            values = {
                key: np.add.reduceat(v, first) if isinstance(key, tuple) else v[last]
                for key, v in values.items()
                if np.ndim(v) == 2
            } | {key: v for key, v in values.items() if np.ndim(v) < 2}
        (safe,) = guarded([root], map(symbol, self.model.states))
        return times, evaluate(safe, values) + np.zeros((len(times), self.runs))

    def _peak(self, root: Expr, outcome: Outcome) -> tuple[Floats, Floats]:
        """The height and the time. The outputs count too, since they show an event at the end."""
        times, curve = self._along(root)
        rows = np.where(np.isnan(curve), -np.inf, curve).argmax(axis=0)
        height, time = curve[rows, np.arange(self.runs)], times[rows]
        if tracker := self.trackers.get((root, Reduction.PEAK)):
            kept = (height > tracker.value + 1e-6 * np.abs(height)) | np.isneginf(tracker.value)
            height, time = np.where(kept, (height, time), (tracker.value, tracker.time))
        if outcome.scale > 0 and (time >= self.plan.until * (1 - 1e-9)).any():
            self.cautions.setdefault(
                "rising",
                f"{'in some runs, ' * (self.runs > 1)}the curve is highest at the very end of the "
                f'run, so "{outcome.label}" may miss a later peak; raise --until',
            )
        return height, time + 0 * height
