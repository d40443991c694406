import datetime
import json

import numpy as np
import pytest
from inference.outbreaks import SCHOOL
from scipy import integrate, optimize, stats

import kermack
from kermack import ComputationError, InputError, KermackWarning, Model


def table(write, time, **columns):
    rows = [
        ",".join("" if cell is None else str(cell) for cell in row)
        for row in zip(time, *columns.values(), strict=True)
    ]
    return write("data.csv", "\n".join([",".join(["time", *columns]), *rows]))


def seir_by_scipy(times, beta=0.6, sigma=0.3, gamma=0.15, infected=10):
    def slopes(y, _):
        s, e, i, _ = y
        new = beta * s * i / (999_990 + infected)
        return [-new, new - sigma * e, sigma * e - gamma * i, gamma * i]

    return integrate.odeint(slopes, [999_990, 0, infected, 0], times, rtol=1e-11, atol=1e-9).T


def estimates(fit):
    return [each.estimate for each in fit.parameters.values()]


def test_least_squares_on_the_boarding_school(school_file):
    beta, gamma, spread = estimates(SCHOOL.fit(school_file, {"I": "in_bed"}, noise="normal"))
    assert (beta, gamma) == pytest.approx((1.66923, 0.44345), abs=1e-5)
    assert 14 * spread**2 == pytest.approx(4121.94, abs=0.1)


def test_poisson_on_the_boarding_school_warns_of_extra_scatter(school_file):
    with pytest.warns(KermackWarning, match="intervals are too narrow"):
        fit = SCHOOL.fit(school_file, {"I": "in_bed"}, noise="poisson")
    assert estimates(fit) == pytest.approx([1.68943, 0.47612], abs=1e-5)
    assert fit.log_likelihood == pytest.approx(-76.2891, abs=1e-4)


@pytest.mark.parametrize("guess", [{}, {"beta": 15, "gamma": 0.006}, {"beta": 0.011, "gamma": 9}])
def test_negative_binomial_on_the_boarding_school_from_any_guess(school_file, guess):
    fit = SCHOOL.fit(school_file, {"I": "in_bed"}, parameters=guess)
    assert estimates(fit) == pytest.approx([1.72664, 0.54105, 0.08351], abs=2e-5)
    assert fit.log_likelihood == pytest.approx(-60.8350, abs=1e-4)
    assert (fit.R0.estimate, fit.R0.lower, fit.R0.upper) == pytest.approx(
        (3.1913, 2.765, 3.697), abs=1e-3
    )


def test_a_poisson_rate_has_the_closed_form_profile_interval(write):
    counts = [4, 7, 5, 3, 6, 5]
    model = Model(["-> A : k"], initial={"A": 0}, parameters={"k": 1}, observe={"n": "new(-> A)"})
    fit = model.fit(
        table(write, range(1, 7), n=counts), {"n": "n"}, estimate=["k"], noise="poisson"
    )

    def fall(k):
        return (stats.poisson.logpmf(counts, 5) - stats.poisson.logpmf(counts, k)).sum() - 1.920729

    ends = [optimize.brentq(fall, *span) for span in ((1, 5), (5, 20))]
    assert [fit.parameters["k"].lower, fit.parameters["k"].upper] == pytest.approx(ends, rel=1e-3)
    assert fit.R0 is None


