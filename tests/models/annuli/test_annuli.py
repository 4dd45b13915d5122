"""The model of annuli, against fish that are grown one by one."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import vbgbayes as vbg
from vbgbayes.cli.main import main

SHORT = {"seed": 1, "chains": 2, "draws": 300, "cores": 1, "retry": False}
WARMTH = pd.Series(np.random.default_rng(0).normal(size=16), range(1996, 2012))
pytestmark = pytest.mark.filterwarnings(
    "ignore::vbgbayes.DataWarning", "ignore::vbgbayes.FitWarning"
)


def grown(n, seed=1, lasting=30, lee=0.0, error=3):
    """Fish with k 0.25 and shocks of 8, which grow 4 more for each degree."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(n):
        year, age = random.integers(2002, 2013), random.integers(1, 7)
        limit, path = random.normal(400 - lee * (age - 3), lasting), [random.normal(80, 9)]
        for when in range(year - age + 1, year):
            gain = (limit - path[-1]) * (1 - np.exp(-0.25)) + 4 * WARMTH[when]
            path.append(path[-1] + gain + random.normal(0, 8))
        rings = {f"annulus_{a + 1}": x + random.normal(0, error) for a, x in enumerate(path)}
        rows.append({"year": year, "age": age, "sex": random.choice(["F", "M"]), **rings})
    return pd.DataFrame(rows)


@pytest.fixture(scope="module")
def fit():
    return vbg.fit_annuli(grown(900), covariates=WARMTH.rename_axis("year").rename("t"), **SHORT)


def test_the_truth_is_recovered(fit):
    truth = {"k": 0.25, "lasting_sd": 30, "shock_sd": 8, "measurement_sd": 3, "first_age_sd": 9}
    found = fit.summary().loc[list(truth)]
    assert (abs(found["mean"] - pd.Series(truth)) < 3 * found["sd"]).all()
    assert (found["sd"] < 0.2 * found["mean"]).all()
    assert fit.covariate_effects()["effect"].item() == pytest.approx(4, abs=0.6)
    years = fit.yearly_growth().set_index("year")
    assert list(years.index) == list(range(1997, 2012))
    assert np.corrcoef(years["anomaly"], WARMTH[years.index])[0, 1] > 0.98
    assert fit.check().passed


def test_lengths_and_shares_describe_the_fish(fit):
    table = fit.length_at_age().query("n_fish >= 20")
    scores = (table["observed"] - table["mean"]) / table["sd"] * table["n_fish"] ** 0.5
    assert 0.6 < scores.std() < 1.3
    parts = 9**2 * np.exp(-0.5), (30 * (1 - np.exp(-0.25))) ** 2, 8**2, 3**2
    found = fit.variation().set_index("age").loc[2, ["first_year", "lasting", "shocks"]]
    assert list(found) == pytest.approx(np.divide(parts, sum(parts))[:3], abs=0.06)


@pytest.mark.slow
def test_loo_finds_that_deviations_last(fit):
    paper = vbg.fit_annuli(grown(900), lasting=False, **SHORT)
    elpd = vbg.compare({"none": paper, "lasting": fit})["elpd"]
    assert elpd["lasting"] > elpd["none"] + 20


def test_the_maximum_is_that_of_normal_paths():
    fish = grown(60)
    fish.loc[fish["age"] == 4, "annulus_1"] = np.nan
    fit = vbg.fit_annuli(fish, method="mle", survey_noise=False, limitation="constant")
    value, total = fit.summary()["estimate"], 0
    kept = np.exp(-value["k"])
    for row in fish.itertuples():
        # A length as a sum of the first length, the lasting deviation and each year's shock.
        mean, loads = [value[f"first_age_mean[{row.year - row.age}]"]], [np.eye(7)[0]]
        for age in range(1, row.age):
            mean.append(kept * mean[-1] + (1 - kept) * value["linf"])
            loads.append(kept * loads[-1] + (1 - kept) * np.eye(7)[1] + np.eye(7)[age + 1])
        loads = loads * np.array(value[["first_age_sd", "lasting_sd", *["shock_sd"] * 5]])
        covariance = loads @ loads.T + value["measurement_sd"] ** 2 * np.eye(row.age)
        path = np.array(row[4 : 4 + row.age])
        seen = np.isfinite(path)
        total += multivariate_normal(np.array(mean)[seen], covariance[seen][:, seen]).logpdf(
            path[seen]
        )
    assert fit.log_likelihood == pytest.approx(total, abs=1e-4)


