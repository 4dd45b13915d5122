"""From length-stratified ageing to the fitted cohort model. The benchmark does this at length."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg

BENCHMARK = Path(__file__).resolve().parents[2] / "benchmarks" / "stratified_ageing.py"


@pytest.mark.filterwarnings("ignore::vbgbayes.errors.DataWarning")
@pytest.mark.filterwarnings("ignore::vbgbayes.errors.FitWarning")
@pytest.mark.slow
def test_weights_turn_a_biased_fit_into_one_that_covers_the_truth():
    simulate = runpy.run_path(str(BENCHMARK))["simulate"]
    fitted = {"none": [], "stratified": []}
    for seed in range(1, 7):
        fish, truth = simulate(np.random.default_rng(seed))
        for weighting, tables in fitted.items():
            survey = vbg.read_survey(fish, class_width=1, weighting=weighting)
            fit = vbg.fit_cohorts(survey, method="mle", survey_noise=False, pooling="none")
            tables.append(fit.length_at_age().merge(truth, on=["year", "age"]))
    plain, weighted = (pd.concat(tables) for tables in fitted.values())

    def worst_bias(cells):
        return (cells["mean"] - cells["truth"]).groupby(cells["age"]).mean().abs().max()

    def coverage(cells):
        return cells["truth"].between(cells["mean_q5"], cells["mean_q95"]).mean()

    assert worst_bias(plain) > 1.5
    assert coverage(plain) < 0.5
    assert worst_bias(weighted) < 0.4
    assert coverage(weighted) >= 0.85
