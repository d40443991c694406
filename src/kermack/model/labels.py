"""The labels of strata, and how those of several files are matched."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from kermack.support.errors import InputError, listing, warn


def tidy(label: str) -> str:
    """A file's label as that of a stratum: `[0,5)` is `0-4`, and `3.000` is `3`."""
    label = "".join(letter if letter.isprintable() else " " for letter in label)
    label = re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(label.split()))
    band = re.fullmatch(r"\[(\d+), ?(\d+|inf)\)", label, re.IGNORECASE)
    if band:
        return f"{band[1]}-{int(band[2]) - 1}" if band[2].isdecimal() else f"{band[1]}+"
    return " ".join(label.replace("[", "(").replace("]", ")").translate(_SPACED).split())


_SPACED = str.maketrans(",=", "  ")


def _key(label: str) -> tuple[str, ...]:
    """What two spellings of one label share, whatever their case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", tidy(label).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[1-9]\d*|0(?!\d)|[^\W\d_]+|[<>]", bare))


def _is_index(labels: Sequence[str]) -> bool:
    """Whether labels only count the rows: 0, 1, 2, or V1, V2, V3 as R writes them."""
    numbers = [re.sub(r"^[VX]", "", tidy(label)) for label in labels]
    return any(numbers == [str(first + i) for i in range(len(labels))] for first in (0, 1))


@dataclass
class Labels:
    """The labels of the strata, if anything gives them, and where they come from."""

    names: list[str]
    origin: str
    _said: set[str] = field(default_factory=set)

    @staticmethod
    def chosen(stated: list[str] | None, found: Sequence[tuple[str, Sequence[str]]]) -> Labels:
        """The stated labels, or else the first that a file gives; mere row numbers come last."""
        if stated is not None:
            return Labels(stated, '"labels"')
        origin, names = min(found, key=lambda pair: _is_index(pair[1]), default=("", ()))
        return Labels(list(map(tidy, names)), origin)

    def order(self, name: str, labels: Sequence[str] | None, count: int) -> list[int]:
        """For each stratum, its row in the file `name`. A change of order is said."""
        rows = list(range(count))
        if self.names and count != len(self.names):
            raise InputError(f"{name} has {count} strata, but {self.origin} has {len(self.names)}")
        if labels is None:
            return rows
        wanted, given = list(map(_key, self.names)), list(map(_key, labels))
        if wanted == given:
            return rows
        if sorted(wanted) == sorted(given) and len(set(given)) == count:
            if name not in self._said:
                self._said.add(name)
                warn(
                    f"{name} lists the strata in another order than {self.origin}, so they were "
                    f"matched by label. A list or file without labels is read in the order "
                    f"{listing(self.names, 4)}"
                )
            return list(map(given.index, wanted))
        if _is_index(labels):
            return rows
        absent = [label for label, key in zip(self.names, wanted, strict=True) if key not in given]
        extra = [label for label, key in zip(labels, given, strict=True) if key not in wanted]
        if _is_index(self.names) and len(absent) == count:
            return rows
        raise InputError(
            f"the labels of {name} are not those of {self.origin}: it has "
            f"{listing(extra, 4) or 'one twice'} and lacks {listing(absent, 4) or 'none'}; "
            "use the same labels in both"
        )
