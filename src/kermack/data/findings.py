"""What looks wrong in a series: gaps, a total given as counts, a weekday pattern, a backlog."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kermack.data import calendar
from kermack.data.backlogs import backlogs
from kermack.data.cleaning import falling
from kermack.data.series import Series, time_label
from kermack.support.arrays import Floats
from kermack.support.errors import listing
from kermack.support.text import counted, figure


@dataclass(frozen=True)
class Finding:
    """`kind` is "shape", "gap", "fall", "weekday" or "backlog"; `times` are those concerned."""

    kind: str
    message: str
    times: tuple[float, ...] = ()


def with_shape_checked(series: Series) -> Series:
    """The series with a caution, if it does not look like the kind that it is said to be."""
    doubt = _doubt(series)
    return series.cautioning(doubt) if doubt else series


def _doubt(series: Series) -> str | None:
    values = series.present().values
    steps = np.diff(values)
    if len(steps) < 5 or series.kind == "level":
        return None
    falls, rises = int((steps < 0).sum()), int((steps > 0).sum())
    if series.kind == "total" and falls > 0.25 * len(steps):
        return "often falls; if it is not a running total, leave out --cumulative"
    # A long running total may have been corrected a few times.
    is_corrected = 25 * falls <= rises and -steps[steps < 0].sum() < 0.2 * values[-1]
    if series.kind == "new" and rises > 2 and (not falls or is_corrected):
        return (
            f"{'hardly ever' if falls else 'never'} falls, but is read as new counts; "
            "if it is a running total, add --cumulative (or, for prevalence, --prevalence)"
        )
    return None


def findings(series: Series) -> list[Finding]:
    """All that a careful reader would remark on, in a series as the file gives it."""
    counts = series.new_counts().present()
    counts = counts.rows(counts.time - counts.begins <= series.step * 1.2)
    doubt = _doubt(series)
    found = [Finding("shape", f"it {doubt}") if doubt else None, _gaps(series), _falls(series)]
    if series.kind != "level":
        found += [_weekdays(counts) if series.dated and series.step == 1 else None]
        found += [_backlogs(counts)]
    return [finding for finding in found if finding is not None]


def _gaps(series: Series) -> Finding | None:
    known, step = series.present(), series.step
    starts = np.append(series.begins[0], known.time)
    ends = np.append(known.begins, series.time[-1])
    is_gap = ends - starts > 0.5 * step
    if not is_gap.any():
        return None
    sizes = np.maximum(np.round((ends - starts)[is_gap] / step), 1)
    spans = [
        time_label(end, series.dated)
        if size == 1
        else f"{time_label(_after(series, start), series.dated)} to {time_label(end, series.dated)}"
        for start, end, size in zip(starts[is_gap], ends[is_gap], sizes, strict=True)
    ]
    message = f"{counted(int(sizes.sum()), 'value')} missing, in {counted(len(spans), 'gap')}"
    absent = series.time[np.isnan(series.values)]
    times = np.union1d(absent, ends[is_gap])
    return Finding("gap", f"{message}: {listing(spans, 5)}", tuple(times.tolist()))


def _after(series: Series, time: float) -> float:
    """The time of the row that follows, or that should follow."""
    following = series.time[np.searchsorted(series.time, time, side="right")]
    return float(following if series.dated else min(following, round(time + series.step, 9)))


def _falls(series: Series) -> Finding | None:
    flags = falling(series)
    if not flags.any():
        return None
    largest = figure(-np.nanmin(series.new_counts().values))
    what = "the total falls" if series.kind == "total" else "the count is negative"
    message = f"{what} {counted(int(flags.sum()), 'time')}, by up to {largest}"
    return Finding("fall", f"{message}: {series.labels(flags)}", tuple(series.time[flags].tolist()))


def _windows(counts: Series, half: int) -> Floats:
    """The values around each one, itself in the middle; NaN beyond the ends."""
    padded = np.pad(np.maximum(counts.values, 0.0), half, constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1)


def _weekdays(counts: Series) -> Finding | None:
    """Each day against the mean of the week around it: is one weekday low week after week?"""
    if len(counts.time) < 27:
        return None
    means = _windows(counts, 3).mean(axis=1)
    means[3:-3][counts.time[6:] - counts.time[:-6] != 6] = np.nan
    usable = means >= 5
    ratios, days = counts.values[usable] / means[usable], calendar.weekday(counts.time[usable])
    if np.bincount(days, minlength=7).min() < 3:
        return None
    by_day = [np.clip(ratios[days == day], 0, 7) for day in range(7)]
    levels = np.array([each.mean() for each in by_day])
    scatter = np.sqrt(np.mean((np.clip(ratios, 0, 7) - levels[days]) ** 2) * 7 / (len(days) - 7))
    low, high = int(levels.argmin()), int(levels.argmax())
    if levels[high] - levels[low] < max(0.2, 6.5 * scatter):
        return None
    return Finding(
        "weekday",
        f"a weekday pattern: {calendar.WEEKDAYS[low]}s have {levels[low]:.0%} of an average day, "
        f"and {calendar.WEEKDAYS[high]}s {levels[high]:.0%}; --weekly gives totals free of it",
    )


def _backlogs(counts: Series) -> Finding | None:
    """The rule is made for days and weeks, so rows of any other length are judged as weeks."""
    days = 1 if counts.step == 1 else 7
    values, span = np.zeros((2, len(counts.time) * days))
    values[::days], span[::days] = np.maximum(counts.values, 0), days
    flags, likely = backlogs(values, span)
    rows = np.flatnonzero(flags) // days
    if len(counts.time) < 7 or not len(rows):
        return None
    shown = [
        f"{counts.label(row)} ({figure(counts.values[row])}, where up to {figure(most, 2)} "
        "was likely)"
        for row, most in zip(rows.tolist(), likely[flags], strict=True)
    ]
    message = f"a backlog may have been reported at once: {listing(shown, 3)}"
    return Finding("backlog", message, tuple(counts.time[rows].tolist()))
