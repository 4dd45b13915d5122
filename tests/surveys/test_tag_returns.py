import io

import pytest

from vbgbayes import DataWarning, InputError, read_tags


def read(text, **options):
    return read_tags(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("L1,L2,T1,T2\n30,40,0,2\n50,49,0.701,1.201\n", {}),
        ("L1,L2,T1,T2\n30,40,88.25,90.25\n50,49,89,89.5\n", {}),
        ("L1,L2,T1,T2\n30,40,1,25\n50,49,7,13\n", {"time_unit": "months"}),
        ("L1,L2,t1_days,t2_days\n30,40,1500,2230.5\n50,49,10,192.625\n", {}),
        ("release_length,increment,dt\n30,10,2\n50,-1,0.5\n", {}),
        ("Length (cm),Growth (cm),months\n30,10,24\n50,-1,6\n", {}),
        ("l2,dl,dt\n40,10,2\n49,-1,0.5\n", {}),
        ("l1,l2,dl,dt\n30,40,0,2\n50,49,0,0.5\n", {}),
        ("l1,l2,gain,dt\n30,0,10,2\n50,0,-1,0.5\n", {"increment": "gain"}),
    ],
)
def test_every_way_to_write_the_same_returns(text, options):
    rows = read(text, **options).rows[["release", "recapture", "elapsed"]]
    assert rows.to_numpy().ravel() == pytest.approx([30, 40, 2, 50, 49, 0.5])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("L1,L2,T1,T2\n30,40,12,400\n", {}, "--time-unit days"),
        ("L1,L2,T1,T2\n30,40,0.7,0.2\n", {}, "before the release"),
        ("L1,L2,T1,T2\n30,40,0.7,1.2\n", {"years": (2001, 2002)}, "no calendar years"),
        ("L1,L2,date1,date2\n30,40,1921-05-01,2021-09-01\n", {}, "Correct the century"),
        ("l1_cm,increment_mm,dt\n30,40,1\n", {}, "different units"),
        ("l1,increment,dt\n30,-40,1\n", {}, "leaves no length at recapture"),
        ("l1,dt\n30,1\n", {}, "no recapture column"),
    ],
)
def test_what_cannot_be_returns_is_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_return_in_another_century_is_pointed_out():
    rows = "".join(f"30,40,{year}-05-01,{year}-09-01\n" for year in (2020, 2021, 1921))
    with pytest.warns(DataWarning, match=r"Year 1921 is far from the others \(line 4\)"):
        read(f"L1,L2,date1,date2\n{rows}")
