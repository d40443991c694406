"""List the models that come with Kermack."""

from __future__ import annotations

import argparse

from kermack.cli import output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--out", metavar="FILE", help="write the list as CSV; - is standard output")
    about = "save a gallery: the diagram, equations and a plot of each model"
    parser.add_argument("--report", metavar="FILE.html", help=about)


def run(args: argparse.Namespace) -> None:
    from kermack.model.toml_file import catalogue_names, catalogue_source, parse_toml
    from kermack.report.table import from_rows, write_csv
    from kermack.support.files import write_text
    from kermack.support.text import aligned

    output.check(args)
    documents = {name: parse_toml(catalogue_source(name)) for name in catalogue_names()}
    header = ("name", "title", "about", "origin")
    rows = [(name, d["name"], d["about"], d["origin"]) for name, d in documents.items()]
    if args.report:
        from kermack.api.gallery import gallery_page

        write_text(args.report, gallery_page().html())
    if args.out:
        write_csv(from_rows(header, rows), args.out)
    if args.json:
        output.print_json({"models": [dict(zip(header, row, strict=True)) for row in rows]})
    elif args.out != "-":
        print(aligned([(name, about) for name, _, about, _ in rows], indent=""))
    output.announce(args)
