"""Show a model's flows, equations and values, or write it out as a file to edit."""

from __future__ import annotations

import argparse

from kermack.cli import options, output


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the model as one JSON object")
    form.add_argument("--latex", action="store_true", help="print the equations as LaTeX")
    parser.add_argument("--out", metavar="FILE", help="write a model file; - is standard output")
    parser.add_argument("--plot", metavar="FILE", help="save the flow diagram as PNG, SVG or PDF")
    parser.add_argument("--report", metavar="FILE.html", help="save a page that shows the model")


def run(args: argparse.Namespace) -> None:
    from kermack.api.model import unwrap
    from kermack.model.build import document_of
    from kermack.support.files import write_text

    output.check(args, args.model)
    model = options.model_of(args)
    if args.plot:
        model.diagram(args.plot)
    if args.report:
        from kermack.report.page import Page

        write_text(args.report, Page(model.name).model(unwrap(model)).html())
    if args.out not in (None, "-"):
        model.to_toml(args.out)
    if args.json:
        output.print_json(document_of(unwrap(model)))
    elif args.out == "-":
        print(model.to_toml(), end="")
    else:
        print(model.equations(latex=True) if args.latex else model)
    output.announce(args)
