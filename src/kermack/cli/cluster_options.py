"""The options that say where a study runs, and how it resumes."""

from __future__ import annotations

import argparse
from typing import Any

from kermack.cli.output import _outputs
from kermack.support.files import check_outputs


def add_cluster_options(parser: argparse.ArgumentParser, *, resumes: bool = True) -> None:
    """`--scheduler`, and `--resume` for a study that can."""
    group = parser.add_argument_group("large studies")
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not on local threads"
    )
    if not resumes:
        parser.set_defaults(resume=None)
        return
    group.add_argument(
        "--resume",
        metavar="FILE",
        help="record finished work in this file; the same command then goes on from there",
    )


def placing(args: argparse.Namespace) -> dict[str, Any]:
    """The two options, as keyword arguments of the library. No output may be the checkpoint."""
    if args.resume is not None:
        check_outputs([args.resume, *_outputs(args)])
    return {"scheduler": args.scheduler, "resume": args.resume}
