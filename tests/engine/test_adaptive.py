import numpy as np
import pytest
from scipy import integrate, linalg

import kermack
from kermack import ComputationError, InputError, KermackWarning, Model


def scipy_solution(slopes, start, times):
    options = {"rtol": 1e-12, "atol": 1e-40, "first_step": 1e-9, "max_step": 1}
    return integrate.solve_ivp(slopes, (0, times[-1]), start, "DOP853", times, **options).y


def test_sir_peaks_between_outputs_where_the_closed_form_says():
    run = kermack.load("sir").simulate(100, every=10)
    assert run.peak("I").height == pytest.approx(1e5 - 2e4 * (1 + np.log(99_000 / 2e4)), rel=1e-7)
    assert run.peak("I").time == pytest.approx(15.34, abs=0.005)
    assert run["S"][-1] == pytest.approx(691.248, abs=5e-4)


def test_a_falling_curve_peaks_at_the_start():
    run = kermack.load("sir").simulate(parameters={"beta": 0.2, "gamma": 0.3, "I": 1e4, "S": 9e4})
    assert run.peak("I") == pytest.approx((0, 1e4), abs=1e-6)
    assert run["S"][-1] == pytest.approx(77_424.997, abs=2e-3)


def test_weekly_output_gives_the_same_trajectory_and_totals():
    daily, weekly = (kermack.load("seir").simulate(140, every=every) for every in (1, 7))
    assert weekly["I"] == pytest.approx(daily["I"][::7], rel=1e-12)
    assert weekly["cases"][1:] == pytest.approx(
        daily["cases"][1:].reshape(-1, 7).sum(axis=1), rel=1e-9
    )
    assert weekly["cases"].cumsum() == pytest.approx(weekly["I"] + weekly["R"] - 10, rel=1e-9)


def test_the_last_output_is_the_end_asked_for():
    assert kermack.load("sir").simulate(1, every=0.3).time.tolist() == [0, 0.3, 0.6, 0.9, 1]


def test_flows_with_the_same_ends_add_and_each_counts_once():
    flows = ["A -> B : 0.1 * A", "A -> B : 0.2 * A", "A -> B : 0.2 * A"]
    run = Model(flows, initial={"A": 1, "B": 0}, observe={"moved": "new(A -> B)"}).simulate(3)
    assert run["moved"].sum() == pytest.approx(1 - np.exp(-1.5))


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("if(t >= 200 and t < 200.01, 100, 0)", 1),
        ("if(abs(t - when) < 0.005, 100, 0)", 1),
        ("if((t - when)^2 < 0.005^2, 100, 0)", 1),
        ("100 * (mod(t, 100) > 99.99)", 3),
        ("exp(-((t - when) / 0.01)^2)", 0.01 * np.sqrt(np.pi)),
        ("max(0, 1 - abs(t - when) / 0.01)", 0.01),
        ("sin(2 * pi * t / 365) > 0.99999999", 365 * np.arccos(0.99999999) / np.pi),
    ],
)
def test_a_brief_pulse_in_a_quiet_year_is_hit_exactly(rate, total):
    model = Model([f"-> A : {rate}"], initial={"A": 0}, parameters={"when": 123.4})
    assert model.simulate(365)["A"][-1] == pytest.approx(total, rel=1e-6)


def test_each_run_switches_at_its_own_time():
    model = Model(["-> A : t > when"], initial={"A": 0}, parameters={"when": 1})
    when = np.linspace(-1, 11, 70)
    assert model.simulate(10, parameters={"when": when})["A"][:, -1] == pytest.approx(
        np.clip(10 - when, 0, 10)
    )


STIFF = ["A -> B : fast * A", "B -> A : fast / 2 * B", "B -> C : 1e-3 * B"]


def stiff_solution(fast, time):
    rates = np.array([[-fast, fast / 2, 0], [fast, -fast / 2 - 1e-3, 0], [0, 1e-3, 0]])
    return linalg.expm(rates * time)[:, 0]


def test_very_fast_and_very_slow_rates_are_solved_unasked():
    run = Model(STIFF, initial={"A": 1, "B": 0, "C": 0}, parameters={"fast": 1e6}).simulate(1000)
    assert [run[name][-1] for name in "ABC"] == pytest.approx(stiff_solution(1e6, 1000), rel=1e-6)


