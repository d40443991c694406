"""Numbers as they are written in different countries, and which way a column writes them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from kermack.data.words import is_missing

_SIGNS = str.maketrans("−–\xa0\u202f\u2009\u2007’٫٬．，－", "--    '. .,-")
_DECORATION = re.compile(r" ?(%|[*†‡¹²³⁴⁵⁶⁷⁸⁹]+|\([a-z*]\)|\[\w\])$")
_PLAIN = re.compile(r"[-+]?\d{1,100}")
_LARGEST = 1e150


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[ '{group}])(\d\d(?P=by))*\d{{3}}((?P=by)\d{{3}})*"
    number = rf"({grouped}|\d+)([{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?({number})([eE][-+]?\d+)?")


_WITH_POINT, _WITH_COMMA = _grammar(".", ","), _grammar(",", ".")
_AS_POINT, _AS_COMMA = str.maketrans("", "", " ',"), str.maketrans(",", ".", " '.")


@dataclass(frozen=True)
class Style:
    """What is known of a file's numbers.

    `decimal` is the mark that the user named, `seen` the one that other cells of the file show,
    and `missing` holds the user's own marks for no value.
    """

    decimal: str | None = None
    seen: str | None = None
    separator: str | None = None
    missing: frozenset[str] = frozenset()


def readings(cell: str) -> tuple[float | None, float | None]:
    """The cell's value if the decimal mark is a point, and if it is a comma. None is no number."""
    if _PLAIN.fullmatch(cell):
        return float(cell), float(cell)
    if len(cell) > 400:
        return None, None
    text = _DECORATION.sub("", cell.translate(_SIGNS).removeprefix("'"))
    point = float(text.translate(_AS_POINT)) if _WITH_POINT.fullmatch(text) else math.inf
    comma = float(text.translate(_AS_COMMA)) if _WITH_COMMA.fullmatch(text) else math.inf
    return point if abs(point) < _LARGEST else None, comma if abs(comma) < _LARGEST else None


def is_number(cell: str) -> bool:
    return readings(cell) != (None, None)


def mostly_numbers(cells: Iterable[str]) -> bool:
    """Whether more than half of the cells that hold anything are numbers."""
    found = [is_number(cell) for cell in cells if not is_missing(cell)]
    return 2 * sum(found) > len(found)


def marks_shown(pairs: Iterable[tuple[float | None, float | None]]) -> set[str]:
    """The decimal marks that some cell proves, because it is a number with that mark only."""
    return {"," if p is None else "." for p, c in pairs if (p is None) != (c is None)}


def settle(doubtful: Sequence[str], others: Sequence[str], style: Style) -> tuple[str | None, bool]:
    """The decimal mark for cells such as `1,234`, if any can be chosen, and whether it is sure.

    The witnesses are the `others` of the column, and the habits of the file. If they disagree,
    or are both silent, there is no choice.
    """
    pairs = [readings(cell) for cell in others]
    shown = marks_shown(pairs)
    if style.decimal or shown:
        return style.decimal or (shown.pop() if len(shown) == 1 else None), True
    written = {"," if "," in cell else "." for cell in doubtful}
    if len(written) > 1:
        return style.seen, True
    mark = written.pop()
    opposite = "," if mark == "." else "."
    whole = max((abs(point) for point, _ in pairs if point is not None), default=0.0)
    habit = style.seen or {",": ".", ";": ",", " ": "."}.get(style.separator or "")
    if whole >= 1000 and habit != opposite:
        return mark, True  # Thousands go unmarked in this column.
    smallest = min(abs(readings(cell)[mark == ","] or 0.0) for cell in doubtful)
    # Whoever writes 1.230 as a decimal writes 987.000 too.
    padded = whole > 0 and any(cell.endswith("0") for cell in doubtful)
    if whole < 1000 and (padded or whole >= max(100, 10 * smallest)):
        return (None if habit == mark else opposite), habit is not None
    if style.seen or habit == ".":
        return habit, bool(style.seen) or mark == "." or whole > 0
    is_usual = mark == (habit or ".")
    return (mark if is_usual else None), False
