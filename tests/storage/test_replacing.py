"""Replacing results loses neither the earlier set nor the new one."""

import re
from pathlib import Path

import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main
from vbgbayes.files import replacing_files

EARLIER = {"run.json": "1", "a.csv": "2", "gone.csv": "3", "notes.txt": "mine"}
NEW = {"run.json": "4", "a.csv": "5", "b.csv": "6"}
MOVES = 6


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def as_bytes(files):
    return {name: text.encode() for name, text in files.items()}


def fail_moves(monkeypatch, when, error):
    move = Path.replace

    def failing(source, target):
        if when(source, target):
            raise error
        return move(source, target)

    monkeypatch.setattr(Path, "replace", failing)


def replace_in(folder):
    for name, text in EARLIER.items():
        (folder / name).write_text(text)
    with replacing_files(folder, ["gone.csv"]) as staged:
        for name, text in NEW.items():
            (staged / name).write_text(text)


def test_only_the_earlier_results_go(tmp_path):
    replace_in(tmp_path)
    assert contents(tmp_path) == as_bytes(NEW | {"notes.txt": "mine"})
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize("error", [PermissionError(13, "In use"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(MOVES))
def test_both_sets_survive_a_failure_at_any_move(tmp_path, monkeypatch, failing, error):
    count = iter(range(99))
    fail_moves(monkeypatch, lambda *_: next(count) == failing, error)
    with pytest.raises((vbg.InputError, KeyboardInterrupt)):
        replace_in(tmp_path)
    (staged,) = (path for path in tmp_path.iterdir() if path.is_dir())
    assert (contents(tmp_path), contents(staged)) == (as_bytes(EARLIER), as_bytes(NEW))


def test_a_failure_removes_the_folders_that_it_made(tmp_path):
    with pytest.raises(vbg.InputError, match="too large"), replacing_files(tmp_path / "a" / "b"):
        raise OSError(27, "File too large")
    assert list(tmp_path.iterdir()) == []


def test_a_folder_in_the_way_is_left_alone(tmp_path):
    (tmp_path / "b.csv").mkdir()
    (tmp_path / "b.csv" / "precious").touch()
    with pytest.raises(vbg.InputError, match=r"Cannot replace .*b\.csv"):
        replace_in(tmp_path)
    assert (tmp_path / "b.csv" / "precious").exists()
    assert contents(tmp_path) == as_bytes(EARLIER)


def test_a_table_open_elsewhere_leaves_both_fits(tmp_path, monkeypatch, capsys):
    data = str(vbg.example_path("thesis_table_24.csv"))
    words = ["curve", data, "--method=mle", "--no-report", "--force", "--out", str(tmp_path)]
    assert main([*words, "--seed=1"]) == 0
    before = contents(tmp_path)
    fail_moves(monkeypatch, lambda *ends: tmp_path / "summary.csv" in ends, PermissionError())
    assert main([*words, "--seed=2"]) == 2
    assert contents(tmp_path) == before
    staged = re.search(r"the new ones are in (.*)\.$", capsys.readouterr().err.strip())[1]
    assert vbg.load(staged).run.settings.seed == 2


@pytest.mark.slow
def test_force_leaves_nothing_of_an_earlier_run_of_any_kind(tmp_path):
    fish = pd.read_csv(vbg.example_path("thesis_table_24.csv"))
    pd.concat([fish.assign(lake=name, gear="net") for name in "AB"]).to_csv(tmp_path / "fish.csv")
    out = tmp_path / "out"

    def run(*words):
        usual = ["--method=mle", "--no-report", "--force", "--out", str(out)]
        assert main(["curve", str(tmp_path / "fish.csv"), *usual, *words]) in (0, 3)
        return {path.name for path in out.iterdir()}

    single, batch = run(), {"batch.json", "groups.csv", "summary.csv", "overview.png"}
    for name in ("hindcast.csv", "hindcast.png", "notes.txt"):
        (out / name).touch()
    assert run() == single | {"notes.txt"}
    assert run("--by=lake", "--workers=1") == batch | {"notes.txt", "lake-A", "lake-B"}
    (out / "lake-A" / "mine.txt").touch()
    assert run("--by=gear") == batch | {"notes.txt", "lake-A", "gear-net"}
    assert "gear-net" not in run("--curve=all")
    assert (out / "gompertz" / "fit.nc").exists()
    assert run() == single | {"notes.txt", "lake-A"}
    assert contents(out / "lake-A") == {"mine.txt": b""}
