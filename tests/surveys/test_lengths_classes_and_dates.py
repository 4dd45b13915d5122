"""Length frequencies whose classes differ, whose ends pile up, or that have dates."""

import io

import numpy as np
import pandas as pd
import pytest

from vbgbayes.errors import DataWarning, InputError
from vbgbayes.surveys import read_survey
from vbgbayes.surveys.frequencies.read import read_lengths
from vbgbayes.surveys.frequencies.times import by_date, spans_seasons


def read(text, **options):
    return read_lengths(io.StringIO(text.replace(" / ", "\n") + "\n"), **options)


def classes(lengths):
    filled = lengths.frequencies().query("count > 0")
    return {
        name: rows[["lower", "upper"]].values.tolist() for name, rows in filled.groupby("sample")
    }


@pytest.mark.parametrize(
    ("ranges", "edges"),
    [
        ("10-12 12-15 15-20", [10, 12, 15, 20]),
        ("10-11 12-14 15-19", [10, 12, 15, 20]),
        ("10-11.9 12-14.9 15-19.9", [10, 12, 15, 20]),
        ("<10 10-12 12-15 15+", [-np.inf, 10, 12, 15, np.inf]),
        ("10-12 14-16 18-20", [10, 12, 14, 16, 18, 20]),
        ("10-14 15-19 20-24", [10, 15, 20, 25]),
    ],
)
def test_ranges_keep_their_widths(ranges, edges):
    frame = pd.DataFrame({"length": ranges.split(), "count": 3})
    assert read_lengths(frame).edges.tolist() == edges


TWO_WAYS = "how,length,n / a,20-22,1 / a,22-24,2 / a,24-26,3 / b,20-25,4 / b,25-30,5"


def test_overlapping_ranges_become_samples():
    fine, coarse = [[20, 22], [22, 24], [24, 26]], [[20, 25], [25, 30]]
    assert classes(read(TWO_WAYS)) == {"a": fine, "b": coarse}
    unnamed = pd.read_csv(io.StringIO(TWO_WAYS.replace(" / ", "\n"))).drop(columns="how")
    assert classes(read_lengths(unnamed)) == {"2 wide": fine, "5 wide": coarse}
    assert classes(read(TWO_WAYS, class_width=10)) == {"all": [[20, 30]]}
    assert [each[-1][1] for each in classes(read(TWO_WAYS, open_ends="last")).values()] == [
        np.inf
    ] * 2
    with pytest.raises(InputError, match=r"line 4.* would be split"):
        read(TWO_WAYS, class_width=5)


@pytest.mark.parametrize("label", ["lower", "mid"])
@pytest.mark.parametrize("wide", [False, True])
def test_each_sample_has_its_own_step(label, wide):
    parts = [
        pd.DataFrame(
            {"year": year, "length": np.arange(10, 40, step) + step * (label == "mid") / 2}
        )
        for year, step in ((2001, 1), (2002, 2))
    ]
    frame = pd.concat([*parts, parts[0].iloc[[0, 4]].assign(year=2003)]).assign(count=1)
    if wide:
        frame = frame.pivot(index="length", columns="year", values="count").reset_index()
    found = classes(read_lengths(frame, bin_label=label))
    assert {year: set(np.diff(each).ravel()) for year, each in found.items()} == {
        2001: {1},
        2002: {2},
        2003: {1},
    }
    assert found[2002][0] == [10, 12]


def test_a_last_class_that_piles_up_is_pointed_out():
    frame = pd.DataFrame({"length": range(10, 19), "count": [2, 30, 60, 30, 9, 20, 12, 8, 45]})
    with pytest.warns(DataWarning, match="--open-ends last"):
        read_lengths(frame)
    assert read_lengths(frame, open_ends="last").source.warnings == ()


def test_slips_of_the_unit_are_flagged_or_dropped():
    fish = np.r_[np.repeat(np.arange(20, 40), 5)[1:], 310]
    with pytest.warns(DataWarning, match="--drop-outliers"):
        assert read_lengths(fish).n_fish == 100
    assert read_lengths(fish, drop_outliers=True).edges[-1] == 39.5


def test_two_kinds_of_length_are_not_pooled_in_silence():
    frame = pd.DataFrame({"length": np.arange(40) % 9 + 20, "length_type": ["TL", "SL"] * 20})
    with pytest.warns(DataWarning, match="--where"):
        read_lengths(frame)


