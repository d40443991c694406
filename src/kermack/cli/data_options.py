"""The options that say how to read a data file. Every command that reads one takes them."""

from __future__ import annotations

import argparse
from typing import Any


def add_data_options(parser: argparse.ArgumentParser) -> None:
    """`--column`, and one option for each field of `ReadOptions`."""
    group = parser.add_argument_group("reading the data")
    group.add_argument(
        "--column", metavar="C", action="append", default=[], help="the column to read"
    )
    group.add_argument("--time", metavar="C", help="the column of dates or times")
    group.add_argument("--cumulative", action="store_true", help="the values are running totals")


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """The options given, as keyword arguments of the library. `--column` is not among them."""
    return {name: getattr(args, name) for name in ("time", "cumulative") if getattr(args, name)}