def test_a_stiff_nonlinear_model_gives_the_published_values():
    """Robertson's reaction at t = 40, a standard test of stiff solvers."""
    flows = ["A -> B : 0.04 * A", "B -> A : 1e4 * B * C", "B -> C : 3e7 * B^2"]
    run = Model(flows, initial={"A": 1, "B": 0, "C": 0}).simulate(40)
    assert [run[name][-1] for name in "ABC"] == pytest.approx(
        [0.7158271, 9.185535e-6, 0.2841637], rel=1e-6
    )


def test_a_stiff_run_does_not_spoil_its_block():
    model = Model(STIFF, initial={"A": 1, "B": 0, "C": 0}, parameters={"fast": 1})
    fast = np.where(np.arange(40) == 7, 1e6, 0.5)
    found = model.simulate(1000, parameters={"fast": fast})["C"][:, -1]
    assert found == pytest.approx([stiff_solution(each, 1000)[2] for each in fast], rel=1e-6)


def test_a_run_that_fails_is_nan_and_leaves_the_others_right():
    model = Model(equations={"x": "a * x^2"}, initial={"x": 1}, parameters={"a": 1})
    a = np.where(np.arange(10) == 3, 1.0, -1.0)
    with pytest.warns(KermackWarning, match="first in run 4.*grows without limit"):
        ends = model.simulate(3, parameters={"a": a})["x"][:, -1]
    assert ends == pytest.approx(np.where(a > 0, np.nan, 0.25), nan_ok=True)


def test_the_wave_after_a_deep_trough_comes_on_time():
    flows = ["-> S : mu", "S -> : mu * S", "S -> I : 1.5 * S * I", "I -> : (0.2 + mu) * I"]
    run = Model(flows, initial={"S": 0.999, "I": 0.001}, parameters={"mu": 2e-4}).simulate(2000)

    def slopes(_, y):
        return [2e-4 * (1 - y[0]) - 1.5 * y[0] * np.exp(y[1]), 1.5 * y[0] - 0.2002]

    expected = scipy_solution(slopes, [0.999, np.log(0.001)], run.time)[1]
    assert expected.min() < np.log(1e-12) < expected[1000:].max()
    assert np.log(run["I"]) == pytest.approx(expected, abs=1e-4)


def test_empty_compartments_give_no_nan():
    dead = kermack.load("sir").simulate(5, parameters={"S": 0, "I": 0})
    assert not dead["I"].any()
    run = Model(["A -> B : A^0.5"], initial={"A": 1, "B": 0}).simulate(4)
    assert run["A"] == pytest.approx([1, 0.25, 0, 0, 0], abs=1e-7)


def test_an_undefined_rate_is_named():
    model = Model(["A -> : 1", "-> B : log(A - 1)^2"], initial={"A": 0.5, "B": 0})
    with pytest.raises(ComputationError, match=r'"log\(A - 1\)" in the flow -> B has no finite'):
        model.simulate(5)


def test_draining_an_empty_compartment_is_said_and_not_clipped():
    with pytest.warns(KermackWarning, match="S falls below zero at t = 2.5"):
        run = Model(["S -> V : 4"], initial={"S": 10, "V": 0}).simulate(5)
    assert run["S"][-1] == pytest.approx(-10)


def test_a_flow_that_stops_at_an_empty_compartment_leaves_it_empty():
    run = Model(["S -> V : if(S > 0, 4, 0)"], initial={"S": 10, "V": 0}).simulate(5)
    assert run["V"] == pytest.approx([0, 4, 8, 10, 10, 10], abs=1e-6)


def test_a_rate_that_flips_with_the_state_slides_along_the_threshold():
    model = Model(equations={"x": "if(x < 1, 1, -1)"}, initial={"x": 0})
    with pytest.warns(KermackWarning, match="back and forth"):
        assert model.simulate(3)["x"] == pytest.approx([0, 1, 1, 1], abs=1e-3)


