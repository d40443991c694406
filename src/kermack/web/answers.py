"""The forms that answers take: JSON, files to download, and equivalent commands."""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from starlette.responses import Response

from kermack.api.result import Result
from kermack.report.table import csv_chunks
from kermack.support.arrays import Floats
from kermack.support.text import exact

_TYPES = {"html": "text/html", "csv": "text/csv", "json": "application/json", "toml": "text/plain"}


def points(values: Floats) -> list[Any]:
    """Values for a chart, where null is a gap."""
    finite = np.isfinite(values)
    listed: list[Any] = (values if finite.all() else np.where(finite, values, None)).tolist()  # type: ignore[call-overload]
    return listed


def answer(content: Any) -> Response:
    """JSON, without FastAPI's walk over every number."""
    return Response(json.dumps(content, allow_nan=False), media_type="application/json")


def file(name: str, text: str) -> Response:
    return Response(text, media_type=_TYPES[name.rpartition(".")[2]])


def table(result: Result) -> str:
    return "".join(csv_chunks(result._table()))


def command(words: Iterable[str], options: Mapping[str, Any]) -> str:
    """A command line. An option's value is a switch, one value, or a list or table to repeat."""
    line = ["kermack", *words]
    for name, value in options.items():
        flag = "--" + name.removesuffix("_date").replace("_", "-")
        if isinstance(value, Mapping):
            value = [f"{key}={_text(each)}" for key, each in value.items()]
        for each in value if isinstance(value, list) else [value]:
            if each is not None and each is not False:
                line += [flag] if each is True else [flag, _text(each)]
    return shlex.join(line)


def _text(value: Any) -> str:
    return exact(value) if isinstance(value, float) else str(value)
