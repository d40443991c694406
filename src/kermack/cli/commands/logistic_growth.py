"""Fit a logistic curve to a running total: its growth rate, inflection and end."""

from __future__ import annotations

import argparse

from kermack.cli import method_options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add(parser, "start", "DATE", "t = 0; default: one interval before the first count")
    shared.add(parser, "until", "DATE", "the end of the curve; default: where it levels off")
    shared.add_bootstrap(parser)
    shared.add_series(parser, "the curve", needs_file=True)


def run(args: argparse.Namespace) -> None:
    from kermack.api.growth import logistic_growth

    shared.estimate(args, logistic_growth)
