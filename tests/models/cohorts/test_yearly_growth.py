"""Good and bad years are found, not confused with survey errors, and covariates explain them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

import vbgbayes as vbg
from vbgbayes.cli.main import main

SHORT = {"seed": 1, "chains": 1, "draws": 400}
STARTS_ONLY = {"seed": 1, "chains": 1, "draws": 10, "warmup": 10, "max_depth": 1}
# One short chain cannot reach the ESS that a fit asks for.
pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")


def true_anomalies(truth):
    growth = truth.filter(regex=r"^linf\[").to_numpy() * -np.expm1(-truth["k"])
    return growth - growth.mean()


@pytest.fixture(scope="module")
def wild():
    """Independent years on top of a steep trend, in a slow grower."""
    world = {"k": 0.15, "linf": 480 - 8.0 * np.arange(19), "ages": (1, 6), "mean_noise": 1}
    survey, truth = vbg.simulate_survey(yearly_growth_sd=7, first_age_response=0.6, seed=1, **world)
    return vbg.fit_cohorts(survey, **SHORT), truth


def test_single_years_show_through_a_trend(wild):
    fit, truth = wild
    table, true = fit.yearly_growth(), true_anomalies(truth)
    assert np.mean((table["anomaly_q5"] < true) & (true < table["anomaly_q95"])) > 0.75
    assert np.polyfit(np.diff(true), np.diff(table["anomaly"]), 1)[0] == pytest.approx(1, abs=0.2)
    assert float(fit.draws["first_age_response"].mean()) == pytest.approx(0.45, abs=0.25)


def test_growth_is_a_step_of_the_curve_from_the_given_length(wild):
    fit, _ = wild
    table, k = fit.yearly_growth(170), fit.draws["k"]
    step = (fit.draws["linf"] - 170) * (1 - np.exp(-k))
    assert list(table)[:5] == ["year", "growth", "anomaly", "anomaly_q5", "anomaly_q95"]
    assert table["growth"].to_numpy() == pytest.approx(step.mean(["chain", "draw"]).values)
    assert table["anomaly"].to_numpy() == pytest.approx(fit.yearly_growth()["anomaly"])
    best = table["year"][table["anomaly"].idxmax()]
    assert f"more in {best}" in fit.findings()[0]
    assert next(iter(fit.tables())) == "yearly_growth"
    assert fit.plot("yearly_growth").lines[1].get_ydata() == pytest.approx(table["anomaly"])
    with pytest.raises(vbg.InputError, match="length"):
        fit.yearly_growth(-1)


def test_errors_of_surveys_are_not_taken_for_growth():
    world = {"linf_spread": 0, "year_effect_spread": 0.03, "ages": (1, 6), "k": 0.2}
    fit = vbg.fit_cohorts(vbg.simulate_survey(seed=1, **world).survey, **SHORT)
    table = fit.yearly_growth()
    assert np.mean(table["anomaly_q5"] * table["anomaly_q95"] > 0) <= 0.1
    assert float(fit.draws["year_effect_spread"].mean()) == pytest.approx(0.03, abs=0.012)


def test_the_prior_of_yearly_growth_does_not_depend_on_k():
    def prior_over_growth(k):
        survey, _ = vbg.simulate_survey(k=k, linf_spread=0, n=200, years=(2001, 2005), seed=1)
        prior = vbg.fit_cohorts(survey, **STARTS_ONLY).priors["linf_spread"]
        return prior.scale / (400 - survey.rows["length"].mean())

    assert prior_over_growth(0.08) == pytest.approx(prior_over_growth(0.25), rel=0.25)


def test_released_priors_keep_their_meaning(small_survey):
    priors = {"linf_spread": 0, "first_age_mean_spread": 0, "linf_sd_persistence": 0.9}
    fit = vbg.fit_cohorts(small_survey.survey, priors=priors, **STARTS_ONLY)
    assert float(fit.draws["linf"].std("year").max()) < 1e-9
    assert float(fit.draws["first_age_mean"].std("entry_year").max()) < 1e-9
    assert fit.priors["linf_sd_transient"] == vbg.Fixed(0)


def test_what_the_sds_of_a_cell_share_is_measured(sea):
    fish, random = sea(years=12, n=800, sex_gap=4), np.random.default_rng(1)
    cell = fish.groupby(["year", "age"])
    centre, stretch = cell["length_cm"].transform("mean"), random.lognormal(0, 0.15, cell.ngroups)
    fish["length_cm"] = centre + (fish["length_cm"] - centre) * stretch[cell.ngroup()]
    fit = vbg.fit_cohorts(fish.drop(columns="date"), group="sex", **SHORT)
    assert float(fit.draws["sd_noise_shared"].mean()) > 0.75
    assert fit.check()["sd coverage"].passed


@pytest.fixture(scope="module")
def lakes():
    """Two lakes with weather of their own. Warmth adds 3 mm of growth in one and 8 in the other."""
    random, fish, weather, slopes = np.random.default_rng(1), [], [], []
    for lake, slope in (("east", 3), ("west", 8)):
        warmth = random.normal(0, 1, 17)
        world = {"linf": 400 + slope * warmth[1:-1] / -np.expm1(-0.3), "ages": (1, 5)}
        world |= {"first_age_mean": 140 + 5 * warmth[:-1], "years": (2001, 2016), "n": 600}
        survey, truth = vbg.simulate_survey(yearly_growth_sd=2, seed=slope, **world)
        slopes.append(linregress(warmth[1:-1], true_anomalies(truth)))
        fish.append(survey.rows[["year", "age", "length"]].assign(lake=lake))
        weather.append(pd.DataFrame({"Lake": lake, "year": range(2000, 2017), "t": 9 + warmth}))
    return pd.concat(fish), pd.concat(weather), slopes


def test_each_group_has_its_covariates_and_slopes(lakes):
    fish, weather, slopes = lakes
    options = {"group": "lake", "group_slopes": True, "entry_covariates": True}
    fit = vbg.fit_cohorts(fish, covariates=weather, **options, **SHORT)
    table = fit.covariate_effects(level=0.99).set_index(["acts_on", "group"])
    true = [*(each.slope for each in slopes), 5, 5]
    assert ((table["effect_q0.5"] < true) & (true < table["effect_q99.5"])).all()
    assert table["effect"].to_numpy() == pytest.approx(true, abs=1.2)
    shares = [each.rvalue**2 for each in slopes]
    assert table["share"]["growth"].to_numpy() == pytest.approx(shares, abs=0.15)
    assert len(fit.forecast(1)) == 10
    with pytest.raises(vbg.InputError, match="covariates of 2017"):
        fit.forecast(2)


@pytest.mark.slow
def test_the_covariates_of_one_stock_are_taken_from_a_table_of_several(
    lakes, tmp_path, monkeypatch
):
    fish, weather, _ = lakes
    options = {"method": "mle", "limitation": "constant", "covariates": weather}
    fit = vbg.fit_cohorts(fish[fish["lake"] == "west"], **options)
    assert fit.covariate_effects()["effect"].item() == pytest.approx(8, abs=2.5)
    monkeypatch.chdir(tmp_path)
    fish.to_csv("fish.csv", index=False)
    weather.to_csv("weather.csv", index=False)
    words = "cohorts fish.csv --where lake=west --covariates weather.csv --limitation constant"
    assert main([*words.split(), "--method=mle", "--no-report", "--out=west"]) == 0
    assert vbg.load("west").log_likelihood == pytest.approx(fit.log_likelihood, abs=0.1)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("t > 0", {}, r"stands twice.*--group Lake"),
        ("Lake == 'east'", {"group": "lake"}, "no rows for Lake west, only for east"),
        ("year > 2000", {"group": "lake", "entry_covariates": True}, "no value for 2000"),
        (None, {"group": "lake", "group_slopes": True}, "needs a table of covariates"),
    ],
)
def test_covariates_that_do_not_suit_the_groups_are_refused(lakes, rows, options, message):
    fish, weather, _ = lakes
    with pytest.raises(vbg.InputError, match=message):
        vbg.fit_cohorts(fish, covariates=rows and weather.query(rows), **options)


@pytest.mark.slow
def test_the_years_of_real_perch_are_found(shared_data, shared_tool):
    true_growth = shared_tool("true_growth")
    fish = true_growth.read(shared_data / "annuli" / "perch_holmon.csv.gz")
    seen = true_growth.survey(fish)
    score = true_growth.score(vbg.fit_cohorts(seen, **SHORT), fish, seen)
    assert score["error"] < 0.72 * score["error_plain"]
    assert score["cover"] > 0.8
