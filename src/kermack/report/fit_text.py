"""A fit in words."""

from __future__ import annotations

import datetime
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from kermack.inference.checks import unconverged
from kermack.inference.identification import TANGLED
from kermack.inference.result import Estimate, FitResult
from kermack.inference.varying import Curve
from kermack.support.text import aligned, counted, figure, joined

_SHOWN_KNOTS = 9


def estimates(result: FitResult, *, knots: bool = False) -> list[tuple[str, Estimate]]:
    """The model's unknowns, combinations, R0, then the noise. Smooth curves' `knots` if asked."""
    rows, size = list(result.parameters.items()), result.problem.model_size
    derived = [*result.combinations.items(), *([("R0", result.r0)] if result.r0 else [])]
    hidden = {name for c in result.curves if c.is_smooth and not knots for name in c.levels}
    return [row for row in rows[:size] + derived + rows[size:] if row[0] not in hidden]


def estimate_table(result: FitResult) -> tuple[list[str], list[list[Any]]]:
    """The header and rows that `--out` writes."""
    header = ["estimate", "lower", "upper", "identifiable"]
    header += ["mean", "sd", "r_hat", "ess"] * bool(result.posterior)
    return ["name", *header, "note"], [
        [name, *map(each.to_dict().get, header), note(result, name, each)]
        for name, each in estimates(result, knots=True)
    ]


def moment(result: FitResult, time: float) -> str:
    """A model time as the data would give it: a date, or `day 6`."""
    if date := result.date(time):
        return f"{date.day} {date:%B %Y}"
    offset = 0.0 if isinstance(result.start, datetime.date) else result.start or 0.0
    return f"{result.model.time_unit} {figure(time + offset, 6 if offset else 4)}"


def note(result: FitResult, name: str, estimate: Estimate) -> str:
    """An estimate's own note, after the dates that it stands for, if any."""
    when = ""
    for curve in result.curves:
        if name in curve.levels:
            time = result.levels(curve)[curve.levels.index(name)][0]
            when = f"{'on' if curve.is_smooth else 'from'} {moment(result, time)}"
        elif name in curve.changes:
            when = moment(result, estimate.estimate)
            if estimate.lower is not None and estimate.upper is not None and result.date(0.0):
                when += f" ({moment(result, estimate.lower)} to {moment(result, estimate.upper)})"
    return "; ".join(filter(None, (when, estimate.note)))


def scope(result: FitResult) -> str:
    """How many values of which columns, and their span."""
    columns = joined(f'"{each.column}"' for each in result.observations)
    first = min(each.time[0] for each in result.observations)
    count = counted(len(result.problem.data), "value")
    span = f"from {moment(result, first)} to {moment(result, result.problem.end)}"
    return f"{count} of {columns}, {span}"


def estimate_rows(result: FitResult, digits: int) -> list[list[str]]:
    """The table of estimates as text, header first and notes last."""
    header = ["", "median" if result.posterior else "estimate", "95% interval"]
    rows = [[*header, *["mean", "sd", "R-hat", "ESS"] * bool(result.posterior), ""]]
    for name, each in estimates(result):
        is_arbitrary = each.note == TANGLED
        value = figure(each.estimate, digits)
        row = [name, f"({value})" if is_arbitrary else value, each.interval()]
        if drawn := each.sampled:
            row += [figure(drawn.mean), figure(drawn.sd, 3), f"{drawn.r_hat:.3f}"]
            row += [f"{drawn.ess:,.0f}"]
        rows.append([*row, note(result, name, each)])
    return rows


def alternative_rows(result: FitResult) -> list[tuple[str, ...]]:
    """The best fit beside the distant ones that fit about as well, header first."""
    others = result.alternatives
    rows = [("", "best", *(f"alternative {index + 1}" for index in range(len(others))))]
    for name, each in estimates(result):
        if name not in result.combinations:
            values = [other.values.get(name, other.r0) for other in others]
            rows.append((name, *(figure(value or 0.0) for value in (each.estimate, *values))))
    likelihoods = (result.log_likelihood, *(other.log_likelihood for other in others))
    return [*rows, ("log-likelihood", *(f"{value:.2f}" for value in likelihoods))]


def limits(result: FitResult) -> Iterator[str]:
    """Sentences on what the data cannot tell. They come before every other finding."""
    if result.undetermined:
        yield f"These data do not determine {joined(result.undetermined)}."
    if len(result.tangled) > 1:
        labels = [*map(result.label, result.tangled)]
        names = "them" if labels == result.undetermined else joined(labels)
        yield f"The model cannot tell {names} apart, however many such data there are."
    known = [
        f"{text} = {figure(each.estimate)} ({each.interval()})"
        for text, each in result.combinations.items()
        if each.identifiable
    ]
    if known:
        yield f"The data do determine {joined(known)}."


