"""The population among unequal fleets, and the plus group among unequal ages."""

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")
MLE = {"method": "mle", "limitation": "constant"}


@pytest.fixture(scope="module")
def fish():
    """A small fleet takes fish 10% longer. Numbers fall with age, more slowly in later years."""
    random, n = np.random.default_rng(1), 16_000
    year, small = random.integers(2001, 2005, n), random.random(n) < 0.1
    age = random.geometric(0.45 - 0.05 * (year - 2001))
    length = 60 * -np.expm1(-0.25 * (age + 0.5)) * random.normal(1 + 0.1 * small, 0.06)
    rows = {
        "year": year,
        "age": age,
        "fleet": np.where(small, "line", "trawl"),
        "length_cm": length,
    }
    return pd.DataFrame(rows | {"mass_g": 0.01 * length**3}).query("age <= 10")


def means(fish, column="mass_g"):
    return fish.pivot_table(column, "year", fish["age"].clip(upper=4)).to_numpy()


@pytest.fixture(scope="module")
def by_fish(fish):
    return vbg.fit_weight_at_age(fish, source="fleet", plus_group=4, survey_date=0.5, **MLE)


def test_the_population_is_the_fish_and_the_plus_group_all_older(fish, by_fish):
    assert by_fish.weight_matrix().to_numpy() == pytest.approx(means(fish), rel=0.02)
    assert by_fish.weight_at_age()["n_fish"].sum() == len(fish)
    own = by_fish.tables()["weight_by_source"].query("source == 'line' and age < 4")
    line = means(fish.query("fleet == 'line'"))
    assert own.groupby("age")["mass"].mean().to_numpy() == pytest.approx(line.mean(0)[:3], 0.03)


def test_a_fleet_s_rows_hold_its_weights(by_fish):
    text = vbg.export(by_fish, "ss3-wtatage", fleets="trawl,all,line").text
    rows = pd.DataFrame(np.loadtxt(text.splitlines()[1:]))
    for fleet, source in enumerate(["trawl", None, "line"], 1):
        written = rows[(rows[5] == fleet) & (rows[0] > 0)].iloc[:, 7:].to_numpy().ravel()
        assert 1000 * written == pytest.approx(by_fish.weight_at_age(source=source)["mass"], 1e-4)
    assert "order line,trawl" in " ".join(vbg.export(by_fish, "ss3-wtatage").warnings)


@pytest.mark.parametrize("shares", ["equal", "trawl", "table"])
def test_other_shares_give_their_own_population(fish, shares, tmp_path):
    line = {"equal": [0.5] * 4, "trawl": [0] * 4, "table": [0, 0.25, 0.5, 1]}[shares]
    if shares == "table":
        catch = pd.DataFrame({"line": line, "trawl": 1 - np.array(line)}, range(2001, 2005)) * 80
        catch.rename_axis(index="year", columns="fleet").stack().rename("catch_t").to_csv(
            shares := tmp_path / "catch.csv"
        )
    fit = vbg.fit_cohorts(fish, source="fleet", source_shares=shares, **MLE)
    fit = vbg.load(fit.save(tmp_path / "fit.nc"))
    truth = np.outer(1 + 0.1 * np.array(line), 60 * -np.expm1(-0.25 * np.arange(1.5, 5)))
    assert fit.length_matrix().loc[:, :4].to_numpy() == pytest.approx(truth, rel=0.012)
    assert fit.converged


def test_the_key_s_plus_group_holds_all_older_fish(fish):
    with pytest.warns(vbg.DataWarning, match="older than 4 .* --ages 1-10 --plus-group 4"):
        vbg.stan_inputs("cohorts", fish.drop(columns="fleet"), ages=(1, 4))
    fit = vbg.fit_cohorts(fish.drop(columns="fleet"), plus_group=4, **MLE)
    key, own = fit.age_length_key(range(0, 90, 2)).loc[2004], fish.query("year == 2004")
    shares = key.loc[own["length_cm"] // 2 * 2].mean()
    assert list(key.columns) == [1, 2, 3, 4]
    assert shares[4] == pytest.approx(np.mean(own["age"] >= 4), rel=0.02)
    plus = fit.length_at_age().query("year == 2004 and age == 4").iloc[0]
    seen = own.query("age >= 4")["length_cm"]
    assert [plus["mean"], plus["sd"]] == pytest.approx([seen.mean(), seen.std()], rel=0.03)
    given = fit.age_length_key(range(0, 90, 2), pd.DataFrame([shares], [2004])).loc[2004]
    assert given.loc[own["length_cm"] // 2 * 2].mean()[4] == pytest.approx(shares[4], rel=0.03)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--source-shares equal", "add --source"),
        ("--source fleet --source-shares seine", "one of line, trawl"),
        ("--plus-group 1", "one above 1"),
    ],
)
def test_refusals(fish, flags, message, tmp_path, capsys):
    fish.head(2000).to_csv(path := tmp_path / "fish.csv", index=False)
    assert main(["cohorts", str(path), "--out", str(tmp_path / "out"), *flags.split()]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
