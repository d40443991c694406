"""Compare the fixed-step methods on a model: error against step, measured order and cost."""

from __future__ import annotations

import argparse

from kermack.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add, number = parser.add_argument, options.number
    add("--until", metavar="T", type=number, help="the last time; default: the model's own, or 100")
    about = "euler, implicit-euler, heun, midpoint, rk3 or rk4 (repeatable); default: all"
    add("--method", metavar="M", action="append", help=about)
    about = "a step to try (repeatable); default: halvings, until the order shows"
    add("--step", metavar="H", type=number, action="append", help=about)
    output.add_outputs(parser, "the error and cost of each method at each step")


def run(args: argparse.Namespace) -> None:
    from kermack.api.convergence import convergence

    output.check(args, args.model)
    model, methods = options.model_of(args), options.names(args.method)
    output.deliver(args, convergence(model, until=args.until, methods=methods, steps=args.step))
