import numpy as np
import pytest

from kermack.engine.chance.intervals import bounds
from kermack.model.evaluation import Evaluator, evaluate
from kermack.model.parser import parse_expression

EXPRESSIONS = [
    "x * sin(3 * t) - cos(t / 2) * t",
    "(t - 2)^2 + (t - 3)^3 + cos(t)^k + 2^(-t) + t^t",
    "exp(-t) / (t - 2.5) + tanh(x - t) + floor(t) * log(1 + t) - sqrt(t)",
    "abs(sin(t) - 0.3) * min(t, 2) - max(x * t, -3)",
    "if(t > 2 and not sin(5 * t) <= 0 or t < 1, t, -t) + (floor(t) == 2) - (floor(t) != 3)",
    "if(floor(t) - 2, x, t) + (t >= x + 4)",
]


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_bounds_hold_everywhere_in_a_span_and_meet_at_a_point(text):
    root = parse_expression(text).root
    rng = np.random.default_rng(0)
    first = rng.uniform(0.01, 5, 400)
    last = first + 10 ** rng.uniform(-3, 1, 400)
    given = {"x": -1.5, "k": 2.0}
    sides = Evaluator(bounds([root])[0])
    low, high = sides(given | {"#from": first, "#to": last})
    values = evaluate(root, given | {"t": np.linspace(first, last, 200)})
    slack = 1e-12 * (1 + np.abs(values))
    assert (low <= values + slack).all()
    assert (high >= values - slack).all()
    for side in sides(given | {"#from": first, "#to": first}):
        assert side == pytest.approx(values[0])
