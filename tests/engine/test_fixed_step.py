import numpy as np
import pytest

from kermack import ComputationError, KermackWarning, Model

ORDERS = {"euler": 1, "implicit-euler": 1, "heun": 2, "midpoint": 2, "rk3": 3, "rk4": 4}
SQUARE = Model(equations={"y": "t - y^2"}, initial={"y": 1})


def by_hand(method, h=0.5):
    def f(t, y):
        return t - y * y

    k1 = f(0, 1)
    k2 = f(h / 2, 1 + h / 2 * k1)
    k3 = f(h / 2, 1 + h / 2 * k2)
    return {
        "euler": 1 + h * k1,
        "implicit-euler": (np.sqrt(1 + 4 * h * (1 + h * h)) - 1) / (2 * h),
        "heun": 1 + h / 2 * (k1 + f(h, 1 + h * k1)),
        "midpoint": 1 + h * k2,
        "rk3": 1 + h / 6 * (k1 + 4 * k2 + f(h, 1 - h * k1 + 2 * h * k2)),
        "rk4": 1 + h / 6 * (k1 + 2 * k2 + 2 * k3 + f(h, 1 + h * k3)),
    }[method]


@pytest.mark.parametrize("method", ORDERS)
def test_one_step_is_the_textbook_formula(method):
    run = SQUARE.simulate(0.5, method=method, step=0.5)
    assert run["y"][-1] == pytest.approx(by_hand(method), rel=1e-12)


@pytest.mark.parametrize(("method", "order"), ORDERS.items())
def test_the_error_falls_at_the_order_of_the_method(method, order):
    model = Model(["-> C : r * C * (1 - C)"], initial={"C": 0.1}, parameters={"r": 1})
    rates = np.linspace(0.9, 1, 4)
    exact = 1 / (1 + 9 * np.exp(-5 * rates))
    coarse, fine = (
        model.simulate(5, method=method, step=step, parameters={"r": rates})["C"][:, -1] - exact
        for step in (0.02, 0.01)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_an_unstable_step_is_said():
    model = Model(equations={"y": "-10 * y"}, initial={"y": 1})
    with pytest.warns(KermackWarning, match="too large for euler to be stable"):
        model.simulate(3, method="euler", step=0.25)
    assert model.simulate(3, method="implicit-euler", step=1)["y"][-1] == pytest.approx(11**-3)


def test_a_step_that_overflows_fails_in_words():
    with pytest.raises(ComputationError, match="too large for rk4 to be stable"):
        SQUARE.simulate(100, method="rk4", step=5)
