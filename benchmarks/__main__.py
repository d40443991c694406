"""Run the named benchmarks, or all, each in a process of its own, and print a Markdown table."""

import importlib
import os
import pkgutil
import subprocess
import sys

import benchmarks

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


def main(names):
    if names[:1] == ["--here"]:
        for row in importlib.import_module(f"benchmarks.bench_{names[1]}").measure():
            print(row, flush=True)
        return 0
    found = [each.name for each in pkgutil.iter_modules(benchmarks.__path__)]
    names = names or [name.removeprefix("bench_") for name in found if name.startswith("bench_")]
    print("| Work | Measured | Target | Detail |\n|---|---|---|---|", flush=True)
    command = [sys.executable, "-m", "benchmarks", "--here"]
    runs = [subprocess.run([*command, name], env=os.environ | ONE_THREAD) for name in names]
    return max(run.returncode for run in runs)


sys.exit(main(sys.argv[1:]))
