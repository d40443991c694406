"""Studies on a real scheduler and worker processes, which listen on loopback only."""

import contextlib
import json
import operator
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kermack
from kermack.studies import cluster as on_dask
from kermack.studies.execution import Failure, Where, try_items
from kermack.support.errors import collected
from kermack.support.progress import listening

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PLANE = {"beta": (0.3, 1, 200), "gamma": (0.1, 0.2, 200)}


class Cluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.file = folder, folder / "scheduler.json"

    def launch(self, program, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *options]
        paths = [str(Path(kermack.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
        process = subprocess.Popen(
            [*command, "--scheduler-file", str(self.file)],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            stderr=self.enter_context(open(self.folder / "log.txt", "a")),  # noqa: SIM115
        )
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def start(self, workers):
        self.scheduler = self.launch("scheduler", "--port", "0")
        self.workers = [self.worker() for _ in range(workers)]
        while True:
            assert self.scheduler.poll() is None, (self.folder / "log.txt").read_text()
            with contextlib.suppress(OSError, ValueError):
                self.address = json.loads(self.file.read_text())["address"]
                break
            time.sleep(0.1)
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=180)
        return self

    def worker(self):
        return self.launch("worker", "--no-nanny", "--nthreads", "1", "--local-directory", ".")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as made:
        yield made.start(2)


def once_begun(action):
    """A listener that acts once, when the first part of a sweep is back."""
    pending = [action]

    def listener(task):
        if task.label == "Sweeping" and task.done and pending:
            pending.pop()()

    return listening(listener)


def both_ways(study, scheduler):
    """A study's data and warnings, on local threads and on the cluster."""
    found = []
    for where in ({"threads": 2}, {"scheduler": scheduler}):
        with collected() as said:
            found.append((repr(study(**where).to_dict()), said))
    return found


STUDIES = {
    "sweep": lambda **where: kermack.sweep("sir", {"beta": (0.11, 1, 9000)}, **where),
    "compare": lambda **where: kermack.compare(
        "sir", {"less": "beta *= 0.5 from 5"}, method="binomial", runs=70, **where
    ),
    "threshold": lambda **where: kermack.threshold("sir", "beta", "R0 < 2", **where),
    "sensitivity": lambda **where: kermack.sensitivity("sir", samples=2048, **where),
    "runs": lambda **where: kermack.load("sir").simulate(
        20, method="binomial", runs=300, seed=3, **where
    ),
    "ensemble": lambda **where: kermack.outbreaks(
        "sir", runs=600, seed=3, parameters={"S": 300, "I": 1}, **where
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_the_same_numbers_and_warnings_on_a_cluster(cluster, name):
    here, there = both_ways(STUDIES[name], cluster.address)
    assert here == there


def test_a_backtest_gives_the_same_numbers_through_a_client_which_stays_open(cluster):
    days = pd.date_range("2021-01-03", periods=112)
    cases = np.random.default_rng(1).poisson(200 * np.exp(np.sin(np.arange(112) / 20)))
    data = pd.DataFrame({"date": days, "cases": cases})

    def study(**where):
        origins = "2021-03-06:2021-03-20:7"
        return kermack.backtest(data, "cases", population=1e6, origins=origins, **where)

    with distributed.Client(cluster.address, set_as_default=False) as client:
        here, there = both_ways(study, client)
        assert client.status == "running"
    assert here == there


def test_regions_are_fitted_alike_on_a_cluster_and_one_that_fails_sinks_no_other(cluster):
    model, rates = kermack.load("sir"), {"north": 0.4, "south": 0.6}
    curves = {n: model.simulate(20, parameters={"beta": b})["cases"][1:] for n, b in rates.items()}
    curves["blank"] = np.full(20, np.nan)
    data = pd.concat(
        pd.DataFrame({"day": range(1, 21), "region": name, "cases": curve.round()})
        for name, curve in curves.items()
    )

    def study(**where):
        options = {"estimate": ["beta"], "noise": "poisson", **where}
        return kermack.fit_by(model, data, {"cases": "cases"}, "region", **options)

    (here, said), there = both_ways(study, cluster.address)
    assert (here, said) == there and "blank" in " ".join(said)
    with collected():
        fits = study(scheduler=cluster.address)
    found = {name: fits[name].parameters["beta"].estimate for name in rates}
    assert found == pytest.approx(rates, rel=1e-3)


def test_a_failing_item_is_reported_alone_and_bad_input_keeps_its_status(cluster, cli):
    found = try_items(operator.truediv, 6, [2, 0, 3], Where(scheduler=cluster.address), "Work")
    assert found == [3, Failure("ZeroDivisionError: division by zero"), 2]
    done = cli("sweep", "sir", "--vary", "I=-5:5", "--scheduler", cluster.address)
    assert done.status == 2 and "cannot be negative" in done.err


def test_a_killed_worker_loses_nothing(cluster):
    victim = cluster.workers.pop()
    with once_begun(victim.kill):
        found = kermack.sweep("sir", PLANE, scheduler=cluster.address)
    assert victim.wait() != 0
    assert found.to_frame().equals(kermack.sweep("sir", PLANE).to_frame())


def test_a_study_that_loses_its_scheduler_says_so_and_resumes_on_threads(tmp_path):
    checkpoint = tmp_path / "sweep.checkpoint"
    vary = PLANE | {"gamma": (0.1, 0.2, 1000)}
    with (
        Cluster(tmp_path) as own,
        once_begun(own.start(1).scheduler.kill),
        pytest.raises(kermack.ComputationError, match="connection to the scheduler was lost"),
    ):
        kermack.sweep("sir", vary, outcomes="R0", scheduler=own.address, resume=checkpoint)
    assert len(checkpoint.read_bytes().splitlines()) > 1
    found = kermack.sweep("sir", vary, outcomes="R0", resume=checkpoint)
    assert np.allclose(found["R0"], found.values["beta"][:, None] / found.values["gamma"])


def test_an_address_where_no_scheduler_answers_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr(on_dask, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{silent.getsockname()[1]}", " "):
            done = cli("sweep", "sir", "--vary", "beta", "--scheduler", address)
            assert done.status == 2 and "tcp://HOST:8786" in done.err
