import numpy as np
import pytest

from kermack import InputError, KermackWarning, Model


def lagging(**more):
    return Model(equations={"y": "-delay(y, lag)"}, initial={"y": 1}, parameters={"lag": 1}, **more)


def exact(t, lag):
    """The solution of y' = -y(t - lag) from a history of 1, by the method of steps."""
    total, term = 1.0, 1.0
    for k in range(1, int(t / lag) + 2):
        term *= -1 / k
        total += term * (t - (k - 1) * lag) ** k
    return total


def test_the_textbook_equation_is_solved_to_rounding():
    assert lagging().simulate(3)["y"][-1] == pytest.approx(-1 / 6, abs=1e-12)


def test_each_run_has_its_own_lag():
    lags = np.array([0.05, 0.3, 0.77, 1.0, 2.5, 9.0])
    ends = lagging().simulate(5, parameters={"lag": lags})["y"][:, -1]
    assert ends == pytest.approx([exact(5, lag) for lag in lags], abs=1e-7)


def test_a_lag_of_zero_is_no_delay():
    assert lagging().simulate(2, parameters={"lag": 0})["y"][-1] == pytest.approx(np.exp(-2))


def test_a_negative_lag_is_refused():
    with pytest.raises(InputError, match="cannot be negative"):
        lagging().simulate(2, parameters={"lag": -1})


def test_a_stated_history_is_followed():
    """y = cos(t) solves y' = -y(t - pi/2) at all times."""
    run = lagging(history={"y": "cos(t)"}).simulate(200, parameters={"lag": np.pi / 2})
    assert run["y"] == pytest.approx(np.cos(run.time), abs=1e-6)


def test_with_a_fixed_stay_the_first_infectives_leave_too():
    model = Model(
        ["S -> I : infection", "I -> R : if(t < stay, 0, delay(infection, stay))"],
        initial={"S": "1000 - I0", "I": "I0", "R": 0},
        parameters={"stay": 5, "I0": 10},
        define={"infection": "0.4 * S * I / 1000"},
        events={"first": {"at": "stay", "move": "I -> R : I0"}},
    )
    run = model.simulate(80)
    assert run["I"][-1] == pytest.approx(0, abs=1e-3)
    assert np.log(990 / run["S"][-1]) == pytest.approx(2 * (1 - run["S"][-1] / 1000), rel=1e-5)


def test_a_delayed_outflow_that_overdraws_is_said():
    with pytest.warns(KermackWarning, match="I falls below zero at t = 1"):
        Model(["I -> : delay(I, 2)"], initial={"I": 1}).simulate(1.5)


def test_a_fixed_step_solves_delays_too():
    assert lagging().simulate(3, method="rk4", step=0.1)["y"][-1] == pytest.approx(-1 / 6, abs=1e-9)
