"""A small exchange file, worked out on paper."""

import io
import zipfile

import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.errors import DataWarning, InputError
from vbgbayes.surveys import catch_at_length, read_survey, read_tables

KEY = "RecordType,Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year"
HH = f"""{KEY},HaulDur,HaulVal,DataType,DayNight
HH,IBTS,1,SCO,74E9,GOV,007,1,2005,30,V,R,D
HH,IBTS,1,DEN,DAN2,GOV,-9,2,2005,20,V,C,N
HH,IBTS,1,DEN,DAN2,GOV,-9,3,2005,30,I,R,D
HH,IBTS,1,DEN,DAN2,GOV,-9,4,2005,30,V,R,D
HH,IBTS,3,DEN,DAN2,GOV,-9,1,2005,30,V,R,D
"""
KEY_AND_SPECIES = f"{KEY},SpecCodeType,SpecCode"
HL = f"""{KEY_AND_SPECIES},SpecVal,NoMeas,SubFactor,LngtCode,LngtClass,HLNoAtLngt,ValidAphiaID
HL,IBTS,1,SCO,74E9,GOV,007,1,2005,W,127143,1,8,2.0000,1,20,5.00,127143
HL,IBTS,1,SCO,74E9,GOV,007,1,2005,W,127143,1,8,-9,.,304,3.00,127143
HL,IBTS,1,DEN,DAN2,GOV,-9,2,2005,T,172902,1,5,1.0000,0,205,30.00,127143
HL,IBTS,1,DEN,DAN2,GOV,-9,3,2005,T,172902,1,9,1.0000,1,30,900.00,127143
HL,IBTS,1,DEN,DAN2,GOV,-9,4,2005,W,126436,1,1,1.0000,1,50,1.00,126436
HL,IBTS,3,DEN,DAN2,GOV,-9,1,2005,W,127143,1,4,1.0000,1,25,4.00,127143
"""
CA = f"""{KEY_AND_SPECIES},LngtCode,LngtClass,Sex,PlusGr,AgeRings,CANoAtLngt,ValidAphiaID
CA,IBTS,1,SCO,74E9,GOV,007,1,2005,W,127143,1,20,F,-9,2,2,127143
CA,IBTS,1,SCO,74E9,GOV,007,1,2005,W,127143,.,304,M,-9,2,1,127143
CA,IBTS,1,DEN,DAN2,GOV,-9,2,2005,T,172902,0,205,-9,-9,3,3,127143
CA,IBTS,1,DEN,DAN2,GOV,-9,2,2005,T,172902,1,30,F,+,6,1,127143
CA,IBTS,1,DEN,DAN2,GOV,-9,2,2005,T,172902,1,30,F,-9,-9.0000,1,127143
CA,IBTS,1,DEN,DAN2,GOV,-9,2,2005,T,172902,1,30,F,-9,99,1,127143
CA,IBTS,1,DEN,DAN2,GOV,-9,2,2005,T,172902,1,30,F,-9,-1,1,127143
CA,IBTS,1,DEN,DAN2,GOV,-9,4,2005,W,126436,5,50,M,-9,3,1,126436
CA,IBTS,3,DEN,DAN2,GOV,-9,1,2005,W,127143,2,24,M,-9,2,1,127143
"""
PLAICE = [[2005, 2, 205, 2, 10], [2005, 2, 304.5, 1, 1], [2005, 3, 207.5, 3, 5]]
NEW_NAMES = {
    "RecordType": "RecordHeader",
    "Ship": "Platform",
    "StNo": "StationName",
    "HaulNo": "HaulNumber",
    "HaulDur": "HaulDuration",
    "HaulVal": "HaulValidity",
    "LngtCode": "LengthCode",
    "LngtClass": "LengthClass",
    "AgeRings": "IndividualAge",
    "PlusGr": "AgePlusGroup",
    "CANoAtLngt": "NumberAtLength",
    "HLNoAtLngt": "NumberAtLength",
    "SubFactor": "SubsamplingFactor",
}


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype={"StNo": str, "LngtCode": str})


