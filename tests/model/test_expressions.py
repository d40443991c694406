import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kermack.model.calculus import derivative
from kermack.model.evaluation import evaluate
from kermack.model.expression import symbol
from kermack.model.notation import latex, mathml, text
from kermack.model.parser import TextError, parse_expression, parse_flow


def value(source, **names):
    return evaluate(parse_expression(source).root, names)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2**3**2", 512),
        ("8 / 4 / 2", 1),
        ("8 - 4 - 2", 2),
        ("if(1 < 2 and not 3 < 2, 5, 6)", 5),
        ("1 > 2 or 2 >= 2", 1),
        ("3 < 2 < 5", 0),
        ("min(3, 1, 2) + max(3, 4)", 5),
        ("abs(-2) * sqrt(9) + exp(0) + log(1) + sin(0) + cos(0)", 8),
        ("mod(-1, 7)", 6),
        ("3 × 2 − 1", 5),
        ("1e-2 + .5", 0.51),
    ],
)
def test_operators_bind_as_in_mathematics(source, expected):
    assert value(source) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("9^9^9^9", "too large"),
        ("(" * 9_000 + "1" + ")" * 9_000, "nested too deeply"),
        ("(" * 10_000 + "1" + ")" * 10_000, "longer than"),
        ("-" * 5_000 + "1", "nested too deeply"),
        ("1/0", "undefined"),
        ("2 x", "expected an operator"),
        ("0,5", "expected an operator"),
        ("__import__('os')", "unknown function"),
        ("a.b", "expected an operator"),
        ("I²", "expected an operator"),
        ("if(1, 2)", "takes 3 arguments"),
        ("", "found the end"),
    ],
    ids=lambda case: case[:20],
)
def test_bad_text_is_refused_with_its_cause(source, said):
    with pytest.raises(TextError, match=said):
        parse_expression(source)


def test_births_and_deaths_have_one_end():
    birth, death = parse_flow("-> S : 1"), parse_flow("S -> : 1")
    assert (birth.source, birth.target.text) == (None, "S")
    assert (death.source.text, death.target) == ("S", None)


PIECES = "a b t 1 0 2.5 1e308 + - * / ^ ** ( ) , < == and not if min exp delay new -> : [ ] ² é"
soup = st.lists(st.sampled_from(PIECES.split()), max_size=25).map(" ".join)


@given(st.one_of(soup, st.text()))
def test_any_text_parses_or_is_refused_in_words(source):
    try:
        root = parse_expression(source).root
    except TextError as fault:
        assert fault.message
    else:
        assert parse_expression(text(root)).root.op


formulas = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(lambda p: "({} {} {})".format(*p)),
        st.tuples(inner, inner).map(lambda p: "({} / (1 + ({})**2))".format(*p)),
        st.tuples(st.sampled_from(["sin", "cos", "tanh", "-"]), inner).map(
            lambda p: "{}({})".format(*p)
        ),
    ),
    max_leaves=8,
)


@given(formulas)
def test_printing_and_derivatives_keep_the_meaning(source):
    root, at = parse_expression(source).root, {"a": 0.7, "b": 1.3}
    assert value(text(root), **at) == pytest.approx(evaluate(root, at))
    by_complex_step = np.imag(evaluate(root, at | {"a": 0.7 + 1e-30j})) * 1e30
    assert evaluate(derivative(root, symbol("a")), at) == pytest.approx(by_complex_step, abs=1e-9)


@pytest.mark.parametrize("source", ["I^0.5", "sqrt(I)", "I^p"])
def test_the_slope_of_a_power_of_nothing_is_finite(source):
    root = parse_expression(source).root
    for name in "Ip":
        assert math.isfinite(evaluate(derivative(root, symbol(name)), {"I": 0.0, "p": 0.8}))


def test_typeset_forms_use_greek_letters_and_escape_labels():
    assert latex(parse_expression("beta * S / N").root) == r"\frac{{\beta} \, {S}}{{N}}"
    assert "<b>" not in mathml(symbol("I[<b>]"))
