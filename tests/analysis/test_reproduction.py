"""R0, the effective R, growth and generation time, against closed forms."""

import math

import numpy as np
import pytest
from analysis_models import SIR, bare, deaths, fixed_stay, people, sir, strains, vectors, water
from analysis_models import leaky_vaccine as leaky

import kermack
from kermack.analysis.reproduction import Reproduction
from kermack.analysis.spread import effective_r, generation_time, growth_rate
from kermack.api.model import unwrap

START = {"S": 990, "I": 10, "R": 0}
SEIR = ["S -> E : beta * S * I / N", "E -> I : sigma * E", "I -> R : gamma * I"]
RATES = {"beta": 0.5, "gamma": 0.2}
# fmt: off
CASES = {
    "vectors": (vectors, "ill waiting biting", math.sqrt(0.09 * 0.2 * 5 * 0.5 / 0.005)),
    "strains": (strains, "A B", 0.9 / 0.31),
    "reservoir": (water, "I W", 2),
    "vaccination": (leaky, "I", 5 * (0.001 + 0.005) / 0.051),
    "fixed stay": (fixed_stay, "I", 2),
    "constant imports": (lambda: sir("-> I : 3"), "I", 2.5),
    "imports with waning": (lambda: sir("S -> I : 0.01 * S", "R -> S : 0.1 * R"), "I", 2.5),
    "imports in the force": (
        lambda: people(["S -> I : beta * S * (I + 5) / N", SIR[1]], START, **RATES), "I", 2.5),
    "doses by population": (lambda: sir("S -> R : 0.001 * N", "R -> S : 0.01 * R"), "I", 2.25),
    "stages": (lambda: sir(more={"stages": {"I": 3}}), "I[1] I[2] I[3]", 2.5),
    "vertical": (lambda: sir("-> I : 0.1 * I"), "I", 3),
    "reinfection": (
        lambda: people(
            ["-> S : 10", "S -> A : beta * S * I / N", "A -> L : 0.1 * A", "L -> I : 0.01 * L",
             "L -> A : beta * L * I / N", *deaths("S A L I")],
            {"S": 100, "A": 0, "L": 890, "I": 10}, beta=0.5, mu=0.01),
        "A L I", 50 * (0.1 / 0.11) * 0.5),
    "no susceptible state": (
        lambda: bare({"x": "m * y * (1 - x) - r * x", "y": "c * x * (1 - y) - u * y"},
                     {"x": 0.1, "y": 0}, m=0.8, r=0.1, c=0.2, u=0.1), "x y", 4),
    "one equation": (lambda: bare({"y": "y * (b * (1 - y) - g)"}, {"y": 0.1}, b=3, g=2), "y", 1.5),
    "bare fast progression": (
        lambda: bare({"S": "-b * S * I", "E": "(1 - p) * b * S * I - (s + m) * E",
                      "I": "p * b * S * I + s * E - g * I"},
                     {"S": 0.9, "E": 0, "I": 0.1}, b=1, p=0.2, s=0.3, m=0.1, g=0.5), "E I", 1.6),
    "virus used up": (
        lambda: bare({"V": "p * I - c * V - b * T * V", "T": "10 - 0.1 * T - b * T * V",
                      "I": "b * T * V - d * I"},
                     {"V": 1, "T": 100, "I": 0}, p=10, c=3, b=0.01, d=0.5), "V I", 5),
    "terms multiplied out": (
        lambda: bare({"S": "-b * S * I", "V": "e * b * V * I - b * V * I",
                      "I": "b * S * I + b * V * I - e * b * V * I - g * I"},
                     {"S": 0.6, "V": 0.3, "I": 0.1}, b=1, e=0.8, g=0.2), "I", (0.7 + 0.06) / 0.2),
    "a common denominator": (
        lambda: bare({"S": "I * (g * (S + I) - b * S) / (S + I)",
                      "I": "I * (b * S - g * (S + I)) / (S + I)"}, {"S": 99, "I": 1}, b=1, g=0.2),
        "I", 5),
    "a chance of infection": (
        lambda: bare({"S": "-S * (1 - exp(-b * I))", "I": "S * (1 - exp(-b * I)) - g * I"},
                     {"S": 99, "I": 1}, b=0.01, g=0.2), "I", 5),
    "immune cells": (
        lambda: bare({"x": "10 - 0.01 * x - b * x * v", "y": "b * x * v - a * y - p * y * z",
                      "v": "50 * y - 3 * v", "z": "0.5 + c * y * z - 0.1 * z"},
                     {"x": 1000, "y": 0, "v": 1, "z": 1}, b=2e-4, a=0.5, p=0.1, c=0.01),
        "y v", 2e-4 * 1000 * 50 / (3 * (0.5 + 0.1 * 5))),
    "germs that multiply in water": (
        lambda: people(["S -> I : b * S * W", SIR[1], "-> W : 10 * I", "W -> : 0.3 * W",
                        "-> W : 0.1 * W * (1 - W / 1e6)"], START | {"W": 0}, b=1e-5, gamma=0.2),
        "I W", 0.01 * 10 / (0.2 * (0.3 - 0.1))),
    "a campaign during one outbreak": (
        lambda: people([*SIR, "S -> V : 0.01 * S", "V -> I : 0.2 * beta * V * I / N"],
                       {"S": 690, "V": 300, "I": 10, "R": 0}, **RATES),
        "I", 2.5 * (0.7 + 0.2 * 0.3)),
    "fixed latency with deaths": (
        lambda: people(
            ["-> S : 10", SEIR[0], "E -> I : exp(-mu * d) * delay(beta * S * I / N, d)", SEIR[2],
             *deaths("S E I R")], START | {"E": 0}, mu=0.01, d=5, **RATES),
        "I E", 0.5 * math.exp(-0.05) / 0.21),
}
# fmt: on


