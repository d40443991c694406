"""Random runs against closed forms. Each check would fail by chance about once in 10,000 seeds."""

import numpy as np
import pytest
from scipy import integrate, stats

import kermack
from kermack import ComputationError, InputError, KermackWarning, Model
from kermack.engine.chance import burst

both_methods = pytest.mark.parametrize("method", ["gillespie", "binomial"])


@pytest.fixture(params=["generated", "tape"])
def each_burst(request, monkeypatch):
    if request.param == "tape":
        monkeypatch.setattr(burst, "_MOST_OPERATIONS", 0)


def assert_follows(counts, law):
    """Pearson's test, on about twenty classes of equal probability."""
    edges = np.unique(law.ppf(np.linspace(0.03, 0.97, 20)))
    expected = np.diff([0, *law.cdf(edges), 1]) * len(counts)
    found = np.bincount(np.searchsorted(edges, counts), minlength=len(expected))
    assert found[expected == 0].sum() == 0
    assert stats.chisquare(found[expected > 0], expected[expected > 0]).pvalue > 1e-4


def sir(**more):
    tables = {
        "initial": {"S": 200, "I": 3, "R": 0},
        "parameters": {"beta": 0.5, "gamma": 0.2},
        "define": {"N": "S + I + R"},
        "observe": {"cases": "new(S -> I)"},
    }
    return Model(["S -> I : beta * S * I / N", "I -> R : gamma * I"], **tables | more)


def test_birth_and_death_has_kendalls_mean_variance_and_extinction(each_burst):
    model = Model(["-> X : 0.6 * X", "X -> : 0.4 * X"], initial={"X": 3})
    end = model.simulate(5, method="gillespie", runs=100_000, seed=1)["X"][:, -1]
    growth = np.exp(0.2 * 5)
    assert end.mean() == pytest.approx(3 * growth, rel=0.012)
    assert end.var() == pytest.approx(3 * 5 * growth * (growth - 1), rel=0.03)
    extinct = (0.4 * (growth - 1) / (0.6 * growth - 0.4)) ** 3
    assert np.mean(end == 0) == pytest.approx(extinct, abs=0.005)


RATES = {
    "seasons": ("5 * (1 + cos(2 * pi * t / 7))", lambda t: 5 * (1 + np.cos(2 * np.pi * t / 7))),
    "a switch": ("if(t < 6.5, 2, 11)", lambda t: 2 if t < 6.5 else 11),
    "a brief pulse": (
        "900 * exp(-((t - 6.5) / 0.01)^2)",
        lambda t: 900 * np.exp(-(((t - 6.5) / 0.01) ** 2)),
    ),
    "a switch on a wave": ("if(sin(t) > 0.9, 30, 0)", lambda t: 30 * (np.sin(t) > 0.9)),
    "a table": ("rate", lambda t: np.interp(t, [1, 4, 6.5], [0, 12, 3])),
}


@pytest.mark.parametrize("shape", RATES)
def test_immigration_that_changes_with_time_gives_a_poisson_count(shape, each_burst):
    text, rate = RATES[shape]
    tables = {"rate": {"times": [1, 4, 6.5], "values": [0, 12, 3], "interpolate": "linear"}}
    model = Model([f"-> X : {text}", "X -> : 0.2 * X"], initial={"X": 0}, tables=tables)
    end = model.simulate(10, every=10, method="gillespie", runs=20_000, seed=2)["X"][:, -1]
    edge = np.arcsin(0.9)
    bends = [1, 4, 6.45, 6.5, 6.55, *np.add.outer([0, 2 * np.pi], [edge, np.pi - edge]).ravel()]
    mean = integrate.quad(lambda t: rate(t) * np.exp(0.2 * (t - 10)), 0, 10, points=bends)[0]
    assert_follows(end, stats.poisson(mean))
    assert end.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / len(end)))


@both_methods
def test_a_seasonal_hazard_leaves_a_binomial_count(method):
    model = Model(["X -> : 0.1 * (1 + sin(t)) * X"], initial={"X": 400})
    end = model.simulate(8, method=method, runs=10_000, seed=3)["X"][:, -1]
    assert_follows(end, stats.binom(400, np.exp(-0.1 * (9 - np.cos(8)))))


