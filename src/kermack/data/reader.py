"""The one reader: from files, frames and arrays to checked series."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from kermack.data.cleaning import shaped
from kermack.data.findings import with_shape_checked
from kermack.data.layouts import Layout, LineList
from kermack.data.options import ReadOptions as ReadOptions
from kermack.data.options import columns_in, flag
from kermack.data.series import Series
from kermack.data.sources import Home, find_homes, open_layouts
from kermack.data.words import file_stem, folded, quoted
from kermack.support.arrays import Integers
from kermack.support.errors import InputError, collected, listing, suggestion, warn

# The options that still mean something for series that are already read.
_SHAPING = "cumulative prevalence convert falls weekly weeks from_date to_date".split()


@dataclass(frozen=True)
class Reading:
    """Series as commands use them, and the same without any repair."""

    series: tuple[Series, ...]
    raw: tuple[Series, ...]

    @property
    def cautions(self) -> list[str]:
        return list(dict.fromkeys(said for each in self.series for said in each.cautions))


def read_series(
    source: Any, columns: Sequence[str], options: ReadOptions, *, raw: bool = False
) -> list[Series]:
    """The named columns, or with none the only series of each source. Cautions become warnings.

    `source` is a path, `-`, an `Upload`, a list of those, a DataFrame, a Series, an array, a
    dictionary of arrays, or what `read_data` returns. With `raw`, falling totals and negative
    counts stay as they are, and no caution depends on the values; see `cleaning.repaired`.
    """
    series = _finished(_as_written(source, columns, options, raw), options, raw)
    for caution in dict.fromkeys(said for each in series for said in each.cautions):
        if caution not in _already_said(source):
            warn(caution)
    return series


def read(source: Any, columns: Sequence[str], options: ReadOptions) -> Reading:
    """The series both repaired and raw. Their cautions are left to the caller."""
    written = _as_written(source, columns, options, raw=True)
    return Reading(*(tuple(_finished(written, options, raw)) for raw in (False, True)))


def read_groups(
    source: Any, columns: Sequence[str], by: str, options: ReadOptions, *, raw: bool = False
) -> dict[str, list[Series] | InputError]:
    """The series of each value of the column `by`, in the order of the file, which is read once.

    A value that cannot be read gives its error. What concerns the whole file is a warning; what
    concerns one value is left in the `cautions` of its series.
    """
    if _prepared(source, raw) is not None:
        raise InputError(f"series that are already read have no column {quoted(by)}; give the file")
    layouts = open_layouts(source, [*columns, by], options)
    for layout in layouts:
        layout.set_apart(by)
    homes = find_homes(layouts, columns)
    used = list(dict.fromkeys(layout for found in homes for layout, _ in found))
    groups = {layout: layout.groups(by) for layout in used}
    for layout in used:
        layout.clock()
    labels: dict[str, str] = {}
    for key, (label, _) in itertools.chain.from_iterable(each.items() for each in groups.values()):
        labels.setdefault(key, label)
    results: dict[str, list[Series] | InputError] = {}
    for key, label in labels.items():

        def rows(layout: Layout, key: str = key, label: str = label) -> Integers:
            if key not in groups[layout]:
                raise InputError(f"{layout.source}: no row has {quoted(label)} in {quoted(by)}")
            return groups[layout][key][1]

        try:
            results[label] = _finished(_from_homes(homes, columns, options, rows), options, raw)
        except InputError as error:
            results[label] = error
    return results


def _finished(written: list[Series], options: ReadOptions, raw: bool) -> list[Series]:
    finished = []
    for series in written:
        if not raw:
            window = ReadOptions(from_date=options.from_date, to_date=options.to_date)
            window = replace(window, dates=options.dates, weeks=options.weeks)
            said = with_shape_checked(shaped(series, window, raw=True)).cautions
            series = replace(series, cautions=said)
        finished.append(shaped(series, options, raw=raw))
    if options.weeks and all(each.dated and each.step == 1 for each in finished):
        unused = "is daily, so --weeks changes nothing; for totals by week, add --weekly"
        finished[0] = finished[0].cautioning(unused)
    return finished


def _as_written(
    source: Any, columns: Sequence[str], options: ReadOptions, raw: bool
) -> list[Series]:
    prepared = _prepared(source, raw)
    if prepared is not None:
        return _chosen(prepared, columns, options)
    with collected() as said:
        layouts = open_layouts(source, columns, options)
        homes = find_homes(layouts, columns)
    if options.cumulative is True and all(isinstance(each, LineList) for each in layouts):
        raise InputError("--count gives new counts; for their running total, use --convert total")
    series = _from_homes(homes, columns, options, lambda layout: layout.everything)
    return [replace(each, cautions=(*said, *each.cautions)) for each in series]


def _from_homes(
    homes: list[list[Home]],
    columns: Sequence[str],
    options: ReadOptions,
    rows: Callable[[Layout], Integers],
) -> list[Series]:
    asked = list(columns) or [found[0][1] for found in homes]
    _check_kinds(options, [*asked, *(name for found in homes for _, name in found)])
    series = []
    for given, found in zip(asked, homes, strict=True):
        with collected() as said:
            parts = [
                layout.series(name, options.kind_of(name, given), rows(layout))
                for layout, name in found
            ]
        whole = _stacked(parts)
        series.append(replace(whole, cautions=(*said, *whole.cautions)))
    names = [each.name for each in series]
    clashes = {name for name in names if len({s.source for s in series if s.name == name}) > 1}
    return [
        replace(each, name=f"{file_stem(each.source)}:{each.name}")
        if each.name in clashes
        else each
        for each in series
    ]


def _check_kinds(options: ReadOptions, names: list[str]) -> None:
    for name in [*columns_in(options.cumulative), *columns_in(options.prevalence)]:
        if folded(name) not in map(folded, names):
            advice = suggestion(name, dict.fromkeys(names))
            raise InputError(f"{quoted(name)} is not among the columns that are read; {advice}")


def _stacked(parts: list[Series]) -> Series:
    """One column from files that follow each other in time, such as one for each year."""
    parts = sorted(parts, key=lambda each: each.time[0])
    for early, late in itertools.pairwise(parts):
        if early.dated != late.dated or early.time[-1] > late.begins[0]:
            raise InputError(
                f"{early.source} and {late.source} both have {quoted(early.name)} for the same "
                f'times; name the file too, as in "{file_stem(late.source)}:{late.name}"'
            )
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("time", "begins", "values", "lines")
    }
    return replace(
        parts[0],
        source=listing(part.source for part in parts),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        cautions=tuple(said for part in parts for said in part.cautions),
        **arrays,
    )


def _prepared(source: Any, raw: bool) -> list[Series] | None:
    """The series of a source that was read before, or of a list of such."""
    found: list[Series] = []
    for each in source if isinstance(source, (list, tuple)) and source else [source]:
        reading = getattr(each, "_reading", None)
        if isinstance(reading, Reading):
            found += reading.raw if raw else reading.series
        elif isinstance(each, Series):
            found.append(each)
        else:
            return None
    return found


def _already_said(source: Any) -> set[str]:
    return {said for each in _prepared(source, raw=False) or [] for said in each.cautions}


def _chosen(series: list[Series], columns: Sequence[str], options: ReadOptions) -> list[Series]:
    for each in fields(options):
        if each.name not in _SHAPING and getattr(options, each.name) != each.default:
            raise InputError(f"the data are already read, so {flag(each.name)} comes too late")
    names = [each.name for each in series]
    chosen = [] if columns else series
    for name in columns:
        found = [s for s in series if s.name == name]
        found = found or [s for s in series if folded(s.name) == folded(name)]
        if len(found) != 1:
            cause = "several series are named" if found else "no series is named"
            raise InputError(f"{cause} {quoted(name)}; {suggestion(name, names)}")
        chosen.append(found[0])
    _check_kinds(options, names)
    kinds = [options.kind_of(each.name) for each in chosen]
    return [
        each if kind == "new" else replace(each, kind=kind)
        for each, kind in zip(chosen, kinds, strict=True)
    ]
