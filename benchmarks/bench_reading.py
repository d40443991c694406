"""Whole commands that read long tables, against a script that only calls pandas.read_csv."""

import datetime
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import KERMACK, Row, duration, process, python

DAYS = [str(datetime.date(2020, 1, 1) + datetime.timedelta(day)) for day in range(1500)]


def write_table(path, megabytes, measures):
    """Country after country, each with a row a day, as Our World in Data publishes."""
    random = np.random.default_rng(0)
    names = ["cases", *(f"measure_{index}" for index in range(1, measures))]
    with open(path, "w") as file:
        file.write(f"location,date,{','.join(names)}\n")
        country = 0
        while file.tell() < megabytes * 1e6:
            if country < 50:
                cells = random.integers(0, 50_000, (len(DAYS), measures)).astype(str).astype(object)
                cells[:, 1::2] += ".25"
                cells[:, 4::3] = ""
                rows = [f",{day},{','.join(row)}\n" for day, row in zip(DAYS, cells, strict=True)]
            file.write(f"Country {country}".join(["", *rows]))
            country += 1
    return str(path)


def write_notes(path, megabytes):
    """The same, with a note of two lines on every third row."""
    notes = ["none", "none", '"Bilan révisé, voir\nle ""bulletin"" الوزارة"']
    rows = [f",{day},{index},{notes[index % 3]}\n" for index, day in enumerate(DAYS)]
    with open(path, "w", encoding="utf-8") as file:
        file.write("location,date,cases,note\n")
        for country in range(int(megabytes * 1e6 / len("Country 1000".join(rows).encode()))):
            file.write(f"Country {country}".join(["", *rows]))
    return str(path)


def least(command, repeats=2):
    """The shortest time and the smallest peak of memory."""
    return [min(each) for each in zip(*(process(command) for _ in range(repeats)), strict=True)]


def compared(work, ours, theirs, unit, limit):
    shown = [(duration(seconds), f"{peak / 1e6:.0f} MB") for seconds, peak in (ours, theirs)]
    for index, what in enumerate(("time", "memory")):
        detail = f"{shown[0][index]} against {shown[1][index]}"
        yield Row(f"{work}: {what}", ours[index] / theirs[index], unit, None, limit, detail)


def measure():
    def read(file, *options):
        return least([*KERMACK, "data", file, "--column", "cases", *options, "--out", "-"])

    one = "--where", "location=Country 7"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        for shape, write in {
            "with cells that span lines": lambda: write_notes(path, 100),
            "in 3 columns": lambda: write_table(path, 100, 1),
            "in 32 columns": lambda: write_table(path, 100, 30),
        }.items():
            large = write()
            ours = read(large, *one)
            peer = least(python(f"import pandas; pandas.read_csv({large!r})"))
            work = f"One country from 100 MB {shape}"
            yield from compared(work, ours, peer, "× pandas.read_csv", 2)
        small = write_table(Path(folder, "small.csv"), 10, 30)
        yield from compared("One country, 100 MB", ours, read(small, *one), "× that of 10 MB", 12)
        summed = read(large, "--sum"), read(small, "--sum")
        yield from compared("Every row summed, 100 MB", *summed, "× that of 10 MB", 12)
