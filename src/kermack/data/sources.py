"""Opening the sources of a run, and finding which of them holds each column."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from kermack.data.content import Upload
from kermack.data.frames import grid_of
from kermack.data.grid import Grid, read_grid
from kermack.data.header import find_header
from kermack.data.layouts import Layout, LineList, Long, Wide
from kermack.data.options import ReadOptions, texts_of
from kermack.data.table import Table, position
from kermack.data.time_column import date_columns
from kermack.data.words import folded, quoted, words_of
from kermack.support.errors import InputError, listing, suggestion, warn
from kermack.support.progress import task

# A layout, and the name of a series in it. A column may be spread over several files.
Home = tuple[Layout, str]


class ColumnNeededError(InputError):
    """No column was named, and there is not just one to read."""

    def __init__(self, message: str, layouts: Sequence[Layout] = ()) -> None:
        super().__init__(message)
        self.layouts = layouts


def _is_file(source: Any) -> bool:
    return isinstance(source, (str, os.PathLike, Upload))


def open_layouts(source: Any, wanted: Sequence[str], options: ReadOptions) -> list[Layout]:
    """Each source, filtered by the conditions of `where` that name one of its columns."""
    is_list = isinstance(source, (list, tuple)) and len(source) > 0
    is_several = is_list and all(_is_file(each) or hasattr(each, "columns") for each in source)
    sources = list(source) if is_several else [source]
    if sum(isinstance(each, str) and each == "-" for each in sources) > 1:
        raise InputError('standard input ("-") can be read only once')
    choices = options.choices()
    names = [*wanted, *(name.rpartition(":")[2] for name in wanted)]
    hints = list({*names, *choices, *texts_of(options.time), *texts_of(options.count)})
    grids = [_grid(each, hints, options) for each in sources]
    headers = [find_header(grid, hints) for grid in grids]
    labels = [header.names for header in headers]

    def holders(name: str) -> list[int | None]:
        return [position(each, name, g.name) for each, g in zip(labels, grids, strict=True)]

    for name in [*choices, *_parts(options.count, labels), *_parts(options.time, labels)]:
        if all(index is None for index in holders(name)):
            valid = [n for h in headers for i, n in enumerate(h.names) if i not in h.periods]
            files = listing(grid.name for grid in grids)
            raise InputError(f"{files}: no column {quoted(name)}; {suggestion(name, valid)}")
    layouts: list[Layout] = []
    for at, (grid, header) in enumerate(zip(grids, headers, strict=True)):
        where = {
            i: choice for name, choice in choices.items() if (i := holders(name)[at]) is not None
        }
        if choices and not where:
            warn(f"{grid.name} has no column that --where names, so all of its rows are read")
        with task(f"Reading {os.path.basename(grid.name)}"):
            table = Table(grid, header, where)

        def own(given: str | None, at: int = at) -> str | None:
            parts = _parts(given, labels)
            return given if all(holders(part)[at] is not None for part in parts) else None

        mine = replace(options, time=own(options.time), count=own(options.count))
        kind = LineList if mine.count else Wide if header.periods and not mine.time else Long
        layouts.append(kind(table, mine, names))
    return layouts


def _parts(given: str | None, labels: list[list[str]]) -> list[str]:
    """The columns in an option such as `year,week`."""
    if given is None or any(folded(given) == folded(name) for each in labels for name in each):
        return texts_of(given)
    return [part.strip() for part in given.split(",")]


def _grid(source: Any, hints: list[str], options: ReadOptions) -> Grid:
    if hasattr(source, "read"):
        content = source.read()
        name = getattr(source, "name", None)
        content = content.encode() if isinstance(content, str) else content
        source = Upload(name if isinstance(name, str) else "the stream", content)
    if _is_file(source):
        return read_grid(source, wanted=hints, **options.dialect())
    return grid_of(source, options.decimal, texts_of(options.missing))


def find_homes(layouts: list[Layout], columns: Sequence[str]) -> list[list[Home]]:
    """Where each column is. With no column named, each source gives its only series."""
    if not columns:
        return _obvious(layouts)
    homes = {name: _homes(layouts, name) for name in columns}
    lost = [name for name, found in homes.items() if not found]
    taken = [layout for found in homes.values() for layout, _ in found]
    spare = [each for each in layouts if each not in taken and _takes_any_name(each)]
    if len(lost) == len(spare) == 1:
        homes[lost[0]] = [(spare[0], _name_in(spare[0], lost[0]))]
    elif lost:
        raise _not_found(layouts, lost[0])
    for layout in layouts:
        if all(layout is not home for found in homes.values() for home, _ in found):
            warn(f"{layout.source}: none of its columns is read")
    return [homes[name] for name in columns]


def _takes_any_name(layout: Layout) -> bool:
    """Whether its one series has no name of its own, so that the user's name can stand for it."""
    if not isinstance(layout, Long):
        return True
    table = layout.table
    is_bare = not table.header.is_written or (not table.grid.is_file and table.names[-1] == "value")
    return is_bare and len(layout.candidates()) == 1


