"""A SEIRU prediction in words."""

from __future__ import annotations

from collections.abc import Sequence

from kermack.methods.prediction import Prediction
from kermack.report.methods.account import Account, Section, percent
from kermack.support.text import figure


def account(found: Prediction) -> Account:
    clock, outlook, epidemic = found.clock, found.outlook, found.outlook.epidemic
    scope = "from the coefficients of early growth"
    if found.totals is not None:
        scope = f'"{found.totals.name}" up to {clock.moment(found.totals.time[-1])}'
    start, turn = clock.moment(epidemic.t0), clock.moment(outlook.turning_point)
    findings = [
        f"The epidemic starts at {start}, with an R0 of {figure(epidemic.R0, 3)}. Its turning "
        f"point is {turn}, at {figure(outlook.peak_rate)} reports a {clock.unit}.",
        f"In the end there are {figure(outlook.reported)} reported cases and, if "
        f"{percent(epidemic.h)} are reported, {figure(outlook.unreported)} unreported."
        + " That is with no measures at all."
        * (not epidemic.mu),
    ]
    if found.check:
        totals, error = found.check.totals, found.check.error
        findings.append(
            f"For {clock.moment(totals.time[-1])} the model gives {figure(found.check.predicted)} "
            f'reported cases, and "{totals.name}" has {figure(totals.values[-1])}: the model is '
            f"{percent(abs(error))} too {'high' if error > 0 else 'low'}."
        )
    return Account(
        "SEIRU prediction",
        scope,
        "Liu, Magal, Seydi and Webb 2020",
        _assumptions(found),
        findings,
        [
            ("R0", figure(epidemic.R0, 3), f"if h = {epidemic.h:g}"),
            ("Turning point", turn, f"{figure(outlook.peak_rate)} reports a {clock.unit}"),
            ("Reported in the end", figure(outlook.reported), ""),
            ("Unreported", figure(outlook.unreported), f"if h = {epidemic.h:g}"),
        ],
        [_values(found), _shares(found)],
    )


def _assumptions(found: Prediction) -> list[str]:
    each, units = found.outlook.epidemic, f"{found.clock.unit}s"
    return [
        f"A case is latent for {figure(1 / each.alpha)} {units} (E), infectious without symptoms "
        f"for {figure(1 / each.nu)} (I), then ill for {figure(1 / each.eta)}, on average.",
        f"A constant share h = {each.h:g} of the ill is reported and isolated (R). The rest (U) go "
        "on transmitting. The data cannot tell h or the durations.",
        f"All {figure(each.S0)} people start susceptible and mix evenly.",
        "In the window, the reported total grows as chi1·exp(chi2·t) - chi3. The start and the "
        "initial state extend that growth backwards; imported cases are ignored.",
        "From day J, transmission falls as exp(-mu·(t - J)) for ever. Measures are never lifted "
        "and never level off, so the tail of a real wave is usually longer and its total higher.",
        "No interval is given: the assumptions weigh far more than the noise of the counts.",
    ]


def _values(found: Prediction) -> Section:
    each, clock = found.outlook.epidemic, found.clock
    origin = "given"
    if found.window:
        origin = f"fitted to {clock.span(*found.window)}" + " (proposed)" * found.is_proposed
    rows = [
        ("", "value", "note"),
        ("chi1", figure(each.chi1, 6), origin),
        ("chi2", figure(each.chi2, 6), f"growth rate per {clock.unit}"),
        ("chi3", figure(each.chi3, 6), ""),
        ("t0", figure(each.t0, 5), clock.moment(each.t0) * clock.dated),
        *((f"{state}0", figure(each.initial[state], 6), "") for state in "EIU"),
        ("tau0", figure(each.tau0, 6), f"per person per {clock.unit}"),
        ("R0", figure(each.R0, 6), ""),
    ]
    if each.J is not None and each.control_time is not None:
        day, strength = ("fitted" if name in found.fitted else "given" for name in ("J", "mu"))
        under_one = f"R is under 1 from {clock.moment(each.control_time)}"
        rows += [
            ("J", figure(each.J), f"{day}; the measures act from {clock.moment(each.J)}"),
            ("mu", figure(each.mu), f"{strength}; {under_one}"),
        ]
    durations = ", ".join(figure(1 / rate) for rate in (each.alpha, each.nu, each.eta))
    remark = f"t = 0 is {clock.moment(0)}. " * clock.dated + (
        f"Assumed: h = {each.h:g}; {clock.unit}s latent, before symptoms and ill: {durations}."
    )
    return Section("The values", rows, remark)


def _shares(found: Prediction) -> Section:
    rows: list[Sequence[str]] = [("h", "R0", "mu", "turning point", "reported", "unreported")]
    for outlook in found.by_share:
        each = outlook.epidemic
        rows.append(
            (
                f"{each.h:g}" + " (assumed)" * (outlook is found.outlook),
                figure(each.R0, 3),
                figure(each.mu, 3) * bool(each.mu),
                found.clock.moment(outlook.turning_point),
                figure(outlook.reported),
                figure(outlook.unreported),
            )
        )
    remark = "The measures are fitted again for each h." * bool(found.fitted)
    return Section("How the answer depends on the reported share h", rows, remark)
