"""The exact probability of each state of a small model, of extinction, and of each final size."""

from __future__ import annotations

import argparse

from kermack.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add, number = parser.add_argument, options.number
    add("--until", metavar="T", type=number, help="the last time; default: the model's own, or 100")
    add("--every", metavar="DT", type=number, default=1.0, help="between outputs; default 1")
    about = "the most people in a population that can grow; default: enough to leave out 1e-9"
    add("--cap", metavar="N", type=int, help=about)
    output.add_outputs(parser, "the probability of each state over time")


def run(args: argparse.Namespace) -> None:
    from kermack.api.master_equation import master_equation

    output.check(args, args.model)
    model = options.model_of(args)
    output.deliver(args, master_equation(model, args.until, every=args.every, cap=args.cap))
