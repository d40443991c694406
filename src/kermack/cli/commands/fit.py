"""Fit a model to data: estimates, R0, their intervals, and what the data cannot tell."""

from __future__ import annotations

import argparse
import re
import sys
from typing import Any

from kermack.cli import options, output
from kermack.cli.cluster_options import add_cluster_options, placing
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
    _add_regions(parser)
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


def _add_regions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("many regions")
    group.add_argument("--by", metavar="COLUMN", help="fit each value of this column apart")
    about = "set a value for each region, from a column or as Spain:47e6,Italy:59e6 (repeatable)"
    group.add_argument("--set-by", metavar="NAME=COLUMN", action="append", default=[], help=about)
    add_cluster_options(parser)


def run(args: argparse.Namespace) -> None:
    output.check(args, args.model, *args.files)
    for name in ("set_by", "scheduler", "resume"):
        if getattr(args, name) and args.by is None:
            raise InputError(f"--{name.replace('_', '-')} is for many regions; add --by COLUMN")
    if args.arviz:
        if not args.bayes or args.by:
            raise InputError("--arviz is for one Bayesian fit: it needs --bayes, and no --by")
        others = filter(None, (args.save, args.plot, args.report, args.out))
        check_outputs([args.arviz, *others], [args.model, *args.files])
    data = args.files if len(args.files) > 1 else args.files[0]
    (_fit_one if args.by is None else _fit_regions)(args, data, _matches(args.match, args.column))


def _fit_one(args: argparse.Namespace, data: Any, match: dict[str, str]) -> None:
    from kermack.api.fitting import fit

    result = fit(args.model, data, match, **_arguments(args))._made_by(args.command_line)
    if args.save:
        result.save(args.save)
    if args.arviz:
        result.to_arviz(args.arviz)
        print(f"wrote {args.arviz}", file=sys.stderr)
    output.deliver(args, result)


def _fit_regions(args: argparse.Namespace, data: Any, match: dict[str, str]) -> None:
    from kermack.api.regions import fit_by

    set_by = {n: _listed(text) for n, text in options.pairs(args.set_by, "--set-by").items()}
    more = _arguments(args) | placing(args)
    result = fit_by(args.model, data, match, args.by, set_by=set_by, **more)
    result = result._made_by(args.command_line)
    for path in result.save(args.save).values() if args.save else ():
        print(f"wrote {path}", file=sys.stderr)
    args.save = None
    output.deliver(args, result)


def _listed(text: str) -> Any:
    """`Spain:47e6,Italy:59e6` as a dictionary. Any other text is the name of a column."""
    item = r"([^:]+):\s*([-+.\deE/]+)\s*(?:,|$)"
    if not re.fullmatch(f"(?:{item})+", text):
        return text
    return {region.strip(): value for region, value in re.findall(item, text)}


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
