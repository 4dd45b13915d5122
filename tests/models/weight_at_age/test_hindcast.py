"""Hindcasts of cohort and weight fits."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:The refits up to")


@pytest.fixture(scope="module")
def result(weighed_fit):
    return vbg.hindcast(weighed_fit, 3, workers=1)


def test_the_table_holds_the_plain_means_and_the_fits_own_forecast(world, weighed_fit, result):
    table, means = result.table, world.fish.pivot_table("mass_g", "year", "age")
    assert table.groupby("ahead").size().to_dict() == {1: 18, 2: 12, 3: 6}
    rows = table.query("last_survey == 2007 and year == 2009")
    assert rows["observed"].to_numpy() == pytest.approx(means.loc[2009].to_numpy())
    assert rows["last3"].to_numpy() == pytest.approx(means.loc[2005:2007].mean().to_numpy())
    assert rows["last5"].to_numpy() == pytest.approx(means.loc[2003:2007].mean().to_numpy())
    own = weighed_fit.until(2007).forecast(2).query("year == 2009")["mass"]
    assert rows["forecast"].to_numpy() == pytest.approx(own.to_numpy(), rel=0.02)


def test_scores_follow_from_the_table(result):
    rows = result.table.query("ahead == 1")
    ours, plain = (
        np.linalg.norm(np.log(rows[x] / rows["observed"])) for x in ("forecast", "last3")
    )
    assert result.error_ratio == pytest.approx(ours / plain)
    assert result.coverage > 0.75
    assert abs(result.mohn_rho) < 0.02
    assert result.plot().size == 6


def test_the_verdict_says_when_a_plain_mean_is_better(result):
    table = result.table
    assert (
        "last 5 surveys does better"
        in replace(result, table=table.eval("last5=observed")).verdict()
    )
    exact = table.eval("forecast=observed")
    assert "model beats" in replace(result, table=exact).verdict()
    exact.loc[exact["ahead"] == 3, "forecast"] *= 2
    assert "But 3 year(s) ahead, a simple mean" in replace(result, table=exact).verdict()


@pytest.mark.slow
def test_a_corrected_fit_forecasts_the_sample_as_it_was_taken(world):
    fish = world.simulate(days=lambda year: np.where(year == 2010, 0.9, 0.3))
    fish = fish.query("length_cm >= 22")
    fit = world.fit(fish, vbg.fit_cohorts, timing=True, size_limit=22, group="sex")
    table = vbg.hindcast(fit, 1).table
    assert table["forecast"].to_numpy() == pytest.approx(table["observed"].to_numpy(), rel=0.05)
    assert table["last3"][0] < 0.88 * table["observed"][0]


def test_misread_ages_are_forecast_as_read(world):
    read = np.random.default_rng(1).normal(world.fish["age"], 0.1 * world.fish["age"]).round()
    fit = world.fit(world.fish.assign(age=read).query("age <= 6"), ageing_error=0.1, draws=40)
    assert vbg.hindcast(fit, 1).summary()["error"] < 0.12


@pytest.mark.parametrize("function", [vbg.fit_cohorts, vbg.fit_weight_at_age])
@pytest.mark.slow
def test_groups_and_sources_may_begin_after_the_refit(world, function):
    fish = world.fish.query("year < 2007 and age < 5")
    late = fish["year"] == 2006
    fish = fish.assign(sex=fish["sex"].where(late, "U"), ship=np.where(late, "new", "old"))
    fit = world.fit(fish, function, group="sex", source="ship", warmup=50, draws=40)
    assert vbg.hindcast(fit, 1).summary()["error"] < 0.2


def test_what_cannot_be_hindcast_is_refused(weighed_fit, cohort_mle):
    with pytest.raises(vbg.InputError, match="7 of these surveys can be forecast, not 8"):
        vbg.hindcast(weighed_fit, 8)
    with pytest.raises(vbg.InputError, match="needs a posterior"):
        vbg.hindcast(cohort_mle)


@pytest.mark.slow
def test_the_command_writes_beside_the_fit(means_fit, tmp_path, capsys):
    means_fit.save(tmp_path / "fit.nc")
    words = ["hindcast", str(tmp_path), "--surveys=1", "--json", "--draws=30"]
    assert main(words) == 3
    scores, table = json.loads(capsys.readouterr().out), pd.read_csv(tmp_path / "hindcast.csv")
    assert scores["coverage"] == table.eval("forecast_q5 <= observed <= forecast_q95").mean()
    assert (len(table), scores["error_ratio"] > 0) == (6, True)
    assert main(words) == 2
