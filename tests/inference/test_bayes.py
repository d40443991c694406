import subprocess
import sys
import warnings

import numpy as np
import pytest
from inference.outbreaks import SCHOOL
from scipy import stats

import kermack
from kermack import InputError, KermackWarning, Model
from kermack.inference.diagnostics import convergence
from kermack.inference.draws import draws
from kermack.inference.priors import read_prior

PRIORS = {"beta": "normal(2,1)", "gamma": "normal(0.4, 0.5)", "dispersion": "exponential(5)"}
COUNTS = {"time": [1, 2, 3, 4, 5, 6], "n": [4, 7, 5, 3, 6, 5]}


def arrivals(rate="k", **parameters):
    flows = [f"-> A : {rate}"]
    return Model(flows, initial={"A": 0}, parameters=parameters, observe={"n": "new(-> A)"})


@pytest.fixture(scope="module")
def school(school_file):
    return SCHOOL.fit(school_file, {"I": "in_bed"}, bayes=True, priors=PRIORS)


def test_the_boarding_school_has_its_published_posterior(school):
    beta, gamma, _ = school.parameters.values()
    assert (beta.mean, beta.sd) == pytest.approx((1.735, 0.053), abs=0.003)
    assert (gamma.mean, gamma.sd) == pytest.approx((0.542, 0.045), abs=0.002)
    assert (school.R0.mean, school.R0.sd) == pytest.approx((3.222, 0.275), abs=0.012)
    assert school.to_dict()["sampling"]["converged"]
    assert all(each.identifiable for each in school.parameters.values())


def test_a_gamma_prior_in_the_model_file_gives_the_conjugate_posterior():
    model = arrivals(k={"value": 1, "prior": "gamma(2, 3)"})
    k = model.fit(COUNTS, {"n": "n"}, noise="poisson", bayes=True).parameters["k"]
    exact = stats.gamma(2 + 30, scale=1 / (3 + 6))
    assert (k.mean, k.sd) == pytest.approx((exact.mean(), exact.std()), abs=0.025)
    assert (k.lower, k.upper) == pytest.approx(exact.interval(0.95), abs=0.07)


def test_a_prior_is_cut_to_the_bounds_and_the_cut_is_said():
    with pytest.warns(KermackWarning, match="do not determine k"):
        fit = arrivals(k=1).fit(
            COUNTS, {"n": "n"}, noise="poisson", bayes=True, bounds={"k": (5, 50)}
        )
    # The prior is 1 / k, so the posterior is a gamma distribution cut at 5.
    exact = stats.gamma(30, scale=1 / 6).expect(lb=5, conditional=True)
    assert fit.parameters["k"].mean == pytest.approx(exact, abs=0.03)
    assert "runs into the lower bound, 5" in fit.summary()


def test_two_equal_modes_share_the_posterior():
    model = arrivals("x^2", x={"value": 1, "bounds": [-10, 10]})
    fit = model.fit(COUNTS, {"n": "n"}, noise="poisson", bayes=True)
    assert np.mean(fit.posterior["x"] > 0) == pytest.approx(0.5, abs=0.03)
    assert abs(fit.model.parameters["x"]) == pytest.approx(5**0.5, rel=0.1)


def test_what_only_the_priors_decide_is_not_called_identifiable():
    priors = {"b": "lognormal(1, 0.3)", "c": "lognormal(0.5, 0.3)"}
    with pytest.warns(KermackWarning, match="no data of this kind can determine b and c"):
        fit = arrivals("b * c", b=1, c=1).fit(
            COUNTS, {"n": "n"}, noise="poisson", bayes=True, priors=priors
        )
    assert not fit.parameters["b"].identifiable
    assert "rests on the priors" in fit.parameters["b"].note
    assert fit.combinations["b * c"].mean == pytest.approx(5, abs=0.3)


def test_a_short_sample_is_loudly_said_not_to_have_converged(cli, school_file):
    given = ["--match", "I=in_bed", "--set", "S=762", "--set", "I=1", "--prior", "beta=normal(2,1)"]
    outcome = cli("fit", "sir", school_file, *given, "--bayes", "--steps", "10")
    assert outcome.out.startswith("SAMPLING HAS NOT CONVERGED")
    assert "R-hat is up to" in outcome.err


def test_the_same_seed_gives_the_same_posterior_on_any_threads(school, school_file):
    again = SCHOOL.fit(school_file, {"I": "in_bed"}, bayes=True, priors=PRIORS, threads=1)
    assert np.array_equal(again.posterior["beta"], school.posterior["beta"])