def reproduction(model):
    return Reproduction(unwrap(model))


@pytest.mark.parametrize("case", CASES)
def test_infected_states_and_r0_come_from_the_structure(case):
    make, infected, r0 = CASES[case]
    found = reproduction(make())
    assert found.structure.infected == tuple(infected.split())
    assert found()[0] == pytest.approx(r0, rel=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_the_formula_gives_the_same_r0(case):
    make, _, r0 = CASES[case]
    model = make()
    found = kermack.analyse(model).to_dict()["R0"]
    names = model.parameters | found["where"]
    check = kermack.Model(initial={"x_": found["formula"]}, equations={"x_": 0}, parameters=names)
    assert check.initial["x_"] == pytest.approx(r0, rel=1e-9)


def test_many_strata_with_even_mixing_are_one_population():
    found = reproduction(sir(more={"strata": {"contacts": np.full((25, 25), 1 / 25)}}))
    assert found.structure.infected == tuple(f"I[{index + 1}]" for index in range(25))
    assert found()[0] == pytest.approx(2.5)


def test_a_model_without_contacts_has_no_r0():
    found = reproduction(kermack.Model(["A -> B : A"], initial={"A": 1, "B": 0}))
    assert not found
    assert np.isnan([found()[0], generation_time(found)[0], growth_rate(found)]).all()


def test_the_effective_r_counts_the_infected_in_the_population():
    values = {"S": np.array([[900.0], [300.0]]), "I": 100.0, "R": np.array([[0.0], [600.0]])}
    values |= {"beta": np.array([0.5, 1.0]), "gamma": 0.2, "t": 0.0}
    expected = [[2.25, 4.5], [0.75, 1.5]]
    np.testing.assert_allclose(effective_r(reproduction(sir()), values), expected)


def test_generation_time_and_growth_of_seir():
    found = reproduction(people(SEIR, START | {"E": 0}, sigma=0.25, **RATES))
    np.testing.assert_allclose(generation_time(found, {"sigma": np.array([0.25, 1])}, 2), [9, 6])
    rate = growth_rate(found)
    assert (1 + rate / 0.25) * (1 + rate / 0.2) == pytest.approx(2.5)


def test_stages_and_fixed_stays_shorten_the_generation_time():
    assert generation_time(reproduction(sir(more={"stages": {"I": 4}})))[0] == pytest.approx(25 / 8)
    found = reproduction(fixed_stay())
    assert generation_time(found)[0] == pytest.approx(2, rel=1e-6)
    rate = growth_rate(found)
    assert rate > 0.1
    assert 0.5 * (1 - math.exp(-4 * rate)) == pytest.approx(rate)


def test_cases_neither_double_nor_halve_at_the_threshold():
    assert growth_rate(reproduction(sir("I -> : 0.1 * I", beta=0.3))) == 0
