"""Times that are spread over columns: a year or season, a month or week, and a day."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection

import numpy as np

from kermack.data.column import Column
from kermack.data.dates import month_named
from kermack.data.header import NUMBERED
from kermack.data.table import Table
from kermack.data.words import folded, time_unit, words_of
from kermack.support.errors import InputError

_SEASON = re.compile(r"([12]\d{3}) ?[-/–] ?(?:[12]\d)?\d\d")


def time_parts(table: Table, values: Collection[int]) -> list[int]:
    """The columns of the year, month and day; or of the year and the week, month or quarter."""
    found: dict[str, int] = {}
    limits = {"year": (1000, 2999), "month": (1, 12), "week": (1, 53), "day": (1, 31)}
    limits["quarter"] = (1, 4)
    seasons = None
    by_brevity = sorted(enumerate(table.names), key=lambda pair: len(words_of(pair[1])))
    for index, name in by_brevity:
        unit = _unit(name)
        if _is_season(table.sample(index, 3)[:1]) and folded(name) in ("season", "saison"):
            seasons = index
        elif unit in limits and unit not in found and index not in values:
            if unit == "week" and time_unit(" ".join(words_of(name)[:1])) == "day":
                continue  # The day of the week.
            numbers = [n for n in map(_part, table.sample(index)) if n is not None]
            if numbers and limits[unit][0] <= min(numbers) <= max(numbers) <= limits[unit][1]:
                found[unit] = index
    if "year" in found and "week" in found and not time_unit(table.names[found["week"]]):
        years, weeks = (len(table.sample(found[unit])) for unit in ("year", "week"))
        if weeks <= years:
            del found["week"]  # A standard error, perhaps.
    for units in ("year month day", "year week", "year month", "year quarter", "month day"):
        if all(unit in found for unit in units.split()):
            return [found[unit] for unit in units.split()]
    return [seasons, found["week"]] if seasons is not None and "week" in found else []


def _unit(name: str) -> str | None:
    """Beside a year, these letters too can name a week."""
    return "week" if folded(name) in ("sem", "se", "ew", "mw") else time_unit(name)


def _is_season(cells: list[str]) -> bool:
    return any(map(_SEASON.fullmatch, cells))


def _years_of_seasons(seasons: Column, weeks: Column) -> Column:
    """The year of each week of seasons such as `2019-20`, which begin in the second half-year."""
    starts = [int(found[1]) if (found := _SEASON.fullmatch(t)) else 0 for t in seasons.texts]
    years = np.array(starts)[seasons.codes]
    numbers = np.array([_part(text) or 0 for text in weeks.texts])[weeks.codes]
    # Where seasons fill the year, the first week of one follows the last of another.
    turns = (np.abs(np.diff(years)) == 1) & (np.diff(numbers) == np.diff(years))
    first = np.maximum(numbers[1:], numbers[:-1])[turns].max(initial=0)
    years = years + (numbers < (first or max(min(numbers[0], 40), 27)))
    cells = (str(year) if year > 1 else "" for year in years.tolist())
    return Column.of("year", seasons.source, cells, seasons.lines, seasons.style)


def _part(cell: str) -> int | None:
    """A year, month, week or day: `3`, `3.0`, `S03` or `mars`."""
    text = folded(cell).removesuffix(".0")
    if text.isdecimal() and len(text) < 9:
        return int(text)
    numbered = NUMBERED.fullmatch(text) or re.fullmatch(r"q([1-4])", text)
    return int(numbered[1]) if numbered else month_named(text.rstrip("."))


def joined_parts(table: Table, columns: list[int]) -> Column:
    """Several columns as one, in a form that `read_times` knows."""
    parts = [table.column(index) for index in columns]
    name = ", ".join(part.name for part in parts)
    if time_unit(name) != "week" and _unit(parts[-1].name) == "week":
        name += " (week)"
    if len(parts) == 2 and _is_season(parts[0].texts):
        parts[0] = _years_of_seasons(*parts)
    shapes = {
        ("year", "month", "day"): "{}-{:02}-{:02}",
        ("year", "week"): "{}-{:02}",
        ("year", "month"): "{}-M{:02}",
        ("year", "quarter"): "{}-Q{}",
        ("month", "day"): "",
    }
    guessed = ("year", "month", "day") if len(parts) == 3 else ("year", "week")
    units = tuple(_unit(part.name) for part in parts)
    order = next((key for key in shapes if sorted(key) == sorted(map(str, units))), None)
    if order is None and len(parts) > 3:
        raise InputError("--time takes one column, or YEAR,WEEK or YEAR,MONTH,DAY")
    parts = [parts[units.index(unit)] for unit in order] if order else parts

    def text(cells: tuple[str, ...]) -> str:
        numbers = [number for number in map(_part, cells) if number is not None]
        if len(numbers) < len(cells):
            return " ".join(cells).strip()
        if order == ("month", "day"):
            months = "jan feb mar apr may jun jul aug sep oct nov dec".split()
            return f"{numbers[1]} {months[numbers[0] - 1] if 0 < numbers[0] < 13 else numbers[0]}"
        return shapes[order or guessed].format(*numbers)

    rows = zip(*(part.cells() for part in parts), strict=True)
    cells = map(functools.cache(text), rows)
    return Column.of(name, table.source, cells, table.lines, parts[0].style)