def old_layout(text):
    old = frame(text).drop(columns=["Survey", "ValidAphiaID"], errors="ignore")
    old = old.rename(columns={"AgeRings": "Age", "CANoAtLngt": "NoAtALK", "LngtClass": "LngtClas"})
    if "SpecCode" in old:
        old["SpecCode"] = old["SpecCode"].replace({127143: 172902, 126436: 164712})
        old["SpecCodeType"] = "T"
    return old.to_csv(index=False)


def fish(survey):
    return survey.rows[["year", "age", "length", "count", "class_width"]].to_numpy().tolist()


@pytest.fixture
def exchange(write):
    return write(HH + HL + CA, "exchange.csv")


@pytest.fixture(
    params=["zip", "old", "new", "padded", "semicolons", "files", "frames", "one frame", "excel"]
)
def download(request, write, tmp_path):
    parts = [HL, CA, HH]
    with zipfile.ZipFile(tmp_path / "exchange.zip", "w") as archive:
        archive.writestr("Exchange Data.csv", "".join(parts).replace("\n", "\r\n"))
        archive.writestr("Disclaimer.txt", "Please cite the source.")
    if request.param == "excel":
        with pd.ExcelWriter(tmp_path / "exchange.xlsx") as book:
            for part in parts:
                frame(part).to_excel(book, sheet_name=part.split("\n")[1][:2], index=False)
    lines = "".join(parts).splitlines()
    return {
        "zip": lambda: tmp_path / "exchange.zip",
        "excel": lambda: tmp_path / "exchange.xlsx",
        "old": lambda: write("".join(map(old_layout, parts))),
        "new": lambda: write(
            "".join(frame(part).rename(columns=NEW_NAMES).to_csv(index=False) for part in parts)
        ),
        "padded": lambda: write("".join(f"{row}{',' * (20 - row.count(','))}\n" for row in lines)),
        "semicolons": lambda: write("".join(parts).replace(",", ";").replace(".0", ",0")),
        "files": lambda: [write(part, f"{i}.csv") for i, part in enumerate(parts)],
        "frames": lambda: [frame(part) for part in parts],
        "one frame": lambda: pd.concat(map(frame, parts), ignore_index=True),
    }[request.param]()


def test_every_form_of_download_gives_the_same_fish_and_weights(download):
    survey = read_survey(download, species=127143, quarter=1, weighting="stratified")
    assert fish(survey) == PLAICE
    assert survey.unit == "mm"
    # At 20 cm, (5 x 2 x 2 + 30) an hour in 3 valid hauls and 5 aged; at 30 cm, 3 x 2 and 2 aged.
    assert survey.rows["weight"].tolist() == pytest.approx([50 / 15, 6 / 6, 50 / 15])


@pytest.mark.slow
def test_rows_left_out_and_identifiers(exchange):
    survey = read_survey(exchange, species="plaice", quarter=1, keep=["Ship", "DayNight"])
    assert survey.source.left_out == {
        "species is not plaice": 1,
        "quarter is not 1": 1,
        "no age": 3,
        "age is a plus group, not an exact age": 1,
    }
    assert survey.source.first_lines["no age"] == (19, 20, 21)
    assert survey.source.columns["species"] == "ValidAphiaID"
    assert survey.rows["Ship"].tolist() == ["74E9", "74E9", "DAN2"]
    assert survey.rows["DayNight"].tolist() == ["D", "D", "N"]
    assert survey.rows["haul"][0] == "IBTS:2005:1:SCO:74E9:GOV:007:1"