@both_methods
def test_a_run_with_nothing_to_do_waits_for_the_imports(method):
    model = Model(["-> I : if(t >= 50, 2, 0)"], initial={"I": 0})
    ill = model.simulate(60, method=method, runs=3000, seed=4)["I"]
    assert not ill[:, :51].any()
    assert_follows(ill[:, -1], stats.poisson(20))


@pytest.mark.parametrize(
    ("people", "chance"), [(5, 0.3), (1000, 0.004), (30, 0.5), (80, 0.8), (5000, 0.3), (8e12, 0.1)]
)
def test_one_binomial_step_has_the_binomial_law(people, chance):
    model = Model(["X -> : rate * X"], initial={"X": people}, parameters={"rate": 1})
    given = {"parameters": {"rate": -np.log(chance)}, "runs": 100_000, "seed": 5}
    with pytest.warns(KermackWarning, match="coarse") if chance < 0.7 else np.errstate():
        end = model.simulate(1, method="binomial", step=1, **given)["X"][:, -1]
    assert_follows(end, stats.binom(people, chance))


@pytest.mark.parametrize("mean", [0.3, 13, 14.5, 150, 1e10])
def test_one_step_of_births_has_the_poisson_law(mean):
    model = Model(["-> X : rate"], initial={"X": 0}, parameters={"rate": mean})
    end = model.simulate(1, method="binomial", step=1, runs=100_000, seed=6)["X"][:, -1]
    assert_follows(end, stats.poisson(mean))


def test_competing_exits_with_large_steps_leave_no_negative_count():
    model = Model(["A -> B : 9 * A", "A -> C : 3 * A"], initial={"A": 50, "B": 0, "C": 0})
    with pytest.warns(KermackWarning, match="a step of 5 is coarse"):
        run = model.simulate(10, every=5, method="binomial", step=5, runs=5000, seed=7)
    assert run["A"].min() == 0
    assert (run["A"] + run["B"] + run["C"] == 50).all()
    assert_follows(run["B"][:, -1], stats.binom(50, 0.75))


def test_binomial_steps_converge_to_the_exact_process():
    model = Model(["A -> B : A", "B -> : B"], initial={"A": 10**7, "B": 0})
    errors = [
        model.simulate(2, method="binomial", step=step, runs=50, seed=8)["B"][:, -1].mean()
        - 2e7 * np.exp(-2)
        for step in (0.1, 0.05, 0.025)
    ]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([2, 2], rel=0.05)


@both_methods
def test_people_are_kept_and_each_infection_is_counted_once(method):
    run = sir().simulate(60, method=method, runs=200, seed=9)
    assert run["S"].shape == (200, 61)
    assert (run["S"] + run["I"] + run["R"] == 203).all()
    assert (run["cases"].cumsum(axis=1) == 200 - run["S"]).all()


@both_methods
def test_a_run_depends_on_the_seed_and_its_index_alone(method):
    def ill(runs, threads, seed=1):
        return sir().simulate(40, method=method, runs=runs, seed=seed, threads=threads)["I"]

    assert (ill(300, 1) == ill(300, 2)).all()
    assert (ill(300, 1)[:7] == ill(7, 1)).all()
    assert (ill(None, 1) == ill(7, 1)[0]).all()
    assert (ill(7, 1) != ill(7, 1, seed=2)).any()


@both_methods
def test_weekly_outputs_show_the_same_runs_as_daily_ones(method):
    model = sir(parameters={"gamma": 0.2}, define={"N": "S + I + R", "beta": "0.5 + 0.2 * sin(t)"})
    daily, weekly = (model.simulate(42, every=n, method=method, runs=50, seed=1) for n in (1, 7))
    assert (daily["I"][:, ::7] == weekly["I"]).all()
    assert (daily["cases"].sum(axis=1) == weekly["cases"].sum(axis=1)).all()


