"""Progress of long work. The library announces tasks; whoever listens decides how to show them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(eq=False)
class Task:
    """A piece of work in hand. A `notice` is worth a line even where no bar can be drawn."""

    label: str
    total: float | None = None
    notice: bool = False
    done: float = 0.0
    finished: bool = False

    def advance(self, amount: float = 1.0) -> None:
        """Record progress. A listener may raise here, which cancels the work."""
        self.done += amount
        _tell(self)


_listener: ContextVar[Callable[[Task], None] | None] = ContextVar("listener", default=None)


def _tell(work: Task) -> None:
    listener = _listener.get()
    if listener is not None:
        listener(work)


@contextmanager
def listening(listener: Callable[[Task], None]) -> Iterator[None]:
    """Call `listener` whenever a task of this thread starts, advances or ends."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def task(label: str, total: float | None = None, *, notice: bool = False) -> Iterator[Task]:
    """Announce a piece of work for the length of the block."""
    work = Task(label, total, notice)
    _tell(work)
    try:
        yield work
    finally:
        work.finished = True
        _tell(work)
