"""Slips, mixed rows and lost rows are named, in every reader."""

import numpy as np
import pandas as pd
import pytest

from vbgbayes import read_masses, read_survey, read_tags
from vbgbayes.errors import DataWarning, InputError
from vbgbayes.surveys.screening.outliers import stray_lengths
from vbgbayes.surveys.weighed import read_weight_at_age


def fish(n=3000, seed=1, cv=0.12, ages=None):
    random = np.random.default_rng(seed)
    age = random.geometric(0.3, n) if ages is None else ages
    length = (50 * (1 - np.exp(-0.3 * age)) * random.lognormal(0, cv, len(age))).round(1)
    mass = 0.01 * length**3.1 * random.lognormal(0, 0.12, len(age))
    year = random.integers(2001, 2007, len(age))
    return pd.DataFrame({"year": year, "age": age, "length_cm": length, "mass_g": mass})


@pytest.mark.parametrize("n", [25, 300, 30_000])
@pytest.mark.parametrize("fractional", [False, True])
def test_honest_tails_stay(n, fractional):
    for seed in range(3):
        ages = np.random.default_rng(seed).exponential(2, n) + 0.1 if fractional else None
        frame = fish(n, seed, cv=0.2, ages=ages)
        frame["mass_g"] = frame["mass_g"].round().clip(1)
        assert read_survey(frame, drop_outliers=True, keep="mass").n_fish == n
        assert read_masses(frame, drop_outliers=True).n_fish == n
        assert not stray_lengths(frame["length_cm"].to_numpy(), np.ones(n)).factor.any()


def test_the_short_tail_of_normal_lengths_stays():
    lengths = np.append(np.random.default_rng(1).normal(26, 3, 5000), 12.5)  # 4.5 SDs
    assert not read_survey(pd.DataFrame({"age": 1, "length": lengths})).source.warnings


@pytest.mark.parametrize("factor", [10, 0.1])
def test_slips_of_length_are_named_and_dropped_on_request(factor):
    frame = fish()
    slips = frame.index[(frame["year"] == 2003) & (frame.index % 2 == 0)]
    frame.loc[slips, "length_cm"] *= factor
    with pytest.warns(DataWarning, match="mm and cm.*--drop-outliers"):
        assert read_survey(frame).n_fish == len(frame)
    for reader in (read_survey, read_masses):
        clean = reader(frame, drop_outliers=True)
        assert clean.rows["length"].tolist() == frame["length_cm"].drop(slips).tolist()
        assert sorted(int(text.split()[1][:-1]) for text in clean.source.outliers) == list(slips)
        assert not clean.source.warnings


def test_a_year_weighed_in_kg_is_dropped():
    frame = fish(400)
    frame.loc[frame["year"] == 2003, "mass_g"] /= 1000
    with pytest.warns(DataWarning, match="mass is far.*--drop-outliers"):
        read_masses(frame)
    honest = (frame["year"] != 2003).sum()
    assert read_masses(frame, drop_outliers=True).n_fish == honest
    assert read_survey(frame, drop_outliers=True, keep="mass").n_fish == honest
    assert read_survey(frame, drop_outliers=True).n_fish == 400


def test_slips_in_tag_returns_are_dropped():
    frame = pd.DataFrame({"l1": np.linspace(30, 60, 40), "dt": 1.0})
    frame["l2"] = frame["l1"] + 5
    frame.loc[[3, 7], "l2"] = [4.0, 405.0]
    tags = read_tags(frame, drop_outliers=True)
    assert tags.source.first_lines == {"flagged as impossible": (3, 7)}


def test_one_fish_on_several_rows():
    caught = fish(40).rename_axis("fish_id").reset_index()
    rings = caught.loc[caught.index.repeat(caught["age"])]
    rings["ring"] = rings.groupby("fish_id").cumcount() + 1
    for reader in (read_survey, read_masses):
        with pytest.warns(DataWarning, match="only 40 fish.*--where ring=1"):
            reader(rings)
        assert not reader(rings, where={"ring": 1}).source.warnings
    with pytest.warns(DataWarning, match="only 40 fish"):
        read_survey(rings.assign(age=rings["ring"], length_cm=10 + 5 * rings["ring"]))


def test_numbers_that_restart_are_not_one_fish():
    frame = fish(600).assign(id=np.arange(600) % 50)
    assert not read_survey(frame).source.warnings
    assert not read_survey(frame.assign(id=np.arange(600) % 300)).source.warnings


@pytest.mark.parametrize(
    ("column", "values", "what"),
    [
        ("length_type", ["A", "B"], "kinds of length"),
        ("measured_as", ["TL", "SL"], "kinds of length"),
        ("Ficha de campo > Espécie", ["Mugil liza", "Mugil curema"], "species"),
    ],
)
@pytest.mark.parametrize("reader", [read_survey, read_masses, read_tags])
def test_things_that_differ_are_not_pooled_in_silence(reader, column, values, what):
    frame = fish(60).assign(**{column: values * 30, "l1": 20, "l2": 25, "dt": 1})
    with pytest.warns(DataWarning, match=f"Several {what}.*--where '?{column}={values[0]}"):
        reader(frame)
    assert not reader(frame, where={column: values[0]}).source.warnings
    assert not reader(frame, keep=column).source.warnings


def test_losing_most_rows_is_a_warning_unless_asked_for():
    frame = fish(100)
    assert not read_survey(frame, years=(2001, 2001), where={"age": [1, 2]}).source.warnings
    frame.loc[10:, ["year", "mass_g"]] = np.nan
    for reader, reason in ((read_survey, "no year"), (read_masses, "no mass")):
        with pytest.warns(DataWarning, match=rf"Most rows.*90 of 100 \({reason}: 90"):
            reader(frame)


def test_masses_are_selected_as_aged_fish_are():
    frame = fish(200).assign(species=["cod", "ling"] * 100)
    expected = frame.query("species == 'cod' and year >= 2004 and age <= 3")
    masses = read_masses(frame, species="cod", years=(2004, None), ages=(1, 3), class_width=1)
    assert masses.rows["length"].tolist() == pytest.approx((expected["length_cm"] + 0.5).tolist())
    with pytest.raises(InputError, match="no quarter column"):
        read_masses(frame, quarter=1)


def test_repeated_fish_are_not_cut_down_to_one_age():
    rings = pd.DataFrame({"fish_id": np.repeat(range(40), 3), "age": np.tile([1, 2, 3], 40)})
    with pytest.warns(DataWarning, match="only 40 fish.*a fish in the file, such as its last"):
        read_survey(rings.assign(length=10 * rings["age"] + rings["fish_id"] / 10))


def test_a_file_of_masses_is_screened_in_masses():
    age = np.repeat([1, 2, 3], 30)
    mass = 100.0 * age * np.tile([0.9, 1.0, 1.1], 30)
    mass[1], mass[2] = 0.1, np.nan
    frame = pd.DataFrame({"age": age, "mass": mass})
    with pytest.warns(DataWarning, match="g and kg were mixed .* 0.1 at age 1, where 100 is usual"):
        data = read_weight_at_age(frame)
    assert data.source.left_out == {"no mass": 1}
