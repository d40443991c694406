"""Open a page in the browser to explore, fit and forecast. It needs no network."""

from __future__ import annotations

import argparse
import importlib.util

from kermack.support.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", metavar="P", type=int, help="default: 8027, or any that is free")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def run(args: argparse.Namespace) -> None:
    if not all(map(importlib.util.find_spec, ("fastapi", "plotly", "uvicorn"))):
        raise InputError('the page needs more packages: pip install "kermack[web]"')
    from kermack.web.app import serve

    serve(args.port, not args.no_browser)
