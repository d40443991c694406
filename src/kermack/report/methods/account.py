"""What a quick estimator has to say, once, for both its summary and its report."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from kermack.methods.intervals import Quantity
from kermack.support.text import aligned, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

Rows = Sequence[Sequence[str]]
_WIDTH = 100


class Section(NamedTuple):
    """A table under a heading, with its header as the first row, and a remark on it."""

    heading: str
    rows: Rows
    remark: str = ""
    is_brief: bool = True  # Whether the summary shows it too.


@dataclass
class Account:
    title: str
    scope: str
    source: str
    assumptions: list[str]
    findings: list[str] = field(default_factory=list)
    cards: list[tuple[str, str, str]] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)

    def text(self) -> str:
        blocks = [_filled(f"{self.title}: {self.scope}"), "\n".join(map(_filled, self.findings))]
        for section in self.sections:
            if section.is_brief:
                columns = [cells for cells in zip(*section.rows, strict=True) if any(cells[1:])]
                table = aligned(zip(*columns, strict=True))
                parts = (section.heading, table, _filled(section.remark, "  "))
                blocks.append("\n".join(filter(None, parts)))
        return "\n\n".join(filter(None, blocks))

    def page(self, figures: Iterable[tuple[Figure, str]], warnings: Iterable[str]) -> Page:
        from kermack.report.page import Page

        page = Page(self.title, self.scope).findings(self.findings)
        page.cautions(
            each[:1].upper() + each[1:] if each.startswith("wave") else each for each in warnings
        )
        page.cards(self.cards)
        for picture, caption in figures:
            page.figure(picture, caption)
        for heading, (header, *rows), remark, _ in self.sections:
            page.heading(heading).table(header, rows).paragraph(remark)
        page.heading("What this assumes").bullets(self.assumptions)
        return page.paragraph(f"Method: {self.source}.")


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent)


def estimate_rows(
    estimates: Mapping[str, Quantity],
    labels: Mapping[str, str],
    formats: Mapping[str, Callable[[float], str]] | None = None,
) -> Rows:
    """A row for each labelled quantity that there is, with its interval."""
    rows = [("", "estimate", "95% interval")]
    for name in filter(estimates.__contains__, labels):
        text = (formats or {}).get(name, figure)
        rows.append((labels[name], text(estimates[name].estimate), estimates[name].interval(text)))
    return rows


def stated(quantity: Quantity, text: Callable[[float], str] = lambda x: figure(x, 3)) -> str:
    """An estimate in a sentence, with its interval in brackets if it has one."""
    interval = quantity.interval(text)
    return text(quantity.estimate) + f" (95% interval {interval})" * bool(interval)


def card(
    label: str, quantity: Quantity, text: Callable[[float], str] = lambda x: figure(x, 3)
) -> tuple[str, str, str]:
    return label, text(quantity.estimate), quantity.interval(text)


def percent(share: float) -> str:
    return f"{figure(100 * share, 3)}%"
