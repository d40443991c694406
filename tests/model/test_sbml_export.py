"""Exported files are valid, libRoadRunner agrees on them, and they import again."""

import re

import numpy as np
import pytest

import kermack
from kermack import InputError, KermackWarning, Model

libsbml = pytest.importorskip("libsbml")
roadrunner = pytest.importorskip("roadrunner")

MEASURES = Model(
    ["S -> I : β * season * open * S * I / N * (t > 1)", "I -> R : max(γ, 0.05) * I"],
    name="Measures & <more>",
    initial={"S": "1000 - I", "I": "seed", "R": 0},
    parameters={"β": 0.6, "γ": 1 / 7, "seed": 5, "open": 1, "time": -2.75, "tiny": 1e-7},
    define={"N": "S + I + R + tiny * mod(t, 7) - 2e-9 * log(sqrt(2 + cos(pi * t)))"},
    tables={"season": {"times": [3, 9, 20], "values": [1, 1.4, 0.8], "interpolate": "linear"}},
    events={
        "jab": {"at": "time", "every": 7, "move": "S -> R : 0.05 * S"},
        "import": {"at": ["time", 0, 4.25], "move": "-> I : 3"},
        "close": {"when": "I > 100", "set": {"open": 0.2}},
        "reopen": {"when": "I < 60 and not open > 0.5", "set": {"open": 1}},
    },
    observe={"cases": "0.5 * new(S -> I)", "doses": "new(S -> R)", "share": "I / N"},
)
SPLIT = Model(
    ["S -> I : 0.1 * S * I / N", "I -> R : gamma * I"],
    initial={"S": 999, "I": 1, "R": 0},
    parameters={"gamma": [0.2, 0.3]},
    define={"N": "S + I + R"},
    observe={"cases": "new(S -> I)"},
    stages={"I": 2},
    strata={
        "labels": ["0-59", "âgés"],
        "population": [800, 200],
        "contacts": [[6, 1], [4, 2]],
        "travel": [[0, 0.01], [0, 0]],
    },
)
MODELS = {name: kermack.load(name) for name in kermack.models() if name != "sir-delay"}
MODELS |= {"measures": MEASURES, "split": SPLIT}
# Each of these is compiled once more, as plain SBML.
PLAIN = ["sair", "seiru", "seir-behaviour", "measures", "split"]


def without_annotation(text):
    return re.sub("<annotation>.*</annotation>", "", text)


@pytest.mark.parametrize("name", MODELS)
def test_the_file_is_valid_and_libroadrunner_gives_our_trajectories(name):
    model = MODELS[name]
    document = libsbml.readSBMLFromString(model.to_sbml())
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    faults = map(document.getError, range(document.getNumErrors()))
    assert [fault.getMessage() for fault in faults if not fault.isWarning()] == []
    peer, run = roadrunner.RoadRunner(model.to_sbml()), model.simulate(40)
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-14
    species = [each.getId() for each in document.getModel().getListOfSpecies()]
    *states, cases = np.array(peer.simulate(0, 40, 41, [*species, "cases_total"])).T
    for state, curve in zip(model.states, states, strict=True):
        assert run[state] == pytest.approx(curve, rel=1e-5, abs=1e-7), state
    assert run["cases"].cumsum() == pytest.approx(cases, rel=1e-5)


@pytest.mark.parametrize("name", [*MODELS, "sir-delay"])
def test_an_exported_model_comes_back_as_it_was_written(name, tmp_path):
    model = MODELS.get(name) or kermack.load(name)
    model.to_sbml(tmp_path / "model.xml")
    assert kermack.load(tmp_path / "model.xml").to_toml() == model.to_toml()


@pytest.mark.parametrize("name", [*PLAIN, "sir-delay"])
def test_the_sbml_alone_gives_the_same_trajectories(name, write):
    model = MODELS.get(name) or kermack.load(name)
    again = kermack.load(write("model.xml", without_annotation(model.to_sbml()))).simulate(40)
    run = model.simulate(40)
    for state, twin in zip(model.states, again.names, strict=False):
        assert again[twin] == pytest.approx(run[state], rel=1e-6)
    assert again["cases_total"] == pytest.approx(run["cases"].cumsum(), rel=1e-6)


def test_a_change_made_in_another_tool_wins_over_the_annotation(write):
    text = kermack.load("sir").to_sbml().replace('value="0.5"', 'value="0.25"')
    with pytest.warns(KermackWarning, match="changed after Kermack wrote it"):
        assert kermack.load(write("model.xml", text)).parameters["beta"] == 0.25


def test_a_stated_history_is_refused():
    model = Model(equations={"y": "-delay(y, 1)"}, initial={"y": 1}, history={"y": 0})
    with pytest.raises(InputError, match=r"\[history\] gives another for y"):
        model.to_sbml()


def test_a_count_that_does_not_add_up_over_intervals_is_named():
    model = Model(["A -> : A"], initial={"A": 1}, observe={"risk": "new(A ->) / A"})
    with pytest.warns(KermackWarning, match="other tools will not see risk"):
        assert "total_A_out" in model.to_sbml()


def test_the_command_line_converts_both_ways(cli):
    assert cli("show", "sitr", "--set", "beta=0.7", "--out", "sitr.xml").status == 0
    assert cli("show", "sitr.xml", "--out", "back.toml").status == 0
    assert cli("show", "back.toml", "--json").json["parameters"]["beta"]["value"] == 0.7