def curve_sentence(result: FitResult, curve: Curve) -> str:
    """The course of a parameter that varies."""
    levels = result.levels(curve)
    if not curve.is_smooth:
        later = [f"{figure(e.estimate, 3)} from {moment(result, t)}" for t, e in levels[1:]]
        return (
            f"{curve.name} was {figure(levels[0][1].estimate, 3)} at first, then {joined(later)}."
        )
    seen = [pair for pair in levels if pair[0] <= result.problem.end]
    low, high = (pick(seen, key=lambda pair: pair[1].estimate) for pick in (min, max))
    if (high[1].lower or math.inf) < low[1].estimate and high[1].estimate < (
        low[1].upper or -math.inf
    ):
        last = levels[-1][1]
        return (
            f"{curve.name} shows no clear change. It ends at {figure(last.estimate, 3)} "
            f"({last.interval(3)})."
        )
    return (
        f"{curve.name} was highest, {figure(high[1].estimate, 3)}, around "
        f"{moment(result, high[0])} and lowest, {figure(low[1].estimate, 3)}, around "
        f"{moment(result, low[0])}. It ends at {figure(levels[-1][1].estimate, 3)} "
        f"({levels[-1][1].interval(3)})."
    )


def knot_rows(result: FitResult, levels: Sequence[tuple[float, Estimate]]) -> str:
    return aligned((moment(result, t), figure(e.estimate), e.interval()) for t, e in levels)


def _curve_block(result: FitResult, curve: Curve) -> str:
    levels = result.levels(curve)
    shown = levels[:: -(-len(levels) // _SHOWN_KNOTS)]
    some = f"{len(shown)} of its {len(levels)} knots (--out writes all)"
    head = f"{curve_sentence(result, curve)} At {some if shown != levels else 'its knots'}:"
    return f"{textwrap.fill(head, 100)}\n{knot_rows(result, shown)}"


def prior_rows(result: FitResult) -> list[tuple[str, str, str]]:
    """Each unknown that has a prior, with that prior and a remark."""
    rows = []
    for each in result.unknowns:
        if prior := result.priors.get(each.name):
            law = (
                f"{prior.family}({', '.join(figure(n, 6).replace(',', '') for n in prior.numbers)})"
            )
            cut = f"cut to {figure(each.lower)} to {figure(each.upper)}"
            remark = cut if prior.mass(each.lower, each.upper) < 0.99 else ""
            rows.append(
                (result.label(each.name), law, "none was given" if prior.assumed else remark)
            )
    return rows


def quality(result: FitResult) -> str:
    """The log-likelihood and AIC."""
    freedom = f"{result.degrees_of_freedom:.1f} effective unknowns"
    return (
        f"{'greatest ' * bool(result.posterior)}log-likelihood {result.log_likelihood:.4f}, "
        f"AIC {result.aic:.2f}{f' with {freedom}' * (result.degrees_of_freedom % 1 > 0)}"
    )


def sampling(result: FitResult) -> str:
    """The size of a posterior sample, and whether it converged."""
    sizes = result.to_dict()["sampling"]
    return (
        f"{sizes['draws']:,} draws from {sizes['walkers']} walkers of {sizes['steps']:,} steps; "
        f"sampling has {'converged' if sizes['converged'] else 'NOT converged'}"
    )


def summary(result: FitResult) -> str:
    """What `kermack fit` prints."""
    openings = [f"{unconverged(result)}." if result.unconverged else "", " ".join(limits(result))]
    openings.append(f"{result.model.name} fitted to {scope(result)}")
    blocks = [textwrap.fill(text, 100) for text in openings if text]
    blocks.append(aligned(estimate_rows(result, 4 if result.posterior else 5)))
    blocks += [_curve_block(result, curve) for curve in result.curves if curve.is_smooth]
    if result.alternatives:
        table = aligned(alternative_rows(result))
        blocks.append(f"Distant values that fit about as well:\n{table}")
    closing = [f"Noise {result.noise}, {quality(result)}.", result.r0_basis]
    if result.posterior:
        blocks.append(f"Priors:\n{aligned(prior_rows(result))}")
        closing.insert(0, f"{sampling(result)}.")
    return "\n\n".join([*blocks, "\n".join(closing)])
