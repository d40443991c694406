"""Early growth and the logistic curve, in words."""

from __future__ import annotations

import math
from collections.abc import Callable

from kermack.methods.early_sir import Early, Projection
from kermack.methods.logistic import Logistic
from kermack.methods.timeline import Clock
from kermack.report.methods.account import Account, Section, card, estimate_rows, percent, stated
from kermack.support.text import figure

_EARLY = [
    "In the window nearly everyone is susceptible, so cases grow at the constant rate "
    "beta - gamma, and R0 = beta/gamma.",
    "There is no latent period. With one, the same growth means a higher R0.",
    "The share of cases that is reported is constant in the window.",
    "A recovery rate or duration that is given is taken as exact. The intervals allow for the "
    "noise in the window, not for its choice.",
    "The projection is what would happen if the rates never changed, all were susceptible and "
    "every infection were reported. Real waves are mostly far smaller: it is not a forecast.",
]
_LOGISTIC = [
    "The total follows C' = r·C·(1 - C/K): one wave, which falls as fast as it rose.",
    "Real waves mostly have a longer tail, so K tends to be too low, above all before the peak.",
    "The rises of the total are fitted, and the intervals come from resampling them.",
    "The curve describes the reports. It says nothing of R0 or of unreported cases.",
]


def _when(clock: Clock) -> Callable[[float], str]:
    return lambda time: clock.moment(time) if math.isfinite(time) else "not in sight"


def early_account(early: Early, projection: Projection | None) -> Account:
    clock, estimates = early.clock, early.estimates()
    scope = "from the rates given"
    if early.seen is not None and early.window:
        scope = f'"{early.seen.name}", {clock.span(*early.window)}'
        scope += " (a proposed window)" * early.is_proposed
    found = Account(
        "SIR from early growth", scope, "Kermack and McKendrick's SIR model, 1927", _EARLY
    )
    for name, verb in (("doubling_time", "double"), ("halving_time", "halve")):
        if name in estimates:
            found.findings.append(f"Cases {verb} every {stated(estimates[name])} {clock.unit}s.")
            found.cards.append(card(f"{clock.unit.capitalize()}s to {verb}", estimates[name]))
    if "R0" in estimates:
        found.findings.append(f"R0 is {stated(estimates['R0'])}.")
        found.cards.append(card("R0", estimates["R0"]))
    per, units = f", per {clock.unit}", f", in {clock.unit}s"
    labels = {
        "growth_rate": f"growth rate{per}",
        "doubling_time": f"doubling time{units}",
        "halving_time": f"halving time{units}",
        "gamma": f"gamma{per}",
        "duration": f"duration{units}",
        "beta": f"beta{per}",
        "R0": "R0",
    }
    lacks = "For beta and R0, give --duration, --gamma or --recovered." * (early.gamma is None)
    lacks = lacks or "For the projection, give --population." * (projection is None)
    found.sections.append(Section("The rates", estimate_rows(estimates, labels), lacks))
    if projection:
        _add_projection(found, early, projection)
    return found


def _add_projection(found: Account, early: Early, projection: Projection) -> None:
    clock, outcomes = early.clock, projection.outcomes
    peak, time = outcomes["peak_infected"], outcomes["peak_time"]
    if time.estimate > 0:
        found.findings.append(
            f"If nothing changed, the number ill would peak at {figure(peak.estimate)} "
            f"({clock.moment(time.estimate)})."
        )
        found.cards.append(card("Ill at the projected peak", peak))
    labels = {"peak_time": "peak", "peak_infected": "ill at the peak", "infections": "infections"}
    rows = estimate_rows(outcomes, labels, {"peak_time": _when(clock)})
    remark = f"From {figure(projection.values['I'])} ill at {clock.moment(0)}."
    found.sections.append(Section("The projection at constant rates", rows, remark))
    if miss := projection.miss:
        kind = "ill" if early.is_prevalence else f"reports a {clock.unit}"
        ours = peak.estimate if early.is_prevalence else projection.curves["rate"].max()
        noun = "were ill" if early.is_prevalence else "more cases had been reported"
        found.findings.append(
            f"In the later data, the highest value is {figure(miss.peak)} {kind} "
            f"({clock.moment(miss.peak_time)}); the projection peaks at {figure(ours)}. By "
            f"{clock.moment(miss.last_time)}, {figure(miss.observed)} {noun}, against "
            f"{figure(miss.projected)} projected."
        )


def logistic_account(found: Logistic) -> Account:
    clock, estimates, totals = found.clock, found.estimates(), found.totals
    final, doubling = estimates["final_total"], estimates["doubling_time"]
    findings = [f"At first the total doubles every {stated(doubling)} {clock.unit}s."]
    if math.isfinite(final.estimate):
        findings.append(
            f"It levels off at {stated(final)}, and has reached "
            f"{percent(totals.values[-1] / final.estimate)} of that."
        )
    else:
        findings.append("Its growth has not slowed, so these data cannot tell where it will end.")
    labels = {
        "r": f"growth rate r, per {clock.unit}",
        "doubling_time": f"doubling time, in {clock.unit}s",
        "C0": f"C0, at {clock.moment(0)}",
        "K": "K",
        "final_total": "final total of the data",
        "inflection_time": "inflection",
        "peak_rate": f"highest rate, per {clock.unit}",
    }
    rows = estimate_rows(estimates, labels, {"inflection_time": _when(clock)})
    remark = "The final total is the first total of the data plus the curve's rise after it."
    return Account(
        "Logistic growth",
        f'"{totals.name}", {clock.span(totals.time[0], totals.time[-1])}',
        "Verhulst 1838",
        _LOGISTIC,
        findings,
        [card("Final total", final), card(f"Growth rate per {clock.unit}", estimates["r"])],
        [Section("The curve", rows, remark)],
    )
