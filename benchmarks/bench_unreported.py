"""How well the features of a wave, and R0, are read from noisy counts."""

import numpy as np
from scipy.integrate import solve_ivp

import kermack
from benchmarks.harness import Row, best_time
from kermack.support.errors import collected

SERIES, NU, SEED_RATIO = 150, 0.2, 2e-4
# R0, the reports in all, the dispersion of the counts, and the days of data.
WAVES = [(1.5, 5_000, 0.0, 210), (2.5, 50_000, 0.02, 105)]


def solved(r0, days):
    def slopes(_, y):
        return [-r0 * NU * y[0] * y[1], (r0 * y[0] - 1) * NU * y[1], NU * y[1]]

    return solve_ivp(
        slopes,
        (0, days),
        [1, SEED_RATIO, 0],
        events=lambda _, y: r0 * y[0] - 1,
        dense_output=True,
        rtol=1e-10,
        atol=1e-15,
    )


def trial(r0, total, dispersion, days, step):
    """The error of each estimate as a share of the truth, and whether its interval covers."""
    run, rng = solved(r0, days), np.random.default_rng(step)
    scale, (_, ill, gone) = total / run.y[2, -1], run.y_events[0][0]
    truth = {
        "peak_time": run.t_events[0][0],
        "total_at_peak": scale * gone,
        "peak_rate": scale * NU * ill,
        "final_total": total,
        "R0": r0,
    }
    time = np.arange(0, days + 1, step)
    means, errors, hits = scale * np.diff(run.sol(time)[2]), [], []
    for seed in range(SERIES):
        noise = rng.gamma(1 / dispersion, dispersion, len(means)) if dispersion else 1
        data = {"time": time[1:], "cases": rng.poisson(means * noise)}
        try:
            found = kermack.unreported(data, replicates=79, seed=seed).estimates
        except kermack.InputError:
            hits.append([False] * len(truth))
            continue
        errors.append([found[name].estimate / value - 1 for name, value in truth.items()])
        hits.append([found[n].lower <= v <= (found[n].upper or np.inf) for n, v in truth.items()])
    return 100 * np.array(errors), 100 * np.mean(hits, axis=0)


def measure():
    with collected():
        for r0, total, dispersion, days in WAVES:
            for step, kind in ((1, "daily"), (7, "weekly")):
                errors, cover = trial(r0, total, dispersion, days, step)
                name = (
                    f"{SERIES} {kind} series, R0 {r0}, {total:,} reports, dispersion {dispersion}"
                )
                bias = errors.mean(axis=0)
                detail = f"R0: bias {bias[-1]:+.1f}%, sd {errors[:, -1].std():.1f}%"
                worst = np.abs(bias[:-1]).max()
                yield Row(
                    f"Largest bias of a feature; {name}", worst, "%", at_most=2, detail=detail
                )
                detail = f"lowest of the four features and R0: {cover.min():.0f}%"
                yield Row("Mean coverage of their 95% intervals", cover.mean(), "%", 90, 99, detail)
        counts = np.diff(5e4 * solved(2.5, 105).sol(np.arange(106))[2])
        counts = np.random.default_rng(0).poisson(counts)
        seconds = best_time(lambda: kermack.unreported(counts), repeats=3)
    yield Row("105 daily counts to R0, with 499 resamplings", seconds, "s")
