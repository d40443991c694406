"""Model files: TOML text to a document, and back."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any

from kermack.model.build import KEYS
from kermack.model.source import Source
from kermack.support.errors import InputError, unknown
from kermack.support.text import exact

MAX_FILE_BYTES = 10_000_000
_HINTS = (
    (r"[\u201c\u201d\u00ab\u00bb\u2018\u2019]", 'use straight quotes: "'),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point, as in 0.5"),
    (r"=\s*[-+]?(\.\d|\d+\.(\s|$))", "a point needs a digit on each side, as in 0.5"),
    (r"^\s*[\w.]+\s*=\s*[^\s\"'\[{]", 'an expression or a word goes in quotes: "..."'),
    (r"^\s*\"[^=]*$", "is a comma missing at the end of the line before?"),
)
_GUIDES = {
    "initial": "each state at t = 0",
    "parameters": "bounds limit a fit, not a simulation",
    "observe": "new(A -> B) counts those who took that flow in each interval",
    "equations": "the derivative of each of these states",
    "history": "the states before t = 0",
    "strata": "row i of a matrix belongs to one person of stratum i",
}
_SHARES = {"initial": "single numbers are shares of each population; lists are people"}
_STRING_OR_COMMENT = (
    r'"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*'
)
_BARE_KEY = re.compile(
    rf"{_STRING_OR_COMMENT}|(?<![\w\u0300-\u036f])([\w\u0300-\u036f]++)(?=\s*[=\]])", re.DOTALL
)


def parse_toml(source: Source) -> dict[str, Any]:
    """The document in a model's text. Unlike strict TOML, a key such as β needs no quotes."""
    text = source.text.replace("\u00a0", " ").replace("\u202f", " ")
    if not text.isascii():
        text = _BARE_KEY.sub(lambda m: m[0] if (m[1] or "").isascii() else f'"{m[0]}"', text)
    try:
        return tomllib.loads(text)
    except (RecursionError, MemoryError):
        raise InputError(f"{source.name}: lists and tables are nested too deeply") from None
    except ValueError as error:
        message, _, place = str(error).partition(" (at ")
        lines = source.text.split("\n")
        found = re.match(r"line (\d+)", place)
        row = int(found[1]) - 1 if found else len(source.text.rstrip().split("\n")) - 1
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, lines[row][:500])), "")
        if "overwrite" in message or "twice" in message:
            message, hint = "this name is given twice", ""
        offset = sum(len(line) + 1 for line in lines[:row])
        raise source.error_at(offset, 0, f"not valid TOML: {message}", hint) from None


def write_toml(document: Mapping[str, Any]) -> str:
    """A document as a model file that is pleasant to edit."""
    ordered = {key: document[key] for key in KEYS if document.get(key) not in (None, {}, [], "")}
    guides = _GUIDES | _SHARES if "population" in ordered.get("strata", {}) else _GUIDES
    flows = ordered.pop("flows", None)
    blocks = ["\n".join(_line(k, v) for k, v in ordered.items() if not isinstance(v, dict))]
    if flows:
        guide = f"# source -> target : people per {ordered.get('time_unit', 'day')}"
        blocks.append(f"{guide}\n{_line('flows', flows)}")
    for name, table in ordered.items():
        if isinstance(table, dict):
            nested = name in ("events", "tables")
            parts = {f"{name}.{_key(k)}": v for k, v in table.items()} if nested else {name: table}
            for title, part in parts.items():
                heading = f"[{title}]" + (f"  # {guides[name]}" if name in guides else "")
                blocks.append("\n".join([heading, *(_line(k, v) for k, v in part.items())]))
    return "\n\n".join(blocks) + "\n"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _line(key: str, value: Any) -> str:
    if not isinstance(value, list) or (key != "flows" and len(_value(value)) <= 90):
        return f"{_key(key)} = {_value(value)}"
    rows = [""]
    for item in value:
        is_alone = isinstance(item, list) or key in ("flows", "move")
        if rows[-1] and (is_alone or len(rows[-1]) + len(_value(item)) > 95):
            rows.append("")
        rows[-1] += f" {_value(item)},"
    return f"{_key(key)} = [\n" + "".join(f" {row}\n" for row in rows) + "]"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float):
        return exact(value).replace("e-0", "e-")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def catalogue_names() -> list[str]:
    """The names of the models that come with Kermack."""
    files = (resources.files("kermack") / "catalogue").iterdir()
    names = [file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml")]
    # The SI family comes first, and each model before its variants.
    return sorted(names, key=lambda n: (not n.startswith("si"), not n.startswith("se"), n))


def catalogue_source(name: str) -> Source:
    """The text of a model that comes with Kermack."""
    if name not in catalogue_names():
        raise unknown("model", name, catalogue_names())
    file = resources.files("kermack") / "catalogue" / f"{name}.toml"
    return Source(name, file.read_text(encoding="utf-8"))
