"""Fatality ratios with intervals: of confirmed cases, known outcomes and infections."""

from __future__ import annotations

import argparse

from kermack.cli import method_options as shared
from kermack.cli import options, output
from kermack.cli.data_options import add_data_options, reading
from kermack.support.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", nargs="?", help="the data, if counts are columns")
    shared.add(parser, "deaths", "N", "the deaths: a number, or a column of FILE", required=True)
    shared.add(parser, "confirmed", "N", "the confirmed cases, for the CFR")
    shared.add(parser, "recovered", "N", "the recovered, for deaths over known outcomes")
    shared.add(parser, "infections", "N", "all infections, for the IFR")
    shared.add(parser, "infections_interval", "LOW:HIGH", "their 95%% interval", type=_interval)
    add_data_options(parser)
    output.add_outputs(parser, "the ratios")


def _interval(text: str) -> tuple[float, ...]:
    return tuple(map(options.number, text.split(":")))


def run(args: argparse.Namespace) -> None:
    from kermack.api.indicators import fatality

    output.check(args, args.file)
    if args.column:
        raise InputError("name the columns with --deaths, --confirmed and --recovered")
    output.deliver(args, fatality(args.file, **shared.passed(args), **reading(args)))
