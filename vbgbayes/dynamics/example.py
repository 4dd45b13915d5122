"""The test population of the ICES study group SGASAM (2006, lcs working document, Table 1).

The table gives the biology, selection and catchability. Recruitment, fishing mortality, mass,
maturity and the survey's quarter are our choices.
"""

from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.dynamics.population import observe_population, simulate_population
from vbgbayes.dynamics.stock import Logistic, Stock
from vbgbayes.dynamics.trajectories import Growth

RECRUITMENT = (1000, 1350, 1500, 1150, 750, 550, 700, 1100, 1450, 1300, 900, 600, 650, 950)
FISHING = (0.3, 0.32, 0.36, 0.42, 0.5, 0.58, 0.66, 0.7, 0.68, 0.6, 0.5, 0.42, 0.37, 0.35)
SELECTION = Logistic(25, 0.07)
CATCHABILITY, SURVEY_SELECTION, SURVEY_QUARTER = 0.1, Logistic(15, 0.07), 3
_MATURITY = Logistic(20, 0.6)
_MASS = (1e-5, 3.0)
_GROWTH = Growth(
    linf=30,
    linf_sd=3,
    k=0.5,
    k_sd=0.1,
    entry_time=0.4,
    entry_time_sd=0.2,
    entry_length=12,
    entry_length_sd=2,
    correlation=0.1,
    truncation=1,
)
_MORTALITY = {10: 0.5, 12: 0.4, 14: 0.3, 16: 0.2}
_EDGES = np.arange(10, 33, 2)

_SETTINGS = """\
# A simulated stock. Run: vbgbayes assess settings.toml
unit = "cm"
trajectories = {stock.trajectories}

[survey]
file = "survey.csv"  # year, length (the lower bound of the class), index
quarter = {quarter}
catchability = {catchability}  # leave out to estimate it
l50 = {survey.l50}
slope = {survey.slope}

[catch]
file = "catch.csv"  # year, length, catch in numbers; or year, catch in mass

[growth]
{growth}

[natural_mortality]
lengths = {lengths}  # each rate holds from this length up
rates = {rates}

[mass]
a = {stock.mass[0]}  # a length^b, here in kg
b = {stock.mass[1]}

[maturity]
l50 = {stock.maturity.l50}
slope = {stock.maturity.slope}
"""


def example_stock() -> Stock:
    """Return the test stock: 2 cm classes from 10 cm to a plus group at 30 cm; mass in kg."""
    rates = np.interp(_EDGES[:-1], list(_MORTALITY), list(_MORTALITY.values()))
    return Stock(_GROWTH, _EDGES, rates, _MASS, _MATURITY)


def example_population() -> xr.Dataset:
    """Return the test stock from 1990 to 2003, as `simulate_population` does."""
    stock = example_stock()
    return simulate_population(stock, RECRUITMENT, FISHING, selection=SELECTION, first_year=1990)


def example_files(noise: float = 0.2, year_noise: float = 0.0, seed: int | None = None) -> dict:
    """Return the test stock's survey, catches, true values and settings, by file name."""
    stock, population = example_stock(), example_population()
    tables = observe_population(
        population,
        quarter=SURVEY_QUARTER,
        catchability=CATCHABILITY * SURVEY_SELECTION(stock.midpoints),
        noise=noise,
        year_noise=year_noise,
        seed=seed,
    )
    truth = {
        f"{name}[{year}]": value
        for name in ("fishing_mortality", "recruitment", "biomass", "spawning_biomass")
        for year, value in population[name].to_series().items()
    } | {"selection_l50": SELECTION.l50, "selection_slope": SELECTION.slope}
    settings = _SETTINGS.format(
        stock=stock,
        quarter=SURVEY_QUARTER,
        catchability=CATCHABILITY,
        survey=SURVEY_SELECTION,
        growth="\n".join(f"{name} = {value}" for name, value in asdict(_GROWTH).items()),
        lengths=list(_MORTALITY),
        rates=list(_MORTALITY.values()),
    )
    return {
        **{f"{name}.csv": table for name, table in tables.items()},
        "truth.csv": pd.DataFrame({"parameter": list(truth), "value": list(truth.values())}),
        "settings.toml": settings,
    }
