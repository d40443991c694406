"""Sweeps and Sobol indices against closed forms."""

import io
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

from kermack import InputError, KermackWarning, Model, compare, sensitivity, sweep


def test_a_plane_of_sir_matches_the_peak_and_final_size_formulas():
    found = sweep("sir", {"beta": (0.4, 1.2, 90), "gamma": [0.1, 0.2, 0.15]}, until=400)
    r0 = found.values["beta"][:, None] / found.values["gamma"]
    assert found["R0"] == pytest.approx(r0)
    assert found["peak"] == pytest.approx(1e5 * (1 - (1 + np.log(0.99 * r0)) / r0), rel=1e-7)
    final = 1e5 * (1 + lambertw(-0.99 * r0 * np.exp(-r0)).real / r0)
    assert found["total_infected"] == pytest.approx(final, rel=1e-7)
    table = found.to_frame()
    assert table["R0"].to_numpy() == pytest.approx(table["beta"] / table["gamma"])
    assert "data:image" in found.report()


def test_each_rate_of_sitr_is_swept_with_the_others_held(cli):
    rates = "beta,gamma,alpha,eta,delta"
    done = cli("sweep", "sitr", "--each", "--vary", rates, "--out", "-", "--plot", "rates.png")
    table = pd.read_csv(io.StringIO(done.out))
    assert list(table["varied"].unique()) == rates.split(",")
    expected = table.eval("beta / (alpha + gamma) * (1 + alpha * delta / eta)")
    assert table["R0"].to_numpy() == pytest.approx(expected)


def test_the_start_and_strength_of_a_measure_can_be_swept_and_what_it_averts_counted():
    vary = {"day": [0, 10, 500], "left": [0.4, 1]}
    found = sweep(
        "sir", vary, scenario="beta *= left from day", outcomes="cases_averted", until=400
    )

    def final(r0):
        return 1e5 * (1 + lambertw(-0.99 * r0 * np.exp(-r0)).real / r0)

    averted = found["cases_averted"]
    assert averted[0, 0] == pytest.approx(final(5) - final(2))
    assert averted[0, 0] > averted[1, 0] > 0 == averted[2, 0] and not averted[:, 1].any()


def test_each_point_can_have_draws_or_random_runs(tmp_path):
    found = sweep("sir", {"beta": "0,4;0,8"}, uncertain={"gamma": (0.1, 0.2)}, runs=200)
    assert np.ravel(found.interval("R0")) == pytest.approx(
        [0.4 / 0.1975, 0.8 / 0.1975, 0.4 / 0.1025, 0.8 / 0.1025], rel=5e-3
    )
    assert "peak_lower" in found.to_frame() and found.plot(tmp_path / "line.png")
    chance = sweep("sir", {"beta": [0.5, 0.5]}, method="binomial", step=0.02, runs=70)
    assert chance["peak"][0] == chance["peak"][1] == pytest.approx(48012, rel=0.01)


def test_threads_do_not_change_the_numbers_and_only_summaries_are_kept():
    vary = {"beta": (0.3, 1, 150), "gamma": (0.1, 0.2, 150)}
    one = sweep("sir", vary, threads=1)
    tracemalloc.start()
    two = sweep("sir", vary, threads=2)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert one.to_frame().equals(two.to_frame())
    # The daily curves of these points would take 73 MB.
    assert most < 25e6


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"beta": "1:0"}, "from a lower value"),
        ({"beta": "0:1:log"}, "above zero"),
        ({"beta": "0:1:0.1"}, "whole number"),
        ({"beta": "0,2,0,4"}, 'put ";"'),
        ({"beta": "a,b"}, "must be numbers"),
        ({"beta": [1, np.nan]}, "finite"),
        ({"N": (1, 2)}, "computed by the model"),
        ({"I": (-5, 5)}, "cannot be negative"),
        ({"I": (1, 2), "I(0)": (1, 2)}, "varied twice"),
        ("R", "give R a range"),
        (["beta", "gamma", "I"], "--each"),
        ({"beta": (0, 1, 10**5), "gamma": (0, 1, 10**5)}, "limited to"),
    ],
)
def test_a_faulty_sweep_is_refused_with_the_reason(vary, message):
    with pytest.raises(InputError, match=message):
        sweep("sir", vary)


