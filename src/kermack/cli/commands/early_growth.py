"""The growth rate, doubling time and R0 of an SIR model, and its projection."""

from __future__ import annotations

import argparse

from kermack.cli import method_options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add(parser, "window", "FIRST:LAST", shared.WINDOW)
    shared.add(parser, "recovered", "C", "the column of recoveries, which gives I and gamma")
    shared.add(parser, "deaths", "C", "the column of deaths, counted with the recoveries")
    shared.add_numbers(
        parser,
        {
            "duration": "the mean infectious period, 1/gamma",
            "gamma": "the recovery rate",
            "growth_rate": "without a file: beta - gamma",
            "beta": "without a file: the transmission rate",
            "population": "the population, for the projection",
            "infected": "the number ill at the end of the window; default: from the data",
        },
    )
    shared.add(parser, "until", "DATE", "the end of the projection; default: that of the epidemic")
    shared.add_bootstrap(parser)
    shared.add_series(parser, "the projection")


def run(args: argparse.Namespace) -> None:
    from kermack.api.growth import early_growth

    shared.estimate(args, early_growth)
