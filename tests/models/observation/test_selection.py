"""Gear, limits and mixing, in Stan and in NumPy, against numerical integration."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from vbgbayes import InputError, Normal, Uniform
from vbgbayes.models.observation.gear import read_size_limit
from vbgbayes.models.observation.options import Sampling
from vbgbayes.models.observation.parameters import Observation, gear_of
from vbgbayes.models.observation.seasons import clock, season_vector, season_warnings

MEAN, VARIANCE = np.array([19.0, 27, 34, 48]), np.array([5.8, 11, 15, 20])
LENGTHS = np.linspace(0, 80, 16001)
LOGISTIC = special.expit(np.log(19) * (LENGTHS - 27) / 8)
TABLES = {
    "logistic": (LENGTHS[::200], LOGISTIC[::200]),
    "dome": (x := np.arange(5.0, 70), np.exp(-((x - 33) ** 2) / np.where(x < 33, 70, 300))),
    "coarse": (np.array([10.0, 20, 30, 40, 60]), np.array([0.05, 0.3, 1, 0.8, 0.4])),
    "ragged": (x, np.random.default_rng(1).uniform(0.5, 1, len(x))),
}


def by_integration(selectivity):
    density = selectivity * stats.norm.pdf(LENGTHS, MEAN[:, None], np.sqrt(VARIANCE)[:, None])
    mean = density @ LENGTHS / density.sum(axis=1)
    return density.sum(axis=1) / 200, mean, density @ LENGTHS**2 / density.sum(axis=1) - mean**2


def gear(**given):
    return gear_of(
        Sampling(**given).with_gear()[0],
        {"l50": 27, "l95": 35} if given.get("selectivity") is LOGISTIC_ENDS else {},
    )


LOGISTIC_ENDS = (27, 35)


def assert_moments(found, expected, shift, share):
    assert found[0] == pytest.approx(expected[0], rel=share)
    assert found[1] == pytest.approx(expected[1], abs=shift)
    assert found[2] == pytest.approx(expected[2], rel=share)


def test_logistic_gear(stan_function):
    ours = gear(selectivity=LOGISTIC_ENDS)
    assert ours.selectivity(LENGTHS) == pytest.approx(LOGISTIC, abs=6e-4)
    assert_moments(ours.select(MEAN, VARIANCE), by_integration(LOGISTIC), 0.01, 0.005)
    steps = {"weight": ours.steps[0], "centre": 27 + 8 * ours.steps[1], "width": 8 * ours.steps[2]}
    in_stan = stan_function("through_gear", "priors", "observation")
    found = in_stan(mean_length=MEAN, variance_length=VARIANCE, **steps)
    assert found == pytest.approx(np.array(ours.select(MEAN, VARIANCE)))
    found = stan_function("selectivity", "priors", "observation")(lengths=MEAN, **steps)
    assert found == pytest.approx(ours.selectivity(MEAN))


@pytest.mark.parametrize("shape", TABLES)
def test_a_table_of_selectivity(shape):
    lengths, values = TABLES[shape]
    ours = gear(selectivity=pd.DataFrame({"Length (cm)": lengths, "sel": values}))
    expected = by_integration(np.interp(LENGTHS, lengths, values / values.max()))
    assert_moments(ours.select(MEAN, VARIANCE), expected, 0.05, 0.03)


@pytest.mark.parametrize("limits", [(30, 0), (0, 25), (30, 45)])
def test_size_limits_give_the_truncated_normal(stan_function, limits):
    sd = np.sqrt(VARIANCE)
    ends = ((limits[0] or -np.inf) - MEAN) / sd, ((limits[1] or np.inf) - MEAN) / sd
    expected = np.array(stats.truncnorm.stats(*ends, MEAN, sd))
    assert np.array(gear(size_limit=limits).select(MEAN, VARIANCE)[1:]) == pytest.approx(expected)
    found = stan_function("within_limits", "priors", "observation")(
        mean_length=MEAN,
        variance_length=VARIANCE,
        lower_limit=float(limits[0]),
        upper_limit=float(limits[1]),
    )
    assert found[1:] == pytest.approx(expected)


def test_gear_and_a_limit_together_are_nearly_exact():
    found = gear(selectivity=LOGISTIC_ENDS, size_limit=25).select(MEAN, VARIANCE)
    assert_moments(found, by_integration(LOGISTIC * (LENGTHS >= 25)), 0.04, 0.1)


def test_a_mixture_has_the_moments_of_its_pooled_fish(stan_function):
    found = stan_function("mixed", "priors", "observation")(
        mean_length=[1.0, 2, 6], variance_length=[3.0, 1, 5], share=[1, 0.75, 0.25], run_end=[1, 3]
    )
    assert found == pytest.approx(np.array([[1, 3], [3, 2 + 3]]))


def test_the_clock_is_somerss(stan_function):
    day = np.linspace(0, 2, 9)
    expected = day + 0.7 * np.sin(2 * np.pi * (day - 0.4)) / (2 * np.pi)
    assert clock(day) @ season_vector(0.7, 0.4) == pytest.approx(expected)
    in_stan = stan_function("season_vector", "priors", "observation")
    assert clock(day) @ in_stan(amplitude=0.7, summer_point=0.4) == pytest.approx(expected)


def test_the_disc_carries_the_prior_of_the_amplitude(stan_function):
    options = Sampling(seasonal=True)
    model = Observation(options, options.season_priors(), 1.0, season_axis=0.8)
    raw = np.random.default_rng(1).uniform(-4, 4, (2, 4000))
    density = stan_function("season_on_disc_lpdf", "priors", "observation")
    prior = np.array(model.stan_data()["amplitude_prior"], float)
    weights = np.exp([density(raw=each, amplitude_prior=prior) for each in raw.T])
    values = model.values(raw, raw[:0])
    assert 64 * weights.mean() == pytest.approx(2 * np.pi, rel=0.15)
    assert np.average(values["amplitude"], weights=weights) == pytest.approx(0.5, abs=0.04)
    found = stan_function("season_on_disc", "priors", "observation")(raw=raw[:, 0], axis=0.8)
    assert found == pytest.approx(season_vector(**values)[:, 0])


@pytest.mark.parametrize(
    ("days", "warning"),
    [([0.5, 0.55], "one season"), ([0.12, 0.88], "two seasons"), ([0.1, 0.4, 0.8], "")],
)
def test_few_seasons_cannot_determine_the_oscillation(days, warning):
    found = " ".join(season_warnings(np.array(days), np.ones(len(days))))
    assert warning in found
    assert bool(found) == bool(warning)


@pytest.mark.parametrize(
    ("given", "expected"),
    [(30, [30, 0]), ("30", [30, 0]), ("30-45", [30, 45]), ("-45", [0, 45]), ((None, 45), [0, 45])],
)
def test_the_spellings_of_a_size_limit(given, expected):
    assert read_size_limit(given) == expected


def test_priors_of_the_gear_may_be_text():
    priors = Sampling(selectivity="Normal(27,1), Uniform(33,37)").with_gear()[1]
    assert priors == {"l50": Normal(27, 1), "l95": Uniform(33, 37)}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"selectivity": "35,27"}, "L50 < L95"),
        ({"selectivity": 27}, "L50 and L95"),
        ({"selectivity": pd.DataFrame({"length": [1, 2], "selectivity": [1, -1]})}, "0 or more"),
        ({"size_limit": "45-30"}, "smallest and largest"),
        ({"ageing_error": 12}, "between 0 and 1"),
        ({"ageing_error": pd.DataFrame({"age": [1, 2], "sd": [0.1, None]})}, "age 2 has no sd"),
    ],
)
def test_impossible_settings_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        Observation(*Sampling(**given).with_gear(), 30.0)
