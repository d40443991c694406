"""Separate processes on a cache of their own, seeded with the solver so that they are quick."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import kermack
from kermack.engine.cache import cache_folder

SCRIPT = "import kermack; print(round(kermack.load('sir').simulate(100)['S'][-1], 2))"


@pytest.fixture
def cache(tmp_path):
    kermack.load("sir").simulate(1)
    for folder in cache_folder().glob("advance-*"):
        shutil.copytree(folder, tmp_path / "cache" / folder.name)
    return tmp_path / "cache"


def launch(cache, script=SCRIPT):
    source = str(Path(kermack.__file__).parents[1])
    environment = os.environ | {"KERMACK_CACHE": str(cache), "PYTHONPATH": source}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", script], env=environment, text=True, **pipes)


def test_two_processes_compile_at_once_and_a_damaged_cache_is_rebuilt(cache):
    for process in [launch(cache), launch(cache)]:
        assert process.communicate() == ("691.25\n", "")
    compiled = list(cache.glob("model-*/*/*.nb?"))
    assert compiled
    for file in compiled:
        file.write_bytes(file.read_bytes()[:50])
    assert launch(cache).communicate() == ("691.25\n", "")
    assert all(file.stat().st_size > 50 for file in compiled)


def test_a_cache_that_cannot_be_written_is_done_without(write):
    assert launch(write("a file", "") / "cache").communicate() == ("691.25\n", "")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_stops_a_kernel_that_would_run_for_hours(cache):
    script = """
import kermack, signal, threading, os
model, options = kermack.load("sir"), dict(method="rk4", parameters={"beta": [0.5] * 640})
model.simulate(1, step=1, **options)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
model.simulate(100, step=2e-7, threads=2, **options)
"""
    process = launch(cache, script)
    try:
        assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]
        assert process.returncode == -signal.SIGINT
    finally:
        process.kill()
