"""The unreported cases of a wave, from its counts."""

import numpy as np
import pytest
from pytest import approx

import kermack
from kermack.data.reader import ReadOptions, read_series
from kermack.methods.cleaning import cleaned
from kermack.methods.waves import split

pytestmark = pytest.mark.usefixtures("said")
FEATURES = ("peak_time", "total_at_peak", "peak_rate", "final_total")
NEW_YORK = [14, 28, 50, 66, 156, 190, 156, 108, 68, 77, 33, 65, 24]


def noisy(means, seed, dispersion=0.02):
    rng = np.random.default_rng(seed)
    return rng.poisson(means * rng.gamma(1 / dispersion, dispersion, len(means)))


def true_features(wave, **shape):
    fine = wave(step=0.002, **shape)
    top = fine.argmax()
    return [0.002 * (top + 0.5), fine[:top].sum() + fine[top] / 2, fine[top] / 0.002, fine.sum()]


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize(("r0", "until"), [(1.3, 420), (2.5, 140), (6, 105)])
def test_exact_counts_give_the_true_values(wave, csv, said, step, r0, until):
    found = kermack.unreported(csv(wave(r0, step=step, until=until), step, True), replicates=0)
    assert approx(r0, rel=1e-3) == found.R0
    assert found.combinations["nu"] == approx(0.2, rel=2e-3)
    assert found.combinations["I0/S0"] == approx(2e-4, rel=1e-2)
    assert said == []


@pytest.mark.parametrize("step", [1, 7])
def test_features_of_noisy_counts_are_nearly_unbiased_and_intervals_cover(wave, step):
    truth = dict(zip(FEATURES, true_features(wave), strict=True)) | {"R0": 2.5, "nu": 0.2}
    means, ratios, covered = wave(step=step), [], []
    for seed in range(60):
        data = {"time": step * np.arange(1, len(means) + 1), "cases": noisy(means, seed)}
        found = kermack.unreported(data, replicates=79, seed=seed).estimates
        ratios.append([found[name].estimate / truth[name] for name in FEATURES])
        covered.append(
            [found[n].lower <= v <= (found[n].upper or np.inf) for n, v in truth.items()]
        )
    assert np.mean(ratios, axis=0) == approx(1, abs=0.025)
    assert np.mean(covered, axis=0).min() >= 0.85
    assert 0.9 <= np.mean(covered) <= 0.99


def test_heavy_noise_makes_neither_waves_nor_a_weekday_pattern(wave, said):
    for seed in range(40):
        assert len(split(cleaned(read_series(noisy(wave(), seed, 0.3), [], ReadOptions())[0]))) == 1
    assert "weekday" not in str(said)


def test_totals_give_the_same_as_new_counts(wave, csv):
    counts = noisy(wave(), 1)
    new = kermack.unreported(csv(counts), replicates=0)
    totals = kermack.unreported(csv(counts.cumsum()), cumulative=True, replicates=0)
    assert totals.combinations == approx(new.combinations)


def test_the_table_that_simulate_writes_is_read_back(cli):
    cli("simulate", "sir-unreported", "--until", 20, "--every", 0.5, "--out", "run.csv")
    for column in (["cases"], ["CR", "--cumulative"]):
        known = ["--susceptible", 7.9e6, "--infected", 15000, "--replicates", 0]
        best = cli("unreported", "run.csv", "--column", *column, *known, "--json").json
        assert best["solutions"][0]["nu1"] == approx(4.44336e-4, rel=1e-3)
        assert best["features"]["peak_time"] == approx(6.148, abs=2e-3)


def test_weekends_backlogs_and_gaps_hardly_move_the_answer(wave, csv, said):
    counts = noisy(wave(total=1e5) * np.resize([1.5, 1.2, 1.1, 1.1, 1.1, 0.9, 0.1], 105), 2, 0.002)
    counts = counts.astype(float)
    counts[[20, 21, 45]], counts[52], counts[36], counts[70] = np.nan, 15_000, 0, -40
    found = kermack.unreported(csv(counts, dated=True), replicates=0)
    assert approx(2.5, rel=0.04) == found.R0
    assert found.estimates["final_total"].estimate == approx(1e5, rel=0.04)
    assert "by weekday" in str(said) and "2020-04-06, 2020-04-22" in str(said)


def test_a_long_quiet_lead_in_with_stray_cases_changes_only_the_seed(wave, csv):
    quiet = np.zeros(300)
    quiet[::70] = 1
    counts = np.concatenate([quiet, noisy(wave(), 3, 1e-4), quiet])
    found = kermack.unreported(csv(counts), replicates=39)
    assert approx(2.5, rel=0.06) == found.R0
    assert np.log(found.combinations["I0/S0"] / 2e-4) == approx(-0.3 * 300, rel=0.05)


