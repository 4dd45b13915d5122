"""The yearly update: checksums of the inputs, and what `diff` says of two fits."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main

pytestmark = pytest.mark.filterwarnings(
    "ignore::vbgbayes.DataWarning", "ignore::vbgbayes.FitWarning"
)
SAVED = Path(__file__).parents[1] / "storage" / "saved"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Last year's file, and this year's with a new year and a corrected old one."""
    folder, random = tmp_path_factory.mktemp("update"), np.random.default_rng(1)
    fish = pd.DataFrame({"year": np.repeat([2021, 2022, 2023], 200)})
    fish = fish.assign(age=random.integers(1, 9, 600), area=random.choice(["N", "S"], 600))
    fish["length_cm"] = (60 * (1 - np.exp(-0.3 * fish["age"])) + random.normal(0, 2, 600)).round(1)
    fish[fish["year"] < 2023].to_csv(folder / "old.csv", index=False)
    fish.loc[fish["year"] == 2021, "length_cm"] += 3
    fish.to_csv(folder / "new.csv", index=False)
    (folder / "error.csv").write_text("age,sd\n0,0.1\n10,0.3\n")
    return folder


def curve(folder, name, out, *more):
    words = [folder / f"{name}.csv", "--method", "mle", "--no-report", "--out", folder / out, *more]
    assert main(["curve", "--seed", "1", *map(str, words)]) == 0
    return str(folder / out)


def recorded(results):
    inputs = json.loads((Path(results) / "run.json").read_text())["inputs"]
    return {each["name"]: each["sha256"] for each in inputs}


def checksums(folder, *names):
    return {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names}


def test_an_update_is_told_in_one_screen_and_in_units_of_the_old_errors(folder, capsys):
    old = curve(folder, "old", "a")
    new = curve(folder, "new", "b", "--ageing-error", folder / "error.csv", "--ages", "1-8")
    assert recorded(new) == checksums(folder, "new.csv", "error.csv")
    capsys.readouterr()
    assert main(["diff", old, new, "--plot", str(folder / "diff.png")]) == 0
    screen = capsys.readouterr().out
    text = " ".join(screen.split())
    for words in ("new.csv is new", "400 -> 600", "new years 2023", "revised 2021", "--ages none"):
        assert words in text
    assert len(screen.splitlines()) <= 30
    assert (folder / "diff.png").read_bytes().startswith(b"\x89PNG")
    assert main(["diff", old, new, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert "ageing_error" in [change["what"] for change in found["options"]]
    before, after = (
        pd.read_csv(Path(x, "summary.csv"), index_col=0).loc["linf"] for x in (old, new)
    )
    shift = next(row["shift"] for row in found["results"] if row["parameter"] == "linf")
    assert shift == pytest.approx((after["estimate"] - before["estimate"]) / before["se"])


@pytest.mark.slow
def test_batches_are_compared_group_by_group(folder):
    by = ["--by", "area", "--workers", "1", "--ageing-error", folder / "error.csv"]
    old, new = curve(folder, "old", "c", *by, "--where", "area=N"), curve(folder, "new", "d", *by)
    assert recorded(Path(new, "area-S")) == checksums(folder, "new.csv", "error.csv")
    found = vbg.diff(old, new)
    assert "area-S is new" in repr(found)
    assert set(found.results["group"]) == {"area-N"}
    with pytest.raises(vbg.InputError, match="no group in common"):
        vbg.diff(old, Path(new, "area-N"))


def test_results_in_another_unit_get_no_shift(folder):
    fish = pd.read_csv(folder / "old.csv")
    in_mm = fish.assign(length_mm=10 * fish["length_cm"]).drop(columns="length_cm")
    found = vbg.diff(*(vbg.fit_curve(each, method="mle") for each in (fish, in_mm)))
    shift = found.results.set_index("parameter")["shift"]
    assert np.isnan(shift["linf"])
    assert shift["k"] == pytest.approx(0, abs=0.01)
    assert "unit cm -> mm" in repr(found)


@pytest.mark.parametrize("path", {p.stem.split("_")[0]: p for p in SAVED.glob("*/*.nc")}.values())
def test_a_fit_of_any_kind_does_not_differ_from_its_file(path):
    found = vbg.diff(vbg.load(path), path)
    assert found.changes.empty
    assert found.results["shift"].abs().max() == 0
    assert found.plot()[-1].collections


def test_other_options_on_the_same_file_revise_no_year(folder):
    fits = curve(folder, "old", "all"), curve(folder, "old", "young", "--ages", "1-5")
    assert "revised" not in str(vbg.diff(*fits))
