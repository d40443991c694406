"""From the raw reports of the weeks before each origin to what the filter can trust.

Arrays have the day first, oldest first, and one window for each origin on the last axis. A window
ends at its origin, so nothing later can reach it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kermack.data.backlogs import backlogs, run_lengths, shifted
from kermack.support.arrays import Flags, Floats

WEEKS = 13
DAYS = 7 * WEEKS
# A longer run of zeros is taken at its word.
LONGEST_SILENCE = 13


@dataclass(frozen=True)
class Cleaned:
    """Reports that each count for the `span` days up to their own; `span` is 0 on other days.

    `exposure` is the span with each day weighted by its weekday's effect, and `rate` the reports
    spread back over their days without that effect (NaN where unknown). `scatter` and `roughness`
    are relative variances beyond Poisson's, from day to day and from week to week. `pending`
    days await their report at the origin, and `usually_pending` ones at the end of most weeks.
    """

    counts: Floats
    span: Floats
    exposure: Floats
    rate: Floats
    backlog: Flags
    scatter: Floats
    roughness: Floats
    pending: Floats
    usually_pending: Floats


def windows(days: Floats, origins: int) -> Floats:
    """The windows that end on the last day and on the same weekday of the weeks before it."""
    needed = DAYS + 7 * (origins - 1)
    padded = np.concatenate([np.full(needed, np.nan), days])[-needed:]
    return np.take(padded, np.arange(DAYS)[:, None] + 7 * np.arange(origins))


def clean(reported: Floats, covered: Flags) -> Cleaned:
    """Clean windows of reports. A `covered` day is known to be counted in a later report."""
    # A correction hides the count of its own day, and says nothing about the trend.
    counts = np.where(reported < 0, np.nan, reported)
    silent = _silent(counts, covered)
    waiting = run_lengths(silent)
    span = np.where(silent | np.isnan(counts), 0.0, 1 + shifted(waiting, 1))
    counts = np.where(span > 0, counts, 0.0)
    backlog, likely = backlogs(counts, span)
    counts = np.where(backlog, likely, counts)
    rate = _spread(counts, span, span, silent)
    effects = _weekday_effects(rate)
    exposure = np.where(span > 0, effects + shifted(run_lengths(silent, effects), 1), 0.0)
    rate = _spread(counts, exposure, span, silent)
    usual = np.median(waiting[-22:-1:7], axis=0)
    usual = np.minimum(np.where(np.isnan(reported[-22]), waiting[-1], usual), 6)
    pending = np.maximum(waiting[-1], usual)
    scatter, roughness = _scatter(rate), _roughness(rate)
    return Cleaned(counts, span, exposure, rate, backlog, scatter, roughness, pending, usual)


def _silent(counts: Floats, covered: Flags) -> Flags:
    """The zeros that stand for "counted later", as at weekends."""
    zero = counts == 0
    behind, ahead = run_lengths(zero), run_lengths(zero[::-1])[::-1]
    short = zero & (behind + ahead - 1 <= LONGEST_SILENCE)
    # Zeros that nothing follows yet are real, unless the counts were high or the gap is a habit.
    trailing = np.logical_and.accumulate(zero[::-1], axis=0)[::-1]
    week_before = ~trailing & (run_lengths(~trailing[::-1])[::-1] <= 7)
    pace = np.where(week_before, np.nan_to_num(counts), 0.0).sum(axis=0) / 7
    habit = (~trailing[-7:] | (zero[-14:-7] & zero[-21:-14])).all(axis=0)
    return np.asarray(covered | (short & (~trailing | (pace >= 5) | (habit & (pace >= 0.5)))))


def _spread(counts: Floats, exposure: Floats, span: Floats, silent: Flags) -> Floats:
    """Each report's rate, on every day that it counts for."""
    rate = np.where(span > 0, counts / np.maximum(exposure, 1e-9), np.nan)
    for day in range(DAYS - 2, -1, -1):
        rate[day] = np.where(silent[day], rate[day + 1], rate[day])
    return rate


