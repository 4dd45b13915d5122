import json

import pandas as pd
import pytest

from vbgbayes.cli.main import main
from vbgbayes.models.mixtures import simulate_lengths

SIMULATION = {
    "components": 3,
    "years": (2001, 2002),
    "class_width": 2,
    "aged_per_class": 2,
    "year_classes": {2000: 3},
    "seed": 1,
}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    data = simulate_lengths(**SIMULATION)
    for name, table in (("lengths", data.lengths), ("aged", data.aged)):
        table.to_csv(folder / f"{name}.csv", index=False)
    data.truth.to_csv(folder / "truth.csv")
    return folder


def test_the_simulate_command_writes_the_same(simulated, tmp_path):
    words = (
        "--components 3 --years 2001-2002 --class-width 2 --aged-per-class 2 --year-class 2000=3"
    )
    assert main(["simulate", "lengths", *words.split(), "--seed", "1", "--out", str(tmp_path)]) == 0
    for name in ("lengths.csv", "aged.csv", "truth.csv"):
        written, expected = (pd.read_csv(folder / name) for folder in (tmp_path, simulated))
        pd.testing.assert_frame_equal(written, expected, check_dtype=False)


def mixture(path, words, out):
    return main(["mixture", str(path), *words.split(), "--out", str(out), "--no-report"])


def test_simulated_lengths_give_back_their_truth(simulated, tmp_path, capsys):
    words = f"--components 3 --means vb --aged {simulated / 'aged.csv'} --seed 1"
    assert mixture(simulated / "lengths.csv", words, tmp_path) == 0
    rows = pd.read_csv(tmp_path / "summary.csv").merge(pd.read_csv(simulated / "truth.csv"))
    assert {"linf", "k", "cv", "mean[2]", "sd[2]", "proportion[2002, 2]"} < set(rows["parameter"])
    assert ((rows["mean"] - rows["value"]).abs() < 3.5 * rows["sd"]).all()
    assert json.loads((tmp_path / "run.json").read_text())["n_fish"] == 4000
    assert pd.read_csv(tmp_path / "ages.csv")["number"].sum() == pytest.approx(4000)
    assert "aged fish enter" in capsys.readouterr().out


def test_values_and_sizes_are_read_from_the_options(simulated, tmp_path):
    words = "--means 17.7,_,42 --sd equal --effective-n 2001=50,2002=80 --method mle"
    assert mixture(simulated / "lengths.csv", words, tmp_path) == 0
    summary = pd.read_csv(tmp_path / "summary.csv", index_col="parameter")
    assert summary.loc["mean[3]"].tolist() == pytest.approx([42, 0])
    share, error = summary.loc["proportion[2001, 1]"]
    assert error == pytest.approx((share * (1 - share) / 50) ** 0.5, rel=0.02)


@pytest.mark.slow
def test_a_range_of_components_is_compared(simulated, tmp_path, capsys):
    assert mixture(simulated / "lengths.csv", "--components 2-3 --seed 1", tmp_path) == 0
    assert pd.read_csv(tmp_path / "comparison.csv")["components"].tolist() == [3, 2]
    assert "3 components predict best" in capsys.readouterr().out


def test_lognormal_classes_may_be_named_by_their_upper_ends(tmp_path):
    data = simulate_lengths(n_fish=10**6, components=3, family="lognormal", class_width=2, seed=1)
    data.lengths.eval("length = length + 1").to_csv(path := tmp_path / "upper.csv", index=False)
    words = "--components 3 --family lognormal --bin-label upper --method mle --starts 2"
    assert mixture(path, words, tmp_path / "out") == 0
    found = pd.read_csv(tmp_path / "out" / "summary.csv", index_col="parameter")["estimate"]
    assert found.to_numpy() == pytest.approx(data.truth[found.index], rel=0.01)


def test_the_mixdist_example_runs_as_typed(shared_data, tmp_path):
    words = "--components 5 --family lognormal --sd cv --bin-label upper --method mle"
    assert mixture(shared_data / "classic" / "pike_lengths.csv", words, tmp_path) == 0
    found = pd.read_csv(tmp_path / "summary.csv", index_col="parameter")["estimate"]
    assert found[["mean[2]", "proportion[2]"]].tolist() == pytest.approx([33.607, 0.5189], abs=2e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "how many ages"),
        ("--components five", "write 5, 3-6"),
        ("--components 6-3", "must rise"),
        ("--components 30", "more than the classes can carry"),
        ("--components 3 --means 1,x", "values as in"),
        ("--components 3 --effective-n many", "or estimate"),
        ("--components 2-3 --by year", "one number of components"),
    ],
)
def test_bad_options_exit_with_one_message(simulated, tmp_path, capsys, words, message):
    assert mixture(simulated / "lengths.csv", words, tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", ["cohorts", "curve"])
def test_a_file_without_ages_points_here(simulated, tmp_path, capsys, command):
    assert main([command, str(simulated / "lengths.csv"), "--out", str(tmp_path / "out")]) == 2
    assert "vbgbayes mixture" in capsys.readouterr().err
