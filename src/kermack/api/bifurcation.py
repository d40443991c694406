"""The bifurcation diagram over one parameter."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

from kermack.analysis.algebra.ratios import Deadline
from kermack.analysis.equilibria.continuation import Diagram, Point, diagram, usual_span
from kermack.analysis.reproduction import Reproduction
from kermack.api import ranges
from kermack.api.model import Model, unwrap
from kermack.api.result import Result
from kermack.model.definition import Definition
from kermack.model.expression import Expr, find, symbol, total
from kermack.model.members import split_member
from kermack.model.parser import plain_name
from kermack.report.analysis import words
from kermack.report.table import Table, from_rows
from kermack.support.arrays import positive
from kermack.support.errors import InputError, unknown
from kermack.support.files import FilePath
from kermack.support.text import aligned, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANINGS = {
    "forward": "an endemic state begins where R0 passes 1",
    "backward": "the endemic branch bends back below R0 = 1",
    "transcritical": "two equilibria cross and exchange stability",
    "fold": "two equilibria meet and vanish",
    "Hopf": "oscillations stop dying out",
    "pitchfork": "two equilibria split from a third",
    "threshold": "an outbreak becomes possible",
    "boundary": "an equilibrium leaves the feasible region",
}


class Bifurcation(Result):
    """The branches of equilibria over a parameter, and the points where they change."""

    def __init__(self, model: Definition, found: Diagram, shown: str) -> None:
        self._model, self._found, self._shown = model, found, shown

    @property
    def backward(self) -> bool:
        """Whether the endemic branch leaves R0 = 1 towards smaller R0."""
        return any(change.direction == "backward" for change in self._found.changes)

    def _title(self) -> str:
        return f"{self._model.name}: equilibria over {self._found.parameter}"

    def summary(self) -> str:
        found, name = self._found, self._found.parameter
        rows = [
            (
                figure(change.at.value, 6),
                "" if math.isnan(change.at.r0) else figure(change.at.r0),
                figure(change.at.height),
                f"{change.direction} {change.kind}".strip(),
                _MEANINGS.get(change.direction or change.kind, ""),
            )
            for change in found.changes
        ]
        none = (
            "  Their number and stability stay the same." if found.branches else "  There is none."
        )
        header = (name, "R0" * any(row[1] for row in rows), self._shown, "bifurcation", "")
        notes = words.frozen(self._model) + [words.SEARCHED] * (not found.is_complete)
        if found.bistable:
            low, high = (figure(end, 6) for end in found.bistable)
            notes.insert(
                0,
                f"{'Backward bifurcation. ' * self.backward}For {name} from {low} to {high}, the "
                "disease-free state and an endemic state are both stable: bringing R0 below 1 is "
                "not enough to end an established epidemic.",
            )
        title = f"{self._title()} from {figure(found.span[0])} to {figure(found.span[1])}"
        table = aligned([header, *rows]) if rows else none
        return "\n\n".join([title, table, *(textwrap.fill(note, 100) for note in notes)])

    def to_dict(self) -> dict[str, Any]:
        def plain(point: Point) -> dict[str, Any]:
            each = point.equilibrium
            about = {"state": dict(each.state), "stability": each.stability.verdict}
            return {"value": point.value, "R0": point.r0, "shown": point.height, **about}

        found = self._found
        return {
            "model": self._model.name,
            "parameter": found.parameter,
            "range": list(found.span),
            "shown": self._shown,
            "backward": self.backward,
            "bistable": found.bistable and list(found.bistable),
            "complete": found.is_complete,
            "bifurcations": [
                {"type": each.kind, "direction": each.direction or None, **plain(each.at)}
                for each in found.changes
            ],
            "branches": [
                {"label": branch[0].equilibrium.label, "points": list(map(plain, branch))}
                for branch in found.branches
            ],
        }

    def _table(self) -> Table:
        states = self._model.states
        own = [self._found.parameter, *states]
        about = [name + "_" * (name in own) for name in ("R0", "branch", "stability")]
        rows = [
            (p.value, p.r0, index + 1, e.stability.verdict, *map(e.state.get, states))
            for index, branch in enumerate(self._found.branches)
            for p, e in ((point, point.equilibrium) for point in branch)
        ]
        return from_rows([own[0], *about, *states], rows)

    def _figure(self) -> Figure:
        from kermack.report.analysis.planes import diagram_figure

        own = self._model.values[self._found.parameter]
        return diagram_figure(self._title(), self._found, self._shown, own)


def bifurcation(
    model: Model | FilePath,
    parameter: str,
    span: tuple[float, float] | None = None,
    *,
    show: str | None = None,
    time_limit: float = 60.0,
) -> Bifurcation:
    """The equilibria while `parameter` goes through `span`, by default a range around R0 = 1.

    `show` is the state or definition to draw; by default, all the infected.
    """
    definition = unwrap(model)
    name = definition.settable(parameter)
    if name not in definition.parameters:
        raise InputError(f"{name} is a state; to vary its initial value, make that a parameter")
    reproduction = Reproduction(definition)
    span = ranges.span(span, f"the range of {name}") or usual_span(reproduction, name)
    label, shown = _shown(reproduction, show)
    deadline = Deadline(positive(time_limit, "time_limit"))
    return Bifurcation(definition, diagram(reproduction, name, span, shown, deadline), label)


def _shown(reproduction: Reproduction, show: str | None) -> tuple[str, Expr]:
    model, structure = reproduction.model, reproduction.structure
    if show is None:
        people = [s for s in structure.infected if s in structure.homes] or structure.infected
        states = people or model.states[:1]
        names = dict.fromkeys(split_member(state)[0] for state in states)
        return " + ".join(names) if len(names) < 5 else "infected", total(map(symbol, states))
    name, valid = plain_name(str(show)), [*model.states, *model.definitions, *model.observables]
    if name not in valid:
        raise unknown("state", name, valid)
    roots = model.inline([symbol(name)])
    if find("new", roots) or find("delay", roots):
        raise InputError(f'"{name}" depends on the past, so it cannot be shown; choose a state')
    return name, roots[0]
