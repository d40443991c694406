"""The closed forms of one wave, from its four features."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp

import kermack
from kermack.methods import one_wave

NEW_YORK = {"peak_time": 6.15, "total_at_peak": 500, "peak_rate": 190, "final_total": 1080}
FLAGS = "--peak-time 6.15 --total-at-peak 500 --peak-rate 190 --final-total 1080".split()


def test_new_york_has_the_two_published_roots_best_first(cli):
    found = cli("unreported", *FLAGS, "--susceptible", 7.9e6, "--infected", 15000, "--json").json
    better, other = found["solutions"]
    rates = ("tau", "nu1", "nu2")
    assert [better[n] for n in rates] == approx([3.23687e-7, 4.44336e-4, 1.77606], rel=5e-6)
    assert [other[n] for n in rates] == approx([6.26953e-7, 2.27185e-3, 4.31229], rel=5e-6)
    ratios = [each["tau"] / each["nu1"] for each in (better, other)]
    assert ratios == approx([7.28475e-4, 2.75966e-4], rel=5e-6)
    assert [better["peak_time"], other["peak_time"]] == approx([6.148, 4.343], abs=5e-4)
    assert found["R0"] == better["R0"] == approx(1.43942, rel=5e-6)


def test_the_peak_time_of_each_root_is_that_of_its_simulation():
    for root in kermack.unreported(**NEW_YORK, susceptible=7.9e6, infected=15000).solutions:
        values = {"tau": root.tau, "nu1": root.nu1, "nu2": root.nu2, "S": root.S0, "I": root.I0}
        run = kermack.load("sir-unreported").simulate(60, parameters=values)
        assert run.peak("I").time == approx(root.peak_time, rel=1e-5)
        assert run["CR"][-1] + run["CU"][-1] == approx(root.infections, rel=1e-6)


def test_with_neither_initial_value_there_is_a_range_and_no_solution(cli):
    found = cli("unreported", *FLAGS, "--population", 7.9e6, "--json").json
    expected = {"I0/S0": 1.89637e-3, "tau*S0": 2.55685, "nu1*S0": 3509.09, "nu": 1.77617}
    assert found["combinations"] == approx(expected, rel=5e-6)
    assert [found["X(r)"], found["X"], found["R0"]] == approx([0.894784, 0.786926, 1.43953], 2e-6)
    assert found["S0_range"] == approx({"lower": 1975.66, "upper": 7_885_047}, rel=5e-6)
    assert found["across_S0"][0]["infections"] == approx(1080)
    assert "solutions" not in found


@pytest.mark.parametrize("known", [{"susceptible": 4e6}, {"infected": 7585.50}])
def test_one_initial_value_settles_the_rest(known):
    (found,) = kermack.unreported(**NEW_YORK, **known).solutions
    expected = [4e6, 7585.50, 6.39211e-7, 8.77273e-4, 2_186_616]
    assert [found.S0, found.I0, found.tau, found.nu1, found.infections] == approx(expected, 2e-6)


def test_every_admissible_S0_gives_the_same_reported_curve():
    small, large = (kermack.unreported(**NEW_YORK, susceptible=s0).model for s0 in (2000, 7e6))
    assert small.simulate(15)["CR"] == approx(large.simulate(15)["CR"], rel=1e-6)


@given(st.floats(1.05, 15), st.floats(0.02, 3), st.floats(-30, -3), st.floats(-4, 0))
def test_the_combinations_of_a_random_wave_come_back_from_its_features(r0, nu, seed, share):
    s0, ratio, nu1 = 1e6, 10**seed, nu * 10**share * 0.99

    def slopes(_, y):  # Of ln(S/S0), ln(I/S0) and CR.
        return [-r0 * nu * np.exp(y[1]), nu * (r0 * np.exp(y[0]) - 1), nu1 * s0 * np.exp(y[1])]

    def peak(t, y):
        return slopes(t, y)[1]

    end, start = 400 / nu / min(r0 - 1, 1), [0, math.log(ratio), 0]
    with np.errstate(all="ignore"):
        run = solve_ivp(
            slopes,
            (0, end),
            start,
            "DOP853",
            events=peak,
            rtol=1e-12,
            atol=1e-12,
            max_step=end / 100,
        )
    time, state = run.t_events[0][0], run.y_events[0][0]
    features = dict(zip(NEW_YORK, (time, state[2], slopes(0, state)[2], run.y[2, -1]), strict=True))
    found = kermack.unreported(**features)
    expected = {"I0/S0": ratio, "tau*S0": r0 * nu, "nu1*S0": nu1 * s0, "nu": nu}
    assert found.combinations == approx(expected, rel=1e-4, abs=0)
    best = kermack.unreported(**features, susceptible=s0, infected=ratio * s0).solutions[0]
    assert [best.R0, best.nu1, best.peak_time] == approx([r0, nu1, time], rel=1e-4)


@pytest.mark.parametrize("r", [0.02, 0.3, 0.4999])
@pytest.mark.parametrize("share", [1e-9, 0.5, 1 - 1e-6])
def test_T_keeps_its_digits_at_both_ends(r, share):
    x = share * one_wave.root_of_H(np.array([r]))
    with mpmath.workdps(50):
        X, R = mpmath.mpf(x[0]), mpmath.mpf(r)

        def J(s):
            return mpmath.exp(-X) + X * (1 - s) * mpmath.exp(-R * X) - mpmath.exp(-s * X)

        exact = mpmath.quad(lambda s: J(R) / J(s), [0, R * 1e-8, R * 1e-4, R])
    assert one_wave.T(x, np.array([r]))[0] == approx(float(exact), rel=1e-6)


def test_a_root_with_more_reports_than_infections_is_set_apart(cli):
    # The two roots need an S0 above 1,976 and 4,160.
    found = cli("unreported", *FLAGS, "--susceptible", 3000, "--infected", 5.7, "--json").json
    assert [each["nu2"] > 0 for each in found["solutions"] + found["not_admissible"]] == [1, 0]


def test_initial_values_that_miss_the_peak_are_warned_of():
    with pytest.warns(kermack.KermackWarning, match="do not suit this wave"):
        kermack.unreported(**NEW_YORK, susceptible=7.9e6, infected=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"total_at_peak": 540}, "needs r < 1/2.*Instead"),
        ({"peak_time": 2}, "second condition fails.*Instead"),
        ({"susceptible": 1e6, "infected": 1e5}, "maximum of H.*Instead"),
        ({"susceptible": 1500}, "no solution is admissible"),
        ({"susceptible": 1500, "infected": 3}, "no solution is admissible"),
        ({"population": 1500}, "S0 above 1,976"),
        ({"infected": 1e4, "population": 1e6}, "implies S0"),
        ({"susceptible": 2e6, "population": 1e6}, "more than the population"),
        ({"total_at_peak": 2000}, "under the final total"),
        ({"peak_time": 1e6}, "too small to compute"),
        ({"peak_rate": -1}, "above zero"),
        ({"peak_rate": math.nan}, "above zero"),
        ({"peak_rate": None}, "missing: --peak-rate"),
        ({"cumulative": True}, "--cumulative needs a data file"),
        ({"suceptible": 1}, "unknown option"),
    ],
)
def test_what_the_theory_cannot_take_is_refused_with_the_reason(change, message):
    with pytest.raises(kermack.InputError, match=message):
        kermack.unreported(**NEW_YORK | change)
