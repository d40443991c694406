"""From the entries of a table to one value for each time: refusing, picking or adding rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kermack.data.column import Column, distinct
from kermack.data.options import ReadOptions
from kermack.data.series import Series
from kermack.data.totals import check_totals
from kermack.data.words import condition, quoted
from kermack.support.arrays import Floats, Integers
from kermack.support.errors import InputError, listing
from kermack.support.text import counted

# The columns that tell entries apart, with a row for each entry. They are found only if needed.
Keys = Callable[[], list[Column]]


def one_for_each_time(entries: Series, keys: Keys, options: ReadOptions) -> Series:
    """`entries` may be in any order, and may share times."""
    first, slot = distinct(entries.time)
    if len(first) == len(slot):
        is_reversed = len(first) > 1 and bool((np.diff(first) < 0).all())
        ordered = _order_checked(entries).rows(first)
        return ordered.noting(*["the file lists the newest first"] * is_reversed)
    columns = keys()
    if options.sum:
        doubts = check_totals(entries, slot, columns, options)
        return _added(entries.cautioning(*doubts), first, slot, columns)
    if options.repeats:
        if columns:
            entries = entries.cautioning(
                f"has rows that differ in {listing(quoted(key.name) for key in columns)}, "
                f"and --repeats keeps only the {options.repeats} of each time"
            )
        last = len(slot) - 1 - np.unique(slot[::-1], return_index=True)[1]
        note = f"the {options.repeats} row is kept where a time has several"
        return entries.rows(first if options.repeats == "first" else last).noting(note)
    raise _several_rows(entries, slot, columns)


def _order_checked(entries: Series) -> Series:
    """Flag a jump against the order of the file that leaves a wide gap, as a wrong year does."""
    steps, gaps = np.diff(entries.time), np.diff(np.sort(entries.time))
    against = np.flatnonzero(steps * np.sign(np.sign(steps).sum()) < 0)
    if not 0 < len(against) <= min(2, len(steps) // 3) or gaps.max() < 10 * np.median(gaps):
        return entries
    return entries.cautioning(
        f"jumps from {entries.label(against[0])} to {entries.label(against[0] + 1)}, against the "
        "order of its other rows; check that time"
    )


def _several_rows(entries: Series, slot: Integers, keys: list[Column]) -> InputError:
    clash = np.flatnonzero(slot == np.argmax(np.bincount(slot)))
    at = entries.label(int(clash[0]))
    lines = listing(map(str, entries.lines[clash].tolist()), 3)
    start = f"{entries.source}: {len(clash):,} rows have the time {at}"
    start += f" (lines {lines})" * bool(entries.lines[clash[0]])
    if not keys:
        return InputError(
            f"{start}, and no column tells them apart. Keep one with --repeats first or "
            "--repeats last, or add them up with --sum; if each row is one case, use --count"
        )
    apart = "; ".join(f"{quoted(k.name)} ({listing(map(quoted, k.texts), 5)})" for k in keys[:6])
    example = condition(keys[0].name, "=", next(filter(None, keys[0].texts)))
    return InputError(
        f"{start}. They differ in {apart}. Choose rows, as in --where {example}, "
        "or add them up with --sum"
    )


def _added(entries: Series, first: Integers, slot: Integers, keys: list[Column]) -> Series:
    """The sums. One with an empty part is missing, unless that part never has a value."""
    part = keys[0].codes if keys else np.zeros_like(slot)
    for key in keys[1:]:
        _, part = distinct(part * len(key.texts) + key.codes)
    known = ~np.isnan(entries.values)
    starts, ends = np.full(part.max() + 1, len(first)), np.full(part.max() + 1, -1)
    np.minimum.at(starts, part, np.where(known, slot, len(first)))
    np.maximum.at(ends, part, np.where(known, slot, -1))
    counts = (ends >= 0)[part] if entries.kind == "new" else slot >= starts[part]
    rows = np.bincount(slot, counts)
    sums = np.bincount(slot, np.where(counts, entries.values, 0.0))
    if entries.kind != "new":
        # A total or a prevalence goes on existing on a day when it is not reported.
        joined, left = (
            np.bincount(at[ends >= 0], None, len(first) + 1) for at in (starts, ends + 1)
        )
        sums[rows < np.cumsum(joined - left)[:-1]] = np.nan
    total = replace(entries.rows(first), values=np.where(rows > 0, sums, np.nan))
    over = f" over {listing((quoted(key.name) for key in keys), 3)}" if keys else ""
    total = total.noting(f"up to {counted(int(rows.max()), 'row')} are added for each time{over}")
    spoilt = np.isnan(total.values) & (np.bincount(slot, known) > 0)
    if spoilt.any():
        total = total.cautioning(
            f"lacks one of the values to add at {total.labels(spoilt)}, so the sum is missing there"
            + "; --zeros counts empty cells as zero" * (entries.kind == "new")
        )
    fewer = (rows < rows.max()) & ~np.isnan(total.values)
    if keys and fewer.any():
        total = total.cautioning(
            f"is a sum of fewer than {int(rows.max())} rows at {total.labels(fewer)}; "
            "an absent row adds nothing"
        )
    if keys and _has_copies(part * len(first) + slot, entries.values):
        total = total.cautioning("has rows that repeat others exactly, and --sum adds each of them")
    return total


def _has_copies(places: Integers, values: Floats) -> bool:
    """Whether a value other than zero stands twice in one place."""
    ordered = np.sort(places)
    if (ordered[1:] != ordered[:-1]).all():
        return False
    order = np.lexsort((values, places))
    is_same = (np.diff(places[order]) == 0) & (np.diff(values[order]) == 0)
    return bool((is_same & (values[order][1:] != 0)).any())
