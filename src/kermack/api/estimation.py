"""What the quick estimators share: their kind of result, and the checks of their arguments."""

from __future__ import annotations

import datetime
import math
import numbers
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api.result import Result
from kermack.data import cleaning
from kermack.data.reader import ReadOptions, read_series
from kermack.data.series import Series
from kermack.methods.curve_fit import MAX_REPLICATES
from kermack.methods.timeline import Clock
from kermack.model.definition import DAYS_PER_UNIT
from kermack.report.methods.account import Account
from kermack.support.arrays import positive, whole
from kermack.support.errors import InputError, collected, unknown, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

Moment = datetime.date | str | float
REPLICATES = 499
_FEWEST_REPLICATES = 39
# Products and ratios of numbers within these limits cannot overflow.
_SMALLEST, _LARGEST = 1e-30, 1e30
# It stands for any dated series, as a date may be given where there is no file.
_CALENDAR = Series("", "", np.empty(0), np.empty(0), np.empty(0), True, "new", np.empty(0, int))


class Estimation(Result):
    """The result of a closed-form method. `warnings` are what to know before using it."""

    warnings: tuple[str, ...] = ()

    @abstractmethod
    def _account(self) -> Account:
        """Its words and tables."""

    @abstractmethod
    def _caption(self) -> str:
        """What the main plot shows."""

    @abstractmethod
    def _data(self) -> dict[str, Any]:
        """Its own part of `to_dict`."""

    def _more_figures(self) -> list[tuple[Figure, str]]:
        return []

    def summary(self) -> str:
        return self._account().text()

    def to_dict(self) -> dict[str, Any]:
        return self._data() | {"warnings": list(self.warnings)}

    def _page(self) -> Page:
        figures = [(self._figure(), self._caption()), *self._more_figures()]
        return self._account().page(figures, self.warnings)


@contextmanager
def recorded() -> Iterator[list[str]]:
    """Keep the warnings of a block for its result, and issue them too, even before an error."""
    said: list[str] = []
    try:
        with collected() as said:
            yield said
    finally:
        said[:] = dict.fromkeys(said)
        for message in said:
            warn(message)


def amount(value: Any, name: str) -> float:
    """An argument that must be a number above zero, of a size that means something."""
    if not _SMALLEST <= positive(value, name) <= _LARGEST:
        raise InputError(f"{name} must lie between {_SMALLEST:g} and {_LARGEST:g}, not {value:g}")
    return float(value)


def optional(value: Any, name: str) -> float | None:
    return None if value is None else amount(value, name)


def within(value: Any, name: str, least: float, most: float = _LARGEST) -> float:
    """An argument that must be a number between two limits, which are allowed."""
    if isinstance(value, (int, float, numbers.Real)) and least <= float(value) <= most:
        return float(value)
    limits = f"of at least {least:g}" if most == _LARGEST else f"from {least:g} to {most:g}"
    raise InputError(f"{name} must be a number {limits}, not {value!r}")


def resampling(replicates: int, seed: int) -> dict[str, int]:
    """The checked arguments of a bootstrap."""
    if 0 < whole(replicates, "replicates", 0, MAX_REPLICATES) < _FEWEST_REPLICATES:
        raise InputError(
            f"a 95% interval needs at least {_FEWEST_REPLICATES} replicates; 0 gives none"
        )
    return {"replicates": int(replicates), "seed": whole(seed, "seed", least=0)}


def refuse(given: Mapping[str, Any], reason: str) -> None:
    """Refuse any of some arguments that has a value."""
    for name, value in given.items():
        if value is not None:
            raise InputError(f"{flag(name)} {reason}")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def read(data: Any, columns: Sequence[str | None], reading: Mapping[str, Any]) -> list[Series]:
    """The named columns. The first may be None, alone, for the only column of numbers."""
    if columns[0] is None and len(columns) > 1:
        raise InputError("name the column of cases with --column")
    return read_series(data, [name for name in columns if name], ReadOptions.of(reading))


def without_data(reading: Mapping[str, Any], **others: Any) -> None:
    """Refuse the arguments that only make sense with data, and unknown ones."""
    ReadOptions.of(reading)
    refuse({**others, **reading}, "needs a data file")


def clock_of(is_dated: bool, time_unit: str | None) -> Clock:
    """Dates are counted in days. Plain numbers are in the user's unit, if it is named."""
    if time_unit is not None and time_unit not in DAYS_PER_UNIT:
        raise unknown("time unit", str(time_unit), DAYS_PER_UNIT)
    if is_dated and time_unit not in (None, "day"):
        raise InputError("with dates, time is counted in days; leave out --time-unit")
    return Clock(0.0, is_dated, "day" if is_dated else time_unit or "time unit")


def moment(value: Moment, name: str, *, is_start: bool = False) -> tuple[float, bool]:
    """A plain number, or a date as its day number; and whether it was a date."""
    if not isinstance(value, datetime.date):
        with suppress(TypeError, ValueError):
            return within(float(str(value).replace(",", ".")), name, -1e12, 1e12), False
    return cleaning.time_of(_CALENDAR, value, name, ReadOptions(), is_start=is_start), True


def time_of(value: Moment, name: str, is_dated: bool, *, is_start: bool = False) -> float:
    """A moment in a series' own terms."""
    time, is_date = moment(value, name, is_start=is_start)
    if is_date != is_dated:
        need = "a date such as 2020-03-17" if is_dated else "a number, as the data have no dates"
        raise InputError(f'{name} must be {need}, not "{value}"')
    return time


def time_on(value: Moment | None, name: str, clock: Clock) -> float | None:
    """A date or a time of the data. Beside dates, a plain number counts days from t = 0."""
    if value is None:
        return None
    time, is_date = moment(value, name)
    if is_date and not clock.dated:
        raise InputError(f"{name} can be a date only with dated data, or a date as --start")
    return time - clock.origin * (is_date == clock.dated)


def window_of(window: Any, is_dated: bool) -> tuple[float, float] | None:
    """`FIRST:LAST`, or a pair. An end that is left out is that of the data."""
    if window is None:
        return None
    ends = window.split(":") if isinstance(window, str) else window
    if not isinstance(ends, (list, tuple)) or len(ends) != 2:
        raise InputError(f'the window is FIRST:LAST, as in 2020-03-13:2020-03-21, not "{window}"')
    first, last = (
        side * math.inf
        if end in ("", None)
        else time_of(end, "each end of the window", is_dated, is_start=side < 0)
        for end, side in zip(ends, (-1, 1), strict=True)
    )
    if first >= last:
        raise InputError("the window must end after it begins")
    return first, last
