import pytest

from vbgbayes import InputError
from vbgbayes.dynamics import study_discretisation
from vbgbayes.plots.dynamics import plot_discretisation

HAKE = {"linf": 120, "k": 0.2, "c": 0.1, "years": 5}


@pytest.fixture(scope="module")
def study():
    forms = {"widths": (1, 10), "steps": (1 / 12, 1), "placements": ("uniform", "midpoint")}
    return study_discretisation(**HAKE, **forms)


def test_fine_classes_give_back_the_true_growth(study):
    best = study.table.query("width == 1 and dt == 1 and placement == 'uniform'").iloc[0]
    assert best["k"] == pytest.approx(0.2, rel=0.01)
    assert best["c"] == pytest.approx(0.1, rel=0.1)


def test_midpoints_of_wide_classes_need_too_high_a_k_in_short_steps(study):
    bias = study.table.query("width == 10 and dt < 1").set_index("placement")["k_bias"]
    assert bias["midpoint"] > 0.3 > 3 * abs(bias["uniform"])


def test_the_recommendation_is_the_cheapest_adequate_form(study):
    best = study.recommended
    assert abs(best["k_bias"]) <= 0.02 and best["misfit"] <= 0.02
    assert (study.table.query("work < @best.work")["error"] > 0.02).all()
    assert study.widest.tolist() == [1, best["width"]]
    assert "adequate class: 1 for 1-month steps" in repr(study)
    assert len(plot_discretisation(study).lines) == 3


def test_it_says_when_no_form_is_adequate():
    study = study_discretisation(**HAKE, widths=[10, 20], steps=[1 / 12], fish=1000)
    assert study.adequate.empty
    assert "No form is within 2%: try narrower classes. The best has classes of 10" in repr(study)


def test_default_widths_are_round_numbers_for_the_size_of_the_fish():
    study = study_discretisation(linf=2400, k=1, c=0.1, steps=[1], fish=500)
    assert study.table["width"].tolist() == [20, 50, 100, 200]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"steps": [0.3]}, "whole months"),
        ({"widths": [0.01]}, "widths must lie"),
        ({"k": 0}, "k must"),
        ({"start": (1, 2, 3)}, "mean and an SD"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        study_discretisation(**HAKE | change)
