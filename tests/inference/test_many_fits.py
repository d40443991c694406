import numpy as np
import pytest
from inference.outbreaks import SCHOOL, TOWN, daily, infections
from scipy import stats

import kermack
from kermack import InputError, KermackWarning, Model

CASES = {"cases": "cases"}
quiet = pytest.mark.filterwarnings("ignore::kermack.support.errors.KermackWarning")


@quiet
def test_aic_and_held_out_data_both_favour_the_true_model():
    means = infections(lambda t: 0.4 if t <= 20 else 0.15, 50, breaks=[20])
    data = daily(cases=np.random.default_rng(0).poisson(means))
    forms = {"constant": None, "step": {"beta": [20]}, "smooth": "beta"}
    fits = {n: TOWN.fit(data, CASES, estimate="beta", vary=vary) for n, vary in forms.items()}
    found = kermack.compare_fits(fits)
    assert [each["name"] for each in found.to_dict()["fits"]] == ["step", "smooth", "constant"]
    assert found.to_dict()["best"] == {"aic": "step", "held_out": "step"}
    assert "Which model the data favour" in found.report()


def test_the_held_out_score_is_the_closed_form_and_sees_no_later_value():
    model = Model(["-> A : k"], initial={"A": 0}, parameters={"k": 1}, observe={"n": "new(-> A)"})
    counts = np.array([40, 37, 45, 33, 46, 35, 41, 43, 52, 55])
    fit = model.fit({"time": range(1, 11), "n": counts}, {"n": "n"}, estimate="k", noise="poisson")
    first, second = kermack.compare_fits([fit, fit]).to_dict()["fits"]
    # With a weight even in log k, eight counts predict a ninth by a negative binomial.
    exact = stats.nbinom.logpmf(counts[8:], counts[:8].sum(), 8 / 9).mean()
    assert first["held_out_score"] == pytest.approx(exact, abs=0.08)
    assert (first["held_out_values"], first["weight"], second["name"]) == (2, 0.5, "model (2)")


@quiet
def test_only_fits_of_the_same_data_are_compared(school_file, cli):
    SCHOOL.fit(school_file, {"I": "in_bed"}).save("all.json")
    SCHOOL.fit(school_file, {"I": "in_bed"}, start="1978-01-20").save("earlier.json")
    SCHOOL.fit(school_file, {"I": "in_bed"}, to_date="1978-02-01").save("part.json")
    fits = cli("compare-fits", "all.json", "earlier.json", "--hold-out", "0", "--json").json["fits"]
    assert {each["name"]: each["held_out_score"] for each in fits} == {"all": None, "earlier": None}
    assert "not fitted to the same data" in cli("compare-fits", "all.json", "part.json").err
    assert "at least two" in cli("compare-fits", "all.json").err
    assert cli("compare-fits", "all.json", "earlier.json", "--hold-out", "20").status == 2


@pytest.fixture
def regions(write):
    """Two towns of different sizes, with the same share infected at first, and a bad one."""
    rows = ["date,town,people,ill,cases"]
    for town, beta, scale in (("Oran", 0.3, 1), ("Béjaïa, ville", 0.45, 0.5), ("Void", 0.3, -1)):
        data = daily(cases=np.round(scale * infections(lambda t, b=beta: b, 70)))
        sizes = f"{abs(scale) * 999_900},{abs(scale) * 100}"
        rows += [f'{day},"{town}",{sizes},{n}' for day, n in zip(*data.values(), strict=True)]
    return write("towns.csv", "\n".join(rows))


def test_every_region_is_fitted_with_its_own_size_and_one_may_fail(regions, cli):
    given = ["--by", "town", "--set-by", "S=people", "--set-by", "I=ill", "--noise", "poisson"]
    files = ["--save", "fit.json", "--report", "all.html", "--out", "all.csv"]
    outcome = cli("fit", "sir", regions, "--match", "cases", *given, *files, "--json")
    found = {town: fit["R0"]["estimate"] for town, fit in outcome.json["regions"].items()}
    assert found == pytest.approx({"Oran": 1.5, "Béjaïa, ville": 2.25}, rel=1e-3)
    assert "the count is minus" in outcome.json["failures"]["Void"]
    assert "Void has no fit" in outcome.err
    assert kermack.load("fit-Béjaïa-ville.json").parameters["beta"] == pytest.approx(0.45, rel=1e-3)


@quiet
def test_regions_give_the_same_fits_on_threads_and_when_resumed(regions, tmp_path):
    sizes = {"S": {"oran": 999_900, "Béjaïa, ville": 499_950}}
    options = {"set_by": sizes, "estimate": "beta,gamma,I", "resume": tmp_path / "checkpoint"}
    first = kermack.fit_by(TOWN, regions, CASES, "town", threads=2, **options)
    again = kermack.fit_by(TOWN, regions, CASES, "town", threads=1, **options)
    alone = TOWN.fit(regions, CASES, estimate="beta,gamma,I", where={"town": "Oran"})
    assert first.to_dict() == again.to_dict()
    assert first["Oran"].log_likelihood == alone.log_likelihood
    assert first.failures == {"Void": "it has no value for S"}


def test_regions_of_one_size_are_warned_of_and_mistakes_are_refused(regions, cli):
    with pytest.warns(KermackWarning) as said:
        kermack.fit_by(TOWN, regions, CASES, "town", estimate="beta")
    assert "same population" in str(said[0].message)
    with pytest.raises(InputError, match='did you mean "Oran"'):
        kermack.fit_by(TOWN, regions, CASES, "town", set_by={"S": {"Orna": 5}})
    with pytest.raises(InputError, match=r'no region could be fitted.*did you mean "gamma"'):
        kermack.fit_by(TOWN, regions, CASES, "town", estimate="gama")
    assert "add --by" in cli("fit", "sir", regions, "--match", "cases", "--set-by", "S=people").err
