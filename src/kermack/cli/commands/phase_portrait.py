"""Draw two states against each other, with nullclines, trajectories and equilibria."""

from __future__ import annotations

import argparse

from kermack.cli import options, output, ranges


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    add("--x", metavar="STATE", help="the horizontal axis; default: the susceptible")
    add("--y", metavar="STATE", help="the vertical axis; default: the infectious")
    for axis in "xy":
        add(f"--{axis}-range", metavar="LOW:HIGH", type=ranges.span, help="the part to draw")
    add("--until", metavar="T", type=options.number, help="how long the trajectories run")
    output.add_outputs(parser, "the trajectories")


def run(args: argparse.Namespace) -> None:
    from kermack.api.phase_portrait import phase_portrait

    output.check(args, args.model)
    limits = {"x_range": args.x_range, "y_range": args.y_range, "until": args.until}
    output.deliver(args, phase_portrait(options.model_of(args), args.x, args.y, **limits))
