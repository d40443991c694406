"""Timing, memory and the rows of the table."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

DATA = Path(os.environ.get("KERMACK_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
KERMACK = [sys.executable, "-m", "kermack"]


@dataclass(frozen=True)
class Row:
    """One measured figure, and the range that it should lie in."""

    work: str
    figure: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self):
        above = self.at_least is None or self.figure >= self.at_least
        return above and (self.at_most is None or self.figure <= self.at_most)

    def __str__(self):
        limits = [("≥", self.at_least), ("≤", self.at_most)]
        target = ", ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
        figure = f"{self.figure:,.0f}" if self.figure >= 100 else f"{self.figure:.3g}"
        target += "" if self.met else " **missed**"
        return f"| {self.work} | {figure} {self.unit} | {target} | {self.detail} |"


def duration(seconds):
    scale, unit = next(
        p
        for p in [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")]
        if seconds >= p[0] or p[0] < 1e-6
    )
    return f"{seconds / scale:.3g} {unit}"


def faster(work, ours, theirs, peer, at_least=None, note=""):
    """The row for a speed-up over a peer, from two times in seconds."""
    detail = f"{duration(ours)} against {duration(theirs)}" + (f"; {note}" if note else "")
    return Row(work, theirs / ours, f"× as fast as {peer}", at_least=at_least, detail=detail)


def best_times(works, repeats=5, warm=True):
    """The shortest time of each piece of work. They take turns, so that drift hits all alike."""

    def once(work):
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    rounds = [list(map(once, works)) for _ in range(repeats + warm)]
    return list(map(min, zip(*rounds[warm:], strict=True)))


def best_time(work, repeats=5, warm=True):
    """The shortest of some runs, after one that warms caches."""
    return best_times([work], repeats, warm)[0]


# A child's peak memory is at least its parent's, so a small launcher stands in between.
_LAUNCHER = """
import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, child.returncode, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss, child.returncode)
"""


def process(command, **environment):
    """The seconds and the peak bytes of a command, run in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "env": os.environ | environment, "capture_output": True}
        ended = subprocess.run([*python(_LAUNCHER), *command], text=True, check=True, **options)
    seconds, peak, status = map(float, ended.stdout.split())
    if status:
        raise RuntimeError(f"{command} failed:\n{ended.stderr}")
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)


def process_time(command, repeats=5):
    """The shortest time of a command, after one run that warms caches."""
    return min([process(command)[0] for _ in range(repeats + 1)][1:])


def python(script):
    """The command that runs some Python."""
    return [sys.executable, "-c", script]
