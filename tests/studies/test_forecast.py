"""The default forecast, that of a fit, and backtests."""

import csv
import datetime
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import kermack
from kermack.data.daily import Clock
from kermack.data.series import Series
from kermack.studies.forecasting import default, scores
from kermack.studies.forecasting.roles import settle

pytestmark = pytest.mark.filterwarnings("ignore::kermack.support.errors.KermackWarning")
SUNDAY = datetime.date(2021, 1, 3)
LOW, MEDIAN, HIGH = 1, 11, 21
WEEKDAYS = np.array([0.5, 0.8, 1.4, 1.3, 1.2, 1.1, 0.7])


def date(index):
    return str(SUNDAY + datetime.timedelta(int(index)))


@pytest.fixture
def counts(write):
    """Write columns of counts, one row every `step` days."""

    def to_file(step=1, name="counts.csv", **columns):
        rows = [
            ",".join([date(step * k + step - 1), *(f"{v:.12g}".replace("nan", "") for v in values)])
            for k, values in enumerate(zip(*columns.values(), strict=True))
        ]
        return write(name, "\n".join([",".join(["date", *columns]), *rows]))

    return to_file


def noisy(mean, seed=0):
    return 1.0 * np.random.default_rng(seed).poisson(mean)


def waves(days):
    return 2000 * np.exp(1.5 * np.sin(np.arange(days) / 22))


def ahead(path, **options):
    return kermack.forecast(path, "cases", **{"population": 1e8} | options)["cases"]


def weekly(values):
    return values.reshape(-1, 7).sum(axis=1)


def test_the_table_has_the_hubverse_layout(cli, counts):
    path = counts(cases=noisy(waves(100)), deaths=noisy(waves(100) / 100))
    options = f"--column cases --column deaths --population 1e7 --as-of {date(80)} --ahead 2"
    outcome = cli("forecast", path, *options.split(), "--seed", 1, "--out", "-")
    header, *rows = csv.reader(io.StringIO(outcome.out))
    assert ",".join(header) == (
        "reference_date,target,horizon,target_end_date,output_type,output_type_id,value"
    )
    levels = ["0.01", "0.025", *(f"{k / 20:g}" for k in range(1, 20)), "0.975", "0.99"]
    assert [row[:6] for row in rows] == [
        [date(80), target, str(h), date(80 + 7 * h), "quantile", level]
        for target in ("cases", "deaths")
        for h in (1, 2)
        for level in levels
    ]


@pytest.mark.parametrize("days", range(140, 147))
def test_a_steady_series_stays_steady_on_whichever_weekday_it_ends(counts, days):
    found = ahead(counts(cases=noisy(500 * np.resize(WEEKDAYS, days), days)), population=1e6)
    assert found[:, MEDIAN] == pytest.approx(3500, rel=0.06)
    assert ((found[:, LOW] < 3500) & (found[:, HIGH] > 3500) & (found[:, HIGH] < 4900)).all()


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("growth", [0.03, -0.03])
def test_a_lasting_trend_goes_on(counts, growth, step):
    mean = 2000 * np.exp(growth * np.arange(-84, 28))
    found = ahead(counts(step, cases=noisy(mean[:84].reshape(-1, step).sum(axis=1))))
    truth = weekly(mean[84:])
    assert found[0, MEDIAN] == pytest.approx(truth[0], rel=0.07)
    assert ((found[:, LOW] < truth) & (truth < found[:, HIGH])).all()


def test_a_wave_peaks_sooner_in_a_smaller_population(counts):
    path = counts(cases=noisy(20 * np.exp(0.07 * np.arange(70))))
    small, large = ahead(path, population=150_000), ahead(path, population=1e9)
    assert small[3, MEDIAN] < small[1, MEDIAN] < large[1, MEDIAN] < large[3, MEDIAN]
    assert small.max() <= 150_000


def weekends_on_monday(values, fill):
    weeks = values.reshape(-1, 7).copy()
    weeks[:, 1] += weeks[:, 0] + np.append(0, weeks[:-1, 6])
    weeks[:, [0, 6]] = fill
    return weeks.ravel()


