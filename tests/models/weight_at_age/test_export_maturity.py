"""Maturity from a fit or a table, in the files of the assessment programs."""

import re

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")


def shares(fit, **options):
    lines = vbg.export(fit, "lowestoft", **options).text.splitlines()
    years, ages = (np.arange(a, b + 1) for a, b in np.loadtxt(lines[2:4], int))
    return pd.DataFrame(np.loadtxt(lines[5:]), years, ages)


@pytest.fixture(scope="module")
def females(world):
    """Fish in mm. Females mature at 40 cm, and from 2006 at 34; males at 25."""
    fish = world.fish.assign(length_mm=10 * world.fish["length_cm"]).drop(columns="length_cm")
    l50 = np.where(fish["sex"] == "M", 250, np.where(fish["year"] < 2006, 400, 340))
    chance = 1 / (1 + np.exp((l50 - fish["length_mm"]) / 25))
    fish["mature"] = np.random.default_rng(1).binomial(1, chance)
    return fish, fish.assign(p=chance).query("sex == 'F'").pivot_table("p", "year", "age")


@pytest.mark.slow
def test_an_ogive_by_length_is_carried_to_ages_year_by_year(weighed_fit, females, tmp_path):
    fish, truth = females
    fish = fish.assign(year=fish["year"].astype(str)).query("sex == 'F'")
    ogive = vbg.fit_maturity(
        fish, formula="l50 ~ (1|year)", chains=1, warmup=100, draws=100, seed=1
    )
    found = shares(weighed_fit, maturity=ogive)
    assert np.sqrt(np.mean((found.loc[:2010] - truth) ** 2)) < 0.035
    assert found.loc[2012].to_numpy() == pytest.approx(truth.mean(), abs=0.06)
    assert (shares(weighed_fit, maturity=ogive, date="01-01")[2] < found[2] - 0.05).all()

    weighed_fit.save(tmp_path / "fit.nc"), ogive.save(tmp_path / "ogive.nc")
    words = ["export", str(tmp_path / "fit.nc"), f"--maturity={tmp_path}/ogive.nc"]
    assert main([*words, "--format=ss3-wtatage", f"--out={tmp_path}/wtatage.ss"]) == 0
    rows = (
        pd.DataFrame(np.loadtxt(tmp_path / "wtatage.ss", skiprows=1)).set_index([5, 0]).sort_index()
    )
    written = (rows.loc[-2] / rows.loc[0]).loc[2001:, 7:]
    assert written.to_numpy() == pytest.approx(found, abs=1e-4)


def test_the_control_file_gets_the_ogive_of_females(weighed_fit, females):
    ogive = vbg.fit_maturity(females[0].query("year < 2006"), formula="l50 ~ sex", method="mle")
    for text in (
        vbg.export(ogive, "ss3-growth").text,
        vbg.export(weighed_fit, "ss3-growth", maturity=ogive).text,
    ):
        found = [float(x) for x in re.findall(r"(?m)^\S+ \S+ (\S+) .* # Mat\S+_Fem_GP_1", text)]
        assert found == [pytest.approx(40, abs=0.7), pytest.approx(-0.4, abs=0.05)]
        assert "1 # maturity_option" in text
    assert text.index("Wtlen_2_Fem") < text.index("Mat50%")
    with pytest.raises(vbg.InputError, match="as --maturity"):
        vbg.export(ogive, "lowestoft")
    with pytest.raises(vbg.InputError, match="give --maturity the folder"):
        vbg.export(weighed_fit, "lowestoft", maturity=ogive.ogive())


def test_an_ogive_by_age_needs_no_lengths(means_fit, females):
    fish = females[0].query("year < 2006 and sex == 'F'")
    ogive = vbg.fit_maturity(fish, against="age", method="mle")
    alone = shares(ogive)
    a50, a95 = ogive.summary()["estimate"][["a50", "a95"]]
    assert alone.shape == (5, 6)
    expected = 1 / (1 + 19 ** ((a50 - alone.columns) / (a95 - a50)))
    assert alone.loc[2001].to_numpy() == pytest.approx(expected, 1e-4)
    assert shares(means_fit, maturity=ogive).loc[2003].equals(alone.loc[2003])
    with pytest.raises(vbg.InputError, match="--against age"):
        shares(means_fit, maturity=vbg.fit_maturity(fish, method="mle"))


@pytest.mark.parametrize("layout", ["long", "wide", "mo.dat"])
def test_a_table_by_year_is_filled_by_the_rules(weighed_fit, layout, tmp_path):
    table = pd.DataFrame({1: 0.0, 2: [0.2, 0.4, 0.9], 3: 1.0}, [2003, 2004, 2005])
    table, path = table.rename_axis(index="year", columns="age"), tmp_path / "mature.csv"
    if layout == "mo.dat":
        path.write_text(
            "Mature\n1 6\n2003 2005\n1 3\n1\n" + table.to_csv(sep=" ", header=False, index=False)
        )
    else:
        (table if layout == "wide" else table.stack().rename("maturity")).to_csv(path)
    found = shares(weighed_fit, maturity=str(path), forecast_rule="last-2")
    assert found[2].tolist() == pytest.approx([0.5, 0.5, 0.2, 0.4, 0.9, *[0.65] * 7])
    assert found.loc[2004].tolist() == [0, 0.4, 1, 1, 1, 1]
