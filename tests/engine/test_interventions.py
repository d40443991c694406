import datetime

import numpy as np
import pytest

from kermack import ComputationError, InputError, Model
from kermack.api.model import unwrap
from kermack.engine.system import system_of


def vaccinating(event, **more):
    return Model(
        ["S -> : 0.1 * S"],
        initial={"S": 1000, "V": 0},
        parameters={"day": 2.5},
        events={"jab": {"move": "S -> V : 0.3 * S", **event}},
        observe={"doses": "new(S -> V)"},
        **more,
    )


def test_a_share_moves_at_one_instant_and_is_counted():
    run, moved = vaccinating({"at": "day"}).simulate(4), 300 * np.exp(-0.25)
    assert run["V"] == pytest.approx([0, 0, 0, moved, moved])
    assert run["doses"] == pytest.approx([0, 0, 0, moved, 0])
    assert run["S"][-1] == pytest.approx(700 * np.exp(-0.4))


def test_an_output_at_the_time_of_an_event_shows_the_state_after_it():
    days = np.array([0, 1, 2, 3, 4, 5])
    run = vaccinating({"at": "day"}).simulate(4, parameters={"day": days})
    assert run["V"] == pytest.approx(
        (run.time >= days[:, None]) * 300 * np.exp(-0.1 * days[:, None])
    )


def test_an_event_repeats():
    run = vaccinating({"at": 0.1, "every": 0.7}).simulate(10)
    assert run["S"][-1] == pytest.approx(1000 * np.exp(-1) * 0.7**15)


def test_an_event_can_be_dated():
    start = datetime.date(2021, 1, 1)
    run = vaccinating({"at": datetime.date(2021, 1, 15)}, start=start, time_unit="week").simulate(3)
    assert run["V"][-1] == pytest.approx(300 * np.exp(-0.2))


def thermostat():
    return Model(
        equations={"I": "if(closed, -0.2, 0.1) * I"},
        initial={"I": 10},
        parameters={"closed": 0, "limit": 100},
        events={
            "close": {"when": "I > limit", "set": {"closed": 1}},
            "reopen": {"when": "I < 10", "set": {"closed": 0}},
        },
    )


@pytest.mark.parametrize("limit", [100.0, np.linspace(20, 200, 9)])
def test_measures_close_at_one_threshold_and_reopen_at_another(limit):
    run = thermostat().simulate(200, parameters={"limit": limit})
    span = np.asarray(np.log(limit / 10))[..., None]
    phase = run.time % (15 * span)
    assert run["I"] == pytest.approx(
        10 * np.exp(np.minimum(0.1 * phase, 3 * span - 0.2 * phase)), rel=1e-6
    )
    assert run.peak("I").height == pytest.approx(limit)


def test_a_threshold_that_is_barely_passed_still_triggers():
    events = {"alarm": {"when": "x > 0.999999", "set": {"rang": "t"}}}
    model = Model(
        equations={"x": "cos(t)"}, initial={"x": 0}, parameters={"rang": 0}, events=events
    )
    assert model.simulate(3)["rang"][-1] == pytest.approx(np.arcsin(0.999999), abs=1e-4)


def test_events_that_set_each_other_off_for_ever_fail_in_words():
    events = {"up": {"when": "x < 1", "set": {"x": 2}}, "down": {"when": "x > 1", "set": {"x": 0}}}
    with pytest.raises(ComputationError, match="without end"):
        Model(equations={"x": "0"}, initial={"x": 0}, events=events).simulate(3)


@pytest.mark.parametrize(
    ("shape", "total"), [("step", 2 + 2 + 10 + 3), ("linear", 2 + 3.5 + 6 + 3)]
)
def test_a_table_of_rates_holds_its_ends(shape, total):
    table = {"times": [1, 2, 4], "values": [2, 5, 1], "interpolate": shape}
    run = Model(["-> A : rate"], initial={"A": 0}, tables={"rate": table}).simulate(7)
    assert run["A"][-1] == pytest.approx(total)


def test_rates_decay_and_follow_the_seasons():
    rate = "exp(-0.1 * max(0, t - 20)) + cos(2 * pi * t / 365)^2"
    run = Model([f"-> A : {rate}"], initial={"A": 0}).simulate(365)
    assert run["A"][-1] == pytest.approx(20 + 10 + 365 / 2)


