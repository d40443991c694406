"""The three layouts of a table: long, wide and line list. Each gives series by name."""

from __future__ import annotations

import functools
import itertools
import re
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from kermack.data.column import Column, distinct, is_all
from kermack.data.combining import one_for_each_time
from kermack.data.numerals import is_number, mostly_numbers
from kermack.data.options import ReadOptions
from kermack.data.separators import is_value
from kermack.data.series import Kind, Series
from kermack.data.spacing import spaced
from kermack.data.strays import timed_rows
from kermack.data.table import Table, position
from kermack.data.time_column import date_columns, find_times
from kermack.data.times import Times, read_times
from kermack.data.words import (
    clean,
    file_stem,
    folded,
    is_code,
    is_missing,
    is_row_number,
    quoted,
    time_unit,
    words_of,
)
from kermack.support.arrays import Flags, Floats, Integers
from kermack.support.errors import InputError, nearest, warn
from kermack.support.text import counted

_ADVICE = "; if it stands for a missing value, name it with --missing"
_TALLY = re.compile(
    r"n|count|freq|effectif|nombre|anzahl ?(fall)?|fallzahl|(new |nb |nombre de )?(cases|cas|casos)"
)
_PLACES = {"lat", "latitude", "lon", "long", "longitude"}


class Layout(ABC):
    """A table with the options to read it. `rows` always picks among the table's rows."""

    kind: str

    def __init__(self, table: Table, options: ReadOptions, wanted: list[str]) -> None:
        self.table, self.options, self.wanted = table, options, wanted
        self.source, self.stem = table.source, file_stem(table.source)
        self.everything = np.arange(len(table))
        self._apart: int | None = None

    @abstractmethod
    def candidates(self) -> list[str]:
        """The names of the series that it holds."""

    @abstractmethod
    def has(self, name: str) -> bool:
        """Whether the table itself has a series of this name."""

    @abstractmethod
    def series(self, name: str, kind: Kind, rows: Integers) -> Series:
        """One series, as the file gives it."""

    @abstractmethod
    def keys(self, rows: Integers, value: int | None = None) -> list[Column]:
        """The columns that tell apart the rows of one time."""

    @abstractmethod
    def clock(self) -> Times:
        """The times of the rows, or in a wide table of the columns."""

    def labels(self, rows: Integers) -> list[Column]:
        """The columns of names or codes that sort the rows into groups."""
        labels = [i for i in range(len(self.table.names)) if self._is_label(i)]
        dates = date_columns(self.table)
        columns = [self.table.column(index).rows(rows) for index in labels if index not in dates]
        return [column for column in columns if 1 < len(column.texts) < len(rows)]

    def set_apart(self, name: str) -> None:
        """Declare that a column names groups of rows, so that it is no candidate."""
        self._apart = position(self.table.names, name, self.source)

    def groups(self, by: str) -> dict[str, tuple[str, Integers]]:
        """The label and rows of each value of a column, by its folded text. Notes are no group."""
        column = self.table.column(by)
        keys: dict[str, int] = {}
        merged = np.array([keys.setdefault(folded(text), len(keys)) for text in column.texts])
        codes = merged[column.codes]
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        is_datum = self._data_rows()
        return {
            key: (column[rows[0]], rows)
            for key, rows in zip(keys, members, strict=True)
            if is_datum[rows].any()
        }

    def _data_rows(self) -> Flags:
        return ~np.isnan(self.clock().values)

    def _entries(
        self, name: str, kind: Kind, times: Times, time: Floats, values: Floats, rows: Integers
    ) -> Series:
        table = self.table
        notes = [f"{table.grid.about}, as a {self.kind}"]
        if table.grid.is_file and not table.header.is_written:
            notes.append("it has no header, so its columns are named by their number")
        for index, choice in table.where.items():
            for verb, texts in (("is", choice.kept), ("is not", choice.excluded)):
                shown = " or ".join(map(quoted, texts))
                notes += [f"rows where {quoted(table.names[index])} {verb} {shown}"] * bool(texts)
        notes.append(f"time is {times.origin}")
        if self.options.zeros and kind == "new":
            values = np.nan_to_num(values)
            notes.append("empty cells and absent times count as zero")
        lines = _picked(table.lines, rows) if table.grid.is_file else np.zeros_like(rows)
        return Series(name, self.source, time, time, values, times.dated, kind, lines, (*notes,))

    def _is_label(self, index: int) -> bool:
        """Whether a column holds names or codes, not measures."""
        cells = self.table.sample(index, 25)
        return not mostly_numbers(cells) or is_code(self.table.names[index], cells)


