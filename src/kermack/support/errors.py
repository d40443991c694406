"""The errors and warnings that users see, and the helpers that word them."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class KermackError(Exception):
    """Base of every error that Kermack raises on purpose."""


class InputError(KermackError, ValueError):
    """A model, file or option is wrong. The command line exits with status 2."""


class ComputationError(KermackError, RuntimeError):
    """The input is valid but the computation failed. The command line exits with status 1."""


class KermackWarning(UserWarning):
    """The result stands, but the user should know something about it."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list instead of issuing them."""
    said: list[str] = []
    token = _collector.set(said)
    try:
        yield said
    finally:
        _collector.reset(token)


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside Kermack."""
    said = _collector.get()
    if said is not None:
        said.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("kermack."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, KermackWarning, stacklevel=level)


def nearest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that `name` most likely stands for, if any is close."""
    folded = {candidate.casefold(): candidate for candidate in valid}
    close = difflib.get_close_matches(name.casefold()[:200], folded, n=1, cutoff=0.55)
    return folded[close[0]] if close else None


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names joined by commas, cut short after `most`."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Offer the nearest valid name, or list the valid ones when none is near."""
    valid = list(valid)
    close = nearest(name, valid)
    if close is not None:
        return f'did you mean "{close}"?'
    return f"the choices are: {listing(valid)}" if valid else "there is none to choose from"


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the valid ones."""
    return InputError(f'unknown {kind} "{name}"; {suggestion(name, valid)}')
