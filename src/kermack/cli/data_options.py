"""The options that say how to read a data file. Every command that reads one takes them."""

from __future__ import annotations

import argparse
from typing import Any

# The flag, what it takes (nothing, if it is a switch) and its help, by the library's keyword.
_OPTIONS: dict[str, dict[str, tuple[str, str, str]]] = {
    "choosing the data": {
        "where": ("--where", "K=V", "keep the rows with V in column K; K!=V drops them"),
        "sum": ("--sum", "", "add up the rows of each date"),
        "repeats": ("--repeats", "first|last", "the row to keep where a date is repeated"),
        "count": ("--count", "DATE_COLUMN", "each row is one case: count the rows of each date"),
        "from_date": ("--from", "DATE", "the first date to read"),
        "to_date": ("--to", "DATE", "the last date to read"),
    },
    "what the data mean (by default, new counts)": {
        "cumulative": ("--cumulative", "", "the values are running totals"),
        "prevalence": ("--prevalence", "", "the values are the people in a state at that time"),
        "cumulative_column": ("--cumulative-column", "C", "only this column is running totals"),
        "prevalence_column": ("--prevalence-column", "C", "only this column is prevalence"),
        "falls": ("--falls", "RULE", "for a total that falls: drop, lower, hold, keep or refuse"),
        "convert": ("--convert", "new|total", "turn totals into new counts, or the reverse"),
        "weekly": ("--weekly", "", "use the totals of whole weeks"),
        "zeros": ("--zeros", "", "an empty cell or an absent date means no case"),
    },
    "how the data are written (found unasked, unless ambiguous)": {
        "time": ("--time", "C", "the column of dates or times; or YEAR,WEEK or YEAR,MONTH,DAY"),
        "dates": (
            "--dates",
            "FORM",
            "day-first, month-first, year-first, weeks, months, excel or numbers",
        ),
        "weeks": ("--weeks", "iso|mmwr", "weeks end on Sunday (iso) or on Saturday (mmwr)"),
        "year": ("--year", "Y", "the year of the earliest date, where dates have none"),
        "dated_by": ("--dated-by", "first|last", "the day of its period that a row's date gives"),
        "covers": ("--covers", "DAYS|previous", "the time that each count covers"),
        "missing": ("--missing", "MARK", "another mark for a missing value"),
        "sheet": ("--sheet", "NAME", "the sheet of a workbook, by name or number"),
        "separator": ("--separator", "S", "comma, semicolon, tab, space, none or a character"),
        "decimal": ("--decimal", "point|comma", "the decimal mark"),
        "encoding": ("--encoding", "E", "the encoding of the text, such as cp1256"),
    },
}
_REPEATABLE = ("where", "missing", "cumulative_column", "prevalence_column")
_PREFIX = "read_"


def add_data_options(parser: argparse.ArgumentParser) -> None:
    """`--column`, and the options of `ReadOptions`."""
    for number, (title, options) in enumerate(_OPTIONS.items()):
        add = parser.add_argument_group(title).add_argument
        if number == 0:
            about = "the column to read; FILE:C is that of one file (repeatable)"
            add("--column", metavar="C", action="append", default=[], help=about)
        for name, (flag, takes, about) in options.items():
            kind: dict[str, Any] = {"metavar": takes} if takes else {"action": "store_true"}
            if name in _REPEATABLE:
                kind["action"], about = "append", f"{about} (repeatable)"
            add(flag, dest=_PREFIX + name, help=about, **kind)


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """The options given, as keyword arguments of the library. `--column` is not among them."""
    names = [name for options in _OPTIONS.values() for name in options]
    given = {n: v for n in names if (v := getattr(args, _PREFIX + n)) not in (None, False)}
    for kind in ("cumulative", "prevalence"):
        if columns := given.pop(f"{kind}_column", None):
            given.setdefault(kind, columns)
    return given
