"""Prediction with the SEIRU model from early growth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kermack.api import estimation as check
from kermack.api.estimation import Estimation, Moment, recorded
from kermack.api.model import Model, wrap
from kermack.data.series import Series
from kermack.methods import timeline
from kermack.methods import window as windows
from kermack.methods.prediction import Evidence, Prediction, predict
from kermack.methods.seiru import Outlook, Seiru, fit_growth, seed_model
from kermack.methods.timeline import Clock
from kermack.report.methods import seiru_text
from kermack.report.methods.account import Account
from kermack.report.table import Table
from kermack.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SeiruPrediction(Estimation):
    """The start, rates, measures and outcome of an epidemic. Its table holds the curves."""

    def __init__(self, found: Prediction, warnings: Sequence[str]) -> None:
        self._found, self.warnings = found, tuple(warnings)

    @property
    def values(self) -> dict[str, Any]:
        """Every figure by name, such as t0, tau0, R0, mu, turning_point and final_reported."""
        return _values(self._found.outlook)

    @property
    def by_share(self) -> list[dict[str, Any]]:
        """The same figures for other reported shares h."""
        return list(map(_values, self._found.by_share))

    @property
    def model(self) -> Model:
        """`seiru` with these values, from the first whole day of the epidemic."""
        found = self._found
        return wrap(seed_model(found.outlook.epidemic, found.clock, found.curves["time"][-1]))

    def _account(self) -> Account:
        return seiru_text.account(self._found)

    def _data(self) -> dict[str, Any]:
        found, clock, values = self._found, self._found.clock, self.values
        data = values | {"fitted": list(found.fitted), "by_share": self.by_share}
        if clock.dated:
            times = {"start": 0.0} | {name: values[name] for name in ("t0", "J", "turning_point")}
            data["dates"] = {k: None if t is None else clock.stamp(t) for k, t in times.items()}
        if found.window:
            first, last = map(clock.stamp, found.window)
            data["window"] = {"first": first, "last": last, "proposed": found.is_proposed}
        if found.check:
            data["comparison"] = {
                "time": clock.stamp(found.check.totals.time[-1]),
                "observed": float(found.check.totals.values[-1]),
                "predicted": found.check.predicted,
            }
        return data

    def _table(self) -> Table:
        return self._found.curves | {"time": self._found.clock.stamps(self._found.curves["time"])}

    def _figure(self) -> Figure:
        from kermack.report.methods.seiru_plots import overview

        return overview(self._found)

    def _caption(self) -> str:
        return "The predicted epidemic, against any data. Hollow points were not used."

    def _more_figures(self) -> list[tuple[Figure, str]]:
        from kermack.report.methods.seiru_plots import by_share

        return [(by_share(self._found), "The answer for each reported share h.")]


def _values(outlook: Outlook) -> dict[str, Any]:
    each = outlook.epidemic
    names = "chi1 chi2 chi3 h alpha nu eta t0 tau0 R0 J mu".split()
    return (
        {name: getattr(each, name) for name in names}
        | {f"{state}0": each.initial[state] for state in "SEIU"}
        | {"turning_point": outlook.turning_point, "peak_rate": outlook.peak_rate}
        | {"final_reported": outlook.reported, "final_unreported": outlook.unreported}
    )


def seiru(
    data: Any = None,
    column: str | None = None,
    *,
    population: float,
    window: str | tuple[Moment | None, Moment | None] | None = None,
    chi1: float | None = None,
    chi2: float | None = None,
    chi3: float = 1.0,
    reported_share: float = 0.4,
    latent: float = 1.0,
    asymptomatic: float = 6.0,
    symptomatic: float = 7.0,
    intervention: Moment | None = None,
    mu: float | None = None,
    start: Moment | None = None,
    until: Moment | None = None,
    compare: Any = None,
    compare_column: str | None = None,
    time_unit: str | None = None,
    **reading: Any,
) -> SeiruPrediction:
    """Predict an epidemic from its early growth, CR = chi1·exp(chi2·t) - chi3.

    The growth is fitted in a `window` of the data, which is proposed if not given, or is stated
    as `chi1` and `chi2`. The mean durations are 1/alpha, 1/nu and 1/eta. The day of the
    `intervention` and its strength `mu` are fitted to later data unless given. `start` is t = 0.
    `compare` holds data to judge the prediction by. Other arguments say how to read the data.
    """
    h = check.within(reported_share, "the reported share", 1e-6, 1)
    durations = {"latent": latent, "asymptomatic": asymptomatic, "symptomatic": symptomatic}
    alpha, nu, eta = (1 / check.within(v, name, 1e-3, 1e4) for name, v in durations.items())
    chi3, population = check.amount(chi3, "chi3"), check.amount(population, "population")
    strength = 0.0 if mu is None else check.within(mu, "mu", 0, 1e3)
    if (chi1 is None) != (chi2 is None) or (chi1 is None and data is None):
        raise InputError("give a data file, or both --chi1 and --chi2")
    if data is None and compare is None:
        check.without_data(reading, column=column)
    if compare is None:
        check.refuse({"compare_column": compare_column}, "needs --compare")
    with recorded() as said:
        series = None if data is None else check.read(data, [column], reading)[0]
        later = None if compare is None else _later(compare, compare_column or column, reading)
        clock = _clock([each for each in (series, later) if each], start, time_unit)
        evidence = _evidence(series, later, clock)
        if chi1 is None and series is not None:
            evidence, growth = _grown(evidence, clock, window, chi3)
        else:
            check.refuse({"window": window}, "is for finding chi1 and chi2, which are given")
            growth = check.amount(chi1, "chi1"), check.within(chi2, "chi2", 1e-4, 100)
        day = check.time_on(intervention, "the intervention", clock)
        epidemic = Seiru(*growth, chi3, population, h, alpha, nu, eta, day, strength)
        end = check.time_on(until, "until", clock)
        found = predict(epidemic, clock, evidence, has_mu=mu is not None, until=end)
    return SeiruPrediction(found, said)


def _later(compare: Any, column: str | None, reading: dict[str, Any]) -> Series:
    """The data to compare with are read like the others, but to their end."""
    return check.read(compare, [column], reading | {"to_date": None})[0]


def _clock(series: list[Series], start: Moment | None, time_unit: str | None) -> Clock:
    """t = 0 is the start, or else one interval before the first date, or else time zero."""
    if len({each.dated for each in series}) > 1:
        raise InputError("one file has dates and the other has plain numbers for time")
    is_dated = series[0].dated if series else start is not None and check.moment(start, "start")[1]
    clock = check.clock_of(is_dated, time_unit or "day")
    if start is not None:
        return replace(clock, origin=check.time_of(start, "the start", is_dated))
    return replace(clock, origin=float(series[0].begins[0])) if is_dated else clock


def _evidence(series: Series | None, later: Series | None, clock: Clock) -> Evidence:
    totals = counts = None
    if series is not None:
        totals = clock.times(timeline.running_totals(series))
        counts = clock.times(timeline.new_counts(series))
    if later is not None:
        later = clock.times(timeline.running_totals(later))
        if later.values[-1] <= 0:
            raise InputError(f'{later.source}: "{later.name}" has no cases to compare with')
    return Evidence(totals, counts, later=later)


def _grown(
    evidence: Evidence, clock: Clock, window: Any, chi3: float
) -> tuple[Evidence, tuple[float, float]]:
    """The evidence with its window, and chi1 and chi2."""
    assert evidence.totals is not None and evidence.counts is not None
    given = check.window_of(window, clock.dated)
    ends = (
        (given[0] - clock.origin, given[1] - clock.origin)
        if given
        else windows.propose(evidence.counts)
    )
    inside = windows.within(evidence.totals, ends)
    span = float(inside.time[0]), float(inside.time[-1])
    return replace(evidence, window=span, is_proposed=given is None), fit_growth(inside, chi3)
