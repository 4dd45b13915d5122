"""Ogives against published values, a plain logistic regression and simulated populations."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import vbgbayes as vbg
from vbgbayes.cli.main import main


def fish_of(n, l50=35.0, width=8.0, seed=1):
    random = np.random.default_rng(seed)
    length = random.integers(15, 60, n)
    share = special.expit(np.log(19) * (length - l50) / width)
    return pd.DataFrame({"length_cm": length, "mature": 1 * (random.random(n) < share)})


@pytest.fixture(scope="module")
def yearly():
    """Six years, of which the last has four fish."""
    l50 = dict(zip(range(2001, 2007), [30, 33, 35, 37, 40, 35], strict=True))
    years = [fish_of(4 if t == 2006 else 400, l50[t], seed=t).assign(year=t) for t in l50]
    fit = vbg.fit_maturity(pd.concat(years), formula="l50 ~ (1|year)", seed=1, cores=1)
    return fit, np.array(list(l50.values()))


@pytest.mark.filterwarnings("ignore:.*Pareto k")
@pytest.mark.slow
def test_a_year_is_left_out_like_any_group(yearly):
    fit = yearly[0]
    by_year = fit.loo("year")
    assert by_year.n_points == 6 and by_year.elpd < fit.loo().elpd
    assert vbg.compare({"a": fit, "b": fit}, "year")["elpd"].tolist() == [by_year.elpd] * 2


def test_new_data_may_be_spelled_as_the_file_is(yearly):
    ours = yearly[0].predict({"length": [33], "year": [2001]})
    assert yearly[0].predict({"length_cm": [33], "Year": [2001]}).equals(ours)


def test_many_fits_take_formulas_and_the_stages():
    fish = fish_of(400).assign(sex=["F", "M"] * 200, lake=list("AABB") * 100)
    fish = fish.assign(code=fish.pop("mature") + 3)
    options = {"stage": "code", "mature": 4, "formula": "l50 ~ lake", "method": "mle"}
    many = vbg.fit_many(fish, "sex", "maturity", workers=1, **options)
    alone = vbg.fit_maturity(fish[::2], **options)
    assert many["F"].log_likelihood == pytest.approx(alone.log_likelihood)


def test_the_advice_on_sex_works_beside_unsexed_fish(tmp_path, capsys):
    fish = pd.concat([fish_of(300).assign(sex="F"), fish_of(300, 28, 5, 2).assign(sex="M")])
    fish.iloc[:2, -1] = ["U", ""]
    fish.to_csv(path := tmp_path / "fish.csv", index=False)
    words = ["maturity", str(path), "--method=mle", "--no-report", "--force", f"--out={tmp_path}"]
    assert main(words) == 0
    assert "--formula 'l50 ~ sex' --where sex=F,M." in " ".join(
        "".join(capsys.readouterr()).split()
    )
    assert main([*words, "--formula", "l50 ~ sex", "--where", "sex=F,M"]) == 0
    assert "differs by sex" not in "".join(capsys.readouterr())


def test_maximum_likelihood_is_the_logistic_regression(engine):
    fish = pd.concat([fish_of(300).assign(sex="F"), fish_of(300, 28, 5, 2).assign(sex="M")])
    fit = vbg.fit_maturity(fish, formula="l50 + l95 ~ sex", method="mle", engine=engine)
    total, groups = 0, fit.groups().set_index("group")
    for sex, own in fish.groupby("sex"):

        def deviance(b, own=own):
            share = special.expit(b[0] + b[1] * (own["length_cm"] - 30))
            return -stats.bernoulli.logpmf(own["mature"], share).sum()

        best = optimize.minimize(deviance, [0, 0.3], method="Nelder-Mead", tol=1e-8)
        total, (a, b) = total - best.fun, best.x
        expected = [30 - a / b, 30 + (np.log(19) - a) / b]
        assert groups.loc[sex, ["l50", "l95"]].tolist() == pytest.approx(expected, abs=0.01)
        assert fit.share_mature([30], sex=sex)[0, 0] == pytest.approx(special.expit(a), abs=1e-3)
    assert fit.log_likelihood == pytest.approx(total, abs=1e-4)
    with pytest.warns(vbg.FitWarning, match="differs by sex.*l50 ~ sex"):
        vbg.fit_maturity(fish, method="mle", engine=engine)


@pytest.mark.parametrize(
    ("against", "expected"),
    [("length", [38.767, 45.502, -37.001]), ("age", [11.609, 17.431, -44.389])],
)
def test_the_published_ogives_of_yelloweye_rockfish(shared_data, against, expected):
    path = shared_data / "maturity" / "yelloweye_rockfish.csv"
    fit = vbg.fit_maturity(path, against=against, method="mle")
    assert [*fit.summary()["estimate"][:2], fit.log_likelihood] == pytest.approx(expected, abs=1e-3)


def test_a_thin_year_borrows_from_the_others(yearly):
    fit, truth = yearly
    groups = fit.groups()
    assert fit.converged and fit.check().passed
    assert np.abs(groups["l50"] - truth)[:5].max() < 1.3
    reach = groups["l50_q95"] - groups["l50_q5"]
    assert groups["l50_q5"][5] < 35 < groups["l50_q95"][5] and 3 * reach[0] < reach[5] < 20
    ogive = fit.ogive([35]).set_index("year")["mature"]
    assert fit.share_mature([35], [2001, 2005]).ravel() == pytest.approx(ogive[[2001, 2005]])
    assert fit.share_mature([35], [2030])[0, 0] == pytest.approx(0.5, abs=0.1)


@pytest.mark.filterwarnings("ignore:.*Pareto k")
def test_loo_prefers_the_years_and_a_saved_fit_is_the_same(yearly, tmp_path):
    fit = vbg.load(yearly[0].save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(fit.ogive(), yearly[0].ogive())
    with pytest.warns(vbg.FitWarning, match="differs by year"):
        pooled = vbg.fit_maturity(fit.rows.drop(columns=["weight", "pattern"]), seed=1, cores=1)
    assert vbg.compare({"pooled": pooled, "yearly": fit}).index[0] == "yearly"
    fewer = fit.tables_without("fish", fit.points().table.iloc[5])["fish"]
    assert fewer["count"].sum() == fit.inputs.n_fish - 1
    assert fit.plot().has_data() and fit.plot("by_year").has_data()


def test_the_year_is_known_under_the_files_own_name():
    fish = pd.concat([fish_of(300, 30).assign(År=2001), fish_of(300, 40, seed=2).assign(År=2002)])
    fit = vbg.fit_maturity(fish, formula="l50 ~ factor(År)", method="mle")
    assert fit.share_mature([35], [2001, 2002]).ravel() == pytest.approx([0.86, 0.14], abs=0.1)
    assert fit.ogive([35])["year"].tolist() == [2001, 2002]
    assert fit.plot().has_data() and fit.plot("by_year").has_data()


def test_perfect_separation_gives_a_wide_interval():
    length = np.r_[20:35, 41:60]
    with pytest.warns(vbg.FitWarning, match="No fish above the length 34 is immature"):
        fit = vbg.fit_maturity(pd.DataFrame({"length": length, "mature": length > 38}), seed=1)
    l50 = fit.summary().loc["l50"]
    assert fit.converged and 33 < l50["q5"] < 36 and 39 < l50["q95"] < 42


def test_fish_picked_by_length_are_weighted_for_the_ogive_by_age():
    random = np.random.default_rng(1)
    age = random.choice([1, 2, 3, 4, 5], 40_000, p=[0.05, 0.15, 0.55, 0.15, 0.1])
    length = random.normal(60 * (1 - np.exp(-0.3 * age)), 4).round()
    fish = pd.DataFrame(
        {"length_cm": length, "age": age, "mature": random.logistic(length, 2) > 33}
    )
    truth = vbg.fit_maturity(fish, against="age", method="mle").share_mature([2, 3])
    unpicked = fish.groupby("length_cm").cumcount() >= 60
    fish = fish.astype(float).assign(
        **{n: fish[n].astype(float).mask(unpicked) for n in ("age", "mature")}
    )
    with pytest.warns(vbg.DataWarning, match="Most rows"):
        plain, weighted = (vbg.read_maturity(fish, weighting=w) for w in (None, "stratified"))
    with pytest.warns(vbg.DataWarning, match="picked by length"):
        wrong = vbg.fit_maturity(plain, against="age", method="mle")
    right = vbg.fit_maturity(weighted, against="age", method="mle")
    assert np.abs(right.share_mature([2, 3]) - truth).max() < 0.04
    assert np.abs(wrong.share_mature([2, 3]) - truth).max() > 0.06
    adjusted = vbg.fit_maturity(plain, against="age", adjust=True, method="mle")
    assert adjusted.log_likelihood == pytest.approx(right.log_likelihood)
    by_length = [vbg.fit_maturity(each, method="mle").log_likelihood for each in (plain, weighted)]
    assert by_length[0] == by_length[1]


@pytest.mark.parametrize(
    ("text", "stages"),
    [
        ("age,maturity,n\n1,Immature,5\n2,mature,1\n2,IMMATURE,3\n3,Mature,2\n3,unknown,1", {}),
        ("age,mature,n\n1,0,5\n2,1,1\n2,0,3\n3,1,2", {}),
        ("age,stage,n\n1,1,5\n2,3,1\n2,2,3\n3,4,2", {"mature": "3-4"}),
        (
            "age,stage,n\n1,I,5\n2,III,1\n2,61,3\n3,62,2\n3,66,1",
            {"mature": ["III", 62], "immature": "I,61"},
        ),
        ("age,mature,immature\n1,,5\n2,1,3\n3,2,", {}),
        ("age,n_mature,total\n1,0,5\n2,1,4\n3,2,2", {}),
        ("age,n,prop_mature\n1,5,0\n2,4,0.25\n3,2,1", {}),
    ],
)
def test_every_layout_gives_the_same_fish(text, stages):
    rows = vbg.read_maturity(io.StringIO(text), **stages).rows
    counts = rows.groupby(["age", "mature"])["count"].sum().to_dict()
    assert counts == {(1, 0): 5, (2, 0): 3, (2, 1): 1, (3, 1): 2}


@pytest.mark.parametrize("stages", [{}, {"mature": "2"}, {"immature": "1"}, {"mature": "7"}])
def test_stages_are_listed_and_never_guessed(stages):
    with pytest.raises(vbg.InputError, match=r"1 \(5\), 2 \(3\), 6 \(1\).*--mature"):
        vbg.read_maturity(io.StringIO("length,stage,n\n20,1,5\n30,2,3\n40,6,1"), **stages)


def test_datras_stages_are_read_and_the_rest_counted(shared_data):
    path = shared_data / "datras" / "ns_ibts_2005.zip"
    stages = {"mature": "2-4", "immature": 1}
    fish = vbg.read_maturity(path, species="haddock", quarter=1, **stages)
    assert any("Left out" in note and "61 (" in note for note in fish.source.notes)
    assert fish.rows.groupby("mature")["length"].mean().diff()[1] > 50


def test_the_commands_inspect_and_fit_each_group(tmp_path, capsys):
    fish = pd.concat([fish_of(200).assign(area="N"), fish_of(200, 40).assign(area="S")])
    fish.to_csv(path := tmp_path / "fish.csv", index=False)
    assert main(["inspect", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["n_mature"] == fish["mature"].sum()
    words = ["--by", "area", "--method", "mle", "--workers", "1", "--out", str(tmp_path / "out")]
    assert main(["maturity", str(path), *words]) == 0
    ogive = pd.read_csv(tmp_path / "out" / "area-S" / "ogive.csv", index_col="length")
    assert ogive["mature_q5"][40] < 0.5 < ogive["mature_q95"][40]
