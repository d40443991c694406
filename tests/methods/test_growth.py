"""SIR from early growth, and logistic growth."""

import numpy as np
import pytest
from pytest import approx

import kermack

pytestmark = pytest.mark.usefixtures("said")
DAYS = np.arange(1, 29)


def covers(quantity, truth):
    return quantity.lower <= truth <= (quantity.upper or np.inf)


def logistic(time, start=20, r=0.2, size=50_000):
    return start * np.exp(r * time) / (1 + start * np.expm1(r * time) / size)


def test_the_rates_for_algeria_give_the_reference_peak(cli):
    flags = "--population 45431667 --infected 4504 --gamma 0.055198 --beta 0.0658299".split()
    found = cli("early-growth", *flags, "--json").json
    assert found["R0"]["estimate"] == approx(1.19261, abs=5e-6)
    assert found["peak_infected"]["estimate"] == approx(631_053, abs=0.5)
    assert found["peak_time"]["estimate"] == approx(600.9, abs=0.05)


@pytest.mark.parametrize("step", [1, 7])
def test_exact_growth_gives_exact_rates_whatever_the_step(csv, step):
    counts = np.diff(10 * np.exp(0.1 * np.arange(0, 43, step)))
    found = kermack.early_growth(csv(counts, step, True), duration=5, population=1e7)
    expected = {"growth_rate": 0.1, "doubling_time": np.log(2) / 0.1, "beta": 0.3, "R0": 1.5}
    assert {name: found.estimates[name].estimate for name in expected} == approx(expected, 1e-5)
    assert found.model.initial["I"] == approx(np.exp(4.2) / 0.3, rel=1e-4)


@pytest.mark.parametrize("step", [1, 7])
def test_gamma_is_the_mean_of_daily_recoveries_over_the_ill(csv, step):
    ill = 1000 * 1.05 ** np.arange(43.0)
    gone = np.append(0, np.cumsum(0.1 * ill[:-1]))
    ill, gone = ill[::step], gone[::step]
    file = csv(ill + gone, step, True, healed=0.9 * gone, dead=0.1 * gone)
    found = kermack.early_growth(file, "cases", recovered="healed", deaths="dead", cumulative=True)
    assert found.estimates["gamma"].estimate == approx(0.1)
    assert found.estimates["R0"].estimate == approx(1 + np.log(1.05) / 0.1)


def test_fast_growth_warns_of_the_bias_of_gamma_and_gives_the_true_one(csv, said):
    ill = 10 * np.exp(0.3 * DAYS)
    kermack.early_growth(csv(ill, healed=ill / 3), "cases", recovered="healed", prevalence=True)
    assert "gamma is 0.1, not 0.1166" in str(said)


def test_intervals_from_counts_cover():
    rng, hits = np.random.default_rng(1), []
    for seed in range(100):
        counts = rng.poisson(2 * np.exp(0.15 * DAYS) * rng.gamma(10, 0.1, 28))
        data = {"time": DAYS, "cases": counts}
        found = kermack.early_growth(data, window=":", gamma=0.1, replicates=79, seed=seed)
        hits.append(covers(found.estimates["R0"], 2.5))
    assert 0.88 <= np.mean(hits) < 1


def test_intervals_from_active_cases_allow_for_errors_that_add_up():
    rng, hits = np.random.default_rng(2), []
    for _ in range(100):
        cases, gone = [500], [0]
        for _ in DAYS[1:]:
            ill = cases[-1] - gone[-1]
            cases.append(cases[-1] + rng.poisson(0.13 * ill))
            gone.append(gone[-1] + rng.binomial(ill, 0.1))
        data = {"time": DAYS, "cases": cases, "gone": gone}
        found = kermack.early_growth(data, "cases", recovered="gone", cumulative=True, window=":")
        truth = {"growth_rate": np.log(1.03), "gamma": 0.1}
        hits.append([covers(found.estimates[name], value) for name, value in truth.items()])
    assert np.mean(hits, axis=0) == approx(0.94, abs=0.055)


def test_the_proposed_window_of_a_whole_wave_is_its_exponential_phase(wave, csv):
    counts = np.random.default_rng(3).poisson(wave(total=2e5, seed=1e-5))
    found = kermack.early_growth(csv(np.append(np.zeros(20), counts)), duration=5).to_dict()
    assert found["R0"]["estimate"] == approx(2.5, rel=0.04)
    assert found["window"]["proposed"] and found["window"]["last"] < 20 + counts.argmax() - 7


