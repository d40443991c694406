"""Dates that look like plain numbers: `20200315`, `202012`, Excel's `43905`, Unix seconds."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence

from kermack.data.calendar import day_of
from kermack.data.dates import Written
from kermack.data.numerals import readings
from kermack.data.series import date_of

_EXCEL_1970 = 25_569
_Reader = Callable[[str], Written | None]


def compact_dates(
    numbers: Sequence[str], unit: str | None, choice: str | None
) -> dict[str, Written]:
    """The date that each number stands for, if nearly all of them are dates of one kind.

    `unit` is what the column's name speaks of, and `choice` is the option `dates`.
    """
    readers: list[_Reader] = [_eight_digits, _period]
    if choice == "numbers":
        readers = []
    elif choice == "excel":
        readers = [lambda text: _serial(text, 61)]
    elif choice in ("weeks", "months") or unit in ("week", "month"):
        readers = [_eight_digits, _loose_period, _serial]
    elif unit == "day" or choice:
        readers = [_eight_digits, _six_digits, _period, _year_last, _serial, _unix]
        if choice is None and all(map(_period, numbers)) and not _are_days(numbers):
            readers.remove(_six_digits)
    for reader in readers:
        if numbers and any(map(reader, numbers[:3])):
            found = {text: parts for text in numbers if (parts := reader(text))}
            if len(found) >= 0.9 * len(numbers):
                return found
    return {}


def _are_days(numbers: Sequence[str]) -> bool:
    """Whether six digits are all real dates with the year first."""
    return not any(math.isnan(day_of(int(t[:2]), int(t[2:4]), int(t[4:6]))) for t in numbers)


def _eight_digits(text: str) -> Written | None:
    found = re.fullmatch(r"((?:1[6-9]|20)\d\d)(0\d|1[0-2])([0-3]\d)(\d{4}|\d{6}|\.0)?", text)
    return Written("day", int(found[1]), int(found[2]), int(found[3])) if found else None


def _year_last(text: str) -> Written | None:
    found = re.fullmatch(r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)", text)
    return Written("digits", int(found[3]), int(found[2]), int(found[1])) if found else None


def _six_digits(text: str) -> Written | None:
    found = re.fullmatch(r"(\d\d)([0-3]\d)(\d\d)", text)
    return Written("digits", int(found[3]), int(found[2]), int(found[1])) if found else None


def _period(text: str) -> Written | None:
    found = re.fullmatch(r"((?:1[89]|20)\d\d)(0[1-9]|[1-4]\d|5[0-3])(\.0)?", text)
    return Written("period", int(found[1]), int(found[2]), -1) if found else None


def _loose_period(text: str) -> Written | None:
    """Under the name of a week or month, also `20201` and `2020.01`."""
    return _period(re.sub(r"^(\d{4})(?:[.,](?=\d\d$)|(?=(\d)$))", _padded, text))


def _padded(found: re.Match[str]) -> str:
    return found[1] + ("0" if found[2] else "")


def _serial(text: str, least: float = _EXCEL_1970) -> Written | None:
    value = max(reading or 0.0 for reading in readings(text))
    return _day(math.floor(value) - _EXCEL_1970) if least <= value < 73_051 else None


def _unix(text: str) -> Written | None:
    is_seconds = re.fullmatch(r"1\d{9}(\d{3})?", text)
    return _day(int(text[:10]) // 86_400) if is_seconds else None


def _day(number: int) -> Written:
    date = date_of(number)
    return Written("day", date.year, date.month, date.day)
