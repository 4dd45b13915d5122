import numpy as np
import pytest

from vbgbayes.checks.psis import smoothed


def test_k_is_the_shape_of_a_pareto_tail():
    shapes = np.array([0.2, 0.7, 1.5])
    log_ratios = shapes[:, None] * np.random.default_rng(1).exponential(size=(3, 200_000))
    assert smoothed(log_ratios, 1.0)[1] == pytest.approx(shapes, abs=0.12)


def test_a_tail_that_cannot_be_fitted_is_unreliable_and_keeps_its_weights():
    with np.errstate(all="ignore"):
        weights, pareto_k = smoothed(np.log([[1.0] * 50 + [3.0] * 50]), 1.0)
    assert pareto_k[0] == np.inf
    assert np.exp(weights[0, [0, -1]]) == pytest.approx([1 / 200, 3 / 200])
