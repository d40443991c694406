import pickle

import numpy as np
import pytest

import kermack
from kermack import InputError, Model

SEIR = """name = "SEIR with a lockdown"
flows = [
  "S -> E : beta * contact * S * I / N",
  "E -> I : sigma * E",
  "I -> R : gamma * I",
]

[initial]
S = "population - I0"
E = 0
I = "I0"
R = 0

[parameters]
population = 1e6
I0 = 10
beta = { value = 0.5, bounds = [0.05, 3], about = "transmission rate" }
sigma = 0.25
gamma = 0.2

[define]
N = "S + E + I + R"
contact = "if(t < 30, 1, 0.4)"

[observe]
cases = "0.3 * new(E -> I)"
ill = "I"
"""


def test_a_file_gives_states_in_order_and_initial_values_from_parameters(write):
    model = kermack.load(write("seir.toml", SEIR))
    assert model.initial == {"S": 999_990, "E": 0, "I": 10, "R": 0}
    assert model.with_values(I0=100).initial["S"] == 999_900
    assert model.observables == ("cases", "ill")


def test_an_error_shows_the_users_line_and_the_nearest_name(write):
    path = write("seir.toml", SEIR.replace("gamma * I", "gama * I"))
    with pytest.raises(InputError) as caught:
        kermack.load(path)
    assert str(caught.value).split("\n") == [
        f'{path}, line 5: unknown name "gama"',
        '    "I -> R : gama * I",',
        '              ^^^^ did you mean "gamma"?',
    ]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("[parameters]", "[parametres]", r'line 14: unknown table "parametres".*"parameters"'),
        ('I = "I0"', 'I = "IO"', r'line 11: unknown name "IO"'),
        ("R = 0", "Rr = 0", r'line 5: unknown state "R"(?s:.*)"Rr"'),
        ("bounds =", "bound =", r'line 17: unknown key "bound".*"bounds"'),
        ("[0.05, 3]", "[3, 0.05]", "line 17: bounds are two numbers"),
        ("sigma = 0.25", "sigma = 0,25", r"line 18: not valid TOML(?s:.*)with a point"),
        ("sigma = 0.25", "sigma = nan", "line 18"),
        ("sigma = 0.25", "sigma = true", "line 18: .*must be a number"),
        ("sigma = 0.25", "sigma = 0.25\nsigma = 1", "line 19: .*given twice"),
        ("sigma = 0.25", "sigma = 0.25\nE = 1", "line 19: .*declared twice"),
        ("E = 0", "E = -1", "line 10: .*cannot be negative"),
        ('"S + E + I + R"', '"M"\nM = "N"', "in a circle"),
        ("new(E -> I)", "new(S -> I)", "line 26: there is no flow S -> I"),
        ("sigma * E", "cases", "line 4: a rate cannot depend on new"),
        ("name =", "version = 2\nname =", "later Kermack"),
        ("name =", 'time_unit = "days"\nname =', 'did you mean "day"'),
        ("sigma = 0.25", "sigma = " + "[" * 5000 + "]" * 5000, "nested"),
    ],
    ids=lambda case: case[:24],
)
def test_a_fault_is_named_with_its_line(old, new, said):
    with pytest.raises(InputError, match=said):
        Model.from_toml(SEIR.replace(old, new))


def test_an_observable_cannot_bear_the_name_of_a_parameter():
    with pytest.raises(InputError, match="declared twice"):
        Model(["A -> : k * A"], initial={"A": 1}, parameters={"k": 1}, observe={"k": "k"})


def test_any_declared_name_is_a_plain_symbol():
    names = ["lambda", "gamma", "beta", "N", "β", "τ1", "import", "e", "np", "y", "p", "l"]
    parameters = "\n".join(f"{name} = 0.5" for name in names)
    text = f'flows = ["E -> I : ({" + ".join(names)}) * E"]\n[initial]\nE = 1\nI = 0\nS = 0\n'
    run = Model.from_toml(f"{text}[parameters]\n{parameters}").simulate(1)
    assert run["E"][-1] == pytest.approx(np.exp(-len(names) / 2))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(write, encoding):
    text = SEIR.replace("SEIR with", "Modèle with").replace("\n", "\r\n")
    assert kermack.load(write("m.toml", text.encode(encoding))).name == "Modèle with a lockdown"


def test_python_and_toml_build_the_same_model():
    built = Model(
        ["S -> I : b * S * I"], initial={"S": 99, "I": 1}, parameters={"b": np.float64(0.01)}
    )
    for copy in (Model.from_toml(built.to_toml()), pickle.loads(pickle.dumps(built))):
        assert copy.equations() == "dS/dt = -b * S * I\ndI/dt = b * S * I"
        assert (copy.initial, copy.parameters) == ({"S": 99, "I": 1}, {"b": 0.01})


def test_a_model_cannot_be_changed():
    model = kermack.load("sir")
    model.parameters["beta"] = 9
    assert model.with_values(beta="1/4").parameters["beta"] == 0.25
    assert model.parameters["beta"] == 0.5
    with pytest.raises(AttributeError):
        model.name = "other"


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"bta": 1}, 'did you mean "beta"'),
        ({"N": 1}, "computed by the model"),
        ({"S": "1,000"}, "ambiguous"),
        ({"I": -1}, "cannot be negative"),
        ({"beta": "fast"}, "not a number"),
    ],
)
def test_a_bad_value_is_refused(values, said):
    with pytest.raises(InputError, match=said):
        kermack.load("sir").with_values(values)


def test_a_model_with_no_name_takes_that_of_its_file(write):
    assert kermack.load(write("measles.toml", SEIR.partition("\n")[2])).name == "measles"


def test_latex_sets_an_accented_name_as_text():
    model = Model(["Guéris -> : Guéris"], initial={"Guéris": 1})
    assert r"\textit{Guéris}" in model.equations(latex=True)
