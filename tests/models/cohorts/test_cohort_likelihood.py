"""The Stan program, its NumPy twin and a sum over single fish must all agree."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vbgbayes as vbg
from vbgbayes.fitting.settings import Settings

VARIANTS = {
    "yearly": {},
    "constant": {"limitation": "constant"},
    "no shrinking": {"shrink": False},
    "age groups": {"age_groups": [3]},
    "length groups": {"length_groups": [270], "limitation": "constant", "shrink": False},
}


@pytest.fixture(scope="module")
def patchy():
    """A missing year, empty and single-fish cells, and years in which old cohorts shrink."""
    n = np.random.default_rng(2).choice([0, 1, 20, 30], (9, 7), p=[0.1, 0.1, 0.4, 0.4])
    n[4], n[0], n[:4, 0], n[5:, 0] = 0, 20, 20, 20
    linf = [420, 400, 300, 410, 390, 280, 400, 410]
    return vbg.simulate_survey(years=(2001, 2009), ages=(1, 7), n=n, linf=linf, seed=1).survey


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_maximum_is_the_sum_over_single_fish(patchy, engine, variant):
    options = {"method": "mle", "survey_noise": False, **VARIANTS[variant]}
    fit = vbg.fit_cohorts(patchy, engine=engine, **options)
    fish = patchy.rows.merge(fit.length_at_age(), on=["year", "age"], suffixes=("_", ""))
    assert (fit.converged, fit.run.settings.engine) == (True, engine)
    total = stats.norm.logpdf(fish["length"], fish["mean"], fish["sd"]).sum()
    assert fit.log_likelihood == pytest.approx(total, abs=1e-4)
    if engine != "embedded":
        embedded = vbg.fit_cohorts(patchy, **options)
        assert fit.log_likelihood == pytest.approx(embedded.log_likelihood, abs=0.05)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.slow
def test_posteriors_converge(patchy, variant):
    fit = vbg.fit_cohorts(patchy, seed=1, **VARIANTS[variant])
    assert fit.converged
    if not fit.options["shrink"]:
        assert fit.shrinking()["probability"].max() == 0


# Equal gradients give equal posteriors, for a hundredth of the work.
@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_engines_have_one_posterior(patchy, cmdstan, variant):
    inputs, settings = vbg.fit_cohorts.prepare(patchy, **VARIANTS[variant])
    problem = vbg.CohortFit.problem(inputs, settings)
    points = np.random.default_rng(1).normal(problem.starts(), 1, (20, problem.starts().size))
    ours, theirs = (
        problem.load(Settings(engine=each)).gradients(points)[1] for each in ("cmdstan", "embedded")
    )
    assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-5)


@pytest.mark.slow
def test_sampling_without_the_data_gives_the_stated_priors(cohort_fit):
    settings = Settings(seed=1, prior_only=True)
    inputs = replace(
        cohort_fit.inputs,
        priors=cohort_fit.priors | {"first_age_mean": vbg.LogNormal(np.log(120), 0.1)},
    )
    draws = vbg.CohortFit.estimate(inputs, settings).draws
    for name in ("k", "linf_mean", "linf_persistence", "linf_before", "cohort_noise"):
        prior = inputs.priors[name.removesuffix("_mean")].distribution()
        assert stats.kstest(draws[name].values.ravel(), prior.cdf).statistic < 0.04
    scaled = draws["year_effect"] / draws["year_effect_spread"]
    assert float(scaled.std()) == pytest.approx(1, abs=0.03)
