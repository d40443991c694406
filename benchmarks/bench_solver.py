"""The ODE engine against odeint, Diffrax and heyoka, at the same accuracy and on one core.

`python -m benchmarks.bench_solver FILE.png` draws the work-precision plot instead.
"""

import os
import re
import sys
import tracemalloc
from functools import partial

import numba
import numpy as np

from benchmarks import seir_solvers as seir
from benchmarks.harness import Row, best_times, duration, faster
from kermack.api.model import unwrap
from kermack.engine.cache import OPTIONS
from kermack.engine.driver import advance
from kermack.engine.job import LANES
from kermack.engine.native import PROGRAM
from kermack.engine.system import system_of
from kermack.report import style

ERROR = 1e-7
TOLERANCES = 10 ** -np.arange(3, 11.01, 0.1)
# Each solver, and how many of the runs it is timed on.
SOLVERS = {
    "Kermack": (seir.by_kermack, seir.RUNS),
    "Kermack, one at a time": (seir.by_kermack_singly, 512),
    "odeint": (seir.by_odeint, 512),
    "Diffrax": (seir.by_diffrax, seir.RUNS),
    "heyoka": (seir.by_heyoka, seir.RUNS),
}


def _on_one_core():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])


def _seconds(cases, repeats):
    """The time of one solve, for each pair of a solver's name and a tolerance."""
    works = [
        partial(SOLVERS[n][0], seir.RATES[: SOLVERS[n][1]], tolerance) for n, tolerance in cases
    ]
    times = best_times(works, repeats)
    return [seconds / SOLVERS[name][1] for seconds, (name, _) in zip(times, cases, strict=True)]


def _loosest(name):
    """The loosest tolerance that is accurate enough."""
    solver, count = SOLVERS[name]
    return next(
        t for t in TOLERANCES if all(seir.error(solver, t, n) <= ERROR for n in (32, count))
    )


def _peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _growth():
    works = [
        partial(
            seir.MODEL.simulate,
            days,
            parameters={"beta": np.resize(seir.RATES[:, 0], runs)},
            threads=1,
        )
        for runs, days in ((seir.RUNS, 365), (10 * seir.RUNS, 365), (seir.RUNS, 3650))
    ]
    base, *scaled = np.transpose([best_times(works, 8), list(map(_peak_bytes, works))])
    for what, (time, memory) in zip(("runs", "days"), scaled / base, strict=True):
        detail = f"{memory:.1f} × the memory"
        yield Row(f"Ten times the {what} of SEIR", time, "× the time", at_most=12, detail=detail)


def _vector_share():
    """The share of the arithmetic in the compiled rates and stepping loop that is on vectors."""
    rates = system_of(unwrap(seir.MODEL)).program("rates", LANES).source
    namespace = {}
    exec(rates, namespace)
    fresh = [
        numba.cfunc(PROGRAM, **OPTIONS)(namespace["generated"])._library.get_asm_str(),
        *advance._build(cache=False).inspect_asm().values(),
    ]
    for what, code in zip(("SEIR's rates", "the stepping loop"), fresh, strict=True):
        kinds = re.findall(r"\bv?(?:f\w*m(?:add|sub)\d+|mul|add|sub|div)([ps])d\b", code)
        widest = next((name for name in ("zmm", "ymm", "xmm") if name in code), "no x86")
        detail = f"{kinds.count('p')} of {len(kinds)}, on {widest} registers"
        yield Row(
            f"Vector arithmetic in the assembly of {what}",
            100 * kinds.count("p") / max(len(kinds), 1),
            "%",
            detail=detail,
        )


def measure():
    rates = np.tile(seir.RATES, (4, 1))
    one, two = best_times([partial(seir.by_kermack, rates, 1e-8, n) for n in (1, 2)], 20)
    yield faster("16,384 SEIR solves on 2 threads", two, one, "1 thread", 1.7)
    _on_one_core()
    cases = {name: (name, _loosest(name)) for name in SOLVERS} | {"default": ("Kermack", 1e-8)}
    times = dict(zip(cases, _seconds(cases.values(), 10), strict=True))
    errors = {k: seir.error(SOLVERS[n][0], t, SOLVERS[n][1]) for k, (n, t) in cases.items()}
    for work, ours, peer, target in [
        ("4,096 SEIR solves", "Kermack", "odeint", 200),
        ("4,096 SEIR solves", "Kermack", "Diffrax", 20),
        ("4,096 SEIR solves", "Kermack", "heyoka", 2.5),
        ("4,096 SEIR solves at the default tolerance", "default", "odeint", 100),
        ("One SEIR solve", "Kermack, one at a time", "odeint", 15),
    ]:
        note = f"errors {errors[ours]:.0e} N and {errors[peer]:.0e} N"
        yield faster(work, times[ours], times[peer], peer, target, note)
    size = 8 * 4 * len(seir.DAYS) * seir.RUNS
    peak = _peak_bytes(partial(seir.by_kermack, seir.RATES, 1e-7))
    yield Row(
        "Peak memory of those solves",
        peak / size,
        "× the result",
        at_most=2,
        detail=f"{peak / 1e6:.0f} MB",
    )
    yield from _growth()
    yield from _vector_share()


def work_precision(path):
    _on_one_core()
    figure, (axes,) = style.canvas(height=4.2)
    for name, (solver, _) in SOLVERS.items():
        points = [
            (seir.error(solver, tolerance, 512), *_seconds([(name, tolerance)], 4))
            for tolerance in TOLERANCES[10::10]
        ]
        axes.loglog(*np.transpose(points), "o-", label=name, markersize=4)
    axes.axvline(ERROR, color=style.MUTED, linestyle="--", linewidth=1)
    axes.yaxis.set_major_formatter(lambda seconds, _: duration(seconds).replace("e+03 µs", " ms"))
    axes.set(xlabel="largest error, as a share of the population", ylabel="time for each solve")
    style.title(axes, "SEIR over a year with daily output, one core (lower is faster)")
    style.legend(axes, beside=True)
    style.saved(figure, path)


if __name__ == "__main__":
    work_precision(sys.argv[1])
