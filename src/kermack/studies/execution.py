"""Doing the items of a study on local threads or on a Dask cluster, with the same results.

A study is a top-level `function(shared, item)` and a list of items. The function must depend on
its arguments alone, and solve with one thread: the items are what runs side by side.
"""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from kermack.studies.checkpoint import Checkpoint, fingerprint
from kermack.studies.tasks import Failure as Failure
from kermack.studies.tasks import Report, attempt
from kermack.support.errors import warn
from kermack.support.files import FilePath
from kermack.support.parallel import thread_count
from kermack.support.progress import Task, listening, task

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Value = TypeVar("Value")
# The reports of items as they end, and None several times a second while none does.
Reports = Generator[Report | None, None, None]


@dataclass(frozen=True)
class Where:
    """Where a study runs: on `threads`, or on a `scheduler`, which is an address or a client.

    `resume` names a checkpoint: it is made if absent, and the items that it holds are not redone.
    """

    threads: int | None = None
    scheduler: Any = None
    resume: FilePath | None = None


def run_items(
    function: Callable[[Shared, Item], Value],
    shared: Shared,
    items: Sequence[Item],
    where: Where,
    label: str,
) -> list[Value]:
    """The value of each item, in order. The first error ends the study."""
    found = dict(stream(function, shared, items, where, label))
    return [found[index] for index in range(len(items))]


def try_items(
    function: Callable[[Shared, Item], Value],
    shared: Shared,
    items: Sequence[Item],
    where: Where,
    label: str,
) -> list[Value | Failure]:
    """The value of each item, in order, or the `Failure` that says why it has none."""
    found = dict(stream(function, shared, items, where, label, keep_going=True))
    return [found[index] for index in range(len(items))]


def stream(
    function: Callable[[Shared, Item], Any],
    shared: Shared,
    items: Sequence[Item],
    where: Where,
    label: str,
    *,
    keep_going: bool = False,
) -> Iterator[tuple[int, Any]]:
    """Each item's index and value as it ends, in any order. Warnings follow, in the items' order.

    To go in a checkpoint, a value is made of numbers, text, dates, arrays, tuples, lists and dicts.
    """
    threads = thread_count(where.threads)
    said: dict[int, Sequence[str]] = {}
    with contextlib.ExitStack() as stack:
        progress = stack.enter_context(task(label, len(items)))
        checkpoint = None
        if where.resume is not None:
            study = fingerprint(function.__module__, function.__name__, shared, items)
            checkpoint = stack.enter_context(Checkpoint(where.resume, study, len(items)))
            for kept in checkpoint.reports():
                said[kept.place] = kept.warnings
                progress.advance()
                yield kept.place, kept.value
        left = {index: item for index, item in enumerate(items) if index not in said}
        if where.scheduler is not None and left:
            from kermack.studies.cluster import on_cluster

            reports = on_cluster(where.scheduler, function, shared, left, keep_going)
        else:
            reports = _on_threads(partial(attempt, function, shared, keep_going), left, threads)
        for report in stack.enter_context(contextlib.closing(reports)):
            if report is not None:
                said[report.place] = report.warnings
                if checkpoint is not None and not isinstance(report.value, Failure):
                    checkpoint.add(report)
                yield report.place, report.value
            progress.advance(report is not None)
    for message in dict.fromkeys(each for index in sorted(said) for each in said[index]):
        warn(message)


class _Abandoned(BaseException):
    """Raised in a thread whose study has ended, when it next reports progress."""


def _on_threads(work: Callable[[int, Any], Report], items: dict[int, Any], threads: int) -> Reports:
    if min(threads, len(items)) <= 1:
        yield from (work(index, item) for index, item in items.items())
        return
    waiting: queue.SimpleQueue[int] = queue.SimpleQueue()
    for index in items:
        waiting.put(index)
    news: queue.SimpleQueue[Report | BaseException | str] = queue.SimpleQueue()
    stop = threading.Event()

    def listener(inner: Task) -> None:
        if stop.is_set():
            raise _Abandoned
        if inner.notice:
            news.put(inner.label)

    def drain() -> None:
        try:
            with listening(listener), contextlib.suppress(queue.Empty):
                while not stop.is_set():
                    index = waiting.get_nowait()
                    news.put(work(index, items[index]))
        except BaseException as error:
            news.put(error)

    try:
        for _ in range(min(threads, len(items))):
            threading.Thread(target=drain, daemon=True).start()
        for _ in items:
            while (report := _next_report(news)) is None:
                yield None
            yield report
    finally:
        stop.set()


def _next_report(news: queue.SimpleQueue[Report | BaseException | str]) -> Report | None:
    """Wait a moment for a report. A thread's error is raised, and its notice is passed on."""
    try:
        message = news.get(timeout=0.1)
    except queue.Empty:
        return None
    if isinstance(message, BaseException):
        raise message
    if isinstance(message, str):
        with task(message, notice=True):
            return None
    return message
