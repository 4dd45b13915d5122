"""R's classes, in files written here byte by byte as R's serialize() lays them out."""

import io
import struct

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from vbgbayes import InputError, read_survey, read_tags
from vbgbayes.surveys import catch_at_length, read_table, read_tables
from vbgbayes.surveys.tables import r_files

NIL = struct.pack(">i", 254)


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def text(value):
    return ints(9, -1) if value is None else ints(0x8009, len(value.encode())) + value.encode()


def pairs(**members):
    return b"".join(ints(0x402, 1) + text(k) + v for k, v in members.items()) + NIL


def vector(values, classes=(), packed="d", **attributes):
    if classes:
        attributes["class"] = vector(classes)
    if isinstance(values[0], bytes):
        kind, body = 19, b"".join(values)
    elif isinstance(values[0], str):
        kind, body = 16, b"".join(map(text, values))
    else:
        kind, body = 14, struct.pack(f">{len(values)}{packed}", *values)
    flags = kind | 0x100 * bool(classes) | 0x200 * bool(attributes)
    return ints(flags, len(values)) + body + (pairs(**attributes) if attributes else b"")


def frame(classes=("data.frame",), **columns):
    parts = [v if isinstance(v, bytes) else vector(v) for v in columns.values()]
    return vector(parts, classes, names=vector(list(columns)))


def rda(**objects):
    return io.BytesIO(b"RDX2\nX\n" + ints(2, 0x40400, 0x20300) + pairs(**objects))


FISH = frame(age=[1, 2], length=[10, 20])


def test_columns_of_every_class_arrive_or_are_named():
    sexes = vector([1, 2], names=vector(["F", "M"]))
    table = read_table(
        rda(
            fish=frame(
                id=vector([2**60 + 1, -(2**63)], ["integer64"], "q"),
                day=frame(["POSIXlt", "POSIXt"], mday=[31, 1], mon=[11, 0], year=[120, 121]),
                read=vector([3, 4, 5, 6], dim=ints(13, 2, 2, 2)),
                sex=vector([2, 9], ["haven_labelled"], labels=sexes),
                age=vector(
                    [3, 99], ["haven_labelled"], labels=vector([99], names=vector(["lost"]))
                ),
                remark=["Ålesund", None],
                photos=vector([vector([1]), vector([1, 2])]),
            )
        )
    )
    assert table.frame.astype(object).where(table.frame.notna(), None).to_dict("list") == {
        "id": [2**60 + 1, None],
        "day": [pd.Timestamp("2020-12-31"), pd.Timestamp("2021-01-01")],
        "read.1": [3, 4],
        "read.2": [5, 6],
        "sex": ["M", "9"],
        "age": [3, 99],
        "remark": ["Ålesund", None],
    }
    assert "99 is 'lost'" in table.source.notes[0]
    assert "'photos'" in table.source.notes[1]


@pytest.mark.parametrize("zone", ["Europe/Oslo", "Europe/London", "Pacific/Auckland", "US/Hawaii"])
@pytest.mark.parametrize("stated", [True, False])
def test_a_time_keeps_its_day_in_any_zone(zone, stated):
    days = [pd.Timestamp("2021-01-01"), pd.Timestamp("2021-07-01")]
    seconds = [day.tz_localize(zone).timestamp() for day in days]
    date = vector(seconds, ["POSIXct", "POSIXt"], tzone=vector([zone * stated]))
    assert read_table(rda(fish=frame(date=date))).frame["date"].tolist() == days


def test_times_of_day_without_a_zone_are_pointed_out():
    date = vector([1.6e9, 1.6e9 + 20_000], ["POSIXct", "POSIXt"])
    assert "may be a day off" in read_table(rda(fish=frame(date=date))).source.notes[0]


def test_a_difftime_keeps_its_unit():
    dt = vector([365.25], ["difftime"], units=vector(["days"]))
    assert read_tags(rda(tags=frame(l1=[10], l2=[20], dt=dt))).rows["elapsed"].tolist() == [1]


def test_a_workspace_may_hold_anything_beside_the_data_and_be_packed_with_zstd(monkeypatch, capsys):
    call = ints(244, 0, 6) + NIL + ints(0) + vector([1]) + ints(0) + NIL
    compiled = ints(21, 1) + ints(13, 1, 12) + ints(2) + call + ints(243, 0)
    function = ints(0x403, 250) + NIL + compiled
    unconvertible = frame(depth=[1, 2], other=[1, 2, 3])
    workspace = rda(
        f=function, raw=ints(24, 2) + b"ab", model=frame(["lm"], data=FISH), x=unconvertible, d=FISH
    )
    monkeypatch.setattr(r_files, "LARGE_BYTES", 100)
    survey = read_survey(io.BytesIO(pa.compress(workspace.getvalue(), "zstd", asbytes=True)))
    assert survey.rows["length"].tolist() == [10, 20]
    assert "Object 'd'" in survey.source.notes[0]
    assert capsys.readouterr().err.startswith("Reading ")
    with pytest.raises(InputError, match="damaged"):
        read_survey(io.BytesIO(workspace.getvalue()[:-30]))


def test_the_three_tables_of_datras_are_read_together():
    haul = {"Year": [2005], "Quarter": [1], "HaulNo": [1]}
    size = {"LngtCode": ["1"], "LngtClass": [20], "Valid_Aphia": [126437]}
    records = {
        "hh": frame(**haul, HaulDur=[30], HaulVal=["V"], DataType=["R"]),
        "hl": frame(**haul, **size, HLNoAtLngt=[5]),
        "ca": frame(**haul, **size, Age=[2]),
    }
    assert catch_at_length(read_tables(rda(**records)))[0]["per_hour"].tolist() == [10]
    twice = records | {"copy": records["ca"]}
    with pytest.raises(InputError, match="count twice"):
        read_survey(rda(**twice))
    assert read_survey(rda(**twice), sheet="hh,hl,ca", weighting="stratified").n_fish == 1


def test_a_frame_from_r_has_gaps_and_ranges_of_its_own():
    age = np.array([np.iinfo(np.int32).min, 1, 2, 3, 4], np.int32)
    frame = pd.DataFrame({"age": age, "length": [10.0, 10, 20, 30, 40]})
    survey = read_survey(frame, ages=[1, 2, 3])
    assert survey.source.left_out == {"no age": 1, "age outside 1-3": 1}
    assert frame["age"].dtype == np.int32
