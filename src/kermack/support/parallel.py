"""Running kernels on threads, so that Ctrl-C and cancellation still act at once."""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from kermack.support.arrays import whole
from kermack.support.progress import task

Item = TypeVar("Item")


def thread_count(threads: int | None) -> int:
    """The threads to use: as asked, or one for each core that this process may use."""
    if threads is not None:
        return whole(threads, "threads", most=1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def share(
    work: Callable[[Item], Iterator[None]], items: Sequence[Item], threads: int | None, label: str
) -> None:
    """Do `work(item)` for every item, on the calling thread and on helper threads.

    `work` is a generator that yields at least a few times a second. At each yield the work may be
    abandoned: after Ctrl-C, a cancellation, or an error on another thread.
    """
    waiting: queue.SimpleQueue[Item] = queue.SimpleQueue()
    for item in items:
        waiting.put(item)
    stop = threading.Event()
    errors: list[BaseException] = []

    def drain(tick: Callable[[], None]) -> None:
        try:
            while not stop.is_set():
                try:
                    item = waiting.get_nowait()
                except queue.Empty:
                    return
                for _ in work(item):
                    if stop.is_set():
                        return
                    tick()
                tick()
        except BaseException as error:
            errors.append(error)
            stop.set()

    helpers = [
        threading.Thread(target=drain, args=(lambda: None,), daemon=True)
        for _ in range(min(thread_count(threads), len(items)) - 1)
    ]
    with task(label, len(items)) as progress:

        def report() -> None:
            progress.advance(len(items) - waiting.qsize() - progress.done)

        try:
            for helper in helpers:
                helper.start()
            drain(report)
            for helper in helpers:
                while helper.is_alive():
                    helper.join(0.1)
                    report()
        finally:
            stop.set()
    if errors:
        raise errors[0]
