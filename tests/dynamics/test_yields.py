from dataclasses import replace

import numpy as np
import pytest

from vbgbayes import InputError
from vbgbayes.dynamics import (
    Growth,
    Logistic,
    Rule,
    Stock,
    example_stock,
    mean_length_at_age,
    per_recruit,
    simulate_population,
)
from vbgbayes.plots.dynamics import plot_mean_length, plot_per_recruit

STOCK = replace(example_stock(), trajectories=128)
CLONES = Stock(
    Growth(linf=100, k=0.2, entry_length=30),
    np.arange(30, 100.1, 0.25),
    0.2,
    trajectories=1,
    max_age=80,
)
RATES = np.array([0.1, 0.3, 1])


def beverton_holt(first_caught):
    """The classical yield per recruit, with knife-edge selection at a length."""
    left = 1 - first_caught / 100
    wait = np.log(0.7 / left) / 0.2
    terms = [u * left**n / (RATES + 0.2 + 0.2 * n) for n, u in enumerate([1, -3, 3, -1])]
    return RATES * np.exp(-0.2 * wait) * 100**3 * sum(terms)


def test_identical_fish_give_the_classical_yield_per_recruit():
    table = per_recruit(CLONES, RATES)
    np.testing.assert_allclose(table["yield"], beverton_holt(30), rtol=2e-4)
    ages, total = np.arange(81), (RATES + 0.2)[:, None]
    mass = (100 - 70 * np.exp(-0.2 * (ages + np.array([[0], [0.5]])))) ** 3
    alive = np.exp(-total * ages)
    thompson_bell = (alive * RATES[:, None] / total * (1 - np.exp(-total))) @ mass[1]
    np.testing.assert_allclose(table["yield_age_based"], thompson_bell)
    np.testing.assert_allclose(table["spawning_biomass_age_based"], alive @ mass[0])
    np.testing.assert_allclose(table["spawning_biomass"], alive @ mass[0], rtol=5e-3)


def test_a_minimum_size_inside_a_class_is_knife_edge_selection():
    table = per_recruit(CLONES, RATES, Rule(min_length=55.1))
    np.testing.assert_allclose(table["yield"], beverton_holt(55.1), rtol=2e-4)


def test_the_yields_below_and_above_a_size_add_up_when_released_fish_die():
    rules = [Rule(release_mortality=1, **{name: 22}) for name in ("min_length", "max_length")]
    above, below, both = (per_recruit(STOCK, RATES, rule) for rule in (*rules, None))
    np.testing.assert_allclose(above["yield"] + below["yield"], both["yield"])
    np.testing.assert_allclose(above["spr"], both["spr"])


def test_closing_half_the_year_halves_the_mortality_of_spawners():
    closed = per_recruit(CLONES, RATES, Rule(closed_quarters=[2, 4]))
    halved = per_recruit(CLONES, RATES / 2)
    for column in ("spr", "spr_age_based", "yield_age_based"):
        np.testing.assert_allclose(closed[column], halved[column])


def test_per_recruit_is_the_equilibrium_population():
    curve = Logistic(20, 0.5)
    steady = simulate_population(STOCK, [1], 0.4, selection=curve).sel(year=1)
    row = per_recruit(STOCK, 0.4, Rule(selection=curve)).iloc[0]
    assert row["yield"] == pytest.approx(float(steady["catch_mass"]))
    assert row["spawning_biomass"] == pytest.approx(float(steady["spawning_biomass"]))


def test_only_selective_fishing_shortens_the_survivors():
    stock = replace(STOCK, growth=replace(STOCK.growth, entry_time_sd=0))

    def fall(rule):
        table = mean_length_at_age(stock, [0, 1], rule)
        lengths = table.pivot(index="age", columns="fishing_mortality", values="length")
        return (lengths[0] - lengths[1]).loc[3:8]

    np.testing.assert_allclose(fall(None), 0, atol=1e-9)
    assert (fall(Rule(min_length=24)) > 0.1).all()
    assert (fall(Rule(max_length=24)) < -0.1).all()


def test_plots_draw_each_series():
    assert len(plot_per_recruit(per_recruit(STOCK, RATES), quantity="spr").lines) == 2
    assert len(plot_mean_length(mean_length_at_age(STOCK)).lines) == 3


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"min_length": 25, "max_length": 20}, "below max_length"),
        ({"min_length": 250}, "within the stock's classes"),
        ({"closed_quarters": [0]}, "from 1 to 4"),
    ],
)
def test_bad_rules_are_named(rule, message):
    with pytest.raises(InputError, match=message):
        per_recruit(STOCK, RATES, Rule(**rule))
