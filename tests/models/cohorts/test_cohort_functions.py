"""The cohort program's Stan functions against values worked out another way."""

from itertools import product

import numpy as np
import pytest
from scipy import linalg, special, stats

from vbgbayes.models.cohorts.data.samples import thinned
from vbgbayes.models.cohorts.loo.deviations import Deviations
from vbgbayes.models.cohorts.loo.sd_noise import SdNoise
from vbgbayes.models.cohorts.predict.series import continued, given_other_years, waves_of

LENGTHS = np.array([21.0, 25.5, 19.0, 30.0, 24.0])
SCATTER = {"ss": np.array([LENGTHS.var() * 5]), "n": np.array([5.0]), "variance": np.array([9.0])}


def test_a_step_that_keeps_half_halves_the_distance(stan_function):
    grow = stan_function("grow", "growth")
    lengths = {"start": [10.0, 60], "limit": [50.0, 50], "retained": [0.5, 0.5]}
    assert grow(**lengths, shrink=1) == pytest.approx([30, 55])
    assert grow(**lengths, shrink=0) == pytest.approx([30, 60])


def test_the_step_solves_the_stochastic_differential_equation(stan_function):
    random, k, mu, sigma, largest, dt = np.random.default_rng(1), 0.4, 0.6, 0.15, 700, 0.004
    length = random.normal(200, 20, 20_000)
    for _ in range(250):
        noise = sigma * np.sqrt(dt) * random.standard_normal(len(length))
        length += k * (mu * largest - length) * dt + k * largest * noise
    mean, variance = stan_function("grow", "growth")(
        start=[200.0, 400.0],
        limit=[mu * largest, k * sigma**2 * largest**2 / 2],
        retained=np.exp([-k, -2 * k]),
        shrink=1,
    )
    assert mean == pytest.approx(length.mean(), rel=0.005)
    assert variance == pytest.approx(length.var(), rel=0.03)


def test_scatter_and_mean_together_are_the_density_of_the_fish(stan_function):
    of_mean = stats.norm.logpdf(LENGTHS.mean(), 23, np.sqrt(9 / 5)) - np.log(5) / 2
    found = stan_function("scatter_lpdf", "priors", "observation", "cells")(**SCATTER) + of_mean
    assert found == pytest.approx(stats.norm.logpdf(LENGTHS, 23, 3).sum())


def test_noisy_scatter_integrates_the_cells_variance_out(stan_function):
    contrasts, shape = linalg.helmert(5) @ LENGTHS, 1 + 0.25 / 0.2**2
    prior = stats.invgamma(shape, scale=9 * (shape - 1))
    expected = prior.expect(lambda v: stats.norm.pdf(contrasts, 0, np.sqrt(v)).prod())
    in_stan = stan_function("noisy_scatter_lpdf", "priors", "observation", "cells")

    def noisy(**given):
        return in_stan(**given, sizes=given["n"], repeats=[1.0])

    assert prior.mean() == pytest.approx(9)
    assert noisy(**SCATTER, noise=0.2) == pytest.approx(np.log(expected), abs=1e-4)
    plain = stan_function("scatter_lpdf", "priors", "observation", "cells")(**SCATTER)
    for vanishing in (1e-3, 1e-9, 1e-27):
        assert noisy(**SCATTER, noise=vanishing) == pytest.approx(plain, abs=1e-4)
    assert noisy(ss=[0.0], n=[1.0], variance=[9.0], noise=0.2) == pytest.approx(0)


@pytest.mark.parametrize("shared", [0.01, 0.5, 0.95])
@pytest.mark.parametrize(("seed", "noise"), [(0, 0.15), (1, 0.15), (2, 0.15), (3, 0.3), (3, 2.0)])
def test_the_factor_that_a_cell_shares_is_integrated_out(stan_function, shared, seed, noise):
    random, n = np.random.default_rng(seed), np.array([1.0, 6, 40, 300])
    ss, variance = 9 * (n - 1) * random.lognormal(0, 0.5, 4), np.full(4, 9.0)
    own = {"ss": ss, "n": n, "sizes": n, "repeats": np.ones(4)}
    logs, sd = np.linspace(-6, 6, 241), 2 * noise * np.sqrt(shared)
    apart = stan_function("noisy_scatter_lpdf", "priors", "observation", "cells")
    given = [
        apart(
            **own, variance=variance * np.exp(sd * x - sd**2 / 2), noise=noise * np.sqrt(1 - shared)
        )
        + stats.norm.logpdf(0.4, 5 * sd * x / 2)
        - stats.norm.logpdf(0.4)
        for x in logs
    ]
    expected = special.logsumexp(given + stats.norm.logpdf(logs), b=logs[1] - logs[0])
    found = stan_function("shared_scatter_lpdf", "priors", "observation", "cells")(
        **own, variance=variance, noise=noise, shared=shared, gap_score=[2.0],
        gap_information=[25.0], is_whole=np.ones(4), cell=[1] * 4, last_sample=[4],
    )  # fmt: skip
    # At a noise that no survey has, an error must not draw the sampler there.
    assert found == pytest.approx(expected, abs=0.05) if noise < 1 else found < expected + 0.05
    twin = SdNoise({"sd_noise": np.array([noise]), "sd_noise_shared": np.array([shared])})
    stretch = np.multiply.outer([2.0, 25.0], np.full((4, 1), 0.25))
    kernel = twin.by_cell(n[:, None], ss[:, None], variance[:, None], np.zeros(4, int), stretch)
    assert kernel.item() + twin.constant(n[:, None]).sum() == pytest.approx(found)