def test_threads_do_not_change_the_numbers():
    model, betas = kermack.load("seir"), np.linspace(0.1, 1.5, 500)
    one, two = (model.simulate(200, parameters={"beta": betas}, threads=n)["I"] for n in (1, 2))
    assert one.shape == (500, 201)
    assert np.array_equal(one, two)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"until": -1}, "above zero"),
        ({"every": 1e-9}, "output times"),
        ({"method": "rk5"}, "did you mean"),
        ({"method": "rk4"}, "needs a step"),
        ({"step": 0.1}, "chooses its own steps"),
        ({"runs": 5}, "does not apply"),
        ({"rtol": 1}, "rtol must lie"),
        ({"parameters": {"beta": [1, 2], "gamma": [1, 2, 3]}}, "has 3 values"),
        ({"parameters": {"beta": [1, np.nan]}}, "must be finite"),
        ({"parameters": {"I": [1, -1]}}, "cannot be negative"),
        ({"until": 1e6, "parameters": {"beta": np.ones(1000)}}, "the limit is"),
    ],
)
def test_bad_arguments_are_refused(arguments, said):
    with pytest.raises(InputError, match=said):
        kermack.load("sir").simulate(**arguments)


RATES = [
    ("{k} * {a}", lambda k, a, b, t: k * a),
    ("{k} * {a} * {b} / 100", lambda k, a, b, t: k * a * b / 100),
    ("{k} * {a} * {b} / (10 + {b})", lambda k, a, b, t: k * a * b / (10 + b)),
    ("{k} * {a} * (1 + sin(t) / 2)", lambda k, a, b, t: k * a * (1 + np.sin(t) / 2)),
    ("{k} * {a} * exp(-{b} / 50)", lambda k, a, b, t: k * a * np.exp(-b / 50)),
    ("{k} * {a} * if(t < 3.3, 1, 0.2)", lambda k, a, b, t: k * a * (1 if t < 3.3 else 0.2)),
]


@pytest.mark.parametrize("seed", range(12))
def test_random_flow_models_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 7)) if seed else 40
    start, drawn, flows = rng.uniform(1, 100, size), [], []
    for index in range(2 * size):
        (a, target), b = rng.choice(size, 2, replace=False), rng.integers(size)
        text, rate = RATES[rng.integers(len(RATES))]
        drawn.append((a, target, b, rate, rng.uniform(0.05, 1)))
        flows.append(f"X{a} -> X{target} : " + text.format(k=f"k{index}", a=f"X{a}", b=f"X{b}"))

    def slopes(t, y):
        change = np.zeros(size)
        for a, target, b, rate, k in drawn:
            change[[a, target]] += np.array([-1, 1]) * rate(k, y[a], y[b], t)
        return change

    model = Model(
        flows,
        initial={f"X{i}": value for i, value in enumerate(start)},
        parameters={f"k{i}": each[-1] for i, each in enumerate(drawn)},
    )
    lanes = {"k0": np.full(5, drawn[0][-1])} if seed % 2 == 0 else {}
    run = model.simulate(10, rtol=1e-10, parameters=lanes)
    found = np.array([np.atleast_2d(run[name])[-1] for name in model.states])
    assert found == pytest.approx(scipy_solution(slopes, start, run.time), rel=2e-8)


def test_the_wave_after_a_trough_of_1e_minus_150_comes_on_time():
    beta, gamma, mu = 0.3, 0.1, 1 / (70 * 365)

    def in_logs(_, y):
        return [mu - beta * y[0] * np.exp(y[1]) - mu * y[0], beta * y[0] - gamma - mu]

    flows = ["-> S : mu", "S -> I : beta * S * I", "I -> : (gamma + mu) * I", "S -> : mu * S"]
    values = {"beta": beta, "gamma": gamma, "mu": mu}
    run = Model(flows, initial={"S": 1, "I": 1e-5}, parameters=values).simulate(25550, every=365)
    exact = integrate.solve_ivp(
        in_logs, (0, 25550), [1, np.log(1e-5)], "DOP853", run.time, rtol=1e-11, max_step=20
    ).y
    assert exact[1].min() < np.log(1e-140)
    assert np.log(run["I"]) == pytest.approx(exact[1], abs=0.01)
