"""Formulas of R0, checked by SymPy, and the figures that follow from R0."""

import math
import threading

import numpy as np
import pytest
from analysis_models import SIR, bare, deaths, people, same, sir, strains, vectors, water
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import kermack
from kermack import InputError

VITAL = "beta * sigma / ((sigma + mu) * (gamma + mu))"
EARLY = "Lambda / mu * (beta2 + {} * sigma / (gamma + mu)) / (sigma + mu)"
PUBLISHED = {
    "sis": "beta / gamma",
    "sir": "beta / gamma",
    "sir-mass-action": "tau * S / gamma",
    "sir-vital": "beta / (gamma + mu2)",
    "sird": "beta / (gamma + mu)",
    "sirs": "beta / gamma",
    "seir": "beta / gamma",
    "seir-vital": VITAL,
    "seir-recruitment": f"{VITAL} * Lambda / mu",
    "seir-proportions": f"{VITAL} * S",
    "msir": "beta / (gamma + mu) * delta / (delta + mu)",
    "mseir": f"{VITAL} * delta / (delta + mu)",
    "mseirs": f"{VITAL} * delta / (delta + mu)",
    "sitr": "beta / (alpha + gamma) + alpha / (alpha + gamma) * delta * beta / eta",
    "sir-confinement": "beta * (1 - alpha) * (1 - delta) * Lambda / alpha / (gamma + delta)",
    "seir-presymptomatic": EARLY.format("beta1"),
    "seir-behaviour": "(1 - alpha) * " + EARLY.format("beta1 * ((lambda - d) / lambda)^k"),
    "sair": "beta * sigma / (sigma + mu) * (v1 * (1 - rho) / (mu + d1 + gamma_u)"
    " + v2 * rho / (mu + d2 + gamma_r))",
    "sir-unreported": "tau * S / (nu1 + nu2)",
    "seiru": "tau0 * S / nu * (1 + (1 - h) * nu / eta)",
    "ross-macdonald": "sqrt(a^2 * b * c * Sv / (Sh * gamma * mu))",
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_catalogue_has_the_published_formulas(name):
    assert same(kermack.analyse(name).formula, PUBLISHED[name])


@pytest.mark.parametrize(
    ("make", "formula"),
    [
        (lambda: sir(N=1000), "beta / gamma"),
        (water, "(bi + bw) / (gamma + mu)"),
        (vectors, "sqrt(a^2 * b * c * n * clean / (healthy * r * mu * (mu + n)))"),
        (lambda: sir(more={"stages": {"I": 4}}), "beta / gamma"),
    ],
)
def test_formulas_of_other_models(make, formula):
    assert same(kermack.analyse(make()).formula, formula)


def test_with_several_strains_the_fittest_counts():
    assert kermack.analyse(strains()).formula == "max(b1 / (g1 + mu), b2 / (g2 + mu))"


def test_two_groups_give_the_root_of_a_quadratic():
    flows = ["A -> X : A * (p * X + q * Y)", "B -> Y : B * (r * X + s * Y)", "X -> : X", "Y -> : Y"]
    model = people(flows, {"A": 1, "B": 1, "X": 0, "Y": 0}, p=2, q=1, r=3, s=1)
    assert same(kermack.analyse(model).formula, "(p + s + sqrt((p - s)^2 + 4 * q * r)) / 2")


def test_r0_is_infinite_without_recovery_or_with_a_power_below_one(cli):
    assert cli("analyse", "si", "--json").json["R0"]["value"] is None
    assert "infinite" in cli("analyse", "si").out
    model = people(["S -> I : 0.001 * S * I^0.9", SIR[1]], {"S": 99, "I": 1, "R": 0}, gamma=1)
    assert math.inf == kermack.analyse(model).R0


def test_the_figures_of_sir():
    found = kermack.analyse("sir").to_dict()
    assert found["growth_rate"] == pytest.approx(0.4)
    assert found["doubling_time"] == pytest.approx(math.log(2) / 0.4)
    assert found["herd_immunity_threshold"] == pytest.approx(0.8)
    assert found["elasticities"] == pytest.approx({"beta": 1, "gamma": -1})
    left = -lambertw(-5 * 0.99 * math.exp(-5)).real / 5
    assert found["final_size"]["left"]["S"] == pytest.approx(1e5 * left)
    tiny = 1 + lambertw(-5 * math.exp(-5)).real / 5
    assert found["final_size"]["from_tiny_seed"] == pytest.approx(tiny)
    assert "continuum" in found["notes"][0]


def test_with_vectors_herd_immunity_follows_the_square():
    found = kermack.analyse("ross-macdonald").to_dict()
    assert found["herd_immunity_threshold"] == pytest.approx(1 - 1 / 2.5**2)
    assert found["final_size"] is None


def test_a_falling_population_needs_a_run_for_its_final_size():
    def slopes(_, y):
        caught = 0.6 * y[0] * y[1] / y.sum()
        return [-caught, caught - 0.21 * y[1], 0.2 * y[1]]

    left = solve_ivp(slopes, (0, 500), [99000, 1000, 0], rtol=1e-10, atol=1e-8).y[0, -1]
    size = kermack.analyse("sird").to_dict()["final_size"]
    assert size["method"] == "simulation"
    assert size["infections"] == pytest.approx(99000 - left)


def test_bare_equations_obey_the_final_size_equation():
    force = "b * S * I / (S + I + R)"
    equations = {"S": f"-{force}", "I": f"{force} - g * I", "R": "g * I"}
    model = bare(equations, {"S": 990, "I": 10, "R": 0}, b=0.3, g=0.1)
    size = kermack.analyse(model).to_dict()["final_size"]
    assert size["method"] == "equation"
    assert size["infections"] == pytest.approx(990 + lambertw(-2.97 * math.exp(-3)).real / 0.003)


def test_a_rate_that_ends_in_rounding_has_a_final_size():
    def slopes(_, y):
        caught = 0.5 * math.log1p(0.0006 * y[1]) * y[0]
        return [-caught, caught - 0.1 * y[1]]

    left = solve_ivp(slopes, (0, 600), [990, 10], rtol=1e-10, atol=1e-9).y[0, -1]
    flows = ["S -> I : k * log(1 + b * I / k) * S", SIR[1]]
    model = people(flows, {"S": 990, "I": 10, "R": 0}, k=0.5, b=0.0003, gamma=0.1)
    assert kermack.analyse(model).to_dict()["final_size"]["infections"] == pytest.approx(990 - left)


def test_infected_states_that_leave_out_a_route_are_warned_of(recwarn):
    # A strain that is left out settles, so this is the invasion number.
    assert pytest.approx(0.5 / 0.21 / (0.9 / 0.31)) == kermack.analyse(strains(), infected="A").R0
    assert not recwarn
    slow = ["S -> L : beta * S * I / N", "L -> I : 0.1 * L"]
    model = people([*SIR, *slow], {"S": 990, "L": 0, "I": 10, "R": 0}, beta=0.15, gamma=0.2)
    with pytest.warns(UserWarning, match="also passes through L"):
        kermack.analyse(model, infected="I")


def test_vaccinations_are_not_counted_as_infections():
    def slopes(_, y):
        caught = 0.5 * y[0] * y[1] / 1000
        return [-caught - 0.01 * y[0], caught - 0.2 * y[1], caught]

    caught = solve_ivp(slopes, (0, 500), [990, 10, 0], rtol=1e-10, atol=1e-9).y[2, -1]
    size = kermack.analyse(sir("S -> R : 0.01 * S")).to_dict()["final_size"]
    assert size["infections"] == pytest.approx(caught)


def test_france_by_age(real_data):
    (contacts,) = real_data.glob("contacts/france*contact*.csv")
    (ages,) = set(real_data.glob("contacts/france*.csv")) - {contacts}
    strata = {
        "contacts": np.loadtxt(contacts, delimiter=","),
        "population": np.loadtxt(ages, delimiter=",")[:, -1],
    }
    model = sir(more={"strata": strata}, beta=0.025)
    found = kermack.analyse(model).to_dict()
    assert found["R0"]["value"] == pytest.approx(1.828607, abs=1e-6)
    assert found["final_size"]["from_tiny_seed"] == pytest.approx(0.63015, abs=1e-5)
    assert found["elasticities"] == pytest.approx({"beta": 1, "gamma": -1})


def test_the_effective_r_along_a_run():
    model = kermack.load("sir")
    run = model.simulate(50, parameters={"beta": [0.3, 0.5]})
    expected = np.array([[3], [5]]) * run["S"] / 1e5
    np.testing.assert_allclose(kermack.analyse(model).effective_r(run), expected)
    with pytest.raises(InputError, match="another model"):
        kermack.analyse("seir").effective_r(run)


def test_the_user_can_say_what_is_infected_and_what_is_an_infection():
    model = sir("-> I : q * I", *deaths("I"), q=0.1, mu=0.1)
    assert same(kermack.analyse(model).formula, "(beta + q) / (gamma + mu)")
    found = kermack.analyse(model, infections=["S -> I"])
    assert same(found.formula, "beta / (gamma + mu - q)")
    assert (
        pytest.approx(3.38701, 1e-5) == kermack.analyse("seiru", infected=["E", "I", "R", "U"]).R0
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--infected", "X"], "unknown state"),
        (["--infected", "I"], "no infection leads into I"),
        (["--infected", "E"], "no infection leads into E"),
        (["--infected", "E,I", "--infections", "I->R"], "does not lead to an infected"),
        (["--infections", "S->I"], "no flow"),
        (["--time-limit", "0"], "above zero"),
        (["--latex", "--json"], "standard output"),
    ],
)
def test_bad_choices_are_refused(cli, options, message):
    outcome = cli("analyse", "seir", *options)
    assert outcome.status == 2
    assert message in outcome.err


