"""Fits of weight at age against the truth of a simulated stock."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import vbgbayes as vbg
from vbgbayes.cli.main import main
from vbgbayes.models.cohorts.loo.likelihood import cell_points
from vbgbayes.models.weight_at_age.condition import Condition
from vbgbayes.models.weight_at_age.fit import mean_cube


def test_the_mean_cube_is_that_of_a_normal():
    assert mean_cube(4.0, 0.49) == pytest.approx(norm(4, 0.7).moment(3))


def test_mass_and_condition_are_recovered(world, weighed_fit):
    table = weighed_fit.weight_at_age(0)
    columns = ["year", "age", "mass", "mass_q5", "mass_q95", "survey_q5", "survey_q95"]
    assert list(table)[:7] == columns
    errors, truth = world.errors(table), world.true_mass(table["year"], table["age"])
    # The cube of the mean size would be 3% too low, and the raw means err by 3%.
    assert abs(errors.mean()) < 0.015
    assert errors.std() < 0.02
    assert ((table["mass_q5"] < truth) & (truth < table["mass_q95"])).mean() > 0.85
    condition = weighed_fit.condition(0)["condition"].to_numpy()
    assert condition == pytest.approx(world.condition.to_numpy(), abs=0.02)


def test_a_forecast_is_wider_and_does_not_depend_on_its_length(weighed_fit):
    one, two = weighed_fit.forecast(1), weighed_fit.forecast(2)
    assert one["mass"].to_numpy() == pytest.approx(two["mass"][:6].to_numpy(), rel=0.003)
    last = weighed_fit.weight_at_age(0).query("year == 2010").reset_index()
    assert (one["mass_q95"] / one["mass_q5"] > last["mass_q95"] / last["mass_q5"]).all()


def test_weighing_by_length_does_not_bias_the_means(world):
    fish = world.fish.sample(frac=1, random_state=1)
    skipped = fish.groupby(["year", fish["length_cm"] // 8]).cumcount() >= 4
    fish = fish.assign(mass_g=fish["mass_g"].mask(skipped | (fish["year"] == 2004)))
    fit = world.fit(fish)
    table = fit.weight_at_age()
    errors = world.errors(table)[table["year"] != 2004]
    naive = world.errors(fish.groupby(["year", "age"])["mass_g"].mean().reset_index(name="mass"))
    assert np.sqrt(np.mean(errors**2)) < 0.035 < 0.12 < naive.std()
    widths = np.log(table["mass_q95"] / table["mass_q5"]).groupby(table["year"]).mean()
    assert widths.idxmax() == 2004
    assert (fit.inputs.n_fish, fit.loo_units) == (len(fish), ("cell",))


@pytest.mark.filterwarnings("ignore::vbgbayes.DataWarning")
@pytest.mark.slow
def test_ageing_by_length_is_undone_by_weights(world):
    fish = world.fish.sample(frac=1, random_state=1)
    skipped = fish.groupby(["year", fish["length_cm"] // 4]).cumcount() >= 15
    fish = fish.assign(age=fish["age"].mask(skipped), mass_g=fish["mass_g"].mask(skipped))
    data = vbg.read_weight_at_age(fish, weighting="stratified", stratum_width=4)
    assert "unmeasured" not in " ".join(data.source.notes)
    errors = [world.errors(world.fit(each).weight_at_age()).abs().mean() for each in (data, fish)]
    assert errors[0] < 0.04 < 0.07 < errors[1]


def test_without_lengths_the_year_effect_is_condition(world):
    table = world.fit(world.fish.drop(columns="length_cm")).weight_at_age()
    assert world.errors(table).std() < 0.035 < np.log(world.condition).std()


def test_means_have_their_gaps_filled_and_no_scatter(world, means_fit):
    table = means_fit.weight_at_age().assign(mass=lambda t: 1000 * t["mass"])
    assert len(table) == 60
    assert abs(world.errors(table).mean()) < 0.02
    widths = np.log(table["mass_q95"] / table["mass_q5"]).groupby(table["year"]).mean()
    assert widths.idxmax() == 2005
    assert means_fit.summary().filter(regex=r"^(linf|first_age)_sd", axis=0)["sd"].max() < 1e-9


def test_a_size_limit_in_length_is_allowed_for(world):
    legal = world.fish.query("length_cm >= 34 and age > 1")
    young = legal.query("age == 2")["mass_g"].mean() / world.true_mass(0, 2)
    table = world.fit(legal, size_limit=34).weight_at_age()
    assert abs(world.errors(table)[table["age"] == 2].mean()) < 0.05 < 0.15 < np.log(young)


@pytest.mark.parametrize("gear", [(30, 40), ("Normal(30, 1)", 40)])
def test_the_gear_is_carried_to_sizes(world, gear, monkeypatch):
    monkeypatch.setattr(vbg.WeightAtAgeFit, "estimate", lambda inputs, run: inputs)
    l50 = vbg.fit_weight_at_age(world.fish, selectivity=gear).priors["l50"]
    middle = l50.value if isinstance(l50, vbg.Fixed) else l50.quantiles(0.5)
    assert middle**3 == pytest.approx(0.008 * 30**3.1, rel=0.015)


@pytest.mark.parametrize("option", [{"size_limit": 20}, {"selectivity": (20, 30)}])
def test_selection_is_refused_without_lengths(world, option):
    with pytest.raises(vbg.InputError, match=f"{next(iter(option))} .* acts on lengths"):
        vbg.fit_weight_at_age(world.fish.drop(columns="length_cm"), **option)


@pytest.mark.parametrize("unit", ["cell", "fish"])
def test_densities_are_of_masses(world, unit):
    fish = world.fish.query("age < 4 and year < 2005")
    kg = fish.drop(columns="mass_g").assign(mass_kg=fish["mass_g"] / 1000)
    totals = []
    for data in (fish, kg):
        points = world.fit(data, warmup=40, draws=20).points(unit)
        densities = points.log_likelihood(np.arange(len(points.table))).mean(axis=(0, 1))
        totals.append(densities @ points.table["count"] / len(fish))
    assert totals[1] - totals[0] == pytest.approx(np.log(1000), abs=0.02)
    # Masses are nearly lognormal, with an SD of 0.32.
    centre = np.log(world.true_mass(fish["year"], fish["age"])) - 0.05
    plain = norm.logpdf(np.log(fish["mass_g"]), centre, 0.32) - np.log(fish["mass_g"])
    assert totals[0] == pytest.approx(plain.mean(), abs=0.05)


def test_the_problem_without_a_cell_lacks_that_cells_density_of_masses(world, weighed_fit):
    fit, settings = weighed_fit, replace(weighed_fit.run.settings, engine="embedded")
    points, whole = fit.points("cell"), fit.problem(fit.inputs, settings)
    without = fit.problem_without(whole, points.table.iloc[20])
    draws = fit.groups["unconstrained_posterior"]["position"].values[0, :5].astype(float)
    kept, left = (
        each.load(settings).gradients(draws)[0] + each.log_likelihood_offset
        for each in (whole, without)
    )
    of_sizes = cell_points(fit, fit.design, integrated=False).log_likelihood(np.array([20]))
    masses = world.fish.query("year == 2004 and age == 3")["mass_g"]
    condition = fit.condition(0)["condition"][3]
    jacobian = -np.log(3 * np.cbrt(condition * masses**2)).sum()
    assert kept - left - jacobian == pytest.approx(of_sizes[0, :5, 0], abs=0.05)


def test_checks_of_masses_alone_ask_for_nothing_that_needs_lengths(world, monkeypatch):
    monkeypatch.setattr(vbg.WeightAtAgeFit, "estimate", lambda inputs, run: inputs)
    fish = world.fish.query("length_cm > 34").drop(columns="length_cm")
    fish["mass_g"] *= np.where(fish["sex"] == "F", 1.5, 1)
    inputs = vbg.fit_weight_at_age(fish)
    assert not inputs.options["design"]["selection"]["checked"]
    assert "are larger than" in inputs.options["design"]["sex"]["message"]
    assert "length" not in " ".join(inputs.source.lines())


def test_a_refit_of_earlier_years_knows_nothing_of_later_ones(world, weighed_fit):
    with pytest.warns(vbg.FitWarning):
        alone = vbg.fit_weight_at_age(world.fish, years=(2001, 2006), chains=1, warmup=10, draws=10)
    earlier = weighed_fit.until(2006, warmup=10, draws=10)
    for name in ("cells", "condition"):
        pd.testing.assert_frame_equal(earlier.inputs.tables[name], alone.inputs.tables[name])


def test_condition_follows_sharp_data_and_pools_vague_ones():
    seen = pd.DataFrame({"year": np.arange(8), "observed": [0.1, -0.1] * 4, "se": 1e-3})
    assert Condition(seen, np.arange(8)).mean() == pytest.approx(seen["observed"], abs=1e-3)
    assert np.abs(Condition(seen.assign(se=0.5), np.arange(8)).mean()).max() < 0.01


@pytest.mark.slow
def test_the_command_fits_by_group_and_reports(world, tmp_path):
    world.fish.query("year < 2005").to_csv(path := tmp_path / "fish.csv", index=False)
    words = ["weight-at-age", str(path), "--chains=1", "--warmup=30", "--draws=40", "--forecast=1"]
    by = ["--by=sex", "--workers=1", "--no-report", f"--out={tmp_path}/by"]
    assert main([*words, *by]) == main([*words, "--group=sex", f"--out={tmp_path}/one"]) == 3
    table = pd.read_csv(tmp_path / "one" / "weight_at_age.csv")
    assert (table["year"].max(), set(table["group"])) == (2005, {"F", "M"})
    assert vbg.load(tmp_path / "one").weight_at_age()["mass"].to_numpy() == pytest.approx(
        table["mass"]
    )
    assert "Mean mass at age" in (tmp_path / "one" / "report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "by" / "sex-F" / "weight_at_age.csv")) == 30


@pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")
def test_a_covariate_is_told_in_mass_and_need_not_reach_a_rule_s_years():
    random, warmth = np.random.default_rng(1), pd.Series([0, 1, -1, 2, -2, 0], range(2001, 2007))
    size, rows = 10 * -np.expm1(-0.4 * np.arange(1, 6)), []
    for year, warm in warmth.items():
        mass = np.repeat(size, 60) ** 3 * random.lognormal(0, 0.05, 300)
        rows.append(pd.DataFrame({"year": year, "age": np.arange(300) // 60 + 1, "mass_g": mass}))
        size = np.append(size[0], (10 + 0.3 * warm + (size - 10 - 0.3 * warm) * np.exp(-0.4))[:-1])
    options = {"method": "mle", "limitation": "constant", "survey_date": "07-01"}
    covariates = warmth.rename("warmth").rename_axis("year")
    fit = vbg.fit_weight_at_age(pd.concat(rows), covariates=covariates, **options)
    (told,) = fit.covariate_sentences()
    later = 10 + (fit.options.scale - 10) * np.exp(-0.4)
    percent = float(told.split("later by ")[1].split("%")[0])
    assert percent == pytest.approx(300 * 0.3 * -np.expm1(-0.4) / later, rel=0.15)
    assert "1/3" not in " ".join(fit.findings())
    assert "2001 2010" in vbg.export(fit, "lowestoft", forecast=4, forecast_rule="last-3").text
