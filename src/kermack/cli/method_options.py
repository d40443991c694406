"""The options that the commands of the quick estimators share."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Mapping
from typing import Any

from kermack.cli import options, output
from kermack.cli.data_options import add_data_options, reading
from kermack.support.errors import InputError

# The names of the parsed arguments that go to the library's function as they are.
_PASSED = "passed"
WINDOW = "the phase of exponential growth; default: proposed from the data"


def add(parser: argparse.ArgumentParser, name: str, metavar: str, about: str, **more: Any) -> None:
    """An option that is the library's argument of the same name, whose default then holds."""
    parser.add_argument("--" + name.replace("_", "-"), metavar=metavar, help=about, **more)
    parser.set_defaults(**{_PASSED: [*(parser.get_default(_PASSED) or ()), name]})


def add_numbers(parser: argparse.ArgumentParser, abouts: Mapping[str, str]) -> None:
    for name, about in abouts.items():
        add(parser, name, "X", about, type=options.number)


def add_bootstrap(parser: argparse.ArgumentParser) -> None:
    add(parser, "replicates", "N", "resamplings for the intervals; default: 499", type=int)
    add(parser, "seed", "K", "the seed of the resampling; default: 0", type=int)


def add_series(parser: argparse.ArgumentParser, table: str, *, needs_file: bool = False) -> None:
    """FILE, the options that say how to read it, and the outputs, a model among them."""
    parser.add_argument("file", metavar="FILE", nargs=None if needs_file else "?", help="the data")
    add(parser, "time_unit", "UNIT", "day, week, month or year, where times are plain numbers")
    add_data_options(parser)
    output.add_outputs(parser, table).add_argument(
        "--save-model",
        dest="save",
        metavar="FILE.toml",
        help="write a model file with these values, and bounds around them for a fit",
    )


def passed(args: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in getattr(args, _PASSED)}
    return {name: value for name, value in given.items() if value is not None}


def one_column(args: argparse.Namespace) -> str | None:
    if len(args.column) > 1:
        raise InputError("this command reads one column; give --column once")
    return str(args.column[0]) if args.column else None


def estimate(args: argparse.Namespace, function: Callable[..., Any], *inputs: str | None) -> None:
    """Carry out a command that was set up with `add_series`."""
    output.check(args, args.file, *inputs)
    result = function(args.file, one_column(args), **passed(args), **reading(args))
    if args.save:
        result.model.to_toml(args.save)
    output.deliver(args, result)
