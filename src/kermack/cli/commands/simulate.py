"""Run a model forward in time."""

from __future__ import annotations

import argparse

from kermack.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add, number = parser.add_argument, options.number
    add("--until", metavar="T", type=number, help="the last time; default: the model's own, or 100")
    add(
        "--every",
        metavar="DT",
        type=number,
        default=1.0,
        help="the time between outputs; default 1",
    )
    methods = "auto (the default), euler, implicit-euler, heun, midpoint, rk3 or rk4"
    add("--method", metavar="M", default="auto", help=methods)
    add("--step", metavar="H", type=number, help="the step of a fixed-step method")
    add("--rtol", metavar="R", type=number, help="the relative tolerance of auto; default 1e-8")
    add("--runs", metavar="N", type=int, help="how many runs of a random method")
    options.add_seed(parser)
    options.add_threads(parser)
    output.add_outputs(parser, "each state and observable over time")


def run(args: argparse.Namespace) -> None:
    output.check(args, args.model)
    names = ("every", "method", "step", "runs", "seed", "rtol", "threads")
    model = options.model_of(args)
    output.deliver(
        args, model.simulate(args.until, **{name: getattr(args, name) for name in names})
    )
