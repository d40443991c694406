"""The mean generation time of any model."""

from __future__ import annotations

import argparse

from kermack.cli import method_options as shared
from kermack.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    about = "a catalogue name, a model file or a saved fit"
    parser.add_argument("model", metavar="MODEL", nargs="?", help=about)
    options.add_pairs(parser, "--set", "NAME=VALUE", "change a parameter or an initial value")
    shared.add_numbers(
        parser,
        {
            "incubation": "the incubation period, for the classroom rule",
            "infectious": "the infectious period, for the classroom rule",
        },
    )
    output.add_outputs(parser, "the figures")


def run(args: argparse.Namespace) -> None:
    from kermack.api.indicators import generation_time

    output.check(args, args.model)
    values = options.pairs(args.set, "--set")
    output.deliver(args, generation_time(args.model, parameters=values, **shared.passed(args)))
