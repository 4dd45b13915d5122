import json
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli.main import COMMANDS, main

QUICK = ["--method", "mle", "--no-survey-noise", "--no-report"]


@pytest.fixture(autouse=True)
def survey_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    design = ["--years", "2001-2006", "--ages", "1-5", "--n", "30", "--seed", "1"]
    assert main(["simulate", "survey", *design, "--out", "sim"]) == 0


def test_a_run_writes_every_file_under_its_fixed_names(tmp_path, capsys):
    options = [
        "--forecast",
        "2",
        "--max-length",
        "780",
        "--seed",
        "1",
        "--prior",
        "k=Normal(0.3,0.2)",
    ]
    assert main(["cohorts", "sim/survey.csv", "--out", "a", *options]) == 0
    assert "k ~ Normal(0.3, 0.2)" in capsys.readouterr().out
    run = json.loads((tmp_path / "a/run.json").read_text())
    assert {"seconds", "max_r_hat", "min_ess_bulk"} < set(run)
    expected = {"engine": "embedded", "seed": 1, "n_fish": 900, "converged": True, "divergences": 0}
    assert run | expected | {"warnings": []} == run
    lengths = pd.read_csv("a/length_at_age.csv")
    assert {"year", "age", "mean", "mean_q5", "mean_q95", "sd", "survey_q5", "survey_q95"} < set(
        lengths
    )
    assert len(lengths) == 8 * 5
    assert {"year", "group", "linf", "linf_sd", "mu", "sigma2"} < set(
        pd.read_csv("a/limitation.csv")
    )
    both = pd.read_csv("a/summary.csv").merge(pd.read_csv("sim/truth.csv"), on="parameter")
    assert len(both) > 10
    assert ((both["mean"] - both["value"]).abs() < 4 * both["sd"]).all()

    page = (tmp_path / "a/report.html").read_bytes()
    assert b"vbgbayes cohorts sim/survey.csv --out a" in page
    assert main(["report", "a"]) == 0
    assert (tmp_path / "a/report.html").read_bytes() == page
    assert main(["report", "a", "--out", "sim/truth.csv"]) == 2


@pytest.mark.slow
def test_compare_prints_rows_best_first(capsys):
    for name in ("constant", "yearly"):
        words = f"--limitation {name} --out {name} --no-report --seed 1 --chains 2 --draws 190"
        main(["cohorts", "sim/survey.csv", *words.split()])
    capsys.readouterr()
    assert main(["compare", "constant", "yearly", "--json"]) == 0
    best, other = json.loads(capsys.readouterr().out)
    assert {best["name"], other["name"]} == {"constant", "yearly"}
    assert other["elpd_diff"] == pytest.approx(best["elpd"] - other["elpd"])
    assert other["dse"] > best["dse"] == 0
    assert main(["compare", "constant", "yearly"]) == 0
    assert "max_pareto_k" in capsys.readouterr().out


@pytest.mark.slow
def test_maximum_likelihood_with_further_fits(tmp_path):
    more = ["--age-groups", "3", "--limitation", "constant", "--grouping-test", "--jackknife"]
    assert main(["cohorts", "sim/survey.csv", "--out", "a", *QUICK[:3], *more]) == 0
    assert list(pd.read_csv("a/summary.csv")) == ["parameter", "estimate", "se"]
    assert (
        json.loads((tmp_path / "a/run.json").read_text())["log_likelihood"]
        == vbg.load("a").log_likelihood
    )
    assert list(pd.read_csv("a/grouping.csv")["group"]) == ["ungrouped", "age<=3", "age>3"]
    assert len(pd.read_csv("a/jackknife.csv")) == 6
    assert "The test of a grouping" in (tmp_path / "a/report.html").read_text()


def test_results_are_replaced_only_with_force_and_other_files_stay(tmp_path, capsys):
    command = ["cohorts", "sim/survey.csv", "--out", "sim", *QUICK]
    assert main([*command, "--age-groups", "3", "--grouping-test"]) == 0
    assert main(command) == 2
    assert "--force" in capsys.readouterr().err
    assert main([*command, "--force"]) == 0
    assert (tmp_path / "sim/survey.csv").exists()
    assert not (tmp_path / "sim/grouping.csv").exists()


def test_a_fit_that_did_not_converge_exits_with_3_and_is_written(tmp_path, capsys):
    assert main(["cohorts", "sim/survey.csv", "--draws", "20", "--no-report"]) == 3
    assert "Raise draws" in capsys.readouterr().err
    assert not json.loads((tmp_path / "vbgbayes-cohorts/run.json").read_text())["converged"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("cohorts absent.csv", "absent.csv"),
        ("cohorts sim/survey.csv --years 2003", "one year only"),
        ("cohorts sim/survey.csv --pooling much", "invalid choice"),
        ("cohorts sim/survey.csv --age-groups a,b", "such as 3,7"),
        ("cohorts sim/survey.csv --prior k", "NAME=PRIOR"),
        ("cohorts sim/survey.csv --out sim/truth.csv", "is a file"),
        ("cohorts sim/survey.csv --grouping-test", "needs --age-groups"),
        ("cohorts sim/survey.csv --workers 2", "Add --by"),
        ("compare sim sim", "different fits"),
        ("report sim", "no saved fit"),
        ("simulate survey --out sim", "--force"),
        ("grow", "invalid choice"),
    ],
)
def test_bad_input_is_one_line_and_status_2(words, message, capsys, tmp_path):
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in tmp_path.iterdir()] == ["sim"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: vbgbayes {command}" in capsys.readouterr().out


def test_doctor_names_the_engine(capsys):
    assert main(["doctor"]) == 0
    output = capsys.readouterr().out
    assert "Engine in use: embedded" in output
    assert "Test fit: Converged" in output


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_stops_cleanly(tmp_path):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [sys.executable, "-m", "vbgbayes", "cohorts", "sim/survey.csv", "--warmup", "100000"]
    with subprocess.Popen(command, stderr=theirs, preexec_fn=default_interrupts) as process:
        os.close(theirs)
        seen = b""
        while seen.count(b"Sampling") < 2:
            seen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"Stopped." not in seen:
            seen += os.read(ours, 4096)
    os.close(ours)
    assert process.returncode == 130
    assert b"Traceback" not in seen
    assert not (tmp_path / "vbgbayes-cohorts").exists()


def default_interrupts():
    # A background job inherits "ignore".
    signal.signal(signal.SIGINT, signal.SIG_DFL)
