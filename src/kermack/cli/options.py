"""The options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

from kermack.support.errors import InputError
from kermack.support.text import split_names

if TYPE_CHECKING:
    from kermack.api.model import Model


def number(text: str) -> float:
    """The type of an option that takes a number: `0.2`, `0,2`, `1e6` or `1/7`."""
    from kermack.model.entry import constant
    from kermack.model.parser import TextError

    try:
        return constant(text)
    except TextError as fault:
        reason = (
            f"{fault}; {fault.hint}" if "ambiguous" in str(fault) else f'"{text}" is not a number'
        )
        raise argparse.ArgumentTypeError(reason) from None


def add_model(parser: argparse.ArgumentParser) -> None:
    """MODEL and `--set`."""
    parser.add_argument(
        "model", metavar="MODEL", help="a catalogue name, a model file or a saved fit"
    )
    add_pairs(parser, "--set", "NAME=VALUE", "change a parameter or a state's initial value")


def add_pairs(parser: argparse.ArgumentParser, flag: str, shape: str, about: str) -> None:
    """A repeatable option, to be read with `pairs`."""
    parser.add_argument(
        flag, metavar=shape, action="append", default=[], help=f"{about} (repeatable)"
    )


def add_seed(parser: argparse.ArgumentParser, default: int | None = None) -> None:
    about = "the seed of the random numbers; the same seed gives the same results"
    parser.add_argument("--seed", metavar="K", type=int, default=default, help=about)


def add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", metavar="N", type=int, help="default: one for each core")


def pairs(given: Iterable[str], flag: str) -> dict[str, str]:
    """The `NAME=VALUE` texts of a repeated option. A name given twice is refused."""
    found: dict[str, str] = {}
    for text in given:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f'{flag} takes NAME=VALUE, not "{text}"')
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice")
    return found


def names(given: Iterable[str] | None) -> list[str] | None:
    """The names in the comma-separated texts of a repeated option."""
    if given is None:
        return None
    return [name for text in given for name in split_names(text)]


def model_of(args: argparse.Namespace) -> Model:
    """The model named on the command line, with its `--set` values."""
    from kermack.api.model import load

    return load(args.model).with_values(pairs(args.set, "--set"))
