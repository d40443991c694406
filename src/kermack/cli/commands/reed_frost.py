"""An outbreak in generations: its expected course, exact final size, and random chains."""

from __future__ import annotations

import argparse

from kermack.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    add, number = parser.add_argument, options.number
    add("--susceptible", metavar="S", type=number, required=True, help="how many at the start")
    add("--infected", metavar="I", type=number, default=1, help="the first cases; default 1")
    add("--p", metavar="P", type=number, help="the chance that a case infects one given person")
    add("--r0", metavar="R", type=number, help="in place of --p: p times the susceptibles")
    add("--runs", metavar="N", type=int, help="how many random chains")
    options.add_seed(parser)
    output.add_outputs(parser, "S, I and R by generation (of each chain, with --runs)")


def run(args: argparse.Namespace) -> None:
    from kermack.api.reed_frost import reed_frost

    output.check(args)
    given = {name: getattr(args, name) for name in ("p", "r0", "runs", "seed")}
    output.deliver(args, reed_frost(args.susceptible, args.infected, **given))
