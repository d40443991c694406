"""Fit SIR to the 1978 boarding-school influenza outbreak, and write a report."""

from __future__ import annotations

import argparse
import datetime
import shlex
import sys
from pathlib import Path

from kermack.support.errors import InputError
from kermack.support.files import write_text

# Boys in bed each day, of 763 (British Medical Journal, 4 March 1978).
IN_BED = (3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4)
FIRST_DAY = datetime.date(1978, 1, 22)


def configure(parser: argparse.ArgumentParser) -> None:
    about = "where to write the data, the report and the saved fit; default: kermack-demo"
    parser.add_argument("--folder", default="kermack-demo", type=Path, help=about)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    from kermack.cli import main

    data = args.folder / "boarding_school.csv"
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{args.folder}: cannot be made ({error.strerror})") from None
    if not data.exists():
        rows = [f"{FIRST_DAY + datetime.timedelta(day)},{n}\n" for day, n in enumerate(IN_BED)]
        write_text(data, "date,in_bed\n" + "".join(rows))
    command = ["fit", "sir", str(data), "--match", "I=in_bed", "--set", "S=762", "--set", "I=1"]
    command += [
        "--report",
        str(args.folder / "report.html"),
        "--save",
        str(args.folder / "fit.json"),
    ]
    print(f"$ kermack {shlex.join(command)}", file=sys.stderr)
    main.run(command + ["--json"] * args.json)