def _name_in(layout: Layout, name: str) -> str:
    """Give the user's name to a series that has none."""
    if isinstance(layout, Long):
        layout.table.rename(layout.table.index(layout.candidates()[0]), name)
    return name


def _homes(layouts: list[Layout], name: str) -> list[Home]:
    holders: list[Home] = [(layout, name) for layout in layouts if layout.has(name)]
    if holders:
        return holders
    file, colon, column = name.rpartition(":")
    for layout in _called(layouts, file) if colon else []:
        if layout.has(column) or _takes_any_name(layout):
            return [(layout, column if layout.has(column) else _name_in(layout, column))]
        raise _not_found([layout], column)
    called = _called(layouts, name) or [
        layout
        for layout in layouts
        if _takes_any_name(layout)
        and folded(name) in [*words_of(layout.stem), *layout.candidates()]
    ]
    if len(called) != 1:
        return []
    if _takes_any_name(called[0]):
        return [(called[0], _name_in(called[0], name))]
    only = called[0].candidates()
    return [(called[0], only[0])] if len(only) == 1 and len(layouts) > 1 else []


def _called(layouts: list[Layout], name: str) -> list[Layout]:
    """The sources that a path, a file's name or its stem stands for."""
    exactly = [layout for layout in layouts if name == layout.source]
    return exactly or [
        layout
        for layout in layouts
        if folded(name) in (folded(layout.stem), folded(os.path.basename(layout.source)))
    ]


def _not_found(layouts: list[Layout], name: str) -> InputError:
    valid = [each for layout in layouts for each in layout.candidates()]
    valid = valid or [each for layout in layouts for each in layout.table.names if each]
    files = listing(layout.source for layout in layouts)
    nameless = [layout for layout in layouts if _takes_any_name(layout)]
    hint = ""
    if nameless and len(layouts) > 1:
        hint = f' To give a file\'s series this name, write "{nameless[0].stem}:{name}"'
    advice = suggestion(name, dict.fromkeys(valid))
    return InputError(f"{files}: no column {quoted(name)}; {advice}{'.' * bool(hint)}{hint}")


def _obvious(layouts: list[Layout]) -> list[list[Home]]:
    for layout in layouts:
        names = layout.candidates()
        if len(names) > 1:
            shown = listing(map(quoted, names), 40)
            message = f"{layout.source}: choose a column with --column; there are {shown}"
            raise ColumnNeededError(message, layouts)
        if not names:
            raise _no_numbers(layout, layouts)
    return [[(layout, layout.candidates()[0])] for layout in layouts]


def _no_numbers(layout: Layout, layouts: list[Layout]) -> InputError:
    dates = [layout.table.names[index] for index in date_columns(layout.table)]
    message = f"{layout.source}: no column of numbers was found"
    if dates:
        hint = f"if each row is one case, give --count {quoted(dates[0])}"
        return ColumnNeededError(f"{message}; {hint}", layouts)
    return InputError(f"{message} among {listing(map(quoted, layout.table.names))}")