@pytest.mark.parametrize("species", [127143, "172902", "Pleuronectes platessa", ["plaice"]])
def test_ways_to_name_a_species(exchange, species):
    assert fish(read_survey(exchange, species=species, quarter="1")) == PLAICE


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"2 species \(127143 plaice, 126436 cod\). Choose with --species"),
        ({"species": 127143}, r"2 quarters \(1, 3\). Choose with --quarter"),
        ({"species": 5}, "species 5.*one of: 127143 plaice, 126436 cod"),
        ({"species": 127143, "quarter": 2}, "Choose from: 1, 3"),
        ({"species": 126436, "class_width": 1}, "DATRAS states its own"),
    ],
)
def test_selections_that_are_needed_or_wrong(exchange, options, message):
    with pytest.raises(InputError, match=message):
        read_survey(exchange, **options)


@pytest.mark.slow
def test_kept_species_and_quarters_are_weighted_as_if_read_alone(exchange):
    survey = read_survey(exchange, keep=["species", "quarter"], weighting="stratified")
    groups = survey.split(["species", "quarter"])
    assert list(groups) == [("126436", "1"), ("127143", "1"), ("127143", "3")]
    for (species, quarter), group in groups.items():
        alone = read_survey(exchange, species=species, quarter=quarter, weighting="stratified")
        assert group.rows["weight"].tolist() == alone.rows["weight"].tolist()


@pytest.mark.slow
def test_a_country_has_its_own_catch_but_a_sex_shares_that_of_all(exchange):
    options = {"species": 127143, "quarter": 1, "weighting": "stratified"}
    scottish = read_survey(exchange, where={"Country": "SCO"}, **options).rows["weight"]
    assert scottish[0] / scottish[1] == pytest.approx((20 / 2) / (6 / 1))
    males = read_survey(exchange, where={"sex": "M"}, **options).rows["weight"]
    assert males.tolist() == pytest.approx([1.0])


def test_inverse_cpue(exchange):
    survey = read_survey(exchange, species=127143, quarter=1, weighting="inverse-cpue")
    assert survey.rows["weight"].tolist() == pytest.approx([3 / 50, 3 / 6, 3 / 50])


@pytest.mark.slow
def test_catch_at_length(exchange):
    catch, source = catch_at_length(read_tables(exchange), species=127143, quarter=1)
    assert catch[["year", "lower", "upper", "measured", "raised"]].to_numpy().tolist() == [
        [2005, 200, 210, 5 + 5, 10 + 10],
        [2005, 300, 310, 3, 3],
    ]
    assert catch["per_hour"].tolist() == pytest.approx([50 / 3, 6 / 3])
    assert source.left_out["haul not valid"] == 1
    danish, _ = catch_at_length(read_tables(exchange), species=127143, where={"DayNight": "N"})
    assert danish["per_hour"].tolist() == pytest.approx([30])
    with pytest.raises(InputError, match="2 quarters"):
        catch_at_length(read_tables(exchange), species=127143)


def test_downloads_by_year_in_old_and_new_layouts_are_joined(write):
    old = write(old_layout(CA.replace("2005", "1999")), "1999.csv")
    survey = read_survey([old, write(CA)], species=127143, quarter=1)
    assert fish(survey) == [[1999, *row[1:]] for row in PLAICE] + PLAICE


def test_downloads_that_overlap_are_refused(write, exchange):
    with pytest.raises(InputError, match="would count twice"):
        read_survey([exchange, write(CA)], species=127143, quarter=1)


def test_record_types_that_are_missing(write):
    options = {"species": 127143, "quarter": 1, "weighting": "stratified"}
    with pytest.raises(InputError, match=r"no CA records.*vbgbayes mixture"):
        read_survey(write(HH + HL))
    with pytest.raises(InputError, match="no HL records"):
        read_survey(write(CA), **options)
    with pytest.warns(DataWarning, match="no HH records"):
        read_survey(write(HL + CA), **options)


def test_an_unknown_length_code_is_refused(write):
    with pytest.raises(InputError, match=r"line 2, column 'LngtCode': '7' is no length code"):
        read_survey(write(CA.replace(",1,20,F", ",7,20,F")), species=127143, quarter=1)


