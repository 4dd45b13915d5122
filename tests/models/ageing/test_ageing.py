"""Ageing error against simulated readers, SciPy and published measures."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgbayes as vbg
from vbgbayes.cli.main import main
from vbgbayes.fitting.running import run
from vbgbayes.fitting.settings import Settings
from vbgbayes.models.observation.ageing import read_ageing_error, reading_matrix

pytestmark = pytest.mark.filterwarnings("ignore:No standard error:vbgbayes.FitWarning")


def simulate(n, means, sd=0.1, power=1, gaps=0.0):
    """Return the true ages, and a column of rounded readings for each function in ``means``."""
    random = np.random.default_rng(1)
    true = random.negative_binomial(4, 0.4, n).clip(max=20)
    sd = sd * np.maximum(true, 1) ** power
    read = {name: random.normal(f(true), sd).round().clip(0) for name, f in means.items()}
    return true, pd.DataFrame(read).mask(random.random((n, len(means))) < gaps)


def fair(age):
    return age


def within(fit, truth):
    found = fit.summary().loc[list(truth)]
    return (abs(found["estimate"] - pd.Series(truth)) < 3 * found["se"]).all()


@pytest.fixture(scope="module")
def posterior():
    readings = simulate(400, {"expert": fair, "novice": lambda age: 0.5 + 0.85 * age})[1]
    return vbg.fit_ageing_error(readings, reference="expert", seed=1, chains=2)


@pytest.mark.parametrize("cv", [0.04, 0.15])
def test_the_cv_of_one_reading_is_recovered_through_rounding_and_gaps(cv):
    readings = simulate(3000, dict.fromkeys("ABC", fair), cv, gaps=0.3)[1]
    fit = vbg.fit_ageing_error(readings, method="mle")
    assert fit.summary().loc["cv", "estimate"] == pytest.approx(cv, rel=0.05)
    table = fit.tables()["ageing_error"]
    assert list(table) == ["age", "mean_read", "sd"]
    assert table["age"].tolist() == table["mean_read"].tolist() == list(range(len(table)))
    assert len(table) > 2 * readings.max(axis=None)
    assert table["sd"][10] == pytest.approx(10 * cv, rel=0.05)


def test_a_curved_bias_and_a_power_are_recovered_from_known_ages():
    true, readings = simulate(3000, {"scale": lambda age: 1.4 * age**0.8}, 0.3, 0.5)
    form = {"precision": "power", "bias": "curved"}
    fit = vbg.fit_ageing_error(readings.assign(known_age=true), **form, method="mle")
    assert within(fit, {"sd": 0.3, "sd_power": 0.5, "bias_power[scale]": 0.8})
    assert fit.ageing_error()["mean_read"][15] == pytest.approx(1.4 * 15**0.8, rel=0.02)


def test_hard_readings_are_found_by_the_agreement_and_reach_other_fits(tmp_path, engine):
    random = np.random.default_rng(2)
    true = random.integers(1, 16, (4000, 1))
    # A quarter of the readings err four times as much; the SD of all is 0.2 + 0.08 (age - 1).
    sd = (0.12 + 0.08 * true) * np.where(random.random((4000, 2)) < 0.25, 4, 1) / np.sqrt(4.75)
    readings = pd.DataFrame(random.normal(true, sd).round().clip(0), columns=["age1", "age2"])
    how = {"precision": "linear", "method": "mle", "engine": engine}
    with pytest.warns(vbg.FitWarning) as caught:
        vbg.fit_ageing_error(readings, **how)
    assert [w for w in caught if w.message.kind == "agreement" and "heavy" in str(w.message)]
    fit = vbg.fit_ageing_error(readings, tails="heavy", **how)
    assert within(fit, {"sd": 0.2, "sd_slope": 0.08, "hard_share": 0.25, "hard_ratio": 4})
    assert fit.diagnostics.warnings == []
    vbg.write_results(fit, tmp_path, report=False)
    chance = reading_matrix(read_ageing_error(tmp_path), np.arange(40.0), np.arange(1.0, 16))
    assert chance.sum(axis=0) == pytest.approx(1)
    exact = (readings == true).mean(axis=None)
    assert np.diag(chance, -1).mean() == pytest.approx(exact, abs=0.015)


def test_the_posterior_holds_the_bias_against_a_reference(posterior):
    truth = pd.Series({"cv": 0.1, "bias_intercept[novice]": 0.5, "bias_slope[novice]": 0.85})
    found = posterior.summary().loc[truth.index]
    assert posterior.converged
    assert (abs(found["mean"] - truth) < 3 * found["sd"]).all()
    assert posterior.check().passed and "predicts" in posterior.check()["agreement"].message


def test_a_bias_without_a_reference_is_warned_of():
    readings = simulate(500, {"A": fair, "B": lambda age: 0.9 * age})[1]
    with pytest.warns(vbg.FitWarning, match="than the others.*--reference"):
        vbg.fit_ageing_error(readings, method="mle")
    with pytest.raises(vbg.InputError, match="cannot say who is biased"):
        vbg.fit_ageing_error(readings, bias="linear")


def test_a_slip_is_named_and_does_not_inflate_the_cv():
    readings = simulate(500, {"A": fair, "B": fair})[1]
    readings.loc[0] = [2, 22]
    with pytest.warns(vbg.FitWarning, match="such as 2 and 22"):
        assert within(vbg.fit_ageing_error(readings, method="mle"), {"cv": 0.1})


@pytest.mark.parametrize("standard", ["known", "reference"])
def test_stan_numpy_and_scipy_agree(standard, engine):
    true, readings = simulate(150, {"A": lambda age: age + 0.3, "B": fair}, gaps=0.1)
    readings = readings.assign(T=true)[readings.notna().any(axis=1)]
    fit = vbg.fit_ageing_error(readings, **{standard: "T"}, method="mle", engine=engine)
    best, age = fit.summary()["estimate"], fit.draws["age"].values
    joint = np.tile(best.filter(like="true_share").to_numpy(), (len(readings), 1))
    for name, column in readings.items():
        mean = best.get(f"bias_intercept[{name}]", 0) + best.get(f"bias_slope[{name}]", 1) * age
        law, read = stats.norm(mean, best["cv"] * np.maximum(age, 1)), column.to_numpy()[:, None]
        chance = law.cdf(read + 0.5) - (read > 0) * law.cdf(read - 0.5)
        joint *= read == age if (name, standard) == ("T", "known") else np.nan_to_num(chance, nan=1)
    expected = np.log(joint.sum(axis=1)).sum()
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-3)

    how = Settings(method="mle", engine=engine)
    problem = fit.problem(fit.inputs, how)
    knots = np.isin(problem.data["from_knots"].max(axis=1), [0, 1])
    steps = np.diff(np.log(best.filter(like="true_share").to_numpy()[knots]))
    penalty = stats.norm(0, 2).logpdf(steps).sum()
    assert run(problem, how).log_likelihood == pytest.approx(expected + penalty, abs=1e-3)


def test_the_measures_of_agreement_by_hand():
    readings = pd.DataFrame({"A": [4, 4, 9, 0], "B": [4, 6, 10, 0], "C": [4, None, 11, None]})
    with pytest.warns(vbg.FitWarning, match="Only 4 fish"):
        found = vbg.fit_ageing_error(readings, method="mle").agreement()
    assert found["percent_agreement"] == 50
    assert found["average_cv"] == pytest.approx(100 * (np.sqrt(2) / 5 + 1 / 10) / 4)
    assert found["average_percent_error"] == pytest.approx(100 * (1 / 5 + 2 / 30) / 4)


@pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")
def test_the_known_agreement_of_the_striped_bass(shared_data):
    fit = vbg.fit_ageing_error(shared_data / "ageing" / "striped_bass.csv", method="mle")
    found = fit.agreement()[["percent_agreement", "average_cv"]]
    assert found.tolist() == pytest.approx([61.81, 3.98], abs=0.005)


def test_the_prior_alone_is_sampled(posterior):
    prior = posterior.refit(prior_only=True)
    assert float(np.log(prior.draws["cv"]).std()) == pytest.approx(1, rel=0.15)
    assert float(prior.draws["bias_intercept"].std()) == pytest.approx(1, rel=0.15)


def test_a_saved_fit_is_the_same_and_can_be_drawn(posterior, tmp_path):
    loaded = vbg.load(posterior.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(loaded.ageing_error(), posterior.ageing_error())
    dots = [line for line in loaded.plot().lines if line.get_marker() == "o"]
    drawn = np.concatenate([line.get_ydata() for line in dots])
    assert drawn == pytest.approx(loaded.age_bias()["mean_read"])
    sd = loaded.by_reader().drop_duplicates("age")["sd"]
    assert loaded.plot("precision").lines[0].get_ydata() == pytest.approx(sd)
    point = loaded.points().table.iloc[0]
    assert loaded.tables_without("fish", point)["readings"]["count"].sum() == 399


def test_the_command_writes_what_other_fits_read(tmp_path):
    readings = simulate(300, {"read_age": fair, "test_age": fair})[1]
    readings.to_csv(tmp_path / "ages.csv", index=False)
    words = ["ageing", str(tmp_path / "ages.csv"), "--method", "mle", "--no-report"]
    assert main([*words, "--out", str(tmp_path / "out")]) == 0
    cv = pd.read_csv(tmp_path / "out" / "summary.csv", index_col="parameter")["estimate"]["cv"]
    assert read_ageing_error(tmp_path / "out")["sd"][10] == pytest.approx(10 * cv, rel=1e-3)
    assert json.loads((tmp_path / "out" / "run.json").read_text())["n_fish"] == 300
