import json
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import vbgbayes as vbg
from vbgbayes.cli.main import main
from vbgbayes.dynamics import Logistic, example, observe_population, read_tags, simulate_population
from vbgbayes.fitting.running import run
from vbgbayes.fitting.settings import Settings
from vbgbayes.models.assessment.design import SMALLEST_SD
from vbgbayes.models.assessment.pooling import pool_trajectories
from vbgbayes.plots import figures

# Maximum likelihood rightly warns when an SD of these exact data ends at zero.
pytestmark = pytest.mark.filterwarnings("ignore:No standard error:vbgbayes.FitWarning")
STOCK, TRUTH = example.example_stock(), example.example_population()
CATCHABILITY = example.CATCHABILITY * example.SURVEY_SELECTION(STOCK.midpoints)
SETTINGS = example.example_files()["settings.toml"]


def settings_for(population=TRUTH, **noise):
    settings = tomllib.loads(SETTINGS)
    tables = observe_population(population, quarter=3, catchability=CATCHABILITY, seed=1, **noise)
    for name, table in tables.items():
        settings[name]["file"] = table
    return settings


def largest_error(fit, name="fishing_mortality"):
    return np.abs(fit.time_series()[name] / TRUTH[name].values - 1).max()


@pytest.fixture(scope="module")
def noisy():
    return vbg.assess(settings_for(noise=0.2, year_noise=0.2), method="mle")


@pytest.fixture(scope="module")
def posterior():
    """Five years of a short-lived stock, which sample in seconds."""
    settings = settings_for(noise=0.2, year_noise=0.2) | {"max_age": 6, "trajectories": 256}
    stock = replace(STOCK, max_age=6)
    population = simulate_population(
        stock, example.RECRUITMENT[:5], example.FISHING[:5], selection=Logistic(17, 0.6)
    )
    tables = settings_for(population, noise=0.2, year_noise=0.2)
    return vbg.assess(settings | {name: tables[name] for name in ("survey", "catch")}, seed=1)


@pytest.mark.parametrize("curve", [example.SELECTION, Logistic(20, 1)])
@pytest.mark.parametrize(("factor", "tolerance"), [(0.1, 0.002), (1, 0.003), (2.5, 0.01)])
def test_pooled_groups_stand_for_all_trajectories(curve, factor, tolerance):
    fishing, recruits = factor * np.array(example.FISHING), np.array([700.0, *example.RECRUITMENT])
    exact = simulate_population(
        STOCK, recruits[1:], fishing, selection=curve, early_recruitment=700
    )
    pooled = pool_trajectories(STOCK, 14, 0, 1).numbers(recruits, fishing, STOCK.selection(curve))
    np.testing.assert_allclose(pooled, exact["mean_numbers"].mean("quarter"), rtol=tolerance)


@pytest.mark.slow
def test_exact_data_are_recovered_through_two_cycles():
    population = TRUTH
    for _ in range(3):
        fit = vbg.assess(settings_for(population), method="mle")
        for name in ("fishing_mortality", "recruitment", "biomass", "spawning_biomass"):
            assert largest_error(fit, name) < 0.02
        population = fit.population()
    initial = fit.draws["initial_numbers"][0, 0]
    true = TRUTH["numbers"].sel(year=1990, quarter=1, length=initial["length"])
    np.testing.assert_allclose(initial, true, rtol=0.02)


@pytest.mark.parametrize("catch", ["mass", "numbers", "length", None])
@pytest.mark.filterwarnings("ignore:(Without catches|Numbers and):vbgbayes.FitWarning")
def test_fishing_is_found_from_any_catch_without_knowing_catchability(catch):
    settings = settings_for()
    del settings["survey"]["catchability"]
    totals = {"mass": TRUTH["catch_mass"], "numbers": TRUTH["catch"].sum(["quarter", "length"])}
    if catch in totals:
        settings["catch"] = {"file": totals[catch].to_dataframe("catch"), "total": catch}
    elif catch is None:
        del settings["catch"]
    fit = vbg.assess(settings, method="mle")
    assert largest_error(fit) < 0.05
    if catch:
        assert fit.summary().loc["catchability", "estimate"] == pytest.approx(0.1, rel=0.02)
    else:
        assert "survey's units" in fit.diagnostics.warnings[-1]


def test_noise_makes_no_fishing_mortality_collapse(noisy):
    assert noisy.converged
    assert largest_error(noisy) < 0.25


def test_doubling_the_trajectories_changes_little(noisy):
    settings = settings_for(noise=0.2, year_noise=0.2) | {"trajectories": 2048}
    doubled = vbg.assess(settings, method="mle").time_series()["fishing_mortality"]
    assert 0 < abs(doubled / noisy.time_series()["fishing_mortality"] - 1).max() < 0.02