def test_an_earlier_start_recovers_the_seed_of_a_wave_whose_first_days_are_missing(wave, csv):
    found = kermack.unreported(csv(wave(), dated=True), from_date="2020-03-15", start="2020-02-29")
    assert found.combinations["I0/S0"] == approx(2e-4, rel=1e-2)


def test_counts_of_another_shape_give_their_own_features_and_a_warning(csv, said):
    time = np.arange(0.5, 200)
    spike, tail = 1500 * np.exp(-(((time - 50) / 9) ** 2)), 500 * np.exp(-(((time - 65) / 35) ** 2))
    found = kermack.unreported(csv(noisy(spike + tail, 4, 1e-3)), replicates=39).estimates
    assert found["peak_rate"].estimate == approx((spike + tail).max(), rel=0.04)
    assert found["peak_time"].estimate == approx(50.3, abs=0.7)
    assert "stray from the shape" in str(said)


def test_several_waves_are_each_treated(wave, csv, cli):
    counts = np.concatenate([wave(2.0, until=150), wave(3.0, 40_000), wave()[:35]])
    file = csv(noisy(counts, 5, 1e-3), dated=True)
    outcome = cli("unreported", file, "--replicates", 39, "--json", "--report", "waves.html")
    first, second, third = outcome.json["waves"]
    assert [first["R0"], second["R0"]] == approx([2.0, 3.0], rel=0.07)
    assert third["obstacle"]["kind"] == "unfinished"
    assert "3 waves" in str(outcome.json["warnings"]) and outcome.json["R0"] == first["R0"]
    assert "treated as a new epidemic" in (file.parent / "waves.html").read_text()
    assert second["R0"] == kermack.unreported(file, wave=2, replicates=0).R0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda counts: counts[:25], "unfinished.*Instead"),
        (lambda counts: counts[:42], "unfinished.*Instead"),
        (lambda counts: counts[40:], "rise is missing"),
        (lambda counts: counts[::-1], "needs r < 1/2.*Instead"),
        (lambda counts: np.tile(counts[::-1], 2), "2 waves, and the theory applies to none"),
        (lambda counts: counts + np.roll(counts, 26), "next begins(?s:.*)overlaps the wave before"),
        (lambda counts: 50 * (np.arange(105) == 40), "under four counts"),
        (lambda counts: counts[30:34], "at least 6 counts"),
        (lambda counts: 0 * counts, "no new cases"),
    ],
)
def test_a_wave_outside_the_theory_is_refused_with_the_reason(wave, csv, cli, change, message):
    with pytest.raises(kermack.InputError, match=message):
        kermack.unreported(csv(change(noisy(wave(), 6))), replicates=39)


def test_new_york_from_its_weekly_deaths_is_one_wave_whose_interval_holds_the_published_R0(csv):
    found = kermack.unreported(csv(NEW_YORK))
    published = dict(zip(FEATURES, (6.15, 500, 190, 1080), strict=True)) | {"R0": 1.44}
    for name, value in published.items():
        assert found.estimates[name].lower < value < found.estimates[name].upper
    assert len(found.to_dict()["waves"]) == 1
    assert found.to_dict() == kermack.unreported(csv(NEW_YORK)).to_dict()


def test_the_saved_model_seeds_a_fit_that_finds_the_truth(wave, csv, cli):
    file = csv(noisy(wave(), 7, 1e-3), dated=True)
    cli("unreported", file, "--susceptible", 1e6, "--replicates", 0, "--save-model", "seed.toml")
    fit = cli("fit", "seed.toml", file, "--match", "cases=cases", "--noise", "poisson", "--json")
    assert fit.json["R0"]["estimate"] == approx(2.5, rel=0.06)
    for name, truth in {"tau": 5e-7, "I0": 200}.items():
        found = fit.json["parameters"][name]
        assert found["identifiable"] and found["estimate"] == approx(truth, rel=0.25)


def test_the_table_holds_both_roots_beside_the_counts(wave, csv):
    table = kermack.unreported(csv(wave()), susceptible=1e6, infected=200, replicates=0).to_frame()
    assert table["expected"].to_numpy() == approx(wave(), rel=2e-3)
    assert table["rate_other_root"].max() == approx(table["rate"].max(), rel=0.5)
    assert "CU" not in kermack.unreported(csv(wave()), replicates=0).to_frame()


def test_the_algerian_winter_wave_fell_too_fast_for_any_SIR_model(real_data, cli):
    file = real_data / "covid" / "algeria_totals.csv"
    window = ["--from", "2021-10-22", "--to", "2022-05-01", "--replicates", 39]
    outcome = cli("unreported", file, "--column", "confirmed", "--cumulative", *window)
    assert outcome.status == 2 and "but r = 0.5" in outcome.err
