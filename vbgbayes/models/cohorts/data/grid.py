"""The grid of years and ages on which cohorts move, and the cells' places on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError

MOST_YEARS, MOST_AGES, MOST_CELLS = 500, 300, 30_000
Index = NDArray[np.intp]


@dataclass(frozen=True)
class Grid:
    """Evenly spaced times and ages. With a step below a year, a time is ``year + age % 1``."""

    first_year: float
    n_years: int
    first_age: float
    n_ages: int
    time_step: float

    @classmethod
    def covering(cls, cells: pd.DataFrame, time_step: float, name: str) -> Self:
        """Return the grid of these cells, or say why the cohort model cannot take them."""
        per_year = 1 / time_step if 1 / 12 - 1e-3 <= time_step <= 1 else 0.5
        if abs(per_year - round(per_year)) > 0.05:
            raise InputError(
                f"time_step must be 1 or a whole fraction of a year, such as 0.5, not {time_step}."
            )
        step = 1 / round(per_year)
        ages, times = cells["age"].to_numpy(), _times(cells, step)
        if cells["year"].nunique() == 1:
            raise InputError(
                f"{name} holds one year only ({cells['year'].iloc[0]}), and cohorts must be "
                "followed over two or more. For one survey use `vbgbayes curve` (fit_curve)."
            )
        if np.ptp(ages) == 0:
            raise InputError(
                f"{name} holds one age only ({ages[0]:g}), and growth needs two or more. "
                "Check the age column and --ages."
            )
        places = (ages - ages.min()) / step
        if (stray := np.abs(places - places.round()) > 0.05).any():
            raise InputError(
                f"{name} has ages {ages.min():g} and {ages[stray].min():g}, which are not a whole "
                f"number of time steps of {step:g} apart. If fish were sampled several times a "
                "year, state the step (--time-step 0.5). Otherwise round the ages down to whole "
                "years, or use `vbgbayes curve`, which takes any age."
            )
        n_years, n_ages = round(np.ptp(times) / step) + 1, round(places.max()) + 1
        if n_years > MOST_YEARS or n_ages > MOST_AGES or n_years * n_ages > MOST_CELLS:
            raise InputError(
                f"{name} spans years {times.min():g} to {times.max():g} and ages {ages.min():g} to "
                f"{ages.max():g}. The cohort model takes {MOST_YEARS} time steps, {MOST_AGES} ages "
                f"and {MOST_CELLS:,} cells at most. Mend any stray value, or use --years or --ages."
            )
        return cls(float(times.min()), n_years, float(ages.min()), n_ages, step)

    def years(self, ahead: int = 0) -> NDArray[Any]:
        """Return the times of the surveys, and of ``ahead`` more steps."""
        return _labels(self.first_year + self.time_step * np.arange(self.n_years + ahead))

    def growth_years(self, ahead: int = 0) -> Array:
        """Return the year in which each step begins."""
        return np.floor(self.years(ahead)[:-1])

    def entry_years(self, ahead: int = 0) -> Array:
        """Return the year in which each entering cohort last grew: that of its capture at age 0."""
        return np.floor(self.years(ahead) - self.time_step * (self.first_age >= 1) + 1e-3)

    @cached_property
    def ages(self) -> NDArray[Any]:
        return _labels(self.first_age + self.time_step * np.arange(self.n_ages))

    def places(self, cells: pd.DataFrame) -> tuple[Index, Index]:
        """Return each cell's row and column."""
        rows = (_times(cells, self.time_step) - self.first_year) / self.time_step
        columns = (cells["age"].to_numpy() - self.first_age) / self.time_step
        return rows.round().astype(np.intp), columns.round().astype(np.intp)

    def holds_fish(self, years: Any, ages: Any) -> Any:
        """Mark the real cohorts: with several steps a year, fish are born in only one of them."""
        born = years - ages
        return (self.time_step == 1) | (abs(born - np.round(born)) < 0.02)


def _times(cells: pd.DataFrame, step: float) -> Array:
    years = cells["year"].to_numpy(float)
    return years if step == 1 else years + cells["age"].to_numpy() % 1


def _labels(values: Array) -> NDArray[Any]:
    return values.round().astype(np.int64) if np.all(values % 1 == 0) else values.round(4)
