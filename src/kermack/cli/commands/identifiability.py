"""Test which parameters and initial values some observations could determine."""

from __future__ import annotations

import argparse

from kermack.cli import options, output, ranges


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    observed = "what is measured, such as I or 'k * new(S -> I)'; default: the [observe] table"
    add("--observe", metavar="EXPR", action="append", help=f"{observed} (repeatable)")
    add(
        "--known",
        metavar="a,S(0)",
        action="append",
        help="parameters and initial values that are known",
    )
    add(
        "--until",
        metavar="T",
        type=options.number,
        help="how far a numeric check follows the curves",
    )
    ranges.add_time_limit(parser, 20)
    output.add_outputs(parser, "the verdicts")


def run(args: argparse.Namespace) -> None:
    from kermack.api.identifiability import identifiability

    output.check(args, args.model)
    result = identifiability(
        options.model_of(args),
        args.observe,
        known=options.names(args.known) or (),
        until=args.until,
        time_limit=args.time_limit,
    )
    output.deliver(args, result)
