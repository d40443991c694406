import csv
import io

import numpy as np
import pytest
from scipy import stats

import kermack
from kermack import ComputationError, InputError, KermackWarning, Model, master_equation

SI = Model(["S -> I : beta * S * I"], initial={"S": 10, "I": 1}, parameters={"beta": 0.1})


def sir(susceptible=12, beta="1.5", **more):
    flows = ["S -> I : beta * S * I / N", "I -> R : I"]
    define = {"N": "S + I + R", "beta": beta}
    return Model(flows, initial={"S": susceptible, "I": 1, "R": 0}, define=define, **more)


def test_the_random_si_model_has_its_known_law():
    law = master_equation(SI, 2)
    assert law.probability(S=10)[-1] == pytest.approx(0.135335, abs=5e-7)
    assert law.probability(S=0)[-1] == pytest.approx(0.00796934, abs=5e-9)
    # From the exponential of the 11 by 11 generator, in 30-digit arithmetic.
    assert law.mean("S")[-1] == pytest.approx(6.47381706962618, abs=1e-12)
    assert law.mean_duration == pytest.approx(5.325397, abs=5e-7)
    assert law.final_size == pytest.approx([0] * 10 + [1])


def test_the_final_size_of_a_household_is_that_of_its_jump_chain():
    # Infection and recovery have the odds 2:1 with two susceptibles, and 1:1 with one.
    law = master_equation(sir(2, "3"), 1)
    assert law.final_size == pytest.approx([1 / 3, 2 / 3 / 4, 1 / 2])
    assert law.states == 9


def test_birth_and_death_dies_out_as_kendall_found():
    law = master_equation(Model(["-> X : 0.6 * X", "X -> : 0.4 * X"], initial={"X": 3}), 5)
    growth = np.exp(0.2 * law.time)
    assert law.extinction == pytest.approx((0.4 * (growth - 1) / (0.6 * growth - 0.4)) ** 3)
    assert law.mean("X") == pytest.approx(3 * growth)
    assert law.sd("X") ** 2 == pytest.approx(15 * growth * (growth - 1), rel=1e-5)
    assert law.mean_duration is law.final_size is None


def test_a_cap_says_what_it_leaves_out():
    with pytest.warns(KermackWarning, match="passes the cap with a probability of 0.42"):
        law = master_equation(Model(["-> X : 2"], initial={"X": 0}), 5, cap=10)
    assert law.distribution("X")[1][-1] == pytest.approx(stats.poisson(10).pmf(range(11)))


def test_immigration_that_changes_with_time_gives_a_poisson_law():
    law = master_equation(Model(["-> X : if(t < 2.5, 0, 1 + cos(t))"], initial={"X": 0}), 6)
    values, chances = law.distribution("X")
    mean = 3.5 + np.sin(6) - np.sin(2.5)
    assert chances[-1] == pytest.approx(stats.poisson(mean).pmf(values), abs=1e-8)


def test_the_mean_time_to_extinction_of_sis_is_that_of_its_birth_and_death_chain():
    model = kermack.load("sis").with_values(S=19, I=1, beta=0.2, gamma=0.1)
    ill = np.arange(1, 21)
    ratios = np.cumprod(np.append(1, 2 * (20 - ill[:-1]) / 20))
    law = master_equation(model, 1)
    assert law.mean_duration == pytest.approx((ratios / (0.1 * ill)).sum())
    assert law.final_size is None
    assert master_equation(model.with_values(S=399), 1).mean_duration is None


def test_a_share_moved_by_an_event_is_binomial():
    events = {"jab": {"at": 1, "every": 1, "move": "S -> V : 0.3 * S"}}
    law = master_equation(Model(["S -> : 0.1 * S"], initial={"S": 9, "V": 0}, events=events), 2)
    values, chances = law.distribution("V")
    share = 0.3 * np.exp(-0.1) + 0.21 * np.exp(-0.2)
    assert chances[0] == pytest.approx(1.0 * (values == 0))
    assert chances[2] == pytest.approx(stats.binom(9, share).pmf(values))


MODELS = {
    "plain": lambda: sir(),
    "seasons and a switch": lambda: sir(beta="if(t < 1.3, 2, 4) * (1 + sin(3 * t))"),
    "a rate that heeds the state and the time": lambda: sir(beta="if(I > t, 3, 0.5)"),
    "stages": lambda: sir(stages={"I": 2}),
    "events": lambda: sir(
        beta="3 * open",
        parameters={"open": 1},
        events={
            "jab": {"at": 0.5, "move": ["S -> R : 0.4 * S", "S -> : 1.5"]},
            "close": {"at": 1.2, "move": "-> I : 2", "set": {"open": 0.3}},
        },
    ),
}


@pytest.mark.filterwarnings("ignore:the event")
@pytest.mark.parametrize("name", MODELS)
def test_gillespie_samples_the_law_of_the_master_equation(name):
    model, runs = MODELS[name](), 100_000
    law = master_equation(model, 3, every=1.5)
    run = model.simulate(3, every=1.5, method="gillespie", runs=runs, seed=1)
    for state in "SIR":
        values, chances = law.distribution(state)
        found = (run[state][:, :, None] == values).mean(axis=0)
        assert (np.abs(found - chances) <= 4.5 * np.sqrt(chances / runs) + 2 / runs).all()


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (lambda: sir(events={"e": {"when": "I > 3", "move": "I -> R : I"}}), "waits for"),
        (lambda: Model(equations={"x": "-x"}, initial={"x": 1}), "bare equation"),
        (lambda: sir(2.5), "whole people"),
        (lambda: sir(1000), "can reach more than 5,000 states"),
    ],
)
def test_a_model_out_of_reach_is_refused_with_the_reason(model, said, monkeypatch):
    monkeypatch.setattr("kermack.engine.master.space.MAX_STATES", 5000)
    with pytest.raises(InputError, match=said):
        master_equation(model(), 1)


def test_a_negative_rate_is_named_with_its_state():
    with pytest.raises(ComputationError, match="-> X is -0.5 at t = 0 with X = 3"):
        master_equation(Model(["-> X : 2.5 - X"], initial={"X": 0}), 1)


def test_the_command_gives_each_state_its_probability(cli):
    command = ["master-equation", "sir", "--set", "S=2", "--set", "I=1", "--until", 2]
    rows = list(csv.DictReader(io.StringIO(cli(*command, "--out", "-").out)))
    assert rows[0] == {"time": "0", "S": "2", "I": "1", "R": "0", "probability": "1"}
    assert sum(float(row["probability"]) for row in rows) == pytest.approx(3)
    assert cli(*command, "--json").json["final_size"][0] == pytest.approx(0.1 / (0.1 + 1 / 3))
    assert "New infections in all" in cli(*command, "--plot", "law.svg").out
