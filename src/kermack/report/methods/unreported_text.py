"""The unreported cases of a wave, in words."""

from __future__ import annotations

from collections.abc import Sequence

from kermack.methods.unreported import Wave
from kermack.methods.wave_solution import Obstacle
from kermack.report.methods.account import Account, Section, card, estimate_rows, percent, stated
from kermack.support.text import counted, figure

_ASSUMPTIONS = [
    "The epidemic is one SIR wave in a closed, well-mixed population: S' = -tau·S·I and "
    "I' = tau·S·I - (nu1 + nu2)·I. Cases are reported at the rate nu1·I.",
    "Transmission, recovery and the share reported never change: no measures, holidays, new "
    "variant or change in testing. R0 is read from the wave's skew, so any such change biases it.",
    "A case is reported as it stops being infectious, and the reported total is zero at t = 0.",
    "Reports alone cannot tell S0. Any admissible S0 gives exactly the same reported curve.",
]
_FROM_DATA = (
    "The features are read from a smooth curve through the counts, each count spread over its own "
    "interval. The intervals come from resampling the counts: they allow for noise, not for a "
    "wrong model."
)
SEPARATE_WAVES = (
    "Each wave is cut at the troughs and treated as a new epidemic, with its own S0, I0 and "
    "rates. Its R0 is then the reproduction number at its start, given the immunity and measures "
    "of that time, and any tail of the wave before is counted as part of it."
)


def account(wave: Wave, waves: Sequence[Wave]) -> Account:
    """`wave` is the one that is told in full."""
    solved, counts = wave.solved, wave.counts
    scope = f'"{counts.name}", {wave.span}' if counts else "from the four features of a wave"
    found = Account(
        "Unreported cases",
        scope + f" (wave {wave.number})" * (len(waves) > 1 or wave.number > 1),
        "Magal and Webb 2018; Ducrot, Magal, Nguyen and Webb 2019",
        _ASSUMPTIONS + [_FROM_DATA] * bool(counts),
        _findings(wave),
        [
            card("R0", solved.estimates["R0"]),
            card("Reported in the end", wave.features["final_total"]),
        ],
    )
    if solved.solutions:
        found.cards.append(card("All infections", solved.estimates["infections"]))
    else:
        most = f"to {figure(solved.most_S0)}" if solved.most_S0 else "and above"
        found.cards.append(("Admissible S0", figure(solved.least_S0), most))
    if len(waves) > 1:
        found.sections.append(_waves(waves))
        found.findings.insert(
            0,
            f"The data hold {counted(len(waves), 'wave')}. The details are for wave {wave.number}.",
        )
    if len(waves) > 1 or wave.number > 1:
        found.assumptions.append(SEPARATE_WAVES)
    found.sections += [_features(wave), _combinations(wave)]
    found.sections += [_solutions(wave)] * bool(solved.solutions) + [_range(wave)]
    return found


def _findings(wave: Wave) -> list[str]:
    solved, total = wave.solved, wave.point.final_total
    first = f"R0 is {stated(solved.estimates['R0'])}."
    if solved.solutions:
        best = solved.solutions[0]
        return [
            f"{first} With S0 = {figure(best.S0)} there were "
            f"{stated(solved.estimates['infections'])} infections, of which {figure(total)} "
            f"({percent(total / best.infections)}) were reported."
        ]
    least = f"any S0 above {figure(solved.least_S0)}"
    if solved.most_S0:
        most = wave.given(solved.most_S0)
        reach = f"{least}, up to {figure(most.S0)}, gives the same reported curve, with from "
        reach += f"{figure(total)} to {figure(most.infections)} infections."
    else:
        reach = f"{least} gives the same reported curve. Give --population for the upper end, "
        reach += "or --susceptible or --infected to settle it."
    return [first, f"The reports cannot tell how many were infected: {reach}"]


def _waves(waves: Sequence[Wave]) -> Section:
    rows = [("wave", "span", "reported", "R0", "95% interval")]
    for wave in waves:
        reported = figure(wave.counts.values.sum()) if wave.counts else ""
        if isinstance(wave.outcome, Obstacle):
            result = (f"none ({wave.outcome.kind})", "")
        else:
            r0 = wave.outcome.estimates["R0"]
            result = (figure(r0.estimate), r0.interval())
        rows.append((str(wave.number), wave.span, reported, *result))
    return Section("The waves", rows, SEPARATE_WAVES + " Use --wave to see another in full.")


def _features(wave: Wave) -> Section:
    clock = wave.clock
    labels = {
        "peak_time": f"peak time tp, in {clock.unit}s",
        "total_at_peak": "total at the peak CR(tp)",
        "peak_rate": f"peak rate CR'(tp), per {clock.unit}",
        "final_total": "final total c",
        "r": "r = CR(tp)/c",
    }
    remark = f"t = 0 is {clock.moment(0)}, so the peak is at {clock.moment(wave.point.peak_time)}."
    rows = estimate_rows(wave.features, labels)
    return Section("The four features", rows, remark * bool(clock.origin), bool(wave.counts))


def _combinations(wave: Wave) -> Section:
    per = f", per {wave.clock.unit}"
    labels = {"R0": "R0", "I0/S0": "I0/S0"} | {n: n + per for n in ("tau*S0", "nu1*S0", "nu")}
    rows = estimate_rows(wave.solved.estimates, labels)
    lasts = f"{figure(1 / wave.solved.best.nu, 3)} {wave.clock.unit}s"
    remark = f"A case is infectious for 1/nu = {lasts}. If that is implausible, so is the rest."
    return Section("What the reports determine", rows, remark)


def _solutions(wave: Wave) -> Section:
    solved = wave.solved
    every = solved.solutions + solved.rejected
    names = ["better root", "other root"][: len(solved.solutions)] if len(every) > 1 else ["value"]
    rows = [("", *names, *["not admissible"] * len(solved.rejected))]
    for name in ("S0", "I0", "tau", "nu1", "nu2", "R0", "peak_time", "infections"):
        rows.append((name.replace("_", " "), *(figure(getattr(s, name), 6) for s in every)))
    remark = (
        "Both roots give the same three other features. The better one has its peak nearer to "
        f"the observed time, {figure(wave.point.peak_time)}."
        + " A root with nu2 below zero is not admissible."
        * bool(solved.rejected)
    )
    return Section("The solution" + "s" * (len(every) > 1), rows, remark * (len(every) > 1))


def _range(wave: Wave) -> Section:
    total = wave.point.final_total
    rows: list[Sequence[str]] = [("S0", "I0", "tau", "nu1", "infections", "share reported")]
    for each in wave.across_S0():
        values = (each.S0, each.I0, each.tau, each.nu1, each.infections)
        rows.append((*map(figure, values), percent(total / each.infections)))
    remark = "Every row gives the same reported curve. In the first, every case is reported."
    return Section("Across the admissible S0", rows, remark, not wave.solved.solutions)