def test_a_saved_posterior_gives_its_own_draws_and_a_report(school, tmp_path):
    school.save(tmp_path / "fit.json")
    again = kermack.load_fit(tmp_path / "fit.json")
    assert again.to_dict() == school.to_dict()
    assert np.isin(draws(again._result, 50, 1)[:, 0], school.posterior["beta"]).all()
    page = again.report()
    assert "Outbreaks drawn from the priors alone" in page
    assert "sampling has converged" in page


def test_arviz_reads_the_export_and_agrees_on_the_diagnostics(school, tmp_path):
    school.to_arviz(tmp_path / "fit.nc")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
    data = arviz.from_netcdf(tmp_path / "fit.nc")
    assert {"prior_predictive", "posterior_predictive", "log_likelihood"} <= set(data.groups())
    assert float(data.prior["dispersion"].mean()) == pytest.approx(1 / 5, rel=0.02)
    rng = np.random.default_rng(0)
    drifting = rng.normal(size=(6, 400)) + 0.05 * rng.normal(size=(6, 400)).cumsum(axis=1)
    for chains in (data.posterior["beta"].values, drifting):
        size = min(arviz.ess(chains, method=method) for method in ("bulk", "tail"))
        assert convergence(chains)[0] == pytest.approx(arviz.rhat(chains), abs=1e-6)
        assert convergence(chains)[1] == pytest.approx(size, rel=0.05)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("normal(2, 1/2)", stats.norm(2, 0.5)),
        ("Log-Normal(-1, 0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
        ("half_normal(2)", stats.halfnorm(scale=2)),
        ("halfcauchy(2)", stats.halfcauchy(scale=2)),
        ("exponential(5)", stats.expon(scale=0.2)),
        ("gamma(2,5; 3)", stats.gamma(2.5, scale=1 / 3)),
        ("beta(2, 5)", stats.beta(2, 5)),
        ("uniform(-1, 3)", stats.uniform(-1, 4)),
        ("loguniform(0.01, 3)", stats.loguniform(0.01, 3)),
    ],
)
def test_each_prior_has_scipys_density_and_quantiles(text, law):
    prior, shares = read_prior("x", text), np.array([0.1, 0.4, 0.9])
    values = law.ppf(shares)
    assert np.diff(prior.log_density(values)) == pytest.approx(np.diff(law.logpdf(values)))
    assert prior.quantiles(shares, *prior.reach()) == pytest.approx(values, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"priors": {"beta": "norml(2,1)"}}, 'did you mean "normal"'),
        ({"priors": {"beta": "normal(2)"}}, r"is written normal\(mean, sd\)"),
        ({"priors": {"beta": "normal(0,4,0,5)"}}, "a point in decimals"),
        ({"priors": {"beta": "normal(2,-1)"}}, "an sd above zero"),
        ({"priors": {"beta": "normal(a,1)"}}, "with numbers"),
        ({"priors": {"beta": 2}}, "must read like"),
        ({"priors": {"bta": "normal(2,1)"}}, 'did you mean "beta"'),
        ({"priors": {"beta": "uniform(30,40)"}}, "lies outside its bounds"),
        ({"priors": PRIORS, "estimate": "beta"}, "gamma is given a prior but is not estimated"),
        ({"priors": PRIORS, "noise": "poisson"}, "dispersion"),
        ({"priors": PRIORS, "bayes": False}, "add --bayes"),
        ({"steps": 3}, "steps must be"),
    ],
)
def test_a_bad_prior_is_refused(school_file, options, said):
    with pytest.raises(InputError, match=said):
        SCHOOL.fit(school_file, {"I": "in_bed"}, **{"bayes": True, **options})


def test_a_plain_fit_has_no_posterior_and_imports_nothing_heavy(school_file):
    script = f"""import sys, kermack
fit = kermack.fit("sir", {str(school_file)!r}, {{"I": "in_bed"}}, parameters={{"S": 762, "I": 1}})
print({{"emcee", "arviz", "pandas", "sympy", "scipy.stats"}} & set(sys.modules))
fit.posterior"""
    outcome = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert outcome.stdout == "set()\n"
    assert "this fit has no posterior" in outcome.stderr


def test_an_interruption_of_the_sampler_prints_nothing(school_file, capsys, monkeypatch):
    from kermack.inference.problem import Problem

    calls, cost = iter(range(30)), Problem.cost

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return cost(*arguments)

    monkeypatch.setattr(Problem, "cost", interrupted)
    with pytest.raises(KeyboardInterrupt):
        SCHOOL.fit(school_file, {"I": "in_bed"}, bayes=True)
    assert capsys.readouterr() == ("", "")
