"""Each option that a warning advises is accepted, and ends that warning."""

import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.cli import many
from vbgbayes.cli.main import build_parser
from vbgbayes.fitting.fit import Fit
from vbgbayes.models import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.errors.DataWarning")


class Unfitted(Exception):
    """Carries a fit's inputs out of a command."""


def stop(cls, inputs, settings):
    raise Unfitted(inputs)


def fit_largest_group(args, read, folder, model, options):
    by = args.by.split(",")
    largest = max(read(by).split(by).values(), key=lambda part: len(part.rows))
    MODELS[model].function()(largest, **options)


def warnings_of(words):
    """Return what a command warns of, up to the point where it would run Stan."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        patch.setattr(Fit, "estimate", classmethod(stop))
        patch.setattr(many, "run_many", fit_largest_group)
        args = build_parser(words[0]).parse_args(words)
        with pytest.raises(Unfitted) as stopped:
            args.run(args)
    (inputs,) = stopped.value.args
    checks = (inputs.options.get("design") or {}).values()
    return [*inputs.source.warnings, *(each["message"] for each in checks if each["flagged"])]


# Options that can be typed as they stand, unlike "name it with --year"
SWITCH = r"--(?:timing|seasonal|drop-\w+|raised|no-raised)(?![\w-])"
WITH_VALUE = (
    r"--(?:group|source|by|where|size-limit|weighting|stratum-width|error|count|open-ends|age-unit)"
    r" (?!or |and )(?:'[^']*'|\S*[^\s.,;)])"
)
ADVICE = re.compile(rf"(?:{SWITCH}|{WITH_VALUE})(?: (?:{SWITCH}|{WITH_VALUE}))*")


def follow(words, texts):
    """Follow the first advice of every warning until none is left; return the options added."""
    added = []
    for _ in range(4):
        followed, now = [], []
        for text in texts:
            advice = shlex.split(found[0]) if (found := ADVICE.search(text)) else []
            if advice and (advice[0] == "--where" or advice[0] not in now):
                followed, now = [*followed, found[0]], now + advice
        if not followed:
            return added
        if "--by" in added and "--by" in now:
            now[now.index("--by") + 1] += f",{added[added.index('--by') + 1]}"
        added += now
        texts = warnings_of(words + added)
        again = {found[0] for text in texts if (found := ADVICE.search(text))} & set(followed)
        assert not again, f"{shlex.join(words + added)} still advises {again}"
    raise AssertionError(f"The advice on {shlex.join(words + added)} does not end.")


@pytest.fixture(scope="module")
def flawed(tmp_path_factory):
    """Drifting dates with gaps, unlike sexes and vessels, and a legal size with stragglers."""
    random, n = np.random.default_rng(1), 4000
    year, age = random.integers(0, 8, n), random.geometric(0.3, n).clip(1, 8)
    month = 4 + year // 2
    female, north = random.random((2, n)) < 0.15 + 0.1 * year
    length = 50 * (1 - np.exp(-0.3 * (age + month / 12))) * random.normal(1, 0.07, n)
    length *= 1 + 0.1 * female + 0.1 * north
    rows = pd.DataFrame(
        {"Year": 2001 + year, "Month": np.where(random.random(n) < 0.2, np.nan, month), "Age": age}
        | {"Sex": np.where(female, "F", "M"), "Vessel": np.where(north, "North", "South")}
        | {"length_cm": length.round(1), "mass_g": 0.01 * length**3 * random.normal(1, 0.05, n)}
    )
    path = tmp_path_factory.mktemp("advice") / "flawed.csv"
    rows[(length >= 28) | (random.random(n) < 0.005)].to_csv(path, index=False)
    return str(path)


@pytest.mark.parametrize(
    ("command", "needed"),
    [
        ("cohorts", "--timing --drop-undated --group --source --size-limit"),
        ("cohorts --age-groups 3", "--by --source"),
        ("weight-at-age", "--timing --drop-undated --group --source --size-limit"),
        ("curve --error lognormal", "--timing --group --by --size-limit --error"),
    ],
)
def test_advice_on_a_flawed_survey_works(flawed, command, needed):
    words = [*command.split(), flawed]
    assert set(needed.split()) <= set(follow(words, warnings_of(words)))


@pytest.mark.parametrize("command", ["curve", "cohorts"])
@pytest.mark.parametrize("column", ["Sex", "SEX", "Vessel"])
def test_a_column_is_known_under_any_of_its_names(flawed, command, column):
    texts = " ".join(warnings_of([command, flawed, "--group", column]))
    assert ("Fish of sex" in texts, "Fish of ship" in texts) == (
        column == "Vessel",
        column != "Vessel",
    )


def test_a_group_is_known_in_python_too(flawed):
    fit = vbg.fit_curve(flawed, group="Sex", method="mle")
    assert not fit.design_checks()["flagged"]["sex"]


@pytest.mark.filterwarnings("ignore::vbgbayes.errors.FitWarning")
def test_compare_names_a_different_birthday(flawed):
    survey = vbg.read_survey(flawed, drop_undated=True)
    quick = {"timing": True, "seed": 1, "chains": 1, "draws": 20, "warmup": 20}
    fits = {day: vbg.fit_curve(survey, birthday=day, **quick) for day in ("01-01", "06-01")}
    with pytest.raises(vbg.InputError, match=r"birthday 1 J.* and birthday 1 J.*same --timing"):
        vbg.compare(fits)


@pytest.mark.filterwarnings("ignore::vbgbayes.errors.FitWarning")
def test_a_mixture_advises_timing_without_its_undated_fish(flawed, tmp_path):
    rows = pd.read_csv(flawed).drop(columns="Age")
    rows["Month"] = rows["Month"] * 3 - 11
    rows.to_csv(path := tmp_path / "lengths.csv", index=False)
    fit = vbg.fit_mixture(path, components=2, method="mle", starts=1)
    (text,) = (text for text in fit.diagnostics.warnings if text.kind == "dates_ignored")
    assert text.record()["options"] == [{"timing": True, "drop_undated": True}]
    assert not ADVICE.search(
        " ".join(warnings_of(["mixture", str(path), *ADVICE.search(text)[0].split()]))
    )


def test_the_power_law_does_not_advise_itself():
    ages = np.tile(np.arange(1, 11), 10)
    readings = pd.DataFrame({"reader1": [*ages, 2], "reader2": [*(ages + (ages == 7)), 30]})
    for precision in ("cv", "power"):
        with pytest.warns(vbg.FitWarning) as caught:
            vbg.fit_ageing_error(readings, precision=precision, method="mle")
        (text,) = (str(each.message) for each in caught if "slips" in str(each.message))
        assert ("--precision power" in text) == (precision == "cv")


@pytest.mark.slow
def test_advice_on_every_shared_file_works(shared_data):
    followed = 0
    for path in sorted(shared_data.rglob("*.*")):
        for command in ("cohorts", "curve", "weight-at-age", "mixture --components 3", "weight"):
            words = [*command.split(), str(path)]
            try:
                texts = warnings_of(words)
            except vbg.InputError:
                continue
            followed += bool(follow(words, texts))
            break
    assert followed > 30
