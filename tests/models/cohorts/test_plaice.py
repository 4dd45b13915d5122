"""North Sea plaice, against VBGfit's results for the same file."""

import numpy as np
import pytest
from scipy import optimize

import vbgbayes as vbg

PLAIN = {"method": "mle", "survey_noise": False, "pooling": "none"}


@pytest.fixture(scope="module")
def plaice(shared_data):
    return vbg.read_survey(shared_data / "surveys" / "plaice.csv")


def test_constant_limitation_is_vbgfits(plaice):
    fit = vbg.fit_cohorts(plaice, limitation="constant", **PLAIN)
    assert fit.log_likelihood == pytest.approx(-385157.339, abs=0.005)
    assert fit.summary()["estimate"]["k"] == pytest.approx(0.2332, abs=1e-4)
    assert fit.summary()["estimate"]["linf"] == pytest.approx(420.9, abs=0.1)


def independent_maximum(cells):
    """Maximise the yearly likelihood with SciPy, from crude starts, by complex-step gradients."""
    n, mean, ss = (cells[name].to_numpy().reshape(29, 10, 1) for name in ("n", "mean", "ss"))

    def minus_log_likelihood(logs):
        values = np.exp(logs[:, None] + 1e-20j * np.eye(len(logs)))
        k, linf, limit, entry_m, entry_v = np.split(values, [1, 29, 57, 95])
        m, v, p = *np.empty((2, 29, 10, len(logs)), complex), np.exp(-k)
        m[:, 0], m[0, 1:], v[:, 0], v[0, 1:] = (
            entry_m[:29],
            entry_m[29:],
            entry_v[:29],
            entry_v[29:],
        )
        for a in range(1, 10):
            m[1:, a] = p * m[:-1, a - 1] + (1 - p) * linf
            v[1:, a] = p**2 * v[:-1, a - 1] + (1 - p**2) * limit
        total = 0.5 * (n * np.log(2 * np.pi * v) + (ss + n * (mean - m) ** 2) / v).sum(axis=(0, 1))
        return total[0].real, total.imag / 1e-20

    start = np.log([0.3, *[380] * 28, *[2500] * 28, *[180] * 29, *mean[0, 1:, 0], *[900] * 38])
    settings = {"ftol": 1e-12, "maxcor": 30}
    best = optimize.minimize(
        minus_log_likelihood, start, jac=True, method="L-BFGS-B", options=settings
    )
    return -best.fun, np.exp(best.x[0])


@pytest.mark.filterwarnings("ignore::vbgbayes.DataWarning")
def test_yearly_limitation_passes_vbgfits_stopping_point_and_is_the_maximum():
    # The bundled summary has the cells of these fish.
    plaice = vbg.read_survey(vbg.example_path())
    fit = vbg.fit_cohorts(plaice, **PLAIN)
    log_likelihood, k = independent_maximum(plaice.cells())
    assert fit.log_likelihood > -383998.414
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=0.05)
    assert fit.summary()["estimate"]["k"] == pytest.approx(k, abs=0.001)


def test_no_shrinking_reaches_the_reference(plaice):
    assert vbg.fit_cohorts(plaice, shrink=False, **PLAIN).log_likelihood >= -384054.02


def test_age_groups_reach_the_reference(plaice):
    with pytest.warns(vbg.FitWarning, match="boundary"):
        fit = vbg.fit_cohorts(plaice, age_groups=(3, 7), **PLAIN)
    assert fit.log_likelihood >= -382532.23
    assert fit.summary()["estimate"]["k"] == pytest.approx(0.212, abs=0.001)


@pytest.mark.slow
def test_the_bundled_survey_shows_falling_limitation_that_loo_prefers():
    yearly, constant = (
        vbg.fit_cohorts(vbg.example_path(), limitation=name, seed=1)
        for name in ("yearly", "constant")
    )
    assert yearly.converged
    assert 0.22 < yearly.summary()["mean"]["k"] < 0.31
    assert yearly.trend()["probability_falling"].item() > 0.99
    best, other = vbg.compare({"constant": constant, "yearly": yearly}).itertuples()
    assert best.Index == "yearly"
    assert other.elpd_diff > 2 * other.dse
