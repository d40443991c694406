"""The `kermack` command: find the command, run it, and turn errors into messages."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import pkgutil
import shlex
import sys
import warnings
from collections.abc import Sequence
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


def build_parser() -> tuple[Parser, dict[str, argparse.ArgumentParser]]:
    """The main parser, and that of each command."""
    parser = Parser(
        prog="kermack",
        description="Simulate, analyse and fit compartmental epidemic models.",
        epilog='New here? Try "kermack demo".',
    )
    parser.add_argument("--version", action="version", version=f"kermack {__version__}")
    group = parser.add_subparsers(title="commands", metavar="COMMAND")
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        about = module.__doc__ or ""
        command = group.add_parser(
            found.name.replace("_", "-"), help=about.split("\n")[0], description=about
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser, dict(group.choices)


def run(arguments: Sequence[str]) -> None:
    """Carry out one command line. Errors are raised."""
    parser, choices = build_parser()
    if not arguments:
        parser.print_help()
        return
    if arguments[0] not in choices and not arguments[0].startswith("-"):
        raise unknown("command", arguments[0], choices)
    command = choices.get(arguments[0], parser)
    args, extra = parser.parse_known_args(arguments)
    if extra:
        word = extra[0].partition("=")[0]
        close = nearest(word, command._option_string_actions) if word.startswith("-") else None
        command.error(f'unexpected "{word}"' + (f' (did you mean "{close}"?)' if close else ""))
    args.command_line = shlex.join(["kermack", *arguments])
    args.run(args)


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
