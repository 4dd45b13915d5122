"""Published values, real series and simulations with a known truth."""

import numpy as np
import pandas as pd
import pytest

from vbgbayes.models.mixtures import fit_mixture, simulate_lengths, slice_cohorts
from vbgbayes.surveys.frequencies.read import read_lengths

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.errors.FitWarning")

PIKE = {
    "lognormal": (
        [0.0997, 0.5189, 0.2268, 0.1071, 0.0476],
        [23.073, 33.607, 41.103, 49.883, 60.467],
        0.1028,
    ),
    "normal": (
        [0.0920, 0.4671, 0.2586, 0.1279, 0.0544],
        [22.749, 32.968, 39.780, 48.629, 60.126],
        0.0955,
    ),
}


def covered(fit, truth):
    rows = fit.summary().join(truth, how="inner")
    return rows["value"].between(rows["q5"], rows["q95"])


@pytest.fixture(scope="module")
def pike(shared_data):
    return read_lengths(shared_data / "classic" / "pike_lengths.csv", bin_label="upper")


@pytest.mark.parametrize("family", PIKE)
def test_maximum_likelihood_reproduces_the_pike(pike, family):
    fit = fit_mixture(pike, components=5, family=family, method="mle")
    proportions, means, cv = PIKE[family]
    np.testing.assert_allclose(fit.ages()["mean"], means, atol=0.01)
    np.testing.assert_allclose(fit.ages()["proportion"], proportions, atol=0.001)
    assert fit.summary().loc["cv", "estimate"] == pytest.approx(cv, abs=1e-4)


@pytest.mark.slow
def test_the_pike_posterior_covers_the_scale_readings_and_ages_narrow_it(pike, shared_data):
    aged = pd.read_csv(shared_data / "classic" / "pike_aged.csv")
    widths = []
    for subsample in (None, aged.iloc[::5]):
        fit = fit_mixture(pike, components=5, aged=subsample, seed=1)
        low, high = fit.ages(0.95)[["mean_q2.5", "mean_q97.5"]].to_numpy().T
        read = aged.groupby("age")["length"].mean().to_numpy()
        assert fit.converged
        assert ((low < read) & (read < high)).all()
        widths.append(high - low)
    assert (widths[1] < 0.85 * widths[0]).all()


def test_the_anglerfish_are_one_model_of_14_years(shared_data, quick):
    fit = quick(shared_data / "classic" / "anglerfish_lengths.csv", 5, means="vb", method="mle")
    summary = fit.summary()["estimate"]
    assert fit.samples == list(range(2003, 2017))
    assert summary[[f"proportion[2005, {age}]" for age in range(1, 6)]].sum() == pytest.approx(1)
    assert summary["mean[1]"] == pytest.approx(16, abs=1)  # The first peak of every year.
    assert any("raised" in text for text in fit.diagnostics.warnings)


@pytest.mark.slow
def test_datras_haddock_agree_with_their_stratified_means(shared_data, quick):
    path = shared_data / "datras" / "ns_ibts_2005.zip"
    lengths = read_lengths(path, species=126437, quarter=1, aged=path)
    assert lengths.raised
    assert lengths.aged["count"].sum() == 3289
    with_six = quick(lengths, 6, method="mle").ages()["mean"]
    np.testing.assert_allclose(with_six[:5], [188.8, 288.0, 307.9, 335.0, 345.7], rtol=0.04)


@pytest.mark.slow
def test_the_mixture_beats_slicing_on_a_strong_year_class(quick):
    errors, hits = [], []
    for seed in range(5):
        data = simulate_lengths(year_classes={1998: 8}, seed=seed)
        truth = data.truth.filter(like="proportion")
        fit = quick(data.lengths, 5, means="vb")
        sliced = slice_cohorts(data.lengths, data.truth.filter(like="mean"))
        errors.append([np.abs(t["proportion"] - truth.values).mean() for t in (fit.ages(), sliced)])
        hits.append(covered(fit, truth))
    mixture, slicing = np.mean(errors, axis=0)
    assert mixture < 0.7 * slicing
    assert np.mean(hits) >= 0.8


def test_cohorts_recover_the_yearly_asymptote(quick):
    data = simulate_lengths(
        years=(2001, 2006), components=3, linf_cv=0.15, recruitment_sd=0.5, class_width=2, seed=1
    )
    fit = quick(data.lengths[data.lengths["year"] != 2004], means="cohorts")
    yearly = fit.summary()["mean"].filter(like="linf[")
    assert list(yearly.index) == [f"linf[{year}]" for year in range(2001, 2006)]
    assert np.corrcoef(yearly, data.truth[yearly.index])[0, 1] > 0.9
    assert covered(fit, data.truth).mean() > 0.75


def test_truncation_recovers_the_fish_that_cannot_be_caught(quick):
    data = simulate_lengths(n_fish=100_000, components=3, seed=1)
    caught = data.lengths[data.lengths["length"] > 17]
    ages = quick(caught, truncate_below=17, method="mle").ages()
    np.testing.assert_allclose(ages["proportion"], data.truth.filter(like="proportion"), atol=0.01)
    assert ages["number"].sum() == pytest.approx(caught["count"].sum())
    assert ages["number"][0] == pytest.approx(
        caught["count"][caught["length"] < 24].sum(), rel=0.01
    )
    assert quick(caught, method="mle").ages()["proportion"][0] < ages["proportion"][0] - 0.05


def test_overdispersion_is_estimated_or_else_warned_of(quick):
    data = simulate_lengths(years=(2001, 2006), components=3, overdispersion=4, seed=1)
    fit = quick(data.lengths, effective_n="estimate", method="mle")
    estimate, error = fit.summary().loc["overdispersion"]
    assert abs(estimate - 4) < 2.5 * error
    assert fit.summary().loc["effective_n[2003]", "estimate"] == pytest.approx(400, rel=0.3)
    plain = quick(data.lengths, method="mle")
    assert any("stray from the fit" in text for text in plain.diagnostics.warnings)


def test_ages_picked_by_length_do_not_bias_the_proportions(quick):
    data = simulate_lengths(n_fish=50_000, mortality=1, aged_per_class=30, seed=1)
    ages = quick(data.lengths, 5, aged=data.aged, method="mle").ages()
    np.testing.assert_allclose(ages["proportion"], data.truth.filter(like="proportion"), atol=0.005)
