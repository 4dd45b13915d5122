"""The checks pass the right model and flag wrong ones."""

import re

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.checks.predictive import cell_residuals
from vbgbayes.checks.verdicts import misfit_at_some_ages


@pytest.fixture(scope="module")
def rows():
    survey, _ = vbg.simulate_survey(years=(2001, 2014), n=60, seed=1)
    return survey.rows[["year", "age", "length"]]


def flags(fit):
    return {check.name for check in fit.check() if not check.passed}


def test_the_right_model_passes(rows):
    checks = vbg.fit_cohorts(rows, seed=1).check()
    assert checks.passed
    assert {"mean coverage", "sd coverage", "LOO-PIT", "cohort pattern", "skewness"} <= set(
        checks.table().index
    )


@pytest.mark.filterwarnings("ignore::vbgbayes.errors.FitWarning")
@pytest.mark.slow
def test_skewed_lengths_are_flagged(rows):
    cell = rows.groupby(["year", "age"])["length"]
    skewed = np.random.default_rng(1).gamma(3, size=len(rows))
    rows = rows.assign(
        length=cell.transform("mean") + cell.transform("std") * (skewed - 3) / 3**0.5
    )
    short = {"seed": 1, "chains": 2, "draws": 300}
    fit = vbg.fit_cohorts(rows, **short)
    assert "skewness" in flags(fit)
    assert "to the right" in fit.check()["skewness"].message
    assert "skewness" in flags(vbg.fit_curve(rows, error="cv", **short))


@pytest.mark.slow
def test_a_missed_cohort_effect_is_flagged_and_the_cohort_model_mends_it(rows):
    born = (rows["year"] - rows["age"]).astype(int)
    advantage = np.random.default_rng(1).normal(0, 15, 30)[born - born.min()]
    rows = rows.assign(length=rows["length"] + advantage * (1 - np.exp(-0.3 * (rows["age"] - 1))))
    assert {"cohort pattern", "mean coverage"} <= flags(
        vbg.fit_cohorts(rows, survey_noise=False, seed=1)
    )
    assert "cohort pattern" in flags(vbg.fit_curve(rows, error="cv", seed=1))
    assert vbg.fit_cohorts(rows, seed=1).check().passed


@pytest.mark.slow
def test_prior_sensitivity_is_the_priors_share_of_the_precision(small_survey, cohort_fit):
    assert not cohort_fit.prior_sensitivity()["sensitive"]["k"]
    mean, sd = cohort_fit.summary().loc["k", ["mean", "sd"]]
    # A prior as firm as the data holds half the precision: the SD's derivative is then -1/4.
    firm = vbg.fit_cohorts(small_survey.survey, priors={"k": vbg.Normal(mean, sd)}, seed=1)
    row = firm.prior_sensitivity().loc["k"]
    assert (row["prior"], row["sensitive"]) == ("k", True)
    assert row["sd_change"] == pytest.approx(-0.25, abs=0.07)


def long_lived(longer, seed=1, n=20_000):
    """Fish on a curve, but for the 1.5% over age 14."""
    random = np.random.default_rng(seed)
    age = random.geometric(0.26, n).clip(1, 20)
    length = (50 - 31 * np.exp(-0.3 * (age - 1))) * (1 + longer * (age > 14))
    year = random.integers(2001, 2007, n)
    return pd.DataFrame({"year": year, "age": age, "length": random.normal(length, 3).round()})


@pytest.mark.parametrize(("longer", "side"), [(0.07, "above"), (-0.07, "below"), (0, None)])
def test_a_misfit_of_a_few_old_fish_is_seen(longer, side):
    fit = vbg.fit_curve(long_lived(longer), seed=1, chains=2, draws=500)
    check = fit.check()["age pattern"]
    assert check.passed == (side is None)
    assert check.passed or re.match(
        rf"Fish of ages 15 to (19|20) lie [5-7].\d% {side}", check.message
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::vbgbayes.errors.FitWarning")
def test_cohorts_without_age_effects_show_a_misfit_of_a_few_ages():
    fish = long_lived(0).query("age <= 12")
    fish["length"] *= 1 + 0.08 * (fish["age"] == 9)
    fit = vbg.fit_cohorts(fish, survey_effects=False, seed=1, chains=2, draws=300)
    assert misfit_at_some_ages(cell_residuals(fit))[0].message.startswith("Fish of age 9 lie")
    assert not fit.check()["age pattern"].passed


def chance_cells(seed, years, between):
    random = np.random.default_rng(seed)
    age = np.tile(np.arange(1, 21), years)
    n = 1 + random.poisson(200 * 0.7**age)
    se = 5 / np.sqrt(n)
    mean = random.normal(40, np.hypot(se, between))
    return pd.DataFrame({"age": age, "n": n, "mean": mean, "expected": 40.0, "se": se})


@pytest.mark.parametrize(("years", "between"), [(1, 0), (10, 0), (10, 2)])
def test_chance_and_differing_years_make_no_misfit(years, between):
    assert not any(misfit_at_some_ages(chance_cells(seed, years, between)) for seed in range(20))


def test_one_slip_is_no_misfit():
    cells = chance_cells(1, 1, 0)
    cells.loc[19, "mean"] = 400
    assert not misfit_at_some_ages(cells)
