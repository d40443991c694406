"""Quantiles of many runs, in memory that does not grow with their number.

A *cell* is one number that every run has, such as I on day 20. Its *marks* are order statistics of
a few pilot runs. Every run is then counted as equal to a mark or as lying between two. Counts add
up across ranges of runs, and a quantile is read from them by interpolation between marks.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from kermack.engine.cache import kernel
from kermack.engine.native import floats, integers
from kermack.support.arrays import Flags, Floats

LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
# Each of two groups of runs gives half of the marks; the last mark is infinite.
_MARKS = 128
_SLOTS = 2 * _MARKS


class Spread(NamedTuple):
    """Of each cell: the quantiles at `LEVELS` as (level, cell), and the mean."""

    quantiles: Floats
    mean: Floats

    def part(self, cells: slice | int) -> Spread:
        return Spread(self.quantiles[:, cells], self.mean[cells])


def _ranked(cells: Floats, levels: Any) -> Floats:
    """Order statistics of (run, cell) values as (level, cell), leaving out what is not finite."""
    if not len(cells):
        return np.full((len(levels), cells.shape[1]), np.nan)
    ordered = np.sort(np.where(np.isfinite(cells), cells, np.nan).T, axis=1)
    ranks = np.ceil(np.outer(np.isfinite(ordered).sum(axis=1), levels) - 1e-9) - 1
    return np.take_along_axis(ordered, np.maximum(ranks, 0).astype(int), axis=1).T


def exact_spread(cells: Floats) -> Spread:
    """The spread of (run, cell) values that are all at hand."""
    known = np.isfinite(cells)
    with np.errstate(invalid="ignore"):
        return Spread(_ranked(cells, LEVELS), cells.sum(axis=0, where=known) / known.sum(axis=0))


def marks_of(cells: Floats, chosen: Flags) -> Floats:
    """The marks as (cell, mark), from pilot runs. They lie closest together in the tails."""
    groups = [cells[chosen], cells[~chosen]]
    sizes = [_MARKS // 2 if all(map(len, groups)) else _MARKS * bool(len(g)) for g in groups]
    sizes[int(sizes[1] > 0)] -= 1
    found = [
        _ranked(group, np.sin(np.linspace(0, math.pi / 2, size)) ** 2)
        for group, size in zip(groups, sizes, strict=True)
    ]
    marks = np.concatenate([*found, np.full((1, cells.shape[1]), np.inf)]).T
    return np.ascontiguousarray(np.sort(np.where(np.isnan(marks), np.inf, marks), axis=1))


class Sketch:
    """Counts as (cell, group, slot), and sums, least and greatest values as (cell, group, 3).

    Group 1 holds the chosen runs. Slot 2k lies below mark k, and slot 2k + 1 is that mark.
    """

    def __init__(self, marks: Floats) -> None:
        self.marks = np.ascontiguousarray(marks)
        self.counts = np.zeros((len(marks), 2, _SLOTS), dtype=np.int64)
        self.figures = np.tile([0.0, np.inf, -np.inf], (len(marks), 2, 1))

    def add(self, cells: Floats, chosen: Flags) -> None:
        """Count (run, cell) values."""
        arrays = np.ascontiguousarray(cells), chosen.astype(np.int64), self.marks
        _count(*cells.shape, *(each.ctypes.data for each in (*arrays, self.counts, self.figures)))

    def merge_figures(self, figures: Floats) -> None:
        """Take in those of another sketch. Their order decides how the sums round."""
        for index, join in enumerate((np.add, np.minimum, np.maximum)):
            join(self.figures[..., index], figures[..., index], out=self.figures[..., index])

    def spread(self, *, chosen_only: bool) -> Spread:
        groups = slice(int(chosen_only), 2)
        counts, figures = self.counts[:, groups].sum(axis=1), self.figures[:, groups]
        least, most = figures[..., 1].min(axis=1)[:, None], figures[..., 2].max(axis=1)[:, None]
        below, total = counts.cumsum(axis=1), counts.sum(axis=1, keepdims=True)
        ranks = np.maximum(np.ceil(total * np.array(LEVELS) - 1e-9), 1)
        slots = np.stack([(below < rank[:, None]).sum(axis=1) for rank in ranks.T], axis=1)
        slots = np.minimum(slots, _SLOTS - 1)

        def at(table: Any, places: Any) -> Any:
            return np.take_along_axis(table, places, axis=1)

        edges = np.minimum(np.maximum(np.concatenate([least, self.marks], axis=1), least), most)
        low, high = at(edges, (slots + 1) // 2), at(edges, slots // 2 + 1)
        is_whole = (edges == edges.round()).all(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            share = 1 - (at(below, slots) - ranks + 0.5) / at(counts, slots)
            # Whole numbers between two marks each take an equal part of the slot.
            first, last = low + (slots > 0), high - (at(self.marks, slots // 2) == high)
            counted = np.clip(np.floor(first + share * (last - first + 1)), low, high)
            found = np.where(is_whole & (high > low), counted, low + share * (high - low))
            mean = figures[..., 0].sum(axis=1) / total[:, 0]
        return Spread(np.where(total > 0, found, np.nan).T, mean)


@kernel(types.void(*[types.int64] * 7), "the summary of many runs")
def _count(
    runs: Any, cells: Any, values: Any, groups: Any, marks: Any, counts: Any, figures: Any
) -> None:
    for cell in range(cells):
        own = floats(marks + 8 * _MARKS * cell)
        for run in range(runs):
            value, row = floats(values)[run * cells + cell], 2 * cell + integers(groups)[run]
            if value - value == 0.0:
                place = 0
                for power in range(6, -1, -1):
                    place += (own[place + (1 << power) - 1] < value) << power
                integers(counts)[row * _SLOTS + 2 * place + (own[place] == value)] += 1
                kept = floats(figures + 24 * row)
                kept[0] += value
                kept[1], kept[2] = min(kept[1], value), max(kept[2], value)
