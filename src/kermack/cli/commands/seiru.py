"""Predict reported and unreported cases from early growth, with the SEIRU model."""

from __future__ import annotations

import argparse

from kermack.cli import method_options as shared
from kermack.cli.options import number


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add(parser, "population", "N", "S0: all start susceptible", type=number, required=True)
    shared.add(parser, "window", "FIRST:LAST", shared.WINDOW)
    shared.add_numbers(
        parser,
        {
            "chi1": "instead of a window: the total grows as chi1 exp(chi2 t) - chi3",
            "chi2": "the early growth rate",
            "chi3": "default: 1",
            "reported_share": "h, the share of the ill who are reported; default: 0.4",
            "latent": "1/alpha, the days before being infectious; default: 1",
            "asymptomatic": "1/nu, the days infectious before symptoms; default: 6",
            "symptomatic": "1/eta, the days ill; default: 7",
            "mu": "the strength of the measures, or 0 for none; default: fitted to later data",
        },
    )
    shared.add(parser, "intervention", "DATE", "J, when the measures act; default: fitted")
    shared.add(parser, "start", "DATE", "t = 0; default: one interval before the first row")
    shared.add(parser, "until", "DATE", "the end of the curves; default: that of the epidemic")
    shared.add(parser, "compare", "FILE", "later data to judge the prediction by, read alike")
    shared.add(parser, "compare_column", "C", "their column; default: that of --column")
    shared.add_series(parser, "the curves")


def run(args: argparse.Namespace) -> None:
    from kermack.api.seiru import seiru

    shared.estimate(args, seiru, args.compare)
