"""The Stan program and its NumPy twin agree under every option, and with dense linear algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import vbgbayes as vbg
from vbgbayes.models.cohorts.loo import likelihood
from vbgbayes.models.cohorts.loo.own_effects import OwnEffects, cell_means
from vbgbayes.models.cohorts.loo.residuals import Residuals
from vbgbayes.models.cohorts.loo.sd_noise import SdNoise

DOME = pd.DataFrame({"length": [10, 25, 40, 60], "selectivity": [0.1, 1, 0.9, 0.3]})
TEMPERATURE = pd.DataFrame({"year": range(2000, 2007), "temp": [4, 3, 5, 4, 6, 2, 5]})
VARIANTS = {
    "default": {},
    "plain": {"limitation": "constant", "survey_noise": False, "shrink": False},
    "age groups": {"age_groups": [3], "timing": True},
    "length groups": {"length_groups": [33], "selectivity": DOME},
    "misread": {"ageing_error": 0.15, "ages": (1, 4), "size_limit": (5, 70)},
    "own errors of SDs": {"group": "sex", "timing": True, "priors": {"sd_noise_shared": 0}},
    "covariates by group": {
        "group": "sex",
        "covariates": pd.concat(
            [TEMPERATURE.assign(sex="F"), TEMPERATURE.eval("temp = temp**2").assign(sex="M")]
        ),
        "group_slopes": True,
        "entry_covariates": True,
    },
    "all": {
        "group": "sex",
        "source": "ship",
        "timing": True,
        "seasonal": True,
        "reference_date": "06-01",
        "selectivity": (vbg.Normal(20, 1), vbg.Normal(28, 1)),
        "size_limit": 5,
        "ageing_error": 0.1,
        "covariates": TEMPERATURE,
    },
}


@pytest.fixture(scope="module")
def fish(sea):
    """A year is missing, the youngest appear late in the year, and the small are unsexed."""
    fish = sea(sex_gap=6, ship_gap=1)
    fish.loc[(fish["length_cm"] < 30) | (fish["age"] == 1), "sex"] = "U"
    return fish[(fish["year"] != 2004) & ((fish["age"] > 1) | (fish["date"].dt.month > 6))]


def dense_model(fit, each):
    """Return the covariance of the samples' means and their scatter's density, for draw 0."""
    samples, value = fit.design.samples, lambda name: np.ravel(each.values.get(name, 0.0))[0]
    lived, cohort, cell = (
        samples[["row", "column"]].min(axis=1).to_numpy() + 1,
        *samples[["cohort", "cell"]].to_numpy().T,
    )
    retained = np.exp(-each.values["k"][:, 0].mean())
    deviation = retained ** abs(lived[:, None] - lived) - retained ** (lived[:, None] + lived)
    n, variance = each.n[:, 0], each.variance[:, 0]
    covariance = np.diag(variance / n + value("sample_noise") ** 2)
    covariance += value("mean_noise") ** 2 * (cell[:, None] == cell)
    covariance += value("cohort_noise") ** 2 * deviation * (cohort[:, None] == cohort)
    noise = SdNoise(each.values)
    scatter = noise.by_cell(each.n, each.ss, each.variance, cell, each.stretch)
    scatter = (scatter / np.bincount(cell)[:, None])[cell] + noise.constant(each.n)
    return covariance, scatter[:, 0] - np.log(n) / 2


def of_some(residual, covariance, chosen):
    chosen = np.flatnonzero(chosen)
    return stats.multivariate_normal.logpdf(
        residual[chosen], cov=covariance[np.ix_(chosen, chosen)]
    )


@pytest.mark.parametrize("variant", VARIANTS)
def test_stan_the_twin_and_the_points_agree(fish, at_random_points, variant):
    fit, in_stan = at_random_points(fish, **VARIANTS[variant])
    each = next(likelihood.chain_residuals(fit, fit.design))
    covariance, scatter = dense_model(fit, each)
    residual, cell = each.residual[:, 0], each.cell
    whole = of_some(residual, covariance, cell >= 0)
    assert in_stan[0] == pytest.approx(whole + scatter.sum(), abs=1e-3)

    cells = likelihood.cell_points(fit, fit.design, integrated=False)
    for row in (0, 7, 12):
        expected = whole - of_some(residual, covariance, cell != row) + scatter[cell == row].sum()
        assert cells.log_likelihood(np.array([row]))[0, 0, 0] == pytest.approx(expected)

    points = fit.points("fish")
    less = vbg.CohortFit(fit.inputs, fit.groups, fit.run)
    less.inputs = type(fit.inputs)(
        **vars(fit.inputs)
        | {"tables": fit.inputs.tables | fit.tables_without("fish", points.table.iloc[200])}
    )
    other = Residuals(each.values, less.design)
    smaller, rest = dense_model(less, other)
    expected = (
        whole + scatter.sum() - of_some(other.residual[:, 0], smaller, other.cell >= 0) - rest.sum()
    )
    found = points.log_likelihood(np.array([200]))[0, 0, 0]
    # A fish's density holds the cell's shared factor at its expansion with that fish.
    assert found == pytest.approx(
        expected, abs=0.02 if SdNoise(each.values).log_sd is not None else None
    )


def test_a_years_density_has_its_survey_effect_integrated_out(fish, at_random_points):
    fit, _ = at_random_points(fish, timing=True, group="sex")
    each, samples = next(likelihood.chain_residuals(fit, fit.design)), fit.design.samples
    (covariance, scatter), year = dense_model(fit, each), 2001 + samples["row"].to_numpy()
    loading = (year == 2003) * fit.design.scale * fit.design.typical_length[samples["column"]]
    survey = samples["survey"].to_numpy()
    residual = each.residual[:, 0] + loading * each.values["year_effect"][survey, 0]
    covariance += (
        each.values["year_effect_spread"][0] ** 2
        * np.outer(loading, loading)
        * (survey[:, None] == survey)
    )
    expected = of_some(residual, covariance, year <= 2003) - of_some(
        residual, covariance, year < 2003
    )
    found = fit.years_log_likelihood([2003], [2001, 2002])[0, 0]
    assert found == pytest.approx(expected + scatter[year == 2003].sum())


@pytest.mark.parametrize("options", [{}, {"group": "sex", "timing": True}])
def test_entering_means_are_integrated_as_a_dense_normal_would(fish, at_random_points, options):
    fit, _ = at_random_points(fish, **options)
    each = next(likelihood.chain_residuals(fit, fit.design))
    own, (covariance, _) = OwnEffects(each, fit.priors), dense_model(fit, each)
    residual, directions = each.residual[:, 0], own.mean_directions()
    for direction in directions:
        loading = direction.loading[:, 0]
        residual = residual + loading * direction.score[:, 0]
        covariance += np.outer(loading, loading) * (own.cohort[:, None] == own.cohort)
    found = cell_means(each, fit.design, directions).log_density[:, 0]
    whole = of_some(residual, covariance, each.cell >= 0)
    expected = [
        whole - of_some(residual, covariance, each.cell != cell) for cell in range(len(found))
    ]
    assert found == pytest.approx(expected)


def test_an_entering_sd_is_integrated_over_its_prior(fish, at_random_points):
    fit, _ = at_random_points(fish)
    each, year = next(likelihood.chain_residuals(fit, fit.design)), 1
    cell = int(np.flatnonzero((fit.design.cells[["row", "column"]] == [year, 0]).all(axis=1))[0])
    pooling = ("persistence", "spread", "transient")
    rho, spread, transient = (each.values[f"first_age_sd_{name}"][0] for name in pooling)
    slow = rho ** abs(np.subtract.outer(range(6), range(6))) / (1 - rho**2)
    prior = spread**2 * ((1 - transient) * slow + transient * np.eye(6)) + 1e4
    shifts, logs = np.linspace(-6, 6, 81) * spread, []
    for shift in shifts:
        sds = each.values["first_age_sd"] * np.exp(shift * (np.arange(6) == year))[:, None, None]
        moved = Residuals({**each.values, "first_age_sd": sds}, fit.design)
        covariance, scatter = dense_model(fit, moved)
        of_sds = stats.multivariate_normal.logpdf(np.log(sds[:, 0, 0]), cov=prior)
        logs.append(
            [
                of_sds + scatter[kept].sum() + of_some(each.residual[:, 0], covariance, kept)
                for kept in (each.cell >= 0, each.cell != cell)
            ]
        )
    logs = np.array(logs)
    whole, others = np.log(integrate.trapezoid(np.exp(logs - logs.max(0)), axis=0)) + logs.max(0)
    means = cell_means(each, fit.design, [])
    found = likelihood.cell_scatter(each, OwnEffects(each, fit.priors), means, fit.random())[0]
    assert (means.log_density + found)[cell, 0] == pytest.approx(whole - others, abs=0.01)
