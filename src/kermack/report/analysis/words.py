"""Equilibria in words and as plain data."""

from __future__ import annotations

from typing import Any

from kermack.analysis.equilibria.finder import Equilibrium
from kermack.model import notation
from kermack.model.definition import Definition
from kermack.model.expression import names_in
from kermack.support.text import figure


def heading(each: Equilibrium) -> str:
    """Such as "endemic: stable focus"."""
    verdict, kind = each.stability.verdict, each.stability.kind
    if each.dimension:
        shape = "a line" if each.dimension == 1 else f"a surface of dimension {each.dimension}"
        return f"{each.label}, on {shape} of equilibria: {verdict} at this point"
    if kind in ("degenerate", "singular", "unknown", "fixed"):
        return f"{each.label}: {verdict}"
    if verdict == "undecided":
        return f"{each.label}: undecided (a {kind} of the linearised equations)"
    return f"{each.label}: {verdict} {kind}"


def eigenvalues(each: Equilibrium, most: int = 8) -> str:
    """The rightmost eigenvalues, a conjugate pair as one."""
    shown = [
        figure(root.real) + f" ± {figure(root.imag)}i" * bool(root.imag)
        for root in each.stability.eigenvalues
        if root.imag >= 0
    ]
    return ", ".join(shown[:most]) + ", ..." * (len(shown) > most)


def equilibrium_data(each: Equilibrium) -> dict[str, Any]:
    return {
        "state": dict(each.state),
        "stability": each.stability.verdict,
        "type": each.stability.kind,
        "label": each.label,
        "dimension": each.dimension,
        "free": list(each.branch.free) if each.branch and each.dimension else [],
        "growing": list(each.growing),
        "formulas": {name: notation.text(formula) for name, formula in each.formulas.items()},
        "eigenvalues": [
            {"real": float(z.real), "imaginary": float(z.imag)} for z in each.stability.eigenvalues
        ],
    }


SEARCHED = "The equilibria come from a numeric search from many starts, which can miss one."


def frozen(model: Definition) -> list[str]:
    """A sentence, if the equilibria are those of a simpler model."""
    if model.events or "t" in names_in(*model.derivatives):
        return ["Equilibria and their stability are for the rates of t = 0, without any event."]
    return []
