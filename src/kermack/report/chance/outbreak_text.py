"""An ensemble of random runs, in words and tables."""

from __future__ import annotations

import math
from typing import Any

from kermack.engine.chance.sketch import LEVELS, Spread
from kermack.studies.outbreaks import END_TIME, INFECTIONS, PEAK, PEAK_TIME, Ensemble
from kermack.support.arrays import Floats
from kermack.support.text import aligned, counted, figure

_MOST_LINES = 24
_OWN = {"final_size": INFECTIONS, "peak": PEAK, "peak_time": PEAK_TIME, "end_time": END_TIME}


def percent(share: float) -> str:
    """A share, with enough digits to tell it from none and from all."""
    nearest = min(share, 1 - share)
    digits = 1 if nearest <= 0 else min(max(1, -1 - math.floor(math.log10(nearest))), 6)
    return f"{share:.{digits}%}".replace(".0%", "%")


def wilson(count: int, runs: int) -> tuple[float, float]:
    """The 95% interval of a probability, by Wilson's score method."""
    z = 1.959964
    half = z * math.sqrt(count * (runs - count) / runs + z * z / 4)
    low, high = ((count + z * z / 2 + side) / (runs + z * z) for side in (-half, half))
    return low * (count > 0), high if count < runs else 1.0


def shares(ensemble: Ensemble) -> list[tuple[str, str, str]]:
    """How the runs ended: a label, the share, and a line of detail for each way."""
    found, runs, least = ensemble.frequencies, ensemble.runs, figure(ensemble.gauge.major or 0)
    ways = [
        ("Died out early", found.early, f"under {least} infections"),
        ("Major outbreaks", found.major, f"{least} infections or more"),
        ("Still small at the end", runs - found.early - found.major, "not yet died out"),
    ]
    return [
        (
            label,
            percent(count / runs),
            f"{about}; 95% interval {' to '.join(map(percent, wilson(count, runs)))}",
        )
        for label, count, about in ways[: 2 + bool(ways[2][1])]
    ]


def _ranged(spread: Spread, cell: int) -> str:
    low, _, middle, _, high = spread.quantiles[:, cell]
    return figure(middle) + f" ({figure(low)} to {figure(high)})" * bool(low < high)


def subject(ensemble: Ensemble) -> str:
    major = counted(ensemble.frequencies.major, "major outbreak")
    return f"The {major}" if ensemble.is_split else "All runs"


def outbreak_rows(ensemble: Ensemble) -> list[tuple[str, str]]:
    spread, unit = ensemble.shown, ensemble.gauge.model.time_unit
    rows = [("new infections", INFECTIONS), ("most infected at once", PEAK)]
    rows += [(f"{unit} of that peak", PEAK_TIME)]
    rows += [(f"{unit} with none left", END_TIME)] * (not ensemble.frequencies.going)
    return [(label, _ranged(spread, cell)) for label, cell in rows]


def curve_rows(ensemble: Ensemble) -> list[tuple[str, ...]]:
    gauge, spread = ensemble.gauge, ensemble.shown
    rows: list[tuple[str, ...]] = [("", "at the end", "highest", f"at {gauge.model.time_unit}")]
    for name in gauge.names[:_MOST_LINES]:
        end, *peak = (_ranged(spread.part(gauge.figures(name)), cell) for cell in range(3))
        rows.append((name, end + " in all" * gauge.is_count(name), *peak))
    return rows


def remarks(ensemble: Ensemble) -> list[str]:
    going = ensemble.frequencies.going / ensemble.runs
    return [
        f"{percent(going)} of the runs still have infected people at the end, so their sizes are "
        "not final."
    ] * bool(going)


def summary(ensemble: Ensemble, heading: str) -> str:
    has_disease = ensemble.gauge.has_disease
    parts = [heading, aligned(shares(ensemble))] if has_disease else [heading]
    parts.append(f"{subject(ensemble)}: the median, and the range that holds 95% of them")
    parts += [aligned(outbreak_rows(ensemble))] if has_disease else []
    return "\n\n".join([*parts, aligned(curve_rows(ensemble)), *remarks(ensemble)])


def _described(spread: Spread, cell: int) -> dict[str, float]:
    low, first, middle, third, high = spread.quantiles[:, cell].tolist()
    quartiles = {"lower_quartile": first, "upper_quartile": third}
    return {
        "mean": float(spread.mean[cell]),
        "median": middle,
        "lower": low,
        "upper": high,
    } | quartiles


def plain(ensemble: Ensemble) -> dict[str, Any]:
    """The ensemble as plain data."""
    gauge, found, runs = ensemble.gauge, ensemble.frequencies, ensemble.runs

    def group(spread: Spread) -> dict[str, Any]:
        own = {key: _described(spread, cell) for key, cell in _OWN.items() if gauge.has_disease}
        curves = {}
        for name in gauge.names:
            keys = "total" if gauge.is_count(name) else "final", "peak", "peak_time"
            figures, band = spread.part(gauge.figures(name)), spread.part(gauge.curve(name))
            curves[name] = {key: _described(figures, cell) for cell, key in enumerate(keys)}
            curves[name] |= {"mean": band.mean.tolist(), "quantiles": band.quantiles.tolist()}
        return own | {"curves": curves}

    content = {"levels": list(LEVELS), "time": gauge.band_times.tolist()}
    if not gauge.has_disease:
        return content | {"all": group(ensemble.overall)}
    ways = {
        "early_extinction": found.early,
        "major_outbreak": found.major,
        "unfinished": found.going,
    }
    return {
        "major_from": gauge.major,
        **{
            key: dict(zip(("share", "lower", "upper"), (n / runs, *wilson(n, runs)), strict=True))
            for key, n in ways.items()
        },
        **content,
        "all": group(ensemble.overall),
        "major": group(ensemble.majors) if found.major else None,
    }


def mean_size(law: Floats) -> float:
    """The mean of a number, from the probabilities of 0, 1, 2..."""
    return sum(size * chance for size, chance in enumerate(map(float, law)))


def size_rows(*laws: Floats) -> list[tuple[str, ...]]:
    """Probabilities of 0, 1, 2... as rows; in at most twelve classes, if there are many."""
    count = len(laws[0])
    starts = range(0, count, math.ceil(count / 12))
    rows = []
    for first, after in zip(starts, [*starts[1:], count], strict=True):
        label = f"{first:,}" + f" to {after - 1:,}" * (after > first + 1)
        rows.append((label, *(figure(law[first:after].sum(), 6) for law in laws)))
    return rows
