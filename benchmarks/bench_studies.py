"""A million-point sweep: its memory, its speed, and what a second thread gains."""

import kermack
from benchmarks.harness import KERMACK, Row, best_time, duration, faster, process

_PLANE = ["--vary", "beta=0.3:1.5:1000", "--vary", "gamma=0.05:0.25:1000", "--until", "365"]


def _sweep(side, threads):
    vary = {"beta": (0.3, 1.5, side), "gamma": (0.05, 0.25, side)}
    return lambda: kermack.sweep("seir", vary, until=365, threads=threads)


def measure():
    one, two = (best_time(_sweep(400, threads), repeats=3) for threads in (1, 2))
    yield Row("A point of a `seir` sweep: 365 days, four outcomes", 1e6 * one / 400**2, "µs")
    yield faster("A sweep of 160,000 points on 2 threads", two, one, "on one", at_least=1.7)
    for name, outputs in [
        ("CSV and heat maps", ["--out", "sweep.csv", "--plot", "sweep.png"]),
        ("JSON", ["--json"]),
    ]:
        seconds, size = process([*KERMACK, "sweep", "seir", *_PLANE, *outputs])
        work = f"Peak memory of a million-point sweep, with its {name}"
        yield Row(work, size / 1e6, "MB", at_most=500, detail=f"{duration(seconds)} in all")
