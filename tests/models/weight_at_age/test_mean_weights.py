"""Tables of mean weights as assessments keep them: their n, their filled years and their day."""

import json

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")
YEARS, AGES = np.arange(2001, 2016), np.arange(1, 7)
TRUE = 3 * (-np.expm1(-0.35 * AGES)) ** 3


def surveys(seed=1, noise=0.05):
    errors = np.random.default_rng(seed).lognormal(0, noise, (len(YEARS), len(AGES)))
    return pd.DataFrame(TRUE * errors, pd.Index(YEARS, name="year"), AGES).round(3)


def lowestoft(means, title="Stock weights", code=4):
    header = f"{title}\n1 {code}\n{means.index[0]} {means.index[-1]}\n1 6\n1\n"
    return header + means.to_csv(sep=" ", header=False, index=False)


def wtatage(means, patterns=1):
    rows = [
        f"{year} 1 {sex} {pattern} 1 {fleet} 0 " + " ".join(map(str, sex * pattern * row))
        for year, row in means.iterrows()
        for sex in (1, 2)
        for pattern in range(1, patterns + 1)
        for fleet in (-1, 0)
    ]
    return "\n".join(["6", *rows, "-9999" + " 0" * 12])


def written(tmp_path, text, name="weights.txt"):
    (path := tmp_path / name).write_text(text)
    return path


FILLS = {
    "a long-term mean": lambda m: dict.fromkeys([1998, 1999, 2000, 2016, 2017], m.mean()),
    "an early mean": lambda m: dict.fromkeys([1999, 2000], m.head(5).mean()),
    "a weighted mean": lambda m: dict.fromkeys([2016, 2017], 1.005 * m.tail(5).mean()),
    "one mean of three": lambda m: {2016: m.tail(3).mean()},
    "the last year again": lambda m: dict.fromkeys([2016, 2017, 2018], m.iloc[-1]),
    "the first year again": lambda m: dict.fromkeys([1999, 2000], m.iloc[0]),
    "a gap": lambda m: {2008: m.drop(2008).mean()},
}
WRITERS = {
    "lowestoft": lowestoft,
    "wtatage": wtatage,
    "wide": pd.DataFrame.to_csv,
    "long": lambda means: means.rename_axis(columns="age").stack().rename("mean_kg").to_csv(),
}


@pytest.mark.parametrize("layout", WRITERS)
@pytest.mark.parametrize("fill", FILLS)
def test_filled_years_are_left_out_and_named(tmp_path, fill, layout):
    means = surveys()
    for year, row in (filled := FILLS[fill](means)).items():
        means.loc[year] = row.round(3)
    path = written(tmp_path, WRITERS[layout](means.sort_index()))
    with pytest.warns(vbg.DataWarning, match=f"weights of {min(filled)}.* left out"):
        data = vbg.read_weight_at_age(path, mass="mean_kg" if layout == "long" else None)
    assert set(data.rows["year"]) == set(YEARS) - set(filled)


def test_surveys_are_not_taken_for_filled_years():
    for seed in range(12):
        means = surveys(seed, 0.03).iloc[:, : 2 + seed % 5].round(2)
        assert len(vbg.read_weight_at_age(means).rows) == means.size


def test_negative_years_and_forecasts_are_no_surveys(tmp_path):
    text = wtatage(surveys().rename({2001: -1940, 2015: -2015}))
    text = "\n".join(line + " #forecast" * line.startswith("2014") for line in text.split("\n"))
    with pytest.warns(vbg.DataWarning, match="1940, 2014 to 2015"):
        assert set(vbg.read_weight_at_age(written(tmp_path, text)).rows["year"]) == set(YEARS[1:-2])
    assert not vbg.read_weight_at_age(tmp_path / "weights.txt", years=(2002, 2013)).source.warnings


def test_a_file_of_one_repeated_row_stays_whole():
    with pytest.warns(vbg.DataWarning, match="count as surveys"):
        assert len(vbg.read_weight_at_age(surveys(noise=0)).rows) == len(YEARS) * len(AGES)


