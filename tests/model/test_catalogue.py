"""The catalogue against values computed independently with SciPy, and closed forms."""

import math
from types import SimpleNamespace

import pytest

import kermack
from kermack.analysis.reproduction import Reproduction
from kermack.api.model import unwrap

each_model = pytest.mark.parametrize("name", kermack.models())
SEIR_VITAL = "S=89000 E=1000 I=1e4 beta=0.6 sigma=0.06 gamma=0.2 nu=0.003 mu=0.006"
PROPORTIONS = "S=0.75 E=0.25 beta=0.8 sigma=0.75 gamma=0.05 nu=0.009 mu=0.01"
SITR = "S=9990 I=10 beta=0.6 gamma=0.1 alpha=0.2 eta=0.15 delta=0.3"
DELAY = "S=0.999 I=0.001 beta=0.3 gamma=0.05 alpha=0.05 tau1=2 tau2=4"
# The model, its values, the last time, the states then, and the height and time of the peak of I.
RUNS = [
    ("sis", "S=999000 I=1000 beta=0.4 gamma=0.1", 100, "I=750000.0", None),
    ("sis", "S=9000 I=1000 beta=0.5 gamma=0.6", 100, "I=0.0303", None),
    ("sir", "S=99000 I=1000 beta=0.5 gamma=0.1", 100, "S=691.248", ("48012.25", "15.34")),
    ("sir", "S=90000 I=1e4 beta=0.2 gamma=0.3", 100, "S=77424.997", ("10000.00", "0.00")),
    ("sird", "S=99000 I=1000 beta=0.6 gamma=0.2 mu=0.01", 100, "D=4455.968", ("28926.78", "13.42")),
    ("seir-vital", SEIR_VITAL, 100, "S=12337.46 I=866.977 D=51836.36", None),
    ("seir-proportions", PROPORTIONS, 100, "", ("0.693621", "9.315")),
    ("sitr", SITR, 200, "S=749.304", ("2064.06", "19.60")),
    ("sir-delay", DELAY, 40, "S=0.613781 I=0.229250 R=0.0595415", None),
]


def pairs(text):
    return dict(pair.split("=") for pair in text.split())


def printed(text):
    """A number, to within the last digit printed."""
    return pytest.approx(float(text), abs=0.6 * 10 ** -len(text.partition(".")[2]))


def latent(p):
    return p.sigma / ((p.sigma + p.mu) * (p.gamma + p.mu))


def behaviour(p):
    calm = (1 - p.d / getattr(p, "lambda")) ** p.k
    return (
        (1 - p.alpha) * p.Lambda / p.mu * (p.beta2 / (p.sigma + p.mu) + calm * p.beta1 * latent(p))
    )


def sair(p):
    unreported = p.v1 * (1 - p.rho) / (p.mu + p.d1 + p.gamma_u)
    reported = p.v2 * p.rho / (p.mu + p.d2 + p.gamma_r)
    return p.beta * p.sigma / (p.sigma + p.mu) * (unreported + reported)


def confinement(p):
    return p.beta * (1 - p.alpha) * (1 - p.delta) * p.Lambda / p.alpha / (p.gamma + p.delta)


R0 = {
    "si": lambda p: math.inf,
    **dict.fromkeys(("sis", "sir", "sirs", "seir"), lambda p: p.beta / p.gamma),
    "sir-mass-action": lambda p: p.tau * (p.S + p.I) / p.gamma,
    "sir-vital": lambda p: p.beta / (p.gamma + p.mu2),
    "sird": lambda p: p.beta / (p.gamma + p.mu),
    "seir-vital": lambda p: p.beta * latent(p),
    "seir-recruitment": lambda p: p.beta * latent(p) * p.Lambda / p.mu,
    "seir-proportions": lambda p: p.beta * latent(p) * (p.S + p.E),
    "msir": lambda p: p.beta / (p.gamma + p.mu) * p.delta / (p.delta + p.mu),
    "mseir": lambda p: p.beta * latent(p) * p.delta / (p.delta + p.mu),
    "mseirs": lambda p: p.beta * latent(p) * p.delta / (p.delta + p.mu),
    "sitr": lambda p: 2.8,
    "sir-confinement": confinement,
    "seir-presymptomatic": lambda p: (
        p.Lambda / p.mu * (p.beta2 / (p.sigma + p.mu) + p.beta1 * latent(p))
    ),
    "seir-behaviour": behaviour,
    "sair": sair,
    "sir-unreported": lambda p: p.tau * (p.S + p.I) / (p.nu1 + p.nu2),
    "seiru": lambda p: p.tau0 * p.S / p.nu * (1 + (1 - p.h) * p.nu / p.eta),
    "ross-macdonald": lambda p: math.sqrt(
        p.a**2 * p.b * p.c * p.Sv / (p.Sh + p.Ih) / (p.gamma * p.mu)
    ),
}


@pytest.mark.parametrize(("name", "values", "until", "final", "peak"), RUNS)
def test_a_run_gives_the_reference_values(name, values, until, final, peak):
    run = kermack.load(name).with_values(pairs(values)).simulate(until)
    for state, value in pairs(final).items():
        assert run[state][-1] == printed(value)
    if peak:
        assert (run.peak("I").height, run.peak("I").time) == tuple(map(printed, peak))


@pytest.mark.parametrize("name", R0)
def test_the_flows_give_the_textbook_r0(name):
    model = kermack.load(name)
    expected = R0[name](SimpleNamespace(**model.parameters, **model.initial))
    assert Reproduction(unwrap(model))()[0] == pytest.approx(expected, rel=1e-6)


def test_logistic_growth_follows_its_closed_form():
    growth = math.exp(0.2 * 40)
    expected = 10 * growth / (1 + 10 * (growth - 1) / 1e5)
    assert kermack.load("logistic").simulate(40)["C"][-1] == pytest.approx(expected, rel=1e-7)


def test_bernoullis_share_of_susceptibles_follows_his_formula():
    run = kermack.load("bernoulli").simulate(24)
    assert run["survivors"][-1] / run["S"][-1] == pytest.approx(7 / 8 * math.exp(3) + 1 / 8)


def test_seiru_gives_the_spanish_wave():
    run = kermack.load("seiru").simulate(400)
    assert run["cases"].sum() == pytest.approx(211_006, rel=1e-4)
    assert run.peak("I").time - 31.296 == printed("29.28")


@each_model
def test_a_model_explains_itself_and_counts_cases(name):
    model = unwrap(name)
    assert model.about and model.origin and "cases" in model.observables
    for parameter in model.parameters.values():
        assert parameter.about and parameter.unit
        assert parameter.bounds[0] <= parameter.value <= parameter.bounds[1]


def test_seiru_totals_the_reported_cases_of_spain():
    run = kermack.load("seiru").simulate(300)
    assert run["CR"][-1] == pytest.approx(211_006, rel=1e-3)
    assert run["CU"][-1] == pytest.approx(1.5 * run["CR"][-1] + run["U"][0])
