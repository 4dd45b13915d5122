"""Flaws of sampling are undone: the population of a simulation comes back."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import vbgbayes as vbg

BY_LIKELIHOOD = {"method": "mle", "limitation": "constant", "survey_noise": False}
SHORT = {"seed": 1, "chains": 2, "draws": 250}
pytestmark = pytest.mark.filterwarnings("ignore:The (draws of|chains disagree)")


def true_mean(age, day, linf=50):
    return linf * -np.expm1(-0.4 * (age + day + 0.1))


def largest_error(fit, day, **asked):
    """Return the error of mean length at the worst age, over the years."""
    table = fit.length_at_age(**asked).query("age <= 5")
    return (table["mean"] - true_mean(table["age"], day)).groupby(table["age"]).mean().abs().max()


def k_of(fit):
    return fit.summary().iloc[:, 0]["k"]


@pytest.fixture(scope="module")
def summer(sea):
    return sea(n=3000, days=[0.5]).drop(columns="date")


def test_quarters_give_one_curve_and_length_on_any_day(sea):
    fish = sea(n=1500)
    fish = fish[(fish["year"] > 2003) | (fish["date"].dt.month < 6)]
    fit = vbg.fit_cohorts(fish, timing=True, reference_date="07-01", **BY_LIKELIHOOD)
    assert k_of(fit) == pytest.approx(0.4, rel=0.03)
    assert largest_error(fit, 0.5) < 0.2
    assert largest_error(fit, 0.0, date="01-01") < 0.2
    assert "results hold on 1 July" in " ".join(fit.describe_model())
    assert len(fit.samples()) == 45
    with pytest.warns(vbg.DataWarning, match="Correct it with --timing"):
        pooled = vbg.fit_cohorts(fish, **BY_LIKELIHOOD)
    assert "Correct it with --timing" in repr(pooled)
    assert largest_error(pooled, 0.5) > 1
    assert pooled.options["design"]["timing"]["flagged"]
    assert not fit.options["design"]["timing"]["flagged"]


def test_one_day_of_sampling_changes_nothing(summer):
    dated = summer.assign(date=summer["year"].astype(str) + "-07-01")
    fits = [vbg.fit_cohorts(dated, timing=on, **BY_LIKELIHOOD) for on in (False, True)]
    assert fits[1].log_likelihood == pytest.approx(fits[0].log_likelihood, abs=0.5)
    assert k_of(fits[1]) == pytest.approx(k_of(fits[0]), rel=1e-3)


def test_the_youngest_may_appear_only_late_in_the_year(sea):
    fish = sea(n=1500).assign(age=lambda fish: fish["age"] - 1)
    fish = fish[(fish["age"] > 0) | (fish["date"].dt.month > 6)]
    with pytest.warns(vbg.FitWarning, match="age 0 are not caught before"):
        fit = vbg.fit_cohorts(fish, timing=True, reference_date="04-01", **BY_LIKELIHOOD)
    table = fit.length_at_age().groupby("age")["mean"].mean()
    assert table.to_numpy() == pytest.approx(true_mean(np.arange(1, 6), 0.25), abs=0.25)


def test_seasonal_growth_is_recovered_across_new_year(sea):
    fish = sea(n=3000, days=np.linspace(0.04, 0.96, 12))
    day = (fish["date"].dt.day_of_year - 0.5) / 365
    swing = 0.8 * np.sin(2 * np.pi * (day - 0.98)) / (2 * np.pi)
    fish["length_cm"] += true_mean(fish["age"], day + swing) - true_mean(fish["age"], day)
    fit = vbg.fit_cohorts(fish, timing=True, seasonal=True, **BY_LIKELIHOOD)
    found = fit.summary()["estimate"]
    assert found["amplitude"] == pytest.approx(0.8, abs=0.08)
    assert (found["summer_point"] + 0.5) % 1 == pytest.approx(0.48, abs=0.02)
    assert found["k"] == pytest.approx(0.4, rel=0.03)


def test_two_seasons_do_not_determine_the_oscillation(sea):
    with pytest.warns(vbg.FitWarning, match="two seasons only"):
        vbg.fit_cohorts(sea(), timing=True, seasonal=True, **BY_LIKELIHOOD)


def by_gear(fish):
    chance = special.expit(np.log(19) * (fish["length_cm"] - 26) / 6)
    return fish[np.random.default_rng(2).random(len(fish)) < chance]


def misread(fish):
    read = np.random.default_rng(2).normal(fish["age"], 0.18 * fish["age"])
    return fish.assign(age=np.maximum(read.round(), 1))


@pytest.mark.parametrize(
    ("flaw", "cure"),
    [
        (by_gear, {"selectivity": (26, 32)}),
        (lambda fish: fish.query("23 <= length_cm <= 46"), {"size_limit": "22.95-46.05"}),
        (misread, {"ageing_error": 0.18}),
    ],
)
@pytest.mark.filterwarnings("ignore:No standard error")
def test_a_flaw_is_undone(summer, flaw, cure):
    before, after = (vbg.fit_cohorts(flaw(summer), **BY_LIKELIHOOD, **on) for on in ({}, cure))
    assert largest_error(before, 0.5) > 0.7
    assert largest_error(after, 0.5) < 0.3
    assert k_of(after) == pytest.approx(0.4, rel=0.04)
    samples = after.tables()["samples"].query("n_fish > 100")
    assert (samples["observed"] - samples["fitted"]).abs().mean() < 0.2


@pytest.mark.slow
def test_doubt_about_the_gear_reaches_the_intervals(sea):
    fish = by_gear(sea(n=3000, years=4, days=[0.5]).drop(columns="date"))
    gears = (26, 32), (vbg.Normal(26, 1), vbg.Normal(32, 1.5))
    fits = [vbg.fit_cohorts(fish, selectivity=gear, **SHORT) for gear in gears]
    known, doubted = (fit.length_draws()["mean"].sel(age=1).mean("year").std() for fit in fits)
    assert doubted > 1.25 * known
    assert (fits[1].draws["l95"] > fits[1].draws["l50"]).all()


@pytest.fixture(scope="module")
def two_sexes(sea):
    """Small fish are unsexed, and a new ship finds all fish 2 cm longer."""
    fish = sea(n=600, days=[0.5], sex_gap=10, ship_gap=2).drop(columns="date")
    fish.loc[fish["length_cm"] < 23, "sex"] = "U"
    return fish[(fish["ship"] == "old") | (fish["year"] > 2003)]


@pytest.fixture(scope="module")
def by_sex(two_sexes):
    return vbg.fit_cohorts(
        two_sexes, group="sex", source="ship", source_shares="equal", forecast=1, **SHORT
    )


def test_groups_and_sources_are_recovered(by_sex, two_sexes):
    summary = by_sex.summary()
    true = {"k[F]": 0.4, "k[M]": 0.4, "linf_mean[F]": 55, "linf_mean[M]": 45, "linf_mean": 50}
    for label, value in (true | {"source_offset[new]": 1}).items():
        assert abs(summary["mean"][label] - value) < 3 * summary["sd"][label] < 0.35 * value, label
    assert summary["mean"]["k"] == pytest.approx(summary["mean"][["k[F]", "k[M]"]].mean())
    assert "linf[2003, F]" in summary.index
    assert by_sex.samples()["n_fish"].sum() == pytest.approx(len(two_sexes))
    assert by_sex.trend(0.99).eval("`slope_q0.5` < 0 < `slope_q99.5`").all()
    gap = by_sex.differences().set_index("quantity").loc["linf_mean"]
    assert gap["difference_q5"] - 1 < 10 < gap["difference_q95"] + 1
    years = by_sex.draws["linf"].transpose(..., "group", "year").values.reshape(-1, 2, 5)
    expected = np.mean([np.corrcoef(draw)[0, 1] for draw in years])
    assert by_sex.synchrony()["correlation"].item() == pytest.approx(expected)


def test_unsexed_small_fish_do_not_bias_their_age(by_sex):
    means = by_sex.length_at_age(0).query("age == 1").groupby("group")["mean"].mean()
    assert means.to_numpy() == pytest.approx(true_mean(1, 0.5, np.array([55, 45])), abs=0.4)


@pytest.mark.filterwarnings("ignore:No standard error")
@pytest.mark.parametrize("share", [0, 0.9])
@pytest.mark.parametrize("as_means", [False, True])
def test_an_unsexed_age_and_a_sexed_subsample_are_both_used(sea, share, as_means):
    fish = sea(n=3000, days=[0.5], sex_gap=10).drop(columns=["date", "ship"])
    fish.loc[(fish["age"] == 1) | (np.random.default_rng(2).random(len(fish)) < share), "sex"] = "U"
    data = fish.groupby(["year", "age", "sex"])["length_cm"].agg(n="size", mean="mean", sd="std")
    fit = vbg.fit_cohorts(data.reset_index() if as_means else fish, group="sex", **BY_LIKELIHOOD)
    found = fit.length_at_age().query("age == 4").groupby("group")["mean"].mean()
    assert found.to_numpy() == pytest.approx(true_mean(4, 0.5, np.array([55, 45])), abs=0.4)
    assert f"The {(fish['sex'] == 'U').sum():,} fish with" in " ".join(fit.describe_model())


def test_a_grouped_fit_has_all_its_results_and_is_saved(by_sex, tmp_path):
    tables = vbg.load(by_sex.save(tmp_path / "fit.nc")).tables()
    for name, table in by_sex.tables().items():
        pd.testing.assert_frame_equal(tables[name], table)
        assert name == "differences" or {"F", "M"} <= set(table["group"])
    assert by_sex.age_length_key().sum(axis=1).to_numpy() == pytest.approx(1)
    future = by_sex.forecast(1).query("age == 5").set_index("group")["mean"]
    assert future.to_numpy() == pytest.approx(true_mean(5, 0.5, np.array([55, 45])), abs=1)


def test_figures_show_each_group_its_own_values(by_sex):
    shown = [name for name, figure in vbg.plots.figures(by_sex).items() if figure.applies(by_sex)]
    drawn = {name: np.ravel(by_sex.plot(name)) for name in shown}
    assert [name for name, axes in drawn.items() if not all(ax.has_data() for ax in axes)] == []
    lines = {line.get_label(): line.get_ydata() for line in drawn["limitation"][0].lines}
    for sex, panel in zip("FM", by_sex.plot("length_at_age", ages=[4]), strict=True):
        assert lines[sex] == pytest.approx(by_sex.limitation().query("group == @sex")["linf"])
        means = by_sex.length_at_age().query("group == @sex and age == 4")["mean"]
        assert panel.get_title("left") == f"sex: {sex}"
        assert panel.lines[0].get_ydata() == pytest.approx(means)


@pytest.mark.filterwarnings("ignore:.*Pareto k")
@pytest.mark.slow
def test_loo_prefers_groups_to_a_pooled_fit_of_the_same_fish(by_sex, two_sexes):
    table = vbg.compare({"pooled": vbg.fit_cohorts(two_sexes, **SHORT), "by sex": by_sex})
    assert table.index[0] == "by sex"
    assert table["elpd_diff"]["pooled"] > 4 * table["dse"]["pooled"]


def test_a_source_that_shares_no_year_is_warned_of(two_sexes):
    fish = two_sexes[(two_sexes["ship"] == "new") == (two_sexes["year"] > 2003)]
    with pytest.warns(vbg.FitWarning, match="Source and year cannot be told apart"):
        vbg.fit_cohorts(fish, source="ship", **BY_LIKELIHOOD)


def test_adjust_stands_for_the_options_that_it_names(sea):
    fish = sea(sex_gap=10)
    fit = vbg.fit_cohorts(fish, adjust=True, **BY_LIKELIHOOD)
    assert "--adjust stands for: --timing --group sex." in " ".join(fit.describe_model())
    spelled = vbg.fit_cohorts(fish, timing=True, group="sex", **BY_LIKELIHOOD)
    assert fit.log_likelihood == spelled.log_likelihood
    banded = vbg.fit_cohorts(fish, adjust=True, age_groups=3, **BY_LIKELIHOOD)
    assert banded.options["adjusted"] == "--timing"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timing": True}, "date"),
        ({"seasonal": True}, "add timing"),
        ({"reference_date": "07-01"}, "add timing"),
        ({"selectivity": (35, 27)}, "L50 < L95"),
        ({"size_limit": 30}, "outside the size limit"),
        ({"group": "sex", "age_groups": 3}, "age_groups or group, not both"),
        ({"group": "sex", "source": "sex"}, "both group and source"),
        ({"selectivity": ("Normal(27,1)", 35), "method": "mle"}, "cannot use a prior"),
    ],
)
def test_impossible_settings_are_refused(summer, options, message):
    with pytest.raises(vbg.InputError, match=message):
        vbg.fit_cohorts(summer, **options)
