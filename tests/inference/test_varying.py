import numpy as np
import pytest
from inference.outbreaks import START, TOWN, covers, daily, infections, sir

import kermack
from kermack import InputError, KermackWarning, Model
from kermack.inference.draws import draws, predictions
from kermack.inference.future import future_observations

pytestmark = pytest.mark.filterwarnings("ignore::kermack.support.errors.KermackWarning")
CASES = {"cases": "cases"}


def lockdown(t):
    return 0.4 if t <= 20 else 0.12 if t <= 45 else 0.3


def waves(t):
    return 0.22 * np.exp(0.4 * np.cos(2 * np.pi * t / 70))


@pytest.fixture(scope="module")
def stepped():
    return daily(cases=infections(lockdown, 70, breaks=[20, 45]))


@pytest.fixture(scope="module")
def smooth():
    counts = np.random.default_rng(3).poisson(infections(waves, 140))
    return TOWN.fit(daily(cases=counts), CASES, estimate=[], vary="beta", noise="poisson")


def test_steps_at_given_dates_find_each_level(stepped):
    fit = TOWN.fit(stepped, CASES, estimate=[], vary={"beta": "2021-02-17,2021-01-23"})
    steps = fit.to_dict()["curves"]["beta"]
    assert [each["estimate"] for each in steps] == pytest.approx([0.4, 0.12, 0.3], rel=1e-5)
    assert [each["date"] for each in steps] == [str(START), "2021-01-23", "2021-02-17"]
    assert fit.R0.estimate == pytest.approx(2, rel=1e-5)


def test_the_dates_of_steps_can_be_estimated(stepped):
    fit = TOWN.fit(stepped, CASES, estimate=[], vary={"beta": "changes:2"}, noise="poisson")
    found = [each.estimate for each in fit.parameters.values()]
    assert found == pytest.approx([0.4, 0.12, 0.3, 20, 45], rel=1e-4)
    assert covers(fit.parameters["beta_change_1"], 20)
    assert "23 January 2021" in fit.summary()


def test_a_step_in_a_reporting_share_acts_from_the_next_count():
    counts = infections(lambda t: 0.3, 30) * np.where(np.arange(1, 31) <= 10, 0.2, 0.6)
    options = {"estimate": "beta", "fraction": "cases", "vary": {"fraction_cases": [10]}}
    fit = TOWN.fit(daily(cases=counts), CASES, **options)
    assert [e.estimate for e in fit.parameters.values()][:3] == pytest.approx([0.3, 0.2, 0.6], 1e-4)


def test_a_smooth_curve_follows_two_waves_and_its_intervals_hold_the_truth(smooth):
    knots = smooth.to_dict()["curves"]["beta"]
    truth = np.array([waves(each["time"]) for each in knots])
    assert [each["estimate"] for each in knots][1:-1] == pytest.approx(truth[1:-1], rel=0.08)
    assert np.mean([k["lower"] < b < k["upper"] for k, b in zip(knots, truth, strict=True)]) > 0.7
    (band,) = predictions(smooth._result)
    counts = band.observations.values
    assert 0.92 <= np.mean((band.lower <= counts) & (counts <= band.upper)) <= 1


def test_beside_a_smooth_curve_the_rates_are_kept_and_the_first_infected_are_estimated():
    data = daily(cases=infections(lambda t: 0.3, 42))
    fit = TOWN.with_values(I=3).fit(data, CASES, vary="beta", noise="poisson")
    assert fit.parameters["I(0)"].estimate == pytest.approx(100, rel=1e-2)
    assert any("keeps gamma = 0.2" in each for each in fit.warnings)
    with pytest.raises(InputError, match="name beta itself"):
        TOWN.fit(data, CASES, vary="beta", bounds={"beta_2": (0.1, 1)})


def test_a_constant_rate_gives_a_curve_with_hardly_more_freedom():
    counts = np.random.default_rng(1).poisson(infections(lambda t: 0.3, 70))
    fit = TOWN.fit(daily(cases=counts), CASES, estimate=[], vary="beta", noise="poisson")
    assert fit.to_dict()["degrees_of_freedom"] < 3
    assert fit.aic == pytest.approx(
        2 * fit.to_dict()["degrees_of_freedom"] - 2 * fit.log_likelihood
    )


def test_the_fitted_model_is_the_straight_line_between_its_knots(smooth):
    knots = smooth.to_dict()["curves"]["beta"]
    times, levels = ([each[key] for each in knots] for key in ("time", "estimate"))
    expected = infections(lambda t: np.interp(t, times, levels), 160, breaks=times)
    assert smooth.model.simulate(160)["cases"][1:] == pytest.approx(expected, rel=1e-6)
    assert predictions(smooth._result)[0].mean == pytest.approx(expected[:140], rel=1e-4)


def test_the_sensitivity_equations_agree_with_an_independent_solver():
    data = daily(cases=infections(waves, 28), ill=sir(waves, np.arange(29.0))[1, 1:])
    fit = TOWN.fit(data, CASES | {"I": "ill"}, estimate="gamma", vary={"beta": "smooth:14"})
    problem, values = fit._result.problem, np.array([0.25, 0.3, 0.1, 0.4])
    point = problem.space.coordinates(np.append(values, [1, 1]))
    assert problem.response.sensitivities is not None

    def means(v):
        s, i, _ = sir(lambda t: np.interp(t, [0, 14, 28], v[1:]), np.arange(29.0), v[0])
        return np.append(-np.diff(s), i[1:])

    moves = np.exp(1e-4 * np.eye(4))
    slopes = np.array([(means(values * m) - means(values / m)) / 2e-4 for m in moves])
    assert problem.response.linearised(point[None])[1][0] == pytest.approx(slopes, 1e-4, abs=1e-2)


