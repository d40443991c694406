"""The findings of an analysis in sentences, which the summary, the page and the LaTeX share."""

from __future__ import annotations

import math
from itertools import groupby

import numpy as np

from kermack.analysis.equilibria.dynamics import MAX_STATES
from kermack.analysis.lyapunov.check import Check
from kermack.analysis.study import Study
from kermack.analysis.threshold import Threshold
from kermack.model import notation
from kermack.model.definition import arrow
from kermack.model.expression import names_in, number, symbol, total
from kermack.model.members import split_member, whole_ends
from kermack.report.analysis import words
from kermack.support.errors import listing
from kermack.support.text import figure, joined

NO_R0 = (
    "The model has no R0: no flow of it is an infection. If one is, name the infected states "
    "with --infected."
)


def percent(share: float) -> str:
    return f"{figure(100 * share)}%"


def structure_rows(study: Study) -> list[tuple[str, str]]:
    structure = study.reproduction.structure
    infected = dict.fromkeys(split_member(state)[0] for state in structure.infected)
    infections = dict.fromkeys(arrow(whole_ends(flow.ends)) for flow in structure.infections)
    return [("Infected states", listing(infected)), ("New infections", listing(infections))]


def figure_rows(found: Threshold, unit: str) -> list[tuple[str, str]]:
    """What follows from R0."""
    rows = []
    if math.isfinite(found.growth):
        rows.append(("Growth rate", f"{figure(found.growth)} per {unit}"))
    if math.isfinite(found.doubling_time):
        name = "Doubling time" if found.growth > 0 else "Halving time"
        rows.append((name, f"{figure(abs(found.doubling_time))} {unit}s"))
    if math.isfinite(found.generation_time):
        rows.append(("Mean generation time", f"{figure(found.generation_time)} {unit}s"))
    if 1 < found.r0 < math.inf:
        rows.append(
            ("Herd immunity", percent(found.herd_immunity) + " of the hosts" * (found.cycle > 1))
        )
    if size := found.final_size:
        tiny = f"; {percent(size.from_tiny_seed)} from a tiny seed" if size.from_tiny_seed else ""
        count = f"{figure(size.infections, 6)} infections"
        rows.append(("Final size", f"{percent(size.share)} of the susceptible ({count}){tiny}"))
    return rows


def named_values(found: Threshold) -> dict[str, float]:
    """The values of the states that the formula of R0 names."""
    used = names_in(found.formula.r0) if found.formula else []
    return {n: v for n, v in (found.formula.where if found.formula else {}).items() if n in used}


def _values(named: dict[str, float]) -> str:
    return joined(f"{name} = {figure(value, 7)}" for name, value in named.items())


def r0_notes(study: Study) -> list[str]:
    found = study.threshold
    if found is None:
        return [NO_R0]
    notes = [found.basis]
    if where := named_values(found):
        kind = (
            "at the start, infected included"
            if found.formula and found.formula.from_start
            else "there"
        )
        notes.append(f"In the formula, {_values(where)} ({kind}).")
    if math.isinf(found.r0):
        why = found.why_no_formula or "the infected never recover, or a reservoir keeps itself up"
        notes.append(f"It is infinite: {why}.")
    elif found.why_no_formula:
        notes.append(f"It has no formula here: {found.why_no_formula}.")
    if found.cycle > 1:
        notes.append(
            f"R0 counts one generation, such as host to vector. From host back to host, over "
            f"{found.cycle} generations, it is R0^{found.cycle} = {figure(found.r0**found.cycle)}."
        )
    if found.r0 < 1 and {"disease-free", "endemic"} <= {
        e.label for e in study.equilibria if e.stability.verdict == "stable"
    }:
        notes.append(
            "Although R0 < 1, an endemic state is stable too: a large outbreak can persist."
        )
    return notes


def line_sentence(study: Study, index: int) -> str:
    """How far a line or surface of equilibria goes, and where it is unstable."""
    each, line, dynamics = study.equilibria[index], study.lines[index], study.dynamics
    if not each.dimension or dynamics is None:
        return ""
    free = each.branch.free if each.branch else []
    opening = f"{listing(free)} can take other values." if free else ""
    if len({unstable for _, unstable in line}) < 2:
        return f"{opening} Stability may differ from point to point." if not line else opening
    column = dynamics.states.index(free[0])
    runs = [
        (flag, [point[column] for point, _ in run]) for flag, run in groupby(line, lambda p: p[1])
    ]
    spans = []
    for place, (is_unstable, values) in enumerate(runs):
        low, high = figure(values[0], 6), figure(values[-1], 6)
        ends = [f"{free[0]} > {low}"] * (place > 0) + [f"{free[0]} < {high}"] * (
            place < len(runs) - 1
        )
        spans += [" and ".join(ends)] * is_unstable
    return (
        f"{opening} The line is unstable where {joined(spans)}; elsewhere no small outbreak grows."
    )


def equilibrium_notes(study: Study) -> list[str]:
    """What was set aside, and how sure the list of equilibria is."""
    dynamics = study.dynamics
    if dynamics is None:
        return [f"Equilibria are not sought in a model of more than {MAX_STATES} states."]
    notes = words.frozen(study.model)
    if not study.equilibria:
        notes.append(
            "There is no feasible equilibrium."
            if study.is_complete
            else "No equilibrium was found."
        )
    notes += [words.SEARCHED] * (not study.is_complete)
    totals = [
        notation.text(
            total(
                number(float(f"{w:.6g}")) * symbol(s)
                for w, s in zip(row, dynamics.states, strict=True)
            )
        )
        for row in dynamics.totals[:3]
        if np.count_nonzero(row) < 13
    ]
    if len(dynamics.totals):
        which = (
            joined(totals)
            if len(totals) == len(dynamics.totals)
            else f"{len(dynamics.totals)} totals"
        )
        notes.append(f"Set aside because they are conserved: {which}.")
    if dynamics.counters:
        notes.append(f"Set aside because they only count: {listing(dynamics.counters)}.")
    if study.totals:
        notes.append(f"In the formulas, {_values(study.totals)}.")
    return notes


def region(check: Check) -> str:
    """Where the verdict on a Lyapunov function holds."""
    limits = [
        f"{' + '.join(each.states)} {'=' if each.conserved else '<='} {notation.text(each.bound)}"
        for each in check.limits
    ]
    signs = [f"{listing(check.signed)} >= 0"] * bool(check.signed)
    return listing([*signs, *limits], 5) or "all values of the states"


def lyapunov_sentences(check: Check) -> list[str]:
    """The verdict and what follows from it."""
    if check.verdict == "refuted":
        point = listing((f"{name} = {value:.10g}" for name, value in check.point.items()), 20)
        amount = figure(check.witness or 0.0)
        sentences = [f"Refuted: {check.reason} at {point or 'every point'}, where it is {amount}."]
    elif check.verdict == "proved":
        sentences = [
            f"Proved at the model's values: dV/dt <= 0, since {check.reason}.",
            "The disease dies out from every start in the region."
            if check.dies_out
            else "Every bounded solution approaches the set where dV/dt = 0 (LaSalle).",
        ]
    else:
        sentences = [f"Undecided: {check.reason}."]
    if check.holds_when:
        which = " with R0 <= 1" * (check.holds_when != "always")
        sentences.append(f"In general, dV/dt <= 0 is proved for all positive parameters{which}.")
    return sentences + [f"Region: {region(check)}."] * (check.verdict != "undecided")
