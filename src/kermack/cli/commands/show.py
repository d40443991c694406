"""Show a model's flows, equations and values, or write it out as a file to edit."""

from __future__ import annotations

import argparse
from typing import Any

from kermack.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the model as one JSON object")
    form.add_argument("--latex", action="store_true", help="print the equations as LaTeX")
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="write a model file (.toml) or SBML (.xml); - is standard output",
    )
    parser.add_argument("--plot", metavar="FILE", help="save the flow diagram as PNG, SVG or PDF")
    parser.add_argument("--report", metavar="FILE.html", help="save a page that shows the model")
    add = parser.add_argument_group("splitting the model").add_argument
    add("--population", metavar="FILE", help="the number of people in each stratum")
    add("--contacts", metavar="FILE", help="a matrix: row i holds the contacts of a person of i")
    add("--travel", metavar="FILE", help="a matrix: row i holds the rates of moving from i")
    add("--labels", metavar="A,B", action="append", help="default: the labels of the files")
    about = "give the stay in a state a gamma shape (repeatable)"
    add("--stages", metavar="STATE=N", action="append", default=[], help=about)


def run(args: argparse.Namespace) -> None:
    from kermack.api.loading import is_sbml
    from kermack.api.model import load, unwrap
    from kermack.model.build import document_of
    from kermack.support.files import write_text

    output.check(args, args.model)
    model = load(args.model).with_stages(options.pairs(args.stages, "--stages"))
    files = {name: getattr(args, name) for name in ("population", "contacts", "travel")}
    if args.labels or any(files.values()):
        named: dict[str, Any] = {name: path and {"file": path} for name, path in files.items()}
        model = model.stratify(options.names(args.labels), **named)
    model = model.with_values(options.pairs(args.set, "--set"))
    if args.plot:
        model.diagram(args.plot)
    if args.report:
        from kermack.report.page import Page

        write_text(args.report, Page(model.name).model(unwrap(model)).html())
    if args.out not in (None, "-"):
        (model.to_sbml if is_sbml(args.out) else model.to_toml)(args.out)
    if args.json:
        output.print_json(document_of(unwrap(model)))
    elif args.out == "-":
        print(model.to_toml(), end="")
    else:
        print(model.equations(latex=True) if args.latex else model)
    output.announce(args)