def _centred(rate: Floats) -> Floats:
    """The mean of the seven days around each day; NaN if more than one is unknown."""
    known, filled = 1.0 * ~np.isnan(rate), np.nan_to_num(rate)
    total, days = filled.copy(), known.copy()
    for by in (-3, -2, -1, 1, 2, 3):
        total += shifted(filled, by)
        days += shifted(known, by)
    days[-3:] = 0
    return np.where(days >= 6, total / np.maximum(days, 1), np.nan)


def _by_week(values: Floats) -> Floats:
    return values.reshape(WEEKS, 7, *values.shape[1:])


def _fading(length: int, memory: float, like: Floats) -> Floats:
    """Weights that fade with age, along the first axis."""
    return np.exp((np.arange(length) - length + 1) / memory).reshape(-1, *[1] * (like.ndim - 1))


def _weekday_effects(rate: Floats) -> Floats:
    """Each weekday's usual ratio to its week, drawn towards 1 as far as chance can explain it."""
    trend = _centred(rate)
    usable = (trend > 0) & ~np.isnan(rate)
    ratio = _by_week(np.where(usable, rate / np.where(usable, trend, 1.0), 1.0))
    weight = _by_week(np.where(usable, trend / (trend + 30), 0.0)) * _fading(WEEKS, 4.0, ratio)
    trusted = weight
    for _ in range(3):
        total = trusted.sum(axis=0) + 1e-9
        effect = ((trusted * ratio).sum(axis=0) + 1e-9) / total
        squares = (ratio - effect) ** 2
        variance = (trusted * squares).sum(axis=(0, 1)) / total.sum(axis=0) + 1e-9
        trusted = weight / (1 + squares / (4 * variance))
    weeks = np.maximum(total.sum(axis=0) ** 2 / (7 * (trusted**2).sum(axis=(0, 1)) + 1e-18), 1e-9)
    chance = 1.5 * variance / np.maximum(weeks - 1, 1e-9)
    kept = np.clip(1 - chance / (((effect - 1) ** 2).mean(axis=0) + 1e-12), 0, 1) * (weeks > 1.4)
    effect = np.maximum(1 + kept * (effect - 1), 0.05)
    return np.concatenate([effect / effect.mean(axis=0)] * WEEKS)


def _scatter(rate: Floats) -> Floats:
    trend = _centred(rate)
    usable = (trend > 0) & ~np.isnan(rate)
    trend = np.where(usable, trend, 1.0)
    excess = np.minimum((np.where(usable, rate, 1.0) / trend - 1) ** 2 - 0.5 / trend, 1.0)
    weight = usable * (trend / (trend + 10)) ** 2 * _fading(DAYS, 18.0, rate)
    return np.asarray(np.maximum(((weight * excess).sum(0) + 0.02) / (weight.sum(0) + 0.5), 0.0))


def _roughness(rate: Floats) -> Floats:
    """From third differences of the weekly logarithms, which a smooth wave hardly has."""
    known = _by_week(~np.isnan(rate)).sum(axis=1)
    weekly = 7 * _by_week(np.nan_to_num(rate)).sum(axis=1) / np.maximum(known, 1) + 0.5
    weekly = np.where(known >= 4, weekly, np.nan)
    size = np.minimum(weekly[1:-2], weekly[2:-1])
    excess = np.minimum(np.diff(np.log(weekly), 3, axis=0) ** 2 / 20 - 1 / size, 0.2)
    weight = np.where(np.isnan(excess), 0.0, (size / (size + 50)) ** 2)
    weight = weight * _fading(WEEKS - 3, 5.0, weekly)
    mean = ((weight * np.nan_to_num(excess)).sum(0) + 0.003) / (weight.sum(0) + 0.3)
    return np.asarray(np.maximum(mean, 0.0))
