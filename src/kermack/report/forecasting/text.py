"""Forecasts and their scores in words and tables."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator

import numpy as np

from kermack.data.daily import Clock
from kermack.report.table import Table, from_rows
from kermack.studies.forecasting.result import BacktestResult, ForecastResult, Target
from kermack.studies.forecasting.roles import Roles
from kermack.studies.forecasting.scores import INTERVALS, LEVELS, MEDIAN, Record, Score
from kermack.support.arrays import Floats
from kermack.support.text import aligned, counted, figure, joined

_HUB_COLUMNS = "reference_date target horizon target_end_date output_type output_type_id value"
WEEK_HEADER = ("Week ending", "Median", "50% interval", "95% interval")
SCORE_HEADER = (
    "Weeks ahead", "Forecasts", "WIS", "Baseline", "Relative", "In 50%", "In 95%", "Bias",
)  # fmt: skip
SCORES_EXPLAINED = (
    "WIS, the weighted interval score, is the error of a whole forecast in the units of the "
    "counts; lower is better. The baseline carries the last week forward, and a relative score "
    "under 1 beats it. Bias runs from -1, always too low, to 1, always too high."
)


def hub_table(clock: Clock, forecasts: Iterable[tuple[float, str, Floats]]) -> Table:
    """The hubverse layout, from each origin and target with its (week ahead, level) quantiles."""
    levels = LEVELS.tolist()
    return from_rows(
        _HUB_COLUMNS.split(),
        (
            (reference, name, horizon, end, "quantile", level, value)
            for origin, name, quantiles in forecasts
            for horizon, week in enumerate(quantiles.tolist(), 1)
            for reference, end in [(clock.moment(origin), clock.moment(origin + 7 * horizon))]
            for level, value in zip(levels, week, strict=True)
        ),
    )


def count(value: float) -> str:
    """A forecast count, without digits that it does not have."""
    return figure(float(f"{value:.3g}"), 3)


def interval(quantiles: Floats, percent: int) -> str:
    return " to ".join(count(quantiles[place]) for place in INTERVALS[percent])


def week_rows(result: ForecastResult, target: Target) -> list[tuple[str, ...]]:
    return [
        (
            result.clock.label(result.origin + 7 * h),
            count(q[MEDIAN]),
            interval(q, 50),
            interval(q, 95),
        )
        for h, q in enumerate(target.quantiles, 1)
    ]


def score_rows(record: Record) -> list[tuple[str, ...]]:
    scores = {str(horizon): score for horizon, score in record.scores().items()}
    overall = record.score()
    if overall and len(scores) > 1:
        scores["all"] = overall
    return [
        (
            label,
            f"{each.forecasts:,}",
            figure(each.wis),
            figure(each.baseline_wis),
            relative(each),
            f"{each.coverage_50:.0%}",
            f"{each.coverage_95:.0%}",
            f"{each.bias:+.2f}",
        )
        for label, each in scores.items()
    ]


def relative(score: Score) -> str:
    return "undefined" if np.isnan(score.relative_wis) else f"{score.relative_wis:.2f}"


def verdict(score: Score) -> str:
    """A score in a clause."""
    covered = f"the 95% intervals held the outcome {score.coverage_95:.0%} of the time"
    if np.isnan(score.relative_wis):
        return f"the flat baseline made no error, and {covered}"
    size = f"{abs(score.relative_wis - 1):.0%} {'lower' if score.relative_wis <= 1 else 'higher'}"
    size = "about the same as" if size.startswith("0%") else f"{size} than"
    return f"the error was {size} the flat baseline's, and {covered}"


def track_record(target: Target) -> str:
    """How the same method did on this series in the weeks before, in a sentence."""
    score = target.record.score() if target.record else None
    if target.record is None or score is None:
        return "The series is too short for a track record."
    weeks = counted(len(target.record.origins), "week")
    return f"In forecasts from the last {weeks}, {verdict(score)}."


def last_week(result: ForecastResult, target: Target) -> float | None:
    """The count of the week that ends at the origin, if it is known."""
    is_known = len(target.past) and abs(target.past_ends[-1] - result.origin) < 1e-3
    return float(target.past[-1]) if is_known and target.past[-1] >= 0 else None


def outlook(result: ForecastResult, target: Target) -> str:
    """Where the series is heading, in a sentence."""
    final, last = target.quantiles[-1], last_week(result, target)
    when = result.clock.label(result.origin + 7 * len(target.quantiles))
    expected = (
        f"about {count(final[MEDIAN])} are expected {'in the week to' if target.total else 'on'} "
        f"{when} (95% interval {interval(final, 95)})"
    )
    if last is None:
        return f'Of "{target.name}", {expected}.'
    low, high = final[list(INTERVALS[50])]
    course = "more likely to rise" if low > last else "more likely to fall"
    course = "not clearly rising or falling" if low <= last <= high else course
    before = "in the last week" if target.total else "now"
    return f'"{target.name}" is {course}: from {figure(last)} {before}, {expected}.'


def links(roles: Roles, names: list[str]) -> Iterator[str]:
    """Which column informs which, and how to change that."""
    if roles.leader:
        followers = joined(f'"{name}"' for name in roles.followers)
        yield (
            f'"{roles.leader}" is taken as the cases and informs {followers}, {roles.reason}.'
            + " Use --cases or --separate to change that." * (roles.reason != "as asked")
        )
    elif len(names) > 1:
        yield "Each column is forecast on its own; --cases names one that leads the others."


def forecast_title(result: ForecastResult) -> str:
    names = joined(each.name for each in result.targets)
    return f"Forecast of {names} from {result.clock.label(result.origin)}"


def forecast_summary(result: ForecastResult) -> str:
    lines = [forecast_title(result) + f", by the fitted model {result.model}" * bool(result.model)]
    if not result.model:
        lines += links(result.roles, [each.name for each in result.targets])
    for target in result.targets:
        last = last_week(result, target)
        before = (
            "" if last is None else f" ({'last week' if target.total else 'now'}: {figure(last)})"
        )
        lines += [
            "",
            f"{target.name}, {'per week' if target.total else 'at the end of each week'}{before}",
        ]
        lines.append(aligned([WEEK_HEADER, *week_rows(result, target)]))
        lines += (
            [] if result.model else [textwrap.indent(textwrap.fill(track_record(target), 88), "  ")]
        )
    return "\n".join(lines)


def backtest_title(result: BacktestResult) -> str:
    return f"Backtest of {joined(result.records)}"


def backtest_scope(result: BacktestResult) -> str:
    origins = next(iter(result.records.values())).origins
    first, last = (result.clock.label(day) for day in origins[[0, -1]])
    return f"{counted(len(origins), 'origin')}, {first}" + f" to {last}" * (first != last)


def backtest_summary(result: BacktestResult) -> str:
    lines = [f"{backtest_title(result)}: {backtest_scope(result)}"]
    lines += links(result.roles, list(result.records))
    for name, record in result.records.items():
        rows = score_rows(record)
        lines += ["", name, aligned([SCORE_HEADER, *rows]) if rows else "  no outcome is known yet"]
    return "\n".join([*lines, "", textwrap.fill(SCORES_EXPLAINED, 90)])
