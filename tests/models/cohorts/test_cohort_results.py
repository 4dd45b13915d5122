import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgbayes as vbg


def test_labels_are_real_years_and_ages(cohort_fit):
    summary = cohort_fit.summary()
    assert list(summary) == ["mean", "sd", "q5", "q50", "q95", "ess_bulk", "ess_tail", "r_hat"]
    assert {"k", "linf[2001]", "linf[2007]", "first_year_mean[6]"} <= set(summary.index)
    assert "linf[2008]" not in summary.index


def test_mu_and_sigma2_follow_from_the_maximum_length(cohort_mle):
    row, k = cohort_mle.limitation(max_length=780).iloc[2], cohort_mle.summary()["estimate"]["k"]
    assert row["mu"] * 780 == pytest.approx(row["linf"])
    assert k * row["sigma2"] * 780**2 / 2 == pytest.approx(row["linf_sd"] ** 2)


def test_a_forecast_widens_and_keeps_its_first_years(cohort_fit):
    short, long = cohort_fit.forecast(1), cohort_fit.forecast(5)
    assert long["year"].unique().tolist() == list(range(2009, 2014))
    pd.testing.assert_frame_equal(short, long[:6])
    width = (long["mean_q95"] - long["mean_q5"])[long["age"] == 6]
    assert width.iloc[-1] > width.iloc[0]
    assert (long["survey_q95"] - long["survey_q5"] > long["mean_q95"] - long["mean_q5"]).all()


def test_the_matrix_is_the_table_by_year_and_age(cohort_fit):
    matrix, table = cohort_fit.length_matrix(forecast=1), cohort_fit.length_at_age(1)
    assert matrix.shape == (9, 6)
    assert matrix.loc[2009, 4] == table.query("year == 2009 and age == 4")["mean"].item()


def test_the_key_is_bayes_rule(cohort_mle):
    numbers = pd.DataFrame({1: 100, 2: 50, 3: 10}, index=[2004])
    key = cohort_mle.age_length_key([150, 200, 260, 5000, 5001], numbers).loc[2004]
    cells = cohort_mle.length_at_age().query("year == 2004 and age <= 3")
    joint = np.diff(stats.norm.cdf([[200], [260]], cells["mean"], cells["sd"]), axis=0) * [
        100,
        50,
        10,
    ]
    assert key.loc[200, :3].to_numpy() == pytest.approx(joint[0] / joint.sum(), abs=1e-4)
    assert key.sum(axis=1).to_numpy() == pytest.approx(1)


def test_the_default_key_ages_the_sample_it_came_from(cohort_fit, small_survey):
    key, fish = cohort_fit.age_length_key(), small_survey.survey.rows
    edges = key.loc[2001].index
    places = zip(fish["year"], edges[np.searchsorted(edges, fish["length"]) - 1], strict=True)
    assert key.loc[list(places)].mean().to_numpy() == pytest.approx(1 / 6, abs=0.015)


@pytest.mark.slow
def test_shrinking_is_likely_only_where_linf_fell_below_the_cohort():
    linf = [400, 400, 400, 230, 400, 400]
    survey, _ = vbg.simulate_survey(years=(2001, 2007), n=200, linf=linf, seed=1)
    chance = vbg.fit_cohorts(survey, seed=1).shrinking().set_index(["year", "age"])["probability"]
    assert chance[2004, 7] > 0.95
    assert chance[2004, 1] < 0.05
    assert chance[2002].max() < 0.2


def test_a_variance_at_zero_has_no_standard_error():
    linf_sd = np.array([40, 40, 1e-3, 40, 40])
    rows = vbg.simulate_survey(years=(2001, 2006), n=200, linf_sd=linf_sd, seed=1).survey.rows
    centre = rows.groupby(["year", "age"])["length"].transform("mean")
    rows = rows.assign(
        length=centre + (rows["length"] - centre) * np.where(rows["year"] == 2004, 0.8, 1)
    )
    with pytest.warns(vbg.FitWarning, match=r"No standard error for linf_sd\[2003\]"):
        fit = vbg.fit_cohorts(rows[["year", "age", "length"]], method="mle", survey_noise=False)
    assert fit.converged
    assert fit.summary()["estimate"]["linf_sd[2003]"] < 0.5
    assert fit.summary()["se"].isna().sum() == 1


