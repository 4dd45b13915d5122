"""Tables, storage, slicing and simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from vbgbayes.errors import InputError
from vbgbayes.models.mixtures import simulate_lengths, slice_cohorts
from vbgbayes.storage.netcdf import load
from vbgbayes.surveys.frequencies.read import read_lengths


def test_the_tables_add_up(posterior):
    key, fitted = posterior.age_given_length(), posterior.fitted()
    np.testing.assert_allclose(key.groupby("length")["probability"].sum(), 1)
    assert key.query("length == 17 and age == 1")["probability"].item() > 0.999
    parts = posterior.fitted_components().groupby("length")["expected"].sum()
    np.testing.assert_allclose(parts, fitted["expected"])
    assert posterior.ages()["number"].sum() == pytest.approx(600)
    assert fitted["count"].between(fitted["predicted_q5"], fitted["predicted_q95"]).mean() > 0.85
    with pytest.raises(InputError, match="Choose from: 2001"):
        posterior.fitted(sample=1999)


def test_separate_ages_have_the_dirichlet_posterior(posterior, simulated):
    """With no overlap, the share of the first age is Beta(2 + its fish, 4 + the others)."""
    young = simulated.lengths.query("length < 24")["count"].sum()
    exact = stats.beta(2 + young, 4 + 600 - young)
    found = posterior.summary().loc["proportion[1]"]
    assert found["mean"] == pytest.approx(exact.mean(), abs=0.003)
    assert found["sd"] == pytest.approx(exact.std(), rel=0.12)


@pytest.mark.parametrize("method", ["sample", "mle"])
@pytest.mark.slow
def test_a_fit_survives_saving_and_pickling(quick, tmp_path, method):
    data = simulate_lengths(years=(2001, 2002), components=3, class_width=2, seed=1).lengths
    both = pd.concat([data.assign(survey=name) for name in ("=north", "south")])
    lengths = read_lengths(both, sample=["year", "survey"])
    fit = quick(lengths, means="cohorts", method=method, draws=50, warmup=50)
    assert {"proportion[2002 south, 3]", "mean[2002, 3]"} < set(fit.summary().index)
    for copy in (load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(copy.summary(), fit.summary())
        assert copy.findings() == fit.findings()
        for name, table in fit.tables().items():
            pd.testing.assert_frame_equal(copy.tables()[name], table)
    pd.testing.assert_frame_equal(copy.refit().summary(), fit.summary())


def test_slicing_shares_the_class_that_it_cuts():
    frame = pd.DataFrame({"length": [10, 12, 14], "count": [4, 8, 2]})
    sliced = slice_cohorts(read_lengths(frame, bin_label="lower"), [10, 15])
    assert sliced["number"].tolist() == [6, 8]
    with pytest.raises(InputError, match="must increase"):
        slice_cohorts(frame, [15, 10])


def test_simulated_fish_follow_growth_and_mortality():
    data = simulate_lengths(n_fish=10**6, aged_per_class=10**6, year_classes={1999: 3}, seed=1)
    by_age = data.aged.assign(total=data.aged.eval("length * count")).groupby("age").sum()
    ages = np.arange(1, 6)
    np.testing.assert_allclose(by_age.eval("total / count"), 80 * -np.expm1(-ages / 4), atol=0.05)
    expected = np.exp(-0.5 * ages) * [1, 3, 1, 1, 1]
    np.testing.assert_allclose(by_age["count"] / 10**6, expected / expected.sum(), atol=0.002)


@pytest.mark.parametrize(
    "options",
    [{"k": 0}, {"t0": 2}, {"mortality": -1}, {"year_classes": {1900: 2}}, {"class_width": 1e-4}],
)
def test_simulation_refuses_impossible_values(options):
    with pytest.raises(InputError):
        simulate_lengths(**options)
