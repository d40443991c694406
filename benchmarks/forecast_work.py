"""The work on which forecasts are scored, and the series that it reads."""

import csv
from dataclasses import replace

import numpy as np

from benchmarks.harness import DATA
from kermack.data.reader import ReadOptions, read_series

FIRST, LAST, STEP = "2021-03-13", "2022-02-12", 14
# Populations in millions, rounded. The European hub's scores are known for the first six.
HUB = {
    "Belgium": 11.5, "Croatia": 4.05, "Finland": 5.53, "Germany": 83.2, "Italy": 59.6, "Poland": 38,
}  # fmt: skip
OTHERS = {
    "Algeria": 44, "Canada": 38, "France": 67.4, "Korea, South": 51.8, "Spain": 47.3,
    "United Kingdom": 67,
}  # fmt: skip
FILES = {"cases": DATA / "covid" / "jhu_confirmed.csv", "deaths": DATA / "covid" / "jhu_deaths.csv"}


def published(path, column=None, **reading):
    """A series as it stands in its file."""
    return read_series(path, [column] if column else [], ReadOptions.of(reading), raw=True)[0]


def johns_hopkins(place, by="Country/Region"):
    """The running totals of cases and of deaths in one place."""
    return tuple(
        replace(published(path, where={by: place}, sum=True, cumulative=True), name=name)
        for name, path in FILES.items()
    )


def hub_scores():
    """The mean WIS of the hub's ensemble and of its baseline, by country and target."""
    with open(DATA / "covid" / "hub_scores.csv", newline="") as stream:
        return {
            (row["country"], row["target"]): (
                float(row["hub_ensemble_wis"]),
                float(row["hub_baseline_wis"]),
            )
            for row in csv.DictReader(stream)
        }


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(list(values)))))
