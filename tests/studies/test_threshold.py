"""Thresholds against the closed forms of the SIR model."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from kermack import InputError, KermackWarning, Model, threshold


def peak(beta, gamma=0.1):
    turn = 1e5 * gamma / beta
    return 1e5 - turn * (1 + math.log(99000 / turn))


def test_the_weakest_distancing_that_keeps_the_peak_under_a_limit_is_the_closed_form():
    found = threshold("sir", "cut", "peak <= 20000", between=(0, 1), scenario="beta *= 1 - cut")
    assert found.value == pytest.approx(
        1 - brentq(lambda b: peak(b) - 20000, 0.11, 0.5) / 0.5, rel=1e-7
    )
    assert found.ranges == ((found.value, 1),)
    assert found.to_dict()["at_value"]["peak"]["estimate"] <= 20000


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("--solve", "beta"), 0.1),
        (("--solve", "cut=0:1", "--scenario", "beta *= 1 - cut from 20"), 0.8),
        (("--solve", "cover=0:1", "--scenario", "state V; S -> V : cover * S at 0"), 0.8),
        (("--solve", "rate=0.001:10:log", "--scenario", "I -> R : rate * I from 5"), 0.4),
    ],
)
def test_the_measure_that_brings_r_under_one_is_the_closed_form(cli, arguments, expected):
    found = cli("threshold", "sir", "--keep", "R0 < 1", *arguments, "--json").json
    assert found["value"] == pytest.approx(expected, rel=1e-9)


def test_the_latest_start_is_when_the_curve_reaches_the_limit():
    def infectious(s):
        return 1e5 - s + 2e4 * math.log(s / 99000)

    left = brentq(lambda s: infectious(s) - 10000, 2e4, 99000)
    expected = quad(lambda s: 1e5 / (0.5 * s * infectious(s)), left, 99000)[0]
    found = threshold(
        *("sir", "day", "peak <= 10000"),
        between=("2020-03-01", "2020-04-01"),
        scenario="beta *= 0.1 from day",
        start="2020-03-01",
    )
    assert found.value == pytest.approx(expected, rel=1e-7)
    assert found.to_dict()["date"] == f"2020-03-{1 + math.floor(expected):02}"
    assert "The latest day" in found.summary()


def test_a_stated_probability_takes_that_quantile_of_the_draws():
    options = {"between": (0, 1), "scenario": "beta *= 1 - cut", "uncertain": {"beta": (0.4, 0.6)}}
    found = threshold("sir", "cut", "R0 < 1", probability=0.9, runs=200, outcomes="R0", **options)
    assert found.value == pytest.approx(1 - 0.1 / 0.58, abs=2e-4)
    assert found.to_dict()["share_of_runs"] == 0.9


def test_with_chance_the_limit_holds_as_often_as_the_branching_process_says():
    model = Model(
        ["S -> I : beta * S * I / 2000", "I -> R : I"],
        initial={"S": 1999, "I": 1, "R": 0},
        parameters={"beta": 2},
    )
    options = {"between": (1.2, 4), "probability": 0.5, "method": "gillespie", "runs": 400}
    found = threshold(model, "beta", "total_infected < 200", **options)
    # An outbreak stays small with probability 1 / R0; three standard errors are 0.3.
    assert found.value == pytest.approx(2, abs=0.3)


def test_a_total_that_is_only_put_off_until_after_the_run_is_flagged():
    with pytest.warns(KermackWarning, match="not over when the run ends"):
        threshold("sir", "beta", "total_infected < 50000", between=(0.1, 1), until=70)


def test_limits_that_hold_in_the_middle_everywhere_or_nowhere_are_told_apart(tmp_path):
    keep = ["R0 > 2", "R0 <= 3"]
    middle = threshold("sir", "beta", keep, between=(0.1, 1), find="highest")
    assert np.ravel(middle.ranges) == pytest.approx([0.2, 0.3]) and middle.value == pytest.approx(
        0.3
    )
    assert "highest beta" in middle.report() and list(middle.to_frame())[:3] == [
        "beta",
        "share_within_limits",
        "R0",
    ]
    never = threshold("sir", "beta", "peak < 500", between=(0.2, 1))
    assert never.value is None and "No value of beta" in never.summary()
    assert "No value of beta" in never.report()
    always = threshold("sir", "beta", "peak < 1e6", between=(0.2, 1))
    assert always.to_dict()["at_end_of_range"] and "Every value" in always.summary()


@pytest.mark.parametrize(
    ("solve", "keep", "options", "message"),
    [
        ("beta", "peak", {}, "a limit is an outcome"),
        ("beta", "peak < beds", {}, "ends with a number"),
        ("beta", "peak < 5,000", {}, "ambiguous"),
        ("beta", "R < 1", {}, "also a state"),
        ("bta", "R0 < 1", {}, 'did you mean "beta"'),
        ("cut", "R0 < 1", {"scenario": "beta *= cut"}, "give cut a range"),
        ("beta", "R0 < 1", {"between": (1, 0)}, "from a lower value"),
        ("beta", "R0 < 1", {"probability": 0.9}, "runs that differ"),
        ("beta", "R0 < 1", {"probability": 90}, "at most 1"),
        ("beta", "R0 < 1", {"scenario": {"a": "gamma = 1", "b": "gamma = 2"}}, "choose one"),
    ],
)
def test_a_faulty_search_is_refused_with_the_reason(solve, keep, options, message):
    with pytest.raises(InputError, match=message):
        threshold("sir", solve, keep, **options)