def test_a_single_fish_does_not_make_the_likelihood_infinite():
    n = np.full((6, 5), 30)
    n[0, 4] = n[5, 0] = 1
    survey, _ = vbg.simulate_survey(years=(2001, 2006), ages=(1, 5), n=n, seed=1)
    with pytest.warns(vbg.FitWarning, match="2 cohorts enter.*single length"):
        fit = vbg.fit_cohorts(survey, method="mle", survey_noise=False)
    assert fit.converged
    assert fit.length_at_age()["sd"].min() > 5


@pytest.mark.slow
def test_standard_errors_match_the_spread_of_repeated_fits():
    design = {"years": (2001, 2005), "ages": (1, 6), "n": 40, "linf_spread": 0}
    options = {"method": "mle", "survey_noise": False, "limitation": "constant"}
    surveys = (vbg.simulate_survey(seed=seed, **design).survey for seed in range(40))
    k = pd.DataFrame([vbg.fit_cohorts(each, **options).summary().loc["k"] for each in surveys])
    assert k["se"].mean() == pytest.approx(k["estimate"].std(), rel=0.3)


def test_maximum_likelihood_explains_what_needs_a_posterior(cohort_mle):
    for method in (cohort_mle.forecast, cohort_mle.shrinking, cohort_mle.loo, cohort_mle.check):
        with pytest.raises(vbg.InputError, match="needs a posterior"):
            method()


@pytest.mark.filterwarnings("ignore:The (draws of|chains disagree)")
def test_the_prior_does_not_follow_the_data(small_survey):
    rows = small_survey.survey.rows
    jolt = np.random.default_rng(1).normal(0, 20, (8, 6))
    rows = rows.assign(
        length=rows["length"] + jolt[rows["year"] - 2001, rows["age"].astype(int) - 1]
    )
    prior = vbg.fit_cohorts(rows, prior_only=True, seed=1, chains=1, draws=400)
    mean = prior.length_draws()["mean"].median(("chain", "draw")).values
    # A cell against its neighbours in time: the prior knows nothing of that.
    assert (
        abs(np.corrcoef(np.diff(mean, axis=0).ravel(), np.diff(jolt, axis=0).ravel())[0, 1]) < 0.5
    )


def test_a_refit_by_another_method_is_the_direct_call(cohort_fit, small_survey):
    direct = vbg.fit_cohorts(small_survey.survey, method="mle")
    again = cohort_fit.refit(method="mle")
    assert (again.options, again.priors) == (direct.options, direct.priors)
    assert again.log_likelihood == direct.log_likelihood


@pytest.mark.filterwarnings("ignore:The (draws of|chains disagree)")
def test_an_unpooled_spread_with_a_prior_is_drawn_and_forecast(small_survey):
    priors = {"linf_spread": vbg.Normal(300, 1)}
    fit = vbg.fit_cohorts(
        small_survey.survey, pooling="none", priors=priors, seed=1, chains=1, draws=200
    )
    assert float(fit.draws["linf_spread"].mean()) == pytest.approx(300, abs=1)
    later = fit.length_draws(2)["mean"].sel(year=2010, age=6)
    assert later.std() > 0.8 * 300 * -np.expm1(-fit.draws["k"].mean())


def test_an_earlier_fit_knows_nothing_of_later_surveys(cohort_mle, small_survey):
    direct = vbg.fit_cohorts(
        small_survey.survey, years=(2001, 2005), method="mle", survey_noise=False
    )
    assert cohort_mle.until(2005).log_likelihood == direct.log_likelihood


@pytest.mark.slow
def test_two_young_ages_converge_and_say_that_k_rests_on_its_prior():
    with pytest.warns(vbg.FitWarning, match="k rests on its prior"), pytest.warns(vbg.DataWarning):
        fit = vbg.fit_cohorts(vbg.example_path(), ages=(1, 2), seed=1)
    assert fit.converged
