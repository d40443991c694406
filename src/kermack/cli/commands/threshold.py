"""Find the weakest measure, or its latest start, that keeps an outcome under a limit."""

from __future__ import annotations

import argparse

from kermack.cli import options, output, study_options
from kermack.cli.cluster_options import add_cluster_options
from kermack.support.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    solve = "a parameter of the model or of the scenario, and where to look; default: its bounds"
    add("--solve", metavar="NAME=LOW:HIGH", action="append", required=True, help=solve)
    keep = "such as 'peak <= 5000' or 'R0 < 1' (repeatable)"
    add("--keep", metavar="LIMIT", action="append", required=True, help=keep)
    sure = "how surely the limits must hold, over draws or random runs; default 0.95"
    add("--probability", metavar="P", type=options.number, help=sure)
    add("--find", metavar="SIDE", help="the lowest or the highest value, where both are edges")
    study_options.add_scenarios(parser, "the measures, such as 'beta *= 1 - cut from 20'")
    study_options.add_outcomes(parser, curves=False)
    study_options.add_runs(parser, 500)
    study_options.add_rest(parser, "the outcomes across the range")
    add_cluster_options(parser, resumes=False)


def run(args: argparse.Namespace) -> None:
    from kermack.api.threshold import threshold

    keywords, solved = study_options.keywords(args), study_options.ranges(args.solve, "--solve")
    if len(solved) != 1:
        raise InputError('--solve takes one parameter; "kermack sweep" maps two')
    ((name, between),) = solved.items()
    keywords |= {"between": between, "probability": args.probability, "find": args.find}
    scenario = study_options.scenarios_of(args)
    output.deliver(args, threshold(args.model, name, args.keep, scenario=scenario, **keywords))
