"""What every result offers: a summary, plain data, a table, a plot and a report."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from kermack.report.table import Table, write_csv
from kermack.support.files import FilePath, write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from kermack.report.page import Page


class Result(ABC):
    """The base of all results. The command line shows any of them in the same ways."""

    @abstractmethod
    def summary(self) -> str:
        """A short account for people."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Plain data: what `--json` prints."""

    @abstractmethod
    def _table(self) -> Table:
        """The columns of the main table."""

    @abstractmethod
    def _figure(self) -> Figure:
        """The main plot."""

    def _page(self) -> Page:
        """The report: the summary and the plot, unless a result has more to say."""
        from kermack.report.page import Page

        title, _, rest = self.summary().partition("\n")
        return Page(title).figure(self._figure(), title).code(rest.strip("\n"))

    def to_frame(self) -> pd.DataFrame:
        """The main table, with the columns that `--out` writes."""
        import pandas as pd

        return pd.DataFrame(dict(self._table()))

    def to_csv(self, path: FilePath) -> None:
        """Write the main table as CSV; `-` is standard output."""
        write_csv(self._table(), path)

    def plot(self, path: FilePath | None = None) -> Figure:
        """The main plot as a Matplotlib figure, also saved if a PNG, SVG or PDF file is named."""
        from kermack.report.style import saved

        return saved(self._figure(), path)

    def report(self, path: FilePath | None = None) -> str:
        """One self-contained HTML page, also saved if a file is named."""
        html = self._page().html()
        if path is not None:
            write_text(path, html)
        return html

    def __repr__(self) -> str:
        return self.summary()
