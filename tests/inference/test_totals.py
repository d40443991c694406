"""Running totals, the clock of the data, and initial values that are hard to reach."""

import numpy as np
import pytest
from inference.outbreaks import SCHOOL, TOWN, daily, sir
from scipy import integrate, stats

import kermack
from kermack import InputError, KermackWarning, Model

DAYS = np.arange(41.0)
REMOVED = sir(lambda t: 0.4, DAYS)[2]


def test_least_squares_is_of_the_totals_themselves_unless_they_are_called_cumulative():
    seen = np.sort(REMOVED[1:] + np.random.default_rng(0).normal(0, 3, 40))
    with pytest.warns(KermackWarning, match="fitted as they stand") as said:
        fit = TOWN.fit(daily(R=seen), {"R": "R"}, estimate="beta", noise="normal")
    beta, sd = (each.estimate for each in fit.parameters.values())
    expected = stats.norm.logpdf(seen, sir(lambda t: beta, DAYS)[2, 1:], sd).sum()
    assert fit.log_likelihood == pytest.approx(expected, abs=0.02)
    assert len(said) == 1


def test_a_first_total_is_not_a_rise_if_the_state_does_not_start_empty():
    model = TOWN.with_values(S=999_900, R=15)
    with pytest.warns(KermackWarning, match="taken as a running total"):
        fit = model.fit(daily(R=np.round(REMOVED[1:] + 15)), {"R": "R"}, estimate="beta,I")
    assert fit.to_dict()["observations"] == 39
    assert fit.parameters["I(0)"].estimate == pytest.approx(100, rel=2e-3)


def test_the_initial_value_of_a_counter_is_estimated_from_its_totals():
    model = Model(
        ["I -> R : k * I"], initial={"I": 1000, "R": 0}, parameters={"k": 0.3}, name="decay"
    )
    seen = np.round(500 + 1000 * (1 - np.exp(-0.1 * DAYS[1:])))
    with pytest.warns(KermackWarning, match="fitted as they stand"):
        fit = model.fit(daily(R=seen), {"R": "R"}, estimate="k,R(0)", noise="poisson")
    assert fit.parameters["R(0)"].estimate == pytest.approx(500, abs=1)


def test_a_first_total_that_holds_earlier_cases_is_pointed_out():
    cases = -np.diff(sir(lambda t: 0.4, DAYS)[0])
    data, match = daily(total=np.round(cases.cumsum() + 80)), {"cases": "total"}
    options = {"estimate": "beta,I", "noise": "poisson", "cumulative": True}
    with pytest.warns(KermackWarning) as said:
        TOWN.fit(data, match, **options)
    assert any("far above the fit" in str(each.message) for each in said)
    fit = TOWN.fit(data, match, start=data["date"][0], **options)
    assert fit.parameters["beta"].estimate == pytest.approx(0.4, rel=1e-4)


def test_a_numeric_start_may_be_a_formula_and_says_where_the_models_clock_begins():
    model = Model(equations={"y": "k * t"}, initial={"y": 0}, parameters={"k": 1})
    data = {"time": 43.5 + DAYS[1:9], "y": 1.5 * DAYS[1:9] ** 2}
    with pytest.warns(KermackWarning, match="t = 0 is 43.5 in the data"):
        fit = model.fit(data, {"y": "y"}, estimate="k", start="44-1/2", prevalence=True)
    assert fit.parameters["k"].estimate == pytest.approx(3)


def test_a_start_is_written_as_the_dates_of_a_file_are(school_file):
    fit = SCHOOL.fit(school_file, {"I": "in_bed"}, start="21/01/1978")
    assert fit.to_dict()["start"] == "1978-01-21"
    with pytest.raises(InputError, match="ambiguous"):
        SCHOOL.fit(school_file, {"I": "in_bed"}, start="02/01/1978")


@pytest.mark.parametrize("name", ["I", "I(0)"])
def test_the_initial_value_of_a_state_with_stages_is_estimated(name, tmp_path):
    def slopes(y, _):
        new = 5e-5 * y[0] * (y[1] + y[2])
        return [-new, new - 0.4 * y[1], 0.4 * (y[1] - y[2])]

    ill = integrate.odeint(slopes, [9_963, 37, 0], DAYS, rtol=1e-11)[1:, 1:].sum(axis=1)
    model = Model(
        ["S -> I : b * S * I", "I -> R : 0.2 * I"],
        initial={"S": "1e4 - I", "I": 1, "R": 0},
        parameters={"b": 1e-4},
        stages={"I": 2},
    )
    fit = model.fit(daily(I=ill), {"I": "I"}, estimate=["b", name], bounds={"I": (1, 500)})
    fit.save(tmp_path / "fit.json")
    assert fit.parameters["I0"].estimate == pytest.approx(37, rel=1e-5)
    assert kermack.load(tmp_path / "fit.json").simulate(40)["I"][1:] == pytest.approx(ill, rel=1e-4)


def test_a_posterior_r0_that_a_bound_cuts_off_is_not_called_identifiable():
    options = {"estimate": "beta", "noise": "poisson", "bayes": True}
    with pytest.warns(KermackWarning, match="do not determine beta and R0"):
        fit = TOWN.with_values(I=1).fit(daily(cases=np.zeros(20)), {"cases": "cases"}, **options)
    assert fit.R0.note == "the bounds on beta limit it"
