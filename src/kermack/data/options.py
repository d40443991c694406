"""The options that say how to read data."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from kermack.data.series import Kind
from kermack.data.table import Choice
from kermack.data.words import folded
from kermack.data.workbook import cell_text
from kermack.support.errors import InputError, suggestion, unknown

Bound = datetime.date | str | float | None
CHOICES = {
    "weeks": ("iso", "mmwr"),
    "convert": ("new", "total"),
    "falls": ("drop", "lower", "hold", "keep", "refuse"),
    "dates": ("day-first", "month-first", "year-first", "weeks", "months", "excel", "numbers"),
    "dated_by": ("first", "last"),
    "repeats": ("first", "last"),
    "decimal": ("point", "comma"),
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a data file. Each field is an option of the command line."""

    time: str | None = None
    where: Mapping[str, Any] | Sequence[str] | None = None
    sum: bool = False
    repeats: str | None = None
    count: str | None = None
    cumulative: bool | Sequence[str] = False
    prevalence: bool | Sequence[str] = False
    convert: str | None = None
    falls: str | None = None
    zeros: bool = False
    weekly: bool = False
    from_date: Bound = None
    to_date: Bound = None
    weeks: str | None = None
    dates: str | None = None
    year: int | str | None = None
    dated_by: str | None = None
    covers: float | str | None = None
    missing: Sequence[str] | None = None
    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> ReadOptions:
        """The options among a function's keyword arguments. Any other name is refused."""
        valid = [each.name for each in fields(cls)]
        for name in set(given) - set(valid):
            raise unknown("option", name, valid)
        return cls(**given)

    def __post_init__(self) -> None:
        if self.decimal in (".", ","):
            object.__setattr__(self, "decimal", "point" if self.decimal == "." else "comma")
        for name in ("time", "count", "separator", "encoding", *CHOICES):
            value, valid = getattr(self, name), CHOICES.get(name)
            if value is not None and not isinstance(value, str):
                raise InputError(f"{flag(name)} takes text, not {value!r}")
            if value is not None and valid:
                if value.lower() not in valid:
                    advice = suggestion(value, valid)
                    raise InputError(f'{flag(name)} cannot be "{value}"; {advice}')
                object.__setattr__(self, name, value.lower())
        if self.year is not None and not (len(str(self.year)) == 4 and str(self.year).isdecimal()):
            raise InputError(f'--year takes a year of four digits, not "{self.year}"')
        if self.sum and self.repeats:
            raise InputError("--sum adds the rows of a date and --repeats picks one; give only one")
        self.choices()
        self.span()

    def choices(self) -> dict[str, Choice]:
        """`where` as a choice of values for each column that it names."""
        pairs: list[tuple[str, str]] = []
        if isinstance(self.where, Mapping):
            pairs = [(str(key), text) for key, v in self.where.items() for text in texts_of(v)]
        else:
            for text in texts_of(self.where):
                key, equals, value = text.partition("=")
                if not equals or not key.strip("! "):
                    raise InputError(f'--where takes COLUMN=VALUE or COLUMN!=VALUE, not "{text}"')
                pairs.append((key, value.removeprefix("=")))
        found: dict[str, Choice] = {}
        for key, value in pairs:
            name = key.removesuffix("!").strip()
            name = next((other for other in found if folded(other) == folded(name)), name)
            old, new = found.get(name, Choice()), (value.strip(),)
            is_negated = key.endswith("!")
            found[name] = Choice(old.kept + new * (not is_negated), old.excluded + new * is_negated)
        return found

    def span(self) -> float | None:
        """The length that `covers` gives to each row; infinite if it reaches the row before."""
        if self.covers is None or self.covers == "previous":
            return None if self.covers is None else math.inf
        try:
            if 0 < float(self.covers) < 1e5:
                return float(self.covers)
        except (TypeError, ValueError):
            pass
        raise InputError(f'--covers takes a number of days or "previous", not "{self.covers}"')

    def kind_of(self, *names: str) -> Kind:
        """What the column known by these names holds."""

        def applies(given: bool | Sequence[str]) -> bool:
            listed = columns_in(given)
            return bool({*map(folded, listed)} & {*map(folded, names)} if listed else given)

        if applies(self.cumulative) and applies(self.prevalence):
            raise InputError(f'"{names[0]}" cannot be both --cumulative and --prevalence')
        return (
            "total" if applies(self.cumulative) else "level" if applies(self.prevalence) else "new"
        )

    def dialect(self) -> dict[str, Any]:
        """The arguments of `read_grid`."""
        return {
            "sheet": None if self.sheet is None else str(self.sheet),
            "separator": self.separator,
            "decimal": self.decimal,
            "encoding": self.encoding,
            "missing": texts_of(self.missing),
        }


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.removesuffix("_date").replace("_", "-")


def texts_of(given: Any) -> list[str]:
    """Nothing, one value or several, as a list of texts."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(each) if isinstance(each, float) else cell_text(each) for each in given]
    return [] if given is None else [cell_text(given)]


def columns_in(given: bool | Sequence[str]) -> list[str]:
    """The columns that `cumulative` or `prevalence` names, if it is not plain yes or no."""
    return texts_of(given) if isinstance(given, Iterable) else []
