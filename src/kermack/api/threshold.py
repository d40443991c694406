"""Solving for a measure: how strong, or how early, it must be."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from kermack.api.compare import USUAL_RUNS
from kermack.api.result import Result
from kermack.api.study import Setup
from kermack.api.study_inputs import Studied
from kermack.api.study_options import Options, entries
from kermack.model.expression import names_in, symbol
from kermack.model.parser import plain_name
from kermack.report.studies import threshold_text, words
from kermack.report.table import Table
from kermack.studies.scenarios.outcomes import written
from kermack.studies.scenarios.study import Study
from kermack.studies.thresholds import Solved, read_limit, solved
from kermack.support.arrays import positive
from kermack.support.errors import InputError, unknown, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

_SIDES = ("lowest", "highest")


def threshold(
    model: Studied,
    solve: str,
    keep: str | Sequence[str],
    *,
    between: Any = None,
    scenario: Any = None,
    probability: float | None = None,
    find: str | None = None,
    **options: Any,
) -> Threshold:
    """The value of the parameter `solve` at which limits such as `"peak <= 5000"` just hold.

    The parameter is the model's own, or one that the `scenario` uses, as the strength or start of
    a measure. It is searched `between` two values, by default its bounds. With a fit or chance,
    the limits must hold with some `probability`, by default 0.95. Where they hold in the middle of
    the range, `find` chooses the "lowest" or "highest" value. Other options are as in `compare`.
    """
    name = plain_name(str(solve))
    given = tuple(between) if isinstance(between, list) else between
    setup = Setup(model, scenario, Options.of(options, ("curves", "resume")), {name: given})
    span = setup.span(name, "bounds")
    if span.listed is not None:
        raise InputError(f"give the range in which to look for {name}, as in {name}=0:1")
    if find not in (None, *_SIDES):
        raise unknown("side", str(find), _SIDES)
    limits = [read_limit(entry) for entry in entries(keep, "the limit")]
    if not limits:
        raise InputError("say what to keep, as in 'peak <= 5000' or 'R0 < 1'")
    texts = list(dict.fromkeys(limit.outcome for limit in limits))
    if "R" in texts and "R" in setup.model.written.initial:
        raise InputError(
            '"R" is also a state of this model: write R0 for the reproduction number under the '
            "measures, R(30) for the effective one at a time, or final(R) for the state"
        )
    first = [written(text, "the limit") for text in texts]
    study = setup.study(setup.one_scenario(), USUAL_RUNS, first=first)
    rows = [study.rows[texts.index(limit.outcome)] for limit in limits]
    is_start = _is_start(study, name)
    side = find or ("highest" if is_start else None)
    found = solved(
        study, span, limits, rows, _checked(probability, study), side, setup.options.where
    )
    return Threshold(found, is_start)


def _checked(probability: float | None, study: Study) -> float:
    runs = study.plan.runs
    if probability is not None and positive(probability, "the probability") > 1:
        raise InputError(f"the probability is at most 1; for {probability:g}%, divide by 100")
    if probability is not None and runs == 1:
        raise InputError(
            "a probability needs runs that differ: give a saved fit, --uncertain, or "
            "--method gillespie or binomial"
        )
    chosen = probability or (0.95 if runs > 1 else 1.0)
    if runs > 1 and runs * min(chosen, 1 - chosen) < 5:
        warn(f"{runs:,} runs cannot show a probability of {chosen:g} reliably; raise --runs")
    return chosen


def _is_start(study: Study, name: str) -> bool:
    """Whether a parameter says when a measure starts."""
    arm = study.arms[-1]
    starts = map(symbol, arm.combined.switches[arm.scenario].starts)
    return name in names_in(*arm.model.written.inline(starts))


class Threshold(Result):
    """The value found, and the outcomes across the range that was searched."""

    def __init__(self, found: Solved, is_start: bool) -> None:
        self._found, self._is_start = found, is_start

    @property
    def value(self) -> float | None:
        """The lowest or highest value at which the limits hold, or None if they never do."""
        return self._found.value

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        """Every stretch of the range in which the limits hold."""
        return self._found.stretches

    def summary(self) -> str:
        return threshold_text.summary(self._found, self._is_start)

    def to_dict(self) -> dict[str, Any]:
        found, study = self._found, self._found.study
        there = zip(study.outcomes, [] if found.there is None else found.there.T, strict=False)
        return words.facts(study, found.cautions) | {
            "parameter": found.span.name,
            "searched": [found.span.low, found.span.high],
            "limits": threshold_text.limits(found),
            "probability": found.probability if study.plan.runs > 1 else None,
            "find": found.side,
            "value": found.value,
            "date": threshold_text.date(found, self._is_start),
            "at_end_of_range": found.is_at_end,
            "ranges": [list(each) for each in found.stretches],
            "share_of_runs": found.share_there,
            "at_value": {outcome.key: words.ends(each, study) for outcome, each in there},
        }

    def _table(self) -> Table:
        found = self._found
        values = found.outcomes if found.study.plan.runs > 1 else found.outcomes[:1]
        columns = {found.span.name: found.scan, "share_within_limits": found.shares}
        return columns | words.columns(found.study, values, columns)

    def _figure(self) -> Figure:
        from kermack.report.studies.threshold_plot import threshold_plot

        return threshold_plot(self._found)

    def _page(self) -> Page:
        from kermack.report.studies.pages import threshold_page

        return threshold_page(self._found, self._is_start, self._figure())
