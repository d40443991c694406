"""SIR from early growth, and logistic growth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api import estimation as check
from kermack.api.estimation import REPLICATES, Estimation, Moment, recorded
from kermack.api.model import Model, wrap
from kermack.methods import early_sir, logistic
from kermack.methods.early_sir import Early, Projection
from kermack.methods.growth import Exponential
from kermack.methods.intervals import Quantity
from kermack.methods.timeline import Clock
from kermack.report.methods import growth_text
from kermack.report.methods.account import Account
from kermack.report.table import Table, from_rows
from kermack.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class EarlyGrowth(Estimation):
    """The rates of an SIR model at the start of a wave, and its projection."""

    def __init__(self, early: Early, projection: Projection | None, warnings: Sequence[str]):
        self._early, self._projection, self.warnings = early, projection, tuple(warnings)

    @property
    def estimates(self) -> dict[str, Quantity]:
        """The growth rate, doubling time, gamma, beta, R0 and projected peak, as far as known."""
        return self._early.estimates() | (self._projection.outcomes if self._projection else {})

    @property
    def model(self) -> Model:
        """`sir` with these values, from the end of the window."""
        if self._projection is None:
            raise InputError("a model needs --population, and --duration, --gamma or --recovered")
        return wrap(early_sir.seed_model(self._early, self._projection))

    def _account(self) -> Account:
        return growth_text.early_account(self._early, self._projection)

    def _data(self) -> dict[str, Any]:
        early, clock = self._early, self._early.clock
        data = _plain(self.estimates, clock)
        if early.window:
            first, last = map(clock.stamp, early.window)
            data["window"] = {"first": first, "last": last, "proposed": early.is_proposed}
        if self._projection:
            data["initial"] = {state: self._projection.values[state] for state in "SIR"}
            if miss := self._projection.miss:
                times = {
                    name: clock.stamp(getattr(miss, name)) for name in ("peak_time", "last_time")
                }
                data["later_data"] = miss._asdict() | times
        return data

    def _table(self) -> Table:
        if self._projection is None:
            rows = [(name, *each.to_dict().values()) for name, each in self.estimates.items()]
            return from_rows(("name", "estimate", "lower", "upper"), rows)
        curves = self._projection.curves
        return curves | {"time": self._early.clock.stamps(curves["time"])}

    def _figure(self) -> Figure:
        from kermack.report.methods.growth_plots import early_figure

        return early_figure(self._early, self._projection)

    def _caption(self) -> str:
        return "Exponential growth is straight on a scale of logarithms: check that the window is."


def _plain(estimates: dict[str, Quantity], clock: Clock) -> dict[str, Any]:
    data: dict[str, Any] = {name: each.to_dict() for name, each in estimates.items()}
    return data | {"start": clock.stamp(0), "time_unit": clock.unit}


def early_growth(
    data: Any = None,
    column: str | None = None,
    *,
    window: str | tuple[Moment | None, Moment | None] | None = None,
    recovered: str | None = None,
    deaths: str | None = None,
    duration: float | None = None,
    gamma: float | None = None,
    growth_rate: float | None = None,
    beta: float | None = None,
    population: float | None = None,
    infected: float | None = None,
    until: Moment | None = None,
    time_unit: str | None = None,
    replicates: int = REPLICATES,
    seed: int = 0,
    **reading: Any,
) -> EarlyGrowth:
    """The growth rate, doubling time, beta and R0 of an SIR model, and its projection.

    Growth is fitted in a `window` of the data, which is proposed if not given, or is stated as
    `growth_rate` or `beta`. Recovery comes from `duration`, `gamma`, or the columns `recovered`
    and `deaths`. With a `population`, the model is run on from the end of the window, where
    `infected` people are ill. Any other argument says how to read the data.
    """
    if duration is not None:
        check.refuse({"gamma": gamma}, "and --duration say the same thing; give one")
    gamma = 1 / check.amount(duration, "duration") if duration is not None else gamma
    gamma = None if gamma is None else check.within(gamma, "gamma", 1e-6, 1e6)
    resampling = check.resampling(replicates, seed)
    with recorded() as said:
        if data is None:
            check.without_data(
                reading, column=column, window=window, recovered=recovered, deaths=deaths
            )
            early = _stated(growth_rate, beta, gamma, check.clock_of(False, time_unit or "day"))
        else:
            check.refuse({"growth_rate": growth_rate, "beta": beta}, "is estimated from the data")
            if recovered is None:
                check.refuse({"deaths": deaths}, "needs --recovered too")
            cases, *exits = check.read(data, [column, *filter(None, (recovered, deaths))], reading)
            clock, ends = (
                check.clock_of(cases.dated, time_unit),
                check.window_of(window, cases.dated),
            )
            early = early_sir.read_early(cases, exits, clock, ends, gamma=gamma, **resampling)
        early = replace(early, infected=check.optional(infected, "infected"))
        early_sir.check_rates(early)
        projection = _projected(early, population, until)
    return EarlyGrowth(early, projection, said)


def _stated(rate: float | None, beta: float | None, gamma: float | None, clock: Clock) -> Early:
    if (rate is None) == (beta is None):
        raise InputError("give a data file, or one of --growth-rate and --beta")
    if beta is not None:
        if gamma is None:
            raise InputError("--beta needs --gamma or --duration")
        rate = check.amount(beta, "beta") - gamma
    curve = Exponential(np.array([check.within(rate, "the growth rate", -1e3, 1e3)]), np.ones(1))
    return Early(clock, curve, None if gamma is None else np.array([gamma]))


def _projected(early: Early, population: float | None, until: Moment | None) -> Projection | None:
    if population is None:
        check.refuse({"until": until, "infected": early.infected}, "needs --population")
        return None
    if early.gamma is None:
        raise InputError("a projection needs --duration, --gamma or --recovered")
    if early.seen is None and early.infected is None:
        raise InputError("a projection needs --infected, the number ill at t = 0")
    return early_sir.project(
        early, check.amount(population, "population"), _end(until, early.clock)
    )


def _end(until: Moment | None, clock: Clock) -> float | None:
    end = check.time_on(until, "until", clock)
    if end is not None and not 1e-6 < end < 1e7:
        raise InputError(
            f"until must come after {clock.moment(0)}, within 10 million {clock.unit}s"
        )
    return end


class LogisticGrowth(Estimation):
    """A logistic curve through a running total. Its table holds the curve."""

    def __init__(self, found: logistic.Logistic, until: float, warnings: Sequence[str]) -> None:
        self._found, self._until, self.warnings = found, until, tuple(warnings)

    @property
    def estimates(self) -> dict[str, Quantity]:
        """r, doubling_time, C0, K, final_total, inflection_time and peak_rate."""
        return self._found.estimates()

    @property
    def model(self) -> Model:
        """`logistic` with these values."""
        return wrap(logistic.seed_model(self._found, self._until))

    def _account(self) -> Account:
        return growth_text.logistic_account(self._found)

    def _data(self) -> dict[str, Any]:
        return _plain(self.estimates, self._found.clock)

    def _table(self) -> Table:
        found = self._found
        time = found.schedule(self._until)
        observed = np.append(found.totals.values, np.nan * time[len(found.totals.time) :])
        return found.curves(time) | {"time": found.clock.stamps(time), "observed": observed}

    def _figure(self) -> Figure:
        from kermack.report.methods.growth_plots import logistic_figure

        time = np.linspace(self._found.totals.time[0], self._until, 300)
        return logistic_figure(self._found, self._found.curves(time))

    def _caption(self) -> str:
        return "The logistic curve against the totals and against their rises."


def logistic_growth(
    data: Any,
    column: str | None = None,
    *,
    start: Moment | None = None,
    until: Moment | None = None,
    time_unit: str | None = None,
    replicates: int = REPLICATES,
    seed: int = 0,
    **reading: Any,
) -> LogisticGrowth:
    """Fit C' = r·C·(1 - C/K) to the running total of some cases, with 95% intervals.

    `start` is t = 0, where the curve is C0, and `until` is how far to carry it. Any other argument
    says how to read the data, such as `cumulative=True`.
    """
    resampling = check.resampling(replicates, seed)
    with recorded() as said:
        series = check.read(data, [column], reading)[0]
        origin = None if start is None else check.time_of(start, "the start", series.dated)
        clock = check.clock_of(series.dated, time_unit)
        found = logistic.fit_logistic(series, clock, origin, **resampling)
    end = max(_end(until, found.clock) or found.horizon, float(found.totals.time[-1]))
    return LogisticGrowth(found, end, said)
