"""Reading fish and tables of mean weights."""

import numpy as np
import pytest

import vbgbayes as vbg

MEANS = {(2001, 1): 0.1, (2001, 2): 0.25, (2002, 1): 0.12, (2002, 3): 0.5}
WTATAGE = """3 # maxage
# year seas sex gp birthseas fleet
2001 1 1 1 1 0 0 9 9 9
2001 1 1 1 1 -1 0 0.1 0.25 0 # mid-year
-2002 1 1 1 1 -1 0 0.12 0 0.5
-9999 1 1 1 1 0 1 1 1 1
"""
LAYOUTS = {
    "long": "year,age,mean_weight_kg\n2001,1,0.1\n2001,2,0.25\n2002,1,0.12\n2002,3+,0.5\n",
    "long with n": "year,age,n,weight\n2001,1,5,0.1\n2001,2,9,0.25\n2002,1,7,0.12\n2002,3,2,0.5\n",
    "wide": "Year;age1;age2;3+\n2001;0,1;0,25;\n2002;0,12;0,0;0,5\n",
    "matrix from R": '"","1","2","3"\n"2001",0.1,0.25,NA\n"2002",0.12,NA,0.5\n',
    "turned": "age,2001,2002\n1,0.1,0.12\n2,0.25,NA\n3,,0.5\n",
    "lowestoft": "Cod, area 4\r\n1 4\r\n2001\t2002\r\n1 3\r\n1\r\n0.1 0.25 -1\r\n0.12,0,0.5\r\n",
    "wtatage": WTATAGE,
    "wtatage 3.24": f"3\n{WTATAGE}",
}


def read(tmp_path, text, **options):
    (path := tmp_path / "weights.txt").write_bytes(text.encode())
    return vbg.read_weight_at_age(path, **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tables_of_means_agree(tmp_path, layout):
    data = read(tmp_path, LAYOUTS[layout])
    assert data.form == "means"
    assert data.rows.set_index(["year", "age"])["mass"].to_dict() == MEANS
    assert list(data.rows["count"]) == ([5, 9, 7, 2] if layout == "long with n" else [1] * 4)
    assert not data.source.warnings


def test_years_under_an_unknown_word_are_a_guess_until_named(tmp_path):
    text = "Periode,1,2,3\n2001,0.1,0.25,\n2002,0.12,,0.5\n"
    with pytest.warns(vbg.DataWarning, match="'Periode' was taken as the year"):
        guessed = read(tmp_path, text)
    named = read(tmp_path, text, year="Periode")
    assert not named.source.warnings
    assert not read(tmp_path, text, year="periode").source.warnings
    for data in (guessed, named):
        assert data.rows.set_index(["year", "age"])["mass"].to_dict() == MEANS


@pytest.mark.parametrize("weights", [(0.1, 0.12), (100, 120), ("1E-01", "1.2E-01")])
def test_weights_under_a_mistyped_age_are_not_lost_silently(tmp_path, weights):
    with pytest.warns(vbg.DataWarning, match="Column 'l' names no age"):
        read(tmp_path, "year,l,2,3\n2001,{},0.25,0.4\n2002,{},0.3,0.5\n".format(*weights))


def test_a_fleet_is_chosen_and_a_unit_is_never_guessed(tmp_path):
    assert set(read(tmp_path, WTATAGE, where={"fleet": 0}).rows["mass"]) == {9}
    assert [read(tmp_path, LAYOUTS[name]).mass_unit for name in ("wide", "wtatage")] == [None, "kg"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAYOUTS["lowestoft"].replace(",0.5", ""), "Line 7 .* 2 numbers"),
        (LAYOUTS["lowestoft"].replace("2002", "2003"), "each of its 3 years"),
        (WTATAGE.replace("0 9 9 9", "0 9 9"), "Line 3 .* 9 numbers"),
        ("year,age,length\n2001,1,10\n", "no mass column"),
        ("year,age,mass\n2001,1,10\n2001,1,-3\n", "line 3.*negative mass"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(vbg.InputError, match=message):
        read(tmp_path, text)


def test_a_summary_gives_the_sizes_of_its_fish(world):
    cells = world.fish.groupby(["year", "age"])["mass_g"]
    summary = cells.agg(n="count", mean_mass_g="mean", sd_mass_g="std")
    rows, sizes = vbg.read_weight_at_age(summary).rows, cells.apply(np.cbrt).groupby(level=[0, 1])
    assert rows["length"].to_numpy() == pytest.approx(sizes.mean().to_numpy(), rel=0.003)
    assert rows["sd"].mean() == pytest.approx(sizes.std().mean(), rel=0.02)


def test_fish_without_a_length_or_a_mass_stay(world):
    fish = world.fish.copy()
    fish.loc[:99, "length_cm"] = fish.loc[90:299, "mass_g"] = np.nan
    data = vbg.read_weight_at_age(fish.rename(columns={"mass_g": "wet"}), mass="wet")
    assert data.source.left_out == {"no length": 10}
    assert (data.rows["unmeasured"].sum(), data.rows["mass"].isna().sum()) == (90, 200)


def test_a_statistical_weight_is_not_taken_for_the_mass(world):
    rows = vbg.read_weight_at_age(world.fish.assign(weight=2.0), weight="weight").rows
    assert rows["mass"].mean() == pytest.approx(world.fish["mass_g"].mean())


@pytest.mark.parametrize("without", [[], ["length_cm"]])
def test_a_slip_of_unit_is_dropped_on_request(world, without):
    fish = world.fish.drop(columns=without)
    fish.loc[7, "mass_g"] *= 1000
    with pytest.warns(vbg.DataWarning, match="mass"):
        assert len(vbg.read_weight_at_age(fish).rows) == len(fish)
    assert len(vbg.read_weight_at_age(fish, drop_outliers=True).rows) == len(fish) - 1


@pytest.mark.filterwarnings("ignore::vbgbayes.DataWarning")
@pytest.mark.slow
def test_datras_has_the_fish_of_a_survey_with_their_masses(shared_data):
    path, chosen = shared_data / "datras" / "ns_ibts_2005.zip", {"species": "cod", "quarter": 1}
    data = vbg.read_weight_at_age(path, **chosen)
    assert (data.mass_unit, data.survey.n_fish) == ("g", vbg.read_survey(path, **chosen).n_fish)
    fulton = data.rows["mass"] / (data.rows["length"] / 10) ** 3
    assert fulton.median() == pytest.approx(0.01, rel=0.1)


def test_a_fit_of_masses_speaks_of_masses(world):
    fish = world.fish.query("year < 2005").drop(columns="length_cm")
    fish["mass_g"] *= np.where(fish["sex"] == "F", 1.3, 1)
    with pytest.warns(vbg.DataWarning, match=r"F are larger .* by \d+ g \((2[3-9]|3[0-2])%\)"):
        fit = vbg.fit_weight_at_age(fish, method="mle")
    said = " ".join([*fit.findings(), *fit.cautions(), *fit.design_checks()["message"]])
    assert "(1/3)" not in said
    assert "Asymptotic mass" in said
    assert fit.draws["linf"].attrs["units"] == "g^(1/3)"
