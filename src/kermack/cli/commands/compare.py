"""Compare scenarios, or models, side by side: peak, total infected, deaths and cases averted."""

from __future__ import annotations

import argparse

from kermack.cli import options, output, study_options
from kermack.cli.cluster_options import add_cluster_options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    about = "other models or saved fits, or files of scenarios"
    parser.add_argument("others", metavar="OTHER", nargs="*", help=about)
    study_options.add_scenarios(parser, "a scenario to set against the baseline (repeatable)")
    study_options.add_outcomes(parser, curves=True)
    study_options.add_runs(parser, 500)
    study_options.add_rest(parser, "each outcome of each scenario")
    add_cluster_options(parser)


def run(args: argparse.Namespace) -> None:
    from kermack.api.compare import compare

    keywords = study_options.keywords(args)
    scenarios = study_options.scenarios_of(args, args.others)
    output.deliver(args, compare(args.model, scenarios, **keywords))
