"""From the entries of a table to one value for each time: refusing, picking or adding rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from kermack.data.column import Column
from kermack.data.options import ReadOptions
from kermack.data.series import Series
from kermack.data.words import folded, is_total, quoted
from kermack.support.arrays import Floats, Integers
from kermack.support.errors import InputError, listing
from kermack.support.text import counted

# The columns that tell entries apart, with a row for each entry. They are found only if needed.
Keys = Callable[[], list[Column]]
_ALL_AGES = ("00+", "0+")


def one_for_each_time(entries: Series, keys: Keys, options: ReadOptions) -> Series:
    """`entries` may be in any order, and may share times."""
    times, first, slot, sizes = np.unique(
        entries.time, return_index=True, return_inverse=True, return_counts=True
    )
    if len(times) == len(slot):
        is_reversed = len(first) > 1 and bool((np.diff(first) < 0).all())
        ordered = _order_checked(entries).rows(first)
        return ordered.noting(*["the file lists the newest first"] * is_reversed)
    columns = keys()
    if options.sum:
        _refuse_totals(entries, slot, columns, options)
        return _added(entries, first, slot, columns)
    if options.repeats:
        if columns:
            entries = entries.cautioning(
                f"has rows that differ in {listing(quoted(key.name) for key in columns)}, "
                f"and --repeats keeps only the {options.repeats} of each time"
            )
        last = len(slot) - 1 - np.unique(slot[::-1], return_index=True)[1]
        note = f"the {options.repeats} row is kept where a time has several"
        return entries.rows(first if options.repeats == "first" else last).noting(note)
    raise _several_rows(entries, slot, sizes, columns)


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


def _several_rows(
    entries: Series, slot: Integers, sizes: Integers, keys: list[Column]
) -> InputError:
    clash = np.flatnonzero(slot == np.argmax(sizes))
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
    example = _condition(keys[0].name, "=", next(filter(None, keys[0].texts)))
    return InputError(
        f"{start}. They differ in {apart}. Choose rows, as in --where {example}, "
        "or add them up with --sum"
    )


def _condition(name: str, sign: str, value: str) -> str:
    text = f"{name}{sign}{value}"[:120]
    return text if text.replace("=", "").replace("_", "").isalnum() else f"'{text}'"


def _refuse_totals(
    entries: Series, slot: Integers, keys: list[Column], options: ReadOptions
) -> None:
    """Adding a total to its parts counts everyone twice. Values that the user named are trusted."""
    named = {folded(name) for name, choice in options.choices().items() if choice.kept}
    for key in keys:
        for label, is_sure in _totals(key, slot, np.nan_to_num(entries.values)):
            if is_sure or folded(key.name) not in named:
                raise InputError(
                    f"{entries.source}: the rows with {quoted(label)} in {quoted(key.name)} look "
                    "like totals of other rows, so --sum would count those twice. Read them alone "
                    f"with --where {_condition(key.name, '=', label)}, leave them out with "
                    f"--where {_condition(key.name, '!=', label)}, or name each value to add"
                )


def _totals(key: Column, slot: Integers, values: Floats) -> Iterator[tuple[str, bool]]:
    """The labels whose rows are totals, and whether both their name and their numbers say so."""
    whole, rows = np.bincount(slot, values), np.bincount(slot)
    sums = np.bincount(key.codes, values)
    for code in np.argsort(-sums, kind="stable")[:4].tolist():
        label, mine = key.texts[code], key.codes == code
        own, own_rows = np.bincount(slot, values * mine), np.bincount(slot, mine)
        shared = (own_rows > 0) & (rows > own_rows) & (whole != 0)
        own, rest = own[shared], (whole - own)[shared]
        # With regions and their districts, the other rows hold each case twice.
        levels = [
            k for k in (1, 2, 3) if (rows - own_rows)[shared].sum() > k * own_rows[shared].sum()
        ]
        adds_up = any(_agree(k * own, rest) for k in levels)
        is_named = is_total(label) or label in _ALL_AGES
        if is_named and shared.any() and (adds_up or sums[code] >= 0.9 * sums.max()):
            yield label, adds_up
        elif adds_up and len(own) > 1:
            yield label, False


def _agree(total: Floats, parts: Floats) -> bool:
    """Exactly, or over enough times nearly: published parts often lack a few unplaced cases."""
    gap = np.abs(total - parts)
    is_near = len(gap) >= 8 and np.mean(gap <= 0.02 * np.abs(total)) >= 0.8
    return bool(is_near or np.mean(gap <= 1e-9 * np.abs(total)) >= 0.9)


def _added(entries: Series, first: Integers, slot: Integers, keys: list[Column]) -> Series:
    """The sums. One with an empty part is missing, unless that part never has a value."""
    part = np.zeros(len(slot), dtype=np.int64)
    for key in keys:
        part = np.unique(part * len(key.texts) + key.codes, return_inverse=True)[1]
    known = ~np.isnan(entries.values)
    starts, ends = np.full(part.max() + 1, len(first)), np.full(part.max() + 1, -1)
    np.minimum.at(starts, part[known], slot[known])
    np.maximum.at(ends, part[known], slot[known])
    counts = ends[part] >= 0 if entries.kind == "new" else slot >= starts[part]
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
    if np.diff(np.sort(places)).all():
        return False
    order = np.lexsort((values, places))
    is_same = (np.diff(places[order]) == 0) & (np.diff(values[order]) == 0)
    return bool((is_same & (values[order][1:] != 0)).any())
