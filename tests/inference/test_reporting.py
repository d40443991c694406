import numpy as np
import pytest
from inference.outbreaks import TOWN, daily, infections, sir
from scipy import integrate, stats

from kermack import InputError, KermackWarning
from kermack.inference.future import future_observations
from kermack.inference.reporting import delay_shares

CASES = {"cases": "cases"}
# From Monday, which is the first row.
WEEK = np.array([1.4, 1.2, 1.1, 1.0, 1.3, 0.7, 0.3])
quiet = pytest.mark.filterwarnings("ignore::kermack.support.errors.KermackWarning")


def reported_late(days, mean, sd):
    """The deaths of an outbreak, delayed on a grid of a fiftieth of a day."""
    removed = np.diff(sir(lambda t: 0.4, np.arange(50 * days + 1) / 50)[2])
    law = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    shares = np.diff(law.cdf((np.arange(50 * days + 1) - 0.5) / 50))
    return np.convolve(removed, shares)[: 50 * days].reshape(days, 50).sum(axis=1)


def test_the_shares_of_a_delay_are_those_of_events_spread_over_a_day():
    law = stats.gamma(2.5, scale=4 / 2.5)
    exact = [
        integrate.quad(lambda s, k=k: law.cdf(k + 1 - s) - law.cdf(k - s), 0, 1)[0]
        for k in range(9)
    ]
    shares = delay_shares(4, 2.5, 1000)
    assert shares[:9] == pytest.approx(exact)
    assert (shares.sum(), shares @ np.arange(len(shares))) == pytest.approx((1, 4))


@quiet
def test_cases_and_late_deaths_are_fitted_together():
    data = daily(cases=0.3 * infections(lambda t: 0.4, 90), deaths=0.01 * reported_late(90, 12, 6))
    match = {"cases": "cases", "new(I -> R)": "deaths"}
    fit = TOWN.fit(data, match, fraction=list(match), delay="new(I -> R)", noise="poisson")
    found = {name: each.estimate for name, each in fit.parameters.items()}
    assert list(found.values()) == pytest.approx([0.4, 0.2, 0.3, 0.01, 12], rel=2e-3)


@quiet
def test_a_given_delay_applies_to_weekly_totals():
    weeks = reported_late(98, 9, 3).reshape(-1, 7).sum(axis=1)
    data = {"time": np.arange(7, 99, 7), "deaths": weeks}
    fit = TOWN.fit(data, {"new(I -> R)": "deaths"}, delay={"new(I -> R)": (9, 3)})
    assert [e.estimate for e in fit.parameters.values()][:2] == pytest.approx([0.4, 0.2], rel=3e-3)
    assert fit.to_dict()["degrees_of_freedom"] == 3


@quiet
def test_weekday_effects_are_found_and_go_on_into_the_future():
    truth = infections(lambda t: 0.3, 63) * np.tile(WEEK, 9)
    fit = TOWN.fit(daily(cases=truth[:56]), CASES, weekdays="cases", noise="poisson")
    values = fit.model.parameters
    assert (values["beta"], values["gamma"]) == pytest.approx((0.3, 0.2), rel=1e-4)
    assert values["sunday_cases"] / values["monday_cases"] == pytest.approx(0.3 / 1.4, rel=1e-4)
    (days,) = future_observations(fit._result, np.arange(56, 63), np.arange(57, 64), 500, 0)
    assert days.mean(axis=0) == pytest.approx(truth[56:], rel=0.01)
    assert "weekday effects" in fit.report()


def test_a_day_without_reports_is_no_fault():
    means = infections(lambda t: 0.3, 56) * np.tile([2, 1, 1, 1, 1, 1, 0], 8)
    counts = np.random.default_rng(2).poisson(means)
    fit = TOWN.fit(daily(cases=counts), CASES, estimate="beta", weekdays="cases", noise="poisson")
    assert fit.parameters["beta"].estimate == pytest.approx(0.3, rel=2e-3)
    assert fit.parameters["sunday_cases"].estimate < 1e-4


def test_a_weekly_rhythm_that_the_fit_lacks_is_pointed_out():
    counts = np.round(infections(lambda t: 0.3, 56) * np.tile(WEEK, 8))
    with pytest.warns(KermackWarning) as said:
        TOWN.fit(daily(cases=counts), CASES, estimate="beta")
    assert any("add --weekdays cases" in str(each.message) for each in said)


def test_a_fraction_and_a_population_are_known_only_as_a_product():
    counts = np.random.default_rng(0).poisson(0.3 * infections(lambda t: 0.4, 80))
    with pytest.warns(KermackWarning, match="no data of this kind"):
        fit = TOWN.fit(daily(cases=counts), CASES, estimate="beta,S,I", fraction="cases")
    assert fit.parameters["fraction_cases"].lower is None
    assert fit.combinations["fraction_cases * S(0)"].estimate == pytest.approx(3e5, rel=0.01)


@pytest.mark.parametrize(
    ("match", "options", "said"),
    [
        (CASES, {"fraction": "case"}, 'did you mean "cases"'),
        (CASES, {"fraction": {"cases": 30}}, "at most 1"),
        (CASES, {"delay": {"cases": -1}}, "a mean above zero"),
        (CASES, {"delay": {"cases": (1, 2, 3)}}, "a mean and a standard deviation"),
        (CASES, {"delay": "cases", "vary": "delay_cases"}, "cannot vary"),
        ({"I": "cases"}, {"delay": "I"}, "is a prevalence"),
        ({"new(S -> I) + 5": "cases"}, {"weekdays": "new(S -> I) + 5"}, "a multiple of new"),
        (CASES, {"weekdays": "cases", "weekly": True}, "two weeks of daily values"),
    ],
)
def test_an_effect_that_would_be_wrong_is_refused(match, options, said):
    with pytest.raises(InputError, match=said):
        TOWN.fit(daily(cases=np.tile([5, 9, 3, 4], 14)), match, **options)
