"""R0 and the unreported cases of a finished wave, from its counts or four features."""

from __future__ import annotations

import argparse

from kermack.cli import method_options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_numbers(
        parser,
        {
            "peak_time": "without a file: the time of the peak of the reports, from t = 0",
            "total_at_peak": "without a file: the reported total at the peak",
            "peak_rate": "without a file: the reports per time unit at the peak",
            "final_total": "without a file: the reported total at the end",
            "susceptible": "S0, if it is known",
            "infected": "I0, if it is known",
            "population": "the population, which limits S0",
        },
    )
    shared.add(parser, "wave", "K", "treat only the K-th of several waves", type=int)
    shared.add(parser, "start", "DATE", "t = 0; default: one interval before the first row")
    shared.add_bootstrap(parser)
    shared.add_series(parser, "the curves")


def run(args: argparse.Namespace) -> None:
    from kermack.api.unreported import unreported

    shared.estimate(args, unreported)
