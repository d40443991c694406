"""Estimate the reproduction number through time from new cases, by the method of Cori et al."""

from __future__ import annotations

import argparse

from kermack.cli import options, output
from kermack.cli.data_options import add_data_options, reading
from kermack.cli.forecast_options import add_time_unit
from kermack.support.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add, number = parser.add_argument, options.number
    add("file", metavar="FILE", help="the new cases")
    add("--serial-mean", metavar="DAYS", type=number, help="the mean of the serial interval")
    add("--serial-sd", metavar="DAYS", type=number, help="its standard deviation")
    about = "instead, its probabilities at 0, 1, 2 ... days, such as 0,0.2,0.5,0.3"
    add("--serial-weights", metavar="W0,W1,...", type=_weights, help=about)
    add("--window", metavar="DAYS", type=int, default=7, help="R is constant over it; default: 7")
    add("--prior-mean", metavar="R", type=number, default=5.0, help="of a gamma prior; default: 5")
    add("--prior-sd", metavar="R", type=number, default=5.0, help="default: 5")
    add("--imported", metavar="C", help="a column of further cases that were infected elsewhere")
    add("--fit", metavar="FIT.json", help="show the effective R of this saved fit beside it")
    add_time_unit(parser)
    add_data_options(parser)
    output.add_outputs(parser, "the estimates")


def run(args: argparse.Namespace) -> None:
    from kermack.api.rt import rt

    output.check(args, args.file, args.fit)
    if len(args.column) > 1:
        raise InputError("rt takes one --column, that of the new cases")
    names = "serial_mean serial_sd serial_weights window prior_mean prior_sd imported fit time_unit"
    given = {name: getattr(args, name) for name in names.split()}
    output.deliver(args, rt(args.file, next(iter(args.column), None), **given, **reading(args)))


def _weights(text: str) -> list[float]:
    """Numbers between commas, or between semicolons or spaces if they have decimal commas."""
    commas_part = ";" not in text and (", " in text or " " not in text.strip())
    return [options.number(w) for w in text.replace("," if commas_part else ";", " ").split()]
