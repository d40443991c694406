"""The unreported cases of each wave in a series, or of one wave given by its features."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from kermack.data.series import Series
from kermack.methods.cleaning import cleaned
from kermack.methods.intervals import Quantity
from kermack.methods.one_wave import Features
from kermack.methods.timeline import Clock, new_counts
from kermack.methods.wave_features import FEWEST_COUNTS, Reading, read_features
from kermack.methods.wave_solution import Known, Obstacle, Solution, Solved, solve_wave
from kermack.methods.waves import smoothed, split
from kermack.model.definition import Definition
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn
from kermack.support.progress import task
from kermack.support.text import counted, figure

MAX_WAVES = 200
# A wave is unfinished if its last rate is above this share of the peak rate, or if this share
# of its reports is still to come. Above the third share, the user is told of the extrapolation.
_HIGHEST_END, _MOST_TO_COME, _NOTABLE_TO_COME = 1 / 3, 0.15, 0.02
# With nothing known of S0, a model needs some value: this many times the least.
_ARBITRARY_S0 = 10.0
_SEVERAL = 'use "kermack fit" with a model that can have several waves'


@dataclass(frozen=True)
class Wave:
    """One wave and what came of it. Its times are counted from its own t = 0."""

    number: int
    clock: Clock
    known: Known
    features: dict[str, Quantity]
    outcome: Solved | Obstacle
    counts: Series | None = None
    reading: Reading | None = None

    @property
    def solved(self) -> Solved:
        if isinstance(self.outcome, Obstacle):
            raise InputError(f"wave {self.number}: {self.outcome}")
        return self.outcome

    @property
    def applies(self) -> bool:
        return isinstance(self.outcome, Solved)

    @property
    def point(self) -> Features:
        return Features(*(self.features[name].estimate for name in Features._fields))

    @property
    def until(self) -> float:
        """The end of the data, or a time when the wave is over."""
        if self.counts is not None:
            return float(self.counts.time[-1])
        return float(self.point.peak_time + 2.5 * self.point.final_total / self.point.peak_rate)

    @property
    def span(self) -> str:
        return self.clock.span(self.counts.time[0] if self.counts else 0.0, self.until)

    def given(self, s0: float) -> Solution:
        """The solution for one S0. Every S0 gives the same reported curve."""
        return Solution.of(self.solved.best, self.point.final_total, s0)

    def example(self) -> Solution:
        """The best solution, or if S0 is unknown one of the many that are as good."""
        solved = self.solved
        if solved.solutions:
            return solved.solutions[0]
        return self.given(solved.most_S0 or float(f"{_ARBITRARY_S0 * solved.least_S0:.2g}"))

    def across_S0(self) -> list[Solution]:
        """Solutions from the least S0 to the most, by powers of ten."""
        least, most = self.solved.least_S0, self.solved.most_S0
        powers = 10.0 ** (np.ceil(np.log10(1.5 * least)) + np.arange(12 if most else 3))
        inner = [s0 for s0 in powers if not most or 1.5 * s0 < most]
        edge = replace(self.given(least), nu2=0.0)
        return [edge, *map(self.given, inner + ([most] if most else []))]


def from_features(features: Features, known: Known, clock: Clock) -> Wave:
    """The wave that has these four features."""
    if features.total_at_peak >= features.final_total:
        raise InputError("the total at the peak must be under the final total")
    arrays = Features(*np.array(features, dtype=float)[:, None])
    return Wave(1, clock, known, _quantities(arrays), solve_wave(arrays, known))


def from_series(
    series: Series,
    known: Known,
    clock: Clock,
    *,
    start: float | None,
    only: int | None,
    replicates: int,
    seed: int,
) -> list[Wave]:
    """Every wave of a series, or only one. The initial values are those of the first treated."""
    counts = new_counts(series)
    if start is not None:
        counts = counts.rows(counts.begins >= start - 1e-3 * (counts.time - counts.begins))
    if len(counts.time) < FEWEST_COUNTS or not counts.values.any():
        raise InputError(
            f"{series.source}: a wave needs at least {FEWEST_COUNTS} counts after t = 0, not all "
            "zero; with fewer, give its four features instead of a file"
        )
    counts = cleaned(counts)
    parts = split(counts)
    if only is not None and only > len(parts):
        raise InputError(f"there is no wave {only}: the data hold {counted(len(parts), 'wave')}")
    if only is None and len(parts) > MAX_WAVES:
        raise InputError(f"the data hold {len(parts)} waves; choose one with --wave")
    numbers = [only] if only else range(1, len(parts) + 1)
    waves: list[Wave] = []
    with task("Reading the waves", len(numbers)) as progress:
        for number in numbers:
            own = counts.rows(parts[number - 1])
            origin = start if start is not None and number == 1 else float(own.begins[0])
            blank = Wave(
                number,
                replace(clock, origin=origin),
                Known(population=known.population) if waves else known,
                {},
                Obstacle("short", f"it has under {FEWEST_COUNTS} counts", "use finer data"),
                replace(clock, origin=origin).times(own),
            )
            waves.append(_treated(blank, number == len(parts), replicates, seed))
            progress.advance()
    return waves


def _quantities(features: Features) -> dict[str, Quantity]:
    with np.errstate(all="ignore"):
        every = features._asdict() | {"r": features.r}
    return {name: Quantity.of(values) for name, values in every.items()}


def _treated(wave: Wave, is_last: bool, replicates: int, seed: int) -> Wave:
    counts = wave.counts
    if counts is None or len(counts.time) < FEWEST_COUNTS:
        return wave
    curve = smoothed(counts)[0]
    if curve[-1] > _HIGHEST_END * curve.max() and curve.argmax() > 0:
        detail = f"its last reports are still at {curve[-1] / curve.max():.0%} of the highest rate"
        return replace(wave, outcome=_unfinished(detail, is_last))
    if wave.number > 1 and curve[0] > _HIGHEST_END * curve.max():
        reason = (
            f"it overlaps the wave before, and begins at {curve[0] / curve.max():.0%} of its peak"
        )
        return replace(wave, outcome=Obstacle("overlap", reason, _SEVERAL))
    if (counts.values >= 0.02 * counts.values.max()).sum() < len(Features._fields):
        reason = "nearly all its reports are in under four counts, too few for four features"
        return replace(wave, outcome=Obstacle("short", reason, "use finer data"))
    reading = read_features(counts, replicates, seed)
    outcome: Solved | Obstacle
    if curve.argmax() == 0 or reading.features.peak_time[0] <= counts.time[0]:
        reason = "the data begin at or after the peak, so the rise is missing"
        return replace(wave, outcome=Obstacle("no rise", reason, "add the earlier counts"))
    if reading.to_come > _MOST_TO_COME:
        outcome = _unfinished(f"about {reading.to_come:.0%} of its reports are to come", is_last)
    else:
        outcome = solve_wave(reading.features, wave.known)
    return replace(wave, features=_quantities(reading.features), outcome=outcome, reading=reading)


def _unfinished(detail: str, is_last: bool) -> Obstacle:
    if is_last:
        return Obstacle(
            "unfinished",
            f"the wave is unfinished: {detail}, so its final total is not known",
            'use "kermack seiru", "kermack early-growth" or "kermack fit", which need no end',
        )
    return Obstacle("overlap", f"the wave is unfinished when the next begins: {detail}", _SEVERAL)


def warn_about(wave: Wave, prefix: str) -> None:
    """Tell the user what weakens the result for a wave to which the theory applies."""
    solved, reading, point = wave.solved, wave.reading, wave.point
    if reading and reading.to_come > _NOTABLE_TO_COME:
        warn(
            f"{prefix}the counts stop before the wave has quite ended, so {reading.to_come:.0%} of "
            "the final total is extrapolated"
        )
    if reading and reading.misplaced > 0.03:
        warn(
            f"{prefix}the counts stray from the shape of any SIR wave, which puts "
            f"{reading.misplaced:.0%} of the reports at the wrong time. The features follow the "
            "counts, but the rates were not constant, and the intervals leave that out"
        )
    if solved.outside > 0.025:
        warn(
            f"{prefix}the theory fails in {solved.outside:.0%} of the resampled series, so some "
            "intervals are open: the wave is too noisy or too nearly symmetric to exclude R0 = 1"
        )
    miss = solved.best.peak_time - point.peak_time
    if abs(miss) > 0.15 * point.final_total / point.peak_rate:
        warn(
            f"{prefix}even the best solution peaks {figure(abs(miss), 3)} {wave.clock.unit}s "
            f"{'after' if miss > 0 else 'before'} the reports do, so S0 and I0 do not suit this "
            "wave; leave out --infected to estimate it"
        )


def reported_curves(solutions: list[Solution], times: Floats) -> dict[str, Floats]:
    """The states of some solutions, and the rate of their reports, as (time, solution)."""
    from kermack.methods.seeds import solve  # The closed forms alone need no engine.

    names = {"tau": "tau", "nu1": "nu1", "nu2": "nu2", "S": "S0", "I": "I0"}
    values = {key: np.array([getattr(s, name) for s in solutions]) for key, name in names.items()}
    states = solve("sir-unreported", times, values).values
    return {name: states[name] for name in ("CR", "CU")} | {"rate": values["nu1"] * states["I"]}


def seed_model(wave: Wave) -> Definition:
    """The model with a solution's values. S0 is fixed, since no fit to reports could find it."""
    from kermack.methods.seeds import around, seeded

    best = wave.example()
    about = "Values from the four features of a reported wave."
    if not wave.solved.solutions:
        about += " S0 is arbitrary: others give the same reports, and other numbers unreported."
    return seeded(
        "sir-unreported",
        wave.clock,
        about=about,
        until=wave.until,
        initial={"S": best.S0, "I": "I0"},
        parameters={
            "tau": around(best.tau, 20),
            "nu1": around(best.nu1, 50),
            "nu2": (best.nu2, (0.0, 50 * (best.nu1 + best.nu2))),
            "I0": (
                best.I0,
                None
                if wave.known.ratio
                else (best.I0 / 1e3, min(best.I0 * 1e3, best.S0 + best.I0)),
            ),
        },
    )
