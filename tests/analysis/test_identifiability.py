"""Identifiability. The first verdicts are those published for StructuralIdentifiability.jl, and by
Ducrot, Magal, Nguyen and Webb (2019)."""

import subprocess
import sys

import pytest
from analysis_models import SIR, bare, people, sir, water

import kermack
from kermack.analysis.identifiability.verdict import check_unknowns
from kermack.api.model import unwrap
from kermack.api.texts import expressions

START = {"S": 990, "I": 10, "R": 0}


def product(factor="1", more=None):
    flows = [f"S -> I : b * c * S * I * {factor}", SIR[1]]
    return people(flows, START, more=more, b=0.001, c=0.5, gamma=0.2, q=0.6, T=15)


# fmt: off
PUBLISHED = [
    (lambda: "sir-mass-action", "tau * S * I", [], "tau gamma", "", []),
    (lambda: sir(N=1000, K=0.3), "K * I", ["N"], "gamma", "beta K R0", ["beta / K"]),
    (lambda: "seir", "I", ["N"], "beta sigma gamma", "", []),
    (lambda: "sitr", "T", ["N"], "eta", "alpha beta delta gamma",
     ["beta / alpha", "gamma + alpha", "alpha * delta"]),
    (water, "k * I", [], "mu bi bw a gamma xi k S(0) I(0) W(0) R(0)", "", []),
    (lambda: "sir-unreported", "CR", [], "R0", "tau nu1 nu2 S(0) I(0)",
     ["tau / nu1", "tau * S(0)", "tau * I(0)", "nu1 + nu2"]),
    (product, "b * c * S * I", [], "gamma", "b c", ["b * c"]),
]
# fmt: on


@pytest.mark.parametrize(("make", "observed", "known", "yes", "no", "together"), PUBLISHED)
def test_the_published_verdicts(make, observed, known, yes, no, together):
    found = kermack.identifiability(make(), observed, known=known)
    assert set(yes.split()) <= set(found.identifiable)
    assert set(no.split()) <= set(found.unidentifiable)
    assert set(together) <= set(found.combinations)
    assert found.to_dict()["combinations_not_found"] == 0


def test_the_remedies_do_settle_the_rest(cli):
    def ask(*more):
        return cli("identifiability", "sir-unreported", "--observe", "CR", "--json", *more).json

    found = ask()
    assert found["no_effect"] == ["CU(0)"]
    for name in found["know"][0]["among"]:
        assert ask("--known", f"{name},CU(0)")["unidentifiable"] == []
    assert "S" in [each["series"] for each in found["observe"]]
    for each in found["observe"]:
        assert set(each["settles"]) <= set(ask("--observe", each["series"])["identifiable"])


def test_an_initial_value_that_is_an_expression_is_not_an_unknown():
    model = people(
        SIR, {"S": "N - I0", "I": "I0", "R": 0}, N=1000, I0=5, beta=0.5, gamma=0.2, k=0.3
    )
    assert kermack.identifiability(model, "k * I").unidentifiable == ["N", "I0", "k", "R(0)"]
    assert kermack.identifiability(model, "k * I", known=["S(0)", "R(0)"]).unidentifiable == []


@pytest.mark.parametrize(
    ("slope", "together"),
    [
        ("-a * (1 - b) * x", "a * (1 - b)"),
        ("-a / (b + c) * x", "a / (b + c)"),
        ("-(a * b + c) * x", "a * b + c"),
        ("-(a + b / c) * x", "(a * c + b) / c"),
        ("-a * b * x * (2 + sin(t)) * exp(-c * t)", "a * b"),
        ("-a * b * x^c", "a * b"),
    ],
)
def test_combinations_are_readable(slope, together):
    found = kermack.identifiability(bare({"x": slope}, {"x": 1}, a=1, b=0.5, c=0.3), "x")
    assert found.combinations == [together]


def test_stages_start_empty_and_strata_have_their_own_unknowns():
    staged = kermack.identifiability(sir(N=1000, more={"stages": {"I": 3}}), "I", known="N")
    assert staged.identifiable == ["beta", "gamma", "S(0)", "I[1](0)", "R0"]
    strata = {"labels": ["a", "b"], "contacts": [[2, 1], [1, 3]], "population": [500, 700]}
    model = sir(more={"strata": strata}, beta=[0.2, 0.1])
    assert kermack.identifiability(model, "I", known=["S", "I", "R"]).unidentifiable == []


def before_fit(model, observed, estimated, **options):
    definition, roots = expressions(unwrap(model), [observed], "test")
    return check_unknowns(definition, roots, estimated.split(), **options)