class Long(Layout):
    """A row for each time, and a column for each series."""

    kind = "long table"

    @functools.cached_property
    def _times(self) -> tuple[Times, list[int]]:
        values = [position(self.table.names, name, self.source) for name in self.wanted]
        return find_times(self.table, self.options, [i for i in values if i is not None])

    def clock(self) -> Times:
        return self._times[0]

    def has(self, name: str) -> bool:
        return position(self.table.names, name, self.source) is not None

    def candidates(self) -> list[str]:
        table = self.table
        try:
            timed = self._times[1]
        except InputError:
            timed = []
        left_out = {*timed, *table.where, self._apart, *date_columns(table)}
        return [
            table.handle(index)
            for index, name in enumerate(table.names)
            if index not in left_out
            and not self._is_label(index)
            and not (timed and index == 0 and self._numbers_rows())
            and not (time_unit(name) and len(words_of(name)) == 1 and len(table.names) > 1)
        ]

    def _numbers_rows(self) -> bool:
        """Whether the first column only numbers the rows."""
        name = self.table.names[0]
        if not name or not is_row_number(name):
            return not name
        cells = [cells[0] for _, cells in self.table.grid.head if cells[0].isdecimal()]
        return all(int(b) - int(a) == 1 for a, b in itertools.pairwise(cells))

    def series(self, name: str, kind: Kind, rows: Integers) -> Series:
        index = self.table.index(name)
        times, timed = self._times
        if index in timed:
            raise InputError(f"{self.source}: {quoted(name)} is the time, not a column of values")
        column = self.table.column(index)
        kept, notes = timed_rows(self.table, times, rows, column)
        self._check_levels(index)
        values = self._numbers(column, kept)
        time = _picked(times.values, kept)
        entries = self._entries(column.name or name, kind, times, time, values, kept)
        series = one_for_each_time(
            entries.noting(*notes), lambda: self.keys(kept, index), self.options
        )
        return spaced(series, times, self.options, is_tally=False)

    def _check_levels(self, index: int) -> None:
        """A name in the upper row of a header may stand over several columns."""
        table = self.table
        if table.names[index + 1 : index + 2] == [""]:
            under = [clean(next(table.cells(each))) for each in (index, index + 1)]
            if not any(is_missing(cell) or is_value(cell) for cell in under):
                warn(
                    f"{self.source}: {quoted(table.names[index])} stands over {quoted(under[0])} "
                    f'and {quoted(under[1])}; the first is read, and the second is "#{index + 2}"'
                )

    @staticmethod
    def _numbers(column: Column, rows: Integers) -> Floats:
        """The way of writing numbers is learnt from the whole column where these rows hide it."""
        style = replace(column.style, seen=column.mark_shown or column.style.seen)
        return replace(column.rows(rows), style=style).numbers(advice=_ADVICE)

    def keys(self, rows: Integers, value: int | None = None) -> list[Column]:
        times, timed = self._times
        is_timed = ~np.isnan(times.values)[rows]
        rows = rows if is_timed.all() else rows[is_timed]
        first, slot = distinct(_picked(times.values, rows))
        sizes = np.bincount(slot)
        labels, numbered = [], []
        if sizes.max(initial=0) < 2:
            return []
        for index in range(len(self.table.names)):
            if index == value or index in timed:
                continue
            is_label = self._is_label(index)
            if not is_label and len(self.table.sample(index, 10**9)) > sizes.max():
                continue
            column = self.table.column(index).rows(rows)
            if (column.codes == column.codes[first][slot]).all():
                continue
            if is_label:
                labels.append(column)
            elif _recurs(column, slot):
                numbered.append(column)
        return sorted(labels, key=lambda each: len(each.texts) > 2 * sizes.max()) + numbered


def _picked(values: np.ndarray, rows: Integers) -> np.ndarray:
    return values if is_all(rows, len(values)) else values[rows]


def _recurs(column: Column, slot: Integers) -> bool:
    """Whether each number of a column stands at most times, as a code does and a count does not."""
    pairs, _ = distinct(slot * len(column.texts) + column.codes)
    return bool(len(pairs) >= 0.75 * len(column.texts) * (slot.max() + 1) and slot.max() > 0)


