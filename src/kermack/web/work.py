"""Computing within a time limit, and long jobs that can be watched and cancelled."""

from __future__ import annotations

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from kermack.api.result import Result
from kermack.support.errors import ComputationError, InputError, KermackError, collected
from kermack.support.progress import Task, listening

QUICK_SECONDS, JOB_SECONDS = 15.0, 600.0
_MOST_RUNNING = 2
Item = TypeVar("Item")


class Watch:
    """A listener that knows the task in hand, and stops work that is cancelled or overdue."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._deadline = seconds, time.monotonic() + seconds
        self.tasks: list[Task] = []
        self.cancelled = False

    def __call__(self, task: Task) -> None:
        if task.finished:
            self.tasks = [other for other in self.tasks if other is not task]
            # Compiling happens once, and is no fault of the request.
            if task.notice:
                self._deadline = max(self._deadline, time.monotonic() + self._seconds / 2)
            return
        self.check()
        if task not in self.tasks:
            self.tasks = [*self.tasks, task]

    @property
    def objection(self) -> str:
        """Why the work must stop, if it must."""
        if self.cancelled:
            return "cancelled"
        if time.monotonic() > self._deadline and not any(task.notice for task in self.tasks):
            return (
                f"this takes longer than the page's limit of {self._seconds:g} seconds; "
                "ask for less, or use the command line"
            )
        return ""

    def check(self) -> None:
        if objection := self.objection:
            raise ComputationError(objection)


@contextmanager
def quickly() -> Iterator[list[str]]:
    """Bound the work of one request, and gather its warnings."""
    with listening(Watch(QUICK_SECONDS)), collected() as said:
        yield said


class Shelf(Generic[Item]):
    """The last few items, under names that cannot be guessed."""

    def __init__(self, what: str, size: int) -> None:
        self._what, self._size = what, size
        self._items: dict[str, Item] = {}

    def put(self, item: Item) -> str:
        key = secrets.token_urlsafe(12)
        self._items = dict([*self._items.items(), (key, item)][-self._size :])
        return key

    def __getitem__(self, key: str) -> Item:
        try:
            return self._items[key]
        except KeyError:
            raise InputError(f"that {self._what} is no longer held; please start again") from None


class Job:
    """Work on a thread of its own. It ends with a result and its report, or with an error."""

    _slots = threading.BoundedSemaphore(_MOST_RUNNING)

    def __init__(self, work: Callable[[], Result], command: str) -> None:
        if not self._slots.acquire(timeout=2):
            raise InputError("other work is still running or stopping; try again in a moment")
        self.command, self.watch = command, Watch(JOB_SECONDS)
        self.result: Result | None = None
        self.report, self._error = "", ""
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def _run(self, work: Callable[[], Result]) -> None:
        try:
            with listening(self.watch), collected():
                result = work()
                self.report = result.report()
                self.watch.check()
            self.result = result
        except KermackError as error:
            self._error = str(error)
        except Exception as error:
            logging.getLogger("kermack").exception("A job failed")
            self._error = f"Kermack itself failed ({type(error).__name__}: {error})"
        finally:
            self._slots.release()

    def status(self) -> dict[str, Any]:
        if self.result is not None:
            return {"state": "done", "command": self.command}
        # Compiling and drawing cannot be stopped halfway, but nobody need wait for them.
        if error := self._error or self.watch.objection:
            return {"state": "cancelled" if self.watch.cancelled else "failed", "error": error}
        task = next(reversed(self.watch.tasks), Task("Working"))
        share = task.done / task.total if task.total else None
        return {"state": "running", "label": task.label, "done": share}
