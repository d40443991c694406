"""The reports of a forecast and of a backtest."""

from __future__ import annotations

from collections.abc import Iterator

from kermack.report.forecasting import plots, text
from kermack.report.page import Page
from kermack.studies.forecasting.result import BacktestResult, ForecastResult
from kermack.studies.forecasting.scores import MEDIAN
from kermack.support.text import counted, figure

_METHOD = (
    "The level and the growth of each series are followed day by day, with weekday effects, "
    "backlogs and corrections set aside. An SEIR model carries them forward while its "
    "transmission drifts back towards R = 1. It is blended with a model of constant transmission "
    "and with flat levels, as far as those have lately done better. The intervals widen or "
    "narrow with the series' own past errors. The forecast is of reported counts, and knows "
    "nothing of coming measures, holidays or new variants."
)
_FITTED_METHOD = (
    "The fitted model is run forward for many sets of values that its data support, and noise is "
    "added as in the fit. The intervals do not allow for the model being wrong, or for a change "
    "in transmission that it does not describe."
)


def forecast_page(result: ForecastResult) -> Page:
    """The outlook, the fan chart, the weeks ahead, the track record and the method."""
    source = f"By the fitted model {result.model}" if result.model else "Weekly reported counts"
    people = f", in a population of {figure(result.population)}" if result.population else ""
    page = Page(text.forecast_title(result), source + people)
    page.cautions(result.cautions).cards(_cards(result))
    page.findings(text.outlook(result, target) for target in result.targets)
    page.figure(
        plots.fan_chart(result),
        "Each point stands at the last day of its week. The count should fall within the darkest "
        "band half of the time, and within the palest 19 times in 20.",
    )
    for index, target in enumerate(result.targets):
        page.heading(f"{target.name}: the weeks ahead")
        page.table(text.WEEK_HEADER, text.week_rows(result, target))
        if not result.model:
            page.heading(f"{target.name}: track record").paragraph(text.track_record(target))
        if target.record:
            page.figure(
                plots.track_record(result, target, target.record, index),
                "Earlier forecasts by the same method, each from the data up to its own origin.",
            ).table(text.SCORE_HEADER, text.score_rows(target.record))
    page.heading("Method").paragraph(_FITTED_METHOD if result.model else _METHOD)
    if not result.model:
        page.bullets(text.links(result.roles, [each.name for each in result.targets]))
        page.table(
            ("Series", "Member", "Weight"),
            [(t.name, name, f"{w:.0%}") for t in result.targets for name, w in t.weights.items()],
        ).paragraph(text.SCORES_EXPLAINED)
    return page


def _cards(result: ForecastResult) -> Iterator[tuple[str, str, str]]:
    for target in result.targets[:2]:
        for horizon in sorted({1, len(target.quantiles)}):
            week = target.quantiles[horizon - 1]
            label = f"{target.name}, {counted(horizon, 'week')} ahead"
            yield label, text.count(week[MEDIAN]), f"95%: {text.interval(week, 95)}"


def backtest_page(result: BacktestResult) -> Page:
    """The verdict, the forecasts along each series, and the scores by horizon."""
    page = Page(text.backtest_title(result), text.backtest_scope(result)).cautions(result.cautions)
    scores = {name: score for name, each in result.records.items() if (score := each.score())}
    page.findings(f'For "{name}", {text.verdict(score)}.' for name, score in scores.items())
    page.figure(
        plots.backtest_chart(result),
        "Each forecast was made from the data up to its own origin. Where origins are close "
        "together, only some are drawn; all are scored.",
    )
    for name in scores:
        page.heading(f"{name}: scores").table(
            text.SCORE_HEADER, text.score_rows(result.records[name])
        )
    page.heading("Method").paragraph(text.SCORES_EXPLAINED).paragraph(_METHOD)
    page.bullets(text.links(result.roles, list(result.records)))
    return page.paragraph(
        "If the file was revised after the dates it covers, these scores are better than they "
        "would have been at the time."
    )
