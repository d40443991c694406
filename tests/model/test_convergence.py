import math

import pytest

import kermack
from kermack import InputError, Model

ORDERS = {"euler": 1, "implicit-euler": 1, "heun": 2, "midpoint": 2, "rk3": 3, "rk4": 4}
DECAY = Model(equations={"y": "-k * y"}, initial={"y": 1}, parameters={"k": 1}, until=4)


@pytest.mark.parametrize("name", ["sir", "seiru"])
def test_each_method_shows_its_order(name):
    assert kermack.convergence(name).orders == pytest.approx(ORDERS, abs=0.15)


def test_the_error_is_that_of_the_closed_form_and_the_cost_is_counted():
    table = kermack.convergence(DECAY, methods=["euler", "rk4"], steps=[0.25, 0.5]).to_frame()
    expected = [
        max(math.exp(-n / 2) - (1 - h) ** (n / 2 / h) for n in range(9)) for h in (0.5, 0.25)
    ]
    assert table["error"][:2].tolist() == pytest.approx(expected)
    assert table["evaluations"].tolist() == [8, 16, 32, 64]


def test_steps_are_unstable_exactly_where_theory_says_and_halving_goes_on_past_them():
    result = kermack.convergence(DECAY.with_values(k=700), methods=["euler", "implicit-euler"])
    euler, implicit = (each["trials"] for each in result.to_dict()["methods"].values())
    assert [t["stable"] for t in euler] == [t["step"] * 700 < 2 for t in euler]
    assert euler[-1]["stable"] and all(t["stable"] for t in implicit)
    assert "A step of 0.003906 is too large for euler to be stable" in result.summary()


def test_no_step_is_longer_than_a_lag():
    result = kermack.convergence("sir-delay", methods="heun")
    assert result.to_frame()["step"].max() == 2
    assert result.orders["heun"] == pytest.approx(2, abs=0.1)


def test_a_method_that_is_exact_shows_no_order():
    result = kermack.convergence(DECAY.with_values(k=0), methods=["euler"])
    assert math.isnan(result.orders["euler"]) and "above rounding" in result.summary()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"methods": ["rk5"]}, "unknown fixed-step method"),
        ({"steps": [0]}, "above zero"),
        ({"steps": [5]}, "none above 4"),
        ({"steps": [1e-12]}, "needs more than"),
    ],
)
def test_a_bad_request_is_refused(options, said):
    with pytest.raises(InputError, match=said):
        kermack.convergence(DECAY, **options)


def test_the_command_gives_a_table_a_plot_and_a_report(cli, tmp_path):
    steps = ["--step", "0.1", "--step", "0.05", "--method", "heun,rk3"]
    outcome = cli("convergence", "sir", *steps, "--json", "--out", "t.csv", "--report", "r.html")
    assert outcome.json["methods"]["rk3"]["order"] == pytest.approx(3, abs=0.05)
    assert (tmp_path / "t.csv").read_text().startswith("method,step,error,order,evaluations")
    assert "<img" in (tmp_path / "r.html").read_text(encoding="utf-8")
