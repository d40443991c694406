"""The summary of an ensemble of random runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api import arguments
from kermack.api.model import Model, unwrap
from kermack.api.result import Result
from kermack.engine.chance.process import require_flows
from kermack.engine.chance.sampling import RANDOM_METHODS, Experiment
from kermack.engine.chance.sketch import LEVELS, Spread
from kermack.engine.chance.streams import chosen_seed
from kermack.engine.integrate import MAX_FIXED_STEPS, Settings, integrate
from kermack.model.definition import Definition
from kermack.model.evaluation import Evaluator
from kermack.model.expression import symbol
from kermack.model.parser import plain_name
from kermack.report.chance import outbreak_text
from kermack.report.table import Table
from kermack.studies.ensembles import summarise_runs
from kermack.studies.execution import Where
from kermack.studies.outbreaks import Ensemble, Gauge, disease_of
from kermack.support.arrays import Floats, positive, whole
from kermack.support.errors import InputError, unknown, warn
from kermack.support.files import FilePath
from kermack.support.text import counted, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

MAX_RUNS = 10**10
# Gives the deterministic curves of some names.
Expected = Callable[[Sequence[str]], Mapping[str, Floats]]


class Outbreaks(Result):
    """How random runs turn out: bands over time, early extinctions, final sizes and peaks."""

    def __init__(self, ensemble: Ensemble, setting: Mapping[str, Any], expected: Expected) -> None:
        """`setting` holds the method, the seed and any step."""
        self._ensemble, self._setting, self._expected = ensemble, setting, expected
        self._gauge = ensemble.gauge

    @property
    def runs(self) -> int:
        return self._ensemble.runs

    @property
    def seed(self) -> int:
        """The seed that gives these runs again."""
        return int(self._setting["seed"])

    @property
    def time(self) -> Floats:
        """The times of the bands."""
        return self._gauge.band_times.copy()

    @property
    def major_from(self) -> float:
        """The number of infections from which an outbreak counts as major."""
        self._need_disease()
        return float(self._gauge.major or 0)

    @property
    def early_extinction(self) -> float:
        """The share of runs in which the infection died out short of a major outbreak."""
        self._need_disease()
        return self._ensemble.frequencies.early / self.runs

    @property
    def major_outbreak(self) -> float:
        """The share of runs that were major outbreaks."""
        self._need_disease()
        return self._ensemble.frequencies.major / self.runs

    @property
    def final_size(self) -> dict[int, float]:
        """The share of runs with each number of new infections, to five digits."""
        return self._shares(self._ensemble.frequencies.sizes)

    @property
    def peak(self) -> dict[int, float]:
        """The share of runs with each greatest number infected at once, to five digits."""
        return self._shares(self._ensemble.frequencies.peaks)

    def _shares(self, table: Floats) -> dict[int, float]:
        self._need_disease()
        return {int(value): count / self.runs for value, count in table.T.tolist()}

    def _need_disease(self) -> None:
        if not self._gauge.has_disease:
            raise InputError(
                f"no infection was found in {self._gauge.model.name}; "
                'name it with "infected" and "infections" in the model'
            )

    def _band(self, name: str, major: bool) -> Spread:
        if plain_name(str(name)) not in self._gauge.names:
            raise unknown("curve", str(name), self._gauge.names)
        if major:
            self._need_disease()
        spread = self._ensemble.majors if major else self._ensemble.overall
        return spread.part(self._gauge.curve(plain_name(name)))

    def bands(self, name: str, *, major: bool = False) -> Floats:
        """The 2.5, 25, 50, 75 and 97.5% quantiles of a curve, as (5, times); with `major`, over
        the major outbreaks alone."""
        return self._band(name, major).quantiles.copy()

    def mean(self, name: str, *, major: bool = False) -> Floats:
        """The mean of a curve; with `major`, over the major outbreaks alone."""
        return self._band(name, major).mean.copy()

    def _heading(self) -> str:
        return heading(self._gauge.model, self._gauge.time, self.runs, self._setting)

    def summary(self) -> str:
        return outbreak_text.summary(self._ensemble, self._heading())

    def to_dict(self) -> dict[str, Any]:
        head = {"model": self._gauge.model.name, **self._setting, "runs": self.runs}
        # The keys are those of runs that are kept, so one script reads both.
        unkept = {"time": self.time.tolist(), "values": None, "summary": None}
        return head | {"outbreaks": outbreak_text.plain(self._ensemble)} | unkept

    def _table(self) -> Table:
        gauge, time = self._gauge, self.time
        has_majors = gauge.has_disease and self._ensemble.frequencies.major > 0
        blocks = [(which, n) for which in ("all", "major")[: 1 + has_majors] for n in gauge.names]
        bands = [self._band(name, which == "major") for which, name in blocks]
        expected, missing = self._expected(gauge.names), np.full(len(gauge.time), np.nan)
        quantiles = np.hstack([band.quantiles for band in bands])
        return {
            "time": np.tile(time, len(blocks)),
            "name": [name for _, name in blocks for _ in time],
            "runs": [which for which, _ in blocks for _ in time],
            "mean": np.hstack([band.mean for band in bands]),
            **{f"q{level:g}": row for level, row in zip(LEVELS, quantiles, strict=True)},
            "deterministic": np.hstack(
                [expected.get(name, missing)[:: gauge.stride] for _, name in blocks]
            ),
        }

    def _figure(self, names: Sequence[str] | None = None) -> Figure:
        from kermack.report.chance.outbreak_plots import outbreak_figure

        return outbreak_figure(self._ensemble, self._expected(self._gauge.names), names)

    def _page(self) -> Page:
        from kermack.report.chance.outbreak_plots import outbreak_page

        page = outbreak_page(self._ensemble, self._heading(), self._figure())
        return page.heading("The model").model(self._gauge.model)


def heading(model: Definition, time: Floats, runs: int, setting: Mapping[str, Any]) -> str:
    """The first line about some random runs, with all that is needed to repeat them."""
    how = [str(v) if key == "method" else f"{key} {v}" for key, v in setting.items()]
    span = f"from {model.time_unit} 0 to {figure(time[-1])}"
    return f"{model.name}, {span}: {counted(runs, 'random run')} ({', '.join(how)})"


def setting_of(experiment: Experiment) -> dict[str, Any]:
    step = {"step": experiment.step_taken} if experiment.method == "binomial" else {}
    return {"method": experiment.method, **step, "seed": experiment.seed}


def deterministic(experiment: Experiment) -> Expected:
    """The curves without chance, at the median of any value that differs between runs."""

    def curves(names: Sequence[str]) -> dict[str, Floats]:
        model = experiment.model
        values = {name: float(np.median(v)) for name, v in experiment.overrides.items()}
        solution = integrate(model, experiment.time, values, 1, Settings())
        found = solution.evaluate(Evaluator(model.inline(map(symbol, names))))
        return {} if solution.failures else {n: c[:, 0] for n, c in zip(names, found, strict=True)}

    return curves


def planned(
    model: Definition,
    times: Floats,
    parameters: Mapping[str, Any] | None,
    method: str,
    step: float | None,
    runs: int | None,
    seed: int | None,
    where: Where,
) -> tuple[Experiment, int | None]:
    """Check the arguments of random runs. Gives their number too, or None for one run alone."""
    if method not in RANDOM_METHODS:
        raise unknown("random method", str(method), RANDOM_METHODS)
    require_flows(model)
    model, values, count = arguments.overrides(model, parameters)
    runs = count if runs is None else whole(runs, "runs", most=MAX_RUNS)
    if count not in (None, runs):
        raise InputError(
            f"there are {runs:,} runs, but a parameter has {count:,} values; give one value for "
            "each run (numpy.repeat makes such a list)"
        )
    if step is not None and method == "gillespie":
        raise InputError('"gillespie" is exact and takes no step; "binomial" does')
    if seed is None and where.resume is not None:
        raise InputError("to resume random runs they must be the same ones: give a seed")
    step = None if step is None else positive(step, "step")
    if step is not None and len(times) > 1:
        # Steps are cut at outputs, so a longer one would be stated but never taken.
        step = min(step, float(times[1]))
    tallied = disease_of(model).infections
    experiment = Experiment(model, times, values, method, chosen_seed(seed), step, tallied)
    if method == "binomial" and times[-1] / experiment.step_taken > MAX_FIXED_STEPS:
        raise InputError(
            f"a step of {experiment.step_taken:g} needs more than {MAX_FIXED_STEPS:,} steps"
        )
    return experiment, runs


def outbreaks(
    model: Model | FilePath,
    until: float | None = None,
    *,
    runs: int | None = None,
    every: float = 1.0,
    parameters: Mapping[str, Any] | None = None,
    method: str = "gillespie",
    step: float | None = None,
    major: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    resume: FilePath | None = None,
) -> Outbreaks:
    """Summarise random runs, 1,000 by default, in memory that does not grow with their number.

    The runs are those of `Model.simulate` with the same seed. One with at least `major` new
    infections is a major outbreak; by default that is about a tenth of a large one.
    """
    definition, where = unwrap(model), Where(threads, scheduler, resume)
    times = arguments.output_times(definition, until, every)
    experiment, runs = planned(definition, times, parameters, method, step, runs, seed, where)
    least = None if major is None else whole(major, "major")
    gauge = Gauge(experiment.model, times, definition.main_columns, least)
    ensemble, cautions = summarise_runs(experiment, gauge, runs or 1000, where)
    for caution in cautions.values():
        warn(caution)
    return Outbreaks(ensemble, setting_of(experiment), deterministic(experiment))
