"""Derive R0, growth, final size, the equilibria and their stability."""

from __future__ import annotations

import argparse

from kermack.cli import options, output, ranges
from kermack.support.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    found = "default: found from the structure"
    add("--infected", metavar="E,I", action="append", help=f"the infected states; {found}")
    add(
        "--infections",
        metavar="'S->E'",
        action="append",
        help=f"the flows that are new infections; {found}",
    )
    add("--until", metavar="T", type=options.number, help="how far to follow the effective R")
    ranges.add_time_limit(parser, 10)
    group = output.add_outputs(parser, "the effective R along a run")
    group.add_argument("--latex", action="store_true", help="print LaTeX, not the summary")


def run(args: argparse.Namespace) -> None:
    from kermack.api.analysis import analyse

    if args.latex and (args.json or args.out == "-"):
        raise InputError("--latex needs standard output to itself")
    output.check(args, args.model)
    result = analyse(
        options.model_of(args),
        infected=options.names(args.infected),
        infections=options.names(args.infections),
        until=args.until,
        time_limit=args.time_limit,
    )
    if args.latex:
        print(result.latex())
        for path, write in (
            (args.plot, result.plot),
            (args.report, result.report),
            (args.out, result.to_csv),
        ):
            if path:
                write(path)
        output.announce(args)
    else:
        output.deliver(args, result)
