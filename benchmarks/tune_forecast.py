"""Find the settings of the default forecast: `python -m benchmarks.tune_forecast [--early]`.

It prints the value for `SETTINGS` in `studies/forecasting/settings.py`, and what that scores on the
hub's work, whose countries are left out of the tuning for the whole of its period. With `--early`
it uses nothing at all from after that work's first origin, and no simulated series.

The loss is the pinball loss of the counts to the power 0.6, so that one great wave does not decide
everything, as a share of a flat forecast's in the same series and year.
"""

import dataclasses
import functools
import sys

import numpy as np

from benchmarks import forecast_work as work
from benchmarks.harness import DATA
from kermack.data.daily import Clock
from kermack.data.series import Series
from kermack.studies.forecasting import method, preparation, scores
from kermack.studies.forecasting.cleaning import Cleaned
from kermack.studies.forecasting.settings import Blend, Course, Link, Settings, Spread, Tracking
from kermack.studies.forecasting.tracking import track

PROVINCES = {
    "Ontario": 14.7, "Quebec": 8.6, "Alberta": 4.4, "British Columbia": 5.2, "Manitoba": 1.38,
    "Saskatchewan": 1.18, "Nova Scotia": 0.98,
}  # fmt: skip
GERMAN_REGIONS = {"Deutschland": 83, "Bayern": 13, "Sachsen": 4, "Bremen": 0.68}
# Round guesses. The search starts here, and is drawn gently back.
_SPREAD = Spread(0.09, 1, 0.5, 0.5, 0.03, 1.5, 1.3, 12, 0.5, 8, 1, 0.06, 1, 0.06)
START = Settings(
    Tracking(0.02, 0.005, 0.0006, 0.02, 0.1, 0.1, 0.003, 1.5, 0.5, 0.1),
    Tracking(0.01, 0.002, 0.0001, 0.001, 0.1, 0.1, 0.001, 1.5, 0.5, 0.1),
    Course(0.7, 0.1, 0.02, 0.03, 0.03, 40, 1, 0.003, 0.3, 1),
    Blend(15, 0.15, 0.1),
    0.1, 0.1, 0.1, 1, 4, 25, 7, 0.8, 3,
    _SPREAD,
    Link(
        Tracking(0.02, 0.002, 0.0001, 0.03, 0.1, 0.02, 0.003, 1.5, 0.5, 0.1),
        11, 21, 4, 0.9, 0.04, 0, 1.5, 1.5, Blend(20, 0.04, 0.1),
    ),
    dataclasses.replace(_SPREAD, first_week=0.08, widening=0.8),
)  # fmt: skip
# The data would let a useless leader keep its weight, since they hold none.
FIXED = (
    "first_growth_sd",
    "waning",
    "steady_calm",
    "lasting.damping",
    "lasting.noise",
    "link.blend.sharpness",
)
LEVELS = np.array([0.025, 0.15, 0.35, 0.5, 0.65, 0.85, 0.975])
LEVEL_WEIGHTS = np.array([[2], [4], [4], [3], [4], [4], [2]]) * 2 / 23
POWER, PULL, ROUNDS, AHEAD = 0.6, 0.02, 10, 4
CLOCK = Clock()


def day(text):
    return CLOCK.day(text, "a date")


def stacked(places, weeks):
    """One history of many series, from each with its last day and its population."""
    histories = [
        preparation.prepare(s, preparation.reports(s, CLOCK, last), CLOCK, people, weeks).history
        for s, last, people in places
    ]
    names = [field.name for field in dataclasses.fields(Cleaned)]
    data = Cleaned(*(np.stack([getattr(h.data, n) for h in histories], axis=-2) for n in names))
    populations = np.array([[h.population] for h in histories])
    return method.History(data, np.stack([h.totals for h in histories]), populations)