@pytest.mark.filterwarnings("ignore::kermack.support.errors.KermackWarning")
class TestExactData:
    def test_weekly_totals_with_gaps_are_compared_with_the_same_weeks(self, write):
        days = np.arange(0, 127, 7)
        _, _, i, r = seir_by_scipy(days)
        cases = np.diff(i + r).tolist()
        cases[4] = None
        kept = [index for index in range(len(cases)) if index != 9]
        dates = [datetime.date(2020, 1, 5) + datetime.timedelta(7 * index) for index in kept]
        data = table(write, dates, cases=[cases[index] for index in kept])
        fit = kermack.fit(
            "seir", data, {"cases": "cases"}, estimate="beta,gamma", parameters={"sigma": 0.3}
        )
        assert estimates(fit)[:2] == pytest.approx([0.6, 0.15], rel=1e-5)
        assert fit.to_dict()["start"] == "2019-12-29"

    def test_two_columns_determine_three_rates_and_an_initial_value(self, write):
        days = np.arange(0, 100, 3)
        _, e, i, _ = seir_by_scipy(days, infected=40)
        data = table(write, days[1:], ill=i[1:], latent=e[1:])
        fit = kermack.fit("seir", data, {"I": "ill", "E": "latent"}, estimate="beta,sigma,gamma,I")
        assert estimates(fit)[:4] == pytest.approx([0.6, 0.3, 0.15, 40], rel=1e-4)
        assert list(fit.parameters)[3] == "I(0)"

    def test_a_lag_is_fitted_like_any_parameter(self, write):
        model = Model(
            equations={"y": "-a * delay(y, lag)"},
            initial={"y": 1},
            history={"y": "cos(t)"},
            parameters={
                "a": {"value": 0.5, "bounds": [0.1, 3]},
                "lag": {"value": 1, "bounds": [0.2, 3]},
            },
        )
        times = np.arange(1, 25) / 2
        fit = model.fit(table(write, times, y=np.cos(times)), {"y": "y"})
        assert estimates(fit)[:2] == pytest.approx([1, np.pi / 2], rel=1e-5)

    def test_running_totals_give_the_fit_of_their_rises(self, write):
        _, _, i, r = seir_by_scipy(np.arange(90))
        cases = np.random.default_rng(1).poisson(np.diff(i + r))
        data, options = (
            table(write, range(1, 90), new=cases, total=cases.cumsum()),
            {"estimate": "beta", "noise": "poisson"},
        )
        new = kermack.fit("seir", data, {"cases": "new"}, **options)
        total = kermack.fit("seir", data, {"cases": "total"}, cumulative=True, **options)
        assert total.parameters["beta"].lower == pytest.approx(new.parameters["beta"].lower)
        assert total.log_likelihood == pytest.approx(new.log_likelihood)

    def test_two_rates_that_can_swap_are_both_shown(self, write):
        rates = {name: {"value": 0.2, "bounds": [0.01, 5]} for name in "ab"}
        model = Model(
            ["A -> B : a * A", "B -> C : b * B"],
            initial={"A": 5000, "B": 0, "C": 0},
            parameters=rates,
        )
        t = np.arange(41)
        reached = 5000 * (1 - (0.5 * np.exp(-0.1 * t) - 0.1 * np.exp(-0.5 * t)) / 0.4)
        fit = model.fit(
            table(write, t[1:], n=np.diff(reached)), {"new(B -> C)": "n"}, noise="poisson"
        )
        (other,) = fit.to_dict()["alternatives"]
        assert sorted([fit.parameters["a"].estimate, other["parameters"]["a"]]) == pytest.approx(
            [0.1, 0.5], rel=1e-3
        )
        assert "alternative 1" in fit.summary()


def test_an_estimate_on_a_bound_is_said_in_words(school_file):
    with pytest.warns(KermackWarning) as said:
        fit = SCHOOL.fit(school_file, {"I": "in_bed"}, bounds={"beta": (0.1, 1.5)})
    assert any("push beta against a bound" in str(each.message) for each in said)
    assert fit.parameters["beta"].upper is None
    assert "sits on the upper bound" in fit.summary()


def test_a_product_of_parameters_gets_no_false_interval(school_file):
    rates = {name: {"value": 1, "bounds": [0.01, 100]} for name in ("b", "c", "gamma")}
    flows = ["S -> I : b * c * S * I / 763", "I -> R : gamma * I"]
    with pytest.warns(KermackWarning):
        fit = Model(flows, initial=SCHOOL.initial, parameters=rates).fit(
            school_file, {"I": "in_bed"}
        )
    assert (fit.parameters["b"].lower, fit.parameters["c"].upper) == (None, None)
    assert (fit.R0.lower, fit.R0.upper) == pytest.approx((2.765, 3.697), abs=0.01)
    assert "not determine b and c" in fit.summary().split("\n")[0]


def test_impossible_data_are_explained_with_time_datum_and_state(school_file):
    with pytest.raises(ComputationError, match=r"is 3 at t = 1(?s:.*)state: S = 762(?s:.*)beta ="):
        SCHOOL.with_values(I=0).fit(school_file, {"I": "in_bed"})


@pytest.mark.parametrize(
    ("match", "options", "said"),
    [
        ({"J": "in_bed"}, {}, "unknown observable or state"),
        ({"I": "in_bd"}, {}, 'did you mean "in_bed"'),
        ({}, {}, "say what the data measure"),
        ({"I": "in_bed"}, {"estimate": ["gama"]}, 'did you mean "gamma"'),
        ({"I": "in_bed"}, {"noise": "poison"}, 'did you mean "poisson"'),
        ({"I": "in_bed"}, {"start": "1979-01-01"}, "after t = 0"),
        ({"I": "in_bed"}, {"start": "soon"}, "must be a date"),
        ({"I": "in_bed"}, {"cumulativ": True}, 'did you mean "cumulative"'),
    ],
)
def test_a_bad_request_is_refused(school_file, match, options, said):
    with pytest.raises(InputError, match=said):
        SCHOOL.fit(school_file, match, **options)


