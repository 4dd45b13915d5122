"""Files of annuli: their layouts, years, slips and back-calculation."""

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg

NAN = np.nan
FISH = pd.DataFrame({"id": list("abcd"), "year": 2010, "age": [3, 2, 3, 1]})
FISH["length"] = [200.0, 150, 240, 100]
LENGTHS = np.array([[60, 120, 170], [70, 125, NAN], [80, 150, 210], [75, NAN, NAN]])
EXPECTED = {
    "fish": list("aaabbcccd"),
    "year": [2007, 2008, 2009, 2008, 2009, 2007, 2008, 2009, 2009],
    "age": [1, 2, 3, 1, 2, 1, 2, 3, 1],
    "length": pytest.approx([60, 120, 170, 70, 125, 80, 150, 210, 75]),
}


def wide(stem, sizes=LENGTHS, **more):
    return FISH.assign(**more, **{f"{stem}{n + 1}": x for n, x in enumerate(sizes.T)})


def with_edge(sizes=LENGTHS):
    sizes = np.pad(sizes, [(0, 0), (0, 1)], constant_values=NAN)
    sizes[range(4), FISH["age"]] = FISH["length"]
    return sizes


def long(number, size, **names):
    rows = wide("_").melt(list(FISH), var_name=number, value_name=size).dropna()
    return rows.assign(**{number: rows[number].str[1:]}).rename(columns=names)


# Radii are (length - 20) / 50, which every method with an intercept must undo.
RADII = wide("rad", (LENGTHS - 20) / 50, radcap=(FISH["length"] - 20) / 50)
LAYOUTS = {
    "lengths": wide("annulus_"),
    "zeros for none": wide("L", np.nan_to_num(LENGTHS)),
    "the edge": wide("anu", with_edge()),
    "radii": RADII,
    "radii by another name": RADII.rename(columns=lambda x: x.replace("rad", "anu", x != "radcap")),
    "increments": wide("Year ", np.diff(LENGTHS, prepend=0)),
    "increments of radius": wide("inc", np.diff((with_edge() - 20) / 50, prepend=0)),
    "long": long("BC.Age", "BC.Len", age="Est.Age", length="TL"),
    "RFishBC": long("ann", "bclen", age="agecap", length="lencap", year="yearcap"),
    "capture written once": long("annulus", "rad", length="TL").pipe(
        lambda x: x.assign(age=x["age"].where(x["annulus"] == "1")).rename(columns={"rad": "Li"})
    ),
    "our own": pd.DataFrame(EXPECTED | {"length": LENGTHS[np.isfinite(LENGTHS)]}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_annuli(layout):
    assert vbg.read_annuli(LAYOUTS[layout]).lengths().to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    "method", ["body-proportional", "scale-proportional", "biological-intercept", "modified-fry"]
)
def test_a_straight_line_is_undone(method):
    origin = {} if "proportional" in method else {"initial_length": 25, "initial_radius": 0.1}
    found = vbg.read_annuli(RADII, back_calculation=method, **origin).lengths()
    assert found["length"].tolist() == EXPECTED["length"]


def test_modified_fry_undoes_a_power():
    radii = wide("rad", (LENGTHS - 20) ** 0.7, radcap=(FISH["length"] - 20) ** 0.7)
    origin = {"initial_length": 21, "initial_radius": 1}
    found = vbg.read_annuli(radii, back_calculation="modified-fry", **origin).lengths()
    assert found["length"].tolist() == EXPECTED["length"]


def test_slips_are_listed_and_a_gap_is_no_error():
    sizes = np.array([[60, 50, 170], [70, 160, NAN], [80, NAN, 210], [75, 90, NAN]])
    with pytest.warns(vbg.DataWarning) as caught:
        annuli = vbg.read_annuli(wide("annulus_", sizes))
    assert ["exceeds" in str(each.message) for each in caught] == [True, False]
    assert annuli.source.left_out == {"more annuli than the age": 1}
    assert annuli.lengths().query("fish == 'c'")["age"].tolist() == [1, 3]
    with pytest.warns(vbg.DataWarning, match="Most rows"):
        assert vbg.read_annuli(wide("annulus_", sizes), drop_outliers=True).n_fish == 1


def test_a_southern_year_begins_on_the_birthday():
    found = vbg.read_annuli(wide("L", month=[3, 3, 9, 9]), birthday="07-01").lengths()
    assert found.groupby("fish")["year"].max().tolist() == [2008, 2008, 2009, 2009]


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (FISH, {}, "--fish"),
        (wide("L").drop(columns="year"), {}, "--year"),
        (RADII.drop(columns="radcap"), {}, "--radius"),
        (RADII, {"back_calculation": "modified-fry"}, "--initial-length"),
        (RADII, {"back_calculation": "dahl-lea", "intercept": 3}, "takes no --intercept"),
        (pd.concat([LAYOUTS["long"]] * 2), {}, "twice"),
        (LAYOUTS["long"].drop(columns="BC.Len"), {}, "--annuli"),
        (wide("L"), {"birthday": "07-01"}, "--date"),
    ],
)
def test_what_cannot_be_read_names_its_cure(table, options, words):
    with pytest.raises(vbg.InputError, match=words):
        vbg.read_annuli(table, **options)


def test_real_files(shared_data):
    bass = shared_data / "annuli" / "smallmouth_bass_radii.csv"
    for method, means in {
        "fraser-lee": [78.6, 114.2, 146.8, 172.7, 201.0],
        "dahl-lea": [49.8, 96.8, 137.1, 157.3, 189.8],
    }.items():
        found = vbg.read_annuli(bass, back_calculation=method).lengths().groupby("age")["length"]
        assert found.mean()[:5].tolist() == pytest.approx(means, abs=0.051)
    swedish = vbg.read_annuli(shared_data / "untidy" / "perch_swedish.csv").lengths()
    assert swedish["length"][:5].tolist() == [58, 91, 131, 163, 190]
    assert swedish["year"][:5].tolist() == list(range(1982, 1987))
