"""Lyapunov functions: a proof, a point against, or no claim."""

import pytest
from analysis_models import bare, deaths, leaky_vaccine, people, same, sir, vectors, water

import kermack


def check(model, function=None):
    return kermack.lyapunov(model, function).to_dict()


def plane(x, y, **parameters):
    return bare({"x": x, "y": y}, {"x": 1, "y": 1}, **parameters)


def test_the_textbook_example():
    found = check(plane("-2 * x + 2 * y^4", "-y"), "6 * x^2 + 12 * y^2 + 4 * x * y^4 + y^8")
    assert same(found["derivative"], "-24 * (x^2 + y^2)")
    assert found["verdict"] == "proved"


def test_the_infected_show_that_the_disease_dies_out():
    model = kermack.load("sir-vital")
    found = check(model.with_values(beta=0.05), "I")
    assert (found["verdict"], found["disease_dies_out"]) == ("proved", True)
    assert found["holds_when"] == "R0 <= 1"
    found, values = check(model, "I"), model.parameters
    s, i, r = (found["point"][state] for state in "SIR")
    slope = values["beta"] * s * i / (s + i + r) - (values["gamma"] + values["mu2"]) * i
    assert found["verdict"] == "refuted"
    assert 0 < slope == pytest.approx(found["value_at_point"])
    assert s + i + r == pytest.approx(sum(model.initial.values()))


@pytest.mark.parametrize(
    "make",
    [
        lambda: sir(beta=0.2),
        lambda: sir(beta=0.1, N=1000),
        lambda: kermack.load("seir-recruitment").with_values(beta=1e-6),
        lambda: kermack.load("sir-confinement").with_values(beta=1e-7),
        lambda: vectors().with_values(a=0.02),
        lambda: water().with_values(bi=0.1, bw=0.1),
        lambda: bare({"y": "b * y * (1 - y) - y"}, {"y": 0.1}, b=0.9),
    ],
)
def test_the_linear_candidate_is_tried_unasked(make):
    assert kermack.analyse(make()).to_dict()["lyapunov"]["verdict"] == "proved"


def test_below_the_threshold_a_backward_bifurcation_still_refutes_it():
    found = kermack.analyse(leaky_vaccine()).to_dict()
    assert found["R0"]["value"] < 1
    assert (found["lyapunov"]["verdict"], found["lyapunov"]["holds_when"]) == ("refuted", None)


def test_volterra_functions_for_an_endemic_state():
    flows = ["-> S : 1", "S -> E : beta * S * I", "E -> I : sigma * E", "I -> : I"]
    model = people(
        [*flows, *deaths("S E I")], {"S": 9, "E": 0, "I": 1}, beta=0.7, sigma=0.3, mu=0.1
    )
    s, e, i = (f"({x} - {x}_eq - {x}_eq * log({x} / {x}_eq))" for x in "SEI")
    assert check(model, f"{s} + {e} + (sigma + mu) / sigma * {i}")["verdict"] == "proved"
    assert check(model, f"{s} + {e} + {i}")["verdict"] == "refuted"


def test_a_function_that_falls_but_has_no_floor_is_refuted():
    found = check(plane("x", "y"), "-x^2 - y^2")
    assert (found["verdict"], found["value_at_point"] < 0) == ("refuted", True)


def test_a_quadratic_form_with_cross_terms_around_another_point():
    found = check(plane("y", "2 - x - y"), "3 * (x - 2)^2 + 2 * (x - 2) * y + 2 * y^2")
    assert found["verdict"] == "proved"


def test_a_fault_that_sampling_misses_is_never_called_proved():
    narrow = plane("-x * ((x - 1.2345)^2 - 1e-16)", "-y")
    assert check(narrow, "x^2 + y^2")["verdict"] != "proved"
    assert check(plane("-x * (2 + sin(y))", "-y"), "x^2 + y^2")["verdict"] == "undecided"


def test_each_side_of_a_switch_in_time_must_hold():
    def model(later):
        flows = [f"S -> I : if(t < 30, 0.1, {later}) * S * I / N", "I -> S : 0.2 * I"]
        return people(flows, {"S": 99, "I": 1})

    assert check(model(0.15), "I")["verdict"] == "proved"
    assert check(model(0.5), "I")["point"]["t"] >= 30


def test_delays_and_bad_functions(cli):
    assert check("sir-delay", "I")["verdict"] == "undecided"
    for arguments, message in [
        (["sir", "J^2"], 'unknown name "J"'),
        (["sir", "cases"], "present states"),
        (["si"], "give V"),
    ]:
        outcome = cli("lyapunov", *arguments)
        assert (outcome.status, message in outcome.err) == (2, True)
    assert "Refuted" in cli("lyapunov", "sir", "I", "--report", "v.html").out
