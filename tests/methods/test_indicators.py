"""Fatality ratios, the generation time, and the outputs that every estimator has."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binomtest

import kermack
from kermack.methods.generation import generation_of


@pytest.mark.parametrize("deaths", [0, 1, 30, 200])
def test_each_ratio_has_the_exact_binomial_interval(deaths):
    found = kermack.fatality(deaths=deaths, confirmed=400, recovered=100, infections=9000).estimates
    for name, people in {"CFR": 400, "resolved": deaths + 100, "IFR": 9000}.items():
        ends = binomtest(deaths, people).proportion_ci()
        assert list(found[name].to_dict().values()) == approx([deaths / people, *ends], abs=1e-9)


def test_doubt_about_the_infections_widens_the_IFR():
    doubt = {"infections": 1e9, "infections_interval": (5e8, 2e9)}
    ratio = kermack.fatality(deaths=1e7, **doubt).estimates["IFR"]
    assert [ratio.lower, ratio.upper] == approx([0.005, 0.02], rel=1e-5)


def test_columns_give_the_ratios_through_time(csv, cli):
    file = csv([0, 10, 30, 20], dated=True, dead=[0, 0, 2, 4])
    found = kermack.fatality(file, deaths="dead", confirmed="cases", infections=600)
    assert found.to_frame()["CFR"].to_numpy() == approx([np.nan, 0, 0.05, 0.1], nan_ok=True)
    assert found.estimates["IFR"].estimate == approx(0.01)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({}, "give --confirmed"),
        ({"confirmed": 5}, "more deaths"),
        ({"confirmed": -5}, "from 0 to"),
        ({"confirmed": "cases"}, "needs a data file"),
        ({"infections": 100, "infections_interval": (200, 300)}, "inside its interval"),
    ],
)
def test_impossible_counts_are_refused(counts, message):
    with pytest.raises(kermack.InputError, match=message):
        kermack.fatality(deaths=10, **counts)


def test_the_classroom_rule_is_never_called_the_generation_time(cli):
    rule = ["--incubation", 4, "--infectious", 10, "--json"]
    both = cli("generation-time", "seir", "--set", "sigma=1/4", "--set", "gamma=0.1", *rule).json
    assert [both["generation_time"], both["classroom_rule"]] == approx([14, 7])
    assert "generation_time" not in cli("generation-time", *rule).json


def test_the_generation_time_of_a_users_model_has_the_density_of_its_stays():
    flows = ["X -> L : 0.001 * X * Y", "L -> Y : L / 2", "Y -> : Y / 5"]
    model = kermack.Model(flows, initial={"X": 1000, "L": 0, "Y": 1})
    assert kermack.generation_time(model).mean == approx(7)
    ages, density = generation_of(model._definition).density()
    assert density == approx((np.exp(-ages / 5) - np.exp(-ages / 2)) / 3, abs=1e-8)


@pytest.mark.parametrize("model", ["si", "logistic"])
def test_a_model_without_generations_says_so(cli, model):
    assert "no generation time" in cli("generation-time", model).err


@pytest.mark.parametrize(
    "command",
    [
        "unreported FILE --susceptible 1e6 --infected 200 --replicates 39",
        "unreported --peak-time 6.15 --total-at-peak 500 --peak-rate 190 --final-total 1080",
        "seiru FILE --population 1e7",
        "early-growth FILE --duration 5 --population 1e7 --replicates 39",
        "early-growth --growth-rate 0.1",
        "logistic-growth FILE --replicates 39",
        "bernoulli --risk 0.01",
        "fatality --deaths 3 --confirmed 100",
        "generation-time seir",
    ],
)
def test_every_command_has_a_table_and_a_report_with_its_assumptions(cli, wave, write, command):
    rows = [f"{day},{count:.0f}" for day, count in enumerate(wave(), 1)]
    file = write("cases.csv", "\n".join(["day,<b>$cases$", *rows]))
    words = [file if word == "FILE" else word for word in command.split()]
    outcome = cli(*words, "--report", "page.html", "--out", "-")
    page = (file.parent / "page.html").read_text()
    assert outcome.status == 0 and outcome.out.count("\n") >= 2
    assert "What this assumes" in page and "<img" in page and "<b>" not in page
