"""Run a model forward in time, with or without chance."""

from __future__ import annotations

import argparse

from kermack.cli import options, output
from kermack.cli.cluster_options import add_cluster_options, placing
from kermack.support.errors import InputError

# More runs than this are summarised as they go, unless their table is asked for.
_MOST_KEPT = 1000


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add, number = parser.add_argument, options.number
    add("--until", metavar="T", type=number, help="the last time; default: the model's own, or 100")
    add(
        "--every",
        metavar="DT",
        type=number,
        default=1.0,
        help="the time between outputs; default 1",
    )
    methods = (
        "auto (the default); with a fixed step euler, implicit-euler, heun, midpoint, rk3 or rk4; "
        "with chance gillespie (exact) or binomial (in steps)"
    )
    add("--method", metavar="M", default="auto", help=methods)
    add("--step", metavar="H", type=number, help="the step of a fixed-step method or of binomial")
    add("--rtol", metavar="R", type=number, help="the relative tolerance of auto; default 1e-8")
    about = f"how many random runs; over {_MOST_KEPT:,} are only summarised, unless --out is given"
    add("--runs", metavar="N", type=int, help=about)
    about = "summarise random runs without keeping them; --out then writes their quantile bands"
    add("--summary", action="store_true", help=about)
    about = "the infections that make a major outbreak; default: about a tenth of a large one"
    add("--major", metavar="N", type=int, help=about)
    options.add_seed(parser)
    options.add_threads(parser)
    output.add_outputs(parser, "each state and observable over time")
    add_cluster_options(parser)


def run(args: argparse.Namespace) -> None:
    from kermack.api.model import unwrap
    from kermack.api.simulation import check_random, simulate

    output.check(args, args.model)
    given = {name: getattr(args, name) for name in ("every", "method", "step", "runs", "seed")}
    given |= {"threads": args.threads, "parameters": None, **placing(args)}
    model = options.model_of(args)
    if args.major is not None and args.out and not args.summary:
        raise InputError("--major shapes the summary, not the table of runs; add --summary")
    is_large = (args.runs or 1) > _MOST_KEPT and args.method in ("gillespie", "binomial")
    if args.summary or args.major is not None or (is_large and not args.out):
        from kermack.api.outbreaks import outbreaks

        check_random(args.method, args.rtol)
        output.deliver(args, outbreaks(model, args.until, major=args.major, **given))
    else:
        output.deliver(args, simulate(unwrap(model), args.until, rtol=args.rtol, **given))