def simulated():
    """Steady noise, and outbreaks of a plain SEIR model, each with its population."""
    rng, means = np.random.default_rng(0), []
    for level, dispersion in [(0.3, 0.01), (5, 0.02), (200, 0.002), (3000, 0.05)]:
        means.append((np.full(500, level), dispersion, 1e6))
    outbreaks = [
        (1.3, 0.25, 1, 1e6), (1.6, 0.2, 0.3, 1e6), (2.2, 0.15, 0.1, 5e6), (1.5, 0.1, 1, 1e5),
        (3, 0.2, 0.5, 1e7), (2, 0.3, 0.2, 5e7), (2.5, 0.25, 0.8, 2e5), (1.8, 0.1, 0.5, 3e6),
    ]  # fmt: skip
    for r0, gamma, share, people in outbreaks:
        s, e, i, reports = people, 20, 20, []
        while len(reports) < 60 or reports[-1] > 0.3:
            reports.append(share * e / 4)
            infected = r0 * gamma * i * s / people
            s, e, i = s - infected, e + infected - e / 4, i + e / 4 - gamma * i
        means.append((np.array(reports), 0.02, people))
    for mean, dispersion, people in means:
        counts = 1.0 * rng.poisson(mean * rng.gamma(1 / dispersion, dispersion, len(mean)))
        time = np.arange(1.0, len(mean) + 1)
        yield Series("", "", time, time - 1, counts, True, "new", 0 * time), None, people


def other_diseases():
    yield (
        work.published(DATA / "downloads" / "ebola_line_list.csv", count="date_of_onset"),
        None,
        7e6,
    )
    for region, millions in GERMAN_REGIONS.items():
        where = {"Region": region, "Altersgruppe": "00+"}
        path = DATA / "downloads" / "IfSG_Influenzafaelle.tsv"
        yield work.published(path, "Fallzahl", where=where), None, 1e6 * millions
    yield work.published(DATA / "downloads" / "ILINet.csv", "ILITOTAL", weeks="mmwr"), None, 330e6


class Panel:
    """Cases, deaths alone, other series, and deaths led by cases, with each forecast's weight."""

    def __init__(self, early):
        places = [(work.johns_hopkins(n), m) for n, m in (work.HUB | work.OTHERS).items()]
        places += [(work.johns_hopkins(n, "Province/State"), m) for n, m in PROVINCES.items()]
        self.origins = day("2022-12-31") + 7 * np.arange(-147, 1)
        # The provinces end on each of the weekdays.
        ends = self.origins[-1] - np.maximum(np.arange(len(places)) - 12, 0)
        self.histories = [
            stacked([(p[k], end, 1e6 * m) for (p, m), end in zip(places, ends, strict=True)], 148)
            for k in (0, 1)
        ] + [stacked([*other_diseases(), *simulated()], 320)]
        self.observed = [self.histories[k].outcomes(AHEAD) for k in (0, 1, 2, 1)]
        used = np.tile(self.origins >= day("2020-02-29"), (len(places), 1))
        reaching = self.origins + 7 * AHEAD > day(work.FIRST)
        used[: len(work.HUB), reaching & (self.origins < day(work.LAST) + 7 * AHEAD)] = False
        used[:, reaching & early] = False
        years = np.digitize(self.origins, [day("2021-03-01"), day("2022-03-01")])
        worth = np.outer(np.repeat([2, 1.5, 0.6], [6, 6, len(PROVINCES)]), [1, 1.3, 0.5])
        cases, deaths = (self._weights(k, used, years, worth) for k in (0, 1))
        others = self._weights(
            2, not early, np.zeros(320), np.repeat([[1], [0.5]], [6, 12], axis=0)
        )
        self.weights = [cases, 0.2 * deaths, others, deaths]
        self._state = functools.lru_cache(12)(lambda k, s: track(self.histories[k].data, s))
        self._alone = functools.lru_cache(6)(
            lambda k, s: method.alone(self.histories[k], AHEAD, s, lambda _, t: self._state(k, t))
        )

    def _weights(self, index, used, years, worth):
        """Part of the weight is even in relative errors, which gives early growth its due."""
        last, even = self.histories[index].totals ** POWER, 0.6 if index == 2 else 0.2
        flat = abs(self.observed[index] ** POWER - last)
        used, weights = used & ~np.isnan(flat), np.zeros(flat.shape)
        for year in range(worth.shape[1]):
            chosen = used & (years == year)
            for share, size in [(1 - even, 1), (even, np.nan_to_num(last) + 5)]:
                total = np.where(chosen, (flat + 0.5) / size, 0).sum(axis=(0, 2))
                weights += share * chosen / size * (worth[:, year] / np.maximum(total, 1))[:, None]
        return weights

    def outlook(self, index, settings):
        own = dataclasses.replace(settings, link=None, linked_spread=None)
        if index < 3:
            return self._alone(index, own)
        return method.following(self._alone(1, own), self._alone(0, own), settings)

    def errors(self, settings, parts):
        """As (level, forecast), for the forecasts that have a weight."""
        return np.hstack([
            self.observed[k][self.weights[k] > 0] ** POWER
            - (self.outlook(k, settings).quantiles(LEVELS)[:, self.weights[k] > 0] + 0.05) ** POWER
            for k in parts
        ])  # fmt: skip


