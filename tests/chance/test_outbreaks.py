import csv
import io
import tracemalloc

import numpy as np
import pytest

import kermack
from kermack import InputError, Model

LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]
SCHOOL = ["sir", "--set", "S=762", "--set", "I=1", "--set", "gamma=0.2", "--seed", 1]


def school(**values):
    return kermack.load("sir").with_values({"S": 762, "I": 1, "gamma": 0.2} | values)


@pytest.mark.parametrize("first", [1, 3])
def test_early_extinction_follows_the_branching_process(first):
    found = kermack.outbreaks(school(S=2000, I=first), 200, every=10, runs=8000, seed=1)
    assert found.early_extinction == pytest.approx(0.4**first, abs=0.02)
    assert found.early_extinction + found.major_outbreak == pytest.approx(1)
    # The root of 1 - z = exp(-2.5 z).
    assert found.mean("R", major=True)[-1] / 2000 == pytest.approx(0.89264, abs=0.003)
    assert found.final_size[0] == pytest.approx((2 / 7) ** first, abs=0.02)


@pytest.mark.parametrize("runs", [300, 6000])
def test_the_summary_agrees_with_the_runs_themselves(runs):
    run = school().simulate(60, method="gillespie", runs=runs, seed=2)
    found = kermack.outbreaks(school(), 60, runs=runs, seed=2, major=50)
    sizes = run["cases"].sum(axis=1)
    assert found.final_size == {v: n / runs for v, n in zip(*np.unique_counts(sizes), strict=True)}
    assert sum(v * share for v, share in found.peak.items()) == pytest.approx(
        run["I"].max(axis=1).mean()
    )
    for major, chosen in ((False, sizes >= 0), (True, sizes >= 50)):
        for name in ("S", "I", "cases"):
            curves, bands = run[name][chosen], found.bands(name, major=major)
            assert found.mean(name, major=major) == pytest.approx(curves.mean(axis=0))
            slack = 0.006 * (runs > 1000)
            for sign in (-1, 1):
                levels = np.add(LEVELS, sign * slack)
                limit = np.quantile(curves, levels, axis=0, method="inverted_cdf")
                assert (sign * (limit - bands) >= 0).all()


def test_the_summary_is_the_same_on_any_threads_and_after_a_resume(tmp_path):
    def summary(**where):
        return repr(kermack.outbreaks(school(), 30, runs=2500, seed=3, **where).to_dict())

    saved = tmp_path / "runs.resume"
    assert summary(threads=1) == summary(threads=2, resume=saved) == summary(resume=saved)
    with pytest.raises(InputError, match="give a seed"):
        kermack.outbreaks(school(), resume=saved)


def test_memory_does_not_grow_with_the_runs():
    def peak(runs):
        tracemalloc.start()
        kermack.outbreaks(school(S=20), 200, runs=runs, seed=1, threads=1)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(1100)
    assert peak(12_000)[0] < 1.2 * peak(3000)[0] < 50e6


def test_imported_cases_count_as_infections():
    flows = ["S -> I : 0 * S * I + 0.3 * S * I / 1000", "-> I : 1", "I -> : I"]
    run = Model(flows, initial={"S": 1000, "I": 0}, observe={"n": "new(S -> I) + new(-> I)"})
    paths = run.simulate(20, method="gillespie", runs=50, seed=1)
    sizes = paths.outbreaks().final_size
    assert sum(v * share for v, share in sizes.items()) == pytest.approx(paths["n"].sum() / 50)


def test_a_model_without_infection_has_bands_and_no_outbreaks(tmp_path):
    found = kermack.outbreaks(Model(["-> X : 3"], initial={"X": 0}), 10, runs=2000, seed=1)
    assert found.bands("X")[:, -1] == pytest.approx([20, 26, 30, 34, 41], abs=1)
    assert "Died out" not in found.summary() + found.report()
    with pytest.raises(InputError, match="no infection was found"):
        _ = found.early_extinction


def test_the_command_writes_a_row_for_each_run_and_time(cli):
    out = cli("simulate", *SCHOOL, "--method", "binomial", "--runs", 3, "--until", 4, "--out", "-")
    rows = list(csv.reader(io.StringIO(out.out)))
    assert rows[0] == ["time", "run", "S", "I", "R", "cases"]
    assert [row[:2] for row in rows[5:7]] == [["4", "1"], ["0", "2"]]
    assert len(rows) == 16
    alone = cli("simulate", *SCHOOL, "--method", "gillespie", "--until", 1, "--out", "-")
    assert alone.out.startswith("time,S,I,R,cases\n0,762,1,0,0\n")


@pytest.mark.parametrize("runs", [200, 3000])
def test_the_command_reports_extinctions_and_major_outbreaks_apart(cli, runs):
    command = ["simulate", *SCHOOL, "--method", "gillespie", "--runs", runs]
    found = cli(*command, "--json").json["outbreaks"]
    assert found["early_extinction"]["lower"] < 0.403 < found["early_extinction"]["upper"]
    assert found["major"]["final_size"]["median"] == pytest.approx(680, abs=6)
    assert "Died out early" in cli(*command, "--report", "r.html").out


def test_the_command_writes_the_bands_beside_the_deterministic_curve(cli):
    command = ["simulate", "sir", "--method", "binomial", "--step", 0.02, "--until", 15]
    out = cli(*command, "--runs", 100, "--seed", 1, "--summary", "--out", "-").out
    (row,) = [
        r for r in csv.DictReader(io.StringIO(out)) if list(r.values())[:3] == ["15", "I", "all"]
    ]
    assert float(row["q0.025"]) < float(row["deterministic"]) < float(row["q0.975"])
    assert "add --summary" in cli(*command, "--major", 5, "--out", "-").err
    assert "random method" in cli("simulate", "sir", "--summary").err


def test_the_json_has_the_same_keys_whether_or_not_the_runs_are_kept(cli):
    command = ["simulate", *SCHOOL, "--method", "gillespie", "--until", 3, "--json", "--runs"]
    kept, summarised = (cli(*command, runs).json for runs in (1000, 1001))
    assert list(kept) == list(summarised)
    assert (len(kept["values"]["I"]), summarised["values"]) == (1000, None)
    assert kept["time"] == summarised["time"] == [0, 1, 2, 3]


def test_the_step_that_is_stated_is_the_one_that_was_taken(cli):
    command = ["simulate", *SCHOOL, "--method", "binomial", "--step", 5, "--json", "--every"]
    assert [cli(*command, every).json["step"] for every in (2, 10)] == [2, 5]
