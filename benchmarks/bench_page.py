"""From a moved slider to new data, against the server's empty round trip."""

import http.client
import itertools
import json
import re
import statistics
import subprocess
import time

import kermack
from benchmarks.harness import KERMACK, Row, duration


def _median(connection, method, path, bodies):
    times = []
    for body in itertools.islice(bodies, 600):
        began = time.perf_counter()
        connection.request(method, path, body, {"Content-Type": "application/json"})
        with connection.getresponse() as answer:
            answer.read()
        times.append(time.perf_counter() - began)
        assert answer.status == 200
    return statistics.median(times[100:])


def measure():
    command = [*KERMACK, "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            connection = http.client.HTTPConnection(
                re.search(r"127[\d.:]+", server.stdout.readline())[0]
            )
            text = kermack.load("seir").to_toml()
            moves = (
                json.dumps({"text": text, "values": {"beta": 0.3 + k / 1000}}).encode()
                for k in itertools.count()
            )
            empty = _median(connection, "GET", "/api/ping", itertools.repeat(None))
            slider = _median(connection, "POST", "/api/run", moves)
        finally:
            server.kill()
    detail = f"{duration(slider)} against {duration(empty)}"
    yield Row(
        "Slider to SEIR's curves, peak and R0",
        slider / empty,
        "× an empty round trip",
        at_most=10,
        detail=detail,
    )