def leaves(settings, prefix=""):
    for name, value in vars(settings).items():
        is_group = dataclasses.is_dataclass(value)
        yield from leaves(value, f"{prefix}{name}.") if is_group else [(prefix + name, value)]


def changed(settings, values, prefix=""):
    fields = {
        name: changed(value, values, f"{prefix}{name}.")
        if dataclasses.is_dataclass(value)
        else values.get(prefix + name, value)
        for name, value in vars(settings).items()
    }
    return type(settings)(**fields)


def tuned(panel, settings, linked):
    """Gauss-Newton steps on the settings of series alone, or on those of the link."""
    parts = [3] if linked else [0, 1, 2]
    start = {
        n: v for n, v in leaves(START) if n.startswith("link") == linked and not n.endswith(FIXED)
    }
    weights = LEVEL_WEIGHTS * np.concatenate([w[w > 0] for w in (panel.weights[k] for k in parts)])

    def at(point):
        pairs = zip(start.items(), point, strict=True)
        return changed(settings, {n: v * np.exp(x) if v else 0.005 * x for (n, v), x in pairs})

    def attempt(point):
        errors = panel.errors(at(point), parts)
        pinball = (weights * errors * (LEVELS[:, None] - (errors < 0))).sum()
        return np.nan_to_num(pinball + PULL * point @ point, nan=np.inf), point, errors

    loss, point, errors = attempt(np.zeros(len(start)))
    for _ in range(ROUNDS):
        units = np.eye(len(point))
        slopes = np.stack([(attempt(point + 0.02 * u)[2] - errors).ravel() / 0.02 for u in units])
        gradient = slopes @ (weights * (LEVELS[:, None] - (errors < 0))).ravel() + 2 * PULL * point
        # The curvature of a pinball loss is the density of the errors at zero.
        width = abs(errors[-2] - errors[1]) / 4 + 0.05
        density = weights * np.exp(-0.5 * (errors / width) ** 2) / (2.5 * width)
        curvature = (slopes * density.ravel()) @ slopes.T + 2 * PULL * units
        steps = [
            length * np.clip(np.linalg.solve(curvature + damping * units, gradient), -1, 1)
            for damping, length in [(0.03, 1), (0.3, 1), (0.1, 0.5), (2, 0.5)]
        ]
        best = min((attempt(point - step) for step in steps), key=lambda each: each[0])
        if best[0] > loss - 0.005:
            break
        loss, point, errors = best
    return changed(settings, {name: float(f"{value:.3g}") for name, value in leaves(at(point))})


def main():
    panel = Panel(early="--early" in sys.argv)
    settings = tuned(panel, tuned(panel, START, linked=False), linked=True)
    print(f"SETTINGS = {settings}")
    scored = np.isin(panel.origins, np.arange(day(work.FIRST), day(work.LAST) + 1, work.STEP))
    hub = work.hub_scores()
    for index, target in [(0, "cases"), (3, "deaths")]:
        quantiles = np.moveaxis(panel.outlook(index, settings).quantiles(scores.LEVELS), 0, -1)
        wis = scores.wis(quantiles.round(), panel.observed[index])[..., scored].mean(axis=(0, 2))
        ratio = work.geometric_mean(wis[k] / hub[n, target][0] for k, n in enumerate(work.HUB))
        print(f"{target}: {ratio:.3f} of the hub ensemble's WIS")


if __name__ == "__main__":
    main()