def test_when_time_is_up_the_numbers_remain_even_on_another_thread():
    found = []
    thread = threading.Thread(target=lambda: found.append(kermack.analyse("sirs", time_limit=1e-9)))
    thread.start()
    thread.join()
    data = found[0].to_dict()
    assert data["R0"]["formula"] is None
    assert data["R0"]["value"] == pytest.approx(5)
    assert not data["equilibria_complete"]
    assert data["equilibria"][0]["stability"] == "unstable"
    assert "time limit" in " ".join(data["notes"])


def test_the_two_helper_formulas():
    assert kermack.r0_from_contacts(0.05, 12, 5) == pytest.approx(3)
    integral = kermack.r0_from_infectiousness
    assert integral(0.5, "exp(-0.2 * a)") == pytest.approx(2.5)
    assert integral(lambda a: 2.0 * (100 < a < 103)) == pytest.approx(6)
    assert integral([0, 1, 0], [1, 1, 0], ages=[0, 2, 5]) == pytest.approx(2)
    assert integral(0.5, until=4) == pytest.approx(2)
    with pytest.raises(kermack.ComputationError, match="converge"):
        integral(0.5)
    for bad in (lambda: kermack.r0_from_contacts(5, 1, 1), lambda: integral(1, 2)):
        with pytest.raises(InputError, match="between 0 and 1"):
            bad()


def test_every_form_of_output(cli, tmp_path):
    outcome = cli("analyse", "sirs", "--report", "a.html", "--out", "r.csv", "--latex")
    assert r"\frac{\beta}{\gamma}" in outcome.out.replace("{{", "{").replace("}}", "}")
    assert "R0, step by step" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert (tmp_path / "r.csv").read_text().startswith("time,effective_R\n0,4.9")
