"""Scenarios against an independent solver and against closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import kermack
from kermack import InputError, KermackWarning, Model, compare

SIR = kermack.load("sir")
FLOWS = ["S -> I : beta * S * I / N", "I -> R : gamma * I"]
TABLES = {
    "initial": {"S": 99000, "I": 1000, "R": 0},
    "parameters": {"beta": 0.5, "gamma": 0.1},
    "define": {"N": "S + I + R"},
}


def sir(flows=FLOWS, **changes):
    return Model(flows, **(TABLES | changes))


def reference(spells, until=100):
    """Peak, its time, and everyone infected. A spell is (start, beta, gamma, share vaccinated)."""
    y, best, vaccinated = np.array([99000.0, 1000.0]), (0, 0), 0
    for (start, beta, gamma, share), end in zip(
        spells, [s[0] for s in spells[1:]] + [until], strict=True
    ):
        vaccinated += share * y[0]
        y[0] *= 1 - share
        run = solve_ivp(
            lambda t, y, b=beta, g=gamma: [-b * y[0] * y[1] / 1e5, (b * y[0] / 1e5 - g) * y[1]],
            (start, end),
            y,
            "DOP853",
            rtol=1e-12,
            atol=1e-12,
            events=lambda t, y, b=beta, g=gamma: b * y[0] / 1e5 - g,
        )
        tops = [(state[1], t) for t, state in zip(run.t_events[0], run.y_events[0], strict=True)]
        y = run.y[:, -1]
        best = max(best, (y[1], end), *tops)
    return {"peak": best[0], "peak_day": best[1], "total_infected": 1e5 - y[0] - vaccinated}


BASE = (0, 0.5, 0.1, 0)
CASES = {
    "beta *= 0.4 from 10 until 60": [BASE, (10, 0.2, 0.1, 0), (60, 0.5, 0.1, 0)],
    "beta = 0,05 from day 12.5 for 2 weeks": [BASE, (12.5, 0.05, 0.1, 0), (26.5, 0.5, 0.1, 0)],
    "S -> I *= 0.4 from 2020-03-11 to 2020-04-30": [BASE, (10, 0.2, 0.1, 0), (60, 0.5, 0.1, 0)],
    "I -> R : 0.15 * I from 8": [BASE, (8, 0.5, 0.25, 0)],
    "state V; S -> V : 0.3 * S at 5": [BASE, (5, 0.5, 0.1, 0.3)],
    "S -> R : 0.1 * S at 2 every 3 until 9": [BASE, *((t, 0.5, 0.1, 0.1) for t in (2, 5, 8))],
    "beta *= 0.5 from 5; beta = beta - gamma from 9": [BASE, (5, 0.25, 0.1, 0), (9, 0.15, 0.1, 0)],
    "beta *= 0.2 from 4 for 3 every 10 until 20": [
        *(BASE, (4, 0.1, 0.1, 0), (7, 0.5, 0.1, 0), (14, 0.1, 0.1, 0), (17, 0.5, 0.1, 0))
    ],
    "beta = 3 * gamma; gamma = 1/8": [(0, 0.375, 0.125, 0)],
}


def test_each_kind_of_measure_matches_an_independent_solver():
    found = compare(SIR, {text: text for text in CASES}, start="2020-03-01")
    for name, spells in {"baseline": [BASE], **CASES}.items():
        expected = reference(spells)
        assert {key: found[name][key] for key in expected} == pytest.approx(expected, rel=2e-6), (
            name
        )
        averted = reference([BASE])["total_infected"] - expected["total_infected"]
        assert found[name]["cases_averted"] == pytest.approx(averted, abs=0.01)


NOTHING = {
    "scaled": "beta *= 1 from 7.3 until 21.9",
    "set": "gamma = 0.1 from 11",
    "flow": "S -> R : 0 * S from 3.7",
    "transfer": "state V; S -> V : 0 * S at 6.1",
    "triggered": "beta *= 1 when I > 5000 for 10",
    "initial": "I *= 1",
    "model": "model sir",
    "empty": "",
}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"uncertain": {"beta": (0.3, 0.7)}, "runs": 40},
        {"method": "gillespie", "runs": 8, "parameters": {"S": 9000}},
        {"method": "binomial", "runs": 8},
    ],
    ids=["once", "draws", "gillespie", "binomial"],
)
def test_a_scenario_that_changes_nothing_differs_by_exactly_zero(options):
    found = compare(SIR, NOTHING | {"real": "beta *= 0.5 from 5"}, capacity=2000, **options)
    for name in NOTHING:
        for key, value in found[name].items():
            assert np.array_equal(value, found["baseline"][key]), (name, key)
    assert np.all(found["real"]["peak"] < found["baseline"]["peak"])
    assert '"scaled" changes nothing' in found.summary()


def test_a_measure_can_start_on_a_condition_and_lasts_as_long_as_stated():
    rate = solve_ivp(
        lambda t, y: [-0.5 * y[0] * y[1] / 1e5, (0.5 * y[0] / 1e5 - 0.1) * y[1]],
        (0, 10),
        [99000, 1000],
        rtol=1e-12,
        events=lambda t, y: y[1] - 5000,
    )
    start = rate.t_events[0][0]
    policy = {
        "once": "beta *= 0.6 when I > 5000 for 10",
        "loop": "beta = 0 from I > 5000 until I < 2000",
    }
    found = compare(SIR, policy)
    expected = reference([BASE, (start, 0.3, 0.1, 0), (start + 10, 0.5, 0.1, 0)])
    assert found["once"]["peak"] == pytest.approx(expected["peak"], rel=1e-6)
    assert found["once"]["R0"] == pytest.approx(3)
    assert found["loop"]["peak"] == pytest.approx(5000)


def test_r0_holds_the_measures_in_force_when_the_last_one_starts():
    found = compare(
        SIR,
        {
            "phases": "beta *= 0.2 from 5 until 30; beta *= 0.7 from 30",
            "vaccine": "S -> R : 0.6 * S at 3",
            "isolation": "state Q; I -> Q : 0.15 * I from 3; Q -> R : Q / 7",
            "treatment": "state T; I -> T : 0.2 * I; T -> R : T/4; S -> I : 0.3*beta*S*T/N",
        },
        outcomes=["R0", "R(0)", "peak"],
    )
    treated = 0.5 / 0.3 + 0.2 / 0.3 * 0.15 * 4
    assert [found[name]["R0"] for name in found.scenarios] == pytest.approx([5, 3.5, 2, 2, treated])
    assert found["phases"]["R(0)"] == pytest.approx(4.95)
    assert found.to_dict()["outcomes"]["peak"]["meaning"] == "the highest value of I + T"


def test_a_new_state_stays_in_a_population_that_is_spelled_out_in_the_rate():
    model = sir(["S -> I : beta * S * I / (S + I + R)", FLOWS[1]], define={})
    found = compare(model, {"vaccine": "state V; S -> V : 0.3 * S at 5"})
    assert found["vaccine"]["peak"] == pytest.approx(reference([BASE, (5, 0.5, 0.1, 0.3)])["peak"])
    assert "S + I + R also counts V" in found.summary()


def test_definitions_tables_and_parameters_that_events_set_can_be_changed():
    model = sir(
        ["S -> I : force * S", FLOWS[1]],
        define={"N": "S + I + R", "force": "beta * season * I / N"},
        tables={"season": {"times": [0, 10], "values": [1, 0.8]}},
        events={"masks": {"at": 6, "set": {"beta": "beta / 2"}}},
    )
    found = compare(model, {name: f"{name} *= 0.8 from 3" for name in ("beta", "season", "force")})
    expected = reference([BASE, (3, 0.4, 0.1, 0), (6, 0.2, 0.1, 0), (10, 0.16, 0.1, 0)])
    for name in found.scenarios[1:]:
        assert found[name]["peak"] == pytest.approx(expected["peak"], rel=1e-6)


def test_initial_values_change_as_they_do_with_set():
    model = sir(
        initial={"S": "1e5 - I", "I": "seed", "R": 0},
        parameters={"beta": 0.5, "gamma": 0.1, "seed": 10},
    )
    found = compare(model, {"state": "I = 1000", "scaled": "I *= 100", "table": {"seed": 1000}})
    for name in found.scenarios[1:]:
        assert found[name]["peak"] == pytest.approx(48012.25)
        assert found[name]["total_infected"] == pytest.approx(1e5 - 691.248)


AGES = {"labels": ["young", "old"], "population": [6e4, 4e4], "contacts": [[1.2, 0.3], [0.45, 0.5]]}


def test_with_strata_a_measure_can_reach_one_stratum_and_outcomes_are_totals():
    parameters = {"beta": 0.5, "gamma": 0.1, "severe": [0.01, 0.2]}
    model = sir(strata=AGES, parameters=parameters)
    scenarios = {"shield": "beta[old] *= 0.5", "flow": "S[old] -> I[old] *= 0.5"}
    scenarios["vaccine"] = "state V; S[old] -> V[old] : 0.5 * S at 0"
    outcomes = ["peak", "R0", "share = peak(I / N)", "beds = peak(severe * I)", "R[old]", "V"]
    found = compare(model, scenarios, outcomes=outcomes)
    edited = sir(strata=AGES, parameters=parameters | {"beta": [0.5, 0.25]}).simulate(every=0.01)
    beds = (0.01 * edited["I[young]"] + 0.2 * edited["I[old]"]).max()
    r0 = np.abs(np.linalg.eigvals(np.array([[1.2, 0.3], [0.225, 0.25]]) * 5)).max()
    expected = [edited["I"].max(), r0, edited["I"].max() / 1e5, beds, edited["R[old]"][-1], 0]
    for name in ("shield", "flow"):
        assert list(found[name].values()) == pytest.approx(expected, rel=1e-6)
    over = compare(model, scenarios, demand="severe * I", capacity=500, outcomes="days_above")
    demand = 0.01 * edited["I[young]"] + 0.2 * edited["I[old]"]
    assert over["shield"]["days_above"] == pytest.approx(0.01 * (demand > 500).sum(), abs=0.02)
    assert found["vaccine"]["V"] == pytest.approx(0.5 * 0.99 * 4e4)
    assert found["vaccine"]["R0"] == pytest.approx(r0)


def test_a_flow_can_be_added_in_one_stratum_of_a_state_with_stages():
    model = sir(strata=AGES, stages={"I": 3})
    found = compare(model, {"isolation": "state Q; I[old] -> Q[old] : 0.2 * I"}, outcomes="R0")
    stays = np.array([10, (1 - (0.3 / 0.5) ** 3) / 0.2])
    expected = np.abs(np.linalg.eigvals(0.5 * np.array(AGES["contacts"]) * stays)).max()
    assert found["isolation"]["R0"] == pytest.approx(expected)


def test_isolation_leaves_from_every_stage():
    found = compare(sir(stages={"I": 3}), {"isolation": "state Q; I -> Q : 0.2 * I"})
    assert found["isolation"]["R0"] == pytest.approx(0.5 / 0.2 * (1 - (0.3 / 0.5) ** 3))


def test_a_model_with_delays_matches_the_same_measure_written_into_it():
    flows = ["S -> I : {} * delay(S * I, lag) / N", FLOWS[1]]
    values = {"parameters": {"beta": 0.3, "gamma": 0.1, "lag": 0.5}}
    model = sir([flows[0].format("beta"), flows[1]], **values)
    edited = sir([flows[0].format("beta * if(t < 10, 1, 0.6)"), flows[1]], **values)
    found = compare(model, {"less": "beta *= 0.6 from 10", "same": "lag *= 1"})
    assert found["less"]["peak"] == pytest.approx(edited.simulate().peak("I").height, rel=1e-6)
    assert found["same"] == found["baseline"]
    with pytest.raises(InputError, match="is a lag"):
        compare(model, {"later": "lag = 2 from 10"})


def test_bare_equations_have_the_standard_outcomes_too():
    equations = {"x": "-b * x * y", "y": "b * x * y - g * y"}
    model = Model(
        initial={"x": 99000, "y": 1000}, parameters={"b": 5e-6, "g": 0.1}, equations=equations
    )
    found = compare(model, {"less": "b *= 0.4 from 10 until 60"})["less"]
    expected = reference(CASES["beta *= 0.4 from 10 until 60"])
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-6)


def test_a_fit_gives_paired_draws_and_a_scaled_parameter_scales_each(school_file, tmp_path):
    model = SIR.with_values(S=762, I=1)
    fit = model.fit(school_file, {"I": "in_bed"}, estimate=["beta", "gamma"], noise="negbin")
    fit.save(tmp_path / "fit.json")
    scenarios = {"half": "beta *= 0.5 from 1978-01-24", "same": "beta *= 1", "fit": fit}
    found = compare(tmp_path / "fit.json", scenarios, until="1978-03-31", runs=256)
    r0 = found["baseline"]["R0"]
    assert np.quantile(r0, [0.025, 0.5, 0.975]) == pytest.approx([2.765, 3.19, 3.697], abs=0.2)
    assert found["half"]["R0"] == pytest.approx(r0 / 2)
    final = [763 - brentq(lambda s, r=r: s - 762 * np.exp(-r * (1 - s / 763)), 0, 700) for r in r0]
    assert found["baseline"]["total_infected"] == pytest.approx(final, rel=1e-5)
    assert not found["same"]["cases_averted"].any() and not found["fit"]["cases_averted"].any()
    averted = found.to_dict()["scenarios"]["half"]["outcomes"]["cases_averted"]
    assert 0 < averted["lower"] < averted["estimate"] < averted["upper"]
    assert "Jan 1978" in found.summary()
    held = compare(fit, {"same": ""}, parameters={"beta": 2, "gamma": 0.5}, runs=4)
    assert held["baseline"]["R0"] == pytest.approx([4] * 4)


def test_a_scenario_file_holds_parameters_outcomes_other_models_and_combinations(cli, write):
    write("other.toml", kermack.load("sird").to_toml())
    text = """
    outcomes = ["peak", "days_above"]
    capacity = 20000
    [parameters]
    left = 0.4
    [scenarios]
    baseline = "gamma = 0.125"
    lockdown = "beta *= left from 10 until 60"
    vaccine = ["S -> R : 0.3 * S at 5"]
    both = ["lockdown", "vaccine"]
    other = "model other.toml"
    """
    found = cli(
        "compare",
        "sir",
        write("plans.toml", text),
        "--scenario",
        "more: both; left = 0.2",
        "--json",
    ).json
    peaks = {
        name: each["outcomes"]["peak"]["estimate"] for name, each in found["scenarios"].items()
    }
    assert peaks["baseline"] == pytest.approx(reference([(0, 0.5, 0.125, 0)])["peak"])
    for name, beta in (("both", 0.2), ("more", 0.1)):
        spells = [BASE, (5, 0.5, 0.1, 0.3), (10, beta, 0.1, 0), (60, 0.5, 0.1, 0)]
        assert peaks[name] == pytest.approx(reference(spells)["peak"])
    assert peaks["other"] == pytest.approx(28926.78)


def test_models_are_set_side_by_side_each_with_its_own_outcomes(cli):
    found = cli("compare", "sir", "sird", "--json").json["scenarios"]
    assert found["sird"]["outcomes"]["deaths"]["estimate"] == pytest.approx(4455.968)
    assert found["baseline"]["outcomes"]["deaths"]["estimate"] is None


def test_the_table_plot_and_report_keep_names_as_text(cli, tmp_path):
    scenario = "+<b>$x$: beta *= 0.5 from 5"
    files = "--out", "out.csv", "--plot", "plot.png", "--report", "report.html"
    done = cli(
        "compare",
        "sir",
        "--scenario",
        scenario,
        "--uncertain",
        "gamma=0.1:0.2",
        "--runs",
        40,
        *files,
    )
    assert done.status == 0, done.err
    assert "\n'+<b>$x$,peak," in (tmp_path / "out.csv").read_text()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x$" in page and "<b>$x$" not in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bta *= 0.5", 'did you mean "beta"'),
        ("beta *= gama", 'did you mean "gamma"'),
        ("beta halved", "neither a measure"),
        ("beta *= 40%", "expected an operator"),
        ("beta *= -0.4", "cannot be negative"),
        ("beta *= 0.5 from 30 until 20", "end after it starts"),
        ("beta *= 0.5 from", "needs a time"),
        ("beta *= 0.5 from 1 from 2", "given twice"),
        ("beta *= 0.5 from 2020-03-17", "--start"),
        ("beta *= 0.5 from 17/03/2020", "year-month-day"),
        ("beta *= 0.5 from I", "not a fixed time"),
        ("beta *= 0.5 every 7", '"every" needs'),
        ("S -> V : 0.1 * S", '"state V"'),
        ("S -> R *= 2", "no flow S -> R"),
        ("S -> R : 5 at 3 for 2", "no length"),
        ("S = 5 from 3", 'write "at"'),
        ("S = -5", "cannot be negative"),
        ("state I", "declared twice"),
        ("cases = 3", "observable"),
        ("model sir; model seir", "one model"),
        ("beta = __import__('os')", "unknown function"),
    ],
)
def test_a_faulty_measure_is_refused_with_the_reason(text, message):
    with pytest.raises(InputError, match=message):
        compare(SIR, {"plan": text})


def test_faulty_studies_are_refused(cli, write):
    circle = write("circle.toml", '[scenarios]\na = "b"\nb = "a"\n')
    typo = write("typo.toml", '[scenarios]\na = "beta = 1"\nb = ["gamma = 1", "beta *= gama"]\n')
    plan = "--scenario", "beta = 0.3"
    for arguments, message in [
        ((), "nothing to compare"),
        ((circle,), "in a circle"),
        ((typo,), "typo.toml, line 3"),
        ((typo, "--out", typo), "never overwritten"),
        (("--scenario", "a: beta = 1", "--scenario", "a: beta = 2"), "two scenarios"),
        ((*plan, "--runs", 10), "every run would be the same"),
        ((*plan, "--set", "gama=1"), 'did you mean "gamma"'),
        ((*plan, "--method", "rk4"), "gillespie"),
        ((*plan, "--out", "a.csv", "--resume", "a.csv"), "same name"),
        ((write("weeks.toml", sir(time_unit="week").to_toml()),), "counts time in weeks"),
    ]:
        done = cli("compare", "sir", *arguments)
        assert done.status == 2 and message in done.err, done.err


def test_what_could_mislead_is_said():
    for text, message in [
        ("beta *= 0.5 from 300", "after the run ends"),
        ("S -> R : 5000", "S falls below zero"),
        ("beta = 0.12", "highest at the very end"),
    ]:
        with pytest.warns(KermackWarning, match=message):
            compare(SIR, {"plan": text}, until=60)
    with pytest.warns(KermackWarning, match="not in the new state V"):
        compare("seir-recruitment", {"plan": "state V; S -> V : 0.001 * S"}, outcomes="R0")
    with pytest.raises(kermack.ComputationError, match="plan: .*no finite value"):
        compare(SIR, {"plan": "beta = log(20 - t)"})


def test_a_table_of_values_can_have_times():
    found = compare(SIR, {"plan": {"beta": 0.2, "from": 10, "until": "60"}})
    expected = reference(CASES["beta *= 0.4 from 10 until 60"])
    assert found["plan"]["peak"] == pytest.approx(expected["peak"])
    time, median, _, _ = found.curve("plan")
    assert time[median.argmax()] == pytest.approx(expected["peak_day"], abs=0.5)


def test_with_chance_the_runs_that_die_out_are_counted_and_the_others_summarised_apart():
    options = {"method": "gillespie", "runs": 600, "until": 1000}
    found = compare(SIR.with_values(S=2000, I=1, beta=0.4), {"less": "beta *= 0.5"}, **options)
    major = found.to_dict()["major_outbreaks"]
    assert major["share"] == pytest.approx({"baseline": 0.75, "less": 0.5}, abs=0.06)
    assert major["scenarios"]["baseline"]["outcomes"]["total_infected"]["lower"] > 1900
    assert "die out early" in found.summary()


def test_with_chance_a_drawn_initial_state_is_rounded_without_bias():
    options = {"method": "binomial", "runs": 200, "uncertain": {"I": (2.2, 2.4)}, "until": 1}
    with pytest.warns(KermackWarning, match="fractions of people"):
        found = compare(
            SIR, {"same": "I *= 1"}, parameters={"beta": 0}, outcomes="total_infected", **options
        )
    assert set(found["same"]["total_infected"]) == {2, 3}
    assert found["baseline"]["total_infected"].mean() == pytest.approx(2.3, abs=0.02)
