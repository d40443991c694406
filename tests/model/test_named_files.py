"""Model files that name CSV files, and models split from Python or the command line."""

import numpy as np
import pandas as pd
import pytest

import kermack
from kermack import InputError, KermackWarning, Model
from kermack.analysis.reproduction import Reproduction
from kermack.api.model import unwrap
from kermack.model.build import document_of
from kermack.model.evaluation import Evaluator
from kermack.model.expression import undelayed

MODEL = """
flows = ["S -> I : beta * S * I / N", "I -> R : gamma * I"]
[initial]
S = 1
I = { file = "data/ages.csv", column = "ill" }
R = 0
[parameters]
beta = 0.05
gamma = { file = "data/ages.csv", column = "recovery", bounds = [0.1, 1] }
[define]
N = "S + I + R"
[strata]
population = { file = "data/ages.csv", column = "people" }
contacts = "data/contacts.csv"
"""
AGES = "age;people;ill;recovery\njeunes;1000;2;0,3\nâgés;3000;0;0,2\n"
CONTACTS = ",Jeunes,Ages\nJeunes,6,1.5\nAges,4,3\n"
EXPECTED = {
    "labels": ["jeunes", "âgés"],
    "population": [1000, 3000],
    "contacts": [[6, 1.5], [4, 3]],
}


@pytest.fixture
def project(write, tmp_path):
    """Write the model and its files, and give the model's path."""
    (tmp_path / "data").mkdir()

    def written(model=MODEL, ages=AGES, contacts=CONTACTS):
        write("data/ages.csv", ages)
        write("data/contacts.csv", contacts)
        return write("model.toml", model)

    return written


def strata_of(model):
    return document_of(unwrap(model))["strata"]


def test_files_are_found_beside_the_model_and_written_into_it(project):
    model = Model.from_toml(kermack.load(project()).to_toml())
    assert strata_of(model) == EXPECTED
    assert model.parameters == {"beta": 0.05, "gamma[jeunes]": 0.3, "gamma[âgés]": 0.2}
    assert unwrap(model).parameters["gamma[âgés]"].bounds == (0.1, 1)
    assert list(model.initial.values()) == [998, 3000, 2, 0, 0, 0]


@pytest.mark.parametrize(
    "contacts", ["6 1.5\n4 3\n", "V1,V2\n6,1.5\n4,3\n", "jeunes;6;1,5\nâgés;4;3\n"]
)
def test_a_matrix_without_labels_keeps_its_order_and_orientation(project, contacts):
    assert strata_of(kermack.load(project(contacts=contacts))) == EXPECTED


@pytest.mark.parametrize(
    "contacts",
    [
        ",âgés,jeunes\nâgés,3,4\njeunes,1.5,6\n",
        ",âgés,jeunes\njeunes,1.5,6\nâgés,3,4\n",
        "âgés,jeunes\n3,4\n1.5,6\n",
    ],
)
def test_labels_in_another_order_are_matched_and_that_is_said(project, contacts):
    with pytest.warns(KermackWarning, match="contacts.csv lists the strata in another order"):
        assert strata_of(kermack.load(project(contacts=contacts))) == EXPECTED


def test_age_bands_written_as_intervals_match_those_written_as_ranges(project):
    ages = AGES.replace("jeunes", "00-64").replace("âgés", "65+")
    contacts = ',"[0,65)","[65,Inf)"\n"[0,65)",6,1.5\n"[65,Inf)",4,3\n'
    assert kermack.load(project(ages=ages, contacts=contacts)).strata == ("00-64", "65+")


def test_labels_can_come_from_a_file(project):
    model = MODEL + 'labels = { file = "data/ages.csv", column = "age" }'
    assert strata_of(kermack.load(project(model))) == EXPECTED


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"contacts": CONTACTS.replace("Ages", "adultes")}, "has adultes and lacks âgés"),
        ({"contacts": "1,2,3\n4,5,6\n7,8,9"}, "contacts.csv has 3 strata, but ages.csv has 2"),
        ({"contacts": CONTACTS.replace("3", "x")}, r"model.toml, line 14: .*contacts.csv"),
        ({"contacts": "6,-1\n4,3"}, "cannot be negative"),
        ({"ages": AGES.replace(";2;", ";2000;")}, 'of "jeunes" exceed its population'),
        ({"model": MODEL.replace("S = 1", "S = 0")}, "leave part of the population in no state"),
        ({"model": MODEL.replace("contacts.csv", "contact.csv")}, "no such file; did you mean"),
        ({"model": MODEL.replace('"people"', '"peuple"')}, 'did you mean "people"'),
        ({"model": MODEL.replace('column = "ill"', 'colum = "ill"')}, 'did you mean "column"'),
        ({"model": MODEL.partition("[strata]")[0]}, r"needs \[strata\]"),
        ({"model": MODEL.replace("I / N", "I / gamma")}, 'whose "gamma" divides the flow'),
    ],
)
def test_a_fault_in_a_named_file_is_refused(project, change, said):
    with pytest.raises(InputError, match=said):
        kermack.load(project(**change))


