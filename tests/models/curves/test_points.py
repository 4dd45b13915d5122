"""Pointwise likelihoods, and LOO built on them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import vbgbayes as vbg
from vbgbayes.models.curves import ERRORS

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")


def everywhere(points):
    return points.log_likelihood(np.arange(len(points.table)))


@pytest.fixture(scope="module")
def survey(sexes):
    random = np.random.default_rng(0)
    rows = sexes.assign(
        length=sexes["length"].round(-1),
        year=random.integers(2000, 2003, len(sexes)),
        w=random.integers(1, 3, len(sexes)),
    )
    return vbg.read_survey(rows, weight="w")


@pytest.mark.parametrize("error", ERRORS)
def test_fish_and_cells_add_up_to_stans_likelihood(survey, error):
    best = vbg.fit_curve(survey, error=error, group="sex", method="mle")
    for unit in best.loo_units:
        points = best._points(unit)
        total = everywhere(points)[0, 0] @ points.table["count"]
        assert total == pytest.approx(best.log_likelihood, abs=1e-4)


def test_cells_are_the_surveys(sexes):
    rows = sexes.assign(length=sexes["length"] // 20 * 20, year=2000 + sexes.index % 3)
    survey = vbg.read_survey(rows, class_width=20)
    fit = vbg.fit_curve(survey, seed=1, draws=50)
    points, cells = fit.points("cell"), survey.cells()
    pd.testing.assert_frame_equal(points.table, cells.assign(count=1))
    m, v = fit.expected(cells.assign(group=0))[0], fit.draws["sigma"].values[..., None] ** 2
    n, mean, ss = (cells[name].to_numpy() for name in ("n", "mean", "ss"))
    joint = -n / 2 * np.log(2 * np.pi * v) - (ss + n * (mean - m) ** 2) / (2 * v)
    assert everywhere(points) == pytest.approx(joint)
    assert points.log_likelihood(np.array([7, 2])) == pytest.approx(joint[:, :, [7, 2]])


@pytest.mark.parametrize("error", ERRORS)
def test_replicated_cell_means_scatter_as_real_ones(simulate, error):
    sizes = np.tile([3, 50], 20)
    cell = np.arange(40).repeat(sizes)
    fish = simulate(8 + cell // 2 % 5, k=1).assign(year=2000 + cell)
    fish = pd.concat([fish, simulate([1] * 3, k=1).assign(year=2000)])
    fit = vbg.fit_curve(fish, error=error, seed=1, draws=200)
    points = fit.points("cell")
    means = points.replicate(np.arange(len(points.table)), fit.random())["mean"]
    ranks = (means < points.table["mean"].to_numpy()).mean(axis=(0, 1))
    assert stats.kstest(ranks, "uniform").pvalue > 0.02
    spread = pd.Series(means.std(axis=(0, 1))).groupby(points.table["n"]).median()
    assert spread[3] / spread[50] == pytest.approx(np.sqrt(50 / 3), rel=0.15)


def test_counts_are_never_expanded(fish):
    fit = vbg.fit_curve(pd.concat([fish] * 3), seed=1, draws=50)
    table = fit.points().table
    assert list(table) == ["age", "length", "weight", "count"]
    assert table["count"].tolist() == [3] * 100
    assert fit.tables_without("fish", table.iloc[4])["fish"]["count"].sum() == 299


def test_tables_of_means_leave_out_cells():
    fit = vbg.fit_curve(vbg.example_path(), seed=1, draws=50)
    assert fit.points().unit == "cell"
    with pytest.raises(vbg.InputError, match="no single fish"):
        fit.points("fish")


@pytest.mark.parametrize("unit", ["fish", "cell"])
@pytest.mark.slow
def test_psis_matches_refits(simulate, unit):
    fish = simulate(np.repeat(range(1, 9), 6)).assign(year=np.tile([2000, 2001, 2002], 16))
    fit = vbg.fit_curve(fish.assign(sex=["F", "M"] * 24), error="lognormal", group="sex", seed=1)
    points, loo = fit.points(unit), fit.loo(unit)
    for row in (0, 9, len(points.table) - 1):
        refit = fit.refit(fit.tables_without(unit, points.table.iloc[row]))
        held_out = fit.with_draws(refit.draws).points(unit).log_likelihood(np.array([row]))
        exact = logsumexp(held_out) - np.log(held_out.size)
        assert loo.pointwise["elpd"].iloc[row] == pytest.approx(exact, abs=0.08)


def test_loo_finds_that_the_sexes_differ(sexes):
    fits = {
        str(group): vbg.fit_curve(sexes, error="cv", group=group, seed=1) for group in (None, "sex")
    }
    table = vbg.compare(fits)
    assert table.index[0] == "sex"
    assert abs(table["elpd_diff"].iloc[1]) > 4 * table["dse"].iloc[1]