@pytest.mark.parametrize(
    ("name", "title", "code", "kind"),
    [
        ("a.dat", "Stock mean weight at age (kg)", 2, "stock"),
        ("a.dat", "Mean\tWeight\tin\tStock", 3, "stock"),
        ("a.dat", "Northern stock: catch weight-at-age", 4, "catch"),
        ("a.dat", "Cod, northern stock", 3, "catch"),
        ("a.dat", "sw.dat auto written", 2, "stock"),
        ("cod_west.txt", "Cod", 2, "stock"),
        ("sw.dat", "Mean weight in catch, stock wts=catch wts", 4, "stock"),
        ("dw.dat", "Cod", 4, "catch"),
    ],
)
def test_the_kind_of_a_lowestoft_file(tmp_path, name, title, code, kind):
    data = vbg.read_weight_at_age(written(tmp_path, lowestoft(surveys(), title, code), name))
    assert data.layout == {"weights": kind, "day": 0.5 * (kind == "catch")}


@pytest.mark.parametrize(
    ("title", "fitting", "exporting", "kg"),
    [
        ("Stock weights (g)", {}, {"weights": "stock"}, 0.001),
        ("Stock weights", {"survey_date": "04-01"}, {}, 1),
        ("Cod", {}, {"weights": "stock"}, 1),
    ],
)
def test_a_file_read_and_written_keeps_its_weights(tmp_path, title, fitting, exporting, kg):
    path = written(tmp_path, lowestoft(means := surveys(noise=0.02), title, 2))
    fit = vbg.fit_weight_at_age(path, method="mle", limitation="constant", **fitting)
    assert ("--survey-date" in "".join(fit.inputs.source.warnings)) == (title == "Cod")
    again = np.loadtxt(vbg.export(fit, "lowestoft", **exporting).text.splitlines()[5:])
    assert again.mean(axis=0) == pytest.approx(kg * means.mean(), rel=0.03)


def test_means_count_by_their_n():
    table = surveys(noise=0.01).rename_axis(columns="age").stack().rename("mean_weight_kg")
    table = table.reset_index().assign(n=lambda t: np.where(t["age"] + t["year"] % 2 == 7, 1, 400))
    table.loc[table["n"] == 1, "mean_weight_kg"] *= 1.5
    fits = [
        vbg.fit_weight_at_age(vbg.read_weight_at_age(table, count=count), method="mle",
                              limitation="constant").weight_at_age().groupby("age")
        for count in ("n", "none")
    ]  # fmt: skip
    assert fits[0]["mass"].median().to_numpy() == pytest.approx(TRUE, rel=0.01)
    assert fits[0]["n_fish"].sum().sum() == table["n"].sum()
    assert fits[1]["mass"].median()[6] > 1.08 * TRUE[-1]


@pytest.mark.parametrize("pattern", ["bio_pattern", "pattern", "GP"])
def test_rows_of_a_wtatage_are_chosen_in_its_own_words(tmp_path, pattern):
    path = written(tmp_path, wtatage(means := surveys(), patterns=2))
    rows = vbg.read_weight_at_age(path, where={pattern: 2, "sex": 2, "seas": 1}).rows
    assert rows["mass"].to_numpy() == pytest.approx(4 * means.to_numpy().ravel())


@pytest.mark.parametrize("layout", ["lowestoft", "wtatage", "wide", "fish"])
def test_inspect_shows_files_without_lengths(tmp_path, capsys, world, layout):
    fish = world.fish.drop(columns="length_cm")
    text = fish.to_csv(index=False) if layout == "fish" else WRITERS[layout](surveys())
    words = ["inspect", str(written(tmp_path, text)), *["--where=sex=F"] * (layout == "wtatage")]
    assert main([*words, "--json"]) == 0
    expected = fish.query("age == 3")["mass_g"] if layout == "fish" else surveys()[3]
    assert json.loads(capsys.readouterr().out)["by_age"]["3"] == pytest.approx(
        {"n": len(expected), "mean_mass": expected.mean()}
    )
    assert main(words) == 0
    assert "length" not in capsys.readouterr().out


def test_a_wtatage_read_and_written_keeps_its_mid_year_weights(tmp_path):
    path = written(tmp_path, wtatage(means := surveys(noise=0.02)))
    females = vbg.read_weight_at_age(path, where={"sex": 1})
    fit = vbg.fit_weight_at_age(females, method="mle", limitation="constant")
    again = written(tmp_path, vbg.export(fit, "ss3-wtatage").text, "again.ss")
    found = (
        vbg.read_weight_at_age(again, ages=(1, 6), years=(2001, 2015))
        .rows.groupby("age")["mass"]
        .mean()
    )
    assert found.to_numpy() == pytest.approx(means.mean(), rel=0.03)
