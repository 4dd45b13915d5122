"""A cell that importance sampling cannot leave out still gets the value of a refit."""

import numpy as np
import pytest

import vbgbayes as vbg
from vbgbayes.checks.loo import exact_elpd


@pytest.fixture(scope="module")
def fit(small_survey):
    rows = small_survey.survey.rows
    odd = (rows["year"] == 2004) & (rows["age"] == 3)
    return vbg.fit_cohorts(rows.assign(length=rows["length"] + 36 * odd), seed=1)


@pytest.mark.slow
def test_an_outlying_cell_is_matched_to_its_refit(fit):
    groups = {name: fit.groups[name] for name in ("posterior", "sample_stats")}
    with pytest.warns(vbg.FitWarning, match="Pareto k"):
        plain = vbg.CohortFit(fit.inputs, groups, fit.run).loo().pointwise
    row, matched = int(plain["pareto_k"].argmax()), fit.loo()
    assert matched.high_k == 0
    assert matched.pointwise["elpd"][row] == pytest.approx(exact_elpd(fit, "cell", row)[0], abs=0.7)
    assert np.mean(matched.pointwise["elpd"] == plain["elpd"]) > 0.9


@pytest.mark.slow
def test_arviz_and_a_saved_copy_agree(fit, tmp_path):
    import arviz_stats

    assert arviz_stats.loo(fit.idata).elpd == pytest.approx(fit.loo().elpd, abs=0.05)
    assert vbg.load(fit.save(tmp_path / "fit.nc")).loo().elpd == pytest.approx(fit.loo().elpd)


def test_a_curve_without_its_youngest_mean_is_matched_to_its_refit():
    curve = vbg.fit_curve(vbg.example_path("thesis_table_24.csv"), seed=1)
    matched = curve.loo()
    row = int(matched.pointwise["p_loo"].argmax())
    assert matched.high_k == 0
    assert curve.idata["log_likelihood"].attrs["moment_matched"] == [row]
    # Importance sampling alone is too high by 1.5.
    exact = exact_elpd(curve, "fish", row)[0]
    assert matched.pointwise["elpd"][row] == pytest.approx(exact, abs=0.5)
