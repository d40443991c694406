"""Equilibria, stability, bifurcations and phase portraits."""

import math

import numpy as np
import pytest
from analysis_models import SIR, bare, deaths, leaky_vaccine, people, same, sir, strains
from scipy.optimize import brentq

import kermack
from kermack import InputError


def equilibria(model):
    return kermack.analyse(model).equilibria


def kinds(model):
    return [(each["stability"], each["type"]) for each in equilibria(model)]


def test_sis_and_si(cli):
    healthy, endemic = cli("analyse", "sis", "--json").json["equilibria"]
    assert (healthy["stability"], endemic["stability"]) == ("unstable", "stable")
    assert endemic["state"] == pytest.approx({"S": 250_000, "I": 750_000})
    assert same(endemic["formulas"]["I"], "N * (1 - gamma / beta)")
    healthy, everyone = equilibria("si")
    assert (healthy["stability"], everyone["stability"]) == ("unstable", "stable")
    assert everyone["state"]["S"] == 0


def test_the_endemic_state_with_three_death_rates():
    formulas = equilibria("sir-vital")[1]["formulas"]
    assert same(formulas["S"], "N * (gamma + mu2) / beta")
    assert same(formulas["I"], "N * mu3 / (mu3 + gamma) * (1 - (gamma + mu2) / beta)")


def test_a_line_is_judged_where_r0_is_taken_whatever_the_counters_hold():
    flows = ["S -> I : b * S * I", "I -> J : 0.2 * I", "I -> R : 0.1 * I", "J -> D : 0.1 * J"]
    flows += ["S -> I : 0.1 * b * S * J", "J -> R : 0.3 * J", "J -> : 0.2 * J"]
    (line,) = equilibria(people(flows, {"S": 900, "I": 10, "J": 90, "R": 0, "D": 0}, b=0.0004))
    assert line["state"] == pytest.approx({"S": 1000, "I": 0, "J": 0, "R": 0, "D": 0})
    assert line["stability"] == "unstable"


def test_the_disease_free_state_has_its_formula_when_the_endemic_one_is_too_hard():
    flows = ["-> S : A", "S -> I : b * exp(-m * I) * S * I", SIR[1], *deaths("S I R")]
    model = people(flows, {"S": 990, "I": 10, "R": 0}, A=10, b=0.001, m=0.05, gamma=0.1, mu=0.01)
    assert equilibria(model)[0]["formulas"]["S"] == "A / mu"


def test_a_negative_endemic_state_is_not_feasible():
    assert kinds(kermack.load("sirs").with_values(beta=0.05)) == [("stable", "node")]


def test_at_the_threshold_the_eigenvalues_do_not_decide():
    assert kinds(kermack.load("sis").with_values(beta=0.1)) == [("undecided", "degenerate")]


@pytest.mark.parametrize("model", [sir(), sir(N=1000)], ids=["living", "constant"])
def test_a_line_of_equilibria_is_reported_as_one(model):
    (line,) = equilibria(model)
    assert (line["dimension"], line["free"], line["stability"]) == (1, ["S"], "unstable")
    assert "unstable where S > 400;" in line["note"]
    assert equilibria(model.with_values(beta=0.1))[0]["stability"] == "undecided"


def test_a_counter_that_keeps_growing_is_left_out():
    endemic = equilibria("sair")[1]
    assert (endemic["stability"], endemic["growing"]) == ("stable", ["D"])
    assert "D" not in endemic["state"]


def test_births_that_happen_to_equal_deaths_conserve_the_total():
    model = kermack.load("seir-vital")
    assert [(e["label"], e["stability"]) for e in equilibria(model)] == [("extinction", "stable")]
    endemic = equilibria(model.with_values(nu=0.006))[1]
    assert endemic["state"]["S"] == pytest.approx(1e5 * 0.066 * 0.206 / 0.036)
    assert endemic["stability"] == "stable"


def test_births_that_equal_deaths_up_to_rounding_do_too():
    model = kermack.load("seir-vital").with_values(nu=0.006 * (1 + 1e-14))
    assert [each["label"] for each in equilibria(model)] == ["disease-free", "endemic"]


