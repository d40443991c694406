"""The reports of comparisons, thresholds, sweeps and sensitivity."""

from __future__ import annotations

from matplotlib.figure import Figure

from kermack.report.page import Page
from kermack.report.studies import (
    comparison_text,
    sensitivity_text,
    sweep_text,
    threshold_text,
    words,
)
from kermack.studies.comparison import Compared
from kermack.studies.scenarios.study import Study
from kermack.studies.sobol import Indices
from kermack.studies.sweeping import Swept
from kermack.studies.thresholds import Solved


def _closed(page: Page, study: Study) -> Page:
    """What the outcomes mean, and the model."""
    page.heading("What is measured").table(("Outcome", "Definition"), words.meanings(study))
    page.paragraph(words.runs_text(study)).bullets(study.notes)
    return page.heading("The model").model(study.model)


def comparison_page(found: Compared, figure: Figure) -> Page:
    study, cells = found.study, comparison_text.cells(found)
    page = Page(comparison_text.heading(found)).findings(comparison_text.findings(found))
    page.cautions(filter(None, [*found.cautions, comparison_text.unfinished(found)]))
    page.figure(figure, "The course of each scenario, and its outcomes.")
    page.heading("Scenarios").table(("Scenario", "Measures"), comparison_text.measures(found))
    page.heading("Outcomes").table(
        ("", *(arm.name for arm in study.arms)),
        (
            (outcome.label, *(words.with_interval(*cell) for cell in column))
            for outcome, column in zip(study.outcomes, zip(*cells, strict=True), strict=True)
        ),
    )
    header, *rows = comparison_text.difference_rows(found)
    page.heading("Differences from the baseline").table(header, rows)
    if study.plan.runs > 1:
        page.paragraph(
            "Each run of a scenario is set against the run of the baseline that has the same "
            "parameters and random numbers. So a difference can be clear even where the intervals "
            "of two outcomes overlap."
        )
    return _closed(page, study)


def threshold_page(found: Solved, is_start: bool, figure: Figure) -> Page:
    page = Page(threshold_text.heading(found), words.scenario_text(found.study))
    sentences = [*threshold_text.findings(found, is_start), threshold_text.precision(found)]
    page.findings(filter(None, sentences)).cautions(found.cautions)
    page.figure(figure, f"The outcomes across the values of {found.span.name} that were searched.")
    if found.value is not None:
        page.heading("At that value").table(("Outcome", "Value", "95%"), threshold_text.rows(found))
    return _closed(page, found.study)


def sweep_page(found: Swept, figure: Figure) -> Page:
    page = Page(sweep_text.heading(found), words.scenario_text(found.study))
    page.cautions(found.cautions).figure(figure, "How the epidemic changes with the parameters.")
    page.heading("Outcomes")
    for header, *rows in sweep_text.tables(found):
        page.table(header, rows)
    return _closed(page, found.study)


def sensitivity_page(found: Indices, figure: Figure) -> Page:
    page = Page(sensitivity_text.heading(found), words.scenario_text(found.study))
    page.findings(sensitivity_text.findings(found)).cautions(found.cautions)
    page.figure(figure, sensitivity_text.READING).heading("Indices")
    for row in sensitivity_text.usable(found):
        header, *rows = sensitivity_text.table(found, row)
        page.table(header, rows)
    page.heading("Ranges").table(("Parameter", "Uniform from"), sensitivity_text.ranges(found))
    return _closed(page, found.study)