def replaced(values, index, value):
    return np.where(np.isin(np.arange(len(values)), np.arange(len(values))[index]), value, values)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda v: weekends_on_monday(v, 0), None),
        (lambda v: weekends_on_monday(v, np.nan), None),
        (lambda v: replaced(v, -1, 20_000), "backlog"),
        (lambda v: replaced(v, -9, 20_000), "backlog"),
        (lambda v: replaced(v, -2, -20_000), "correction"),
        (lambda v: replaced(v, slice(-12, -6), np.nan), None),
        (lambda v: replaced(v, slice(-3, None), np.nan), "3 days before the origin"),
    ],
)
def test_faults_of_reporting_hardly_move_the_forecast(counts, spoil, said):
    path = counts(cases=spoil(noisy(np.full(140, 1000))))
    found = kermack.forecast(path, "cases", population=1e7, as_of=date(139))
    assert found["cases"][:, MEDIAN] == pytest.approx(7000, rel=0.08)
    assert said in " ".join(found.warnings) if said else found.warnings == ()


def test_days_reported_late_are_expected_in_the_first_week(counts):
    found = ahead(counts(cases=replaced(noisy(np.full(140, 1000)), slice(-3, None), 0)))
    assert found[:2, MEDIAN] == pytest.approx([10_000, 7000], rel=0.06)


@pytest.mark.parametrize("rate", [0.05, 0.4, 2])
def test_tiny_counts_get_whole_quantiles_that_cover(counts, rate):
    found = ahead(counts(cases=noisy(np.full(280, rate))))
    assert (found % 1 == 0).all()
    law = stats.poisson(7 * rate)
    assert (law.cdf(found[:, HIGH]) - law.cdf(found[:, LOW] - 1) > 0.93).all()
    assert (found[:, HIGH] <= 2 * law.ppf(0.975) + 2).all()


def test_a_series_of_zeros_is_forecast_as_zero_but_not_for_certain(counts):
    found = ahead(counts(cases=np.zeros(60)))
    assert (found[:, MEDIAN] == 0).all()
    assert ((found[:, -1] >= 1) & (found[:, -1] < 10)).all()


def test_rates_are_not_given_the_noise_of_tiny_counts(counts):
    found = ahead(counts(7, cases=noisy(np.full(40, 25_000)) / 1e4), population=None)
    assert found[0, [LOW, HIGH]] == pytest.approx(2.5, rel=0.2)


