"""The ways in which one cell can write a day, a week or a month."""

from __future__ import annotations

import functools
import re
from typing import Literal, NamedTuple

from kermack.data.words import folded

_MONTH_NAMES = (
    "january janvier enero gennaio januar janeiro جانفي يناير",
    "february fevrier febrero febbraio februar fevereiro فيفري فبراير",
    "march mars marzo marz mrz marco مارس",
    "april avril abril aprile افريل ابريل",
    "may mai mayo maggio maio مايو",
    "june juin junio giugno juni junho جوان يونيو",
    "july juillet julio luglio juli julho جويلية يوليوز",
    "august aout agosto اوت اغسطس غشت",
    "september septembre septiembre settembre setembro سبتمبر شتنبر",
    "october octobre octubre ottobre oktober outubro اكتوبر",
    "november novembre noviembre novembro نوفمبر نونبر",
    "december decembre diciembre dicembre dezember dezembro ديسمبر دجنبر",
)
_WEEKDAY = re.compile(
    r"^((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|(lun|mer|jeu|ven|sam|dim)[a-z]*"
    r"|ال[ء-ي]{3,6}|mardi|mar(?=\.? \d+(er)?[ /][a-z\d]+\.?[ /]\d))\b\.?,? *(le )?"
)
_CLOCK = re.compile(
    r"(t|,? (a |at )?|(?<=\d{4}):)\d\d?[:h](\d\d)?(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?"
    r" ?(z|utc|gmt|[a-z]{1,3}t)? ?([-+]\d\d(:?\d\d)?)?$|(?<=\d{8})t\d{4,6}z?$"
)
# The clock and zone before the year, as in "Mar 13 00:00:00 CET 2020".
_INNER_CLOCK = re.compile(r" \d\d:\d\d:\d\d( [a-z]{3,4})?(?= \d{4}$)")
_NOTE = re.compile(r"([*†]+| ?\[\w{1,3}\]| \(([a-z*]|provisional|provisoire|partial)\))$")
_DASH = r"(?<=-\d\d)[-/](?=\d{4}-)|(?<=\d)-(?=\d\d?(?:/\d\d?/| [a-z]{3,}\.? \d{4}))"
_RANGE = re.compile(rf"(?:(?:semaine )?du |from )?(\w.*?)(?: (?:-|to|au) |{_DASH})(.{{6,}})")
_START = re.compile(r"(semaine du|week (of|starting|beginning|commencing)|w/c) ")
_END = re.compile(r"(week (ending|ended)|w/e|au|as of) ")
_WEEK = r"(?:w|s|wk|week|sem|semaine|kw|se|ew)\.? ?"
_YEAR = r"(?P<y>[12]\d{3})"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?"
_NAME = r"(?P<name>[a-zء-ي]{3,10})"
_GAP = r"(?:[-/., ]{0,3}| de | of )"
_QUARTERS = (rf"{_YEAR}[- ]?[qt](?P<q>[1-4])", rf"[qt](?P<q>[1-4])[-/ ]{_YEAR}")

