"""Forecast weekly counts, with intervals and a track record, from a data file or a saved fit."""

from __future__ import annotations

import argparse

from kermack.cli import output
from kermack.cli.forecast_options import add_forecast_options, forecasting


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="the counts, or a saved fit")
    about = "the last day whose data are used; default: the last day of the data"
    parser.add_argument("--as-of", metavar="DATE", help=about)
    add_forecast_options(parser)
    output.add_outputs(parser, "the quantiles, in the hubverse layout,")


def run(args: argparse.Namespace) -> None:
    from kermack.api.forecast import forecast

    output.check(args, *args.files)
    output.deliver(args, forecast(as_of=args.as_of, **forecasting(args)))
