import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from vbgbayes.fitting.convergence import convergence_measures


@pytest.mark.parametrize("length", [101, 1000])
def test_the_measures_are_arvizs(length):
    random = np.random.default_rng(1)
    shocks = random.standard_t(3, (4, length))
    draws = np.array([lfilter([1], [1, -rho], shocks) for rho in (-0.4, 0, 0.5, 0.8)])
    draws = np.concatenate([draws, draws[:1].round(1), draws[1:2] * [[1], [1], [1], [3]]])
    ours, axes = convergence_measures(draws), {"chain_axis": 1, "draw_axis": 2}
    assert ours["r_hat"] == pytest.approx(array_stats.rhat(draws, **axes), rel=1e-4)
    assert ours["ess_bulk"] == pytest.approx(array_stats.ess(draws, **axes), rel=0.01)
    tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes)
    assert ours["ess_tail"] == pytest.approx(tail, rel=0.01)


def test_constants_have_no_measures_and_stuck_chains_are_caught():
    draws = np.random.default_rng(1).normal(size=(3, 4, 200))
    draws[0], draws[1, 0] = 7, draws[1, 0] + 3
    r_hat = convergence_measures(draws)["r_hat"]
    assert np.isnan(r_hat[0])
    assert r_hat[1] > 1.2
    assert r_hat[2] < 1.02
