"""Formulas for length and weight, and for tag returns, against regression and separate fits."""

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main

SHORT = {"seed": 1, "chains": 2, "cores": 1}
CONDITION = np.exp(np.linspace(-0.15, 0.15, 8))


def weighed(n=400, r_spread=0.0):
    random = np.random.default_rng(1)
    lake, length = random.integers(0, 8, n), random.uniform(100, 400, n).round()
    sex, r = random.choice(["F", "M"], n), 3.1 + r_spread * np.cos(3 * lake)
    mass = 200 * (length / 250) ** r * CONDITION[lake] * np.where(sex == "M", 0.9, 1)
    mass *= random.lognormal(0, 0.08, n)
    return pd.DataFrame({"length_mm": length, "mass_g": mass, "sex": sex, "lake": lake})


def tagged(n=300):
    random = np.random.default_rng(1)
    site, release = random.integers(0, 6, n), random.uniform(20, 60, n)
    elapsed, sex = random.uniform(0.5, 2, n), random.choice(["F", "M"], n)
    linf, k = np.where(sex == "F", 100, 80), 0.2 + 0.04 * site
    recapture = release + (linf - release) * (1 - np.exp(-k * elapsed)) + random.normal(0, 1.5, n)
    return pd.DataFrame({"l1": release, "l2": recapture, "dt": elapsed, "sex": sex, "site": site})


def test_terms_on_q_and_r_are_those_of_the_regression(engine):
    fish = weighed()
    fit = vbg.fit_length_weight(fish, formula="q + r ~ sex", method="mle", engine=engine)
    x, y, male = np.log(fish["length_mm"]), np.log(fish["mass_g"]), fish["sex"] == "M"
    design = np.column_stack([np.ones(len(x)), male, x, x * male])
    terms, squares = np.linalg.lstsq(design, y)[:2]
    assert fit.effects()["estimate"].tolist() == pytest.approx(terms, abs=2e-3)
    best = -len(x) / 2 * (np.log(2 * np.pi * squares[0] / len(x)) + 1) - y.sum()
    assert fit.log_likelihood == pytest.approx(best, abs=1e-3)
    assert fit.condition()["relative"].tolist() == pytest.approx(np.exp(y - design @ terms), 1e-3)
    new = fit.predict({"length": [250], "sex": ["M"]})["mass"][0]
    assert new == pytest.approx(fit.predict([250]).set_index("group")["mass"]["M"])
    with pytest.raises(vbg.InputError, match=r"q \+ r ~ sex"):
        vbg.fit_length_weight(fish, formula="q ~ (1|lake)", group="sex")


def test_a_year_in_a_formula_comes_from_dates():
    fish = weighed().assign(date=["2020-03-14", "2020-06-15", "2021-03-16", "2021-06-17"] * 100)
    fit = vbg.fit_length_weight(fish, formula="q ~ factor(year)", method="mle")
    assert fit.groups()["group"].tolist() == ["2020", "2021"]


@pytest.mark.filterwarnings("ignore:.*Pareto k")
def test_condition_by_lake_is_one_line():
    formula = ["q ~ sex", "q + r ~ (1|lake)"]
    fit = vbg.fit_length_weight(weighed(r_spread=0.1), formula=formula, **SHORT)
    lakes = fit.groups(by="lake")
    assert fit.converged and fit.check().passed
    assert lakes["condition"].tolist() == pytest.approx(CONDITION, abs=0.04)
    assert lakes["r"].tolist() == pytest.approx(3.1 + 0.1 * np.cos(3 * np.arange(8)), abs=0.08)
    known, new = fit.predict({"length": 250, "sex": "F", "lake": [7, 99]}).to_dict("records")
    assert known["mass"] == pytest.approx(200 * CONDITION[7], rel=0.04)
    assert new["mass_q5"] < 180 and 220 < new["mass_q95"] < 300
    assert fit.loo("lake").elpd < fit.loo().elpd
    assert fit.plot().has_data() and len(fit.plot("groups")) > 1


@pytest.mark.parametrize("family", ["normal", "gamma"])
def test_tags_with_a_factor_on_all_parameters_equal_separate_fits(family, engine):
    tags, spread = tagged(120), "sigma" if family == "normal" else "c"
    how = {"family": family, "measurement_sd": 0.5, "method": "mle", "engine": engine}
    fit = vbg.fit_tags(tags, formula=f"linf + k + {spread} ~ sex", **how)
    apart = [vbg.fit_tags(own, **how) for _, own in tags.groupby("sex")]
    assert fit.log_likelihood == pytest.approx(sum(each.log_likelihood for each in apart), abs=0.01)
    linf = [each.summary()["estimate"]["linf"] for each in apart]
    assert fit.groups()["linf"].tolist() == pytest.approx(linf, rel=2e-3)


@pytest.mark.filterwarnings("ignore:.*Pareto k")
@pytest.mark.slow
def test_the_tags_command_finds_each_sites_rate(tmp_path):
    tagged().to_csv(tmp_path / "tags.csv", index=False)
    words = ["--formula", "linf ~ sex", "--formula", "k ~ (1|site)", "--seed", "1", "--no-report"]
    assert main(["tags", str(tmp_path / "tags.csv"), *words, "--out", str(tmp_path / "out")]) == 0
    sites = pd.read_csv(tmp_path / "out" / "groups.csv").query("grouping == 'site'")
    assert sites["k"].tolist() == pytest.approx(0.2 + 0.04 * np.arange(6), rel=0.07)
    fit = vbg.load(tmp_path / "out")
    grown = fit.predict({"release": [40], "elapsed": 1, "sex": "M", "site": 5})["increment"][0]
    assert grown == pytest.approx(40 * (1 - np.exp(-0.4)), rel=0.04)
    assert fit.check().passed and fit.plot().has_data()
    assert fit.tables_without("fish", fit.points().table.iloc[3])["tags"]["count"].sum() == 299
