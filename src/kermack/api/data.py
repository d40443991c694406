"""Data as users hold them."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kermack.api.result import Result
from kermack.data.findings import Finding, findings
from kermack.data.options import ReadOptions, texts_of
from kermack.data.reader import Reading, read
from kermack.data.series import Series, check_one_clock, time_label
from kermack.report import data_text
from kermack.report.table import Table
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, unknown, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page


class Data(Result):
    """Checked series. Give it to `fit`, `forecast` or any other function in place of a file."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading

    @property
    def columns(self) -> list[str]:
        """The names of the series."""
        return [each.name for each in self._reading.series]

    @property
    def time(self) -> NDArray[Any]:
        """The times of all the series, oldest first: `datetime64` days, or plain numbers."""
        is_dated = self._reading.series[0].dated
        return self._times.astype(np.int64).astype("datetime64[D]") if is_dated else self._times

    @property
    def values(self) -> Floats:
        """The values of the only series. A missing value is NaN."""
        if len(self.columns) > 1:
            raise InputError(f'there are several series; choose as in data["{self.columns[0]}"]')
        return self[self.columns[0]]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before using the data."""
        return tuple(self._reading.cautions)

    def __getitem__(self, name: str) -> Floats:
        if name not in self.columns:
            raise unknown("column", str(name), self.columns)
        series = self._reading.series[self.columns.index(name)]
        values = np.full(len(self._times), np.nan)
        values[np.searchsorted(self._times, series.time)] = series.values
        return values

    def summary(self) -> str:
        return "\n\n".join(data_text.account(*each) for each in self._examined)

    def to_dict(self) -> dict[str, Any]:
        series = [data_text.as_dict(*each) for each in self._examined]
        return {"series": series, "warnings": list(self.warnings)}

    @functools.cached_property
    def _times(self) -> Floats:
        return np.unique(np.concatenate([each.time for each in self._reading.series]))

    @functools.cached_property
    def _examined(self) -> list[tuple[Series, list[Finding]]]:
        return list(zip(self._reading.series, map(findings, self._reading.raw), strict=True))

    def _table(self) -> Table:
        is_dated = self._reading.series[0].dated
        time = [time_label(time, True) for time in self._times] if is_dated else self._times
        if len(self.columns) == 1:
            return {"time": time, "value": self.values}
        return {"time": time} | {n + "_" * (n == "time"): self[n] for n in self.columns}

    def _figure(self) -> Figure:
        from kermack.report.data_plots import picture

        return picture(self._examined)

    def _page(self) -> Page:
        from kermack.report.data_plots import data_page

        return data_page(self._examined, self.warnings)


def read_data(source: Any, columns: str | Sequence[str] | None = None, **reading: Any) -> Data:
    """Read surveillance data, and say what was understood and what looks wrong.

    `source` is a path, `-` for standard input, a list of paths, a DataFrame, a Series, an array
    or a dictionary of arrays. `columns` names one series or several, and can be left out where
    there is only one. Any other argument is an option of `kermack data`, such as
    `where={"location": "Spain"}`, `cumulative=True` or `from_date="2020-03-01"`.
    """
    names = list(dict.fromkeys([*texts_of(columns), *texts_of(reading.pop("column", None))]))
    result = read(source, names, ReadOptions.of(reading))
    check_one_clock(result.series)
    for caution in result.cautions:
        warn(caution)
    return Data(result)