def test_a_model_without_r0_still_has_every_output(cli, tmp_path):
    outcome = cli("analyse", "bernoulli", "--report", "b.html", "--plot", "b.png", "--out", "-")
    assert outcome.out == "S,R,stability\n0,0,stable\n"
    assert "no R0" in (tmp_path / "b.html").read_text(encoding="utf-8")


def test_the_fitter_strain_excludes_the_other():
    found = {
        (e["state"]["A"] > 0, e["state"]["B"] > 0): e["stability"] for e in equilibria(strains())
    }
    assert found == {(False, False): "unstable", (True, False): "unstable", (False, True): "stable"}


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        ("-x", "-2 * y", [("stable", "node")]),
        ("x", "-y", [("unstable", "saddle")]),
        ("x - 3 * y", "3 * x + y", [("unstable", "focus")]),
        ("y", "-x", [("undecided", "centre")]),
        ("x", "-y^3", [("unstable", "degenerate")]),
        ("x - x^3", "-y", [("stable", "node"), ("unstable", "saddle"), ("stable", "node")]),
        ("x^2 + y^2 - 5", "x^2 - y^2 + 3", None),
    ],
)
def test_plain_systems_are_classified(x, y, expected):
    model = bare({"x": x, "y": y}, {"x": 1, "y": 1})
    if expected:
        assert kinds(model) == expected
    else:
        points = [tuple(each["state"].values()) for each in equilibria(model)]
        np.testing.assert_allclose(points, [(-1, -2), (-1, 2), (1, -2), (1, 2)])


def test_rates_that_are_not_polynomial_are_searched_numerically():
    flows = ["S -> I : 0.5 * S * I / N * exp(-I / 100)", "I -> S : 0.2 * I"]
    found = kermack.analyse(people(flows, {"S": 990, "I": 10})).to_dict()
    ill = brentq(lambda i: 0.5 * (1 - i / 1000) * math.exp(-i / 100) - 0.2, 0, 1000)
    assert [each["state"]["I"] for each in found["equilibria"]] == pytest.approx([0, ill])
    assert not found["equilibria_complete"]


def test_strata_reach_the_endemic_state_of_the_whole():
    strata = {"contacts": np.full((8, 8), 1 / 8), "population": [500] * 8}
    _, endemic = equilibria(sir("R -> S : 0.05 * R", more={"strata": strata}))
    assert endemic["state"]["S[3]"] == pytest.approx(200)
    assert endemic["stability"] == "stable"


@pytest.mark.parametrize("stages", [30, 70], ids=["exact", "searched"])
def test_a_long_chain_of_stages_keeps_its_endemic_state(stages):
    _, endemic = equilibria(sir("R -> S : 0.05 * R", more={"stages": {"I": stages}}))
    assert (endemic["state"]["S"], endemic["state"]["R"]) == pytest.approx((400, 480))


@pytest.mark.parametrize(("lag", "verdict"), [(1.55, "stable"), (1.59, "unstable")])
def test_a_lag_past_half_of_pi_destabilises(lag, verdict):
    assert kinds(bare({"y": "-delay(y, lag)"}, {"y": 1}, lag=lag))[0][0] == verdict


def test_fixed_immunity_has_the_right_equilibrium_and_can_oscillate():
    def endemic(lag):
        return equilibria(sir("R -> S : gamma * delay(I, d)", d=lag))[1]

    assert endemic(5)["state"] == pytest.approx({"S": 400, "I": 300, "R": 300})
    assert [endemic(lag)["stability"] for lag in (5, 100)] == ["stable", "unstable"]


def random_model(rng):
    """Chains and side routes of infected states, with vaccination, waning and a reservoir."""

    def rate():
        return f"{10 ** rng.uniform(-1.5, 0):.3f}"

    ill = [f"X{i}" for i in range(rng.integers(1, 5))]
    spreaders = [x for x in ill[:-1] if rng.random() < 0.5] + ill[-1:]
    force = " + ".join(f"{rate()} * {x}" for x in spreaders) + f" + {rate()} * W"
    flows = [
        "-> S : 10",
        f"S -> V : {rate()} * S",
        f"V -> S : {rate()} * V",
        f"R -> S : {rate()} * R",
    ]
    flows += [
        f"S -> X0 : 2 * S * ({force}) / N",
        f"V -> {rng.choice(ill)} : {rate()} * V * ({force}) / N",
    ]
    flows += [f"{a} -> {b} : {rate()} * {a}" for a, b in zip(ill, [*ill[1:], "R"], strict=True)]
    flows += [
        f"{a} -> {b} : {rate()} * {a}"
        for a in ill
        for b in [*ill, "R"]
        if a != b and rng.random() < 0.3
    ]
    living = " ".join(["S", "V", *ill, "R"])
    flows += [f"-> W : {rate()} * {ill[-1]}", "W -> : W", *deaths(living)]
    initial = dict.fromkeys([*living.split(), "W"], 0) | {"S": 300, "X0": 1}
    return people(flows, initial, living, mu=0.02)


