"""What a file offers, for whoever has yet to choose a column and rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kermack.data.layouts import Layout, Long
from kermack.data.options import ReadOptions
from kermack.data.series import time_label
from kermack.data.sources import open_layouts
from kermack.data.time_column import date_columns
from kermack.support.errors import InputError, collected

MAX_VALUES = 5000


@dataclass(frozen=True)
class Survey:
    """Plain data on one file.

    `columns` are the series that can be read, and `dates` the columns that `count` can take.
    `keys` maps each column that tells the rows of one time apart to its values, for `where`.
    If the times cannot be read, `problem` says why, and `time`, `first` and `last` are None.
    """

    source: str
    about: str
    layout: str
    rows: int
    columns: list[str]
    dates: list[str]
    keys: dict[str, list[str]] = field(default_factory=dict)
    time: str | None = None
    first: str | None = None
    last: str | None = None
    problem: str | None = None


def survey(source: Any, options: ReadOptions | None = None) -> Survey:
    """Look at one source, such as an `Upload`, with whatever options are already chosen."""
    with collected():
        return survey_of(open_layouts(source, [], options or ReadOptions())[0])


def survey_of(layout: Layout) -> Survey:
    table = layout.table
    dates = [table.names[index] for index in date_columns(table)]
    with collected():
        known = table.source, table.grid.about, layout.kind, len(table), layout.candidates(), dates
        try:
            times, keys = layout.clock(), layout.keys(layout.everything)
        except InputError as error:
            labels = layout.labels(layout.everything) if isinstance(layout, Long) else []
            return Survey(
                *known, {c.name: c.texts[:MAX_VALUES] for c in labels}, problem=str(error)
            )
    values = np.sort(times.values[~np.isnan(times.values)])
    first, last = [time_label(values[i], times.dated) if len(values) else None for i in (0, -1)]
    offered = {column.name: column.texts[:MAX_VALUES] for column in keys}
    return Survey(*known, offered, times.origin, first, last)