def test_stan_and_numpy_give_the_multivariate_normal_likelihood(noisy, engine):
    best, rows = noisy.summary()["estimate"], noisy.residuals()
    expected = -np.log(rows["value"]).sum()
    for (series, _), part in rows.groupby(["series", "year"]):
        covariance = np.eye(len(part)) * (best[f"{series}_sd"] ** 2 + SMALLEST_SD**2)
        covariance += (series == "survey") * best["survey_year_sd"] ** 2
        expected += stats.multivariate_normal(cov=covariance).logpdf(part["residual"])
    assert noisy.log_likelihood == pytest.approx(expected)

    # Stan's target is that density of the logs, plus the penalties.
    steps = np.diff(np.log(best.filter(like="fishing_mortality")))
    recruits = np.log(best.filter(like="recruitment[") / best["mean_recruitment"])
    penalties = stats.norm(0, 0.2).logpdf(steps).sum() + stats.norm(0, 0.6).logpdf(recruits).sum()
    how = Settings(method="mle", engine=engine)
    target = run(noisy.problem(noisy.inputs, how), how).log_likelihood
    assert target == pytest.approx(expected + np.log(rows["value"]).sum() + penalties, abs=1e-3)


def test_zeros_and_missing_years_are_left_out_and_recorded():
    settings = settings_for()
    survey, catch = settings["survey"]["file"], settings["catch"]["file"]
    survey.loc[[0, 50, 100], "index"] = 0
    settings["survey"]["file"] = survey[survey["year"] != 1996]
    settings["catch"]["file"] = catch[catch["year"] != 1999]
    fit = vbg.assess(settings, method="mle")
    assert largest_error(fit) < 0.02
    told = " ".join(fit.inputs.source.lines())
    assert "3 rows: a zero" in told
    assert "index table for 1996" in told
    assert "catch table for 1999" in told


def test_a_floor_keeps_zeros_and_allows_fish_that_growth_cannot_explain():
    settings = settings_for()
    del settings["catch"]
    strays = pd.DataFrame({"year": [1990, 1991], "length": 40, "index": [0.001, 0]})
    empty = strays.assign(length=38, index=0)
    settings["survey"]["file"] = pd.concat([settings["survey"]["file"], strays, empty])
    with pytest.raises(vbg.InputError, match="fish in length classes 40, where"):
        vbg.assess(settings, method="mle")
    settings["survey"]["floor"] = 0.5
    with pytest.warns(vbg.FitWarning, match="Without catches"):
        fit = vbg.assess(settings, method="mle")
    assert len(fit.residuals()) == 14 * 11 + 4
    assert fit.residuals()["residual"].abs().max() < 0.1


def test_the_posterior_converges_about_the_truth(posterior):
    assert posterior.converged
    for name, truth in (
        ("fishing_mortality", example.FISHING),
        ("recruitment", example.RECRUITMENT),
    ):
        found = posterior.describe(posterior.draws[name])
        assert (abs(found["mean"] - list(truth[:5])) < 3 * found["sd"]).all()
    assert posterior.selection_curve().l50 == pytest.approx(17, abs=0.5)


def test_the_prior_alone_is_sampled(posterior):
    prior = posterior.refit(prior_only=True, retry=False)
    assert prior.converged
    assert float(np.log(prior.draws["fishing_mortality"][..., 0]).std()) == pytest.approx(
        1, rel=0.1
    )
    # No observed value reaches the prior's replicates.
    survey = prior.inputs.tables["survey"]
    tables = prior.inputs.tables | {"survey": survey.assign(value=100 * survey["value"])}
    other = type(prior)(replace(prior.inputs, tables=tables), prior.groups, prior.run)
    rows = np.arange(len(prior.points().table))
    first, second = (fit.points().replicate(rows, fit.random())["value"] for fit in (prior, other))
    np.testing.assert_array_equal(first, second)


@pytest.mark.slow
def test_loo_matches_refits(posterior):
    points, pointwise = posterior.points(), np.asarray(posterior.loo().pointwise["elpd"])
    for row in (20, 80):
        tables = posterior.tables_without("observation", points.table.iloc[row])
        refit = posterior.refit(tables, chains=1)
        assert len(refit.residuals()) == len(points.table) - 1
        exact = posterior.with_draws(refit.draws).points().log_likelihood(np.array([row]))
        assert pointwise[row] == pytest.approx(logsumexp(exact) - np.log(exact.size), abs=0.1)


