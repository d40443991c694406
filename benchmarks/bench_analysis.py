"""Whole commands on every catalogue model, against the time that `import sympy` takes."""

import kermack
from benchmarks.harness import KERMACK, Row, best_time, duration, process_time, python
from kermack.analysis.identifiability.verdict import check_unknowns
from kermack.api.model import unwrap
from kermack.model.expression import symbol


def measure():
    importing = process_time(python("import sympy"), repeats=3)
    for command in ("analyse", "identifiability"):
        times = {name: process_time([*KERMACK, command, name], 1) for name in kermack.models()}
        slowest, middle = max(times, key=times.get), sorted(times.values())[len(times) // 2]
        yield Row(
            f"`{command}`, the slowest of {len(times)} catalogue models",
            times[slowest] / importing,
            "× `import sympy`",
            at_most=10,
            detail=f"{duration(times[slowest])} for `{slowest}` against {duration(importing)}; "
            f"the median is {duration(middle)}",
        )
    seir = unwrap("seir")
    observed = seir.inline([symbol("cases")])
    seconds = best_time(lambda: check_unknowns(seir, observed, ["beta", "sigma", "gamma", "I"]))
    yield Row("The identifiability check before a fit of `seir`", seconds * 1e3, "ms")
    sirs = kermack.load("sirs")
    seconds = best_time(lambda: kermack.phase_portrait(sirs.with_values(beta=0.4)).to_dict())
    yield Row("The data of a phase portrait of `sirs`, for new values", seconds * 1e3, "ms")
