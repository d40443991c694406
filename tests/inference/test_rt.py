"""Rt by the method of Cori et al."""

import datetime

import numpy as np
import pytest
from scipy import integrate, stats

import kermack
from kermack.inference.rt import gamma_weights

FLU = [0, 0.233, 0.359, 0.198, 0.103, 0.053, 0.027, 0.014, 0.007, 0.003, 0.002, 0.001]
SERIAL = ["--serial-weights", ",".join(map(str, FLU))]
pytestmark = pytest.mark.filterwarnings("ignore::kermack.support.errors.KermackWarning")


@pytest.fixture
def cases(write):
    def to_file(counts, step=1, **more):
        first = datetime.date(2021, 1, 3)
        rows = [
            ",".join(map(str, (first + datetime.timedelta(step * k), *values))).replace("nan", "")
            for k, values in enumerate(zip(counts, *more.values(), strict=True))
        ]
        return write("cases.csv", "\n".join([",".join(["date", "cases", *more]), *rows]))

    return to_file


def euler_lotka(growth):
    return 1 / (np.array(FLU) @ np.exp(-growth * np.arange(len(FLU))))


def test_the_school_outbreak_gives_the_values_published_by_epiestim(cli, real_data):
    outcome = cli(
        "rt", real_data / "outbreaks/school_flu_2009.csv", "--column", "I", *SERIAL, "--json"
    )
    first, *_, last = outcome.json["estimates"]
    assert (first["start"], first["time"]) == ("2009-04-28", "2009-05-04")
    assert (first["mean"], first["sd"]) == pytest.approx((1.7356089, 0.4090869), abs=1e-7)
    assert last["mean"] == pytest.approx(1.0040161, abs=1e-7)
    assert (first["flag"], last["flag"]) == ("early", "few cases")
    assert "not reliable" in outcome.err


@pytest.mark.parametrize("growth", [0.06, -0.04])
@pytest.mark.parametrize("step", [1, 7])
def test_exponential_growth_gives_the_r_of_the_euler_lotka_equation(cases, growth, step):
    counts = (1e5 * np.exp(growth * np.arange(70))).reshape(-1, step).sum(axis=1).round()
    found = kermack.rt(cases(counts, step), "cases", serial_weights=FLU)
    assert found["mean"][-3:] == pytest.approx(euler_lotka(growth), rel=2e-3)
    assert set(np.diff(found["time"])) == {datetime.timedelta(step)}


def test_the_interval_is_that_of_the_gamma_posterior(cases):
    path = cases([4, 5, 6, 7])
    found = kermack.rt(path, "cases", serial_weights=[0, 1], window=3, prior_mean=2, prior_sd=1)
    posterior = stats.gamma(4 + 5 + 6 + 7, scale=1 / (2 + 4 + 5 + 6))
    assert [found[name][0] for name in ("lower", "median", "upper", "above_one")] == pytest.approx(
        [*posterior.ppf([0.025, 0.5, 0.975]), posterior.sf(1)]
    )


def test_a_gamma_serial_interval_is_shared_between_the_nearest_days():
    density = stats.gamma((3.7 / 2.9) ** 2, loc=1, scale=2.9**2 / 3.7).pdf
    shared = [
        integrate.quad(lambda x, k=k: density(x) * (1 - abs(x - k)), k - 1, k + 1, points=[k])[0]
        for k in range(12)
    ]
    weights = gamma_weights(4.7, 2.9)
    assert weights[:12] == pytest.approx(shared, abs=1e-6)
    assert weights @ np.arange(len(weights)) == pytest.approx(4.7, abs=1e-5)


@pytest.mark.parametrize("bad", [np.nan, -500])
def test_a_missing_or_negative_day_is_not_a_day_without_cases(cases, bad):
    counts = np.full(40, 1000.0)
    counts[35] = bad
    found = kermack.rt(cases(counts), "cases", serial_weights=FLU)
    assert found["mean"][-1] == pytest.approx(1, abs=1e-3)
    assert list(found["flag"][-6:]) == [""] + ["gaps"] * 5


def test_a_total_that_falls_back_costs_one_day_and_is_said(cases):
    totals = 1000.0 * np.arange(1, 61) - 20_000 * (np.arange(60) >= 45)
    found = kermack.rt(cases(totals), "cases", serial_weights=FLU, cumulative=True)
    assert found["mean"][10:] == pytest.approx(1, abs=2e-3)
    assert "2021-02-17 is left out" in found.warnings[0]


def test_r_is_withheld_where_no_earlier_case_could_have_infected(cases):
    found = kermack.rt(cases([0] * 12 + [3] + [20] * 20), "cases", serial_weights=FLU)
    assert np.isnan(found["mean"][:6]).all()
    assert set(found["flag"][:6]) == {"withheld"}
    assert "early" in found["flag"][6]
    assert found["flag"][-1] == ""


