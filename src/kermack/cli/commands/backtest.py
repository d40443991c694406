"""Score the forecast on the past of a data file, against a flat baseline."""

from __future__ import annotations

import argparse

from kermack.cli import options, output
from kermack.cli.cluster_options import add_cluster_options, placing
from kermack.cli.forecast_options import add_forecast_options, forecasting


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="the counts")
    about = "the days to forecast from; default: the last 26 weeks that can be scored"
    parser.add_argument("--origins", metavar="FIRST:LAST:DAYS", help=about)
    options.add_threads(parser)
    add_forecast_options(parser)
    add_cluster_options(parser)
    output.add_outputs(parser, "every origin's quantiles")


def run(args: argparse.Namespace) -> None:
    from kermack.api.backtest import backtest

    output.check(args, *args.files)
    given = forecasting(args) | placing(args)
    output.deliver(args, backtest(origins=args.origins, threads=args.threads, **given))
