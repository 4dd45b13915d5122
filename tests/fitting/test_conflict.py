"""A prior that the data contradict is reported, and one that they agree with is not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgbayes as vbg
from vbgbayes.fitting.conflict import pull_against
from vbgbayes.priors import as_prior

SAVED = Path(__file__).parents[1] / "storage" / "saved"


def posterior(prior, estimate, error, random):
    """Draw from a prior on a positive value times a normal likelihood, on a grid."""
    grid = np.linspace(1e-3, 900, 30_000)
    logs = prior.log_density(grid) - 0.5 * ((grid - estimate) / error) ** 2
    shares = np.cumsum(np.exp(logs - logs.max()))
    return np.interp(random.random((4, 500)), shares / shares[-1], grid)


@pytest.mark.parametrize(
    ("prior", "estimate", "error", "side"),
    [
        ("Normal(440, 5)", 322, 3, -1),
        ("Normal(440, 1)", 322, 8, -1),  # The posterior is within two SDs of the prior's centre.
        ("Normal(440, 5)", 432, 3, 0),
        ("Normal(440, 5)", 322, 300, 0),
        ("Normal(0, 10)", 50, 3, 1),
        ("Normal(0, 10)", 0, 300, 0),
        ("Normal(0, 300)", 0.1, 0.1, 0),
        ("LogNormal(3.5, 0.1)", 322, 3, 1),
        ("Gamma(10000, 100)", 322, 1, 1),
        ("StudentT(4, 440, 5)", 322, 3, -1),
        ("Uniform(400, 500)", 322, 10, -1),
        ("Uniform(200, 300)", 322, 5, 1),
        ("Uniform(300, 500)", 322, 10, 0),
        ("Uniform(0, 500)", -20, 5, 0),
    ],
)
def test_the_side_on_which_the_data_lie(prior, estimate, error, side):
    prior = as_prior(prior)
    assert pull_against(prior, posterior(prior, estimate, error, np.random.default_rng(1))) == side


@pytest.mark.parametrize("error", [0.1, 1, 10])
def test_a_right_prior_is_hardly_ever_blamed(error):
    random, share = np.random.default_rng(2), 1 / (1 + error**2)
    estimates = random.normal(0, np.hypot(1, error), 200)
    draws = random.normal(share * estimates, np.sqrt(1 - share), (4, 250, 200))
    assert sum(abs(pull_against(vbg.Normal(0, 1), draws[..., i])) for i in range(200)) <= 2


def test_normal_scores_hold_far_into_the_tails():
    values = np.array([-60.0, -9, 0.5, 9, 60])
    assert vbg.Normal(0, 1).normal_scores(values) == pytest.approx(values)
    half = vbg.Normal(0, 2).normal_scores(np.array([0.1, 3]), above=0)
    assert half == pytest.approx(stats.norm.ppf(stats.halfnorm(0, 2).cdf([0.1, 3])))


@pytest.mark.parametrize("path", sorted(SAVED.glob("*/*.nc")), ids=lambda path: path.stem)
def test_every_free_prior_of_every_model_can_be_judged(path):
    fit = vbg.load(path)
    free = [name for name, p in fit.priors.items() if not isinstance(p, vbg.Fixed | vbg.Uniform)]
    far = dict.fromkeys(free, as_prior("Normal(1e6, 10)"))
    fit.inputs = replace(fit.inputs, priors=fit.priors | far)
    blamed = {text.split(maxsplit=3)[3].split(", ")[0] for text in fit._conflicts()}
    assert blamed == (set(free) if fit.method == "sample" else set())


def test_a_fit_warns_of_the_users_prior_and_so_does_its_saved_copy(tmp_path):
    age = np.repeat(np.arange(1, 11), 20)
    length = np.random.default_rng(1).normal(320 * -np.expm1(-0.4 * (age + 0.5)), 15)
    fish, short = pd.DataFrame({"age": age, "length": length}), {"draws": 300, "warmup": 150}
    with pytest.warns(vbg.FitWarning) as caught:
        fit = vbg.fit_curve(fish, priors={"linf": "Normal(440, 5)"}, seed=1, **short)
    (text,) = (str(each.message) for each in caught if "conflicts" in str(each.message))
    assert "linf, Normal(440, 5), conflicts with the data, which point to lower" in text
    assert fit.stability().loc["linf", "rests_on"] == "prior"
    assert vbg.load(fit.save(tmp_path / "fit.nc"))._conflicts() == [text]
