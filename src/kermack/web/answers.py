"""The forms that answers take: JSON, files to download, and equivalent commands."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic_core import to_json
from starlette.responses import Response

from kermack.api.result import Result
from kermack.data.options import flag
from kermack.report.table import csv_chunks
from kermack.support.progress import task
from kermack.support.text import exact

_TYPES = {"html": "text/html", "csv": "text/csv", "json": "application/json", "toml": "text/plain"}


def answer(content: Any) -> Response:
    """JSON, in which arrays are lists and a number that is not finite is null."""
    body = to_json(content, inf_nan_mode="null", fallback=lambda array: array.tolist())
    return Response(body, media_type="application/json")


def file(name: str, text: str) -> Response:
    return Response(text, media_type=_TYPES[name.rpartition(".")[2]])


def table(result: Result) -> str:
    """A result as CSV. A large one takes a while, and so counts towards the time limit."""
    chunks = []
    with task("Writing the table") as progress:
        for chunk in csv_chunks(result._table()):
            chunks.append(chunk)
            progress.advance()
    return "".join(chunks)


def command(words: Iterable[str], options: Mapping[str, Any]) -> str:
    """A command line. An option's value is a switch, one value, or a list or table to repeat."""
    line = ["kermack", *(f"./{word}" if word.startswith("-") else word for word in words)]
    for name, value in options.items():
        if isinstance(value, Mapping):
            value = [f"{key}={_text(each)}" for key, each in value.items()]
        for each in value if isinstance(value, list) else [value]:
            if each is True:
                line.append(flag(name))
            elif each is not None and each is not False:
                text = _text(each)
                line += [f"{flag(name)}={text}"] if text.startswith("-") else [flag(name), text]
    return shlex.join(line)


def _text(value: Any) -> str:
    return exact(value) if isinstance(value, float) else str(value)
