"""Options of the commands that analyse a model."""

from __future__ import annotations

import argparse

from kermack.cli.options import number


def span(text: str) -> tuple[float, float]:
    """The type of an option that takes `LOW:HIGH`."""
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f'"{text}" is not LOW:HIGH, such as 0.1:3')
    low, high = map(number, text.split(":"))
    return low, high


def add_time_limit(parser: argparse.ArgumentParser, default: float) -> None:
    about = f"how long the algebra and the searches may take; default {default:g}"
    parser.add_argument("--time-limit", metavar="SECONDS", type=number, default=default, help=about)
