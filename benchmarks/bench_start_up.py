"""Whole commands, against scripts that only import what a hand-written model would."""

import tempfile

from benchmarks.harness import KERMACK, Row, duration, process, process_time, python


def measure():
    solving = process_time(python("import numpy, scipy.integrate, matplotlib.pyplot"))
    fitting = process_time(python("import numpy, scipy.optimize, matplotlib.pyplot"))
    with tempfile.TemporaryDirectory() as cache:
        first, _ = process([*KERMACK, "demo"], KERMACK_CACHE=cache)
    for work, seconds, script, limit in [
        ("`kermack --help`", process_time([*KERMACK, "--help"]), solving, 0.3),
        ("A warm `simulate`", process_time([*KERMACK, "simulate", "seir"]), solving, 2),
        ("The warm demo, report included", process_time([*KERMACK, "demo"]), fitting, 5),
        ("The first run ever, to a fitted report", first, solving, 15),
    ]:
        detail = f"{duration(seconds)} against {duration(script)}"
        yield Row(work, seconds / script, "× the import script", at_most=limit, detail=detail)
