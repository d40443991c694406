"""An analysis as plain text, as plain data and as LaTeX."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from kermack.analysis.lyapunov.check import Check
from kermack.analysis.study import Study
from kermack.analysis.threshold import Threshold
from kermack.model import notation
from kermack.model.definition import arrow
from kermack.model.expression import Expr, number, symbol
from kermack.report.analysis import findings, words
from kermack.support.arrays import Floats
from kermack.support.errors import listing
from kermack.support.text import aligned, figure, sentence

MOST_SHOWN = 12
_WIDEST, _LONGEST_FORMULA = 100, 300


def wrapped(sentences: Iterable[str], indent: str = "  ") -> str:
    return textwrap.fill(
        " ".join(filter(None, sentences)), _WIDEST, initial_indent=indent, subsequent_indent=indent
    )


def matrices(found: Threshold) -> dict[str, list[list[Expr]]]:
    """F and V: formulas if there are any, and else numbers."""
    if found.formula:
        return {"F": found.formula.gains, "V": found.formula.losses}
    return {"F": rounded(found.gains), "V": rounded(found.losses)}


def rounded(matrix: Floats) -> list[list[Expr]]:
    return [[number(float(f"{entry:.4g}")) for entry in row] for row in matrix]


def _r0_blocks(study: Study, found: Threshold) -> list[str]:
    infected = study.reproduction.structure.infected
    sides = [
        "R0",
        *([notation.text(found.formula.r0)] if found.formula else []),
        figure(found.r0, 6),
    ]
    rows = findings.structure_rows(study) + findings.figure_rows(found, study.model.time_unit)
    blocks = [
        f"{' = '.join(dict.fromkeys(sides))}\n{wrapped(findings.r0_notes(study))}",
        aligned(rows),
    ]
    for name, matrix in matrices(found).items() if len(infected) <= MOST_SHOWN else ():
        cells = [
            (state, *map(notation.text, row)) for state, row in zip(infected, matrix, strict=True)
        ]
        blocks.append(aligned([(name, *infected), *cells]))
    moving = sorted(
        ((n, e) for n, e in found.elasticities.items() if abs(e) > 1e-9),
        key=lambda p: -round(abs(p[1]), 9),
    )
    if moving:
        shown = listing(f"{name} {value:+.3g}" for name, value in moving)
        blocks.append(f"Elasticities (percent change of R0 for 1% more)\n{wrapped([shown])}")
    return blocks


def _equilibrium_block(study: Study, index: int) -> str:
    each, model = study.equilibria[index], study.model
    state = each.state
    if len(state) > 2 * MOST_SHOWN:
        parts = {name: model.groups.get(name, (name,)) for name in model.written.states}
        state = {
            n: sum(each.state[p] for p in ps)
            for n, ps in parts.items()
            if set(ps) <= set(each.state)
        }
    formulas = {
        n: notation.text(f)
        for n, f in each.formulas.items()
        if f.op != "number" and f is not symbol(n)
    }
    rows = [
        (
            name,
            figure(value, 7),
            f"= {formulas[name]}" if 0 < len(formulas.get(name, "")) < _LONGEST_FORMULA else "",
        )
        for name, value in state.items()
    ]
    rows += [(name, "grows", "") for name in each.growing[:MOST_SHOWN]]
    roots = words.eigenvalues(each)
    remark = each.stability.remark
    notes = [
        f"Eigenvalues: {roots}." * bool(roots),
        remark and sentence(remark),
        findings.line_sentence(study, index),
    ]
    lines = [aligned(rows, " " * 5), *(wrapped([note], " " * 5) for note in notes if note)]
    return "\n".join([f"  {index + 1}. {words.heading(each)}", *lines])


def lyapunov_block(check: Check) -> str:
    sides = {"V": check.function, "dV/dt": check.slope}
    texts = {name: notation.text(side) for name, side in sides.items() if side is not None}
    rows = [(name, f"= {text}") for name, text in texts.items() if len(text) < 2 * _LONGEST_FORMULA]
    lines = [wrapped([each]) for each in findings.lyapunov_sentences(check)]
    return "\n".join([aligned(rows), *lines]).strip("\n")


def summary(study: Study) -> str:
    found = study.threshold
    blocks = [
        study.model.name,
        *(_r0_blocks(study, found) if found else [wrapped([findings.NO_R0], "")]),
    ]
    blocks.append(f"Equilibria\n{wrapped(findings.equilibrium_notes(study))}".strip())
    blocks += [_equilibrium_block(study, i) for i in range(min(len(study.equilibria), MOST_SHOWN))]
    if len(study.equilibria) > MOST_SHOWN:
        blocks.append(f"  and {len(study.equilibria) - MOST_SHOWN} more, which --json lists")
    if study.lyapunov:
        blocks.append(
            f"Lyapunov function for the disease-free state\n{lyapunov_block(study.lyapunov)}"
        )
    return "\n\n".join(blocks)


def lyapunov_data(check: Check) -> dict[str, Any]:
    return {
        "V": notation.text(check.function),
        "derivative": check.slope and notation.text(check.slope),
        "verdict": check.verdict,
        "reason": check.reason,
        "region": findings.region(check),
        "point": dict(check.point) if check.verdict == "refuted" else None,
        "value_at_point": check.witness,
        "disease_dies_out": check.dies_out or None,
        "holds_when": check.holds_when or None,
    }


def _texts(matrix: Sequence[Sequence[Expr]]) -> list[list[str]] | None:
    return [list(map(notation.text, row)) for row in matrix] or None


def _threshold_data(study: Study, found: Threshold) -> dict[str, Any]:
    formula, size, structure = found.formula, found.final_size, study.reproduction.structure
    return {
        "R0": {
            "formula": formula and notation.text(formula.r0),
            "value": found.r0,
            "where": findings.named_values(found),
            "latex": formula and notation.latex(formula.r0),
            "generations_in_a_cycle": found.cycle,
        },
        "infected": list(structure.infected),
        "infections": list(dict.fromkeys(arrow(flow.ends) for flow in structure.infections)),
        "disease_free": dict(found.state),
        "F": {"formula": formula and _texts(formula.gains), "value": found.gains.tolist()},
        "V": {"formula": formula and _texts(formula.losses), "value": found.losses.tolist()},
        "growth_rate": found.growth,
        "doubling_time": found.doubling_time if found.growth > 0 else None,
        "generation_time": found.generation_time,
        "herd_immunity_threshold": found.herd_immunity,
        "final_size": size and asdict(size),
        "elasticities": dict(found.elasticities),
    }


def data(study: Study) -> dict[str, Any]:
    dynamics = study.dynamics
    absent = {"R0": {"formula": None, "value": None, "where": {}}, "infected": [], "infections": []}
    return {
        "model": study.model.name,
        "time_unit": study.model.time_unit,
        **(_threshold_data(study, study.threshold) if study.threshold else absent),
        "equilibria": [
            words.equilibrium_data(each)
            | {
                "jacobian": each.stability.jacobian.tolist(),
                "note": findings.line_sentence(study, index) or each.stability.remark,
            }
            for index, each in enumerate(study.equilibria)
        ],
        "equilibria_complete": study.is_complete,
        "totals": dict(study.totals),
        "counters": list(dynamics.counters) if dynamics else [],
        "jacobian": {
            "states": [dynamics.states[index] for index in dynamics.kept] if dynamics else [],
            "formula": _texts(study.jacobian),
        },
        "lyapunov": study.lyapunov and lyapunov_data(study.lyapunov),
        "notes": findings.r0_notes(study) + findings.equilibrium_notes(study),
    }


def latex(study: Study) -> str:
    """A fragment for a document that loads amsmath."""
    write = notation.latex

    def matrix(rows: Sequence[Sequence[Expr]]) -> str:
        body = r" \\ ".join(" & ".join(map(write, row)) for row in rows)
        return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"

    def value(amount: float) -> str:
        return write(number(float(f"{amount:.6g}"))) if math.isfinite(amount) else r"\infty"

    def equal(formula: Expr | None, amount: float) -> str:
        return " = ".join(dict.fromkeys([*([write(formula)] if formula else []), value(amount)]))

    def block(title: str, rows: Iterable[tuple[str, str]]) -> str:
        lines = " \\\\\n".join(f"{left} &= {right}" for left, right in rows)
        return f"\\paragraph{{{title}}}\n\\begin{{align*}}\n{lines}\n\\end{{align*}}"

    blocks = [block("Model", notation.equations(study.model, write))]
    if found := study.threshold:
        rows = [(name, matrix(m)) for name, m in matrices(found).items() if len(m) <= 10]
        rows += [("R_0", r"\rho(F V^{-1}) = " + equal(found.expression, found.r0))]
        rows += [(write(symbol(n)), value(v)) for n, v in findings.named_values(found).items()]
        blocks.append(block("Basic reproduction number", rows))
    if study.jacobian:
        blocks.append(block("Jacobian", [("J", matrix(study.jacobian))]))
    for each in study.equilibria[:MOST_SHOWN]:
        rows = [
            (write(symbol(name)) + "^*", equal(each.formulas.get(name), amount))
            for name, amount in list(each.state.items())[: 2 * MOST_SHOWN]
        ]
        blocks.append(block(f"Equilibrium ({words.heading(each)})", rows))
    if study.lyapunov and study.lyapunov.slope:
        rows = [
            ("L", write(study.lyapunov.function)),
            (write.slope("L"), write(study.lyapunov.slope)),
        ]
        blocks.append(block(f"Lyapunov candidate ({study.lyapunov.verdict})", rows))
    return "\n\n".join(blocks)