@both_methods
def test_a_measure_changes_nothing_before_it_starts_or_if_it_is_idle(method):
    define = {"N": "S + I + R", "beta": "0.5 * if(t < 12, 1, kept)"}
    model = sir(parameters={"gamma": 0.2, "kept": 1}, define=define)
    given = {"method": method, "runs": 200, "seed": 3}
    base, idle = (each.simulate(40, **given)["S"] for each in (sir(), model))
    strong = model.simulate(40, parameters={"kept": 0.2}, **given)["S"]
    assert (idle == base).all()
    assert (strong[:, :13] == base[:, :13]).all()
    assert strong[:, -1].mean() > base[:, -1].mean() + 30


def test_a_list_of_values_gives_one_run_for_each():
    run = sir().simulate(40, method="gillespie", parameters={"beta": [0, 3, 0]}, seed=1)
    assert (run["S"][:, -1] == 200).tolist() == [True, False, True]
    with pytest.raises(InputError, match="5 runs, but a parameter has 2 values"):
        sir().simulate(method="gillespie", parameters={"beta": [1, 2]}, runs=5)


def test_a_run_without_a_seed_tells_the_one_it_took():
    run = sir().simulate(30, method="gillespie")
    assert f"seed {run.seed}" in run.summary()
    assert (sir().simulate(30, method="gillespie", seed=run.seed)["I"] == run["I"]).all()


def vaccinating(event):
    initial, observe = {"S": 100, "V": 0}, {"doses": "new(S -> V)"}
    return Model(["S -> : 0.1 * S"], initial=initial, events={"jab": event}, observe=observe)


@both_methods
def test_an_event_takes_each_person_with_the_stated_chance(method):
    model = vaccinating({"at": 2, "move": "S -> V : 0.3 * S"})
    run = model.simulate(2, method=method, runs=10_000, seed=1)
    assert not run["V"][:, :2].any()
    assert (run["doses"] == run["V"]).all()
    assert_follows(run["V"][:, -1], stats.binom(100, 0.3 * np.exp(-0.2)))


@both_methods
def test_an_event_moves_a_stated_number_while_there_are_people(method):
    model = vaccinating({"at": 0, "every": 0.7, "move": "S -> V : 20"})
    with pytest.warns(KermackWarning, match='"jab" asks for more people than S holds'):
        run = model.simulate(7, every=0.7, method=method, runs=100, seed=1)
    assert (run["V"][:, :3] == [20, 40, 60]).all()
    assert run["S"].min() == 0


def test_a_threshold_acts_at_the_very_jump_that_passes_it(each_burst):
    events = {
        "close": {"when": "X >= 20", "set": {"open": 0, "since": "t"}},
        "reopen": {"when": "t > since + 3", "set": {"open": 1, "back": "t"}},
    }
    parameters = {"open": 1, "since": 1e6, "back": 0}
    model = Model(["-> X : 10 * open"], initial={"X": 0}, parameters=parameters, events=events)
    run = model.simulate(12, every=0.25, method="gillespie", runs=3000, seed=1)
    closed = run["since"][:, -1]
    assert (run["X"][run["open"] == 0] == 20).all()
    assert run["back"][:, -1] == pytest.approx(closed + 3, abs=1e-9)
    assert stats.kstest(closed, stats.gamma(20, scale=0.1).cdf).pvalue > 1e-4
    assert run["X"][:, -1].mean() == pytest.approx(90, abs=0.7)


@both_methods
def test_stages_give_each_person_a_gamma_shaped_stay(method):
    model = Model(["E -> I : E / 4"], initial={"E": 50, "I": 0}, stages={"E": 60})
    step = 0.0005 if method == "binomial" else None
    end = model.simulate(4, method=method, step=step, runs=100, seed=1)["I"][:, -1]
    assert end.mean() == pytest.approx(50 * stats.gamma(60, scale=4 / 60).cdf(4), abs=1.5)


@both_methods
def test_many_strata_follow_their_equations_when_they_are_large(method):
    contacts = np.random.default_rng(1).uniform(0, 0.2, (12, 12)) * np.arange(1, 13)[:, None] / 6
    strata = {"population": [20_000] * 12, "contacts": contacts}
    model = sir(initial={"S": 0.98, "I": 0.02, "R": 0}, strata=strata)
    step = 0.01 if method == "binomial" else None
    run, solved = model.simulate(15, method=method, step=step, runs=4, seed=1), model.simulate(15)
    for name in ("S[1]", "I[6]", "R[12]"):
        assert run[name][:, -1].mean() == pytest.approx(solved[name][-1], rel=0.03)


