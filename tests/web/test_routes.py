import shlex
import threading
import time
import tomllib

import httpx
import pytest

import kermack
from kermack import ComputationError
from kermack.support.progress import listening
from kermack.web.answers import command, table
from kermack.web.work import Job, Watch

SIR = kermack.load("sir").to_toml()
SLOW = SIR.replace("gamma * I", "gamma * I * (1 + sin(40 * t) / 2)")


@pytest.fixture
def client(address):
    with httpx.Client(base_url=address, timeout=120, trust_env=False) as opened:
        yield opened


def finished(client, job):
    for _ in range(2400):
        if (status := client.get(f"/api/jobs/{job}").json())["state"] != "running":
            return status
        time.sleep(0.05)
    raise AssertionError("the job did not end")


def start_fit(client, school_file, text=SIR):
    file = client.put(
        "/api/files", params={"name": "school.csv"}, content=school_file.read_bytes()
    ).json()["file"]
    scenario = {"text": text, "values": {"S": "762", "I": 1}}
    asked = {
        "file": file,
        "column": "in_bed",
        "scenario": scenario,
        "match": "I",
        "estimate": ["beta", "gamma"],
    }
    return client.post("/api/fits", json=asked).json()["job"]


def test_a_run_gives_r0_the_peak_and_a_command_that_repeats_it(client, cli, write):
    asked = {"text": SIR, "values": {"beta": "0,5", "S": "99 000"}, "until": 100}
    run = client.post("/api/run", json=asked).json()
    assert (run["R0"], run["peak"]) == pytest.approx((5, 48_012.25), rel=1e-6)
    write("model.toml", client.post("/api/export/model.toml", json=asked).text)
    repeated = cli(*shlex.split(run["command"])[1:], "--out", "-")
    assert repeated.out == client.post("/api/export/table.csv", json=asked).text


def test_chance_gives_bands_and_the_share_that_dies_out(client):
    asked = {"text": SIR, "values": {"beta": 0.2, "S": 999, "I": 1}, "until": 300, "chance": True}
    run = client.post("/api/run", json=asked).json()
    assert len(run["curves"]["I"]) == 3
    assert run["early_extinction"] == pytest.approx(1 / 2, abs=0.12)


def test_a_long_run_with_chance_has_fewer_runs_and_no_longer_steps(client):
    run = client.post("/api/run", json={"text": SIR, "until": 20_000, "chance": True}).json()
    assert "--step 0.1 " in run["command"]
    assert 20 <= run["runs"] < 200


def test_a_century_is_drawn_finely_enough_to_show_seasons(client):
    text = kermack.Model(["A -> : A"], initial={"A": 1}, time_unit="year").to_toml()
    assert client.post("/api/run", json={"text": text, "until": 100}).json()["every"] == 0.1


@pytest.mark.parametrize("name", ["sitr", "seiru", "seir"])
def test_the_followed_curve_is_that_of_the_infectious(client, name):
    text = kermack.load(name).to_toml()
    assert client.post("/api/model", json={"text": text}).json()["focus"] == "I"


def test_the_model_file_of_sbml_text_is_toml(client):
    text = client.post("/api/export/model.toml", json={"text": kermack.load("sir").to_sbml()}).text
    assert tomllib.loads(text)["name"] == "SIR"


def test_a_command_runs_though_its_words_start_with_a_dash(cli, write):
    write("-a.csv", "day,cases\n1,5\n2,-x\n3,7\n")
    line = command(["data", "-a.csv"], {"column": "cases", "missing": "-x", "out": "-"})
    assert cli(*shlex.split(line)[1:]).out.split() == ["time,value", "1,5", "2,", "3,7"]


def test_a_job_that_cannot_stop_at_once_is_cancelled_at_once():
    release = threading.Event()
    job = Job(lambda: release.wait(60) and kermack.load("sir").simulate(1), "")
    job.watch.cancelled = True
    assert job.status()["state"] == "cancelled"
    release.set()


def test_a_fault_comes_with_its_line(client):
    text = 'flows = ["A -> : k * A"]\n[initial]\nA = "oops"'
    answer = client.post("/api/model", json={"text": text.replace("k *", "")})
    assert (answer.status_code, answer.json()["line"]) == (400, 3)


def test_a_fit_ends_with_files_and_a_command_that_repeats_it(client, school_file, cli, write):
    job = start_fit(client, school_file)
    status = finished(client, job)
    write("model.toml", SIR)
    write("school.csv", school_file.read_text())
    repeated = cli(*shlex.split(status["command"])[1:], "--json").json
    saved = kermack.load_fit(write("fit.json", client.get(f"/api/jobs/{job}/fit.json").text))
    assert (saved.R0.estimate, repeated["R0"]["estimate"]) == pytest.approx(
        (3.1913, 3.1913), abs=1e-4
    )


def test_a_job_can_be_cancelled(client, school_file):
    job = start_fit(client, school_file, SLOW)
    client.delete(f"/api/jobs/{job}")
    assert finished(client, job)["state"] == "cancelled"
    assert client.get(f"/api/jobs/{job}/report.html").status_code == 400


def test_writing_a_table_is_within_the_time_limit():
    run = kermack.load("sir").simulate(100)
    with listening(Watch(-1)), pytest.raises(ComputationError, match="limit"):
        table(run)


def test_work_past_its_time_limit_is_stopped():
    with listening(Watch(0.2)), pytest.raises(ComputationError, match="limit of 0.2 seconds"):
        kermack.load("sir").simulate(100, method="rk4", step=2e-7)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "localhost.example:80"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_hosts_and_pages_are_refused(client, headers):
    assert client.get("/api/ping").status_code == 200
    assert client.get("/api/ping", headers=headers).status_code == 403


def test_requests_must_be_of_a_stated_and_bounded_size(client):
    assert client.post("/api/model", json={"text": "#" * 2_100_000}).status_code == 413
    assert client.put("/api/files?name=x", content=iter([b"a", b"b"])).status_code == 411


@pytest.mark.parametrize(
    ("route", "asked"),
    [
        ("model", {"text": SIR + '\n[tables.rate]\nfile = "private.csv"\ncolumn = "secret"'}),
        ("model", {"text": SIR + '\n[strata]\npopulation = "private.csv"'}),
        ("model", {"text": "private.csv"}),
        ("series", {"file": "private.csv", "column": "secret"}),
        ("export/private.csv", {"text": SIR}),
    ],
)
def test_no_path_on_the_server_is_read(client, route, asked):
    answer = client.post(f"/api/{route}", json=asked)
    assert answer.status_code == 400
    assert "271828" not in answer.text


def test_the_name_of_an_upload_is_only_a_label(client):
    file = client.put("/api/files?name=private.csv", content=b"day,secret\n1,5\n2,6\n").json()[
        "file"
    ]
    assert client.post("/api/series", json={"file": file, "column": "secret"}).json()["values"] == [
        5,
        6,
    ]


def test_a_port_in_use_is_said(address, cli):
    status, _, err = cli("serve", "--no-browser", "--port", address.rpartition(":")[2])
    assert status == 2
    assert "try another" in err
