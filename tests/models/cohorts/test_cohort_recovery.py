"""Simulated truth comes back, and equivalent data give the same fit."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import vbgbayes as vbg


def scores(fit, truth, pattern):
    summary = fit.summary().filter(regex=pattern, axis=0)
    return (summary["mean"] - truth[summary.index]) / summary["sd"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pooling": "exchangeable", "survey_effects": False},
        {"pooling": "none", "survey_noise": False},
    ],
)
@pytest.mark.slow
def test_yearly_limitation_is_recovered(options):
    survey, truth = vbg.simulate_survey(years=(2001, 2012), n=300, linf_spread=30, seed=1)
    fit = vbg.fit_cohorts(survey, seed=1, **options)
    assert fit.converged
    assert scores(fit, truth, r"^(k$|linf\[|linf_sd\[|linf_mean)").abs().max() < 3.3
    true_linf = truth.filter(regex=r"^linf\[")
    assert np.corrcoef(fit.limitation()["linf"], true_linf)[0, 1] > 0.9
    table, true_mean = fit.length_at_age(), truth.filter(regex=r"^mean\[").to_numpy()
    assert np.mean((table["mean_q5"] < true_mean) & (true_mean < table["mean_q95"])) > 0.8
    assert table["sd"].to_numpy() == pytest.approx(truth.filter(regex=r"^sd\["), rel=0.25)


@pytest.mark.slow
def test_survey_noise_is_measured():
    survey, _ = vbg.simulate_survey(n=400, mean_noise=6, sd_noise=0.1, seed=2)
    summary = vbg.fit_cohorts(survey, seed=1, survey_effects=False).summary()["mean"]
    assert summary["mean_noise"] == pytest.approx(6, rel=0.2)
    assert summary["sd_noise"] == pytest.approx(0.1, rel=0.25)


@pytest.mark.slow
def test_group_differences_are_recovered_and_pass_the_test_of_a_grouping():
    design = {"linf": [[350, 450]], "linf_sd": [[20, 50]], "age_groups": [3], "years": (2001, 2010)}
    survey, truth = vbg.simulate_survey(n=80, seed=1, **design)
    fit = vbg.fit_cohorts(survey, age_groups=3, limitation="constant", seed=1)
    assert scores(fit, truth, r"^(k$|linf\[|linf_sd\[)").abs().max() < 3
    gap = fit.draws["linf"].diff("group")
    assert float((gap > 50).mean()) > 0.95
    test = fit.grouping_test()
    assert test.loc["age<=3", "probability_smaller"] > 0.95
    assert test.loc["age>3", "ratio"] > 1
    assert len(fit.plot("grouping").get_legend().get_texts()) == 3


def test_length_groups_follow_the_mean_before_the_step(small_survey):
    survey, truth = small_survey
    fit = vbg.fit_cohorts(survey, length_groups=[235], method="mle", limitation="constant")
    steps = fit.inputs.tables["length_groups"]
    true_mean = np.array(
        [truth[f"mean[{y}, {a}]"] for y, a in zip(steps["year"], steps["age"], strict=True)]
    )
    assert np.array_equal(steps["group"], true_mean > 235)


@pytest.mark.parametrize("options", [{}, {"limitation": "constant", "method": "mle"}])
@pytest.mark.slow
def test_a_covariates_effect_is_recovered_in_its_own_unit(options):
    temperature = np.random.default_rng(1).normal(11, 1.5, 16)
    linf = 400 - 12 * (temperature[:-1] - 11)
    survey, _ = vbg.simulate_survey(years=(2001, 2016), linf=linf, n=300, seed=1)
    table = pd.DataFrame({"Year": range(2001, 2017), "temp": temperature})
    fit = vbg.fit_cohorts(survey, covariates=table, seed=1, **options)
    effect = fit.describe(fit.draws["covariate_effect"].sel(covariate="temp"))
    assert abs(effect["mean"] + 12) < 3 * effect["sd"] < 6
    if fit.method == "sample":
        assert len(fit.forecast(1)) == 8
        with pytest.raises(vbg.InputError, match="covariates of 2017"):
            fit.forecast(2)


@pytest.mark.slow
def test_forecasts_and_unsampled_years_cover_the_truth():
    n = np.full((16, 1), 60)
    n[[6, 14, 15]] = 0
    covered = []
    for seed in (1, 2, 3):
        survey, truth = vbg.simulate_survey(years=(2001, 2016), ages=(1, 5), n=n, seed=seed)
        table = vbg.fit_cohorts(survey, seed=1).length_at_age(2).query("n_fish == 0")
        true = truth[[f"mean[{y}, {a}]" for y, a in zip(table["year"], table["age"], strict=True)]]
        covered += list(true.between(table["mean_q5"].to_numpy(), table["mean_q95"].to_numpy()))
    assert len(covered) == 45
    assert np.mean(covered) > 0.75


def test_a_trend_is_found():
    survey, _ = vbg.simulate_survey(linf=450 - 4.0 * np.arange(19), seed=1)
    trend = vbg.fit_cohorts(survey, seed=1).trend(level=0.99).loc["all"]
    assert trend["slope_q0.5"] < -4 < trend["slope_q99.5"]
    assert trend["probability_falling"] > 0.99


@pytest.mark.slow
def test_half_year_steps_give_k_per_year():
    quick = {"years": (2000, 2015), "ages": (2, 12), "k": 0.15, "n": 100, "linf_spread": 0}
    rows = vbg.simulate_survey(seed=1, **quick).survey.rows
    rows = rows[(rows["year"] + rows["age"]) % 2 == 0]
    halved = pd.DataFrame(
        {"year": 1000 + rows["year"] // 2, "age": rows["age"] / 2, "length": rows["length"]}
    )
    with pytest.raises(vbg.InputError, match=r"ages 1 and 1.5.*--time-step 0.5"):
        vbg.fit_cohorts(halved)
    fit = vbg.fit_cohorts(halved, time_step=0.5, seed=1)
    assert fit.summary()["mean"]["k"] == pytest.approx(0.3, abs=0.03)
    assert fit.forecast(1)["year"].unique().tolist() == [2008, 2008.5]
    assert len(fit.length_at_age()) == len(fit.inputs.tables["cells"])


def short_fit(data):
    """Equivalent data give the same draws from the first on, so a few will do."""
    with pytest.warns(vbg.FitWarning):
        return vbg.fit_cohorts(data, seed=1, chains=1, draws=30)


@pytest.fixture(scope="module")
def whole_mm(small_survey):
    rows = small_survey.survey.rows[["year", "age", "length"]].round()
    return rows, short_fit(rows).summary()["mean"]


def test_the_unit_of_length_changes_nothing(whole_mm):
    rows, expected = whole_mm
    found = short_fit(rows.assign(length=rows["length"] / 10)).summary()["mean"]
    assert found["k"] == pytest.approx(expected["k"], rel=1e-9)
    assert 10 * found["linf[2003]"] == pytest.approx(expected["linf[2003]"], rel=1e-9)


def test_counts_and_tables_of_means_give_the_fit_of_single_fish(whole_mm):
    rows, expected = whole_mm
    means = rows.assign(sex=rows.index % 2).groupby(["year", "age", "sex"])["length"]
    means = means.agg(n="size", mean_length="mean", sd="std").reset_index()
    for table in (rows.value_counts().reset_index(), means):
        pd.testing.assert_series_equal(short_fit(table).summary()["mean"], expected)


def test_weights_are_relative(whole_mm):
    rows, unweighted = whole_mm
    weights = np.random.default_rng(1).uniform(0.5, 2, len(rows))
    one, thousand = (
        short_fit(vbg.read_survey(rows.assign(w=factor * weights), weight="w")).draws
        for factor in (1, 1000)
    )
    xr.testing.assert_allclose(one, thousand, rtol=1e-12)
    assert abs(one["k"].mean() - unweighted["k"]) > 1e-6


@pytest.mark.slow
def test_priors_can_be_replaced_bounded_and_fixed(small_survey):
    priors = {"k": 0.25, "linf": vbg.Uniform(300, 600), "mean_noise": "Normal(7, 0.01)"}
    summary = vbg.fit_cohorts(small_survey.survey, priors=priors, seed=1).summary()
    assert list(summary.loc["k", ["mean", "sd"]]) == [0.25, 0]
    assert summary["mean"]["mean_noise"] == pytest.approx(7, abs=0.01)
    firm = vbg.fit_cohorts(small_survey.survey, priors={"linf": vbg.Normal(440, 0.5)}, seed=1)
    assert not firm.diagnostics.warnings
    assert list(firm.summary().loc["linf_mean", ["mean", "sd"]]) == pytest.approx(
        [440, 0.5], abs=0.1
    )


@pytest.mark.slow
def test_stray_fish_of_a_younger_age_share_one_sd():
    n = np.full((10, 6), 30)
    n[:, 0] = [0, 1, 0, 0, 1, 0, 0, 0, 0, 0]
    survey, truth = vbg.simulate_survey(years=(2001, 2010), ages=(0, 5), n=n, seed=1)
    fit = vbg.fit_cohorts(survey, seed=1)
    assert fit.converged
    assert fit.priors["first_age_sd_spread"] == vbg.Fixed(0)
    mean, sd = fit.summary().loc["k", ["mean", "sd"]]
    assert abs(mean - truth["k"]) < 3 * sd
    assert np.isfinite(fit.forecast(2)[["mean", "sd"]]).all(axis=None)
