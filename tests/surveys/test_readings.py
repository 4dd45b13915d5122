import io

import numpy as np
import pandas as pd
import pytest

from vbgbayes import DataWarning, InputError
from vbgbayes.surveys.readings import read_readings

AGES = [[3, 4, np.nan], [5, 5, 6]]


def read(text, **options):
    return read_readings(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize(
    "text",
    [
        "id,year,length,age1,age2,age3,readability\n1,2001,30,3,4,-999,1\n2,2001,41,5,5,6,2\n",
        "fish;TL_mm;JM;AB;CD;sex\nx;300;3;4;;F\ny;410;5;5;6;M\n",
        "fish_id,reader,age\n1,A,3\n1,B,4\n2,a,5\n2,B.,5\n2,C,6\n",
        "otolith,age\n7,3\n7,4\n8,5\n8,5\n8,6\n",
    ],
)
def test_wide_and_long_files_give_the_same_readings(text):
    np.testing.assert_array_equal(read(text).ages, AGES)


def test_counts_are_used_and_single_readings_are_accounted_for():
    readings = read("n,r1,r2\n5,3,4\n2,3,-999\n")
    assert readings.n_fish == 5
    assert readings.source.left_out == {"fewer than two ages": 1}


def test_the_standard_comes_first_and_readers_can_be_chosen():
    long = "fish,reader,age,true_age\n1,A,3,2\n1,B,4,2\n2,A,5,6\n2,B,5,6\n"
    assert read(long, readers="B").ages.to_dict("list") == {"true_age": [2, 6], "B": [4, 5]}
    assert list(read(long, known="none", reference="b").ages) == ["B", "A"]
    assert read("age,expert\n1,2\n", reference="expert").reference == "expert"


def test_groups_may_number_their_fish_alike():
    text = "year,fish,reader,age\n2001,1,A,3\n2001,1,B,4\n2002,1,A,5\n2002,1,B,5\n"
    groups = read(text, keep="year").split("year")
    assert [each.ages.values.tolist() for each in groups.values()] == [[[3, 4]], [[5, 5]]]
    with pytest.warns(DataWarning, match="more than once under one reader"):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a1,a2\n3,-4\n", {}, "line 2, column 'a2': '-4' is not an age"),
        ("name,sex\nx,F\n", {}, "no two readings"),
        ("age,length\n3,40\n", {}, "no two readings"),
        ("r1,r2\n3,4\n", {"reference": "r3"}, "no column 'r3'"),
        ("known,r1,r2\n3,3,4\n", {"reference": "r1"}, "With known ages"),
        ("fish,reader,age\n1,A,3\n1,,4\n", {}, "line 3, column 'reader'"),
    ],
)
def test_bad_files_are_named(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


RANDOM = np.random.default_rng(1)
TRUE = 1 + RANDOM.poisson(5, 300)
A, B, C = (np.round(TRUE * RANDOM.normal(1, 0.1, 300)).astype(int) for _ in range(3))
SCORE, WHO = RANDOM.integers(1, 4, (2, 300))
TALLY = pd.DataFrame({"Reader1": A, "Reader2": B}).value_counts().reset_index()


def fish_of(readings):
    """Return the readings of single fish, in sorted order."""
    repeated = readings.ages.loc[readings.ages.index.repeat(readings.rows["count"])]
    return sorted(repeated.to_numpy().tolist())


@pytest.mark.parametrize(
    ("readings", "others"),
    [
        ({"reader1": A, "reader2": B}, {"reader1_conf": SCORE, "reader2_conf": SCORE}),
        ({"reader1": A, "reader2": B}, {"reader1_q": SCORE, "reader2_q": SCORE}),
        ({"reader1": A, "reader2": B}, {"age": np.where(WHO > 1, A, B)}),
        ({"JS": A, "MK": B}, {"readability": SCORE, "lesbarhet": WHO, "lengde": 9 * TRUE}),
        ({"JS": A, "MK": B, "N.N.": C}, {"otolith": np.arange(300), "depth": 10 * SCORE}),
        ({"age1": A, "age2": B}, {"reader1": WHO, "reader2": WHO + 3}),
        ({"otolith": A, "spine": B, "scale": np.round(0.75 * C)}, {}),
        ({"otolith": A, "age": B}, {}),
        ({"reader_g": A, "reader_h": B, "reader_i": np.where(WHO == 1, C, np.nan)}, {}),
    ],
)
def test_readings_are_told_from_the_numbers_beside_them(readings, others):
    found = read_readings(pd.DataFrame(others | readings))
    np.testing.assert_array_equal(found.ages, pd.DataFrame(readings))
    assert all(f"'{name}' (" in str(found.source.notes) for name in others)


@pytest.mark.parametrize(
    "columns",
    [
        {"JS": A, "MK": B, "q1": SCORE, "q2": SCORE},
        {"reader1": WHO, "reader2": SCORE, "age": A},
        {"age1": A, "age2": B, "age3": RANDOM.permutation(C)},
    ],
)
def test_doubt_about_the_readers_is_a_question(columns):
    with pytest.raises(InputError, match="with --readers"):
        read_readings(pd.DataFrame(columns))
    assert read_readings(pd.DataFrame(columns), readers=list(columns)[:2]).n_fish == 300


def test_ages_under_an_unusual_name_are_pointed_out():
    with pytest.warns(DataWarning, match="'JS' looks like ages"):
        read_readings(pd.DataFrame({"age1": A, "age2": B, "JS": C}))


def test_a_tally_is_found_by_its_name_or_asked_about():
    pairs = sorted(np.column_stack([A, B]).tolist())
    assert fish_of(read_readings(TALLY.rename(columns={"count": "n_otoliths"}))) == pairs
    for name in ("stuks", "number"):
        with pytest.raises(InputError, match=f"--count '{name}'"):
            read_readings(TALLY.rename(columns={"count": name}))
        assert fish_of(read_readings(TALLY.rename(columns={"count": name}), count=name)) == pairs


def test_species_are_never_pooled_unasked():
    frame = pd.DataFrame({"Species": np.where(WHO == 1, "cod", "ling"), "r1": A, "r2": B})
    with pytest.raises(InputError, match="2 species"):
        read_readings(frame)
    cod = (WHO == 1).sum()
    assert read_readings(frame, species="cod").n_fish == cod
    assert read_readings(frame, where={"species": "cod"}).n_fish == cod
    assert read_readings(frame, keep="species").split("species")["cod",].n_fish == cod


CROSS = pd.crosstab(pd.Series(A, name="JS"), B)


@pytest.mark.parametrize(
    "text",
    [
        CROSS.to_csv(),
        CROSS.to_csv(index_label=""),
        CROSS.to_csv(lineterminator=",\n\n"),
        CROSS.to_csv(index_label=False, sep=" "),
        CROSS.add_prefix("X").to_csv(index_label="JS\\MK"),
        "Second reader\n" + CROSS.replace(0, "").to_csv(sep=";"),
        pd.crosstab(pd.Series(A, name="Age"), B, margins=True, margins_name="Total").to_csv(),
        CROSS.stack().rename_axis(["Var1", "Var2"]).rename("Freq").to_csv(),
    ],
    ids=[
        "plain",
        "no corner",
        "spaced",
        "write.table",
        "from R",
        "title and gaps",
        "totals",
        "long",
    ],
)
def test_a_cross_table_gives_its_fish(text):
    assert fish_of(read(text)) == sorted(np.column_stack([A, B]).tolist())


LAYOUT = """Range_of_ages
0 20

Data_set_1
2 # rows
2 # readers
1 15 5
1 2
7 3 4
2 5 5

Data_set_2
1
3
1 15 5
3 1 2
4 6 7 -999
"""


def test_the_layout_of_the_ageing_error_program():
    readings = read(LAYOUT.replace("\n", "\r\n"))
    np.testing.assert_array_equal(readings.ages, [[3, 4, np.nan], [5, 5, np.nan], [7, np.nan, 6]])
    assert readings.rows["count"].tolist() == [7, 2, 4]
    with pytest.raises(InputError, match="number of rows, which is 1"):
        read(LAYOUT.replace("2 5 5\n", ""))
    with pytest.raises(InputError, match="line 10"):
        read(LAYOUT.replace("2 5 5\n", "2 5\n"))


def test_fractional_readings_become_whole_ages():
    assert read("r1,r2\n3.5,4.5\n2.75,2.75\n").ages.to_numpy().tolist() == [[3, 4], [2, 2]]
    with pytest.warns(DataWarning, match="rounded to whole ages"):
        assert read("r1,r2\n2.9,3.2\n4.1,4.6\n").ages.to_numpy().tolist() == [[3, 3], [4, 5]]
