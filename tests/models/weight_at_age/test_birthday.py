"""A year and an age name the same fish, for length and for mass, whatever the options."""

import numpy as np
import pandas as pd
import pytest

import vbgbayes as vbg

pytestmark = pytest.mark.filterwarnings("ignore::vbgbayes.FitWarning")
MLE = {"method": "mle", "timing": True}


def mean_length(age):
    return 50 * -np.expm1(-0.3 * age)


@pytest.fixture(scope="module")
def winter():
    """Fish born on 1 July and caught about New Year, under the year of that January."""
    random = np.random.default_rng(1)
    year, age = (
        each.ravel() for each in np.meshgrid(range(2001, 2005), np.arange(1, 5).repeat(80))
    )
    days = random.integers(-20, 20, len(age))
    length = mean_length(age + 0.5 + days / 365) * random.normal(1, 0.03, len(age))
    date = pd.to_datetime(year.astype(str)) + pd.to_timedelta(days, "D")
    columns = {"year": year, "date": date, "age": age, "length_cm": length}
    return pd.DataFrame(columns | {"mass_g": 0.01 * length**3})


@pytest.mark.parametrize("reference", ["12-20", "01-03", "08-01"])
def test_tables_and_exports_do_not_move_with_the_reference_date(winter, reference):
    options = MLE | {"birthday": "07-01", "reference_date": reference, "limitation": "constant"}
    lengths, masses = vbg.fit_cohorts(winter, **options), vbg.fit_weight_at_age(winter, **options)
    for date, since_birthday in (("2001-10-01", 0.252), ("2002-04-01", 0.751)):
        length, mass = (
            table(date=date).query("year == 2002 and age == 2").iloc[0]
            for table in (lengths.length_at_age, masses.weight_at_age)
        )
        assert length["date"] == mass["date"] == date
        found = [length["mean"], np.cbrt(100 * mass["mass"])]
        assert found == pytest.approx([mean_length(2 + since_birthday)] * 2, rel=0.015)
    lines = vbg.export(masses, "lowestoft").text.splitlines()
    assert lines[2] == "2001 2004"
    assert np.loadtxt(lines[5:])[:, 0] == pytest.approx(1e-5 * mean_length(1.5) ** 3, rel=0.05)
    assert "for a year from 1 July" in " ".join(masses.describe_model())


def test_the_likelihood_has_a_maximum_where_the_first_fish_caught_are_alike(world):
    random = np.random.default_rng(2)
    fish = world.simulate(n=16, days=lambda year: random.choice([0.1, 0.35, 0.6, 0.9], len(year)))
    fish = fish.query("year < 2006 and age < 5").assign(count=3, ship=lambda t: t.index % 2)
    fit = vbg.fit_weight_at_age(fish, group="sex", source="ship", size_limit=15, **MLE)
    assert fit.converged
    assert fit.samples()["fitted_sd"].min() > 0.01