class Wide(Layout):
    """A column for each time. A series is a row, or a sum of rows."""

    kind = "wide table"

    @functools.cached_property
    def _labels(self) -> list[Column]:
        periods = set(self.table.header.periods)
        others = [index for index in range(len(self.table.names)) if index not in periods]
        for index in others:
            name = self.table.names[index]
            if min(periods) < index < max(periods) and name[:1].isdigit():
                raise InputError(
                    f"{self.source}, line {self.table.header.line}: {quoted(name)} is not a date, "
                    "but stands among the dates"
                )
        named = [i for i in others if self._is_label(i)]
        coded = [i for i in others[:1] if i == 0 and folded(self.table.names[i]) not in _PLACES]
        return [self.table.column(index) for index in named or coded]

    @functools.cached_property
    def _clock(self) -> Times:
        table = self.table
        names = [table.names[index] for index in table.header.periods]
        lines = np.full(len(names), table.header.line * table.grid.is_file)
        corner = table.names[0] if time_unit(table.names[0]) else ""
        times = read_times(
            Column.of(corner, self.source, names, lines, table.grid.style), self.options
        )
        for name, time in zip(names, times.values, strict=True):
            if np.isnan(time):
                raise InputError(f"{times.column.place(name)} is not a real date")
        if len(np.unique(times.values)) < len(names) and not self.options.repeats:
            twice = names[int(np.argmax((times.values == times.values[:, None]).sum(axis=1) > 1))]
            raise InputError(
                f"{times.column.place(twice)} heads two columns; "
                "keep one with --repeats first or --repeats last"
            )
        return times

    @functools.cached_property
    def _cells(self) -> Column:
        """Every cell under a date, column after column."""
        table, periods = self.table, self.table.header.periods
        cells = itertools.chain.from_iterable(map(table.cells, periods))
        lines = np.tile(table.lines * table.grid.is_file, len(periods))
        return Column.of("", self.source, cells, lines, table.grid.style)

    @functools.cached_property
    def _has_numbers(self) -> Flags:
        flags = self._cells.each(map(is_number, self._cells.texts))
        return np.asarray(flags.reshape(-1, len(self.table)).any(axis=0))

    def clock(self) -> Times:
        return self._clock

    def _data_rows(self) -> Flags:
        return self._has_numbers

    def candidates(self) -> list[str]:
        return [self.stem]

    def has(self, name: str) -> bool:
        return self._rows_named(name) is not None

    def _rows_named(self, name: str) -> Flags | None:
        flags = (c.each(folded(text) == folded(name) for text in c.texts) for c in self._labels)
        return next((each for each in flags if each.any()), None)

    def keys(self, rows: Integers, value: int | None = None) -> list[Column]:
        columns = [column.rows(rows[self._has_numbers[rows]]) for column in self._labels]
        return sorted((c for c in columns if len(c.texts) > 1), key=lambda c: "" in c.texts)

    def series(self, name: str, kind: Kind, rows: Integers) -> Series:
        named, times = self._rows_named(name), self._clock
        rows = rows[self._has_numbers[rows] & (True if named is None else named[rows])]
        if not len(rows):
            raise InputError(f"{self.source}: the rows of {quoted(name)} hold no numbers")
        if named is None and name != self.stem:
            self._check_label(name, rows)
        width = len(times.values)
        cells = (rows[:, None] + len(self.table) * np.arange(width)).ravel()
        values = self._cells.rows(cells).numbers(advice=_ADVICE)
        time, each = np.tile(times.values, len(rows)), np.repeat(np.arange(len(rows)), width)
        entries = self._entries(name, kind, times, time, values, rows[each])
        series = one_for_each_time(
            entries, lambda: [c.rows(each) for c in self.keys(rows)], self.options
        )
        return spaced(series, times, self.options, is_tally=False)

    def _check_label(self, name: str, rows: Integers) -> None:
        """Any name may stand for the whole table, but it may also be a mistyped row."""
        labels = [text for column in self.keys(rows) for text in column.texts]
        close = nearest(name, labels)
        if close and self.options.sum and folded(close)[:2] == folded(name)[:2]:
            warn(
                f"{self.source}: no row is named {quoted(name)}, so it stands for the sum of all "
                f"{len(rows)} rows; did you mean {quoted(close)}?"
            )


class LineList(Layout):
    """A row for each case. The series is the number of rows of each date."""

    kind = "line list"

    @functools.cached_property
    def _times(self) -> dict[str, Times]:
        return {}

    def _read(self, name: str) -> Times:
        if name not in self._times:
            self._times[name] = find_times(self.table, replace(self.options, time=name), ())[0]
        return self._times[name]

    def clock(self) -> Times:
        return self._read(str(self.options.count))

    def candidates(self) -> list[str]:
        return ["count"]

    def has(self, name: str) -> bool:
        return position(self.table.names, name, self.source) in date_columns(self.table)

    def keys(self, rows: Integers, value: int | None = None) -> list[Column]:
        return self.labels(rows)

    def series(self, name: str, kind: Kind, rows: Integers) -> Series:
        times = self._read(name) if self.has(name) else self.clock()
        kept, notes = timed_rows(self.table, times, rows, None)
        self._check_tallies()
        time, first, counts = np.unique(
            np.ceil(times.values[kept]), return_index=True, return_counts=True
        )
        series = self._entries(name, "new", times, time, counts.astype(float), kept[first])
        series = series.noting(*notes, f"{counted(len(kept), 'row')} counted; no row means no case")
        return spaced(series, times, self.options, is_tally=True)

    def _check_tallies(self) -> None:
        """Some lists give each row a number of cases, which counting the rows would lose."""
        for index, name in enumerate(self.table.names):
            cells = self.table.sample(index) if _TALLY.fullmatch(folded(name)) else []
            if mostly_numbers(cells) and set(cells) - {"1", "1.0"}:
                warn(
                    f"{self.source}: each row counts as one case, whatever {quoted(name)} says; "
                    f"to add that column up, give --column {quoted(name)} --sum and no --count"
                )