def test_a_pattern_that_returns_every_year_is_learnt(counts):
    mean = np.where(np.arange(290) * 7 % 365.25 // 28 == 6, 9000, 3000)
    before = np.flatnonzero(np.diff(mean) > 0)[-1]
    found = ahead(counts(7, cases=noisy(mean)), as_of=date(7 * before + 6))
    assert found[1, MEDIAN] > 4500


@settings(max_examples=40)
@given(st.lists(st.sampled_from([0, 0, 0, 1, 3, 80, 1e4, 1e8, -50, 0.5, np.nan]), max_size=120))
def test_any_counts_give_ordered_quantiles_or_a_reason(values):
    time = np.arange(1.0, len(values) + 1)
    both = tuple(
        Series(name, "f", time, time - 1, np.array(v, float), True, "new", 0 * time)
        for name, v in [("cases", values), ("deaths", values[::-1])]
    )
    try:
        result = default.forecast(default.Request(both, Clock(), 12, 1e9, None, False), len(values))
    except kermack.InputError as error:
        assert "no new counts" in str(error) or "too few" in str(error) or "no value" in str(error)
        return
    for target in result.targets:
        assert (np.diff(target.quantiles, prepend=0, append=1e9) >= 0).all()


def test_cases_make_the_forecast_of_deaths_better(counts):
    cases = waves(420)
    path = counts(cases=noisy(cases[18:]), deaths=noisy(0.004 * cases[:-18]))
    linked, apart = (
        kermack.backtest(path, ["deaths", "cases"], population=1e8, separate=separate).scores
        for separate in (False, True)
    )
    assert linked["deaths"].wis < 0.8 * apart["deaths"].wis
    assert linked["cases"] == apart["cases"]


@pytest.mark.parametrize(
    ("sizes", "leader", "followers"),
    [
        ({"new_deaths": 9, "new_cases": 5}, "new_cases", ("new_deaths",)),
        ({"Décès": 1, "Cas confirmés": 5}, "Cas confirmés", ("Décès",)),
        ({"nuovi_positivi": 5, "deceduti": 1}, "nuovi_positivi", ("deceduti",)),
        ({"incid_dc": 1, "incid_hosp": 5}, "incid_hosp", ("incid_dc",)),
        ({"cas": 9, "tests": 90, "morts": 1, "rea": 2}, "cas", ("morts", "rea")),
        ({"a": 1, "b": 50}, "b", ("a",)),
        ({"north": 10, "south": 30}, None, ()),
        ({"cases_north": 1, "cases_south": 300}, None, ()),
        ({"cases": 1, "tests": 300}, None, ()),
        ({"deaths": 1}, None, ()),
    ],
)
def test_the_column_of_cases_is_told_by_names_and_then_by_sizes(sizes, leader, followers):
    roles = settle(sizes, None)
    assert (roles.leader, roles.followers) == (leader, followers)


def test_the_summary_says_which_column_leads_and_an_option_changes_it(cli, counts):
    path = counts(a=noisy(waves(90)), b=noisy(waves(90) / 50))
    command = ["forecast", path, "--column", "a", "--column", "b", "--population", 1e7]
    assert '"a" is taken as the cases and informs "b", going by their sizes' in cli(*command).out
    assert cli(*command, "--cases", "b", "--json").json["targets"]["a"]["informed_by"] == "b"


@pytest.mark.parametrize("options", ["", "--cumulative", "--cumulative --falls lower"])
@pytest.mark.parametrize("later", [0, -1e4, 1e6, 0.5, np.nan])
def test_nothing_after_an_origin_reaches_its_forecast(cli, counts, options, later):
    values = np.array([weekends_on_monday(noisy(waves(210) / k), 0) for k in (1, 40)])
    changed = values.copy()
    changed[0, 126:], changed[1, 126:] = later, 100 * later
    tables = []
    for each in (values, changed, values[:, :126]):
        a, b = each.cumsum(axis=1) if options else each
        command = f"--column a --column b --population 1e9 --out - {options}".split()
        origins = f"{date(97)}:{date(125)}:14"
        outcome = cli("backtest", counts(a=a, b=b), *command, "--origins", origins)
        assert outcome.status == 0, outcome.err
        tables.append(outcome.out.splitlines())
        alone = cli("forecast", "counts.csv", *command, "--as-of", date(125)).out
        assert alone.splitlines()[1:] == tables[0][-2 * 4 * 23 :]
    assert tables[0] == tables[1] == tables[2]


def test_the_track_record_is_that_of_a_backtest_on_the_same_data(counts):
    path = counts(cases=noisy(waves(210)), deaths=noisy(waves(210) / 40))
    shared = {"column": ["cases", "deaths"], "population": 1e7}
    shown = kermack.forecast(path, **shared).to_dict()["targets"]["deaths"]["track_record"]
    score = kermack.backtest(path, origins=f"{date(125)}:{date(202)}:7", **shared).scores["deaths"]
    assert (shown["forecasts"], shown["wis"]) == (12 + 11 + 10 + 9, pytest.approx(score.wis))


def test_the_score_is_the_interval_score_of_bracher_et_al():
    quantiles, observed = 100 + 20 * stats.norm.ppf(scores.LEVELS), 131.0
    alphas, low, high = 2 * scores.LEVELS[:11], quantiles[:11], quantiles[:11:-1]
    intervals = high - low + 2 / alphas * np.maximum(observed - high, 0)
    expected = (abs(observed - 100) / 2 + (alphas / 2 * intervals).sum()) / 11.5
    assert scores.wis(quantiles, np.array(observed)) == pytest.approx(expected)


def test_the_score_is_that_of_scoringrules():
    import scoringrules

    random = np.random.default_rng(0)
    quantiles, observed = np.sort(random.gamma(2, 50, (40, 23))), random.gamma(1, 150, 40)
    expected = scoringrules.crps_quantile(observed, quantiles, scores.LEVELS, backend="numpy")
    assert scores.wis(quantiles, observed) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("as_of", "options", "day"),
    [
        ("14/02/2021", {}, 14),
        ("14 février 2021", {}, 14),
        ("07/02/2021", {"dates": "day-first"}, 7),
        ("2021-W06", {}, 14),
        (np.datetime64("2021-02-14T00:00:00"), {}, 14),
    ],
)
def test_an_origin_is_any_date_that_a_file_may_hold(counts, as_of, options, day):
    found = kermack.forecast(counts(cases=noisy(waves(60))), as_of=as_of, **options)
    assert found.as_of == datetime.date(2021, 2, day)


