"""Derive dV/dt for a function V, and prove or refute that it is a Lyapunov function."""

from __future__ import annotations

import argparse

from kermack.cli import options, output, ranges


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    about = (
        "such as 'E + 2 * I'; S_eq is S at the stable equilibrium; default: the linear candidate"
    )
    parser.add_argument("function", metavar="V", nargs="?", help=about)
    ranges.add_time_limit(parser, 10)
    output.add_outputs(parser, "V along the model's run")


def run(args: argparse.Namespace) -> None:
    from kermack.api.lyapunov import lyapunov

    output.check(args, args.model)
    output.deliver(
        args, lyapunov(options.model_of(args), args.function, time_limit=args.time_limit)
    )