def test_a_saved_fit_is_the_same_and_can_be_drawn(posterior, tmp_path):
    loaded = vbg.load(posterior.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(loaded.residuals(), posterior.residuals())
    assert "first_fishing_mortality" in loaded.log_prior()
    for name, figure in figures(loaded).items():
        assert not figure.applies(loaded) or loaded.plot(name).has_data()
    for name in ("fishing_mortality", "recruitment", "spawning_biomass"):
        series = loaded.time_series()[["year", name]].to_numpy()
        assert loaded.plot(name).lines[0].get_xydata() == pytest.approx(series)


@pytest.mark.slow
def test_faster_growth_needs_more_fishing(tmp_path):
    ages = np.arange(1, 9)
    lengths = 30 * (1 - np.exp(-0.5 * (ages + 0.6))) + np.array([[-1], [1]])
    growth = vbg.fit_curve(pd.DataFrame({"age": [*ages] * 2, "length": lengths.ravel()}), seed=1)
    growth.save(tmp_path / "fit.nc")
    settings = settings_for() | {"trajectories": 256}
    settings["growth"] |= {"fit": tmp_path, "draws": 4}
    del settings["growth"]["linf"], settings["growth"]["k"], settings["survey"]["catchability"]
    fit = vbg.assess(settings, method="mle")
    assert fit.stock.growth.k == pytest.approx(float(growth.draws["k"].median()))
    runs = fit.tables()["growth_sensitivity"].groupby("draw").mean()
    assert runs["converged"].all()
    assert "Under 4 draws of growth" in fit.findings()[-1]
    assert len(fit.plot("growth_sensitivity").lines) == 5

    settings = settings_for() | {"trajectories": 256}
    del settings["survey"]["catchability"]
    only_k = growth.with_draws(growth.draws.assign(linf=30 + 0 * growth.draws["linf"]))
    runs = vbg.assess(settings, method="mle").growth_sensitivity(only_k, 3).groupby("draw").mean()
    assert (np.diff(runs["fishing_mortality"]) > 0.01).all()


def test_growth_in_another_unit_is_refused(simulate_tags):
    settings = settings_for()
    tags = vbg.fit_tags(read_tags(simulate_tags(20), unit="mm"), method="mle")
    settings["growth"] = {"fit": tags, "entry_length": 12}
    with pytest.raises(vbg.InputError, match="in mm, but the survey is in cm"):
        vbg.assess(settings)


@pytest.mark.slow
def test_the_commands_simulate_and_recover_a_population(tmp_path):
    assert main(["simulate", "population", "--noise", "0", "--out", str(tmp_path)]) == 0
    words = ["assess", str(tmp_path / "settings.toml"), "--method", "mle", "--out", str(tmp_path)]
    assert main(words) == 0
    truth = pd.read_csv(tmp_path / "truth.csv", index_col="parameter")["value"]
    found = pd.read_csv(tmp_path / "summary.csv", index_col="parameter")["estimate"]
    np.testing.assert_allclose(found[truth.index], truth, rtol=0.02)
    assert "time_series.csv" in json.loads((tmp_path / "run.json").read_text())["files"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("settings.toml", "k_sd", "ksd", "Unknown key 'growth.ksd': did you mean 'k_sd'?"),
        ("settings.toml", "quarter = 3", "", "'survey.quarter' is missing"),
        ("settings.toml", "l50 = 15", "", "'survey.l50' is missing"),
        ("settings.toml", "[mass]", "[size]", "section [mass] is missing"),
        ("settings.toml", "quarter = 3", "quarter = 5", "survey.quarter must be a whole"),
        ("settings.toml", "linf = 30.0", 'linf = "30"', "linf must be numeric"),
        ("settings.toml", "linf = 30.0", "linf 30", "not valid TOML"),
        ("settings.toml", '"catch.csv"', '"landings.csv"', "landings.csv"),
        ("settings.toml", "0.3, 0.2]", "0.3]", "a rate for each"),
        ("settings.toml", "[catch]", '[priors]\nf = "1"\n[catch]', "no prior named 'f'"),
        ("catch.csv", ",30.0,", ",31,", "only survey.csv has 30; only catch.csv has 31"),
        ("catch.csv", "1991,", "1990,", "line 13, column 'year': '1990' repeats"),
        ("survey.csv", "1990,10.0,", "1990,10.0,-", "line 2, column 'index'"),
        ("survey.csv", "index", "value", "one column named 'index'"),
    ],
)
def test_faults_in_the_files_are_named(tmp_path, capsys, name, old, new, message):
    given = settings_for()
    texts = {f"{key}.csv": given[key]["file"].to_csv(index=False) for key in ("survey", "catch")}
    texts["settings.toml"] = SETTINGS
    assert old in texts[name]
    for file, text in (texts | {name: texts[name].replace(old, new)}).items():
        (tmp_path / file).write_text(text)
    assert main(["assess", str(tmp_path / "settings.toml"), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