def test_the_data_summary_and_the_forecast_see_the_same_backlog(counts):
    path = counts(cases=[100] * 50 + [295] + [100] * 5)
    (series,) = kermack.read_data(path).to_dict()["series"]
    assert [f["times"] for f in series["findings"] if f["kind"] == "backlog"] == [[str(date(50))]]
    assert any(f"{date(50)} towers" in caution for caution in kermack.forecast(path).warnings)


def test_the_baseline_is_a_random_walk_of_past_changes():
    found = scores.baseline(np.array([100.0, 110, 100, 110]), 2)
    assert found[:, [LOW, MEDIAN, HIGH]].tolist() == [[100, 110, 120], [90, 110, 130]]


def test_a_backtest_scores_its_own_table(counts):
    values = noisy(waves(210) * np.random.default_rng(1).lognormal(0, 0.3, 210))
    found = kermack.backtest(counts(cases=values), "cases", origins=f"{date(69)}:{date(195)}:14")
    table = found.to_frame().query("horizon == 2")
    truth = np.array([values[(end - SUNDAY).days - 6 :][:7].sum() for end in table.target_end_date])
    level, excess = table.output_type_id, truth - table.value
    inside = (excess[level == 0.025].to_numpy() >= 0) & (excess[level == 0.975].to_numpy() <= 0)
    score = found.scores_by_horizon["cases"][2]
    assert (score.wis, score.coverage_95, score.bias) == pytest.approx(
        (2 * (excess * (level - (excess < 0))).mean(), inside.mean(), -np.sign(excess).mean())
    )
    assert found.scores_by_horizon["cases"][4].forecasts == 9
    assert "2 of the 40 forecasts" in found.warnings[-1]


def test_threads_and_a_checkpoint_change_nothing(counts, tmp_path):
    path, kept = counts(cases=noisy(waves(90))), {"resume": tmp_path / "checkpoint"}
    first, *others = (
        kermack.backtest(path, "cases", **where).to_dict()
        for where in ({"threads": 1}, {"threads": 2} | kept, kept)
    )
    assert others == [first, first]


def test_an_origin_without_enough_data_is_left_out_and_said(cli, counts):
    options = ["--column", "cases", "--origins", f"{date(-1)}:{date(27)}:14", "--json"]
    outcome = cli("backtest", counts(cases=noisy(waves(60))), *options)
    assert outcome.json["origins"] == [date(13), date(27)]
    assert "1 origin left out" in outcome.err


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_the_report_holds_the_scores_and_escapes_names(cli, counts, tmp_path, command):
    path = counts(**{"<b>cases": noisy(waves(90))})
    assert cli(command, path, "--column", "<b>cases", "--report", "r.html").status == 0
    html = (tmp_path / "r.html").read_text()
    assert "flat baseline" in html and "In 95%" in html and "<b>" not in html