def test_a_backlog_is_flagged_but_a_monday_that_holds_the_weekend_is_not(cases):
    counts = np.tile([300, 100, 100, 100, 100, 0, 0], 8)
    assert set(kermack.rt(cases(counts), "cases", serial_weights=FLU)["flag"][7:]) == {""}
    counts[-4] = 2000
    assert kermack.rt(cases(counts), "cases", serial_weights=FLU)["flag"][-1] == "backlog"


def test_imported_cases_infect_but_were_not_infected_here(cases):
    path = cases([1000] * 30, abroad=[3000] * 30)
    found = kermack.rt(path, "cases", imported="abroad", serial_weights=FLU)
    assert found["mean"][-1] == pytest.approx(0.25, abs=1e-3)


def test_the_effective_r_of_a_fit_stands_beside_the_estimate(cli, cases, write):
    model = write(
        "m.toml",
        'flows = ["S -> I : b * S * I / 1e6", "I -> R : 0.2 * I"]\n'
        "[initial]\nS = 999900\nI = 100\nR = 0\n"
        "[parameters]\nb = {value = 0.3, bounds = [0.1, 1]}\n"
        '[observe]\ncases = "new(S -> I)"\n',
    )

    def rates(_, y):
        return [-0.4 * y[0] * y[1] / 1e6, 0.4 * y[0] * y[1] / 1e6 - 0.2 * y[1]]

    path = integrate.solve_ivp(rates, (0, 60), [999900, 100], dense_output=True, rtol=1e-9).sol
    data = cases(-np.diff(path(np.arange(61))[0]).round())
    kermack.fit(model, data, {"cases": "cases"}, noise="poisson").save(write("fit.json", ""))
    outcome = cli(
        "rt", data, "--column", "cases", *SERIAL, "--fit", "fit.json", "--json", "--plot", "r.png"
    )
    expected = 2 * path(np.linspace(53, 60, 1000))[0].mean() / 1e6
    assert outcome.json["latest"]["model"] == pytest.approx(expected, rel=1e-3)


def test_the_summary_and_the_report_say_where_the_outbreak_is_going(cli, cases, tmp_path):
    path = cases((100 * np.exp(0.05 * np.arange(40))).round() + np.arange(40) % 2 * 20)
    outcome = cli("rt", path, "--column", "cases", *SERIAL, "--report", "r.html")
    assert "the outbreak was growing" in outcome.out
    assert "the outbreak was growing" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--serial-mean with --serial-sd"),
        ("--serial-mean 3", "--serial-mean with --serial-sd"),
        ("--serial-mean 1 --serial-sd 1", "above 1 day"),
        ("--serial-mean 5 --serial-sd 1e5", "limit"),
        ("--serial-weights 0.5,0.5", "put a 0 before it"),
        ("--serial-weights 0,-1,2", "none below zero"),
        ("--serial-weights 0,0", "not all zero"),
        ("--serial-weights 0,1 --window 20", "at least 21 days"),
        ("--serial-weights 0,1 --window 0", "window must be"),
        ("--serial-weights 0,1 --prior-sd 0", "prior sd"),
        ("--serial-weights 0,1 --prevalence", "prevalence"),
        ("--serial-weights 0,1 --fit sir", "--save"),
    ],
)
def test_bad_options_are_refused_with_the_reason(cli, cases, options, message):
    outcome = cli("rt", cases([5, 3] * 10), "--column", "cases", *options.split())
    assert outcome.status == 2
    assert message in outcome.err


def test_zeros_that_stand_for_a_late_report_are_flagged(cases):
    def last_flag(counts):
        return kermack.rt(cases(counts), "cases", serial_weights=FLU)["flag"][-1]

    assert last_flag([200] * 40 + [0]) == "gaps"
    assert last_flag([280, 200, 200, 200, 200, 0, 0] * 6) == ""
    assert last_flag([280, 200, 200, 200, 200, 0, 0] * 6 + [0]) == "gaps"
    assert last_flag([3, 4, 0, 5, 2, 4] * 6 + [0]) == ""


def test_a_daily_file_with_one_count_a_week_is_flagged_and_right_by_week(cases):
    weeks = (1000 * np.exp(0.03 * np.arange(84))).reshape(-1, 7).sum(axis=1).round()
    path = cases(np.append(0, np.outer(weeks, np.arange(7) == 6)))
    found = kermack.rt(path, "cases", serial_weights=FLU)
    assert found["flag"][-1] == "gaps"
    assert any("--weekly" in caution for caution in found.warnings)
    weekly = kermack.rt(path, "cases", serial_weights=FLU, weekly=True)
    assert weekly["mean"][-1] == pytest.approx(euler_lotka(0.03), rel=2e-3)
