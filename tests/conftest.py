"""What tests share: the command line run in this process, files, and the real data."""

import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from kermack.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
os.environ["KERMACK_DEBUG"] = "1"


def pytest_make_parametrize_id(val):
    """Packed bytes hold the time of day, and workers must agree on every test's name."""
    return "bytes" if isinstance(val, bytes) else None


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder: `cli("simulate", "sir")`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(each) for each in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a named file in the test's folder, and give its path."""

    def to_file(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return to_file


@pytest.fixture(scope="session")
def real_data():
    """The folder of published data sets, which is not part of the project."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("KERMACK_TEST_DATA", beside))
    if not folder.is_dir():
        pytest.skip("the published data sets are absent; KERMACK_TEST_DATA names their folder")
    return folder


@pytest.fixture(scope="session")
def school_file(tmp_path_factory):
    """Boys in bed with influenza, from 22 January 1978 (BMJ, 4 March 1978)."""
    counts = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
    days = [f"01-{day}" for day in range(22, 32)] + [f"02-0{day}" for day in range(1, 5)]
    path = tmp_path_factory.mktemp("school") / "school.csv"
    rows = [f"1978-{day},{count}\n" for day, count in zip(days, counts, strict=True)]
    path.write_text("date,in_bed\n" + "".join(rows))
    return path
