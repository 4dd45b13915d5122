"""The units that LOO leaves out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from vbgbayes.models.mixtures import simulate_lengths

CASES = [("fish", "multinomial"), ("class", "multinomial"), ("class", "dirichlet-multinomial")]


@pytest.fixture(scope="module")
def small():
    return simulate_lengths(n_fish=60, components=2, cv=0.12, class_width=2, seed=4).lengths


@pytest.mark.parametrize(("unit", "likelihood"), CASES)
def test_a_point_is_the_factor_that_stan_loses_without_it(quick, small, unit, likelihood):
    fit = quick(small, 2, likelihood=likelihood, truncate_below=12, draws=10, warmup=10)
    points, row = fit.points(unit), 2
    settings = replace(fit.run.settings, method="mle")
    fewer = replace(
        fit.inputs, tables=fit.inputs.tables | fit.tables_without(unit, points.table.iloc[row])
    )
    changes, factors = [], []
    for step in (0.0, 0.2):
        totals = []
        for inputs in (fewer, fit.inputs):
            # Both programs must be read at the same values, so they share their links.
            problem = fit.problem(inputs, settings)
            prior = fit.problem(fit.inputs, settings).data["prior"]
            target = replace(problem, data=problem.data | {"prior": prior}).load(settings)
            point = np.full((1, problem.data["n_raw"]), step)
            totals.append(target.gradients(point)[0][0])
        draws = problem.natural({name: v[None] for name, v in target.outputs(point).items()})
        changes.append(totals[1] - totals[0])
        factors.append(fit.with_draws(draws).points(unit).log_likelihood(np.array([row])).item())
    assert np.diff(changes) == pytest.approx(np.diff(factors), abs=1e-5)


@pytest.mark.parametrize(("unit", "likelihood"), CASES)
@pytest.mark.slow
def test_psis_loo_agrees_with_refits(quick, small, unit, likelihood):
    fit = quick(small, 2, likelihood=likelihood, draws=1500)
    points = fit.points(unit)
    pointwise = fit.loo(unit).pointwise
    for row in (1, 3, 9):
        refit = fit.refit(fit.tables_without(unit, points.table.iloc[row]))
        held_out = fit.with_draws(refit.draws).points(unit).log_likelihood(np.array([row]))
        exact = logsumexp(held_out) - np.log(held_out.size)
        assert pointwise["elpd"].iloc[row] == pytest.approx(exact, abs=0.12)


def test_fish_are_counted_without_a_row_each(quick, simulated, posterior):
    assert posterior.points().table["count"].sum() == 600
    scaled = quick(simulated.lengths, effective_n=90, draws=20).points()
    assert scaled.table["count"].sum() == pytest.approx(90)
    assert len(scaled.table) == len(simulated.lengths)


def test_fish_in_hauls_are_left_out_by_class_only(quick, simulated):
    fit = quick(simulated.lengths, likelihood="dirichlet-multinomial", draws=20)
    assert fit.loo_units == ("class",)


def test_replicates_resemble_the_data(posterior):
    rng, fish, classes = (
        np.random.default_rng(1),
        posterior.points("fish"),
        posterior.points("class"),
    )
    lengths = fish.replicate(np.arange(10), rng)["length"]
    observed = np.average(fish.table["length"], weights=fish.table["count"])
    assert lengths.mean() == pytest.approx(observed, abs=0.5)
    numbers = classes.replicate(np.arange(len(classes.table)), rng)["n_fish"].mean(axis=(0, 1))
    assert numbers.sum() == pytest.approx(600, abs=3)
    assert np.corrcoef(numbers, classes.table["n_fish"])[0, 1] > 0.98
