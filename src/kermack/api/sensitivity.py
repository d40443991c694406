"""Which parameters an outcome depends on most: Sobol's indices."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from kermack.api.result import Result
from kermack.api.study import Setup, varied_of
from kermack.api.study_inputs import Studied
from kermack.api.study_options import Options
from kermack.model.expression import names_in
from kermack.report.studies import sensitivity_text, words
from kermack.report.table import Table, from_rows
from kermack.studies.ranges import MAX_POINTS, Span
from kermack.studies.sobol import Indices, indices, solve_count
from kermack.support.arrays import Floats, whole
from kermack.support.errors import InputError, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

_MOST_PARAMETERS, _MOST_SAMPLES, _MAX_NUMBERS = 200, 2**17, 100_000_000
_NOT_TAKEN = ("uncertain", "curves", "method", "step", "runs")
_ENDS = ("estimate", "lower", "upper")


def sensitivity(
    model: Studied,
    vary: Mapping[str, Any] | Sequence[str] | str | None = None,
    *,
    scenario: Any = None,
    samples: int = 2048,
    pairs: bool = False,
    **options: Any,
) -> Sensitivity:
    """The share of each outcome's variance that each parameter accounts for, with 95% intervals.

    `vary` maps names to `(low, high)`, within which they are taken as uniform and independent. By
    default, every parameter varies by half its value; of a fit, each estimate over its interval.
    `samples` is a power of two. `pairs` adds the indices of second order. Other options are as in
    `compare`, without those of draws and chance.
    """
    ranges = {n: tuple(v) if isinstance(v, list) else v for n, v in varied_of(vary).items()}
    setup = Setup(model, scenario, Options.of(options, _NOT_TAKEN), ranges)
    count = whole(samples, "samples", 16, _MOST_SAMPLES)
    if count & (count - 1):
        raise InputError(f"samples must be a power of two, such as {1 << count.bit_length()}")
    spans = setup.spans() or _usual_spans(setup)
    for span in spans:
        if span.listed is not None or span.count:
            raise InputError(f"give {span.name} a range alone, as in {span.name}=0.1:0.5")
    if not 2 <= len(spans) <= _MOST_PARAMETERS:
        raise InputError(
            f"the indices share the variance among 2 to {_MOST_PARAMETERS} parameters, and here "
            f'there are {len(spans)}; name them with --vary, or use "kermack sweep" for one'
        )
    solves = solve_count(count, len(spans), pairs)
    if solves > MAX_POINTS or solves * len(spans) > _MAX_NUMBERS:
        raise InputError(f"that would take {solves:,} solves; lower --samples or vary less")
    study = setup.study(setup.one_scenario(), 1, uses_fit=False)
    return Sensitivity(indices(study, spans, count, bool(pairs), setup.options.where))


def _usual_spans(setup: Setup) -> list[Span]:
    model, fit = setup.model, setup.main.fit
    if fit is None:
        used = {*names_in(*model.dynamics), *model.initial_inputs, *setup.statement.parameters}
        return [setup.span(name) for name, value in model.values.items() if name in used and value]
    warn("the indices take the estimates as independent, which those of a fit seldom are")
    spans = []
    for name in fit.values:
        each = fit.parameters[fit.label(name)]
        if each.lower is None or each.upper is None:
            raise InputError(f"the fit does not bound {name}; give the ranges with --vary")
        spans.append(Span(name, each.lower, each.upper, members=(name,)))
    return spans


class Sensitivity(Result):
    """`first["peak"]["beta"]` is a parameter's share alone, and `total` with its interactions."""

    def __init__(self, found: Indices) -> None:
        self._found = found
        self._names = [span.name for span in found.spans]

    @property
    def first(self) -> dict[str, dict[str, float]]:
        """The indices of first order, by outcome and parameter."""
        return self._by_name(self._found.first)

    @property
    def total(self) -> dict[str, dict[str, float]]:
        """The total indices, by outcome and parameter."""
        return self._by_name(self._found.total)

    def _by_name(self, values: Floats) -> dict[str, dict[str, float]]:
        rows = zip(self._found.study.outcomes, values[..., 0].tolist(), strict=True)
        return {outcome.key: dict(zip(self._names, row, strict=True)) for outcome, row in rows}

    def _rows(self) -> list[tuple[str, str, str, list[float]]]:
        """The outcome, the parameter or pair, the order, and the estimate with its ends."""
        found, rows = self._found, []
        for row, outcome in enumerate(found.study.outcomes):
            for place, name in enumerate(self._names):
                rows.append((outcome.key, name, "first", found.first[row, place].tolist()))
                rows.append((outcome.key, name, "total", found.total[row, place].tolist()))
            for (i, a), (j, b) in itertools.combinations(enumerate(self._names), 2):
                if found.pairs is not None:
                    rows.append(
                        (outcome.key, f"{a} and {b}", "second", found.pairs[row, i, j].tolist())
                    )
        return rows

    def summary(self) -> str:
        return sensitivity_text.summary(self._found)

    def to_dict(self) -> dict[str, Any]:
        found = self._found
        nested: dict[str, dict[str, dict[str, Any]]] = {}
        for key, name, order, ends in self._rows():
            nested.setdefault(key, {}).setdefault(name, {})[order] = dict(
                zip(_ENDS, ends, strict=True)
            )
        return words.facts(found.study, found.cautions) | {
            "ranges": {span.name: [span.low, span.high] for span in found.spans},
            "samples": found.samples,
            "solves": found.solves,
            "indices": nested,
        }

    def _table(self) -> Table:
        rows = [(*names, *ends) for *names, ends in self._rows()]
        return from_rows(("outcome", "parameter", "order", *_ENDS), rows)

    def _figure(self) -> Figure:
        from kermack.report.studies.sensitivity_plot import sensitivity_plot

        return sensitivity_plot(self._found)

    def _page(self) -> Page:
        from kermack.report.studies.pages import sensitivity_page

        return sensitivity_page(self._found, self._figure())
