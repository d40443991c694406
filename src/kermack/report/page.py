"""HTML pages, built block by block. A page is one file, with no script and nothing to fetch."""

from __future__ import annotations

import base64
import functools
from collections.abc import Iterable, Sequence
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from kermack import __version__
from kermack.model import notation
from kermack.model.definition import Definition
from kermack.model.expression import symbol
from kermack.report import description
from kermack.report.diagram import diagram
from kermack.report.style import rendered
from kermack.support.text import sentence

# A drawing larger than this is embedded as pixels, which are then the smaller.
_MOST_SVG_BYTES = 700_000


@functools.cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("kermack.report")
    return jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )


class Page:
    """Each method adds a block and returns the page. All text is escaped."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title, self.subtitle = title, subtitle
        self._blocks: list[tuple[str, Any]] = []

    def _add(self, kind: str, content: Any) -> Page:
        if content:
            self._blocks.append((kind, content))
        return self

    def heading(self, text: str) -> Page:
        return self._add("heading", text)

    def paragraph(self, text: str) -> Page:
        return self._add("paragraph", text)

    def findings(self, sentences: Iterable[str]) -> Page:
        """The few sentences that a hurried reader needs."""
        return self._add("findings", list(sentences))

    def cautions(self, warnings: Iterable[str]) -> Page:
        """Warnings, set apart so that nobody misses them."""
        return self._add("cautions", list(map(sentence, warnings)))

    def bullets(self, items: Iterable[str]) -> Page:
        return self._add("bullets", list(items))

    def cards(self, figures: Iterable[tuple[str, str, str]]) -> Page:
        """Headline numbers: a label, the value, and a line of detail for each."""
        return self._add("cards", list(figures))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Page:
        """A table of text. A column with nothing in it is left out."""
        rows = list(rows)
        kept = [index for index in range(len(header)) if any(row[index] for row in rows)]
        return self._add("table", rows and [[row[i] for i in kept] for row in (header, *rows)])

    def code(self, text: str) -> Page:
        return self._add("code", text)

    def folded(self, title: str, text: str) -> Page:
        """Long plain text that opens on a click."""
        return self._add("folded", (title, text))

    def formulas(self, rows: Iterable[tuple[str, str]]) -> Page:
        """Equations whose sides are MathML made by `notation.mathml`, which escapes names."""
        return self._add("formulas", [(Markup(left), Markup(right)) for left, right in rows])

    def figure(self, figure: Figure, caption: str) -> Page:
        content, kind = rendered(figure, "svg"), "svg+xml"
        if len(content) > _MOST_SVG_BYTES:
            content, kind = rendered(figure, "png"), "png"
        address = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
        return self._add("figure", (address, caption, round(figure.get_figwidth() * 104)))

    def model(self, model: Definition) -> Page:
        """A model's diagram, equations and values."""
        self.paragraph(model.about + f" Origin: {model.origin}." * bool(model.origin))
        self.figure(diagram(model), f"Flows between the states, in people per {model.time_unit}.")
        observed = model.written.observables.items()
        self.formulas(
            notation.equations(model, notation.mathml)
            + [(notation.mathml(symbol(name)), notation.mathml(e)) for name, e in observed]
        )
        self.bullets(notation.remarks(model))
        initial = ", ".join(map(" = ".join, description.initial_rows(model)))
        self.table(description.PARAMETER_HEADER, description.parameter_rows(model))
        return self.paragraph(f"At t = 0: {initial}.")

    def fragment(self) -> str:
        """The blocks alone, for a notebook."""
        return _templates().get_template("blocks.html").render(blocks=self._blocks)

    def html(self) -> str:
        """The whole page."""
        template = _templates().get_template("page.html")
        return template.render(page=self, blocks=self._blocks, version=__version__)