@pytest.mark.parametrize(
    ("event", "said"),
    [
        ({}, 'either "at"'),
        ({"at": "S"}, "cannot depend on a state"),
        ({"when": "S == 3"}, "needs < or >"),
        ({"at": "2021-01-01"}, "dates need the date of t = 0"),
        ({"at": 1, "every": 0}, "above zero"),
    ],
)
def test_a_bad_event_is_refused(event, said):
    with pytest.raises(InputError, match=said):
        vaccinating(event).simulate(5)


def test_a_rate_that_is_on_for_no_time_is_refused():
    with pytest.raises(InputError, match="lasts no time"):
        Model(["S -> V : if(t == 30, 0.3 * S, 0)"], initial={"S": 1, "V": 0})


ROOT_PI = np.sqrt(np.pi)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("exp(-((mod(t, 100) - 50.3) / 0.01)^2)", 0.04 * ROOT_PI),
        ("exp(-(sin(pi * (t - 10) / 100) / 0.0005)^2)", 0.2 / ROOT_PI),
        ("exp(1e6 * (cos(2 * pi * (t - 10) / 100) - 1))", 0.4 / ROOT_PI / np.sqrt(2)),
        ("exp(-(log((t + 1) / 101) / 0.0001)^2)", 0.0101 * ROOT_PI),
        ("sin(pi * t / 100)^2000000", 0.4 / ROOT_PI),
    ],
)
def test_a_brief_smooth_pulse_is_not_missed_however_it_is_written(rate, total):
    run = Model([f"-> A : {rate}"], initial={"A": 1}).simulate(365)
    assert run["A"][-1] - 1 == pytest.approx(total, rel=1e-4)


def timed_by_an_event(rate="0", **events):
    return Model(
        [f"-> A : {rate}", "-> age : 1"],
        initial={"A": 1, "age": 0},
        parameters={"start": 1e9, "wait": 30},
        events={"decide": {"at": 50, "set": {"start": "t + wait"}}, **events},
    )


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("start < t < start + 0.01", 0.01),
        ("max(0, 1 - abs(t - start) / 0.01)", 0.01),
        ("exp(-((t - start) / 0.01)^2)", 0.01 * ROOT_PI),
        ("100 < age < 100.01", 0.01),
    ],
)
def test_a_pulse_timed_by_an_event_or_a_state_is_not_missed(rate, total):
    run = timed_by_an_event(rate).simulate(365, parameters={"wait": [7, 20, 30, 40, 99]})
    assert run["A"][:, -1] - 1 == pytest.approx([total] * 5, rel=1e-4)


@pytest.mark.parametrize(
    "trigger", [{"at": "start"}, {"when": "start < t < start + 0.01"}, {"when": "80 < age < 80.01"}]
)
def test_an_event_timed_by_another_or_due_for_a_moment_happens_on_time(trigger):
    run = timed_by_an_event(act={**trigger, "set": {"A": "t"}}).simulate(365)
    assert run["A"][-1] == pytest.approx(80)


def test_an_event_cannot_change_a_lag():
    with pytest.raises(InputError, match="a lag must be constant"):
        timed_by_an_event("delay(age, start)")


@pytest.mark.filterwarnings("error")
def test_a_lone_run_crosses_the_thresholds_of_a_clock_without_chatter():
    model = Model(["-> A : 100 < c < 100.01"], initial={"A": 1, "c": 0}, equations={"c": "1"})
    assert model.simulate(365)["A"][-1] == pytest.approx(1.01)


@pytest.mark.parametrize(
    ("rate", "total", "is_searched"),
    [
        ("(t - t0) / 50", 100 - 2 * 60, False),
        ("exp(-((t - t0) / 0.01)^2)", 0.01 * np.sqrt(np.pi), True),
    ],
)
def test_a_time_set_by_an_event_is_searched_for_only_where_it_centres_a_pulse(
    rate, total, is_searched
):
    events = {"plan": {"at": 0, "set": {"t0": 60}}}
    model = Model(equations={"A": rate}, initial={"A": 0}, parameters={"t0": 0}, events=events)
    assert model.simulate(100)["A"][-1] == pytest.approx(total)
    assert system_of(unwrap(model)).scans == is_searched
