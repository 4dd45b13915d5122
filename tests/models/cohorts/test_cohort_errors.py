"""Bad input is named before Stan is started."""

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg
from vbgbayes.fitting.problem import Problem

YEARLY = pd.DataFrame({"year": range(2001, 2009), "temp": np.arange(8.0)})


@pytest.fixture
def rows(small_survey, monkeypatch):
    monkeypatch.setattr(Problem, "load", lambda *_: pytest.fail("Stan was started"))
    return small_survey.survey.rows[["year", "age", "length"]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[rows["year"] == 2003], r"one year only \(2003\).*curve"),
        (lambda rows: rows[rows["age"] == 2], r"one age only \(2\)"),
        (lambda rows: rows[:0], "no rows"),
        (lambda rows: rows.drop(columns="year"), "no year column"),
        (lambda rows: rows.drop(columns="length"), "no length column"),
        (lambda rows: rows.drop(columns="age"), "mixture"),
        (lambda rows: rows.assign(length=rows["length"].mask(rows.index == 7, -5)), "-5"),
        (lambda rows: rows.assign(age=rows["age"].mask(rows.index == 7, 9999)), "9999"),
        (lambda rows: rows.assign(year=rows["year"].mask(rows.index == 7, 201)), "201"),
        (lambda rows: rows.assign(length=30.0), "same length"),
    ],
)
def test_unusable_data(rows, change, message):
    with pytest.raises(vbg.InputError, match=message):
        vbg.fit_cohorts(change(rows))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limitation": "weekly"}, "yearly, constant"),
        ({"pooling": "ar1", "method": "mle"}, "cannot use pooling ar1"),
        ({"forecast": 2, "method": "mle"}, "cannot use a forecast"),
        ({"priors": {"k": vbg.Normal(0.3, 0.1)}, "method": "mle"}, "cannot use a prior"),
        ({"priors": {"t0": 0}}, "no prior named 't0'"),
        ({"priors": {"k": -1}}, "no possible value"),
        ({"age_groups": (5, 3)}, "rising order"),
        ({"age_groups": (9,)}, "No cohort falls in the group age>9"),
        ({"length_groups": (25,)}, "group length<=25: mean lengths"),
        ({"age_groups": 3, "length_groups": 200}, "not both"),
        ({"max_length": -1}, "max_length must be a number above zero"),
        ({"time_step": 0.4}, "whole fraction of a year"),
        ({"ages": (20, 30)}, "No fish are left"),
        ({"covariates": YEARLY.drop(3)}, "'temp'.*no value for 2004"),
        ({"covariates": YEARLY.assign(remark="ok")}, "'remark'.*holds no numbers"),
        ({"covariates": YEARLY.assign(temp=5)}, "never changes"),
        ({"covariates": YEARLY.assign(year=2001)}, "2001 stands twice"),
        ({"covariates": YEARLY[["temp"]]}, "column named year"),
        ({"covariates": YEARLY, "forecast": 2}, "covariates of 2009"),
        ({"covariates": YEARLY, "pooling": "none"}, "absorb any covariate"),
    ],
)
def test_unusable_options(rows, options, message):
    with pytest.raises(vbg.InputError, match=message):
        vbg.fit_cohorts(rows, **options)


@pytest.mark.parametrize(
    ("design", "message"),
    [({"k": 0}, "k must"), ({"linf": [1, 2]}, "broadcast"), ({"linf_sd": 900}, "negative length")],
)
def test_impossible_simulations(design, message):
    with pytest.raises(vbg.InputError, match=message):
        vbg.simulate_survey(seed=1, **design)
