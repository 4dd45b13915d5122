"""Length frequencies through the year, against populations simulated fish by fish."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgbayes as vbg
from vbgbayes.errors import InputError
from vbgbayes.models.mixtures import simulate_dated_lengths
from vbgbayes.models.mixtures.families import cohort_classes

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.errors.FitWarning")
SMALL = {"samples": 6, "months_apart": 2, "class_width": 1.5, "n_fish": 500, "seed": 1}


def dated(lengths, **options):
    usual = {"timing": True, "method": "mle", "spawnings": 1, "starts": 6, "seed": 1}
    return vbg.fit_mixture(lengths, **(usual | options))


@pytest.fixture(scope="module")
def stock():
    return simulate_dated_lengths(amplitude=0.6, summer_point=0.95, birthday=0.99, **SMALL)


@pytest.fixture(scope="module")
def best(stock):
    return dated(stock.lengths, seasonal=True)


@pytest.fixture(scope="module")
def sampled(best):
    return best.refit(method="sample", chains=2, draws=100, warmup=60)


def test_growth_season_and_gear_are_recovered_across_new_year(stock, sampled):
    rows = sampled.summary().join(stock.truth, how="inner").drop(["recruitment_sd"])
    rows.loc["spawning_sd", "value"] *= 1.6  # In growth time, which runs fastest at their birth.
    error = rows["mean"] - rows["value"]
    error[["birthday", "summer_point"]] = (error[["birthday", "summer_point"]] + 0.5) % 1 - 0.5
    assert list(rows.index[error.abs() > 3 * rows["sd"]]) == []
    assert rows.loc["k", "sd"] < 0.06
    assert rows.loc["birthday", "sd"] < 0.1


def test_the_tables_give_stans_likelihood(best):
    total, extra = 0.0, max(best.summary().loc["overdispersion", "estimate"], 1e-6)
    for _, rows in best.fitted().groupby("sample"):
        size = rows["count"].sum()
        alpha = np.r_[rows["expected"], size - rows["expected"].sum()] / extra
        total += stats.dirichlet_multinomial.logpmf(np.r_[rows["count"], 0], alpha, size)
    assert best.log_likelihood == pytest.approx(total, abs=0.01)


@pytest.mark.parametrize("age", [0.5, 1.5, 4])
def test_a_cohort_has_the_shape_of_its_fish(age):
    rng, size = np.random.default_rng(1), 400_000
    linf, k = (mean * rng.lognormal(-0.005, 0.1, size) for mean in (50, 0.8))
    length = linf * -np.expm1(-k * rng.normal(age, 0.08, size))
    edges = np.r_[-np.inf, np.quantile(length, [0.01, 0.1, 0.5, 0.9, 0.99]), np.inf]
    values = {"linf": 50, "k": 0.8, "cv": 0.1, "k_cv": 0.1, "spawning_sd": 0.08, "skew": 1}
    shares = cohort_classes(edges, np.array(length.mean()), np.array(length.std()), values)
    np.testing.assert_allclose(shares, [0.01, 0.09, 0.4, 0.4, 0.09, 0.01], rtol=0.06)


def test_the_curve_passes_through_the_components(best):
    birthday = best.summary().loc["birthday", "estimate"]
    july = best.ages().query("sample == '2021-07-15'")
    ages = (195.5 / 365 - birthday) % 1 + np.arange(2)
    np.testing.assert_allclose(best.growth_curve(ages)["length"], july["mean"][:2], rtol=1e-5)


def test_a_cohort_has_no_length_and_no_share_before_it_is_born():
    fast = {"linf": 15, "k": 2, "mortality": 3, "birthday": 0.3, "selectivity": (0.5, 1)}
    stock = simulate_dated_lengths(**SMALL | fast | {"class_width": 0.5})
    march = dated(stock.lengths).ages().query("sample == '2021-03-15'").set_index("year_class")
    assert march.loc[[2021, 2020], "exact_age"].tolist() == pytest.approx([-0.1, 0.9], abs=0.02)
    assert np.isnan(march.loc[2021, "mean"])
    assert march.loc[2020, "proportion"] > 0.3
    assert march["proportion"].sum() == pytest.approx(1)


@pytest.mark.slow
def test_two_spawnings_are_found_and_one_is_not_doubled(stock):
    twice = simulate_dated_lengths(birthday=(0.2, 0.7), spawning_sd=0.04, cv=0.05, **SMALL)
    fit = dated(twice.lengths, spawnings=None)
    assert fit.summary().loc["k", "estimate"] == pytest.approx(0.7, rel=0.1)
    assert fit.summary().loc["spawning_gap", "estimate"] == pytest.approx(0.5, abs=0.03)
    assert any("two cohorts a year" in text for text in fit.diagnostics.warnings)
    assert fit.plot().has_data()
    assert dated(stock.lengths, seasonal=True, spawnings=None).options["spawnings"] == 1


def test_a_long_spawning_is_reported():
    fit = dated(simulate_dated_lengths(spawning_sd=0.25, **SMALL).lengths, starts=4)
    assert any("Spawning is spread" in text for text in fit.diagnostics.warnings)


@pytest.mark.slow
def test_spawning_all_year_gives_no_k_of_its_own():
    lengths = simulate_dated_lengths(birthday=np.arange(12) / 12, **SMALL).lengths
    with pytest.raises(InputError, match="No cohorts can be followed"):
        dated(lengths)
    given = dated(lengths, starts=16, priors={"k": 0.7})
    assert given.summary().loc["mortality", "estimate"] == pytest.approx(1, rel=0.25)
    assert any("no clear cohorts" in text for text in given.diagnostics.warnings)


def test_rival_curves_are_weighed():
    # One peak, seen twice: it has either moved a little, or been replaced by the next cohort.
    peak = np.array([2, 12, 22, 12, 2])
    frame = pd.DataFrame({"length": np.r_[18:23, 19:24], "count": np.tile(peak, 2)})
    fit = dated(frame.assign(date=np.repeat(["2021-01-15", "2021-12-15"], 5)), starts=16)
    modes = fit.modes()
    assert modes["weight"].sum() == pytest.approx(1)
    assert modes["weight"].is_monotonic_decreasing
    assert any("more than one way" in text for text in fit.diagnostics.warnings)


def test_a_given_gear_and_given_priors_are_used(stock):
    fit = dated(stock.lengths, seasonal=True, selectivity="10,13", components=5, priors={"k": 0.7})
    estimate = fit.summary()["estimate"]
    assert estimate[["l50", "l95", "k"]].tolist() == pytest.approx([10, 13, 0.7])
    assert estimate["linf"] == pytest.approx(40, rel=0.02)
    assert fit.ages()["age"].max() == 4


@pytest.mark.slow
def test_the_prior_alone_is_the_one_stated_and_a_refit_the_direct_call(stock, best):
    short = {"method": "sample", "prior_only": True, "chains": 2, "draws": 500}
    prior = best.refit(**short)
    for name in ("linf", "k", "mortality", "k_cv", "spawning_sd", "selection_range"):
        found = stats.kstest(
            prior.draws[name].values.ravel(), prior.priors[name].distribution().cdf
        )
        assert found.statistic < 0.09
    assert stats.kstest(prior.draws["birthday"].values.ravel() % 1, "uniform").statistic < 0.09
    direct = dated(stock.lengths, seasonal=True, **short)
    pd.testing.assert_frame_equal(prior.summary(), direct.summary())


def test_a_dated_fit_is_saved_checked_and_drawn(sampled, tmp_path):
    loaded = vbg.load(sampled.save(tmp_path / "fit.nc"))
    assert loaded.findings() == sampled.findings()
    pd.testing.assert_frame_equal(loaded.modes(), sampled.modes())
    # Each of 21 parameters counts for one at most, and the priors hold several.
    assert 5 < loaded.loo().p_loo < 21
    assert np.isfinite(loaded.log_prior().to_array()).all()
    assert sum(line.get_label() == "Fitted" for line in loaded.plot().lines) == len(loaded.samples)
    dots = np.asarray(loaded.plot("linf_k").collections[0].get_offsets())
    assert dots.mean(axis=0) == pytest.approx(loaded.summary()["mean"][["linf", "k"]])
    curve = loaded.growth_curve()[["age", "length"]].to_numpy()
    assert loaded.plot("growth").lines[0].get_xydata() == pytest.approx(curve)


def test_dates_that_are_ignored_are_named(stock):
    fit = vbg.fit_mixture(stock.lengths, components=3, method="mle", starts=2)
    assert any("Use --timing" in text for text in fit.diagnostics.warnings)
    assert not any("hauls" in text for text in fit.diagnostics.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "gamma", "sd": "free"}, "Drop --family and --sd"),
        ({"means": "cohorts"}, "Drop --means"),
        ({"spawnings": 3}, "from 1 to 2"),
        ({"timing": False, "seasonal": True}, "add --timing"),
    ],
)
def test_options_that_do_not_go_together_are_named(stock, options, message):
    with pytest.raises(InputError, match=message):
        dated(stock.lengths, **options)


def test_timing_needs_two_dates(stock):
    with pytest.raises(InputError, match="has no dates"):
        dated(stock.lengths.drop(columns="date"))
    with pytest.raises(InputError, match="only one"):
        dated(stock.lengths.assign(date="2021-01-15"))


def test_a_column_for_each_date_gives_its_truth(shared_data):
    estimate = dated(shared_data / "cases" / "lfq_dates.csv").summary()["estimate"]
    assert estimate[["linf", "k"]].tolist() == pytest.approx([38, 0.7], rel=0.05)


@pytest.mark.slow
def test_the_simulated_stock_of_tropfishr_is_recovered(shared_data):
    fit = vbg.fit_mixture(shared_data / "lfq" / "synLFQ4.rda", timing=True, seasonal=True, seed=1)
    found = fit.summary()["q50"][["linf", "k", "amplitude", "summer_point", "birthday"]]
    assert fit.converged
    assert found.tolist() == pytest.approx([80, 0.5, 0.75, 0.5, 0.25], rel=0.03)
