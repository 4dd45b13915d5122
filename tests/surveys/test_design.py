"""The design checks, on surveys whose flaws are known."""

import json

import numpy as np
import pandas as pd
import pytest

from vbgbayes import Survey, example_path, read_survey
from vbgbayes.cli.main import main
from vbgbayes.surveys.design import CHECKS, adjusted, check_design

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.errors.DataWarning")


def mean_length(age):
    return 50 * (1 - np.exp(-0.3 * (age + 0.5)))


def fish(flaw=None, n=6000, seed=1):
    random = np.random.default_rng(seed)
    year, age = random.integers(0, 10, n), random.geometric(0.35, n).clip(1, 8)
    day = 0.5 + (flaw == "timing") * 0.03 * (year - 4.5) + random.uniform(-0.02, 0.02, n)
    if isinstance(flaw, tuple):
        day = random.choice(flaw, n)
    female, north = random.random((2, n)) < 0.2 + 0.06 * year
    length = mean_length(age + day - 0.5) * random.normal(1, 0.08, n)
    length *= 1 + 0.1 * ((flaw == "sex") * female + (flaw == "source") * north)
    frame = pd.DataFrame(
        {
            "date": pd.to_datetime((2001 + year).astype(str), format="%Y")
            + pd.to_timedelta(day * 365, "D"),
            "age": age.astype(float),
            "length_cm": length.round(1),
            "sex": np.where(female, "F", "M"),
            "ship": np.where(north, "North", "South"),
        }
    )
    return frame[frame["length_cm"] >= 25] if flaw == "selection" else frame


def stratified(width=1, quota=5, n=30_000):
    frame = fish(n=n)
    rank = frame.groupby([frame["date"].dt.year, frame["length_cm"] // width]).cumcount()
    return frame.assign(age=frame["age"].where(rank < quota))


def flagged(survey, **options):
    return {name for name, check in check_design(survey, **options).items() if check["flagged"]}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("flaw", "flags"),
    [
        (None, ""),
        ("timing", "--timing"),
        ("sex", "--group sex"),
        ("source", "--source ship"),
        ("selection", ""),
    ],
)
def test_each_flaw_raises_its_own_check(flaw, flags, seed):
    survey = read_survey(fish(flaw, seed=seed))
    assert flagged(survey) == {flaw} - {None}
    assert flagged(survey, corrected=[flaw]) == set()
    assert adjusted(survey).flags == flags


def test_messages_give_the_size_and_the_cure():
    def message(flaw):
        return check_design(read_survey(fish(flaw, n=30_000)))[flaw]["message"]

    assert "by 63 days, in which fish grow 1.4 cm" in message("timing")  # 2 x 0.086 years x 8.3
    assert "sex F are longer than those of sex M by" in message("sex")
    assert "(9.6%)" in message("sex") or "(9.5%)" in message("sex")  # 0.1 of 1.047
    assert message("selection").endswith("--size-limit 25.")


def test_seasons_need_three_dates():
    assert adjusted(read_survey(fish((0.1, 0.9)))).options == {"timing": True}
    frame = fish((0.1, 0.4, 0.9))
    assert adjusted(read_survey(frame)).options == {"timing": True, "seasonal": True}
    frame["age"] += frame["date"].dt.day_of_year / 365
    assert flagged(read_survey(frame)) == set()


@pytest.mark.parametrize("seed", range(5))
def test_growth_through_the_year_makes_no_edge(seed):
    frame = fish(tuple(np.linspace(0.01, 0.99, 50)), n=3000, seed=seed)
    frame["date"] = frame["date"].dt.day_of_year
    assert flagged(read_survey(frame, year="none")) == {"timing"}


def test_a_ship_that_fishes_later_is_no_other_source():
    frame = fish((0.1, 0.9))
    late = (frame["date"].dt.month > 6) & (frame["ship"] == "North")
    assert flagged(read_survey(frame.assign(ship=np.where(late, "A", "B")))) == {"timing"}


def test_a_few_undated_fish_give_way_and_many_do_not():
    frame = fish("timing").assign(year=lambda rows: rows["date"].dt.year)
    few = adjusted(read_survey(frame.assign(date=frame["date"].mask(frame.index < 20))))
    assert (few.flags, few.survey.source.left_out) == ("--timing --drop-undated", {"no date": 20})
    assert not adjusted(read_survey(frame.assign(date=frame["date"].mask(frame.index < 900)))).flags


@pytest.mark.parametrize("width", [0.5, 1, 2.5])
def test_stratified_ageing_is_found_and_weighted(width):
    frame = stratified(width, quota=round(8 * width))
    survey = read_survey(frame)
    assert flagged(survey) == {"strata"}
    weighted, _, flags = adjusted(survey)
    assert flags == f"--weighting stratified --stratum-width {width:g}"
    assert flagged(weighted) == set()
    direct = read_survey(frame, weighting="stratified", stratum_width=width)
    pd.testing.assert_frame_equal(weighted.rows, direct.rows)
    cells = weighted.cells("age")[:5]
    assert cells["mean"].tolist() == pytest.approx(mean_length(cells["age"]).tolist(), rel=0.015)


def test_weights_survive_selection_and_splitting():
    frame = stratified()
    options = {"where": {"ship": "North"}}
    part = read_survey(frame, **options).select(ages=(1, 5)).split("sex")[("F",)]
    direct = read_survey(frame, weighting="stratified", ages=(1, 5), **options)
    assert adjusted(part).survey.rows["weight"].tolist() == (
        direct.rows.query("sex == 'F'")["weight"].tolist()
    )


def test_a_random_subsample_passes():
    frame = fish()
    check = check_design(read_survey(frame.assign(age=frame["age"].where(frame.index < 300))))
    assert (check["strata"]["checked"], check["strata"]["flagged"]) == (True, False)


def test_what_the_file_cannot_support_does_not_pass():
    def checked(survey):
        return {name for name, check in check_design(survey).items() if check["checked"]}

    frame = fish("source")
    assert checked(read_survey(frame[["age", "length_cm"]])) == {"selection"}
    assert checked(Survey(pd.DataFrame({"age": [1], "length": [10]}))) == set()
    new_ship = frame.assign(ship=np.where(frame["date"].dt.year > 2005, "New", "Old"))
    assert "source" not in checked(read_survey(new_ship))
    plaice = read_survey(example_path())
    assert checked(plaice) == flagged(plaice) == {"sex"}


def test_files_without_years():
    frame = fish("sex").drop(columns="date")
    assert flagged(read_survey(frame)) == {"sex"}
    assert flagged(read_survey(frame[frame["length_cm"] <= 35])) == {"sex", "selection"}


def test_inspect_shows_the_checks(capsys):
    assert main(["inspect", str(example_path()), "--json"]) == 0
    design = json.loads(capsys.readouterr().out)["design"]
    assert (list(design), design["sex"]["flagged"]) == (list(CHECKS), True)
    assert main(["inspect", str(example_path())]) == 0
    assert "--adjust stands for --group sex" in capsys.readouterr().out


def test_two_sexes_make_no_edge():
    """Their mix has shoulders, and thinner tails than one normal distribution."""
    for seed in range(30):
        random = np.random.default_rng(seed)
        age, female = random.integers(1, 6, 960), random.random(960) < 0.5
        length = random.normal(mean_length(age) * np.where(female, 1.12, 0.88), 2.2)
        rows = {"year": 2001 + np.arange(960) % 8, "age": age * 1.0, "length": length.round(1)}
        survey = Survey(pd.DataFrame(rows | {"sex": np.where(female, "F", "M")}))
        assert not flagged(survey, corrected=["sex"])