def series_covariance(years, rho, transient):
    slow = linalg.toeplitz(rho ** np.arange(years)) / (1 - rho**2)
    return (1 - transient) * slow + transient * np.eye(years)


@pytest.mark.parametrize("years", [2, 3, 8])
def test_a_series_has_the_normal_density_of_its_differences(stan_function, years):
    series, differences = (
        np.random.default_rng(1).normal(5, 1, years),
        np.diff(np.eye(years), axis=0),
    )
    waves, roughness, ends = waves_of(years)
    shape = {"waves": waves, "roughness": np.column_stack([roughness**0, roughness]), "ends": ends}
    density, gaps = stan_function("series_lpdf", "series"), []
    for rho, transient, spread in product([0, 0.6, 0.999], [0, 0.3, 1], [0.5, 2]):
        covariance = differences @ series_covariance(years, rho, transient) @ differences.T
        expected = stats.multivariate_normal.logpdf(np.diff(series), cov=spread**2 * covariance)
        pooling = {"spread": [spread], "rho": [rho], "transient": [transient], "freedom": [1.0]}
        gaps.append(density(x=series[:, None], **pooling, **shape) - expected)
    assert np.ptp(gaps) < 1e-8


@pytest.mark.parametrize("transient", [0, 0.4])
def test_a_year_given_the_others_is_its_conditional_normal(transient):
    series = np.array([1.0, 3, 2, 4, 5, 1])
    precision = np.linalg.inv(series_covariance(6, 0.7, transient) + 1e7)
    offset, sd = given_other_years(series[:, None], np.array([0.7]), np.array([transient]))
    assert sd[:, 0] == pytest.approx(np.diag(precision) ** -0.5)
    assert offset[:, 0] == pytest.approx(precision @ series / np.diag(precision), abs=1e-5)


@pytest.mark.parametrize("transient", [0, 0.6])
def test_the_forecast_of_a_series_is_its_conditional_normal(transient):
    series, rho, draws = np.array([1.0, 3, 2, 4, 5]), 0.7, 40_000
    covariance = series_covariance(7, rho, transient) + 1e6  # A flat prior on the level.
    gain = covariance[5:, :5] @ np.linalg.inv(covariance[:5, :5])
    pooling = (np.full(draws, each) for each in (rho, 1.0, transient))
    future = continued(np.tile(series, (draws, 1)).T, *pooling, 2, np.random.default_rng(1)).T[
        :, 5:
    ]
    assert future.mean(axis=0) == pytest.approx(gain @ series, abs=0.03)
    assert np.cov(future.T) == pytest.approx(
        covariance[5:, 5:] - gain @ covariance[:5, 5:], rel=0.04
    )


def test_the_smoother_is_the_conditional_normal_of_one_cohort():
    retained, added, draws = 0.7, 2.0, 40_000
    residual, precision = np.array([1.0, -2, 0, 3]), np.array([1.0, 0.5, 0, 2])
    reach = np.tril(linalg.toeplitz(retained ** np.arange(4)))
    prior = np.linalg.inv(added * reach @ reach.T)
    seen, known = (np.repeat(np.diag(each)[:, :, None], draws, 2) for each in (residual, precision))
    smoother = Deviations(known, np.full(draws, retained), np.full(draws, added))
    variance, (mean,) = smoother.given_other_cells(seen)
    for cell in range(4):
        others = precision * (np.arange(4) != cell)
        covariance = np.linalg.inv(prior + np.diag(others))
        expected = (covariance @ (others * residual))[cell], covariance[cell, cell]
        assert [each[cell, cell, 0] for each in (mean, variance)] == pytest.approx(expected)
    covariance = np.linalg.inv(prior + np.diag(precision))
    sample = np.diagonal(smoother.sample(seen, np.random.default_rng(1)))
    assert sample.mean(axis=0) == pytest.approx(covariance @ (precision * residual), abs=0.03)
    assert np.cov(sample.T) == pytest.approx(covariance, abs=0.03)


def test_the_filter_in_stan_is_the_joint_normal_of_two_cohorts(stan_function):
    residual, error = np.array([1.0, -1, 2, 0.5, -0.3]), np.array([1.0, 2, 0.5, 1, 3])
    cohort, lived = np.array([0, 1, 0, 1, 0]), np.array([1, 2, 2, 5, 4])
    retained = 0.8 ** np.array([1, 2, 1, 3, 2])
    shared = 0.8 ** abs(lived[:, None] - lived) - 0.8 ** (lived[:, None] + lived)
    covariance = 4 * shared * (cohort[:, None] == cohort) + np.diag(error)
    found = stan_function("cohort_residuals_lpdf", "priors", "observation", "cells")(
        residual=residual,
        error_variance=error,
        retained=retained,
        noise=2.0,
        cohorts_at_visit=[2, 2, 1],
    )
    assert found == pytest.approx(stats.multivariate_normal.logpdf(residual, cov=covariance))


def test_thinned_true_ages_keep_the_moments_of_length():
    age = np.arange(130.0)
    shares = stats.norm.pdf(age, [[10], [45], [90], [125]], [[1], [4.5], [9], [12]])
    shares /= shares.sum(axis=1, keepdims=True)
    few, length = thinned(shares), 60 * -np.expm1(-0.04 * age)
    assert (few[0] == shares[0]).all()
    assert ((few > 0.004).sum(axis=1) <= 24).all()
    assert few @ age == pytest.approx(shares @ age)
    assert few @ length == pytest.approx(shares @ length, rel=2e-4)
    assert few @ length**2 == pytest.approx(shares @ length**2, rel=4e-4)