def test_r0_is_above_one_exactly_when_the_disease_free_state_is_unstable():
    from kermack.analysis.equilibria.dynamics import Dynamics
    from kermack.analysis.equilibria.stability import stability
    from kermack.api.model import unwrap

    rng, seen = np.random.default_rng(5), []
    for _ in range(80):
        dynamics = Dynamics(unwrap(random_model(rng)))
        values, r0 = dynamics.model.values, dynamics.reproduction()[0]
        point = dynamics.disease_free(values)
        assert dynamics.is_steady(point[None], values)[0]
        assert stability(dynamics, point, values).verdict == ("unstable" if r0 > 1 else "stable")
        seen.append(r0 > 1)
    assert 10 < sum(seen) < 70


def test_the_endemic_state_of_a_random_model_is_where_a_long_run_ends():
    rng = np.random.default_rng(1)
    model = next(m for m in iter(lambda: random_model(rng), None) if kermack.analyse(m).R0 > 1.5)
    run = model.simulate(5000, every=5000)
    assert equilibria(model)[-1]["state"] == pytest.approx(
        {s: run[s][-1] for s in model.states}, 1e-6
    )


def test_a_forward_bifurcation():
    found = kermack.bifurcation("sis", "beta", (0.02, 0.5)).to_dict()
    (change,) = found["bifurcations"]
    assert (change["direction"], found["backward"], found["bistable"]) == ("forward", False, None)
    assert change["value"] == pytest.approx(0.1, 1e-5)
    for point in found["branches"][1]["points"]:
        assert point["shown"] == pytest.approx(1e6 * (1 - 0.1 / point["value"]), 1e-6)


def test_a_backward_bifurcation(tmp_path):
    def gap(beta):
        """The discriminant of Brauer's (2004) quadratic for the endemic share."""
        b = 0.1 * (0.1 - beta) + 0.001 + 0.1 * 0.05
        return b**2 - 4 * 0.1 * beta * (0.1 * 0.051 / beta - 0.006)

    found = kermack.bifurcation(leaky_vaccine(), "beta", (0.1, 1.5))
    fold, crossing = found.to_dict()["bifurcations"]
    assert found.backward
    assert (fold["type"], fold["value"]) == ("fold", pytest.approx(brentq(gap, 0.2, 0.8), 1e-6))
    assert crossing["value"] == pytest.approx(0.85, 1e-5)
    assert "not enough" in found.summary()
    assert len(found.plot().axes[0].lines) > 4


def test_strains_change_places_where_their_r0_are_equal():
    changes = kermack.bifurcation(strains(), "b1", (0.1, 1)).to_dict()["bifurcations"]
    assert [each["value"] for each in changes] == pytest.approx([0.21, 0.9 / 0.31 * 0.21], 1e-5)


def test_coexistence_ends_in_an_exchange_of_stability():
    flows = ["-> S : mu", "S -> A : b * S * A", "S -> B : 0.5 * S * B", "B -> A : 0.6 * A * B"]
    flows += ["A -> S : 0.2 * A", "B -> S : 0.1 * B", *deaths("S A B")]
    model = people(flows, {"S": 0.98, "A": 0.01, "B": 0.01}, b=0.3, mu=0.02)
    last = kermack.bifurcation(model, "b", (0.1, 1)).to_dict()["bifurcations"][-1]
    # B can just invade A's equilibrium, S = 0.22 / b, where 0.5 S = 0.12 + 0.6 (1 - S).
    assert (last["type"], last["value"]) == ("transcritical", pytest.approx(0.22 * 1.1 / 0.72))