def test_a_fish_weighs_in_loo_what_it_adds_to_the_program():
    fish = grown(150)
    fish.loc[::5, "annulus_2"] = np.nan
    fit = vbg.fit_annuli(fish, group="sex", capture_age=True, **SHORT | {"draws": 10})
    problem, points = fit.problem(fit.inputs, fit.run.settings), fit.points()
    positions = fit.groups["unconstrained_posterior"]["position"].values[0].astype(float)
    whole = problem.load(fit.run.settings).gradients(positions)[0]
    for row in (3, *np.flatnonzero(fit.rows["annulus_2"].isna() & (fit.rows["age"] > 3))[:2]):
        tables = fit.inputs.tables | fit.tables_without("fish", points.table.iloc[row])
        without = replace(problem, data=problem.data | problem.data_from(tables))
        added = whole - without.load(fit.run.settings).gradients(positions)[0]
        assert np.ptp(added - points.log_likelihood(np.array([row]))[0, :, 0]) < 1e-3
    assert set(fit.differences()["quantity"]) >= {"k", "shock_sd"}
    assert set(fit.length_at_age()["group"]) == {"F", "M"}


def test_lees_phenomenon_is_flagged_and_kept_from_the_trend(fit):
    assert not fit.lee_phenomenon().flagged
    fish, settings = grown(1500, lee=15), {"method": "mle", "survey_noise": False}
    plain, allowed = (vbg.fit_annuli(fish, capture_age=x, **settings) for x in (False, True))
    assert plain.lee_phenomenon().change < -0.01
    assert "--capture-age" in " ".join(plain.diagnostics.warnings)
    assert "Lee" not in " ".join(allowed.diagnostics.warnings)
    true = np.polyfit(range(15), 4 * WARMTH[1:], 1)[0]
    slopes = [np.polyfit(range(15), f.yearly_growth()["anomaly"], 1)[0] for f in (plain, allowed)]
    assert abs(slopes[1] - true) < 0.2 < slopes[0] - true


def test_covariates_may_fall_short_of_the_ends_but_have_no_gap():
    table = WARMTH.rename_axis("year").rename("t")
    with pytest.warns(vbg.DataWarning, match="do not reach 1997, 2011"):
        vbg.stan_inputs("annuli", grown(300, error=0), covariates=table.loc[1998:2010])
    with pytest.raises(vbg.InputError, match="no value for 2004"):
        vbg.fit_annuli(grown(300), covariates=table.drop(2004))
    with pytest.raises(vbg.InputError, match="would absorb"):
        vbg.fit_annuli(grown(300), covariates=table, method="mle")


@pytest.mark.slow
def test_the_command_writes_everything(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    grown(120).round().to_csv("fish.csv", index=False)
    quick = "--seed 1 --chains 1 --draws 100 --cores 1"
    assert main(f"annuli fish.csv --group sex --out one {quick}".split()) in (0, 3)
    files = json.loads((tmp_path / "one" / "run.json").read_text())["files"]
    assert {"yearly_growth.csv", "limitation.csv", "annuli.csv", "report.html"} <= set(files)
    assert (
        vbg.load("one").annuli()["length"].tolist()
        == pd.read_csv("one/annuli.csv")["length"].tolist()
    )
    main(f"annuli fish.csv --by sex --workers 1 --no-report --out two {quick}".split())
    assert len(list(tmp_path.glob("two/*/yearly_growth.csv"))) == 2
    assert main(["annuli", "fish.csv", "--lengths-only", "--out", "three"]) == 0
    assert list(pd.read_csv("three/annuli.csv")) == ["fish", "year", "age", "length"]
    assert (main(["inspect", "fish.csv"]), main(["cohorts", "fish.csv"])) == (0, 2)
    said = capsys.readouterr()
    assert "Length by annulus" in said.out
    assert "`vbgbayes annuli`" in said.err
