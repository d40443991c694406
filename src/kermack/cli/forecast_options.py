"""The options that `forecast` and `backtest` share."""

from __future__ import annotations

import argparse
from typing import Any

from kermack.cli import options
from kermack.cli.data_options import add_data_options, reading


def add_time_unit(parser: argparse.ArgumentParser) -> None:
    about = "day or week: the unit of a time column of plain numbers; default: day"
    parser.add_argument("--time-unit", metavar="UNIT", help=about)


def add_forecast_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--population", metavar="N", type=options.number, help="the number of people covered")
    add("--ahead", metavar="WEEKS", type=int, default=4, help="how many weeks ahead; default: 4")
    about = "the column of cases, which informs the others; default: told by names or sizes"
    add("--cases", metavar="C", help=about)
    add("--separate", action="store_true", help="forecast each column from its own past alone")
    add_time_unit(parser)
    options.add_seed(parser, default=0)
    add_data_options(parser)


def forecasting(args: argparse.Namespace) -> dict[str, Any]:
    """The files and the shared options, as keyword arguments of the library."""
    names = ("column", "population", "ahead", "cases", "separate", "time_unit", "seed")
    data = args.files if len(args.files) > 1 else args.files[0]
    return {"data": data} | {name: getattr(args, name) for name in names} | reading(args)
