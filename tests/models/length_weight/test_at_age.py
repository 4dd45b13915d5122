import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg

pytestmark = pytest.mark.filterwarnings("ignore:.*(years|asymptote):vbgbayes.FitWarning")


def aged(n=300, column="length_cm", factor=1):
    age = np.repeat(np.arange(1.0, 11), n)
    noise = np.random.default_rng(1).normal(1, 0.15, len(age))
    length = factor * 45 * (1 - np.exp(-0.3 * (age + 0.5))) * noise
    return pd.DataFrame({"age": age, column: length, "sex": ["F", "M"] * (5 * n)})


@pytest.fixture(scope="module")
def relation(weigh):
    return vbg.fit_length_weight(weigh(5000, sigma=0.3), seed=1)


@pytest.fixture(scope="module")
def curve():
    return vbg.fit_curve(aged(), error="cv", seed=1)


@pytest.mark.parametrize("error", ["cv", "lognormal"])
def test_the_spread_of_length_is_carried_through(relation, error):
    row = relation.weight_at_age(vbg.fit_curve(aged(), error=error, seed=1), [4]).iloc[0]
    random, centre = np.random.default_rng(0), 45 * (1 - np.exp(-0.3 * 4.5))
    fish = (
        0.01 * random.normal(centre, 0.15 * centre, 10**5) ** 3.1 * random.lognormal(0, 0.3, 10**5)
    )
    assert row["mass"] == pytest.approx(fish.mean(), rel=0.025)
    assert [row["fish_q5"], row["fish_q95"]] == pytest.approx(
        np.quantile(fish, [0.05, 0.95]), rel=0.12
    )
    assert row["at_mean_length"] < 0.92 * row["mass"]


def test_a_cube_has_a_closed_form(weigh, curve):
    cube = vbg.fit_length_weight(weigh(), priors={"r": 3, "q": 0.01}, seed=1)
    length, cv = curve.growth().length(4.0), curve.draws["cv"]
    expected = 0.01 * np.exp(cube.draws["sigma"] ** 2 / 2).mean() * length**3 * (1 + 3 * cv**2)
    assert cube.weight_at_age(curve, 4)["mass"][0] == pytest.approx(
        float(expected.mean()), rel=1e-3
    )


def test_both_posteriors_widen_the_interval(weigh, relation, curve):
    def width(line, growth):
        row = line.weight_at_age(growth, 10).iloc[0]
        return row["mass_q95"] - row["mass_q5"]

    few_weighed = vbg.fit_length_weight(weigh(30, sigma=0.3), seed=1, chains=3, draws=500)
    few_aged = vbg.fit_curve(aged(4), error="student", seed=1)
    assert min(width(few_weighed, curve), width(relation, few_aged)) > 3 * width(relation, curve)


def test_units_are_converted_or_refused(relation, curve):
    expected = relation.weight_at_age(curve)
    in_mm = vbg.fit_curve(aged(column="length_mm", factor=10), error="cv", seed=1)
    pd.testing.assert_frame_equal(relation.weight_at_age(in_mm), expected, rtol=1e-6)
    unnamed = vbg.fit_curve(aged(column="length", factor=10), error="cv", seed=1)
    with pytest.raises(vbg.InputError, match="may not share a unit"):
        relation.weight_at_age(unnamed)
    given = relation.weight_at_age(unnamed, length_factor=0.1)
    pd.testing.assert_frame_equal(given, expected, rtol=1e-6)
    with pytest.warns(vbg.FitWarning, match="taken to be in cm"):
        relation.weight_at_age(vbg.fit_curve(aged(column="length"), error="cv", seed=1))


def test_groups_are_matched_by_label(sexes, curve):
    by_sex = vbg.fit_length_weight(sexes, group="sex", seed=1)
    table = by_sex.weight_at_age(vbg.fit_curve(aged(), error="cv", group="sex", seed=1), [1, 10])
    assert table[["group", "age"]].values.tolist() == [["F", 1], ["F", 10], ["M", 1], ["M", 10]]
    assert table["mass"].values == pytest.approx(
        by_sex.weight_at_age(curve, [1, 10])["mass"], rel=0.06
    )
    other = vbg.fit_curve(aged().replace({"F": "female"}), error="cv", group="sex", seed=1)
    with pytest.raises(vbg.InputError, match="has the groups"):
        by_sex.weight_at_age(other)


def test_a_cohort_fit_and_its_forecast(relation):
    survey = vbg.read_survey(vbg.example_path(), years=(2012, 2018), ages=(1, 5))
    cohorts = vbg.fit_cohorts(survey, limitation="constant", seed=1)
    table = relation.weight_at_age(cohorts, [2, 5], forecast=2).set_index(["year", "age"])
    assert (table.index[0], table.index[-1]) == ((2012, 2), (2020, 5))
    cell = cohorts.length_draws(forecast=2).sel(year=2020, age=5) / 10
    lengths = np.random.default_rng(0).normal(cell["mean"], cell["sd"], (20, *cell["mean"].shape))
    expected = np.mean(0.01 * np.abs(lengths) ** 3.1) * np.exp(0.3**2 / 2)
    assert table.loc[(2020, 5), "mass"] == pytest.approx(expected, rel=0.02)
    with pytest.raises(vbg.InputError, match="ages 1 to 5 only"):
        relation.weight_at_age(cohorts, [9])


def test_bad_requests(relation, curve):
    for growth, options, message in [
        (relation, {}, "a curve fit or a cohort fit"),
        (curve, {"forecast": 2}, "Only a cohort fit"),
        (curve, {"length_factor": 0}, "above zero"),
        (vbg.fit_curve(aged(), method="mle", error="cv"), {}, "needs a posterior"),
    ]:
        with pytest.raises(vbg.InputError, match=message):
            relation.weight_at_age(growth, **options)
