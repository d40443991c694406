"""One item of a study: doing it, and what comes back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from kermack.support.errors import InputError, KermackError, collected


@dataclass(frozen=True)
class Failure:
    """Why an item has no value, and whether the fault lies in its input."""

    message: str
    is_input: bool = False


class Report(NamedTuple):
    """An item's place in the study, its value or `Failure`, and the warnings that it gave."""

    place: int
    value: Any
    warnings: Sequence[str] = ()


def attempt(
    function: Callable[[Any, Any], Any], shared: Any, keep_going: bool, place: int, item: Any
) -> Report:
    """Do one item. With `keep_going`, an error becomes a `Failure`."""
    with collected() as said:
        try:
            value = function(shared, item)
        except Exception as error:
            if not keep_going:
                raise
            kind = "" if isinstance(error, KermackError) else f"{type(error).__name__}: "
            value = Failure(f"{kind}{error}", isinstance(error, InputError))
    return Report(place, value, said)
