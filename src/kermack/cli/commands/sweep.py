"""Sweep one or two parameters: families of curves, or heat maps of the outcomes."""

from __future__ import annotations

import argparse

from kermack.cli import options, output, study_options
from kermack.cli.cluster_options import add_cluster_options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    vary = (
        "LOW:HIGH, LOW:HIGH:COUNT, either with :log, or a list such as 1,2,5; a name alone varies "
        "by half its value (repeatable)"
    )
    parser.add_argument("--vary", metavar="NAME=VALUES", action="append", required=True, help=vary)
    parser.add_argument("--each", action="store_true", help="sweep the parameters one at a time")
    study_options.add_scenarios(parser, "measures in force, which may use the varied names")
    study_options.add_outcomes(parser, curves=True)
    study_options.add_runs(parser, 100)
    study_options.add_rest(parser, "the outcomes of each point")
    add_cluster_options(parser)


def run(args: argparse.Namespace) -> None:
    from kermack.api.sweep import sweep

    keywords, vary = study_options.keywords(args), study_options.ranges(args.vary, "--vary")
    scenario = study_options.scenarios_of(args)
    output.deliver(args, sweep(args.model, vary, each=args.each, scenario=scenario, **keywords))
