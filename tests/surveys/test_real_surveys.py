"""Real files, against figures computed independently."""

import zipfile

import pandas as pd
import pytest

from vbgbayes.surveys import read_survey

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.errors.DataWarning")


@pytest.mark.parametrize(
    ("name", "n_fish", "mean_length"),
    [
        ("untidy/perch_swedish.csv", 8_918, 207.365),
        ("untidy/mullet_semicolons.csv", 214, 148.598),
        ("untidy/plaice_age_length_key.csv", 24_959, 36.223),
        ("datras/bts_plaice_ca.csv.gz", 80_245, 280.053),
    ],
)
def test_untidy_files_need_no_options(shared_data, name, n_fish, mean_length):
    summary = read_survey(shared_data / name).summary()
    assert summary["n_fish"] == n_fish
    assert summary["mean_length"] == pytest.approx(mean_length, abs=5e-4)


@pytest.mark.parametrize("name", ["bering_pollock", "lingcod", "pacific_ocean_perch"])
def test_tidy_surveys_match_pandas(shared_data, name):
    path = shared_data / "surveys" / f"{name}.csv.gz"
    fish = pd.read_csv(path).rename(columns=str.lower).dropna(subset=["age_years", "length_cm"])
    expected = fish.groupby(["year", "age_years"])["length_cm"].agg(["size", "mean"])
    cells = read_survey(path).cells()
    assert cells[["n_fish", "mean"]].to_numpy() == pytest.approx(expected.to_numpy())


def test_plaice_records_give_the_cells_of_their_summary(shared_data):
    path = shared_data / "datras" / "bts_plaice_ca.csv.gz"
    cells = read_survey(path, ages=(1, 10), years=(1990, 2018)).cells()
    expected = read_survey(shared_data / "plaice_summary.csv").cells()
    assert cells["n_fish"].tolist() == expected["n_fish"].tolist()
    assert cells["mean"].tolist() == pytest.approx(expected["mean"].tolist(), abs=0.006)


@pytest.mark.parametrize(
    ("weighting", "means"),
    [
        ("none", [192.0, 283.9, 308.1, 346.2, 368.6]),
        ("stratified", [188.8, 288.0, 307.9, 335.0, 345.7]),
    ],
)
@pytest.mark.slow
def test_haddock(shared_data, weighting, means):
    path = shared_data / "datras" / "ns_ibts_2005.zip"
    survey = read_survey(path, species=126437, quarter=1, weighting=weighting)
    assert survey.n_fish == 3_289
    assert survey.cells("age")["mean"][:5].tolist() == pytest.approx(means, abs=0.06)


@pytest.mark.parametrize("name", ["ns_ibts_2005.zip", "exchange_2009_old_layout.zip"])
@pytest.mark.slow
def test_plaice_comes_out_of_both_exchange_files(shared_data, name):
    path = shared_data / "datras" / name
    with zipfile.ZipFile(path) as archive:
        lines = archive.read(archive.namelist()[0]).decode().splitlines()
    skip = int("Survey" in lines[0])
    records = [line.split(",")[skip:] for line in lines if line.startswith("CA")]
    aged = [
        int(record[21])
        for record in records
        if record[1] == "3" and record[12] in ("127143", "172902") and record[20] != "-9"
        if record[19] != "+"
    ]
    assert read_survey(path, species=127143, quarter=3).n_fish == sum(aged) > 1000
