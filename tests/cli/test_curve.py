"""``vbgbayes curve`` and ``vbgbayes weight``, end to end."""

import json

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import main

TABLE = str(vbg.example_path("thesis_table_24.csv"))


def run(*words, out):
    return main([*map(str, words), "--out", str(out), "--seed", "1", "--no-report"])


def summary(folder):
    return pd.read_csv(folder / "summary.csv", index_col="parameter")


@pytest.fixture
def fish(tmp_path):
    random, age = np.random.default_rng(0), np.tile(np.arange(1, 11), 12)
    sex = np.repeat(["1", "2", "9"], 40)
    length = (45 + 10 * (sex == "1")) * (1 - np.exp(-0.3 * age)) * random.normal(1, 0.06, 120)
    mass = 0.01 * length**3 * random.lognormal(0, 0.1, 120)
    table = pd.DataFrame({"Age": age, "TL_cm": length, "Body": mass, "Sex": sex})
    table.to_csv(tmp_path / "fish.csv", index=False)
    return tmp_path / "fish.csv"


def test_power_by_maximum_likelihood(tmp_path, capsys):
    assert run("curve", TABLE, "--curve", "power", "--method", "mle", out=tmp_path) == 0
    assert summary(tmp_path).loc["power", "estimate"] == pytest.approx(1.19642, rel=1e-5)
    assert "Leaving it out moves k from 0.558 to 0.528" in capsys.readouterr().out
    assert "power_effect.csv" in json.loads((tmp_path / "run.json").read_text())["files"]


@pytest.mark.slow
def test_groups_then_weight_at_age(fish, tmp_path):
    curve, weight = tmp_path / "curve", tmp_path / "weight"
    groups = ["--group", "Sex", "--unassigned", "9"]
    assert run("curve", fish, *groups, "--error", "cv", "--prior", "t0=0", out=curve) == 0
    assert summary(curve).loc[["linf[1]", "t0[2]"], "mean"].tolist() == pytest.approx(
        [55, 0], abs=3
    )
    assert run("weight", fish, "--mass", "Body", *groups, "--growth", curve, out=weight) == 0
    assert summary(weight).loc["r[1]", "mean"] == pytest.approx(3, abs=0.1)
    table = pd.read_csv(weight / "weight_at_age.csv").set_index(["group", "age"])
    assert table.loc[(1, 10), "mass"] == pytest.approx(0.01 * (55 * 0.95) ** 3, rel=0.15)
    assert len(pd.read_csv(weight / "condition.csv")) == 120


@pytest.mark.slow
def test_all_curves(fish, tmp_path, capsys):
    out = tmp_path / "all"
    assert run("curve", fish, "--curve", "all", "--error", "cv", out=out) == 0
    table = pd.read_csv(out / "comparison.csv")
    assert len(table) == 7
    assert table["elpd"].is_monotonic_decreasing
    assert vbg.load(out).options["curve"] == table["name"][0]
    assert vbg.load(out / "logistic").options["curve"] == "logistic"
    assert "Ranking by LOO" in capsys.readouterr().out
    assert run("curve", fish, "--curve", "all", out=out) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["curve", "--curve", "all", "--by", "sex"], "not --by"),
        (["curve", "--group", "area"], "no column 'area'"),
        (["weight"], "--mass"),
        (["weight", "--mass", "Body", "--forecast", "2"], "need --growth"),
        (["weight", "--mass", "Body", "--growth", "nowhere"], "no saved fit"),
    ],
)
def test_bad_input(fish, tmp_path, capsys, words, message):
    assert run(words[0], fish, *words[1:], out=tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
