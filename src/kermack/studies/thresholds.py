"""Solving for a measure: the values of one parameter that keep outcomes within their limits."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kermack.engine.job import LANES
from kermack.model.entry import Entry, constant
from kermack.model.parser import TextError
from kermack.studies.execution import Where, run_items
from kermack.studies.ranges import Span
from kermack.studies.scenarios.evaluation import Cautions, Plan, merged
from kermack.studies.scenarios.study import Study, check_solved, is_unfinished, spans, tell
from kermack.studies.spread import spread
from kermack.studies.sweeping import median_curve
from kermack.support.arrays import Flags, Floats
from kermack.support.progress import task

_SCAN, _SCAN_WITH_CHANCE = 64, 17
# How closely an edge is found, as a share of a step of the scan.
_CLOSE, _CLOSE_WITH_DRAWS, _CLOSE_WITH_CHANCE = 1e-10, 1e-4, 1e-2
_TESTS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


@dataclass(frozen=True)
class Limit:
    """An outcome's text, a comparison and a number: `peak <= 5000`."""

    outcome: str
    sign: str
    bound: float


def read_limit(entry: Entry) -> Limit:
    found = re.fullmatch(r"(.*[^-<>=\s])\s*(<=|>=|<|>|≤|≥)([^<>]+)", entry.text().strip())
    if not found:
        hint = "write it as in 'peak <= 5000' or 'R0 < 1', in quotes"
        raise entry.fault(TextError("a limit is an outcome, < or >, and a number", hint=hint))
    try:
        bound = constant(found[3])
    except TextError as fault:
        hint = fault.hint if "ambiguous" in fault.message else "a limit ends with a number"
        raise entry.fault(TextError(fault.message, found.span(3), hint)) from None
    return Limit(found[1].strip(), {"≤": "<=", "≥": ">="}.get(found[2], found[2]), bound)


@dataclass(frozen=True)
class Solved:
    """The stretches of the range where the limits hold, and the edge that was asked for.

    The scan's `outcomes` are (median or end, outcome, point), and `shares` are those of runs within
    the limits. `there` and `share_there` are taken at `value`.
    """

    study: Study
    span: Span
    limits: tuple[Limit, ...]
    rows: tuple[int, ...]
    probability: float
    side: str
    scan: Floats
    outcomes: Floats
    shares: Floats
    stretches: tuple[tuple[float, float], ...]
    value: float | None
    there: Floats | None
    share_there: float | None
    cautions: tuple[str, ...]

    @property
    def is_at_end(self) -> bool:
        """Whether the limits still hold at the end of the range, so the edge lies beyond."""
        return self.value in (self.span.low, self.span.high)


def solved(
    study: Study,
    span: Span,
    limits: Sequence[Limit],
    rows: Sequence[int],
    probability: float,
    side: str | None,
    where: Where,
) -> Solved:
    """Scan the range, then close in on each change. `rows` gives each limit's outcome."""
    plan = study.plan
    needed = math.ceil(probability * plan.runs - 1e-9)

    def run(values: Floats) -> tuple[Floats, Flags, Cautions]:
        found, cautions = _outcomes(study, span, values, where)
        tests = [_TESTS[c.sign](found[row], c.bound) for c, row in zip(limits, rows, strict=True)]
        return found, np.all(tests, axis=0), cautions

    scan = span.values(_SCAN_WITH_CHANCE if plan.is_random else _SCAN)
    scan[[0, -1]] = span.low, span.high
    found, within, cautions = run(scan)
    check_solved(study.model.name, cautions, np.isnan(found).all(axis=(1, 2)))
    holds = within.sum(axis=1) >= needed
    edges = [float(scan[0])] * int(holds[0])
    changes = np.flatnonzero(holds[1:] != holds[:-1])
    with task("Closing in", len(changes)) as progress:
        for cell in changes:
            good, bad = scan[cell : cell + 2][:: 1 if holds[cell] else -1]
            edges.append(_edge(lambda v: run(v)[1].sum(axis=1) >= needed, good, bad, plan))
            progress.advance()
    edges += [float(scan[-1])] * int(holds[-1])
    side = side or ("highest" if holds[0] and not holds[-1] else "lowest")
    value = edges[0 if side == "lowest" else -1] if edges else None
    there = share = None
    cautions = {kind: message for kind, message in cautions.items() if kind == "failure"}
    if value is not None:
        values, kept, more = run(np.array([value]))
        there, share, cautions = spread(values[:, 0]), float(kept.mean()), cautions | more
        cautions |= _cut_short(study, span, value, rows)
    return Solved(
        study=study,
        span=span,
        limits=tuple(limits),
        rows=tuple(rows),
        probability=probability,
        side=side,
        scan=scan,
        outcomes=spread(found),
        shares=within.mean(axis=1),
        stretches=tuple(zip(edges[::2], edges[1::2], strict=True)),
        value=value,
        there=there,
        share_there=share,
        cautions=tell(cautions.values()),
    )


def _edge(holds: Callable[[Floats], Flags], good: float, bad: float, plan: Plan) -> float:
    """The last value that holds, from `good` towards `bad`. Single runs fill a block of lanes."""
    close = _CLOSE_WITH_CHANCE if plan.is_random else _CLOSE_WITH_DRAWS if plan.runs > 1 else _CLOSE
    shares = np.linspace(0, 1, LANES + 2 if plan.runs == 1 and not plan.is_random else 3)
    for _ in range(math.ceil(math.log(close) / math.log(shares[1]))):
        values = good + shares * (bad - good)
        last = int(np.append(holds(values[1:-1]), False).argmin())
        good, bad = values[last], values[last + 1]
    return float(good)


def _cut_short(study: Study, span: Span, value: float, rows: Sequence[int]) -> Cautions:
    """A limit on a total can be kept merely by putting cases off until after the run."""
    kinds = {kind for row in rows for kind, _ in study.outcomes[row].terms}
    if kinds.isdisjoint({"total", "final", "above"}):
        return {}
    if not is_unfinished(study.arms[-1].curves[0], median_curve(study, span, value)):
        return {}
    return {
        "unfinished": "at the value found, the epidemic is not over when the run ends, so the "
        "limits hold up to then and may not hold later; raise --until to see"
    }


def _outcomes(study: Study, span: Span, values: Floats, where: Where) -> tuple[Floats, Cautions]:
    """The outcomes as (outcome, value, run)."""
    blocks = spans(study.plan.runs, study.block)
    groups = spans(len(values), max(study.block // study.plan.runs, 1))
    items = [(span.given(values[each.start : each.stop]), r) for each in groups for r in blocks]
    parts = run_items(_block, study, items, where, "Searching")
    tiles = [[parts[place][0] for place in row] for row in spans(len(parts), len(blocks))]
    return np.block(tiles), merged(cautions for _, cautions in parts)


def _block(study: Study, item: tuple[dict[str, Floats], range]) -> tuple[Floats, Cautions]:
    return study.measure(*item)
