"""Fit a model to data: estimates, R0, their intervals, and what the data cannot tell."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from kermack.cli import options, output
from kermack.cli.data_options import add_data_options, reading
from kermack.support.errors import InputError
from kermack.support.files import check_outputs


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
    _add_changes(parser)
    _add_bayes(parser)
    add_data_options(parser)
    group = output.add_outputs(parser, "the estimates")
    group.add_argument(
        "--save", metavar="FILE.json", help="save the fit, for other commands to use"
    )


def _add_changes(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("changing rates and reporting (each repeatable)")
    for flag, shape, about in (
        ("--vary", "NAME[=HOW]", "smooth (the default), smooth:SPACING, changes:COUNT, or dates"),
        ("--fraction", "SERIES[=SHARE]", "only a share is reported; estimated unless given"),
        ("--delay", "SERIES[=MEAN[:SD]]", "reports come late; the mean is estimated unless given"),
        ("--weekdays", "SERIES", "estimate how reports depend on the day of the week"),
    ):
        group.add_argument(flag, metavar=shape, action="append", default=[], help=about)


def _add_bayes(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("Bayesian fits")
    group.add_argument("--bayes", action="store_true", help="sample the posterior")
    prior = "such as 'beta=normal(2,1)' (repeatable)"
    group.add_argument("--prior", metavar="NAME=LAW", action="append", default=[], help=prior)
    steps = "of each walker; default: until the sample has converged, within a limit"
    group.add_argument("--steps", metavar="N", type=int, help=steps)
    group.add_argument("--arviz", metavar="FILE.nc", help="save the posterior for ArviZ")


def run(args: argparse.Namespace) -> None:
    from kermack.api.fitting import fit

    output.check(args, args.model, *args.files)
    if args.arviz:
        if not args.bayes:
            raise InputError("--arviz is for a Bayesian fit; add --bayes")
        others = filter(None, (args.save, args.plot, args.report, args.out))
        check_outputs([args.arviz, *others], [args.model, *args.files])
    data = args.files if len(args.files) > 1 else args.files[0]
    match = _matches(args.match, args.column)
    result = fit(args.model, data, match, **_arguments(args))._made_by(args.command_line)
    if args.save:
        result.save(args.save)
    if args.arviz:
        result.to_arviz(args.arviz)
        print(f"wrote {args.arviz}", file=sys.stderr)
    output.deliver(args, result)


def _arguments(args: argparse.Namespace) -> dict[str, Any]:
    plain = ("noise", "start", "starts", "bayes", "steps", "seed", "threads")
    delays = _optional_pairs(args.delay, "--delay")
    return {
        **{name: getattr(args, name) for name in plain},
        "estimate": options.names(args.estimate),
        "parameters": options.pairs(args.set, "--set"),
        "bounds": {n: _range(text) for n, text in options.pairs(args.bounds, "--bounds").items()},
        "priors": options.pairs(args.prior, "--prior"),
        "vary": _optional_pairs(args.vary, "--vary"),
        "fraction": _optional_pairs(args.fraction, "--fraction"),
        "delay": {name: text and text.split(":") for name, text in delays.items()},
        "weekdays": options.names(args.weekdays),
        **reading(args),
    }


def _optional_pairs(given: list[str], flag: str) -> dict[str, str | None]:
    """`NAME=VALUE` texts, and bare names, which have the value None."""
    bare = options.names(text for text in given if "=" not in text) or []
    return {**dict.fromkeys(bare), **options.pairs((t for t in given if "=" in t), flag)}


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
