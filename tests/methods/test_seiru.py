"""SEIRU prediction from early growth."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import kermack

pytestmark = pytest.mark.usefixtures("said")
SPAIN = {"population": 46.7e6, "chi1": 433.3, "chi2": 0.194, "intervention": 20, "mu": 0.125}
MARCH = [4209, 5753, 7753, 9191, 11178, 13716, 17147, 19980, 24926]


@pytest.fixture(scope="module")
def states():
    """S, E, I, R, U and CR of the published Spanish epidemic, on days 1 to 60 of March."""

    def slopes(t, y):
        s, e, i, r, u, _ = y
        infections = 7.11049e-9 * np.exp(-0.125 * max(t - 20, 0)) * s * (i + u)
        return [-infections, infections - e, e - i / 6, i / 15 - r / 7, i / 10 - u / 7, i / 15]

    start = [46.7e6, 1.04954, 2.91, 0, 0.863868, 0]
    span = (np.log(1 / 433.3) / 0.194, 60)
    return solve_ivp(slopes, span, start, t_eval=np.arange(1, 61), rtol=1e-10, atol=1e-10).y


def test_the_coefficients_for_spain_give_the_reference_values():
    values = kermack.seiru(**SPAIN).values
    expected = {"I0": 2.91, "E0": 1.04954, "U0": 0.863868, "tau0": 7.11049e-9, "R0": 3.38701}
    expected |= {"final_reported": 211_006, "final_unreported": 1.5 * 211_006}
    assert {name: values[name] for name in expected} == approx(expected, rel=5e-6)
    assert values["t0"] == approx(-31.296, abs=5e-4)
    assert values["turning_point"] == approx(29.28, abs=5e-3)


def test_the_curves_match_an_independent_solver(states):
    table = kermack.seiru(**SPAIN, until=60).to_frame().set_index("time").loc[1:]
    assert approx(states, rel=1e-4) == table[[*"SEIRU", "CR"]].to_numpy().T
    assert table["daily"].to_numpy()[1:] == approx(np.diff(states[5]), rel=1e-4)


def test_least_squares_on_the_totals_of_march_gives_the_reference_coefficients(write, said):
    rows = "".join(f"2020-03-{day},{total}\n" for day, total in enumerate(MARCH, 13))
    file = write("spain.csv", "date,cases\n" + rows)
    found = kermack.seiru(file, cumulative=True, population=46.7e6, window=":", start="2020-02-29")
    assert [found.values["chi1"], found.values["chi2"]] == approx([288.316, 0.213938], rel=2e-6)
    assert found.to_dict()["dates"]["t0"] == "2020-02-03"
    assert "no measures at all" in str(said)


@pytest.mark.parametrize("given", [{}, {"window": (2, 15)}, {"intervention": 20}, {"mu": 0.125}])
def test_the_measures_are_recovered_from_later_totals(states, csv, given):
    found = kermack.seiru(csv(states[5, :45]), cumulative=True, population=46.7e6, **given)
    assert found.values["J"] == approx(20, abs=0.2)
    assert found.values["mu"] == approx(0.125, rel=0.02)
    assert found.values["final_reported"] == approx(211_006, rel=0.005)


def test_weekly_totals_with_noise_predict_the_final_size(states, csv):
    rises = np.random.default_rng(1).poisson(np.diff(states[5, 6::7], prepend=0))
    file = csv(rises.cumsum(), 7, dated=True)
    found = kermack.seiru(file, cumulative=True, population=46.7e6, window=":2020-03-21")
    assert found.values["final_reported"] == approx(211_006, rel=0.02)


def test_the_share_reported_moves_the_unreported_but_not_the_reported(states, csv):
    found = kermack.seiru(csv(states[5]), cumulative=True, population=46.7e6, reported_share=0.3)
    shares = [each["h"] for each in found.by_share]
    assert shares == [0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1]
    assert [each["final_reported"] for each in found.by_share] == approx([211_006] * 8, rel=0.01)
    assert (np.diff([[e["R0"], e["final_unreported"]] for e in found.by_share], axis=0) < 0).all()


def test_with_no_measures_the_final_size_solves_the_classic_equation():
    values = kermack.seiru(population=1e7, chi1=5, chi2=0.1, mu=0).values
    attack = values["final_reported"] / 0.4 / 1e7
    assert 1 - attack == approx(np.exp(-values["R0"] * attack), rel=1e-4)


def test_a_turning_point_beyond_the_data_is_called_an_extrapolation(states, csv, said):
    kermack.seiru(csv(states[5, :25]), cumulative=True, population=46.7e6, window=(2, 15))
    assert "extrapolations" in str(said)


def test_data_held_back_are_compared_in_full_and_dates_may_be_french(states, csv):
    file = csv(states[5], dated=True)
    options = {"window": "01/01/2020:15 mars 2020", "to_date": "2020-04-05", "compare": file}
    found = kermack.seiru(file, cumulative=True, population=46.7e6, **options).to_dict()
    assert found["window"]["last"] == "2020-03-15"
    assert found["comparison"]["time"] == "2020-04-29"
    assert found["comparison"]["predicted"] == approx(states[5, -1], rel=0.005)


def test_the_saved_model_runs_on_the_same_dates_and_seeds_a_fit(states, csv):
    model = kermack.seiru(**SPAIN, start="2020-02-29").model
    assert model.simulate(31 + 60)["I"][-60:] == approx(states[2], rel=1e-4)
    file = csv(np.diff(states[5], prepend=np.nan).round(), dated=True)
    fit = model.with_values(mu=0.2).fit(file, {"cases": "cases"}, noise="poisson", starts=8)
    assert fit.parameters["mu"].estimate == approx(0.125, rel=0.01)


def test_spain_in_april_falls_short_of_what_was_published_in_may(real_data, cli):
    april, may = (real_data / "covid" / f"spain_2020-{day}.csv" for day in ("04-13", "05-21"))
    flags = "--column casos --cumulative --population 46.7e6 --window 2020-03-13:2020-03-21".split()
    later = ["--compare", may, "--compare-column", "casos_pcr", "--report", "spain.html"]
    found = cli("seiru", april, *flags, *later, "--json").json
    assert found["chi2"] == approx(0.213938, rel=2e-6)
    assert "2020-03-14" <= found["dates"]["J"] <= "2020-03-21"  # The lockdown began on the 14th.
    assert found["comparison"]["observed"] == 232_555
    assert 0.8 < found["comparison"]["predicted"] / 232_555 < 0.95


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"chi2": None}, "both --chi1 and --chi2"),
        ({"mu": None}, "give --mu too"),
        ({"intervention": None}, "give --intervention too"),
        ({"intervention": -50}, "before the epidemic"),
        ({"intervention": "2020-03-20"}, "a date as --start"),
        ({"reported_share": 40}, "to 1, not 40"),
        ({"latent": 0}, "latent must be"),
        ({"window": "1:5"}, "which are given"),
        ({"until": -100}, "must end after the start"),
    ],
)
def test_bad_assumptions_are_refused(change, message):
    with pytest.raises(kermack.InputError, match=message):
        kermack.seiru(**SPAIN | change)


@pytest.mark.parametrize(
    ("totals", "change", "message"),
    [
        (MARCH, {"window": "1:2"}, "at least 3"),
        (MARCH, {"window": "5:1"}, "must end after"),
        (MARCH, {"window": "2020-03-01:2020-03-09"}, "have no dates"),
        (MARCH, {"population": 50_000}, "more than the population"),
        ([0, 0, *MARCH], {"window": "1:9"}, "after the first reported case"),
        ([1, 5, 5, 5, 5], {"window": "2:5"}, "do not grow"),
        (list(range(10, 300, 10)), {}, "no clear phase"),
    ],
)
def test_data_without_usable_growth_are_refused(csv, totals, change, message):
    with pytest.raises(kermack.InputError, match=message):
        kermack.seiru(csv(totals), cumulative=True, **{"population": 1e7} | change)
