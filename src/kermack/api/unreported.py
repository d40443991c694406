"""The unreported cases of an epidemic wave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api import estimation as check
from kermack.api.estimation import REPLICATES, Estimation, Moment, recorded
from kermack.api.model import Model, wrap
from kermack.methods import unreported as method
from kermack.methods.intervals import Quantity
from kermack.methods.one_wave import Features, root_of_H
from kermack.methods.unreported import Wave
from kermack.methods.wave_solution import COMBINATIONS, Known, Obstacle, Solution
from kermack.report.methods import unreported_text
from kermack.report.methods.account import Account
from kermack.report.table import Table
from kermack.support.arrays import whole
from kermack.support.errors import InputError, warn
from kermack.support.text import counted, joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLE_ROWS = 200


class Unreported(Estimation):
    """What one wave determines. Of several, that is the first to which the theory applies."""

    def __init__(self, wave: Wave, waves: Sequence[Wave], warnings: Sequence[str]) -> None:
        self._wave, self._waves, self.warnings = wave, waves, tuple(warnings)

    @property
    def R0(self) -> float:
        return float(self._wave.solved.best.R0)

    @property
    def combinations(self) -> dict[str, float]:
        """I0/S0, tau*S0, nu1*S0 and nu: all that the reports determine."""
        return {name: self.estimates[name].estimate for name in COMBINATIONS}

    @property
    def estimates(self) -> dict[str, Quantity]:
        """The features, R0, the combinations and any count of infections, with intervals."""
        return self._wave.features | self._wave.solved.estimates

    @property
    def solutions(self) -> list[Solution]:
        """The admissible solutions, best first. There is none unless an initial value is known."""
        return list(self._wave.solved.solutions)

    @property
    def S0_range(self) -> tuple[float, float | None]:
        """The least S0, and the most if the population is known."""
        return self._wave.solved.least_S0, self._wave.solved.most_S0

    @property
    def model(self) -> Model:
        """`sir-unreported` with these values, and bounds around them, ready for `fit`."""
        return wrap(method.seed_model(self._wave))

    def _account(self) -> Account:
        return unreported_text.account(self._wave, self._waves)

    def _data(self) -> dict[str, Any]:
        others = {"waves": list(map(_plain, self._waves))} if self._wave.counts else {}
        return _plain(self._wave) | others

    def _table(self) -> Table:
        wave = self._wave
        time = wave.counts.time if wave.counts else np.linspace(0, wave.until, _TABLE_ROWS + 1)
        solutions = wave.solved.solutions or [wave.example()]
        edges = np.union1d(time, wave.counts.begins.clip(0)) if wave.counts else time
        curves, rows = method.reported_curves(solutions, edges), edges.searchsorted(time)
        columns: dict[str, Any] = {"time": wave.clock.stamps(time)}
        if wave.counts:
            before = curves["CR"][edges.searchsorted(wave.counts.begins.clip(0)), 0]
            columns |= {"count": wave.counts.values, "expected": curves["CR"][rows, 0] - before}
        # Unless an initial value is known, the unreported are not determined.
        for name in ("rate", "CR", "CU") if wave.solved.solutions else ("rate", "CR"):
            for values, suffix in zip(curves[name][rows].T, ("", "_other_root"), strict=False):
                columns[name + suffix] = values
        return columns

    def _figure(self) -> Figure:
        from kermack.report.methods.unreported_plots import overview

        return overview(self._wave, self._waves)

    def _caption(self) -> str:
        return (
            "The model against the reports; the infections that each admissible S0 implies; and "
            "the two functions whose crossings give the solution, where X = c·tau/nu1."
        )


def _plain(wave: Wave) -> dict[str, Any]:
    found: dict[str, Any] = {
        "wave": wave.number,
        "start": wave.clock.stamp(0),
        "time_unit": wave.clock.unit,
        "applies": wave.applies,
        "features": {name: each.estimate for name, each in wave.features.items()},
    }
    if isinstance(wave.outcome, Obstacle):
        return found | {"obstacle": wave.outcome._asdict()}
    solved = wave.outcome
    found |= {
        "R0": solved.best.R0,
        "combinations": {name: solved.estimates[name].estimate for name in COMBINATIONS},
        "X": solved.best.X,
        "X(r)": float(root_of_H(np.array(wave.point.r))),
        "S0_range": {"lower": solved.least_S0, "upper": solved.most_S0},
        "across_S0": list(map(asdict, wave.across_S0())),
    }
    if solved.solutions:
        found["solutions"] = list(map(asdict, solved.solutions))
        found["not_admissible"] = list(map(asdict, solved.rejected))
    if wave.counts:
        every = wave.features | solved.estimates
        found["intervals"] = {name: each.to_dict() for name, each in every.items()}
    return found


def unreported(
    data: Any = None,
    column: str | None = None,
    *,
    peak_time: float | None = None,
    total_at_peak: float | None = None,
    peak_rate: float | None = None,
    final_total: float | None = None,
    susceptible: float | None = None,
    infected: float | None = None,
    population: float | None = None,
    wave: int | None = None,
    start: Moment | None = None,
    time_unit: str | None = None,
    replicates: int = REPLICATES,
    seed: int = 0,
    **reading: Any,
) -> Unreported:
    """R0 and the unreported cases of a finished wave, from its counts or from four features.

    `susceptible` and `infected` are S0 and I0, if known. `wave` chooses one of several waves, and
    `start` is when the total was zero. Any other argument says how to read the data. Where the
    theory does not apply, an `InputError` says why and what to do instead.
    """
    given = Features(peak_time, total_at_peak, peak_rate, final_total)._asdict()
    known, resampling = (
        _known(susceptible, infected, population),
        check.resampling(replicates, seed),
    )
    with recorded() as said:
        if data is None:
            check.without_data(reading, column=column, wave=wave, start=start)
            clock = check.clock_of(False, time_unit)
            waves = [method.from_features(_features(given), known, clock)]
        else:
            check.refuse(given, "is read from the data; give either a file or the four features")
            series = check.read(data, [column], reading)[0]
            waves = method.from_series(
                series,
                known,
                check.clock_of(series.dated, time_unit),
                start=None if start is None else check.time_of(start, "the start", series.dated),
                only=None if wave is None else whole(wave, "wave"),
                **resampling,
            )
        first = _first_solved(waves)
    return Unreported(first, waves, said)


def _known(susceptible: Any, infected: Any, population: Any) -> Known:
    names = {"susceptible": susceptible, "infected": infected, "population": population}
    known = Known(*(check.optional(value, name) for name, value in names.items()))
    people = (known.susceptible or 0.0) + (known.infected or 0.0)
    # S0 is often rounded to the whole population, which leaves no room for I0.
    if known.population and people > 1.01 * known.population:
        raise InputError("the susceptible and the infected are more than the population")
    return known


def _features(given: dict[str, Any]) -> Features:
    missing = [check.flag(name) for name, value in given.items() if value is None]
    if missing:
        raise InputError(f"give a data file, or all four features; missing: {joined(missing)}")
    return Features(*(check.amount(value, name.replace("_", " ")) for name, value in given.items()))


def _first_solved(waves: list[Wave]) -> Wave:
    solved = [wave for wave in waves if wave.applies]
    failures = [f"wave {w.number} ({w.span}): {w.outcome}" for w in waves if not w.applies]
    if len(waves) == 1 and not solved:
        raise InputError(str(waves[0].outcome))
    if not solved:
        heading = f"the data hold {counted(len(waves), 'wave')}, and the theory applies to none:"
        raise InputError("\n  ".join([heading, *failures]))
    if len(waves) > 1:
        has_values = waves[0].known.susceptible or waves[0].known.infected
        warn(
            f"the data hold {counted(len(waves), 'wave')}, but the theory is for one. Each is "
            f"treated as a new epidemic, and the main result is for wave {solved[0].number}"
            + "; the initial values given are those of wave 1"
            * bool(has_values)
        )
    for failure in failures:
        warn(failure)
    for wave in solved:
        method.warn_about(wave, f"wave {wave.number}: " * (len(waves) > 1))
    return solved[0]
