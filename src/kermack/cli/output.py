"""Showing a result in the ways that the options ask for."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from kermack.support.errors import InputError
from kermack.support.files import check_outputs, check_picture

if TYPE_CHECKING:
    from kermack.api.result import Result

_FILES = ("out", "plot", "report", "save")


def add_outputs(
    parser: argparse.ArgumentParser, table: str = "the table"
) -> argparse._ArgumentGroup:
    """`--json`, `--out`, `--plot` and `--report`."""
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object, not the summary")
    group.add_argument("--out", metavar="FILE", help=f"write {table} as CSV; - is standard output")
    group.add_argument("--plot", metavar="FILE", help="save the plot as PNG, SVG or PDF")
    group.add_argument("--report", metavar="FILE.html", help="save a self-contained HTML report")
    return group


def check(args: argparse.Namespace, *inputs: str | None) -> None:
    """Refuse a bad output before any work is done. `inputs` are the files that will be read."""
    if getattr(args, "out", None) == "-" and getattr(args, "json", False):
        raise InputError("--json and --out - both need standard output; send the table to a file")
    if getattr(args, "plot", None) is not None:
        check_picture(args.plot)
    check_outputs(_outputs(args), filter(None, inputs))


def _outputs(args: argparse.Namespace) -> list[str]:
    paths = [(name, getattr(args, name, None)) for name in _FILES]
    return [path for name, path in paths if path is not None and (name, path) != ("out", "-")]


def deliver(args: argparse.Namespace, result: Result) -> None:
    """Write the files asked for, then print the summary or the JSON."""
    if args.plot:
        result.plot(args.plot)
    if args.report:
        result.report(args.report)
    if args.out:
        result.to_csv(args.out)
    if args.json:
        print_json(result.to_dict())
    elif args.out != "-":
        print(result.summary(), flush=True)
    announce(args)


def announce(args: argparse.Namespace) -> None:
    """Say which files were written."""
    for path in _outputs(args):
        print(f"wrote {path}", file=sys.stderr)


def print_json(content: dict[str, Any]) -> None:
    """Print one line of strict JSON, a piece at a time, so that a large result is not copied."""
    sys.stdout.writelines(_pieces(content))
    print()


def _pieces(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and value:
        for place, (key, item) in enumerate(value.items()):
            yield f"{', ' if place else '{'}{json.dumps(str(key), ensure_ascii=False)}: "
            yield from _pieces(item)
        yield "}"
    elif isinstance(value, list) and value and isinstance(value[0], (dict, list)):
        for place, item in enumerate(value):
            yield ", " if place else "["
            yield from _pieces(item)
        yield "]"
    else:
        yield json.dumps(strict(value), ensure_ascii=False, allow_nan=False)


def strict(value: Any) -> Any:
    """Data in JSON's own types. A number that is not finite is null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [strict(item) for item in value]
    if hasattr(value, "tolist"):
        return strict(value.tolist())
    return value.isoformat() if hasattr(value, "isoformat") else value
