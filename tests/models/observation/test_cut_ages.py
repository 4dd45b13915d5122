"""Fish of the ages that were left out are still misread into those that were kept."""

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")
K, CV = 0.15, 0.12


@pytest.fixture(scope="module")
def fish():
    random, ages = np.random.default_rng(1), np.arange(1, 25)
    true = random.choice(ages, 60_000, p=np.exp(-0.15 * ages) / np.exp(-0.15 * ages).sum())
    length = random.normal(mean_length(true), 12).round()
    read = random.normal(true, CV * true).round()
    fish = pd.DataFrame({"year": random.integers(2001, 2005, len(true)), "age": read})
    return fish.assign(length_mm=length, mass_g=1e-5 * length**3, sex=true * 0 + 1).query("age > 0")


def mean_length(age):
    return 500 * -np.expm1(-K * (age + 0.5))


@pytest.mark.parametrize("cut", ["in the file", "in reading", "in fitting"])
@pytest.mark.parametrize("ages", [(1, 10), (6, 12)])
def test_a_curve_keeps_its_first_and_last_age(fish, cut, ages):
    data, options = fish, {"ages": ages}
    if cut == "in reading":
        data, options = vbg.read_survey(fish, ages=ages).split("sex").popitem()[1], {}
    elif cut == "in the file":
        data, options = fish[fish["age"] <= ages[1]], {"ages": (ages[0], None)}
    fit = vbg.fit_curve(data, ageing_error=CV, method="mle", **options)
    found = fit.predict(list(ages))
    assert found.iloc[:, 1].to_numpy() == pytest.approx(mean_length(np.array(ages)), rel=0.004)


@pytest.mark.parametrize("function", [vbg.fit_cohorts, vbg.fit_weight_at_age])
def test_cohorts_keep_their_first_and_last_age(fish, function):
    options = {"ages": (6, 12), "ageing_error": CV, "method": "mle", "limitation": "constant"}
    if function is vbg.fit_cohorts:
        fit = function(fish, survey_noise=False, **options)
        found = fit.length_matrix()
        assert list(fit.age_length_key().columns) == list(found.columns) == list(range(6, 13))
    else:
        found = np.cbrt(1e5 * function(fish, **options).weight_matrix())
    assert found.mean()[[6, 12]].to_numpy() == pytest.approx(mean_length(np.array([6, 12])), 0.005)


def test_what_cannot_be_allowed_for_is_said(fish):
    fish = fish.head(3000)
    with pytest.warns(vbg.DataWarning, match="Start --ages at 1"):
        vbg.stan_inputs("cohorts", fish, ages=(4, 8), ageing_error=CV, selectivity=(180, 220))
    with pytest.warns(vbg.DataWarning, match="misstate the ages at each length"):
        vbg.read_lengths(fish[["length_mm"]], aged=vbg.read_survey(fish, ages=(1, 4)))