def test_the_tape_gives_the_same_runs_as_generated_code(monkeypatch):
    terms = [
        "abs(sin(A)) + cos(B)^2 + tanh(A / 9) + exp(-B) + log(1 + A) + sqrt(B) + A^0.3",
        "(A < B) + (A <= 9) + (B > 4) + (A >= 12) + (A == B) + (A != 11) + floor(A / 7)",
        "if(A > 9 and not B > 12 or A < 3, min(A, B), max(A - B, 1))",
    ]

    def counts():
        flows = [f"A -> B : A * ({terms[0]})", f"B -> A : B * ({terms[1]} + {terms[2]})"]
        model = Model(flows, initial={"A": 20, "B": 0})
        return model.simulate(3, method="gillespie", runs=30, seed=1)["A"]

    generated = counts()
    monkeypatch.setattr(burst, "_MOST_OPERATIONS", 0)
    assert (counts() == generated).all()


def test_people_shared_among_strata_are_rounded_and_that_is_said():
    strata = {"labels": ["a", "b", "c"], "population": [1001, 3000, 499]}
    with pytest.warns(KermackWarning, match="so it was rounded"):
        run = sir(strata=strata).simulate(1, method="gillespie", seed=1)
    assert [run[f"I[{label}]"][0] for label in "abc"] == [15, 44, 8]
    assert [run[f"N[{label}]"][0] for label in "abc"] == [1001, 3000, 499]


@both_methods
@pytest.mark.parametrize("until", [1e-300, 1e-9])
def test_a_run_of_almost_no_time_ends(method, until):
    assert sir().simulate(until, method=method, seed=1)["I"].tolist() == [3, 3]


def test_an_empty_population_has_no_infections():
    run = sir(initial={"S": 0, "I": 0, "R": 0}).simulate(5, method="gillespie", seed=1)
    assert not run["I"].any()


@both_methods
def test_a_flow_out_of_an_empty_state_moves_nobody_and_that_is_said(method):
    model = Model(["S -> V : 1"], initial={"S": 10, "V": 0})
    with pytest.warns(KermackWarning, match="S -> V keeps a rate above zero while S is empty"):
        run = model.simulate(100, method=method, runs=20, seed=1)
    assert (run["V"][:, -1] == 10).all()


@both_methods
@pytest.mark.parametrize(("rate", "said"), [("3 - t", "is -"), ("1 / X", "is infinite")])
def test_a_rate_that_is_no_rate_stops_the_run(method, rate, said):
    with pytest.raises(ComputationError, match=f"the flow -> X {said}"):
        Model([f"-> X : {rate}"], initial={"X": 0}).simulate(9, method=method, seed=1)


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (lambda: Model(equations={"x": "-x"}, initial={"x": 1}), "bare equation"),
        (lambda: Model(["X -> : delay(X, 1)"], initial={"X": 5}), "depend on the past"),
        (lambda: sir(initial={"S": 200, "I": 2.7, "R": 0}), "I = 2.7.*--set I=3"),
        (lambda: kermack.load("seir-proportions"), "look like proportions"),
        (
            lambda: sir(initial={"S": 1, "I": 1e-6, "R": 0}, strata={"population": [50, 70]}),
            "rounds to nobody",
        ),
    ],
)
def test_a_model_that_cannot_run_with_chance_is_refused_with_the_reason(model, said):
    with pytest.raises(InputError, match=said):
        model().simulate(5, method="gillespie")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"step": 0.1}, "takes no step"),
        ({"rtol": 1e-6}, "rtol does not apply"),
        ({"runs": 0}, "runs must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"runs": 10**9}, "summary alone"),
        ({"method": "gilespie"}, 'did you mean "gillespie"'),
        ({"method": "binomial", "step": 1e-12}, "needs more than"),
    ],
)
def test_bad_options_are_refused(options, said):
    with pytest.raises(InputError, match=said):
        sir().simulate(**{"method": "gillespie", **options})
