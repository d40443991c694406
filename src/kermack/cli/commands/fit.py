"""Fit a model to data: estimates, R0, their intervals, and what the data cannot tell."""

from __future__ import annotations

import argparse

from kermack.cli import options, output
from kermack.cli.data_options import add_data_options, reading
from kermack.support.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", help="the data")
    options.add_pairs(
        parser, "--match", "NAME=COLUMN", "the observable or state that a column measures"
    )
    estimated = "parameters, and states for their initial values; default: all that have bounds"
    add("--estimate", metavar="a,b", action="append", help=estimated)
    options.add_pairs(parser, "--bounds", "NAME=LOW:HIGH", "where to look for an estimate")
    add("--noise", help="normal, poisson or negbin; default: negbin for whole numbers, else normal")
    add(
        "--start",
        metavar="DATE",
        help="the date of t = 0; default: one interval before the first row",
    )
    add("--starts", metavar="N", type=int, help="how many starting points to search from")
    options.add_seed(parser, default=0)
    options.add_threads(parser)
    add_data_options(parser)
    group = output.add_outputs(parser, "the estimates")
    group.add_argument(
        "--save", metavar="FILE.json", help="save the fit, for other commands to use"
    )


def run(args: argparse.Namespace) -> None:
    from kermack.api.fitting import fit

    output.check(args, args.model, *args.files)
    bounds = options.pairs(args.bounds, "--bounds")
    result = fit(
        args.model,
        args.files if len(args.files) > 1 else args.files[0],
        _matches(args.match, args.column),
        estimate=options.names(args.estimate),
        noise=args.noise,
        start=args.start,
        parameters=options.pairs(args.set, "--set"),
        bounds={name: _range(text) for name, text in bounds.items()},
        starts=args.starts,
        seed=args.seed,
        threads=args.threads,
        **reading(args),
    )._made_by(args.command_line)
    if args.save:
        result.save(args.save)
    output.deliver(args, result)


def _matches(given: list[str], columns: list[str]) -> dict[str, str]:
    """A name without a column takes the next `--column`, or else the column of its own name."""
    spare = list(columns)
    texts = [text if "=" in text else f"{text}={spare.pop(0) if spare else text}" for text in given]
    matches = options.pairs(texts, "--match")
    for column in set(spare) - set(matches.values()):
        raise InputError(f'say what the column "{column}" measures: --match NAME={column}')
    return matches


def _range(text: str) -> tuple[float, float]:
    low, _, high = text.partition(":")
    try:
        return options.number(low), options.number(high)
    except argparse.ArgumentTypeError:
        raise InputError(
            f'--bounds takes NAME=LOW:HIGH, such as beta=0.1:3, not "{text}"'
        ) from None
