"""Age-structured SEIR: against a vectorised NumPy script, and the time to compile many strata."""

import shutil
import subprocess
import tempfile
from functools import partial
from os import environ

import numpy as np
from scipy.integrate import odeint

import kermack
from benchmarks.harness import DATA, KERMACK, Row, best_time, duration, faster, process, python

BETA, SIGMA, GAMMA, DAYS = 0.025, 0.25, 0.2, 365
PEER = "NumPy and odeint"
# Times the first solve of a model in a process that has already solved another.
FIRST_SOLVE = """
import time, numpy as np, kermack
kermack.load("sir").simulate(1)
count, rng = {count}, np.random.default_rng(0)
sizes, matrix = rng.uniform(1e5, 1e6, count), rng.uniform(0, 2 / count, (count, count))
began = time.process_time()
kermack.load("seir").stratify(population=sizes, {links}).simulate(1)
print(time.process_time() - began)
"""
LINKS = {"contacts": "contacts=matrix", "no matrix": "", "travel between all": "travel=matrix"}


def by_script(contacts, sizes, beta, tolerance):
    """Infectious people by day and band. The matrix is scaled once, outside the loop."""
    count, matrix = len(sizes), beta * contacts / sizes

    def slopes(y, _):
        s, e, i = y[:count], y[count : 2 * count], y[2 * count : 3 * count]
        infected, ill, recovered = s * (matrix @ i), SIGMA * e, GAMMA * i
        return np.concatenate((-infected, infected - ill, ill - recovered, recovered))

    start = np.concatenate((sizes * (1 - 1e-5), 0 * sizes, sizes * 1e-5, 0 * sizes))
    solved = odeint(slopes, start, np.arange(DAYS + 1.0), rtol=tolerance, atol=tolerance)
    return solved[:, 2 * count : 3 * count]


def french_seir():
    files = {name: DATA / f"contacts/france_{name}.csv" for name in ("contacts", "population")}
    contacts, table = (np.loadtxt(path, delimiter=",") for path in files.values())
    sizes = table[:, 1]
    model = kermack.load("seir").with_values(beta=BETA).stratify(**files)
    exact = by_script(contacts, sizes, BETA, 1e-13).sum(axis=1)

    def error(curve):
        return np.abs(curve - exact).max() / exact.max()

    def ours(rtol):
        return model.simulate(DAYS, rtol=rtol)["I"]

    theirs = error(by_script(contacts, sizes, BETA, 1.5e-8).sum(axis=1))
    script = best_time(lambda: by_script(contacts, sizes, BETA, 1.5e-8).sum(axis=1), 50)
    matched = next(rtol for rtol in (1e-6, 3e-7, 2e-7, 1e-7, 1e-8) if error(ours(rtol)) <= theirs)
    for work, rtol, target in [
        ("French SEIR, 18 bands, one run as accurate as the script", matched, 10),
        ("The same at our default tolerance", 1e-8, None),
    ]:
        note = f"rtol {rtol:g}; errors {error(ours(rtol)):.0e} and {theirs:.0e} of the peak"
        yield faster(work, best_time(partial(ours, rtol), 500), script, PEER, target, note)
    betas = np.linspace(0.02, 0.03, 256)
    script = best_time(lambda: [by_script(contacts, sizes, b, 1.5e-8) for b in betas[::8]], 3) / 32
    many = (
        best_time(
            lambda: model.simulate(DAYS, parameters={"beta": betas}, rtol=matched, threads=1)["I"]
        )
        / 256
    )
    yield faster("Each of 256 runs on one thread, as accurate", many, script, PEER, 10)


def first_solve(count, links, warm):
    """Each size has its own copy of a cache that holds the solver, so each must compile."""
    with tempfile.TemporaryDirectory() as cache:
        shutil.copytree(warm, cache, dirs_exist_ok=True)
        script = python(FIRST_SOLVE.format(count=count, links=links))
        return float(subprocess.check_output(script, env=environ | {"KERMACK_CACHE": cache}))


def compile_times():
    with tempfile.TemporaryDirectory() as warm:
        process([*KERMACK, "simulate", "sir"], KERMACK_CACHE=warm)
        for words, links in LINKS.items():
            few, many = first_solve(2, links, warm), first_solve(100, links, warm)
            detail = f"{duration(many)} against {duration(few)} of processor time"
            work = f"Load and compile SEIR in 100 strata, with {words}"
            yield Row(work, many / few, "× 2 strata", None, 3, detail)


def measure():
    if DATA.is_dir():
        yield from french_seir()
    yield from compile_times()