def test_sobol_indices_match_those_of_ishigamis_function():
    slope = "sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)"
    model = Model(initial={"y": 0}, parameters=dict.fromkeys("abc", 0), equations={"y": slope})
    vary = dict.fromkeys("abc", (-math.pi, math.pi))
    found = sensitivity(model, vary, outcomes="y", until=1, samples=8192, pairs=True)
    a, b, ac = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    a, b, ac = np.array([a, b, ac]) / (a + b + ac)
    expected = {("a", "first"): a, ("b", "first"): b, ("c", "first"): 0, ("a and c", "second"): ac}
    expected |= {("a", "total"): a + ac, ("b", "total"): b, ("c", "total"): ac}
    for (name, order), value in expected.items():
        index = found.to_dict()["indices"]["y"][name][order]
        assert index["estimate"] == pytest.approx(value, abs=0.01)
        assert index["lower"] < value < index["upper"] < index["lower"] + 0.12
    assert "depends most on a" in found.report()


def test_the_indices_of_r0_are_those_of_a_ratio_of_uniforms(cli):
    found = cli("sensitivity", "sir", "--outcome", "R0", "--json").json
    assert found == cli("sensitivity", "sir", "--outcome", "R0", "--json").json
    # As multiples of their values, both run from 0.5 to 1.5.
    mean, square = math.log(3), 4 / 3
    variance = 13 / 12 * square - mean**2
    first = [found["indices"]["R0"][name]["first"]["estimate"] for name in ("beta", "gamma")]
    assert first == pytest.approx(
        [mean**2 / 12 / variance, (square - mean**2) / variance], abs=0.005
    )


def test_an_outcome_that_does_not_vary_has_no_indices():
    with pytest.warns(KermackWarning, match='"N at the end" does not vary'):
        found = sensitivity("sir", outcomes=["N", "R0"])
    assert math.isnan(found.total["N"]["beta"]) and found.total["R0"]["beta"] > 0.4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 1000}, "such as 1024"),
        ({"vary": "beta"}, "kermack sweep"),
        ({"vary": {"beta": [1, 2, 3], "gamma": None}}, "a range alone"),
        ({"method": "gillespie"}, "unknown argument"),
    ],
)
def test_a_faulty_sensitivity_analysis_is_refused_with_the_reason(options, message):
    with pytest.raises(InputError, match=message):
        sensitivity("sir", **options)


@pytest.fixture
def apart():
    """Two towns that never meet, and share their parameters."""
    flows = ["S -> I : beta * S * I / (S + I + R)", "I -> R : gamma * I"]
    initial, parameters = {"S": 990, "I": 10, "R": 0}, {"beta": 0.5, "gamma": 0.1}
    return Model(
        flows,
        initial=initial,
        parameters=parameters,
        strata={"labels": ["a", "b"], "population": [1000, 1000]},
    )


def test_a_shared_parameter_can_vary_in_one_stratum(apart):
    outcomes = ["a = final(I[a])", "b = final(I[b])"]
    found = sweep(apart, {"beta[b]": [0, 0.5]}, outcomes=outcomes, until=10)
    assert found["b"][0] == pytest.approx(apart.initial["I[b]"] * np.exp(-1))
    assert found["a"] == pytest.approx([found["b"][1]] * 2)


def test_the_draws_of_a_fit_reach_the_strata_in_which_it_is_not_set(apart, write):
    rows = enumerate(apart.simulate(20)["I"].round()[1:], 1)
    data = write("ill.csv", "day,ill\n" + "".join(f"{day},{ill:.0f}\n" for day, ill in rows))
    fit = apart.fit(data, {"I": "ill"}, estimate="beta", noise="poisson")
    outcomes = ["a = peak(I[a])", "b = peak(I[b])"]
    found = compare(
        fit, {"slower": "gamma *= 0.5"}, parameters={"beta[b]": 0.3}, outcomes=outcomes, runs=40
    )
    assert np.ptp(found["baseline"]["a"]) > 0.1
    assert np.ptp(found["baseline"]["b"]) < 1e-3


def test_a_change_within_rounding_is_not_called_a_change():
    found = compare("sir", {"late": "beta *= 1 + 1e-11"})
    assert "does not change the peak" in found.summary()
