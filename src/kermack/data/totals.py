"""Rows that are totals of other rows. Adding them to their parts counts everyone twice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np

from kermack.data.column import Column
from kermack.data.options import ReadOptions
from kermack.data.series import Series
from kermack.data.words import condition, folded, is_total, quoted
from kermack.support.arrays import Floats, Integers
from kermack.support.errors import InputError

# Both the label and the numbers show a total; one of them does; or it may be a coincidence.
Evidence = Literal["sure", "strong", "weak"]
_ALL_AGES = ("00+", "0+")
# Publishers give these labels to the whole, but to parts too: the numbers must agree.
_HINTS = ("", "0", "00", "t")
_ODDS = 200


def check_totals(
    entries: Series, slot: Integers, keys: list[Column], options: ReadOptions
) -> list[str]:
    """Refuse totals, and give a caution for each doubt. Values that the user named are trusted.

    `slot` numbers the time of each entry.
    """
    named = {folded(name) for name, choice in options.choices().items() if choice.kept}
    values = np.where(np.isnan(entries.values), 0.0, entries.values)
    doubts = []
    for key in keys:
        for label, evidence in _totals(key, slot, values):
            if evidence != "sure" and folded(key.name) in named:
                continue
            rows = f"the rows with {quoted(label)} in {quoted(key.name)}"
            without = f"leave them out with --where {condition(key.name, '!=', label)}"
            if evidence != "weak":
                raise InputError(
                    f"{entries.source}: {rows} look like totals of other rows, so --sum would "
                    "count those twice. Read them alone with "
                    f"--where {condition(key.name, '=', label)}, {without}, "
                    "or name each value to add"
                )
            doubts.append(
                f"includes {rows}, which match the sum of the others; if they are totals, {without}"
            )
    return doubts


def _totals(key: Column, slot: Integers, values: Floats) -> Iterator[tuple[str, Evidence]]:
    """The labels whose rows may be totals."""
    whole, rows = np.bincount(slot, values), np.bincount(slot)
    filled = np.bincount(slot, values != 0)
    sums = np.bincount(key.codes, values)
    for code in np.argsort(-sums, kind="stable")[:4].tolist():
        label, mine = key.texts[code], np.flatnonzero(key.codes == code)
        own, own_rows, own_filled = (
            np.bincount(slot[mine], each, len(rows))
            for each in (values[mine], None, values[mine] != 0)
        )
        shared = (own_rows > 0) & (rows > own_rows) & (whole != 0)
        if not shared.any():
            continue
        own, rest = own[shared], (whole - own)[shared]
        # With regions and their districts, the other rows hold each case twice.
        others = (rows - own_rows)[shared].sum() / own_rows[shared].sum()
        multiples = [k * own for k in (1, 2, 3) if others > k]
        is_exact = any(_share_within(each, rest, 1e-9) >= 0.9 for each in multiples)
        # Published parts often lack a few unplaced cases.
        is_near = len(own) >= 8 and any(_share_within(m, rest, 0.02) >= 0.8 for m in multiples)
        if is_total(label) or label in _ALL_AGES:
            if is_exact or is_near:
                yield label, "sure"
            elif sums[code] >= max(0.9 * sums.max(), 0.3 * sums.sum()):
                yield label, "strong"
        elif folded(label) in _HINTS and any(_share_within(m, rest, 0.1) >= 0.8 for m in multiples):
            yield label, "strong"
        elif (is_exact or is_near) and len(own) > 1:
            parts = ((filled - own_filled) / np.maximum(own_filled, 1))[shared]
            # A few parts can keep shares such as 1 : 2 : 3 throughout; that is one coincidence.
            squares = np.bincount(slot, values**2 * (key.codes != code))[shared]
            shares = np.round(squares / whole[shared] ** 2, 9)
            is_many = np.median(parts) >= 4
            is_proved = _beats_chance(own[parts > 1], (own if is_many else shares)[parts > 1])
            if (parts > 1).any():
                yield label, "strong" if is_proved and (is_exact or is_many) else "weak"


def _share_within(total: Floats, parts: Floats, tolerance: float) -> float:
    return float(np.mean(np.abs(total - parts) <= tolerance * np.abs(total)))


def _beats_chance(totals: Floats, patterns: Floats) -> bool:
    """A total of n matches by chance once in n + 1 times; a pattern that recurs counts once."""
    first = np.unique(patterns, return_index=True)[1]
    return len(first) > 1 and bool(np.log1p(np.abs(totals[first])).sum() >= np.log(_ODDS))
