"""Read a surveillance file: what was understood, and what looks wrong."""

from __future__ import annotations

import argparse

from kermack.cli import output
from kermack.cli.data_options import add_data_options, reading


def configure(parser: argparse.ArgumentParser) -> None:
    about = "CSV, TSV or a workbook, gzipped or not; - is standard input"
    parser.add_argument("files", metavar="FILE", nargs="+", help=about)
    add_data_options(parser)
    output.add_outputs(parser, "the series")


def run(args: argparse.Namespace) -> None:
    from dataclasses import asdict

    from kermack.api.data import read_data
    from kermack.data.sources import ColumnNeededError
    from kermack.data.survey import survey_of
    from kermack.report.data_text import offer

    output.check(args, *args.files)
    try:
        result = read_data(args.files, args.column, **reading(args))
    except ColumnNeededError as error:
        if args.out or args.plot or args.report:
            raise
        surveys = [survey_of(layout) for layout in error.layouts]
        if args.json:
            output.print_json({"files": [asdict(each) for each in surveys]})
        else:
            print("\n\n".join(map(offer, surveys)))
        return
    output.deliver(args, result)
