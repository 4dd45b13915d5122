import pickle

import pandas as pd
import pytest

from vbgbayes.errors import InputError
from vbgbayes.surveys.masses import read_masses

FISH = pd.DataFrame({"tl_cm": [10, 20, 30], "weight_g": [10, 80, 270], "area": ["a", "b", "a"]})


def test_a_spreadsheet_export(tmp_path):
    path = tmp_path / "fish.csv"
    path.write_text(
        "Längd (mm);Vikt (g);Kön\n100;10,5;F\n120;;M\n0;3;M\n140;0;F\n150;33,1;\n", "cp1252"
    )
    masses = read_masses(path)
    assert masses.rows[["length", "mass", "count"]].values.tolist() == [
        [100, 10.5, 1],
        [150, 33.1, 1],
    ]
    assert (masses.source.unit, masses.mass_unit) == ("mm", "g")
    assert masses.source.left_out == {"length is zero": 1, "no mass": 1, "mass is zero": 1}
    assert masses.source.first_lines["no mass"] == (3,)
    assert masses.rows["sex"].isna().tolist() == [False, True]


def test_where_split_and_pickle():
    assert read_masses(FISH, where={"area": "a"}).n_fish == 2
    parts = pickle.loads(pickle.dumps(read_masses(FISH, keep="area"))).split("area")
    assert {key: (part.n_fish, part.mass_unit) for key, part in parts.items()} == {
        ("a",): (2, "g"),
        ("b",): (1, "g"),
    }


def test_a_lone_height_is_noted_and_not_used():
    masses = read_masses(FISH.assign(height=3))
    assert "height" not in masses.rows
    assert any("needs height and width" in note for note in masses.source.notes)


def test_pooled_species_are_reported():
    fish = FISH.assign(species=["cod", "cod", "dab"])
    assert "cod, dab" in read_masses(fish).source.warnings[0]
    assert not read_masses(fish, keep="species").source.warnings


@pytest.mark.parametrize(
    ("fish", "options", "message"),
    [
        (FISH.drop(columns="weight_g"), {}, "--mass"),
        (FISH.assign(weight_g=[1, -2, 3]), {}, "negative mass"),
        (FISH.assign(weight_g=0), {}, "mass is zero"),
        (FISH, {"mass_unit": "kg"}, "is in g"),
        (FISH.assign(h=3), {"height": "h"}, "needs height and width"),
        (FISH.assign(height_mm=30, width_mm=20), {}, "in one unit"),
    ],
)
def test_bad_input(fish, options, message):
    with pytest.raises(InputError, match=message):
        read_masses(fish, **options)
