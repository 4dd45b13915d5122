"""A fit prints one screen, its help opens with examples, and notebooks show plain warnings."""

import argparse
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from vbgbayes.cli.help import OPENINGS
from vbgbayes.cli.main import build_parser
from vbgbayes.cli.screen import print_fit


@pytest.fixture
def screen(cohort_fit, capsys, monkeypatch):
    def printed(findings=(), warnings=(), verbose=False, **record):
        inputs = replace(cohort_fit.inputs, source=replace(cohort_fit.inputs.source, **record))
        fit = type(cohort_fit)(inputs, cohort_fit.groups, cohort_fit.run)
        monkeypatch.setattr(fit, "findings", lambda: [*cohort_fit.findings(), *findings])
        args = argparse.Namespace(verbose=verbose, prior=[], report=True)
        print_fit(fit, args, Path("out"), ["fit.nc"], {}, warnings)
        return capsys.readouterr()

    return printed


def test_findings_come_before_the_verdict_and_priors_are_for_verbose(screen):
    out = screen().out
    places = [out.index(text) for text in ("Read ", "constant k", "Converged", "report.html")]
    assert places == sorted(places)
    assert "~" not in out
    assert "k ~ LogNormal" in screen(verbose=True).out


def test_what_adjust_chose_never_gives_way(screen, cohort_fit, monkeypatch):
    options = replace(cohort_fit.options, adjusted="--group sex")
    monkeypatch.setattr(cohort_fit, "inputs", replace(cohort_fit.inputs, options=options))
    out = screen(warnings=[f"Care {n}." for n in range(30)]).out
    assert "--adjust stands for: --group sex" in out


def test_details_give_way_and_warnings_do_not(screen):
    much = {
        "findings": [f"Finding {n}." for n in range(40)],
        "notes": tuple(f"Note {n} on the file." for n in range(40)),
        "left_out": {"no length": 7},
        "warnings": [f"Care {n}." for n in range(5)],
    }
    out, err = screen(**much)
    assert 25 < len((out + err).splitlines()) <= 30
    for kept in ("Left out 7 rows", "constant k", "Finding 2.", "Converged", "--verbose"):
        assert kept in " ".join(out.split())
    assert err.count("Warning: Care") == 5
    assert "Finding 39." in screen(verbose=True, **much).out


@pytest.mark.parametrize("command", OPENINGS)
def test_help_opens_with_examples_that_parse(command, capsys):
    parser = build_parser(command)
    with pytest.raises(SystemExit):
        parser.parse_args([command, "--help"])
    text = capsys.readouterr().out
    examples = [line for line in text.splitlines()[:10] if line.startswith("  vbgbayes ")]
    assert [parser.parse_args(shlex.split(line)[1:]).command for line in examples] == [command] * 2
    assert text.index("  --out DIR") < text.index("  --adapt-delta")


def test_only_our_warnings_lose_their_place_in_a_notebook():
    script = """import ipykernel, warnings, vbgbayes
warnings.warn("ours", vbgbayes.FitWarning)
warnings.warn("theirs")"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert shown.splitlines()[:2] == ["FitWarning: ours", "<string>:3: UserWarning: theirs"]
