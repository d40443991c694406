"""The options that `compare`, `threshold`, `sweep` and `sensitivity` share."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from kermack.cli import options, output
from kermack.cli.cluster_options import placing
from kermack.support.errors import InputError

_PLAIN = "prevalence cases deaths demand capacity until start method step runs seed threads".split()


def add_scenarios(parser: argparse.ArgumentParser, about: str) -> None:
    """`--scenario` and `--scenarios`."""
    forms = (
        "Measures, joined by ';': 'beta = 0.3', 'beta *= 0.4 from 30 until 90', "
        "'I -> R : 0.1 * I from 2020-03-17', 'S -> R : 0.3 * S at 20', 'state V', 'model FILE'"
    )
    group = parser.add_argument_group("scenarios", forms)
    add = group.add_argument
    add("--scenario", metavar="'NAME: MEASURES'", action="append", default=[], help=about)
    add("--scenarios", metavar="FILE", action="append", default=[], help="a TOML file of scenarios")


def add_outcomes(parser: argparse.ArgumentParser, *, curves: bool) -> None:
    """What to measure, and over what time."""
    add = parser.add_argument_group(
        "outcomes", "Defaults come from the model's structure."
    ).add_argument
    outcome = (
        "peak, peak_day, total_infected, deaths, days_above, cases_averted, deaths_averted, R0, "
        "R(T), or peak(X), peak_day(X), lowest(X), final(X), total(X), days_above(X, LIMIT) of any "
        "expression X (repeatable)"
    )
    add("--outcome", metavar="[NAME=]OUTCOME", action="append", default=[], help=outcome)
    add("--capacity", metavar="N", help="the hospital capacity, for the days above it")
    add("--demand", metavar="X", help="what is compared with it, such as H or 0.05*I")
    add("--prevalence", metavar="X", help="the curve whose peak is meant; default: the infectious")
    add("--cases", metavar="X", help="what counts as a case, such as 'new(S -> I)'")
    add("--deaths", metavar="X", help="what counts as a death, such as D or 'new(I ->)'")
    if curves:
        add("--curve", metavar="X", action="append", default=[], help="a curve to plot")
    add("--until", metavar="T", help="the last time or date; default: the model's own")
    add("--start", metavar="DATE", help="the date of t = 0, so that measures can have dates")


def add_runs(parser: argparse.ArgumentParser, usual: int) -> None:
    """Draws and chance."""
    add = parser.add_argument_group("uncertainty").add_argument
    about = "a parameter known only to lie in a range (repeatable)"
    add("--uncertain", metavar="NAME=LOW:HIGH", action="append", default=[], help=about)
    add("--method", metavar="M", help="auto (the default), or gillespie or binomial for chance")
    add("--step", metavar="H", type=options.number, help="the step of binomial")
    add("--runs", metavar="N", type=int, help=f"how many draws or random runs; default {usual}")


def add_rest(parser: argparse.ArgumentParser, table: str) -> None:
    options.add_seed(parser, default=0)
    options.add_threads(parser)
    output.add_outputs(parser, table)


def scenarios_of(args: argparse.Namespace, others: Iterable[str] = ()) -> list[Any]:
    """The files first, so that a scenario given as text can name theirs."""
    return [*map(Path, (*others, *args.scenarios)), *args.scenario]


def keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Check the outputs, and give the options as keyword arguments of the library."""
    output.check(args, args.model, *args.scenarios, *getattr(args, "others", ()))
    given = {name: getattr(args, name, None) for name in _PLAIN}
    given |= {
        "parameters": options.pairs(args.set, "--set"),
        "uncertain": options.pairs(getattr(args, "uncertain", ()), "--uncertain") or None,
        "outcomes": args.outcome,
        "curves": getattr(args, "curve", None),
    }
    given |= placing(args)
    return {name: value for name, value in given.items() if value is not None}


def ranges(given: Iterable[str], flag: str) -> dict[str, str | None]:
    """`NAME=VALUES`, or names alone, separated by commas."""
    found: dict[str, str | None] = {}
    for text in given:
        own = (
            options.pairs([text], flag)
            if "=" in text
            else dict.fromkeys(options.names([text]) or ())
        )
        for name in set(own) & set(found):
            raise InputError(f"{flag} gives {name} twice")
        found |= own
    return found
