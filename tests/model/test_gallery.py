"""Diagrams, the gallery, and the catalogue written out as files."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import kermack
from kermack import Model
from kermack.api.model import unwrap
from kermack.report.diagram import labels
from kermack.report.diagram_layout import clearest, inside, overlapping

DOCS = Path(__file__).parents[2] / "docs"


def linked(text):
    ends = [link.split(">") for link in text.split()]
    flows = [f"{a} -> {b} : 0.25 * {a or b}" for a, b in ends]
    return Model(flows, initial={state: 1 for pair in ends for state in pair if state})


SHAPES = {name: kermack.load(name) for name in kermack.models()} | {
    "many ways to heal": linked("S>I I>D I>A I>H D>R D>H A>R A>H A>T R>T R>H T>H T>E"),
    "two roots": linked(">S >V S>V V>S V>E S>E E>I I>R R>S S> V> E> I> R>"),
    "long names": linked("Susceptible>Hospitalised Hospitalised>Susceptible Hospitalised>"),
}


@pytest.mark.parametrize("name", SHAPES)
def test_nothing_in_a_diagram_runs_into_anything_else(name):
    model = unwrap(SHAPES[name])
    layout = clearest(model.states, labels(model))
    boxes = np.array([*layout.boxes.values(), *layout.labels.values()])
    assert set(layout.arrows) == {flow.ends for flow in model.flows}
    assert [overlapping(box, boxes).sum() for box in boxes] == [1] * len(boxes)
    assert not inside(np.concatenate(list(layout.arrows.values())), boxes).any()


def test_a_chain_runs_from_left_to_right_whatever_the_order_of_its_states():
    model = unwrap(Model(["A -> B : A", "B -> C : B"], initial={"C": 0, "A": 1, "B": 0}))
    a, b, c = map(clearest(model.states, labels(model)).boxes.get, "ABC")
    assert a[0] < b[0] < c[0] and a[1] == b[1] == c[1]


def test_a_diagram_too_large_to_draw_says_what_it_leaves_out():
    figure = linked(" ".join(f"X{k}>X{k + 1}" for k in range(70))).diagram()
    assert "Only the first 60 states" in figure.axes[0].texts[-1].get_text()


def test_the_gallery_in_the_manual_is_current():
    expected = runpy.run_path(str(DOCS / "make_gallery.py"))["text"]()
    assert (DOCS / "gallery.md").read_text(encoding="utf-8") == expected, "run make_gallery.py"


def test_the_gallery_page_shows_a_diagram_equations_and_a_plot_of_each_model(cli, monkeypatch):
    monkeypatch.setattr("kermack.api.gallery.models", lambda: ["sir", "sitr"])
    assert cli("models", "--report", "gallery.html").status == 0
    page = Path("gallery.html").read_text(encoding="utf-8")
    assert (page.count("<img"), page.count('<table class="formulas"')) == (4, 2)


@pytest.mark.parametrize("name", kermack.models())
def test_a_catalogue_model_is_written_out_as_a_file_of_the_same_model(name, cli):
    assert cli("show", name, "--out", "mine.toml").status == 0
    assert cli("show", "mine.toml", "--json").json == cli("show", name, "--json").json