@pytest.mark.slow
def test_columns_may_be_in_any_order():
    def catch(text):
        return catch_at_length(read_tables(io.StringIO(text)), species="plaice", quarter=1)[0]

    text = HH + HL + CA
    turned = "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines())
    pd.testing.assert_frame_equal(catch(turned), catch(text))


def hauls_with(hauls, name, **species):
    """Give hauls of an hour, in the first of which ten fish were caught."""
    hh = pd.DataFrame(hauls).assign(RecordType="HH", Year=2005, Quarter=1, HaulDur=60, DataType="R")
    hh = hh.assign(HaulNo=range(len(hh)), HaulVal=hh.get("HaulVal", "V"))
    hl = hh[["Year", "Quarter", "HaulNo"]].head(1).assign(RecordType="HL", **species)
    hl = hl.assign(ScientificName_WoRMS=name, LngtCode="1", LngtClass=20, HLNoAtLngt=10)
    return read_tables([hh, hl])


@pytest.mark.parametrize(
    ("hauls", "name", "counted"),
    [
        ({"StdSpecRecCode": [1, -9, 0, 2, 3, 3, 4]}, "Clupea harengus", 3),
        ({"StandardSpeciesCode": [1, -9, 0, 2, 3, 3, 4]}, "Gadus morhua", 4),
        ({"StdSpecRecCode": [1, -9, 0, 2, 3, 3, 4]}, "Pleuronectes platessa", 2),
        ({"StdSpecRecCode": [4, 4, 1, 0]}, "Clupea harengus", 3),
        ({"StdSpecRecCode": [1, 3, 1], "BycSpecRecCode": [1, 1, 0]}, "Limanda limanda", 2),
        ({"StdSpecRecCode": [1, 1, 1], "BycSpecRecCode": [1, 1, 0]}, "Gadus morhua", 3),
        ({"HaulVal": list("SCVANIMP")}, "Gadus morhua", 5),
    ],
)
def test_only_valid_hauls_that_recorded_a_species_count_as_empty(hauls, name, counted):
    catch, source = catch_at_length(hauls_with(hauls, name))
    assert catch["per_hour"].tolist() == pytest.approx([10 / counted])
    codes = next(iter(hauls.values()))
    assert ("did not record" in str(source.notes)) == (counted < len(codes) and "V" not in codes)


@pytest.mark.parametrize("codes", [{}, {"ValidAphiaID": 127427}])
def test_any_species_is_found_by_its_scientific_name(codes):
    tables = hauls_with({"HaulVal": ["V"]}, "Zeus faber", **codes)
    assert catch_at_length(tables, species="zeus faber")[0]["raised"].tolist() == [10]
    with pytest.raises(InputError, match="no records of species cod"):
        catch_at_length(tables, species="cod")
    tidy = pd.DataFrame({"ScientificName_WoRMS": ["Zeus faber", "Molva molva"], "age": 1, "tl": 9})
    assert read_survey(tidy, species="Zeus faber").n_fish == 1


@pytest.mark.filterwarnings("ignore::vbgbayes.DataWarning")
@pytest.mark.slow
def test_masses_stages_and_aged_fish_come_from_the_same_records(write):
    records = frame(CA).assign(IndWgt=[80, 270, 85, *[250] * 6], Maturity=[1, 2, 1, *[2] * 6])
    path = write(HH + HL + records.to_csv(index=False), "exchange.csv")
    plaice = {"species": 127143, "quarter": 1}
    weighed = vbg.read_weight_at_age(path, **plaice)
    assert (weighed.mass_unit, weighed.survey.n_fish) == ("g", 6)
    assert weighed.rows.set_index("mass")["count"].to_dict() == {80: 2, 270: 1, 85: 3}
    staged = vbg.read_maturity(path, mature=2, immature=1, **plaice).rows
    assert staged.query("mature == 0")["count"].sum() == 5
    assert staged.query("mature == 1")["length"].min() > 300
    lengths = vbg.read_lengths(path, aged=path, **plaice)
    assert (lengths.raised, lengths.aged["count"].sum()) == (True, 6)
