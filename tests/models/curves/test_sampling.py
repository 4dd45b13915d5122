"""Curves through dates, seasons, gear and misread ages, against simulated populations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import vbgbayes as vbg
from vbgbayes.cli.main import main
from vbgbayes.models.curves import CURVES

pytestmark = pytest.mark.filterwarnings(
    "ignore::vbgbayes.FitWarning", "ignore::vbgbayes.DataWarning"
)
TRUTH = {"linf": 50, "k": 0.3, "t0": -0.2}
EVERYTHING = {
    "timing": True,
    "seasonal": True,
    "selectivity": (27, 35),
    "size_limit": 22,
    "ageing_error": 0.1,
}


def somers(age, linf, k, t0, amplitude=0.0, summer=0.0):
    wave = np.sin(2 * np.pi * (age - summer)) - np.sin(2 * np.pi * (t0 - summer))
    return linf * (1 - np.exp(-k * (age - t0 + amplitude * wave / (2 * np.pi))))


def sample(n, timing=False, seasonal=False, selectivity=None, size_limit=0, ageing_error=0, born=0):
    random, size = np.random.default_rng(1), 5 * n
    age, since = random.geometric(0.3, size), random.random(size) * timing
    mean = somers(age + since, **TRUTH, amplitude=0.7 * seasonal, summer=0.55 - born)
    length = random.normal(mean, 0.1 * mean)
    l50, l95 = selectivity or (-99, -98)
    caught = random.random(size) < expit(np.log(19) * (length - l50) / (l95 - l50))
    date = pd.Timestamp("2021-01-01") + pd.to_timedelta(
        (365 * (born + since)).astype(int), unit="D"
    )
    fish = pd.DataFrame({"date": date, "age": random.normal(age, ageing_error * age).round()})
    fish = fish.assign(length=length, sex=random.choice(["F", "M", "U"], size))
    return fish[caught & (length >= size_limit)].head(n)


def errors(fit, truth=TRUTH):
    found = fit.summary().loc[list(truth)]
    return abs(found["estimate"] - pd.Series(truth)) / found["se"]


@pytest.fixture(scope="module")
def posterior():
    options = EVERYTHING | {"selectivity": (vbg.Normal(27, 0.5), vbg.Normal(35, 1))}
    fish = sample(400, **EVERYTHING)
    return vbg.fit_curve(fish, error="cv", **options, seed=1, chains=1, draws=300, warmup=150)


@pytest.mark.parametrize(
    "flaw",
    [
        {"timing": True},
        {"selectivity": (27, 35)},
        {"size_limit": 25},
        {"ageing_error": 0.1},
        EVERYTHING,
    ],
)
def test_each_correction_finds_the_population(flaw):
    fish = sample(10_000, **flaw)
    assert errors(vbg.fit_curve(fish, error="cv", method="mle")).max() > 4
    assert errors(vbg.fit_curve(fish, error="cv", **flaw, method="mle")).max() < 3


def test_seasons_follow_the_calendar_and_ages_the_birthday():
    fish = sample(4000, timing=True, seasonal=True, born=0.5)
    days = {"timing": True, "birthday": 0.5, "reference_date": "10-01"}
    fit = vbg.fit_curve(fish, error="cv", seasonal=True, **days, method="mle")
    assert errors(fit, TRUTH | {"amplitude": 0.7, "summer_point": 0.55}).max() < 3
    best = fit.summary()["estimate"]
    values = [*best[[*TRUTH, "amplitude"]], best["summer_point"] - fit.options["born"]]
    for date, since in ((None, 0.248), ("04-01", 0.747)):
        table = fit.predict([1, 2], date=date)
        assert table["exact_age"].tolist() == pytest.approx([1 + since, 2 + since], abs=1e-3)
        assert table["length"].tolist() == pytest.approx(
            somers(table["exact_age"], *values).tolist()
        )
    slope = (somers(1.3001, *values) - somers(1.2999, *values)) / 2e-4
    assert fit.growth_rate(1.3)["rate"][0] == pytest.approx(slope, rel=1e-4)
    for origin in ("t0", "L0"):
        placed = vbg.fit_curve(
            fish, error="cv", seasonal=True, **days, method="mle", priors={origin: best[origin]}
        )
        assert placed.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)


def test_fractional_ages_are_not_shifted_twice():
    fish = sample(300, timing=True)
    fish["age"] += (fish["date"].dt.day_of_year - 0.5) / 365
    plain, dated = (vbg.fit_curve(fish, timing=each, method="mle") for each in (False, True))
    assert dated.log_likelihood == pytest.approx(plain.log_likelihood)


def test_a_size_limit_has_the_moments_of_the_truncated_normal():
    fish = sample(300, size_limit=25).query("length < 45")
    fit = vbg.fit_curve(fish, size_limit="25-45", method="mle")
    best = fit.summary()["estimate"]
    mean, sd = somers(fish["age"], *best[list(TRUTH)]), best["sigma"]
    law = stats.truncnorm((25 - mean) / sd, (45 - mean) / sd, mean, sd)
    expected = stats.norm(law.mean(), law.std()).logpdf(fish["length"]).sum()
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("curve", CURVES)
def test_numpy_gives_stans_likelihood_with_groups_and_weights(curve):
    error = ("normal", "cv", "lognormal")[list(CURVES).index(curve) % 3]
    options = EVERYTHING | (
        {"selectivity": None, "size_limit": None} if error == "lognormal" else {}
    )
    fish = sample(300, **EVERYTHING).assign(w=lambda rows: 1 + rows.index % 2)
    survey = vbg.read_survey(fish, weight="w")
    fit = vbg.fit_curve(survey, curve=curve, error=error, group="sex", **options, method="mle")
    for unit in ("fish", "cell"):
        points = fit._points(unit)
        each = points.log_likelihood(np.arange(len(points.table)))[0, 0]
        assert each @ points.table["count"] == pytest.approx(fit.log_likelihood, abs=1e-3)


def test_a_table_of_means_equals_its_fish():
    options = {"selectivity": (27, 35), "ageing_error": 0.1}
    fish = sample(500, **options).query("age < 10")[["age", "length"]]
    table = fish.groupby("age")["length"].agg(n="size", mean_length="mean", sd="std").reset_index()
    first, second = (vbg.fit_curve(data, **options, method="mle") for data in (fish, table))
    assert second.log_likelihood == pytest.approx(first.log_likelihood)


def test_ages_that_are_left_out_are_still_misread_into_the_rest():
    fit = vbg.fit_curve(
        sample(10_000, ageing_error=0.1), ages=(3, 8), error="cv", ageing_error=0.1, method="mle"
    )
    assert {2, 9} <= set(fit.inputs.tables["true_ages"]["true_age"])
    assert errors(fit).max() < 3


def test_checks_judge_the_sample_and_results_show_both(posterior):
    assert posterior.check().passed
    assert posterior.prior_sensitivity().notna().all(axis=None)
    new = posterior.points().replicate(np.arange(50), posterior.random())["length"]
    assert new.min() >= 22
    youngest = posterior.tables()["sample_fit"].iloc[0]
    assert youngest["sample"] == pytest.approx(youngest["observed"], rel=0.05)
    assert youngest["population"] < 0.95 * youngest["sample"]


@pytest.mark.slow
def test_a_saved_fit_is_the_same_and_can_be_drawn(posterior, tmp_path):
    loaded = vbg.load(posterior.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(loaded.sample_fit(), posterior.sample_fit())
    assert loaded.plot("sample").has_data()
    assert "Fit to the sample" in loaded.plot().get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seasonal": True}, "needs the time of year"),
        ({"size_limit": 30}, "outside the size limit"),
        ({"error": "student", "ageing_error": 0.1}, "ageing_error.*student"),
        ({"error": "lognormal", "selectivity": "27,35"}, "selectivity.*lognormal"),
        ({"birthday": "07-01"}, "add timing"),
    ],
)
def test_impossible_settings_are_named(options, message):
    with pytest.raises(vbg.InputError, match=message):
        vbg.fit_curve(sample(50), **options)


def test_the_design_is_checked_and_adjust_corrects_it():
    fish = sample(3000, timing=True)
    fish["length"] *= np.where(fish["sex"] == "F", 1.2, 1)
    plain, fit = (vbg.fit_curve(fish, adjust=on, method="mle") for on in (False, True))
    assert plain.design_checks()["flagged"][["timing", "sex"]].all()
    assert not fit.design_checks()["flagged"][["timing", "sex"]].any()
    assert fit.options["timing"] and fit.group_names == ["F", "M"]
    assert "--timing" in fit.describe_model()[0]


def test_a_flagged_design_reaches_python_users():
    fish = sample(3000)
    fish["length"] *= np.where(fish["sex"] == "F", 1.2, 1)
    with pytest.warns(vbg.DataWarning, match="--group sex"):
        fit = vbg.fit_curve(fish, method="mle")
    assert "--group sex" in repr(fit)
    assert "group=&#39;sex&#39;" in fit._repr_html_()


def test_a_fish_that_the_limit_would_never_let_through_is_warned_of():
    fish = sample(2000, size_limit=30)
    fish.loc[fish.index[0], ["age", "length"]] = 0, 31
    fit = vbg.fit_curve(fish, error="cv", size_limit=30, method="mle")
    assert any("would almost never be caught" in text for text in fit.diagnostics.warnings)


def test_the_bonito_reference(shared_data):
    fit = vbg.fit_curve(shared_data / "classic" / "bonito.csv", seasonal=True, method="mle")
    best = fit.summary()["estimate"]
    published = {"linf": 71.858, "k": 0.2668, "t0": -1.917, "amplitude": 1, "summer_point": 0.0853}
    assert best[list(published)].to_dict() == pytest.approx(published, rel=1e-3)
    assert (fit.residuals()["residual"] ** 2).sum() == pytest.approx(4274.05, abs=0.01)


@pytest.mark.slow
def test_the_command_takes_the_options_for_each_group(tmp_path):
    sample(900, **EVERYTHING).to_csv(tmp_path / "fish.csv", index=False)
    words = "--timing --seasonal --selectivity 27,35 --size-limit 22 --ageing-error 0.1 --error cv"
    words += " --by sex --workers 1 --method mle --no-report"
    assert (
        main(["curve", str(tmp_path / "fish.csv"), *words.split(), "--out", str(tmp_path / "out")])
        == 0
    )
    assert len(list((tmp_path / "out").rglob("sample_fit.csv"))) == 3
