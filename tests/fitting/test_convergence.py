import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from vbgbayes.fitting.convergence import convergence_measures


@pytest.mark.parametrize("length", [101, 1000])
def test_the_measures_of_latent_values_are_arvizs(length):
    random = np.random.default_rng(1)
    shocks = random.standard_t(3, (4, length))
    draws = np.array([lfilter([1], [1, -rho], shocks) for rho in (-0.4, 0, 0.5, 0.8)])
    draws = np.concatenate([draws, draws[:1].round(1), draws[1:2] * [[1], [1], [1], [3]]])
    ours, theirs = convergence_measures(draws, latent=True), convergence_measures(draws)
    assert theirs["r_hat"].tolist() == array_stats.rhat(draws).tolist()
    for name, error in (("r_hat", 1e-4), ("ess_bulk", 0.01), ("ess_tail", 0.01)):
        assert ours[name] == pytest.approx(theirs[name], rel=error)


def test_constants_have_no_measures_and_stuck_chains_are_caught():
    draws = np.random.default_rng(1).normal(size=(3, 4, 200))
    draws[0], draws[1, 0] = 7, draws[1, 0] + 3
    r_hat = convergence_measures(draws)["r_hat"]
    assert np.isnan(r_hat[0])
    assert r_hat[1] > 1.2
    assert r_hat[2] < 1.02


def test_one_chain_is_judged_by_its_halves():
    drifting = np.random.default_rng(1).normal(np.linspace(0, 4, 200), size=(1, 1, 200))
    assert convergence_measures(drifting)["r_hat"][0] > 1.2
