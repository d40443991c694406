"""Progress and warnings on standard error: bars on a terminal, and plain lines elsewhere."""

from __future__ import annotations

import sys
import time
from typing import Any

from kermack.support.progress import Task

_BAR_AFTER, _LINE_EVERY = 0.4, 5.0


class Display:
    """A listener that stays silent about quick work."""

    def __init__(self) -> None:
        self._since: dict[Task, float] = {}
        self._bars: dict[Task, Any] = {}
        self._rich: Any = None
        self._said: set[str] = set()

    def __enter__(self) -> Display:
        return self

    def __exit__(self, *_: object) -> None:
        if self._rich is not None:
            self._rich.stop()
        self._rich = None

    def warn(self, message: str) -> None:
        self._say_once(f"warning: {message}")

    def _say_once(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            print(line, file=sys.stderr, flush=True)

    def __call__(self, task: Task) -> None:
        now = time.monotonic()
        waited = now - self._since.setdefault(task, now)
        if task.finished:
            del self._since[task]
            if task in self._bars:
                self._rich.remove_task(self._bars.pop(task))
                if not self._bars:
                    self.__exit__()
        elif task.notice:
            self._say_once(f"{task.label}...")
        elif waited > _BAR_AFTER and sys.stderr.isatty():
            self._draw(task)
        elif waited > _LINE_EVERY and task is next(iter(self._since)):
            self._since[task] = now
            share = f" {task.done / task.total:.0%}" if task.total else ""
            print(f"{task.label}...{share}", file=sys.stderr, flush=True)

    def _draw(self, task: Task) -> None:
        if self._rich is None:
            from rich import console, progress

            label = progress.TextColumn("{task.description}", markup=False)
            columns = label, progress.BarColumn(), progress.TimeElapsedColumn()
            screen = console.Console(stderr=True)
            self._rich = progress.Progress(
                *columns, console=screen, transient=True, redirect_stdout=False
            )
            self._rich.start()
        if task not in self._bars:
            self._bars[task] = self._rich.add_task(task.label, total=task.total)
        self._rich.update(self._bars[task], completed=task.done)
