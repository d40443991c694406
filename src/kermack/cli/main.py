"""The `kermack` command: find the command, run it, and turn errors into messages."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import shlex
import sys
import textwrap
import warnings
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NoReturn

from kermack import __version__
from kermack.cli import commands
from kermack.cli.progress import Display
from kermack.support.errors import InputError, KermackError, KermackWarning, nearest, unknown
from kermack.support.progress import listening


class Parser(argparse.ArgumentParser):
    """It raises our own error, and takes no abbreviation, which a later flag could break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f'{message}; see "{self.prog} --help"')


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"{commands.__name__}.{name.replace('-', '_')}")


def command_parser(name: str) -> Parser:
    """The parser of one command."""
    parser = Parser(prog=f"kermack {name}", description=_module(name).__doc__)
    _module(name).configure(parser)
    return parser


def _overview() -> str:
    blocks = [
        "usage: kermack COMMAND [options]      (kermack COMMAND --help lists the options)",
        "Simulate, analyse and fit compartmental epidemic models.",
    ]
    for title, names in commands.GROUPS.items():
        lines = [f"  {name:17}{(_module(name).__doc__ or '').splitlines()[0]}" for name in names]
        wrapped = [textwrap.fill(line, 100, subsequent_indent=" " * 19) for line in lines]
        blocks.append("\n".join([f"{title}:", *wrapped]))
    return "\n\n".join(blocks)


def run(arguments: Sequence[str]) -> None:
    """Carry out one command line. Errors are raised."""
    name, *rest = arguments or ["--help"]
    if name in ("-h", "--help", "--version"):
        print(f"kermack {__version__}" if name == "--version" else _overview())
        return
    names = [each for group in commands.GROUPS.values() for each in group]
    if name not in names:
        raise unknown("command", name, names)
    parser = command_parser(name)
    args, extra = parser.parse_known_intermixed_args(rest)
    if extra:
        word = extra[0].partition("=")[0]
        close = nearest(word, parser._option_string_actions) if word.startswith("-") else None
        parser.error(f'unexpected "{word}"' + (f' (did you mean "{close}"?)' if close else ""))
    args.command_line = shlex.join(["kermack", *arguments])
    _module(name).run(args)


def main(arguments: Sequence[str] | None = None) -> int:
    """Carry out one command line, and give its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    display = Display()
    try:
        with warnings.catch_warnings(), listening(display), display:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", KermackWarning)
            warnings.showwarning = lambda message, *_, **__: display.warn(str(message))
            run(sys.argv[1:] if arguments is None else arguments)
            sys.stdout.flush()
    except KermackError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("stopped", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MemoryError:
        print("error: out of memory; ask for fewer runs or fewer output times", file=sys.stderr)
        return 1
    except Exception as error:
        if os.environ.get("KERMACK_DEBUG"):
            raise
        print(
            f"error: Kermack itself failed ({type(error).__name__}: {error}). "
            "Set KERMACK_DEBUG=1 for the details, and please report it.",
            file=sys.stderr,
        )
        return 1
    return 0