def test_before_a_fit_the_rest_is_known_at_its_value():
    assert before_fit(sir(K=0.3), "K * I", "beta gamma K").unidentifiable == ()
    verdict = before_fit(sir(K=0.3), "K * I", "beta gamma K S I")
    assert (verdict.unidentifiable, verdict.r0) == (("K", "S", "I"), True)
    verdict = before_fit("sitr", "new(I -> T)", "beta gamma alpha delta S I T R")
    assert verdict.r0 is False


def test_a_rate_multiplied_by_a_known_zero_has_no_effect():
    verdict = before_fit(sir("R -> S : on * w * R", on=0, w=0.1), "I", "beta w")
    assert (verdict.idle, verdict.r0) == (("w",), True)


def test_only_the_rises_of_a_total_hide_its_start():
    assert before_fit(sir(N=1000), "R", "beta R").unidentifiable == ()
    assert before_fit(sir(N=1000), "R", "beta R", rises=[0]).unidentifiable == ("R",)


def test_a_long_chain_is_followed_to_its_end():
    chain = [f"X{i} -> X{i + 1} : X{i}" for i in range(20)]
    model = people([*chain, "X20 -> : k * X20"], {f"X{i}": int(i == 0) for i in range(21)}, k=2)
    assert before_fit(model, "X20", "k").identifiable == ("k",)


def test_a_switch_gets_a_labelled_numeric_check():
    model = product("if(t < T, 1, q)")
    found = kermack.identifiability(model, "new(S -> I)", known="S(0),I(0),R(0)".split(","))
    assert (found.unidentifiable, found.combinations) == (["b", "c"], ["b * c"])
    assert found.to_dict()["method"] == "numeric"
    assert "numeric check, not a proof" in found.summary()
    verdict = before_fit(model, "new(S -> I)", "b q T", times=[1.0, 10.0])
    assert (verdict.idle, verdict.r0) == (("q", "T"), True)


def test_a_capped_count_and_an_event_are_checked_numerically():
    verdict = before_fit(product(), "min(new(S -> I), 20)", "b c gamma")
    assert (verdict.method, verdict.unidentifiable) == ("numeric", ("b", "c"))
    jab = {"events": {"jab": {"at": 5, "move": "S -> R : q * c * S"}}}
    verdict = before_fit(product(more=jab), "I", "b c q")
    assert [each.text for each in verdict.combinations] == ["b * c", "b / q"]


def test_what_neither_test_can_do_is_undecided():
    model = bare({"x": "if(t < 1, a, 2) * log(-x)"}, {"x": 1}, a=1)
    found = kermack.identifiability(model, "x").to_dict()
    assert (found["method"], found["undecided"], found["identifiable"]) == (
        "undecided",
        ["a", "x(0)"],
        [],
    )


def test_the_check_imports_neither_sympy_nor_the_compiler():
    script = (
        "import sys, kermack; kermack.identifiability('sitr'); kermack.analyse('sitr');"
        "sys.exit('sympy' in sys.modules or 'numba' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=kermack.__path__[0] + "/..").returncode
        == 0
    )


def test_bad_requests_and_the_report(cli, tmp_path):
    for arguments, message in [
        (["--observe", "K * I"], 'unknown name "K"'),
        (["--known", "bta"], '"beta"'),
    ]:
        outcome = cli("identifiability", "sir", *arguments)
        assert (outcome.status, message in outcome.err, "expression1" in outcome.err) == (
            2,
            True,
            False,
        )
    assert cli("identifiability", "sir", "--report", "i.html", "--plot", "i.png").status == 0
    assert "Know any one of" in (tmp_path / "i.html").read_text(encoding="utf-8")


def test_a_known_value_appears_in_a_combination_as_it_was_written():
    found = kermack.identifiability(sir(), "I", known="S(0)")
    assert found.combinations == ["beta / (990 + I(0) + R(0))"]
    found = kermack.identifiability("sir", "I", known="S(0)")
    assert found.combinations == ["beta / (99000 + I(0) + R(0))"]


@pytest.mark.parametrize("recovered", [0, 5])
def test_few_recovered_among_millions_still_hide_beta_in_a_numeric_check(recovered):
    """The curve of I gives beta / N alone, and nothing tells how many were immune at the start."""
    model = kermack.Model(
        ["S -> I : beta * if(t < 20, 1, 0.7) * S * I / (S + I + R)", "I -> R : gamma * I"],
        initial={"S": 47e6, "I": 10, "R": recovered},
        parameters={"beta": 0.6, "gamma": 0.2},
    )
    found = kermack.identifiability(model, "I")
    assert found.to_dict()["method"] == "numeric"
    assert set(found.unidentifiable) - {"R0"} == {"beta", "R(0)"}
