"""Which column holds the cases, and which columns follow them after a delay."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from kermack.support.errors import unknown

_LATER = re.compile(
    r"death|dead|died|deceas|fatal|mort|deces|decede|decedut|decess|\bdcs?\b|dchosp|tod(es|e\b)"
    r"|fallecid|muert|obito|hosp|admi(ss|t)|\bicu\b|\brea\b|reanim|ricover|intensiv"
)
_CASES = re.compile(r"case|\bcas[io]?s?\b|confirm|\bconf\b|positi|infect|contamin|contagi|\bfall")
# Without telling names, a column leads another only if it is this many times larger.
_LARGER = 10


@dataclass(frozen=True)
class Roles:
    """`leader` informs the `followers`, for the `reason` given. Any other column stands alone."""

    leader: str | None = None
    followers: tuple[str, ...] = ()
    reason: str = ""


def settle(sizes: Mapping[str, float], cases: str | None) -> Roles:
    """The roles of columns, from the user's word, else their names, else their total counts."""
    names = list(sizes)
    if cases is not None:
        chosen = [name for name in names if name == cases]
        for leader in chosen or [name for name in names if name.casefold() == cases.casefold()]:
            return _roles(leader, names, "as asked")
        raise unknown("column of cases", cases, names)
    later = [name for name in names if _LATER.search(_plain(name))]
    others = [name for name in names if name not in later]
    named = [name for name in others if _CASES.search(_plain(name))]
    if later and len(named or others) == 1:
        return _roles((named or others)[0], later, "going by their names")
    if len(names) == 2 and len(named) < 2:
        small, large = sorted(names, key=sizes.__getitem__)
        # Of two later events, such as admissions and deaths, the commoner comes first.
        if small not in named and sizes[large] > (2 if later else _LARGER) * sizes[small]:
            return _roles(large, [small], "going by their sizes")
    return Roles()


def _roles(leader: str, names: list[str], reason: str) -> Roles:
    followers = tuple(name for name in names if name != leader)
    return Roles(leader, followers, reason) if followers else Roles()


def _plain(name: str) -> str:
    """Lower-case words without accents."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z]+", " ", letters.casefold())
