from concurrent.futures import ThreadPoolExecutor

import arviz_plots
import arviz_stats
import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.checks.loo import cross_validate, exact_elpd

PLAIN = {"survey_noise": False, "limitation": "constant"}


@pytest.fixture(scope="module")
def counted():
    """Lengths to the nearest cm, so that rows stand for several fish."""
    survey, _ = vbg.simulate_survey(years=(2001, 2005), ages=(1, 4), n=30, linf_spread=0, seed=1)
    return survey.rows[["year", "age", "length"]].round({"length": -1})


@pytest.fixture(scope="module")
def plain_fit(counted):
    return vbg.fit_cohorts(counted, seed=1, **PLAIN)


@pytest.mark.parametrize(("unit", "rows"), [("cell", [8, 21, 40]), ("fish", [0, 500])])
def test_psis_agrees_with_refits(cohort_fit, unit, rows):
    pointwise = cross_validate(cohort_fit, unit).pointwise
    for row in rows:
        assert pointwise["elpd"][row] == pytest.approx(
            exact_elpd(cohort_fit, unit, row)[0], abs=0.1
        )


def test_counted_rows_give_arvizs_loo_on_the_expanded_fish(plain_fit):
    ours, tree = plain_fit.loo("fish"), plain_fit.to_arviz("fish")
    theirs = arviz_stats.loo(tree, pointwise=True)
    assert len(ours.pointwise) < tree["log_likelihood"].sizes["fish"] == 600
    assert (ours.elpd, ours.se, ours.p_loo) == pytest.approx(
        (theirs.elpd, theirs.se, theirs.p), abs=0.02
    )


def test_arviz_takes_the_tree_as_it_is(cohort_fit):
    tree = cohort_fit.idata
    assert arviz_stats.loo(tree).elpd == pytest.approx(cross_validate(cohort_fit).elpd, abs=0.1)
    summary = arviz_stats.summary(tree, var_names=["k"], round_to=6)
    assert summary["mean"]["k"] == pytest.approx(cohort_fit.summary()["mean"]["k"], abs=1e-5)
    assert 0.3 < float(arviz_stats.loo_pit(tree)["mean"].mean()) < 0.7
    for plot in (
        arviz_plots.plot_trace(tree, var_names=["k"], backend="matplotlib"),
        arviz_plots.plot_ppc_dist(tree, num_samples=5, backend="matplotlib"),
    ):
        assert plot.viz["figure"].item().axes


def test_large_groups_are_thinned_and_the_prior_comes_on_request(cohort_fit):
    with pytest.warns(vbg.FitWarning, match="prior"):
        tree = cohort_fit.to_arviz("fish", draws=20, prior=True)
    assert tree["posterior"].sizes["draw"] == tree["posterior_predictive"].sizes["draw"] == 20
    assert tree["prior"]["k"].std() > 5 * tree["posterior"]["k"].std()
    assert tree["prior_predictive"]["length"].shape == (4, 20, 1200)


def test_points_with_a_parameter_to_themselves_are_flagged_and_refitted():
    survey, _ = vbg.simulate_survey(years=(2001, 2003), ages=(1, 3), n=100, linf_spread=0, seed=1)
    fit = vbg.fit_cohorts(survey, pooling="none", seed=1, **PLAIN)
    with pytest.warns(vbg.FitWarning, match="Pareto k is above 0.70"):
        rough = fit.loo()
    with ThreadPoolExecutor(1) as pool:
        exact = cross_validate(fit, refit=True, executor=pool)
    alone = (rough.pointwise["year"] == 2003) & (rough.pointwise["age"] == 1)
    assert exact.pointwise["refitted"][alone].item()
    assert exact.high_k == 0 < rough.high_k
    # Without its cell, that parameter has only its wide prior.
    assert exact.pointwise["elpd"][alone].item() < rough.pointwise["elpd"][alone].item() - 1


def test_constant_data_do_not_clearly_prefer_yearly_limitation():
    survey, _ = vbg.simulate_survey(years=(2001, 2012), linf_spread=0, mean_noise=2, seed=1)
    fits = {
        name: vbg.fit_cohorts(survey, limitation=name, seed=1) for name in ("yearly", "constant")
    }
    table = vbg.compare(fits)
    assert table["elpd_diff"]["constant"] <= 2 * table["dse"]["constant"]
    theirs = arviz_stats.compare({name: fit.idata for name, fit in fits.items()})
    assert table["dse"].max() == pytest.approx(theirs["dse"].max(), rel=0.05)
    assert table["weight"]["yearly"] == pytest.approx(theirs["weight"]["yearly"], abs=0.05)


def test_likelihoods_with_and_without_noise_and_of_a_curve_are_of_the_same_fish(counted, plain_fit):
    fits = {
        "plain": plain_fit,
        "noisy": vbg.fit_cohorts(counted, limitation="constant", seed=1),
        "curve": vbg.fit_curve(counted, error="cv", seed=1),
        "lognormal": vbg.fit_curve(counted, error="lognormal", seed=1),
    }
    table = vbg.compare(fits, "fish")
    # A missing constant or Jacobian would part them by hundreds.
    assert table["elpd_diff"].max() < 15
    assert table["weight"].sum() == pytest.approx(1)


def test_a_curve_loses_to_cohorts_where_years_differ(small_survey, cohort_fit):
    curve = vbg.fit_curve(small_survey.survey, error="cv", seed=1)
    table = vbg.compare({"curve": curve, "cohorts": cohort_fit})
    assert list(table.index) == ["cohorts", "curve"]
    assert table.attrs["unit"] == "cell"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda rows: rows[1:], "different data, 600 and 599|different data, 599 and 600"),
        (lambda rows: rows.assign(length=rows["length"] / 10), "factor of 10"),
        (lambda rows: rows.assign(length=rows["length"] + 1), "different data"),
        (
            lambda rows: vbg.read_survey(rows.assign(w=1 + rows.index % 3), weight="w"),
            "different weights",
        ),
    ],
)
def test_fits_of_other_data_are_refused_with_the_reason(counted, plain_fit, change, reason):
    other = vbg.fit_cohorts(change(counted), seed=1, **PLAIN)
    with pytest.raises(vbg.InputError, match=reason):
        vbg.compare({"one": plain_fit, "other": other})


def test_what_cannot_be_compared(cohort_fit, cohort_mle):
    with pytest.raises(vbg.InputError, match="two or more"):
        vbg.compare({"one": cohort_fit})
    with pytest.raises(vbg.InputError, match=r"'mle'.*needs a posterior"):
        vbg.compare({"one": cohort_fit, "mle": cohort_mle})
    with pytest.raises(vbg.InputError, match=r"Unknown unit 'haul'.*cell, fish"):
        cohort_fit.loo("haul")


def test_the_jackknife_refits_without_each_year(counted, plain_fit):
    refits = vbg.jackknife(plain_fit)
    assert list(refits.scores.index) == list(range(2001, 2006))
    direct = vbg.fit_cohorts(
        counted[counted["year"] != 2003], priors=plain_fit.priors, seed=2, **PLAIN
    )
    assert refits.scores["k"][2003] == pytest.approx(direct.summary()["mean"]["k"], abs=0.003)
    assert np.average(refits.scores["covered"]) > 0.7
    # A year is harder to predict than a cell, but not by much under the true constant model.
    assert refits.elpd == pytest.approx(cross_validate(plain_fit).elpd, abs=5)
    assert len(refits.plot().collections[-1].get_segments()) == 5
    with ThreadPoolExecutor(1) as pool:
        pd.testing.assert_frame_equal(vbg.jackknife(plain_fit, executor=pool).scores, refits.scores)