def test_a_bifurcation_at_zero_is_reported_as_zero():
    model = bare({"x": "m * x - y", "y": "x + m * y"}, {"x": 1, "y": 1}, m=-0.5)
    (change,) = kermack.bifurcation(model, "m", (-1, 1)).to_dict()["bifurcations"]
    assert change["value"] == 0


def test_a_hopf_bifurcation():
    brusselator = bare(
        {"x": "1 - (b + 1) * x + x^2 * y", "y": "b * x - x^2 * y"}, {"x": 1, "y": 1}, b=1
    )
    (change,) = kermack.bifurcation(brusselator, "b", (1, 3.3)).to_dict()["bifurcations"]
    assert (change["type"], change["value"]) == ("Hopf", pytest.approx(2))


def test_a_numeric_search_finds_the_backward_bifurcation_of_limited_treatment():
    flows = ["S -> I : beta * S * I / N", "I -> S : 0.1 * I + min(0.3 * I, 15)"]
    found = kermack.bifurcation(people(flows, {"S": 990, "I": 10}, beta=0.3), "beta", (0.1, 0.6))
    # Above the capacity, beta * I * (1 - I / N) = 0.1 * I + 15 has a double root.
    fold = brentq(lambda beta: (beta - 0.1) ** 2 - 0.06 * beta, 0.1, 0.4)
    assert found.to_dict()["bistable"] == pytest.approx([fold, 0.4], 1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bifurcation", "sirs", "--vary", "bta"], '"beta"'),
        (["bifurcation", "sirs", "--vary", "S"], "is a state"),
        (["bifurcation", "sirs", "--vary", "beta=2:1"], "the lower first"),
        (["bifurcation", "sirs", "--vary", "beta=2"], "LOW:HIGH"),
        (["bifurcation", "sirs", "--vary", "beta", "--show", "cases"], "the past"),
        (["phase-portrait", "logistic"], "two states"),
        (["phase-portrait", "sir", "--x", "I", "--y", "I"], "different"),
        (["phase-portrait", "sir", "--x", "Z"], "unknown state"),
    ],
)
def test_bad_requests_are_refused(cli, arguments, message):
    outcome = cli(*arguments)
    assert outcome.status == 2
    assert message in outcome.err


def test_the_phase_plane_of_sirs():
    found = kermack.phase_portrait(sir("R -> S : 0.05 * R")).to_dict()
    assert (found["x"]["name"], found["y"]["name"], found["notes"]) == ("S", "I", [])
    s, i, ds, di = map(np.array, found["field"].values())
    assert (s + i <= 1000.001).all()
    np.testing.assert_allclose(ds, -0.5 * s * i / 1000 + 0.05 * (1000 - s - i), atol=1e-6)
    np.testing.assert_allclose(di, 0.5 * s * i / 1000 - 0.2 * i, atol=1e-6)
    for curve in found["nullclines"]["y"]:
        assert np.minimum(np.abs(np.array(curve["x"]) - 400), np.abs(curve["y"])).max() < 1e-3
    assert [(e["x"], e["y"]) for e in found["equilibria"]] == [(1000, 0), pytest.approx((400, 120))]


def test_trajectories_of_sir_keep_their_invariant():
    found = kermack.phase_portrait(sir()).to_dict()
    assert len(found["trajectories"]) > 4
    assert found["lines_of_equilibria"]
    for curve in found["trajectories"]:
        assert np.ptp(np.add(curve["x"], curve["y"]) - 400 * np.log(curve["x"])) < 0.1


def test_a_projection_says_that_it_is_one():
    assert "E at rest" in kermack.phase_portrait("seir").to_dict()["notes"][0]
    staged = kermack.phase_portrait(
        people(SIR, {"S": 9, "I": 1, "R": 0}, more={"stages": {"I": 2}}, beta=1, gamma=0.3)
    )
    assert staged.to_dict()["field"]["x"] == []
    with pytest.raises(InputError, match="x_range"):
        kermack.phase_portrait("sir", x_range=(1, 1))


def test_a_portrait_says_when_the_models_own_run_cannot_be_drawn():
    model = kermack.Model(equations={"x": "y", "y": "-x"}, initial={"x": 1, "y": 0})
    portrait = kermack.phase_portrait(model, until=1e6).to_dict()
    assert portrait["trajectories"] == []
    assert "No trajectory is drawn" in portrait["notes"][-1]