def test_numbered_weeks_are_forecast_in_weeks(write):
    path = write("w.csv", "week,cases\n" + "".join(f"{k},{700 + k % 2}\n" for k in range(1, 21)))
    found = kermack.forecast(path, "cases", time_unit="week", ahead=2)
    assert (found.as_of, set(found.to_frame().target_end_date)) == (20, {21, 22})
    assert found["cases"][:, MEDIAN] == pytest.approx(700, rel=0.05)


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("week", 7)])
def test_a_saved_fit_forecasts_by_its_own_model(cli, counts, write, unit, days):
    model = write(
        "m.toml",
        f'time_unit = "{unit}"\nflows = ["-> I : r * I"]\n[initial]\nI = 1e4\n'
        "[parameters]\nr = {value = 0.1, bounds = [0.001, 1]}\n"
        '[observe]\nnew_cases = "new(-> I)"\n',
    )
    mean = np.diff(1e4 * np.exp(0.03 * np.arange(71)))
    fit = kermack.fit(
        model, counts(cases=noisy(mean[:42])), {"new_cases": "cases"}, noise="poisson"
    )
    assert fit.parameters["r"].estimate == pytest.approx(0.03 * days, rel=0.01)
    fit.save(write("fit.json", ""))
    weeks = cli("forecast", "fit.json", "--json").json["targets"]["cases"]["weeks"]
    assert weeks[0]["target_end_date"] == date(48)
    for week, truth in zip(weeks, weekly(mean[42:]), strict=True):
        assert 0.93 * truth < week["lower"] < truth < week["upper"] < 1.07 * truth
    assert "has seen the data" in cli("forecast", "fit.json", "--as-of", date(30)).err
    assert "cannot be backtested" in cli("backtest", "fit.json").err
    assert "no track record" in kermack.forecast(fit, ahead=1).report()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("forecast --as-of 2021-01-05", "too few"),
        ("forecast --as-of 2020-01-05", "no new counts up to 2020-01-05"),
        ("forecast --as-of 2022-01-05", "no value after 2021-03-03"),
        ("forecast --as-of yesterday", "must be a date"),
        ("forecast --ahead 0", "from 1 to 12"),
        ("forecast --population 50", "more than the whole population"),
        ("forecast --population 0", "above zero"),
        ("forecast --cases case", 'did you mean "cases"'),
        ("forecast --cases cases --separate", "only one"),
        ("forecast --column cases", "twice"),
        ("forecast --prevalence", "prevalence"),
        ("forecast --time-unit month", "time unit"),
        ("backtest --origins 2021-02-01:2021-01-01:7", "before the first"),
        ("backtest --origins 2021-02-01:2021-03-01:0", "FIRST:LAST:DAYS"),
        ("backtest --origins 1900-01-01:2021-03-01:1", "5,000 origins"),
        ("backtest --origins 2019-01-01:2019-03-01:7", "no new counts"),
        ("backtest --ahead 12", "at least 14 weeks"),
    ],
)
def test_bad_options_are_refused_with_the_reason(cli, counts, options, message):
    outcome = cli(*options.split(), counts(cases=noisy(waves(60))), "--column", "cases")
    assert outcome.status == 2
    assert message in outcome.err


def test_weekly_data_forecast_from_midweek_give_the_next_reports(counts):
    path = counts(7, cases=noisy(5000 * np.exp(0.2 * np.arange(15))))
    midweek = kermack.forecast(path, "cases", as_of=date(107), population=1e9)
    assert midweek["cases"][:, MEDIAN] == pytest.approx(
        ahead(path, population=1e9)[:, MEDIAN], rel=0.15
    )
    assert "its last week ends 3 days before" in midweek.warnings[-1]


def test_reports_less_often_than_weekly_are_refused(counts):
    with pytest.raises(kermack.InputError, match="every 14 days"):
        ahead(counts(14, cases=noisy(waves(20))))


def test_italy_is_forecast_better_than_by_the_hub(real_data):
    files = [real_data / "covid" / f"jhu_{name}.csv" for name in ("confirmed", "deaths")]
    found = kermack.backtest(
        files,
        origins="2021-03-13:2022-02-12:14",
        population=59.6e6,
        where={"Country/Region": "Italy"},
        cumulative=True,
    )
    with open(real_data / "covid" / "hub_scores.csv") as stream:
        hub = [float(row[2]) for row in csv.reader(stream) if row[0] == "Italy"]
    for score, theirs in zip(found.scores.values(), hub, strict=True):
        assert score.forecasts == 100
        assert score.wis < 0.95 * theirs
