import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import kermack


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    """A real `kermack serve` on loopback, in a folder that holds a file it must never read."""
    folder = tmp_path_factory.mktemp("server")
    (folder / "private.csv").write_text("day,secret\n1,271828\n2,271828\n")
    environment = os.environ | {"PYTHONPATH": str(Path(kermack.__file__).parents[1])}
    command = [sys.executable, "-m", "kermack", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        finally:
            server.kill()
