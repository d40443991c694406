"""Follow the equilibria and their stability as one parameter varies."""

from __future__ import annotations

import argparse

from kermack.cli import options, output, ranges


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    about = "the parameter and its range; default range: around R0 = 1"
    parser.add_argument(
        "--vary", metavar="NAME[=LOW:HIGH]", type=_varied, required=True, help=about
    )
    parser.add_argument("--show", metavar="STATE", help="what to draw; default: all the infected")
    ranges.add_time_limit(parser, 60)
    output.add_outputs(parser, "every equilibrium at each value")


def _varied(text: str) -> tuple[str, tuple[float, float] | None]:
    name, sign, span = text.partition("=")
    return name.strip(), ranges.span(span) if sign else None


def run(args: argparse.Namespace) -> None:
    from kermack.api.bifurcation import bifurcation

    output.check(args, args.model)
    model = options.model_of(args)
    output.deliver(args, bifurcation(model, *args.vary, show=args.show, time_limit=args.time_limit))
