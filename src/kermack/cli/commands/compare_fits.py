"""Compare saved fits of the same data, by AIC and on held-out values."""

from __future__ import annotations

import argparse

from kermack.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fits", metavar="FIT.json", nargs="+", help="files written by fit --save")
    about = "the share of the values, the latest, to predict from the rest; 0 for AIC alone"
    parser.add_argument(
        "--hold-out",
        metavar="SHARE",
        type=options.number,
        default=0.2,
        help=f"{about} (default 0.2)",
    )
    options.add_seed(parser, default=0)
    options.add_threads(parser)
    output.add_outputs(parser, "the comparison")


def run(args: argparse.Namespace) -> None:
    from kermack.api.selection import compare_fits

    output.check(args, *args.fits)
    result = compare_fits(args.fits, hold_out=args.hold_out, seed=args.seed, threads=args.threads)
    output.deliver(args, result)