def test_the_projection_of_a_true_SIR_epidemic_meets_its_later_data(csv):
    values = {"S": 1e7, "I": 10, "beta": 0.4, "gamma": 0.2}
    cases = kermack.load("sir").simulate(150, parameters=values)["cases"][1:]
    found = kermack.early_growth(csv(cases), window=(1, 20), gamma=0.2, population=1e7).to_dict()
    assert found["later_data"]["projected"] == approx(found["later_data"]["observed"], rel=1e-3)
    assert found["peak_infected"]["estimate"] == approx(5e6 * (1 - np.log(2)), rel=1e-3)


def test_a_decline_has_a_halving_time_and_no_peak(csv):
    file = csv(900 * 0.5 ** (DAYS / 10))
    found = kermack.early_growth(file, window=":", duration=5, population=1e7)
    assert found.estimates["halving_time"].estimate == approx(10, rel=1e-5)
    assert found.estimates["peak_time"].estimate == 0
    with pytest.raises(kermack.InputError, match="faster than a recovery rate"):
        kermack.early_growth(file, window=":", duration=50)


def test_algeria_warns_of_its_recoveries_and_is_missed_by_far(real_data, said):
    file = real_data / "covid" / "algeria_totals.csv"
    options = {"cumulative": True, "window": "2021-12-01:2021-12-30", "population": 45_431_667}
    active = kermack.early_growth(
        file, "confirmed", recovered="recovered", deaths="deaths", **options
    )
    assert active.model.initial["I"] == 61_952 and "implausible" in str(said)
    later = kermack.early_growth(file, "confirmed", gamma=0.055198, **options).to_dict()[
        "later_data"
    ]
    assert (later["peak"], later["peak_time"]) == (2521, "2022-01-25")
    assert later["projected"] > 5 * later["observed"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "one of --growth-rate and --beta"),
        ({"beta": 0.3}, "needs --gamma"),
        ({"beta": 0.3, "gamma": 0.1, "duration": 10}, "give one"),
        ({"beta": 0.3, "gamma": 0.1, "population": 100}, "needs --infected"),
        ({"beta": 0.3, "gamma": 0.1, "population": 100, "infected": 200}, "must exceed"),
        ({"growth_rate": 0.1, "population": 100}, "needs --duration"),
        ({"growth_rate": 0.1, "recovered": "R"}, "needs a data file"),
    ],
)
def test_an_incomplete_request_says_what_it_lacks(options, message):
    with pytest.raises(kermack.InputError, match=message):
        kermack.early_growth(**options)


@pytest.mark.parametrize("days", [35, 80])
def test_an_exact_logistic_total_is_recovered(csv, days):
    totals = logistic(np.arange(1, days + 1))
    found = kermack.logistic_growth(csv(totals), cumulative=True, start=0, replicates=0, until=90)
    expected = {"r": 0.2, "K": 50_000, "C0": 20, "inflection_time": np.log(2499) / 0.2}
    assert {name: found.estimates[name].estimate for name in expected} == approx(expected, 1e-5)
    assert found.model.simulate(days)["C"][1:] == approx(totals, rel=1e-5)
    assert found.to_frame()["total"].to_numpy() == approx(logistic(np.arange(1, 91)), rel=1e-5)


def test_an_earlier_wave_in_the_total_is_kept_apart_from_K(csv):
    file = csv(1e5 + logistic(np.arange(1, 61)))
    found = kermack.logistic_growth(file, cumulative=True, replicates=0).estimates
    assert [found["K"].estimate, found["final_total"].estimate] == approx([5e4, 1.5e5], rel=1e-5)


def test_the_final_total_is_never_below_what_was_counted():
    counts = [3, 7, 15, 31, 52, 70, 66, 48, 37, 24, 19, 9, 4, 1]
    assert kermack.logistic_growth(counts).estimates["final_total"].lower == sum(counts)


def test_logistic_intervals_cover():
    rng, means, hits = np.random.default_rng(4), np.diff(logistic(np.arange(51))), []
    for seed in range(80):
        counts = rng.poisson(means * rng.gamma(25, 0.04, 50))
        found = kermack.logistic_growth(counts, replicates=79, seed=seed).estimates
        hits.append([covers(found["K"], 50_000), covers(found["r"], 0.2)])
    assert np.mean(hits, axis=0).min() >= 0.87


def test_growth_that_has_not_slowed_gives_no_upper_limit(csv, cli):
    file = csv(np.cumsum(np.round(5 * np.exp(0.1 * DAYS + 0.002 * DAYS**2))))
    outcome = cli("logistic-growth", file, "--cumulative", "--json", "--plot", "curve.png")
    assert outcome.json["K"]["estimate"] is None and outcome.json["K"]["upper"] is None
    assert "no upper limit" in str(outcome.json["warnings"])
    assert cli("logistic-growth", file, "--cumulative", "--save-model", "m.toml").status == 2
