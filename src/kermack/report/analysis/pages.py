"""HTML pages that show the steps of an analysis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from kermack.analysis.lyapunov.check import Check
from kermack.analysis.study import Study
from kermack.analysis.threshold import Threshold
from kermack.model.definition import Definition
from kermack.model.expression import Expr, number, symbol
from kermack.model.notation import mathml
from kermack.report.analysis import findings, identifiability, words
from kermack.report.analysis.summary import MOST_SHOWN, matrices, rounded
from kermack.report.page import Page
from kermack.support.text import figure, sentence

_R0 = mathml(symbol("R0"))
_GENERATION = "<mi>F</mi><msup><mi>V</mi><mrow><mo>\u2212</mo><mn>1</mn></mrow></msup>"


def _matrix(rows: Sequence[Sequence[Expr]]) -> str:
    cells = (
        "".join(f'<mtd style="padding: 0.3em 0.6em">{mathml(e)}</mtd>' for e in row) for row in rows
    )
    table = "".join(f"<mtr>{row}</mtr>" for row in cells)
    brackets = "border-inline: 1.5px solid; border-radius: 8px; margin-left: 0.3em"
    return f'<mrow style="{brackets}"><mtable displaystyle="true">{table}</mtable></mrow>'


def _equal(formula: Expr | None, value: float) -> str:
    shown = mathml(number(float(f"{value:.6g}"))) if np.isfinite(value) else "<mi>\u221e</mi>"
    return "<mo>=</mo>".join(dict.fromkeys([*([mathml(formula)] if formula else []), shown]))


def analysis_page(study: Study, main: Figure | None) -> Page:
    """`main` is the plot of the effective R."""
    model, found = study.model, study.threshold
    page = Page(f"Analysis of {model.name}")
    stable = [each.label for each in study.equilibria if each.stability.verdict == "stable"]
    if found:
        outlook = "grows into an outbreak" if found.r0 > 1 else "does not grow"
        rows = findings.figure_rows(found, model.time_unit)
        page.findings(
            [f"R0 is {figure(found.r0)}: a small number of cases {outlook}.", *_long_run(stable)]
        )
        page.cards(
            [
                ("R0", figure(found.r0), "cases caused by one case"),
                *((name, *text.partition(" ")[::2]) for name, text in rows),
            ]
        )
    page.heading("The model").model(model)
    if found:
        _r0_steps(page, study, found)
    else:
        page.paragraph(findings.NO_R0)
    if main:
        page.figure(
            main, "The cases that one case would cause at each time, and the elasticities of R0."
        )
    _equilibria(page, study)
    if study.lyapunov:
        page.heading("Does the disease die out from any start?").paragraph(
            "The linear Lyapunov candidate weighs each infected state by the infections that it "
            "will still cause."
        )
        _lyapunov(page, study.lyapunov)
    return page


def _long_run(stable: list[str]) -> list[str]:
    if "endemic" in stable:
        return ["The disease can persist: an endemic equilibrium is stable."]
    return ["The disease-free equilibrium is stable."] * ("disease-free" in stable)


def _r0_steps(page: Page, study: Study, found: Threshold) -> None:
    formula, infected = found.formula, study.reproduction.structure.infected
    (_, states), (_, flows) = findings.structure_rows(study)
    page.heading("R0, step by step")
    page.paragraph(f"1. The infected states are {states}. New infections are the flows {flows}.")
    page.paragraph("2. Without the disease, the states that matter take these values.")
    page.formulas(
        (
            mathml(symbol(name)),
            _equal(
                formula.state[name]
                if formula and formula.state[name] is not symbol(name)
                else None,
                value,
            ),
        )
        for name, value in list(found.state.items())[:MOST_SHOWN]
    )
    page.paragraph(
        "3. There, F holds the derivatives of the new infections, and V those of every other net "
        f"outflow from the infected states. Rows and columns follow the order {states}."
    )
    if len(infected) <= MOST_SHOWN:
        page.formulas((f"<mi>{name}</mi>", _matrix(rows)) for name, rows in matrices(found).items())
    page.paragraph(
        "4. R0 is the largest eigenvalue of the next-generation matrix (van den Driessche and "
        "Watmough 2002)."
    )
    steps = [(_GENERATION, _matrix(formula.generation))] if formula and len(infected) <= 6 else []
    page.formulas([*steps, (_R0, _equal(found.expression, found.r0))])
    page.paragraph(" ".join(findings.r0_notes(study)))


def _equilibria(page: Page, study: Study) -> None:
    dynamics = study.dynamics
    page.heading("Equilibria and their stability").paragraph(
        " ".join(findings.equilibrium_notes(study))
    )
    if dynamics and study.jacobian:
        page.paragraph(
            f"The Jacobian, in the order {', '.join(dynamics.states[i] for i in dynamics.kept)}:"
        )
        page.formulas([("<mi>J</mi>", _matrix(study.jacobian))])
    for index, each in enumerate(study.equilibria[:MOST_SHOWN]):
        page.heading(f"Equilibrium {index + 1}: {words.heading(each)}")
        formulas = {name: f for name, f in each.formulas.items() if f is not symbol(name)}
        rows = [(mathml(symbol(n)), _equal(formulas.get(n), v)) for n, v in each.state.items()]
        if 0 < len(each.stability.jacobian) <= 8:
            rows.append(("<mi>J</mi>", _matrix(rounded(each.stability.jacobian))))
        page.formulas(rows[: 5 * MOST_SHOWN])
        notes = [
            f"Eigenvalues: {words.eigenvalues(each) or 'none'}.",
            each.stability.remark and sentence(each.stability.remark),
            f"Still growing: {', '.join(each.growing)}." * bool(each.growing),
            findings.line_sentence(study, index),
        ]
        page.paragraph(" ".join(filter(None, notes)))


def _lyapunov(page: Page, check: Check) -> Page:
    sides = [("<mi>V</mi>", check.function), (mathml.slope("V"), check.slope)]
    page.formulas((left, mathml(right)) for left, right in sides if right is not None)
    return page.bullets(findings.lyapunov_sentences(check))


def lyapunov_page(model: Definition, check: Check, plot: Figure) -> Page:
    page = _lyapunov(Page(f"A Lyapunov function for {model.name}"), check)
    page.figure(plot, "V along the model's own run. One run illustrates, and proves nothing.")
    return page.heading("The model").model(model)


def identifiability_page(found: identifiability.Findings, model: Definition) -> Page:
    page = Page(found.title).findings(
        f"{name}: {text}" for name, text in identifiability.lists(found)
    )
    if advice := identifiability.remedies(found):
        page.heading("To settle the rest").bullets(advice)
    page.heading("Method").paragraph(identifiability.method(found))
    return page.heading("The model").model(model)
