"""Fits: speed against SciPy and emcee, the coverage of intervals, and two long real series."""

import csv
import time
import warnings

import numpy as np

import kermack
from benchmarks import fitting_peers as peers
from benchmarks.harness import DATA, Row, best_time, duration, faster
from kermack.inference.draws import predictions

SCHOOL = kermack.load("sir").with_values(S=762, I=1)
IN_BED = {"time": range(1, 15), "in_bed": peers.IN_BED}
PRIORS = {"beta": "normal(2, 1)", "gamma": "normal(0.4, 0.5)", "dispersion": "exponential(5)"}
# A share of 200 outbreaks has a standard error of 1.5%, so the quicker profiles get more.
OUTBREAKS = {"profile": 500, "posterior": 200}


def timed(work):
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def speed():
    def fit(**options):
        return SCHOOL.fit(IN_BED, {"I": "in_bed"}, threads=1, **options)

    ours, (ends, theirs) = best_time(fit), timed(peers.fit_with_profiles)
    assert np.allclose(ends[-1], [fit().R0.lower, fit().R0.upper], atol=0.01)
    note = "16 starts, 4 profiles; L-BFGS-B and Brent over odeint"
    yield faster("Boarding-school fit with profile intervals", ours, theirs, "SciPy", 20, note)

    seconds = best_time(lambda: fit(bayes=True, priors=PRIORS), repeats=2)
    estimates = fit(bayes=True, priors=PRIORS).parameters.values()
    ours = min(each.sampled.ess for each in estimates) / seconds
    size, seconds = peers.posterior()
    detail = f"{ours:,.0f} against {size / seconds:,.0f} a second, for the worst unknown"
    work = "Boarding-school posterior: effective draws a second"
    yield Row(work, ours * seconds / size, "× emcee over odeint", at_least=20, detail=detail)


def coverage():
    """SIR outbreaks of many rates, solved by SciPy, and 60 noisy daily counts of the ill."""
    rng, model = np.random.default_rng(0), kermack.load("sir").with_values(S=9990, I=10)
    days, held = np.arange(61), {"profile": [], "posterior": []}
    for outbreak in range(max(OUTBREAKS.values())):
        gamma, r0 = rng.uniform(0.15, 0.4), rng.uniform(1.6, 3.5)
        dispersion, truth = rng.uniform(0.02, 0.2), (r0 * gamma, gamma, r0)
        means = peers.infected(r0 * gamma, gamma, [9990, 10], days)
        data = {"time": days[1:], "ill": rng.poisson(rng.gamma(1 / dispersion, dispersion * means))}
        for kind, options in (("profile", {}), ("posterior", {"bayes": True, "steps": 60})):
            if outbreak >= OUTBREAKS[kind]:
                continue
            fit = model.fit(data, {"I": "ill"}, threads=1, **options)
            found = fit.parameters["beta"], fit.parameters["gamma"], fit.R0
            pairs = zip(found, truth, strict=True)
            held[kind].append([(e.lower or 0) < true < (e.upper or np.inf) for e, true in pairs])
    for kind, hits in held.items():
        for name, share in zip(("beta", "gamma", "R0"), np.mean(hits, axis=0), strict=True):
            work = f"95% {kind} intervals of {name} that hold the truth"
            yield Row(work, 100 * share, "%", 92, 98, f"{len(hits)} simulated outbreaks")


def followed(work, fit, seconds, at_least):
    (band,) = predictions(fit._result)
    counts = band.observations.values
    inside = np.mean((band.lower <= counts) & (counts <= band.upper))
    detail = (
        f"{len(counts):,} values, {inside:.0%} in the 95% band, R0 {fit.R0.estimate:.3g}; "
        f"{duration(seconds)} with intervals"
    )
    likeness = np.corrcoef(np.log1p(band.mean), np.log1p(counts))[0, 1]
    return Row(work, likeness, "correlation of the logs", at_least=at_least, detail=detail)


def algeria():
    data, options = DATA / "covid/algeria_totals.csv", {"cumulative": True, "threads": 1}
    model = kermack.load("seir").with_values(S=44e6)
    fit, seconds = timed(
        lambda: model.fit(data, {"cases": "confirmed"}, estimate="I", vary="beta", **options)
    )
    return followed("Algeria 2020-22 by one SEIR fit with smooth transmission", fit, seconds, 0.98)


def london():
    data = DATA / "outbreaks/london_measles_1944.csv"
    with open(data, encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))[::26]
    births = {
        "times": [float(row["time"]) - 44 for row in rows],
        "values": [26 * float(row["B"]) for row in rows],
    }
    season = "beta * (1 + amplitude * cos(2 * pi * (t - peak)))"
    model = kermack.Model(
        [
            *("-> S : births", f"S -> E : {season} * S * I / N"),
            *("E -> I : sigma * E", "I -> R : gamma * I"),
            *(f"{state} -> : mu * {state}" for state in "SEIR"),
        ],
        time_unit="year",
        initial={"S": "share * N", "E": "I0", "I": "I0", "R": "(1 - share) * N - 2 * I0"},
        parameters={"N": 3.3e6, "mu": 0.014, "sigma": 365 / 8, "gamma": 365 / 5}
        | {"beta": {"bounds": [300, 5000]}, "amplitude": {"bounds": [0, 0.6]}}
        | {"peak": {"bounds": [-0.5, 0.5]}, "share": {"bounds": [0.01, 0.2]}}
        | {"I0": {"bounds": [1, 1e4]}},
        tables={"births": births},
        observe={"cases": "new(E -> I)"},
    )
    options = {"time": "time", "start": 44 - 1 / 26, "fraction": "cases", "threads": 1}
    fit, seconds = timed(lambda: model.fit(data, {"cases": "London"}, **options))
    return followed("London measles 1944-64 by a seasonal SEIR with births", fit, seconds, 0.75)


def measure():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kermack.KermackWarning)
        yield from speed()
        yield from coverage()
        if DATA.is_dir():
            yield algeria()
            yield london()