def test_a_curve_goes_on_drifting_in_the_future(smooth):
    (weeks,) = future_observations(smooth._result, [140, 161], [147, 168], 400, 0)
    spread = np.log(weeks).std(axis=0)
    assert np.median(weeks[:, 0]) == pytest.approx(infections(waves, 147)[-7:].sum(), rel=0.2)
    assert spread[1] > 4 * spread[0]
    assert draws(smooth._result, 10).shape == (10, 21)


def test_a_curve_combines_with_strata_stages_lags_and_events():
    def model(beta):
        return Model(
            ["S -> I : beta * S * mix(delay(I, 1) / N)", "I -> R : 0.2 * I"],
            initial={"S": 999, "I": 1, "R": 0},
            parameters={"beta": 0.03} if beta is None else {},
            define={"N": "S + I + R"} | ({} if beta is None else {"beta": beta}),
            observe={"cases": "new(S -> I)"},
            stages={"I": 2},
            strata={"population": [6e4, 4e4], "contacts": [[8, 2], [3, 4]]},
            events={"jab": {"at": 12, "move": ["S -> R : 0.2 * S"]}},
        )

    counts = model("0.06 - 0.001 * t").simulate(30)["cases"][1:]
    fit = model(None).fit(daily(cases=counts), CASES, vary={"beta": "smooth:15"})
    assert list(fit.model.parameters.values()) == pytest.approx([0.06, 0.045, 0.03], rel=1e-3)
    with pytest.raises(InputError, match="spread over stages"):
        model(None).fit(daily(cases=counts), CASES, estimate="I[1,1]")


def test_a_posterior_of_steps_holds_their_levels(stepped):
    counts = np.random.default_rng(0).poisson(stepped["cases"])
    options = {"vary": {"beta": [20, 45]}, "priors": {"beta": "lognormal(-1, 1)"}, "bayes": True}
    fit = TOWN.fit(daily(cases=counts), CASES, estimate="beta", noise="poisson", **options)
    for each, truth in zip(fit.parameters.values(), (0.4, 0.12, 0.3), strict=True):
        assert abs(each.mean - truth) < 3 * each.sd < 0.01


def test_one_fit_follows_algeria_through_all_of_its_waves(real_data):
    options = {"cumulative": True, "weekly": True, "parameters": {"S": 44e6}, "estimate": "I"}
    data = real_data / "covid/algeria_totals.csv"
    fit = kermack.fit("seir", data, {"cases": "confirmed"}, vary="beta", **options)
    (band,) = predictions(fit._result)
    counts = band.observations.values
    assert np.corrcoef(band.mean, counts)[0, 1] > 0.97
    assert np.mean((band.lower <= counts) & (counts <= band.upper)) > 0.92


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"bta": "smooth"}, 'did you mean "beta"'),
        ({"I": "smooth"}, "only a parameter can vary"),
        ({"N": "smooth"}, "computed by the model"),
        ({"beta": "wiggly"}, "a parameter varies as smooth"),
        ({"beta": "smooth:0.01"}, "the spacing must be at least"),
        ({"beta": "changes:0"}, "the number of changes"),
        ({"beta": "2022-01-01"}, "outside the data"),
        ({"beta": "23/01/2021"}, "not a date such as"),
        ({"beta": [20, 20]}, "different dates"),
    ],
)
def test_a_bad_curve_is_refused(stepped, vary, said):
    with pytest.raises(InputError, match=said):
        TOWN.fit(stepped, CASES, vary=vary)


def test_a_rate_beside_a_long_curve_is_found_and_its_doubts_are_said():
    _, ill, removed = sir(lambda t: 0.25 + 0.1 * np.cos(t / 8), np.arange(43.0), gamma=0.13)
    data = daily(ill=ill[1:].round(), gone=np.diff(removed).round())
    options = {"estimate": "gamma", "vary": {"beta": "smooth:1"}, "noise": "poisson"}
    with pytest.warns(KermackWarning, match="a long smooth curve can mimic gamma"):
        fit = TOWN.fit(data, {"I": "ill", "new(I -> R)": "gone"}, **options)
    gamma = fit.parameters["gamma"]
    assert covers(gamma, 0.13) and covers(fit.R0, 0.35 / 0.13)
    # With the ill counted closely, the doubt is that of a Poisson count of those who leave.
    least = 2 * 1.96 * 0.13 / np.sqrt(removed[-1])
    assert least < gamma.upper - gamma.lower < 1.2 * least


def test_a_search_cut_short_beside_a_long_curve_gives_no_interval(monkeypatch):
    monkeypatch.setattr("kermack.inference.search._SLOW_ROUNDS", 1)
    cases = np.random.default_rng(0).poisson(infections(lambda t: 0.3 + 0.1 * np.cos(t / 8), 42))
    options = {"estimate": "gamma", "vary": {"beta": "smooth:1"}, "noise": "poisson"}
    fit = TOWN.fit(daily(cases=cases), CASES, **options)
    assert (fit.R0.lower, fit.parameters["gamma"].upper) == (None, None)
    assert "still moving along a ridge" in fit.summary()
    assert len(predictions(fit._result)) == 1
