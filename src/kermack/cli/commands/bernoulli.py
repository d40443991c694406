"""Bernoulli's analysis of smallpox and inoculation, on Halley's or any life table."""

from __future__ import annotations

import argparse

from kermack.cli import method_options as shared
from kermack.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", nargs="?", help="a life table; default: Halley's")
    shared.add_numbers(
        parser,
        {
            "p": "the share of cases that die; default: 1/8",
            "q": "the yearly rate at which the susceptible catch it; default: 1/8",
            "risk": "the share that die of the inoculation itself; default: 0",
        },
    )
    shared.add(parser, "column", "C", "the column of survivors, or of chances of dying named qx")
    shared.add(parser, "age", "C", "the column of ages")
    options.add_pairs(parser, "--where", "K=V", "keep the rows with this value in this column")
    shared.add(parser, "sheet", "NAME", "the sheet of a workbook")
    shared.add(parser, "separator", "S", "the separator of cells; default: found from the file")
    shared.add(parser, "decimal", "MARK", "point or comma; default: found from the file")
    shared.add(parser, "encoding", "NAME", "the encoding; default: found from the file")
    output.add_outputs(parser, "the table by age")


def run(args: argparse.Namespace) -> None:
    from kermack.api.bernoulli import bernoulli

    output.check(args, args.file)
    where = options.pairs(args.where, "--where")
    output.deliver(args, bernoulli(args.file, where=where, **shared.passed(args)))
