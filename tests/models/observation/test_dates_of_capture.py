"""Every fish gets its true year class and age, however the file counts years."""

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.models.observation.dates import dated, day_of_year


def fish(days, birthday=0.0):
    """Fish of four year classes, caught on the given days of three years."""
    grid = pd.MultiIndex.from_product([range(2001, 2004), days, range(1, 5)])
    year, day, older = np.array(grid.tolist()).T
    time, born = year + day, year - older + birthday - 1
    rows = {"year": np.floor(time), "age": np.floor(time - born), "time": time, "time_width": 0}
    rows = pd.DataFrame(rows | {"length": 60 * -np.expm1(-0.3 * (time - born))})
    return rows.assign(survey_year=year, true_age=time - born, born=born)


def assert_placed(rows, **options):
    placed = dated(vbg.Survey(rows), options.get("reference_date"), options.get("birthday"))
    found = placed.survey.rows
    assert found["exact_age"].to_numpy() == pytest.approx(rows["true_age"], abs=0.003)
    assert (found["year"] + found["day"]).to_numpy() == pytest.approx(rows["time"])
    assert np.ptp(found["year"] - found["age"] - rows["born"]) == pytest.approx(0)
    return placed


def test_quarters_are_periods_of_one_year():
    placed = assert_placed(fish([0.12, 0.14, 0.88]))
    assert placed.reference_day == pytest.approx(0.38)
    assert placed.survey.rows.groupby("period")["day"].mean().tolist() == pytest.approx(
        [0.13, 0.88]
    )


@pytest.mark.parametrize("reference", [None, "02-06", "12-20"])
@pytest.mark.parametrize("day", [0.1, 0.8])
def test_under_another_birthday_fish_keep_the_year_of_the_file(day, reference):
    rows = fish([day], birthday=0.5)
    placed = assert_placed(rows, birthday="07-02", reference_date=reference)
    assert placed.survey.rows["year"].tolist() == rows["year"].tolist()
    assert abs(placed.reference_day - day) < 0.5
    assert day_of_year("day", reference or day) == pytest.approx(placed.reference_day % 1)


@pytest.mark.parametrize("year", ["year", "survey_year"])
@pytest.mark.parametrize("ages_rise", [True, False])
def test_a_survey_that_straddles_new_year(year, ages_rise):
    rows = fish([-0.03, 0.05])
    rows["year"] = rows[year]
    if not ages_rise:
        rows["age"] = rows["survey_year"] - rows["born"]
    assert assert_placed(rows).reference_day == pytest.approx(0.01)


def test_fractional_ages_are_not_shifted_twice():
    rows = fish([0.1, 0.4, 0.8], birthday=0.25)
    placed = assert_placed(rows.assign(age=rows["true_age"]))
    assert placed.birthday == pytest.approx(0.25)


def test_a_day_that_does_not_exist_is_refused():
    with pytest.raises(vbg.InputError, match="birthday must be a month and day"):
        day_of_year("birthday", "31-07")
