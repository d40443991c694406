"""Find which parameters the outcomes depend on most: Sobol indices, with intervals."""

from __future__ import annotations

import argparse

from kermack.cli import options, output, study_options
from kermack.cli.cluster_options import add_cluster_options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    vary = "a range, with :log for a log scale; default: every parameter, by half its value"
    add("--vary", metavar="NAME=LOW:HIGH", action="append", default=[], help=f"{vary} (repeatable)")
    add("--samples", metavar="N", type=int, default=2048, help="a power of two; default 2048")
    add("--pairs", action="store_true", help="add the index of each pair of parameters")
    study_options.add_scenarios(parser, "measures in force, which may use the varied names")
    study_options.add_outcomes(parser, curves=False)
    study_options.add_rest(parser, "the indices")
    add_cluster_options(parser)


def run(args: argparse.Namespace) -> None:
    from kermack.api.sensitivity import sensitivity

    keywords, vary = study_options.keywords(args), study_options.ranges(args.vary, "--vary")
    keywords |= {"samples": args.samples, "pairs": args.pairs}
    scenario = study_options.scenarios_of(args)
    output.deliver(args, sensitivity(args.model, vary, scenario=scenario, **keywords))
