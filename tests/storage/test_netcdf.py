import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import vbgbayes as vbg
from vbgbayes.files import write_csv
from vbgbayes.storage.netcdf import dataset_to_frame, frame_to_dataset


@pytest.fixture
def saved(cohort_fit, tmp_path):
    return cohort_fit.save(tmp_path / "fit.nc")


@pytest.mark.parametrize("name", ["cohort_fit", "cohort_mle"])
def test_a_fit_comes_back_whole(name, request, tmp_path):
    fit = request.getfixturevalue(name)
    again = vbg.load(fit.save(tmp_path / "new folder" / "fit.nc").parent)
    assert again.run == fit.run
    assert (again.options, again.priors) == (fit.options, fit.priors)
    assert again.inputs.source == fit.inputs.source
    for ours, theirs in zip(again.tables().values(), fit.tables().values(), strict=True):
        pd.testing.assert_frame_equal(ours, theirs)
    pd.testing.assert_frame_equal(again.refit().summary(), fit.summary())


def test_xarray_alone_reads_the_file(saved):
    with xr.open_datatree(saved, engine="h5netcdf") as tree:
        assert tree.attrs["format_version"] == 3
        assert list(tree["posterior"]["linf"]["year"].values) == list(range(2001, 2008))


def test_an_existing_file_is_replaced_only_on_request(cohort_mle, saved):
    with pytest.raises(vbg.InputError, match="force=True"):
        cohort_mle.save(saved)
    assert vbg.load(cohort_mle.save(saved, force=True)).method == "mle"


def test_an_interrupted_save_leaves_the_old_file(cohort_mle, saved, monkeypatch):
    def interrupted(path, content):
        path.write_text("half")
        raise KeyboardInterrupt

    before = saved.read_bytes()
    monkeypatch.setattr(type(saved), "write_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        cohort_mle.save(saved, force=True)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]


@pytest.mark.parametrize("damage", ["empty", "cut", "text", "one number"])
def test_damage_is_noticed(cohort_fit, saved, damage):
    whole, number = saved.read_bytes(), cohort_fit.draws["k"].values[1, 5].tobytes()
    changed = whole.replace(number, np.float64(0.5).tobytes())
    saved.write_bytes({"empty": b"", "cut": whole[:-5000], "text": b"a,b"}.get(damage, changed))
    with pytest.raises(vbg.InputError, match=r"fit.nc is damaged"):
        vbg.load(saved)


def test_newer_foreign_and_absent_files_are_explained(saved, tmp_path):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(vbg.InputError, match=r"newer vbgbayes.*Upgrade"):
        vbg.load(saved)
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(vbg.InputError, match="not a vbgbayes fit"):
        vbg.load(tmp_path / "other.nc")
    with pytest.raises(vbg.InputError, match="no saved fit"):
        vbg.load(tmp_path / "absent.nc")


def test_any_column_name_and_label_survives():
    frame = pd.DataFrame({"a/b": ["Ålder", None, "=1"], "row": [1, 2, 3], "x": [0.5, np.nan, 1]})
    pd.testing.assert_frame_equal(dataset_to_frame(frame_to_dataset(frame)), frame)


def test_text_cannot_become_a_formula_and_numbers_stay_numbers(tmp_path):
    labels = ["=SUM(A1)", "+x", "-x", "@x", " =1", "-9", "plain"]
    write_csv(pd.DataFrame({"=head": labels, "value": -1.5}), tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv", dtype=str)
    assert list(table["'=head"]) == [*(f"'{label}" for label in labels[:5]), "-9", "plain"]
    assert set(table["value"]) == {"-1.5"}
