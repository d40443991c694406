"""Forecasts against those of the European COVID-19 Forecast Hub, and the time that they take."""

import tempfile
from pathlib import Path

import numpy as np

import kermack
from benchmarks import forecast_work as work
from benchmarks.harness import DATA, KERMACK, Row, process_time
from kermack.data.daily import Clock
from kermack.studies.execution import Where
from kermack.studies.forecasting.backtesting import backtest
from kermack.studies.forecasting.default import Request

CLOCK = Clock()
REVISED = "the hub had the data as they stood at the time, and these are revised, which favours us"


def scored(places):
    """The score of each place's cases and deaths."""
    first, last = (CLOCK.day(text, "an origin") for text in (work.FIRST, work.LAST))
    origins, found = np.arange(first, last + 1, work.STEP).tolist(), {}
    for place, millions in places.items():
        request = Request(work.johns_hopkins(place), CLOCK, 4, 1e6 * millions, None, False)
        records = backtest(request, origins, Where(threads=1)).records
        found |= {(place, target): record.score() for target, record in records.items()}
    return found


def skill():
    hub, ours, others = work.hub_scores(), scored(work.HUB), scored(work.OTHERS)
    for target, limit in [("cases", 0.95), ("deaths", 1.05)]:
        ratios = {place: ours[place, target].wis / hub[place, target][0] for place in work.HUB}
        detail = ", ".join(f"{place} {ratio:.2f}" for place, ratio in ratios.items())
        mean, unit = work.geometric_mean(ratios.values()), "× the hub ensemble's"
        yield Row(f"WIS of {target}, held out", mean, unit, None, limit, f"{detail}; {REVISED}")
        for label, found in [("held out", ours), ("six countries of the tuning", others)]:
            scores = [score for (_, name), score in found.items() if name == target]
            relative = work.geometric_mean(score.relative_wis for score in scores)
            covered = 100 * np.mean([score.coverage_95 for score in scores])
            detail = f"WIS {relative:.2f} of the flat baseline's"
            yield Row(f"95% intervals of {target}, {label}", covered, "% cover", 88, 98, detail)
        flat = work.geometric_mean(
            ours[p, target].baseline_wis / hub[p, target][1] for p in work.HUB
        )
        yield Row(f"WIS of our flat baseline, {target}", flat, "× the hub baseline's")


def other_diseases():
    folder = DATA / "downloads"
    berlin = {"Region": "Berlin", "Altersgruppe": "00+"}
    for name, file, origins, options in [
        ("influenza in Berlin", "IfSG_Influenzafaelle.tsv", "2022-09-04:2026-05-01:21",
         {"column": "Fallzahl", "where": berlin, "population": 3.7e6}),
        ("Ebola in Sierra Leone", "ebola_line_list.csv", "2014-06-14:2015-08-15:14",
         {"count": "date_of_onset", "population": 7e6}),
    ]:  # fmt: skip
        (score,) = kermack.backtest(folder / file, origins=origins, **options).scores.values()
        detail = f"95% intervals cover {score.coverage_95:.0%}"
        yield Row(f"WIS of {name}", score.relative_wis, "× the flat baseline's", detail=detail)


def speed():
    cases, deaths = (each.new_counts().rows(slice(25, 755)) for each in work.johns_hopkins("Italy"))
    rows = [f"{cases.label(k)},{cases.values[k]:.0f},{deaths.values[k]:.0f}\n" for k in range(730)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "italy.csv"
        path.write_text("date,cases,deaths\n" + "".join(rows))
        shared = [str(path), "--column", "cases", "--column", "deaths", "--population", "59.6e6"]
        seconds = process_time([*KERMACK, "forecast", *shared], repeats=3)
        yield Row("`forecast` of two years of cases and deaths", seconds, "s", at_most=1.2)
        origins = f"{work.FIRST}:{work.LAST}:{work.STEP}"
        seconds = process_time([*KERMACK, "backtest", *shared, "--origins", origins], repeats=2)
        yield Row("`backtest` of them from 25 origins", seconds, "s")


def measure():
    yield from skill()
    yield from other_diseases()
    yield from speed()
