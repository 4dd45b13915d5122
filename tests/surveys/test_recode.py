import io
import json

import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main
from vbgbayes.surveys import read_table

FISH = pd.DataFrame(
    {
        "Kön": [1, 2, 2, 0] * 3,
        "year": 2001,
        "age": [1, 2, 3] * 4,
        "length": [10, 20, 30] * 4,
        "mass": [10, 80, 270] * 4,
    }
)
SEXES = {"sex": {1: "M", 2: "F"}}


@pytest.mark.parametrize(
    ("reader", "frame"),
    [
        (vbg.read_survey, FISH),
        (vbg.read_lengths, FISH),
        (vbg.read_masses, FISH),
        (vbg.read_weight_at_age, FISH),
        (vbg.read_tags, FISH.assign(l1=10, l2=20, dt=1)),
        (vbg.read_readings, FISH[["Kön"]].assign(r1=FISH["age"], r2=FISH["age"])),
    ],
)
def test_every_reader_selects_and_groups_by_the_new_labels(reader, frame):
    data = reader(frame, recode=SEXES, keep="sex")
    assert data.rows.groupby("sex")["count"].sum().to_dict() == {"0": 3, "F": 6, "M": 3}
    assert "In 'Kön', --recode reads 1 as M, 2 as F." in data.source.notes
    assert reader(frame, recode=SEXES, where={"sex": "F"}).rows["count"].sum() == 6


def test_labels_may_be_swapped_merged_and_made_or_unmade_gaps():
    text = "sex,age\nm,1\nM,2\nf,10+\n,3\nU,4\n"
    new = {"sex": {"m": "M", "M": "F", "F": "F", "missing": "I", "u": None}, "age": {"10+": 10}}
    frame = read_table(io.StringIO(text), recode=new).frame
    assert frame.to_dict("list") == {"sex": [*"MFFI", ""], "age": ["1", "2", "10", "3", "4"]}


def test_a_second_file_is_recoded_where_it_has_the_column():
    lengths = vbg.read_lengths(FISH, aged=FISH.head(3), recode=SEXES, where={"sex": "F"})
    assert len(lengths.aged) == 2
    catch = pd.DataFrame({"length": [10, 20, 30], "n": [40, 20, 10]})
    weighted = vbg.read_survey(FISH, recode=SEXES, weighting="stratified", catch=catch)
    assert weighted.is_weighted


@pytest.mark.parametrize(
    ("recode", "message"),
    [
        ({"colour": {1: "M"}}, "no column 'colour'. Give --recode one of"),
        ({"sex": {"M": 1}}, "none of its values in 'sex'.*Choose from: 1, 2, 0"),
        ({"sex": "M"}, "recode must be written as"),
    ],
)
def test_a_recoding_that_does_nothing_is_refused(recode, message):
    with pytest.raises(vbg.InputError, match=message):
        vbg.read_survey(FISH, recode=recode)


def test_the_option_is_repeatable_and_says_what_it_did_not_find(write, capsys):
    path = str(write(FISH.to_csv(index=False)))
    recode = ["--recode", "sex:1=M", "--recode", "sex:2,0=F,9=U"]
    assert main(["inspect", path, *recode, "--by", "sex", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert {each["labels"]["sex"]: each["n_fish"] for each in found["groups"]} == {"F": 9, "M": 3}
    assert "--recode found no 9 in 'sex'." in found["notes"]
