"""What a curve fit tells its user."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgbayes as vbg
from vbgbayes.models.curves import ERRORS

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")


@pytest.fixture(scope="module")
def fit(fish):
    return vbg.fit_curve(fish, error="cv", seed=1)


@pytest.fixture(scope="module")
def by_sex(sexes):
    return vbg.fit_curve(sexes, curve="power", error="cv", group="sex", seed=1)


@pytest.mark.parametrize("power", [0.7, 1, 1.5])
def test_the_power_is_recovered(simulate, power):
    fish = simulate(np.repeat([0, 0.5, 1, 1.5, *range(2, 13)], 200), power=power, seed=2)
    fit = vbg.fit_curve(fish, curve="power", error="cv", seed=1)
    row = fit.summary().loc["power"]
    assert abs(row["mean"] - power) < 2.5 * row["sd"] < 0.15 * power
    chance, effect = fit.power_exceeds(), fit.power_effect().set_index("quantity")
    assert {0.7: chance < 0.01, 1: 0.02 < chance < 0.98, 1.5: chance > 0.99}[power]
    plain = vbg.fit_curve(fish, error="cv", seed=1).summary()
    assert effect.loc["k", "without"] == pytest.approx(plain.loc["k", "q50"], rel=1e-3)
    if power != 1:
        assert np.sign(effect.loc["k", "change"]) == np.sign(1 - power)


@pytest.mark.parametrize("error", ERRORS)
def test_predictive_bands_match_simulated_fish(fish, error):
    fit = vbg.fit_curve(fish, error=error, seed=1)
    table = fit.predict([0, 2.5, 40], level=0.8)
    at = pd.DataFrame({"age": table["age"].repeat(10), "group": 0})
    new = fit.scatter.draw(fit.random(), *fit.expected(at)).reshape(-1, 3, 10)
    for column, share in (("fish_q10", 0.1), ("fish_q90", 0.9)):
        below = (new < table[column].to_numpy()[:, None]).mean(axis=(0, 2))
        assert below == pytest.approx(share, abs=0.015)
    assert (table["fish_q10"] < table["length_q10"])[1:].all()


def test_predictions_follow_the_formula(fit):
    linf, k, t0 = (fit.draws[name].values for name in ("linf", "k", "t0"))
    length = linf * (1 - np.exp(-k * (3.3 - t0)))
    row = fit.predict(3.3).iloc[0]
    assert [row["length"], row["length_q95"]] == pytest.approx(
        [length.mean(), np.quantile(length, 0.95)]
    )
    assert fit.growth_rate(3.3)["rate"][0] == pytest.approx(np.mean(k * (linf - length)))
    ages = fit.age_at_length([300, float(np.median(linf)), 5000])
    assert ages["age"][0] == pytest.approx(np.median(t0 - np.log(1 - 300 / linf) / k))
    assert ages["p_reached"].tolist() == [1, 0.5, 0]
    assert np.isnan(ages["age"][2])
    assert fit.inflection()["p_exists"][0] == 0


def test_wald_errors_match_the_observed_information(fish):
    from scipy.optimize import approx_fprime, curve_fit

    def vb(age, linf, k, t0):
        return linf * (1 - np.exp(-k * (age - t0)))

    def score(values):
        slopes = [vb(age, *(values + 1e-20j * axis)).imag * 1e20 for axis in np.eye(3)]
        return np.array(slopes) @ (vb(age, *values) - length)

    age, length = fish["age"].to_numpy(), fish["length"].to_numpy()
    values = curve_fit(vb, age, length, [500, 0.3, 0])[0]
    covariance = np.mean((vb(age, *values) - length) ** 2) * np.linalg.inv(
        approx_fprime(values, score)
    )
    table = vbg.fit_curve(fish, method="mle").summary().loc[["linf", "k", "t0"]]
    assert table["estimate"].values == pytest.approx(values, rel=1e-4)
    assert table["se"].values == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.002)


def test_ford_walford_is_exact_on_exact_lengths(simulate):
    fish = simulate(np.repeat([1, 2, 3, 4, 6, 7], 2), cv=0)
    fish["length"] += np.tile([-5, 5], 6)
    line = vbg.fit_curve(fish, method="mle").ford_walford()
    assert line[["linf", "k", "pairs"]].tolist() == pytest.approx([500, 0.3, 4])


def test_groups_and_their_differences(by_sex, sexes):
    assert by_sex.converged
    assert by_sex.group_names == ["F", "M"]
    assert by_sex.rows["count"].sum() == len(sexes)
    assert "The 30 fish with 'U' or no label" in " ".join(by_sex.describe_model())
    row = by_sex.differences(ages=[5]).set_index("quantity").loc["linf"]
    assert row["difference_q5"] < 100 < row["difference_q95"]
    assert (row["first"], row["second"], row["p_positive"]) == ("F", "M", 1)
    assert by_sex.predict([1, 2])["group"].tolist() == ["F", "F", "M", "M"]
    middle = np.sqrt(by_sex.draws["linf"].prod("group"))
    assert by_sex.log_prior()["linf"].values == pytest.approx(
        by_sex.priors["linf"].log_density(middle)
    )


def test_only_a_column_of_sex_has_usual_words_for_no_group(sexes):
    areas = sexes.rename(columns={"sex": "area"})
    assert vbg.fit_curve(areas, group="area", method="mle").group_names == ["F", "M", "U"]
    fit = vbg.fit_curve(areas, group="area", unassigned=["U"], method="mle")
    assert fit.group_names == ["F", "M"]
    survey = vbg.read_survey(sexes.rename(columns={"sex": "SEX"}))
    assert vbg.fit_curve(survey, group="SEX", method="mle").group_names == ["F", "M"]


@pytest.mark.slow
def test_saved_and_pickled_fits_give_the_same_tables(by_sex, tmp_path):
    tables = by_sex.tables()
    for copy in (vbg.load(by_sex.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(by_sex))):
        assert copy.findings() == by_sex.findings()
        for name, table in copy.tables().items():
            pd.testing.assert_frame_equal(table, tables[name], check_dtype=False)


def test_stability_is_the_variance_left(fish):
    fit = vbg.fit_curve(fish, priors={"linf": vbg.Normal(500, 2)}, seed=1)
    table = fit.stability()
    assert table.loc["linf", "prior_share"] == pytest.approx(float(fit.draws["linf"].var()) / 4)
    assert table["rests_on"].to_dict() == {"linf": "prior", "k": "data"}


def test_residuals_are_standard_normal(fit):
    assert stats.kstest(fit.residuals()["standardized"], "norm").pvalue > 0.05


def test_figures(fit, by_sex, fish):
    from vbgbayes.plots import figures

    for each in (fit, by_sex, vbg.fit_curve(fish, curve="power", method="mle")):
        names = [name for name, figure in figures(each).items() if figure.applies(each)]
        assert ("power" in names) == (each is by_sex)
        assert all(each.plot(name).has_data() for name in names)
    line = fit.plot(ages=[2, 4]).lines[0]
    assert line.get_ydata() == pytest.approx(fit.predict([2, 4])["length"])
    assert {"F", "M", "No group"} <= set(by_sex.plot().get_legend_handles_labels()[1])


def test_a_range_of_ages_and_years_gives_the_fit_of_those_fish(small_survey):
    rows = small_survey.survey.rows[["year", "age", "length"]]
    chosen = vbg.fit_curve(rows, ages=(2, 5), years=(2002, 2006), method="mle")
    inside = rows[rows["age"].between(2, 5) & rows["year"].between(2002, 2006)]
    assert chosen.log_likelihood == pytest.approx(
        vbg.fit_curve(inside, method="mle").log_likelihood
    )


def test_ages_in_days_keep_their_unit_with_the_yearly_rate_beside(fish):
    days = fish.assign(age=fish["age"] * 365.25).rename(columns={"age": "Age (days)"})
    fit, yearly = (vbg.fit_curve(each, method="mle") for each in (days, fish))
    best, k = fit.summary()["estimate"], yearly.summary()["estimate"]["k"]
    assert [365.25 * best["k"], best["k_per_year"]] == pytest.approx([k, k], rel=1e-4)
    assert (fit.draws["k"].units, fit.draws["t0"].units) == ("per day", "days")
    assert fit.plot("growth_rate").get_xlabel() == "Age (days)"
    assert vbg.dynamics.Growth.from_fit(fit, entry_length=100).k == pytest.approx(k, rel=0.01)