Form = Literal["day", "digits", "week", "month", "period", "yearless", "yearless digits"]
_FORMS: tuple[tuple[Form, str], ...] = (
    ("day", rf"x?{_YEAR}[-/. ] ?(?P<m>\d\d?)[-/. ] ?(?P<d>\d\d?)\.?"),
    ("digits", r"x?(?P<d>\d\d?) ?(?P<by>[-/.]) ?(?P<m>\d\d?) ?(?P=by) ?(?P<y>\d{4}|\d\d?)"),
    ("day", rf"{_YEAR}年(?P<m>\d\d?)月(?P<d>\d\d?)日"),
    ("digits", rf"(?P<d>\d\d?) (?P<m>\d\d?) {_YEAR}"),
    ("week", rf"{_YEAR}[-/ ]{{0,3}}{_WEEK}(?P<m>\d\d?)(?:-(?P<d>[1-7]))?"),
    ("week", rf"{_WEEK}(?P<m>\d\d?)(?:[-/, (]{{1,3}}| de | of ){_YEAR}\)?"),
    ("month", rf"{_YEAR}[- ]?m(?P<m>\d\d?)"),
    ("period", rf"{_YEAR}[-/ ](?P<m>\d\d?)"),
    ("period", rf"(?P<m>\d\d?)[-/]{_YEAR}"),
    ("day", rf"(?:le )?{_DAY}{_GAP}{_NAME}{_GAP}(?P<y>\d{{4}}|\d\d)"),
    ("month", rf"{_NAME}{_GAP}{_YEAR}"),
    ("day", rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,3}}(?P<y>\d{{4}}|\d\d)"),
    ("day", rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}"),
    ("month", rf"{_YEAR}{_GAP}{_NAME}"),
    ("month", rf"{_NAME}\.?-(?P<y>\d\d)"),
    ("yearless", rf"{_DAY}{_GAP}{_NAME}\.?"),
    ("yearless", rf"{_NAME}\.? {_DAY}"),
    ("yearless digits", r"(?P<d>\d\d?)/(?P<m>\d\d?)"),
    ("yearless digits", r"(?P<d>\d\d?)\.(?P<m>\d\d?)\."),
)


class Written(NamedTuple):
    """The parts of a date. A week's number is in `month`, and a part that is absent is -1.

    The form "digits" is `01/02/2020`, held as if the day came first. The form "period" is
    `2020-12`, which may be a month or a week.
    """

    form: Form
    year: int
    month: int
    day: int


@functools.cache
def _patterns() -> list[tuple[Form, re.Pattern[str]]]:
    return [(form, re.compile(pattern)) for form, pattern in _FORMS]


@functools.lru_cache(maxsize=256)
def month_named(name: str) -> int | None:
    """The month that a folded name, or its first three or more letters, stands for."""
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(name) > 2 and any(each.startswith(name) for each in names.split())
    ]
    return months[0] if len(months) == 1 else None


def written(cell: str) -> Written | None:
    """The parts of a date in a cell. A time of day is dropped; a range gives its last day."""
    if not 3 <= len(cell) <= 60 or cell.isdigit() or cell.isalpha():
        return None
    text = _ends(cell)[1]
    if prefix := _START.match(text) or _END.match(text):
        text = text[prefix.end() :]
    text = _CLOCK.sub("", _INNER_CLOCK.sub("", _WEEKDAY.sub("", text)))
    if found := next(filter(None, (re.fullmatch(each, text) for each in _QUARTERS)), None):
        return Written("day", int(found["y"]), 3 * int(found["q"]), 30 + (found["q"] in "14"))
    if len(text) == 8 and text.isdecimal():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    for form, pattern in _patterns():
        if found := pattern.fullmatch(text):
            parts = found.groupdict()
            month = month_named(parts["name"]) if "name" in parts else int(parts["m"])
            if month is not None:
                return Written(form, int(parts.get("y") or -1), month, int(parts.get("d") or -1))
    return None


def _ends(cell: str) -> tuple[str, str]:
    """The two ends of a range such as "du 2 au 8 mars 2020"; or nothing, and the whole."""
    text = _NOTE.sub("", folded(cell).replace("–", "-").replace("‐", "-").lstrip("'"))
    ends = _RANGE.fullmatch(text)
    is_range = ends and (written(ends[1]) or (re.fullmatch(_DAY, ends[1]) and written(ends[2])))
    return (ends[1], ends[2]) if ends and is_range else ("", text)


def range_start(cell: str) -> Written | None:
    """The first day of a range, where the cell gives it."""
    first, last = _ends(cell)
    if not first:
        return None
    start, end = written(first), written(last)
    if end and end.day > 0 and (day := re.fullmatch(_DAY, first)):
        start = end._replace(day=int(day["d"]))
    return start if start and start.form in ("day", "digits") else None


def is_start(cell: str) -> bool:
    """Whether a cell says that its date begins a week."""
    return bool(_START.match(_ends(cell)[1]))


def is_date(cell: str) -> bool:
    """Whether a cell has the look of a day, a week or a month, and is no plain number."""
    return written(cell) is not None
