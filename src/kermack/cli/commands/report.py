"""Show a saved fit again: its summary, plot, table or report."""

from __future__ import annotations

import argparse

from kermack.cli import output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT.json", help="a file written by fit --save")
    output.add_outputs(parser, "the estimates")


def run(args: argparse.Namespace) -> None:
    from kermack.api.fit import load_fit
    from kermack.support.errors import warn

    output.check(args, args.fit)
    fit = load_fit(args.fit)
    for caution in fit.warnings:
        warn(caution)
    output.deliver(args, fit)