@pytest.mark.parametrize(
    "text",
    [
        "midLength,X2021.01.15,X2021.07.15 / 10,1,0 / 11,2,4",
        "length,15/01/2021,15/07/2021 / 10,1,0 / 11,2,4",
        "length,15.01.2021,15.07.2021 / 10,1,0 / 11,2,4",
        "length,20210115,20210715 / 10,1,0 / 11,2,4",
        "length,44211,44392 / 10,1,0 / 11,2,4",
        "length,2021.041,2021.537 / 10,1,0 / 11,2,4",
        "ML,2021-01,2021-07 / 10,1,0 / 11,2,4",
        ",15/01/2021,15/07/2021 / 10,1,0 / 11,2,4",
        "length,Jan-21,Jul-21 / 10,1, / 11,2,4",
        "length,2021-07-15,2021-01-15,total / 10,0,1,1 / 11,4,2,6",
        "date,length,n / 2021-01-15,10,1 / 2021-01-15,11,2 / 2021-07-15,11,4",
        "year,month,length,n / 2021,1,10,1 / 2021,1,11,2 / 2021,7,11,4",
        "date,10,11,12 / 15.1.2021,1,2,0 / 15.7.2021,0,4,0",
        "date,length / 15 Jan 2021,10" + " / 15 Jan 2021,11" * 2 + " / 15 Jul 2021,11" * 4,
    ],
)
def test_every_layout_gives_the_same_dated_samples(text):
    lengths = read(text)
    samples = list(by_date(lengths).samples().values())
    assert [rows["count"].sum() for rows in samples] == [3, 4]
    assert [rows["time"].mean() for rows in samples] == pytest.approx([2021.04, 2021.54], abs=0.01)
    assert spans_seasons(lengths)


def test_dates_without_a_year_are_pointed_out():
    text = "length,21-Jan,22-Jul / 10,1,0 / 11,2,4"
    with pytest.warns(DataWarning, match="--date-order ymd"):
        by_date(read(text))
    assert list(by_date(read(text, date_order="ymd")).samples()) == ["2021-01-16", "2022-07-17"]


def test_daily_samples_are_pooled_by_month_and_groups_keep_their_dates():
    days = pd.date_range("2024-01-01", "2024-03-31")
    fish = pd.DataFrame(
        {"date": days, "length": np.arange(91) % 7 + 10, "sex": ["M"] * 46 + ["F"] * 45}
    )
    assert list(by_date(read_lengths(fish)).samples()) == ["2024-01-16", "2024-02-15", "2024-03-16"]
    assert by_date(read_lengths(fish, keep="sex").split("sex")["F",]).n_fish == 45
    assert not spans_seasons(read_lengths(fish))


@pytest.mark.parametrize("slip", [1921, 2121, 2012])
@pytest.mark.parametrize("wide", [False, True])
def test_a_sample_in_a_far_year_is_pointed_out_and_the_advice_leaves_it_out(slip, wide):
    dates = [f"{slip if month == 5 else 2021}-{month:02}-15" for month in range(1, 12, 2)]
    frame = pd.DataFrame(1, columns=dates, index=pd.Index([10, 11, 12], name="length"))
    frame = frame if wide else frame.rename_axis(columns="date").stack().to_frame("count")
    with pytest.warns(DataWarning, match=f"Year {slip} is far .* --years 2021-2021"):
        read_lengths(frame)
    kept = read_lengths(frame, years=(2021, 2021))
    assert (kept.n_fish, kept.source.warnings) == (15, ())


def test_each_reader_says_which_point_of_a_class_it_assumed_and_what_the_other_does():
    frame = pd.DataFrame({"age": [1, 2], "length": [10, 12]})
    survey, lengths = read_survey(frame, class_width=2), read_lengths(frame, class_width=2)
    assert survey.rows["length"].tolist() == [11, 13]
    assert lengths.edges.tolist() == [9, 11, 13]
    assert "`mixture` assumes, use --bin-label mid" in str(survey.source.notes)
    assert "other commands assume, use --bin-label lower" in str(lengths.source.notes)


def test_many_outliers_make_a_short_list_and_a_full_record():
    lengths = [300.0 if fish % 20 == 0 else 28.0 + fish % 5 for fish in range(1000)]
    source = read_survey(pd.DataFrame({"age": 3, "length": lengths}), drop_outliers=True).source
    assert len(source.outliers) == 50
    assert sum(line.startswith("Outlier in") for line in source.lines()) == 5
    assert "All 50 are under `outliers`" in source.lines()[-1]
