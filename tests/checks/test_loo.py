"""LOO against refits and against ArviZ, and the comparisons that rest on it."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import arviz_stats
import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.checks.loo import cross_validate, exact_elpd
from vbgbayes.checks.years import _exact_score
from vbgbayes.cli.main import main
from vbgbayes.fitting import parallel

SHORT = {"seed": 1, "chains": 2, "draws": 400, "warmup": 150}
PLAIN = {"survey_noise": False, "limitation": "constant", **SHORT}
YEARS = list(range(2001, 2006))
pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")


@pytest.fixture(autouse=True)
def refit_in_this_process(monkeypatch):
    monkeypatch.setattr(parallel, "available_cores", lambda: 1)


@pytest.fixture(scope="module")
def counted():
    """Lengths to the nearest cm, so that rows stand for several fish."""
    survey, _ = vbg.simulate_survey(years=(2001, 2005), ages=(1, 4), n=30, linf_spread=0, seed=1)
    return survey.rows[["year", "age", "length"]].round({"length": -1})


@pytest.fixture(scope="module")
def plain_fit(counted):
    return vbg.fit_cohorts(counted, **PLAIN)


@pytest.fixture(scope="module")
def noisy_fit(counted):
    return vbg.fit_cohorts(counted, **SHORT)


@pytest.mark.slow
def test_psis_agrees_with_a_refit(counted):
    # With fewer draws, the Monte Carlo error is as large as the tolerance.
    fit = vbg.fit_cohorts(counted, seed=1, draws=1000)
    for unit, row in (("cell", 10), ("fish", 50)):
        point = cross_validate(fit, unit).pointwise.iloc[row]
        elpd, _, of_mean = exact_elpd(fit, unit, row)
        assert point["elpd"] == pytest.approx(elpd, abs=0.1)
        assert point.get("elpd_means", np.nan) == pytest.approx(
            of_mean, abs=0.1, nan_ok=unit == "fish"
        )


def test_counted_rows_give_arvizs_loo_on_the_expanded_fish(plain_fit):
    ours, tree = plain_fit.loo("fish"), plain_fit.to_arviz("fish")
    theirs = arviz_stats.loo(tree, pointwise=True)
    assert len(ours.pointwise) < tree["log_likelihood"].sizes["fish"] == 600
    assert (ours.elpd, ours.se, ours.p_loo) == pytest.approx(
        (theirs.elpd, theirs.se, theirs.p), abs=0.02
    )


def test_arviz_gives_the_same_loo_of_cells(noisy_fit):
    ours, theirs = noisy_fit.loo(), arviz_stats.loo(noisy_fit.idata, pointwise=True)
    assert list(ours.pointwise["elpd"]) == pytest.approx(theirs.elpd_i.values, abs=0.02)
    assert 0.3 < float(arviz_stats.loo_pit(noisy_fit.idata)["mean"].mean()) < 0.7


@pytest.mark.slow
def test_the_prior_comes_on_request_and_knows_nothing_of_the_residuals(noisy_fit):
    with pytest.warns(vbg.FitWarning, match="prior"):
        tree = noisy_fit.to_arviz(draws=100, prior=True)
    assert tree["posterior"].sizes["draw"] == tree["posterior_predictive"].sizes["draw"] == 100
    assert tree["prior"]["k"].std() > 5 * tree["posterior"]["k"].std()
    cells = noisy_fit.inputs.tables["cells"]
    other = noisy_fit.refit({"cells": cells.assign(mean=cells["mean"] + 50 * (cells.index % 2))})
    means = [each["prior_predictive"]["mean"] for each in (tree, other.to_arviz(prior=True))]
    gaps = means[1].median(["chain", "draw"]) - means[0].median(["chain", "draw"])
    assert abs(gaps[1::2].mean() - gaps[::2].mean()) < 15


@pytest.mark.slow
def test_an_outlier_is_flagged_and_refitted():
    ages = np.arange(1.0, 13)
    fish = pd.DataFrame({"age": ages, "length": 500 * (1 - np.exp(-0.3 * ages)) + ages % 3})
    fish.loc[6, "length"] += 60
    fit = vbg.fit_curve(fish, seed=1)
    with pytest.warns(vbg.FitWarning, match="Pareto k is above 0.70"):
        rough = fit.loo()
    with ThreadPoolExecutor(1) as pool:
        exact = cross_validate(fit, refit=True, executor=pool)
    assert exact.pointwise["refitted"][6]
    assert exact.high_k == 0 < rough.high_k
    # Without it, the other fish leave no room for such a length.
    assert exact.pointwise["elpd"][6] < rough.pointwise["elpd"][6] - 1


def test_differences_and_weights_are_arvizs(noisy_fit, plain_fit):
    fits = {"noisy": noisy_fit, "plain": plain_fit}
    table = vbg.compare(fits)
    assert table["elpd_diff"]["plain"] <= 2 * table["dse"]["plain"]
    theirs = arviz_stats.compare({name: fit.idata for name, fit in fits.items()})
    assert table["dse"].max() == pytest.approx(theirs["dse"].max(), rel=0.05)
    assert table["weight"]["noisy"] == pytest.approx(theirs["weight"]["noisy"], abs=0.05)


def test_likelihoods_with_and_without_noise_and_of_a_curve_are_of_the_same_fish(
    counted, plain_fit, noisy_fit
):
    fits = {error: vbg.fit_curve(counted, error=error, **SHORT) for error in ("cv", "lognormal")}
    table = vbg.compare(fits | {"plain": plain_fit, "noisy": noisy_fit}, "fish")
    # A missing constant or Jacobian would part them by hundreds.
    assert table["elpd_diff"].max() < 15
    assert table["weight"].sum() == pytest.approx(1)
    assert "means_diff" not in table
    assert table.plot_differences().get_xlabel() == "Year"


@pytest.fixture(scope="module")
def spreads_differ():
    """Fits with the right means, of which one gives all ages the same SD."""
    ages = np.repeat(np.arange(1.0, 9), 60)
    noise = 1 + 0.1 * np.random.default_rng(1).standard_normal(len(ages))
    fish = pd.DataFrame({"age": ages, "length": 500 * (1 - np.exp(-0.2 * ages)) * noise})
    return {error: vbg.fit_curve(fish, error=error, **SHORT) for error in ("normal", "cv")}


def test_a_difference_is_traced_to_the_spreads(spreads_differ):
    table = vbg.compare(spreads_differ, "cell")
    loser = table.loc["normal"]
    assert loser["means_diff"] + loser["spreads_diff"] == pytest.approx(loser["elpd_diff"])
    assert loser["spreads_diff"] > 0.9 * loser["elpd_diff"] > 20
    bars = [bar for each in table.plot_differences().collections for bar in each.get_segments()]
    assert sum(bar[1, 1] for bar in bars) == pytest.approx(loser["elpd_diff"])


@pytest.mark.slow
def test_a_difference_is_traced_to_the_means_and_mapped(small_survey, cohort_fit):
    curve = vbg.fit_curve(small_survey.survey, error="cv", **SHORT)
    table = pickle.loads(pickle.dumps(vbg.compare({"curve": curve, "cohorts": cohort_fit})))
    assert (list(table.index), table.attrs["unit"]) == (["cohorts", "curve"], "cell")
    assert table["means_diff"]["curve"] > 0.5 * table["elpd_diff"]["curve"]
    gains = table.plot_differences("curve", part="means").collections[0].get_array()
    assert (gains.shape, gains.sum()) == ((6, 8), pytest.approx(-table["means_diff"]["curve"]))


@pytest.mark.slow
def test_differences_print_first_and_se_is_only_in_the_data(spreads_differ, tmp_path, capsys):
    table = vbg.compare(spreads_differ, "cell")
    paths = [str(fit.save(tmp_path / f"{name}.nc")) for name, fit in spreads_differ.items()]
    assert main(["compare", *paths, "--unit=cell", "--plot", str(tmp_path / "where.png")]) == 0
    header = capsys.readouterr().out.splitlines()[1].split()
    assert header[:3] == ["name", "elpd_diff", "dse"]
    assert repr(table).splitlines()[0].split() == header[1:]
    assert "se" in set(table) - set(header)
    assert "<th>se<" not in table.round(1)._repr_html_()
    assert (tmp_path / "where.png").read_bytes()[1:4] == b"PNG"
    assert main(["compare", *paths, "--json"]) == 0
    assert {"se", "high_k"} < set(json.loads(capsys.readouterr().out)[0])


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
    other = vbg.fit_cohorts(change(counted), **PLAIN | {"draws": 10, "warmup": 10, "max_depth": 3})
    for unit in ("cell", "year"):
        with pytest.raises(vbg.InputError, match=reason):
            vbg.compare({"one": plain_fit, "other": other}, unit)


def test_what_cannot_be_compared(plain_fit, cohort_mle, spreads_differ):
    with pytest.raises(vbg.InputError, match="two or more"):
        vbg.compare({"one": plain_fit})
    with pytest.raises(vbg.InputError, match=r"'mle'.*needs a posterior"):
        vbg.compare({"one": plain_fit, "mle": cohort_mle})
    with pytest.raises(vbg.InputError, match=r"Unknown unit 'haul'.*cell, fish, year, future"):
        plain_fit.loo("haul")
    with pytest.raises(vbg.InputError, match=r"'cv' by future .* needs a fit_cohorts fit"):
        vbg.compare({"one": plain_fit, "cv": spreads_differ["cv"]}, "future")


@pytest.mark.slow
def test_years_are_refitted_only_where_importance_sampling_fails(counted):
    # Without effects of its own, a year is easy to weight out.
    alike = {"first_age_mean_spread": 0, "first_age_sd_spread": 0}
    plain_fit = vbg.fit_cohorts(counted, priors=alike, **PLAIN)
    by_year = plain_fit.loo("year")
    table = by_year.pointwise.set_index("year")
    assert (list(table.index), by_year.high_k) == (YEARS, 0)
    assert table["refitted"].equals((table["pareto_k"] > by_year.good_k) | (table.index == 2001))
    easiest = int(table["pareto_k"].idxmin())
    assert not table["refitted"][easiest]
    exact, _ = _exact_score(plain_fit, [easiest], YEARS)
    assert table["elpd"][easiest] == pytest.approx(exact, abs=0.5)
    # A year is harder to predict than a cell, but not by much under the true constant model.
    assert by_year.elpd == pytest.approx(plain_fit.loo().elpd, abs=5)


@pytest.mark.slow
def test_the_future_is_predicted_from_the_past_alone(counted, plain_fit):
    longer = counted.assign(length=counted["length"] + 40 * (counted["year"] == 2005))
    fits = [plain_fit, vbg.fit_cohorts(longer, priors=plain_fit.priors, **PLAIN)]
    before, after = (fit.loo("future").pointwise.set_index("year")["elpd"] for fit in fits)
    assert list(before.index) == [2004, 2005]
    assert after[2004] == pytest.approx(before[2004], abs=0.7)
    assert after[2005] < before[2005] - 20


@pytest.mark.slow
def test_fits_are_compared_by_their_forecasts(plain_fit, counted):
    priors = {"k": 1.5, "first_age_mean_spread": 0, "first_year_mean_spread": 0}
    wrong = vbg.fit_cohorts(counted, priors=priors, **PLAIN)
    table = vbg.compare({"wrong": wrong, "right": plain_fit}, "future")
    assert list(table.index) == ["right", "wrong"]
    assert table["elpd"]["right"] == pytest.approx(plain_fit.loo("future").elpd)
    assert table.plot_differences().get_xlabel() == "Year"


@pytest.mark.slow
def test_the_jackknife_refits_without_each_year(counted, plain_fit):
    refits = vbg.jackknife(plain_fit)
    assert list(refits.scores.index) == YEARS
    direct = vbg.fit_cohorts(counted[counted["year"] != 2003], priors=plain_fit.priors, **PLAIN)
    k = direct.summary().loc["k"]
    error = k["sd"] * np.sqrt(2 / k["ess_bulk"])
    assert refits.scores["k"][2003] == pytest.approx(k["mean"], abs=3 * error)
    assert np.average(refits.scores["covered"]) > 0.7
    assert refits.elpd == pytest.approx(cross_validate(plain_fit).elpd, abs=5)
    assert len(refits.plot().collections[-1].get_segments()) == 5


@pytest.mark.slow
def test_refits_depend_on_no_worker(plain_fit, monkeypatch):
    here = vbg.jackknife(plain_fit).scores
    monkeypatch.setattr(parallel, "available_cores", lambda: 2)
    pd.testing.assert_frame_equal(vbg.jackknife(plain_fit).scores, here)
    with ThreadPoolExecutor(1) as pool:
        pd.testing.assert_frame_equal(vbg.jackknife(plain_fit, executor=pool).scores, here)
