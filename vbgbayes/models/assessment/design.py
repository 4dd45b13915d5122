"""The population that an assessment fits, as Stan data and as predictions in NumPy."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.dynamics.stock import Stock
from vbgbayes.dynamics.trajectories import QUARTERS
from vbgbayes.engines.protocol import Variables
from vbgbayes.errors import InputError
from vbgbayes.fitting import Options, derived, variable
from vbgbayes.models.assessment.pooling import Pool, pool_trajectories
from vbgbayes.surveys.source import list_values

# Observation SDs never fall below this, which stands for the error of pooling.
SMALLEST_SD = 0.01
# Year classes older than the age at which this share of growth is left cannot be told apart.
_GROWTH_LEFT = 0.15
_NEW_YEAR = (0.0, 1e-6)


@dataclass(frozen=True, kw_only=True)
class AssessmentOptions(Options):
    """What `Design` is made from, and the rough scales of fishing, recruits and catchability."""

    population: dict[str, Any] = derived({})
    rough: dict[str, float] = derived({})

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> Self:
        """Format 1 called the population ``design``."""
        return super().from_saved({"population": saved.get("design"), **saved})


@dataclass(frozen=True)
class Design:
    """All that follows from an assessment's options, whatever its data and parameters."""

    stock: Stock
    years: Array
    quarter: int
    survey_selection: Array
    catch_kind: str | None
    floors: dict[str, float]

    @staticmethod
    def of(population: dict[str, Any]) -> "Design":
        return _design(json.dumps(population, sort_keys=True))

    @property
    def early(self) -> int:
        """How many year classes before the first year are estimated; the oldest is a plus group."""
        distinct = np.ceil(-np.log(_GROWTH_LEFT) / self.stock.growth.k)
        return int(min(distinct, self.stock.ages - 1))

    @cached_property
    def surveyed(self) -> Pool:
        start = (self.quarter - 1) / QUARTERS
        return pool_trajectories(self.stock, len(self.years), start, start + 1 / QUARTERS)

    @cached_property
    def fished(self) -> Pool:
        return pool_trajectories(self.stock, len(self.years), 0, 1)

    @cached_property
    def at_new_year(self) -> Pool:
        return pool_trajectories(self.stock, len(self.years), *_NEW_YEAR)

    @property
    def catch_sum(self) -> Array:
        """The matrix from numbers caught at length to the catches that are reported."""
        mass = self.stock.class_mass[None]
        sums = {"mass": mass, "numbers": np.ones_like(mass)}
        return sums.get(self.catch_kind or "", np.eye(mass.size))

    def selection(self, l50: Array, slope: Array) -> Array:
        """Return selection along a new last axis, scaled to 1 in the largest class."""
        logs = -np.logaddexp(0, slope[..., None] * (l50[..., None] - self.stock.midpoints))
        return np.exp(logs - logs[..., -1:])

    def cells(self, rows: pd.DataFrame) -> tuple[Any, Any]:
        """Return the position of each row's year and class; totals are in class 0."""
        lengths = rows["length"].fillna(-np.inf)
        return rows["year"].to_numpy() - self.years[0], np.searchsorted(self.stock.edges, lengths)

    def predict(self, series: str, recruitment: Array, fishing: Array, selection: Array) -> Array:
        """Return catches, or indices at a catchability of 1, as (..., year, class)."""
        if series == "survey":
            return self.surveyed.numbers(recruitment, fishing, selection) * self.survey_selection
        present = self.fished.numbers(recruitment, fishing, selection)
        return (present * fishing[..., None] * selection[..., None, :]) @ self.catch_sum.T

    def rough_level(self, series: str, rows: pd.DataFrame, fishing: float) -> float:
        """Return the steady recruitment that would give a series its mean.

        Raises an `InputError` if fish are observed in a class that no trajectory is in.
        """
        years, flat = len(self.years), np.ones(len(self.stock.midpoints))
        steady = self.predict(series, np.ones(years + 1), np.full(years, fishing), flat)
        expected = steady[self.cells(rows)]
        if not expected.any() or (not expected.all() and not self.floors[series]):
            empty = list_values(f"{each:g}" for each in rows["length"][expected == 0].unique())
            raise InputError(
                f"The {series} has fish in length classes {empty}, where the given growth puts "
                "none at that time of year. Check the unit of length and the entry, widen the SDs "
                f"or truncation in [growth], merge the end classes, or set {series}.floor."
            )
        return float(rows["value"].sum() / expected.sum())

    def stan_data(self, tables: dict[str, pd.DataFrame], scales: dict[str, float]) -> dict:
        """Return the population and the observations, each series divided by its scale."""
        years, classes, reported = len(self.years), len(self.stock.midpoints), len(self.catch_sum)
        in_year = 1.0 * (self.years[:, None] == tables["survey"]["year"].to_numpy())
        data = {
            "years": years,
            "classes": classes,
            "year_classes": self.early + years,
            "lags": self.surveyed.time_in_class.shape[1],
            "past_year": self.surveyed.past_year(years).ravel(order="F") + 1,
            "indices": len(tables["survey"]),
            "index_in_year": in_year,
            "indices_in_year": in_year.sum(axis=1),
            "catches": len(tables["catch"]),
            "reported": reported,
            "catch_sum": self.catch_sum,
            "smallest_sd": SMALLEST_SD,
        }
        for series, pool, seen in (
            ("survey", self.surveyed, self.survey_selection[:, None]),
            ("catch", self.fished, 1.0),
        ):
            times = pool.time_in_class.reshape(-1, classes, order="F")
            data[f"{series}_groups"] = len(pool.age)
            data[f"{series}_time_in_class"] = times.round(12)
            data[f"{series}_year_class"] = pool.year_class(years, self.early).ravel(order="F") + 1
            data[f"{series}_per_recruit"] = pool.share * seen
        for series, name, height in (("survey", "index", classes), ("catch", "catch", reported)):
            (year, row), floor = self.cells(tables[series]), self.floors[series]
            values = tables[series]["value"].to_numpy(float)
            data[f"log_{name}"] = np.log((values + floor) / scales[series])
            data[f"{name}_cell"] = (year * height + row + 1).astype(int)
            data[f"{name}_floor"] = floor / scales[series]
        return data

    def series(self, stan: Variables, recruits: float, selection: Array) -> xr.Dataset:
        """Return the draws that have a year or a length."""
        fishing, recruitment = stan["fishing_mortality"], recruits * np.exp(stan["log_recruitment"])
        numbers = self.at_new_year.numbers(recruitment, fishing, selection)
        present = self.at_new_year.share.any(axis=1)
        early, stock = self.early, self.stock
        before, mature = recruitment[..., :early], numbers @ stock.mature_mass
        found = {
            "fishing_mortality": variable(
                fishing, "year", about="fishing mortality of the largest class", unit="per year"
            ),
            "recruitment": variable(recruitment[..., early:], "year", about="numbers entering"),
            "early_recruitment": variable(
                before, "year_class", about="numbers that entered before the first year"
            ),
            "initial_numbers": variable(
                numbers[..., 0, present], "length", about="numbers at the start of the series"
            ),
            "biomass": variable(numbers @ stock.class_mass, "year", about="mass on 1 January"),
            "spawning_biomass": variable(mature, "year", about="mature mass on 1 January"),
        }
        born, lengths = self.years[0] + np.arange(-early, 0), stock.edges[:-1][present]
        return xr.Dataset(found, {"year": self.years, "year_class": born, "length": lengths})


@lru_cache(maxsize=2)
def _design(text: str) -> Design:
    record = json.loads(text)
    first, last = record["years"]
    stock, selection = Stock.from_dict(record["stock"]), np.array(record["survey_selection"])
    made = {"stock": stock, "years": np.arange(first, last + 1), "survey_selection": selection}
    return Design(**record | made)
