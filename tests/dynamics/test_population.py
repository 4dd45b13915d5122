from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from vbgbayes import InputError
from vbgbayes.dynamics import (
    Growth,
    Logistic,
    Stock,
    example_population,
    example_stock,
    observe_population,
    simulate_population,
)

STOCK = replace(example_stock(), trajectories=128)


def test_trajectories_follow_their_truncated_normals():
    fish = replace(STOCK.growth, correlation=0.6, truncation=4, entry_time=1).draw(1024)
    assert np.corrcoef(fish.entry_time, fish.entry_length)[0, 1] == pytest.approx(0.6, abs=0.01)
    # Random draws would be some thirty times further from the distribution.
    linf = STOCK.growth.draw(1024).linf
    assert stats.kstest(linf, stats.truncnorm(-1, 1, 30, 3).cdf).statistic < 0.002


def test_without_mortality_numbers_are_conserved():
    stock = replace(STOCK, natural_mortality=0, max_age=10)
    population = simulate_population(stock, [100, 50, 0, 20], 0, early_recruitment=0)
    np.testing.assert_allclose(
        population["numbers"].sel(quarter=4).sum("length"), [100, 150, 150, 170]
    )


@pytest.mark.parametrize("max_age", [None, 3])
def test_deaths_are_catch_plus_natural_deaths(max_age):
    population = simulate_population(
        replace(STOCK, max_age=max_age),
        [900, 200, 1500, 400],
        [0.2, 1.5, 0, 0.6],
        selection=Logistic(20, 0.5),
    )
    numbers = population["numbers"].sel(quarter=1).sum("length").values
    deaths = (population["catch"] + population["natural_deaths"]).sum(["quarter", "length"])
    np.testing.assert_allclose(
        np.diff(numbers), (population["recruitment"] - deaths)[:-1], atol=1e-8
    )


def test_identical_fish_and_flat_selection_give_the_catch_equation():
    stock = Stock(Growth(linf=30, k=0.5, entry_length=5), range(0, 33, 2), 0.2, trajectories=2)
    recruits, fishing = [1000, 300, 600, 800], [0.3, 0.9, 0.1, 0.5]
    population = simulate_population(stock, recruits, fishing, early_recruitment=0)
    alive = 0
    for year, (recruitment, rate) in enumerate(zip(recruits, fishing, strict=True), start=1):
        alive += recruitment
        found = population.sel(year=year)
        assert float(found["numbers"].sel(quarter=1).sum()) == pytest.approx(alive)
        baranov = alive * rate / (rate + 0.2) * (1 - np.exp(-rate - 0.2))
        assert float(found["catch"].sum()) == pytest.approx(baranov)
        alive *= np.exp(-rate - 0.2)


def test_catch_at_length_matches_fish_followed_in_small_steps():
    curve, fish, steps = Logistic(18, 0.6), STOCK.fish, 2000
    population = simulate_population(
        STOCK, [128, 0], [0.4, 1.2], selection=curve, early_recruitment=0
    )
    selection, alive, catch = curve(STOCK.midpoints) / curve(31), np.ones(128), np.zeros((2, 11))
    for time in (np.arange(2 * steps) + 0.5) / steps:
        age = time - fish.entry_time
        length = fish.linf - (fish.linf - fish.entry_length) * np.exp(-fish.k * age)
        classes = np.clip((length - 10) // 2, 0, 10).astype(int)
        fishing = (age > 0) * [0.4, 1.2][int(time)] * selection[classes] / steps
        catch[int(time)] += np.bincount(classes, alive * fishing, 11)
        alive *= np.exp(-fishing - (age > 0) * STOCK.natural_mortality[classes] / steps)
    np.testing.assert_allclose(population["catch"].sum("quarter"), catch, rtol=2e-3, atol=2e-3)


def test_constant_recruitment_and_fishing_start_in_equilibrium():
    biomass = simulate_population(STOCK, [500] * 3, 0.4, selection=Logistic(20, 1))["biomass"]
    np.testing.assert_allclose(biomass, float(biomass[0]))


def test_noise_has_the_stated_cv():
    population = example_population()
    exact = observe_population(population, quarter=3)
    noisy = observe_population(population, quarter=3, noise=0.2, seed=1)
    for name, column in (("survey", "index"), ("catch", "catch")):
        assert (noisy[name][column] / exact[name][column]).std() == pytest.approx(0.2, abs=0.035)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Growth(linf=30, k=0.5, k_sd=0.3, entry_length=5), "k would reach down to -0.1"),
        (lambda: Growth(linf=30, k=0.5, entry_length=120), "same unit"),
        (lambda: replace(STOCK, natural_mortality=[0.2, 0.3]), "2 rates for 11"),
        (lambda: replace(STOCK, growth=replace(STOCK.growth, entry_time=150)), "in years"),
        (lambda: simulate_population(STOCK, [1, 2, 3], [0.1, 0.2]), "one value a year"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
