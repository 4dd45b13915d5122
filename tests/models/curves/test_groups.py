"""Groups whose fish begin at different ages, and origins that are exactly zero."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgbayes as vbg

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")
SHORT = {"seed": 1, "draws": 400, "warmup": 200, "retry": False}


@pytest.fixture(scope="module")
def lakes(simulate):
    early = simulate(np.repeat(range(1, 13), 12), k=0.15, t0=-1, cv=0.03, seed=1)
    late = simulate(np.repeat(range(5, 15), 12), k=0.5, t0=4, cv=0.03, seed=2)
    return pd.concat([early.assign(lake="early"), late.assign(lake="late")], ignore_index=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"priors": {"t0": "Normal(0, 3)"}},
        {"priors": {"t0": "Uniform(-3, 8)"}},
        {"priors": {"linf": "Normal(500, 30)"}},
        {"curve": "power", "priors": {"power": 1}},
    ],
)
def test_a_group_that_appears_late_has_its_own_t0(lakes, options):
    draws = vbg.fit_curve(lakes, group="lake", error="cv", method="mle", **options).draws
    assert draws["k"][0, 0].values == pytest.approx([0.15, 0.5], rel=0.07)
    assert draws["t0"][0, 0].values == pytest.approx([-1, 4], abs=0.12)


def test_pooling_keeps_a_late_t0_and_the_export_a_length(lakes):
    fit = vbg.fit_curve(lakes, group="lake", error="cv", **SHORT)
    assert fit.summary().loc["t0[late]", "mean"] == pytest.approx(4, abs=0.1)
    assert fit.predict([3, 5])["length"].iloc[2:].tolist() == pytest.approx([0, 197], abs=4)
    exported = str(vbg.export(fit, "ss3-growth", unit="mm", group="late"))
    assert not {"inf", "nan"} & set(exported.split())
    assert "not the mean of a population" in fit.draws["overall_linf"].attrs["long_name"]
    assert "these groups alone" in " ".join(fit.describe_model())


def test_a_few_old_fish_of_the_same_curve_borrow_its_t0(simulate, fish):
    old = simulate([6, 7, 8, 9, 10], seed=4).assign(lake="old")
    fit = vbg.fit_curve(pd.concat([fish.assign(lake="all"), old]), group="lake", **SHORT)
    assert fit.summary().loc["t0[old]", "q50"] == pytest.approx(-0.5, abs=0.6)


@pytest.mark.parametrize("seasonal", [False, True])
def test_stan_holds_a_curve_at_zero_for_younger_fish_of_no_group(lakes, seasonal):
    fish = pd.concat([lakes, pd.DataFrame({"age": [2.0, 6.0], "length": [95.0, 320.0]})])
    fish["age"] += seasonal * np.resize([0, 0.25, 0.5, 0.75], len(fish))
    fit = vbg.fit_curve(fish, group="lake", seasonal=seasonal, method="mle")
    assert float(fit.draws["t0"][0, 0, 1]) > 3
    curve, sigma = fit.population(fit.rows)[0, 0], float(fit.draws["sigma"][0, 0])
    expected = stats.norm(curve, sigma).logpdf(fit.rows["length"]) @ fit.rows["count"]
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-4)


def test_the_priors_stay_exact_when_groups_begin_at_different_ages(lakes):
    draws = vbg.fit_curve(lakes, group="lake", prior_only=True, seed=1, retry=False).draws
    shares = np.quantile(draws["overall_young_share"], [0.1, 0.5, 0.9])
    assert shares == pytest.approx([0.1, 0.5, 0.9], abs=0.07)


@pytest.mark.parametrize("origin", ["t0", "L0"])
def test_an_origin_of_zero_is_exactly_zero(simulate, origin):
    fish = simulate(np.repeat(np.arange(1, 9) + 1 / 3, 5), t0=0)
    fit = vbg.fit_curve(fish, priors={origin: 0}, method="mle")
    assert (fit.summary().loc[["t0", "L0"]] == 0).all(axis=None)
    assert (fit.predict([0]).filter(like="length") == 0).all(axis=None)
    assert "t0 0 years; L0 0." in str(fit)