def test_a_model_given_as_text_reads_no_file(project, monkeypatch):
    monkeypatch.chdir(project().parent)
    with pytest.raises(InputError, match="line 13: a file cannot be read here"):
        Model.from_toml(MODEL)


def test_a_named_file_is_never_overwritten(project, cli):
    assert "never overwritten" in cli("simulate", project(), "--out", "data/ages.csv").err


@pytest.mark.parametrize(
    ("rows", "table", "total"),
    [
        ("jour;taux\n03/03/2020;2\n17/03/2020;0,5\n", '"rate.csv"', 2 * 16 + 0.5 * 14),
        ("week,rate\n2020-W10,2\n2020-W11,2\n2020-W12,0.5\n", '"rate.csv"', 2 * 15 + 0.5 * 15),
        ("day,a,b\n0,9,0\n30,9,1\n", '{file="rate.csv", column="b", interpolate="linear"}', 15),
    ],
)
def test_a_rate_holds_from_its_date_or_from_the_start_of_its_week(write, rows, table, total):
    write("rate.csv", rows)
    text = f'start = 2020-03-01\nflows = ["-> A : r"]\n[initial]\nA = 0\n[tables]\nr = {table}'
    assert kermack.load(write("model.toml", text)).simulate(30)["A"][-1] == pytest.approx(total)


def test_a_hole_in_a_table_is_said(write):
    rates = write("rate.csv", "day,rate\n0,2\n1,#DIV/0!\n2,5\n")
    with pytest.warns(KermackWarning, match="has no value at 1"):
        model = Model(["-> A : r"], initial={"A": 0}, tables={"r": rates})
    assert model.simulate(3)["A"][-1] == pytest.approx(9)


def test_the_french_age_bands_give_the_reference_attack_rates(real_data, cli):
    files = [f"--{k}={real_data}/contacts/france_{k}.csv" for k in ("contacts", "population")]
    values = ["--set=beta=0.025", "--set=gamma=0.2", "--set=I=0"]
    assert cli("show", "sir", *files, *values, "--out", "france.toml").status == 0
    sizes = np.loadtxt(real_data / "contacts/france_population.csv", delimiter=",")[:, 1]
    model = kermack.load("france.toml").with_values(S=sizes.sum(), I=1)
    assert Reproduction(unwrap(model))()[0] == pytest.approx(1.828607, abs=1e-6)
    run = model.simulate(1000, every=1000)
    attack = [run["R"][-1] / sizes.sum(), run["R[0]"][-1] / sizes[0], run["R[17]"][-1] / sizes[-1]]
    assert attack == pytest.approx([0.63015, 0.63854, 0.26967], abs=6e-6)


def test_pandas_labels_are_matched_too():
    people = pd.Series({"jeunes": 1000, "âgés": 3000})
    contacts = pd.DataFrame([[3, 4], [1.5, 6]], people.index[::-1], people.index[::-1])
    with pytest.warns(KermackWarning, match="another order"):
        model = kermack.load("sir").stratify(
            population=people, contacts=contacts, values={"gamma": people / 1e4}
        )
    assert (strata_of(model), model.parameters["gamma[âgés]"]) == (EXPECTED, 0.3)


def test_a_value_for_a_whole_state_is_spread_over_the_population():
    model = kermack.load("seir").with_stages(E=2).stratify(**EXPECTED).with_values(E=8)
    assert [model.initial[f"E[1,{label}]"] for label in model.strata] == [2, 6]


@pytest.mark.filterwarnings("ignore:every stratum receives")
@pytest.mark.parametrize("name", sorted(set(kermack.models()) - {"logistic", "bernoulli"}))
def test_strata_that_only_meet_themselves_repeat_the_whole_model(name):
    whole = unwrap(name)
    split = unwrap(kermack.load(name).stratify(["a", "b"], contacts=np.eye(2)))

    def slopes(model):
        state = {s: 0.1 + 0.1 * whole.rows[s.partition("[")[0]] for s in model.states}
        roots = undelayed(model.derivatives)
        return Evaluator(roots)({**model.values, **state, "t": 60})

    assert slopes(split)[1::2] == pytest.approx(slopes(whole))


def test_a_number_meant_for_everybody_is_pointed_out():
    with pytest.warns(KermackWarning, match="every stratum receives the whole flow -> S"):
        kermack.load("seir-recruitment").stratify(**EXPECTED)
    model = Model(["S -> I : S * I / N"], initial={"S": 999, "I": 1}, parameters={"N": 1000})
    with pytest.warns(KermackWarning, match="N looks like the size of the whole population"):
        model.stratify(**EXPECTED)


def test_a_model_is_split_once():
    with pytest.raises(InputError, match="already has strata"):
        kermack.load("sir").stratify(["a", "b"]).stratify(["c", "d"])


def test_the_command_line_names_stages(cli):
    assert cli("show", "seir", "--stages", "E=3", "--json").json["stages"] == {"E": 3}
    assert "whole number from 1 to 500" in cli("show", "seir", "--stages", "E=0").err
