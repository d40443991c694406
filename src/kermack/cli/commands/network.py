"""Run a model on a contact network: counts over time, each node's risk, who infected whom."""

from __future__ import annotations

import argparse
import sys

from kermack.cli import options, output
from kermack.cli.cluster_options import add_cluster_options, placing
from kermack.support.errors import InputError
from kermack.support.files import check_outputs, check_picture

_GRAPH = ("nodes", "degree", "rewire", "weights", "directed", "columns")
_DIALECT = ("sheet", "separator", "decimal", "encoding")
_RUN = ("every", "method", "step", "per", "cases", "runs", "seed", "threads")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add, number = parser.add_argument, options.number
    about = "an edge-list file, or random, scale-free, small-world, lattice or complete"
    add("graph", metavar="NETWORK", help=about)
    add("--until", metavar="T", type=number, help="the last time; default: the model's own, or 100")
    add("--every", metavar="DT", type=number, default=1.0, help="between outputs; default 1")
    about = "exact (the default), stepped, or probabilities for each node's equations"
    add("--method", metavar="M", default="exact", help=about)
    add("--step", metavar="H", type=number, help="the step of stepped")
    about = "whether the rate of infection is that of one edge (the default) or of one person"
    add("--per", metavar="edge|person", default="edge", help=about)
    about = "how many nodes start infected; default: the same share as in the model"
    add("--cases", metavar="N", type=int, help=about)
    add("--first", metavar="a,b", action="append", help="the nodes that start infected")
    add("--runs", metavar="N", type=int, help="how many random runs")
    options.add_seed(parser)
    options.add_threads(parser)

    add = parser.add_argument_group("a built-in graph").add_argument
    add("--nodes", metavar="N", type=int, help="default 1000")
    add("--degree", metavar="K", type=number, help="the mean contacts of a node; default 10")
    add("--rewire", metavar="P", type=number, help="the share of far edges in a small world; 0.1")
    add("--graph-seed", metavar="K", type=int, help="draws another graph; default 0")

    add = parser.add_argument_group("an edge-list file").add_argument
    add("--columns", metavar="A,B", help="the two ends, by name or by number from 1")
    add("--weights", metavar="C", help="their column; none; or count, for the number of rows")
    about = "infection goes from the first end to the second only"
    add("--directed", action="store_true", default=None, help=about)
    for name in _DIALECT:
        add(f"--{name}", help='as for "kermack data"')

    add = output.add_outputs(parser, "the counts over time").add_argument
    add("--risk", metavar="FILE", help="write each node's risk as CSV")
    add("--tree", metavar="FILE", help="write who infected whom as CSV")
    add("--spread", metavar="FILE", help="save a picture of the spread")
    add("--run", dest="shown", metavar="K", type=int, help="the run that those two show")
    add_cluster_options(parser)


def run(args: argparse.Namespace) -> None:
    from kermack.api.network import make_graph, simulate_network
    from kermack.report.table import write_csv

    output.check(args, args.model, args.graph)
    files = _check_files(args)
    model = options.model_of(args)
    given = {name: getattr(args, name) for name in (*_GRAPH, *_DIALECT)}
    graph = make_graph(args.graph, seed=args.graph_seed, **given)
    given = {name: getattr(args, name) for name in _RUN} | placing(args)
    result = simulate_network(model, graph, args.until, first=options.names(args.first), **given)
    if args.tree:
        write_csv(result._tree_table(args.shown), args.tree)
    if args.risk:
        write_csv(result._risk_table(), args.risk)
    if args.spread:
        result.plot_spread(args.spread, args.shown)
    output.deliver(args, result)
    for path in files:
        print(f"wrote {path}", file=sys.stderr)


def _check_files(args: argparse.Namespace) -> list[str]:
    """Refuse this command's own outputs as `output.check` does the others, and list them."""
    if "-" in (args.risk, args.tree):
        raise InputError("only --out can go to standard output; give --risk and --tree a file")
    if args.spread:
        check_picture(args.spread)
    own = [path for path in (args.risk, args.tree, args.spread) if path]
    others = [path for path in (args.out, args.plot, args.report, args.resume) if path]
    check_outputs([*own, *(path for path in others if path != "-")], [args.model, args.graph])
    return own