def test_a_saved_fit_opens_whole_and_a_damaged_one_is_refused(school_file, tmp_path, write):
    fit = SCHOOL.fit(school_file, {"I": "in_bed"})
    fit.save(tmp_path / "fit.json")
    again = kermack.load_fit(tmp_path / "fit.json")
    assert again.to_dict() == fit.to_dict()
    assert kermack.load(tmp_path / "fit.json").parameters["beta"] == pytest.approx(
        1.72664, abs=2e-5
    )
    content = json.loads((tmp_path / "fit.json").read_text())
    for change, said in [
        ({"version": 99}, "upgrade"),
        ({"unknowns": 3}, "damaged"),
        ({"format": 0}, "not a saved"),
    ]:
        with pytest.raises(InputError, match=said):
            kermack.load_fit(write("bad.json", json.dumps(content | change)))


def test_a_combination_has_the_interval_of_the_parameter_that_it_stands_for(school_file):
    rates = {name: {"value": 1, "bounds": [0.01, 100]} for name in ("b", "c", "gamma", "spare")}
    flows = ["S -> I : b * c * S * I / 763", "I -> R : gamma * I"]
    with pytest.warns(KermackWarning) as said:
        fit = Model(flows, initial=SCHOOL.initial, parameters=rates).fit(
            school_file, {"I": "in_bed"}, estimate=list(rates)
        )
    plain = SCHOOL.fit(school_file, {"I": "in_bed"})
    product, beta = fit.combinations["b * c"], plain.parameters["beta"]
    assert (product.lower, product.upper) == pytest.approx((beta.lower, beta.upper), rel=1e-3)
    assert fit.aic == pytest.approx(plain.aic)
    assert any("does not depend on spare" in str(each.message) for each in said)
    assert "The data do determine b * c = 1.727" in fit.report()


def test_an_unknown_scale_of_the_observations_hides_beta_but_not_gamma(school_file):
    flows = ["S -> I : beta * S * I / 763", "I -> R : gamma * I"]
    rates = {"beta": 1, "gamma": 1, "K": 1}
    model = Model(flows, initial=SCHOOL.initial, parameters=rates, observe={"seen": "K * I"})
    with pytest.warns(KermackWarning):
        fit = model.fit(school_file, {"seen": "in_bed"}, estimate="beta,gamma,K,S,I")
    assert [name for name, e in fit.parameters.items() if not e.identifiable][:2] == ["beta", "K"]
    assert fit.parameters["gamma"].identifiable


def test_an_r0_that_no_estimate_enters_is_called_fixed(school_file):
    rates = {"beta": 1.7, "gamma": 0.5}
    fit = SCHOOL.fit(school_file, {"I": "in_bed"}, estimate="I", parameters=rates)
    assert (fit.R0.lower, fit.R0.upper) == pytest.approx((3.4, 3.4))
    assert "values that were given" in fit.summary()


def test_a_rising_column_matched_to_a_counter_is_differenced_unasked(write):
    removed = np.random.default_rng(1).poisson(np.diff(seir_by_scipy(np.arange(60))[3])).cumsum()
    data, options = table(write, range(1, 60), gone=removed), {"estimate": "beta"}
    options["parameters"] = {"sigma": 0.3, "gamma": 0.15}
    with pytest.warns(KermackWarning, match="taken as a running total"):
        unasked = kermack.fit("seir", data, {"R": "gone"}, **options)
    asked = kermack.fit("seir", data, {"R": "gone"}, cumulative=True, **options)
    assert unasked.parameters["beta"] == asked.parameters["beta"]


def test_a_forgotten_population_is_pointed_out(school_file):
    with pytest.warns(KermackWarning) as said:
        kermack.fit("sir", school_file, {"I": "in_bed"})
    assert any("check the population and initial values" in str(each.message) for each in said)


def test_an_end_that_only_another_bound_makes_is_not_printed():
    # Weekly excess deaths from Hong Kong influenza in New York, 1968-69 (US CDC).
    deaths = [14, 28, 50, 66, 156, 190, 156, 108, 68, 77, 33, 65, 24]
    options = {"parameters": {"S": 7.9e6}, "estimate": "beta,gamma,I", "fraction": "cases"}
    with pytest.warns(KermackWarning):
        fit = kermack.fit("sir", {"time": range(1, 14), "n": deaths}, {"cases": "n"}, **options)
    assert fit.R0.upper is None
    assert "bounds on gamma" in fit.R0.note


def test_the_rhythm_of_many_waves_is_found_from_a_bad_guess():
    times = np.arange(1, 121) / 4
    rates = {"w": {"value": 0.3, "bounds": [0.1, 8]}, "x0": {"value": 1, "bounds": [0.1, 10]}}
    model = Model(
        equations={"x": "v", "v": "-w^2 * x"}, initial={"x": "x0", "v": 0}, parameters=rates
    )
    counts = np.random.default_rng(0).poisson(20 * np.exp(2 * np.cos(1.9 * times)))
    fit = model.fit({"time": times, "n": counts}, {"20 * exp(x)": "n"}, noise="poisson")
    assert estimates(fit) == pytest.approx([1.9, 2], rel=0.01)
