import numpy as np
import pytest

from kermack import Model
from kermack.api.model import unwrap
from kermack.engine.codegen import Program, aligned
from kermack.engine.job import LANES
from kermack.model.evaluation import Evaluator
from kermack.model.expression import symbol

RATE = "if(A > B or not A <= k and B != 0, -A / B, exp(t - A)) * mix(B) + (A < 0.5) * sum(A) + r"


@pytest.mark.parametrize("lanes", [1, LANES])
@pytest.mark.parametrize(("count", "filled"), [(9, 1), (19, 0.6), (33, 0.1)])
def test_loops_over_strata_compute_what_numpy_does(lanes, count, filled):
    rng = np.random.default_rng(count)
    contacts = rng.random((count, count)) * (rng.random((count, count)) < filled)
    model = Model(
        [f"A -> B : {RATE}"],
        initial={"A": 1, "B": 1},
        parameters={"k": 0.5},
        tables={"r": {"times": [0, 1], "values": [2, 3]}},
        strata={"contacts": contacts, "travel": contacts},
    )
    roots, states = unwrap(model).derivatives, list(map(symbol, model.states))
    y, k, out = (
        rng.random((2 * count, lanes)),
        rng.random((1, lanes)),
        aligned(np.zeros, 2 * count + 1, lanes),
    )
    Program(roots, states, [symbol("k")], lanes).frame(k)(1.5, y, out)
    expected = Evaluator(roots)({**dict(zip(model.states, y, strict=True)), "k": k[0], "t": 1.5})
    assert out == pytest.approx(np.vstack([expected, np.zeros(lanes)]), rel=1e-10)
