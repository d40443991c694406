import csv
import io
import re

import pytest

from kermack.report.table import csv_chunks


def test_models_lists_the_catalogue(cli):
    assert {"sir", "seir"} <= {each["name"] for each in cli("models", "--json").json["models"]}


def test_show_gives_flows_and_equations_and_a_file_to_edit(cli):
    shown = cli("show", "sir", "--set", "beta=0,75", "--out", "mine.toml", "--plot", "d.svg").out
    assert "dI/dt  = beta * S * I / N - gamma * I" in shown
    assert cli("show", "mine.toml", "--json").json["parameters"]["beta"]["value"] == 0.75


def test_simulate_writes_time_states_and_observables(cli):
    rows = list(
        csv.DictReader(io.StringIO(cli("simulate", "sir", "--until", 100, "--out", "-").out))
    )
    assert list(rows[0].items()) == [
        ("time", "0"),
        ("S", "99000"),
        ("I", "1000"),
        ("R", "0"),
        ("cases", "0"),
    ]
    assert float(rows[100]["S"]) == pytest.approx(691.248, abs=5e-4)


def test_simulate_summarises_the_peak_and_plots(cli, tmp_path):
    assert re.search(r"I .* 48,012.[23] +15.34", cli("simulate", "sir", "--plot", "p.png").out)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("simulat sir", 'did you mean "simulate"'),
        ("simulate sirr", 'did you mean "sir'),
        ("simulate none.toml", "no such file"),
        ("simulate sir --set bta=1", 'did you mean "beta"'),
        ("simulate sir --set beta", "NAME=VALUE"),
        ("simulate sir --untl 3", 'did you mean "--until"'),
        ("simulate sir --until soon", "not a number"),
        ("simulate sir --plot p.doc", "must end in .png"),
        ("simulate sir --out no/such.csv", "does not exist"),
        ("simulate sir --json --out -", "both need standard output"),
        ("simulate sir --out a --report a", "same name"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(cli, arguments, said):
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "")
    assert said in err


def test_a_failed_computation_exits_with_1_and_keeps_the_old_output(cli, write):
    old = write("out.csv", "kept")
    write("m.toml", '[initial]\nx = 1\n[equations]\nx = "x^2"')
    status, _, err = cli("simulate", "m.toml", "--out", old)
    assert (status, old.read_text()) == (1, "kept")
    assert "grows without limit" in err


def test_an_input_is_never_overwritten(cli, write, school_file):
    data = write("cases.csv", school_file.read_text())
    status, _, err = cli("fit", "sir", data, "--match", "I=in_bed", "--out", "./cases.csv")
    assert (status, data.read_text()) == (2, school_file.read_text())
    assert "never overwritten" in err


def test_the_demo_writes_a_report_that_needs_no_network(cli, tmp_path):
    fit = cli("demo", "--json").json
    assert fit["R0"]["estimate"] == pytest.approx(3.1913, abs=1e-4)
    assert fit["parameters"]["beta"]["identifiable"] is True
    page = (tmp_path / "kermack-demo" / "report.html").read_text(encoding="utf-8")
    assert "each case infected about 3.19 other people" in page
    assert "kermack fit sir" in page
    assert not re.search(r"https?://|<script|<link", page)
    assert cli("report", "kermack-demo/fit.json", "--json").json == fit


def test_users_text_stays_text_in_a_report(cli, write, school_file):
    hostile = r"<script>$\bad$"
    write("m.toml", cli("show", "sir", "--out", "-").out.replace('"SIR"', f"'{hostile}'"))
    write("d.csv", school_file.read_text().replace("in_bed", hostile))
    page = write("r.html", "")
    arguments = ["--match", f"I={hostile}", "--set", "S=762", "--set", "I=1", "--report", page]
    assert cli("fit", "m.toml", "d.csv", *arguments).status == 0
    assert "<script" not in page.read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page.read_text(encoding="utf-8")


def test_text_in_a_csv_is_no_formula_and_numbers_are_untouched():
    table = {"=a": ["@x", "-2", 'p;=q"'], "b": [-1.5, float("nan"), None]}
    assert "".join(csv_chunks(table)) == '\'=a,b\n\'@x,-1.5\n-2,\n"p;\'=q""",\n'
