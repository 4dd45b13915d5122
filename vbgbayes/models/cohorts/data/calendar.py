"""On which day each state of a cohort holds, and the growth from there to any other day.

States stand on the grid of years and ages, with one more row and column in front for cohorts as
they enter. They enter on the day on which such fish are first caught, so that the likelihood steps
forward: a step back can make the variance negative. Only misread fish that are younger than the
grid step back, as small components of a sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vbgbayes.arrays import Array, Index
from vbgbayes.models.cohorts.data.grid import Grid
from vbgbayes.models.observation.seasons import clock, pace

# The mean of the seasonal clock's three terms over a sample's fish, and the SD of their days.
DAY_COLUMNS = ("day", "day_sine", "day_cosine", "day_sd")


@dataclass(frozen=True)
class AgeClasses:
    """Fish of some year, age and group on some day, and the states from which they grow to it.

    ``row`` and ``column`` place that state on the grid with its front. ``step`` and ``step_age``
    say whose limitation acts. ``clock`` and ``day_sd`` multiply the season vector. ``sampled``
    marks those of the likelihood, whose twin must step back exactly as the Stan program does.
    """

    row: Index
    column: Index
    group: Index
    age: Index
    step: Index
    step_age: Index
    clock: Array
    day_sd: Array
    sampled: bool = False

    @property
    def grow(self) -> bool:
        return bool(self.clock.any() or self.day_sd.any())


@dataclass(frozen=True)
class Calendar:
    """Days are in years since 1 January; without timing they are all 0.

    ``anchor`` is the day from which each year's limitation acts. ``surveys`` lists, for each year,
    the mean days of its surveys.
    """

    grid: Grid
    anchor: float = 0.0
    first_age_day: float = 0.0
    first_year_day: float = 0.0
    surveys: Sequence[Sequence[float]] = ()

    @cached_property
    def _first_survey(self) -> Index:
        counts = [len(days) for days in self.surveys] or [1] * self.grid.n_years
        return np.cumsum([0, *counts[:-1]])

    def survey_of(self, row: Index, period: Index) -> Index:
        return self._first_survey[row] + period

    def surveys_nearest(self, day: float) -> Index:
        """Return, for each year, the survey that is closest to the day."""
        periods = [np.abs(np.subtract(days, day)).argmin() for days in self.surveys]
        return self._first_survey + np.array(periods or 0)

    def survey_labels(self) -> Any:
        """Return the years; decimal ones where a year has several surveys."""
        years = self.grid.years()
        if all(len(days) == 1 for days in self.surveys):
            return years
        times = [np.add(year, days) for year, days in zip(years, self.surveys, strict=True)]
        return np.concatenate(times).round(3)

    def state_day(self, row: Any, column: Any) -> Array:
        """Return the day of each state. The front lies a year before the grid, so 1 is added."""
        later = np.where(column == 1, max(self.anchor, self.first_age_day), self.anchor)
        later = np.where(row == 0, self.first_year_day + 1, later)
        return np.where(column == 0, self.first_age_day + 1, later)

    def step_clock(self, row: Any, column: Any) -> Array:
        """Return the clock of the steps from these states to the next."""
        start, end = self.state_day(row, column), 1 + self.state_day(row + 1, column + 1)
        return (self.grid.time_step * (clock(end) - clock(start))).round(10) + 0.0

    def first_year_clock(self) -> Array:
        """Return the clock from the first age's entry to that of each older one."""
        end = self.first_year_day + np.arange(1, self.grid.n_ages)
        return (self.grid.time_step * (clock(end) - clock(self.first_age_day))).round(10) + 0.0

    def age_classes(self, row: Index, column: Index, group: Index, end: Array) -> AgeClasses:
        """Return age classes at the clock ``end``. Ages past the grid grow on from its last one."""
        n_years, n_ages = self.grid.n_years, self.grid.n_ages
        age = np.minimum(column, n_ages - 1)
        early = (end[:, 0] < self.state_day(row + 1, age + 1) - 1e-9).astype(np.intp)
        from_row, from_column = row + 1 - early, age + 1 - early
        elapsed = end - clock(self.state_day(from_row, from_column) - early)
        elapsed[:, 0] += (column - age) * self.grid.time_step
        # The last step's limitation holds until the last fish is caught.
        step = np.maximum(from_row - 1 - ((from_row == n_years) & (early == 0)), 0)
        step_age = np.clip(from_column - 1, 0, n_ages - 2)
        elapsed = elapsed.round(10) + 0.0
        return AgeClasses(from_row, from_column, group, age, step, step_age, elapsed, 0 * elapsed)

    def classes_of_samples(self, seen: pd.DataFrame) -> AgeClasses:
        """Return the age classes of a table with ``row``, ``column``, ``group`` and any days."""
        row, column, group = (seen[name].to_numpy(np.intp) for name in ("row", "column", "group"))
        end = seen[list(DAY_COLUMNS[:3])].to_numpy() if "day" in seen else clock(0.0 * row)
        classes = replace(self.age_classes(row, np.maximum(column, 0), group, end), sampled=True)
        # A misread fish, before any of its age is caught.
        classes.clock[classes.clock[:, 0] < 0] = 0
        classes.clock[:, 0] += np.minimum(column, 0)
        if "day" in seen:
            classes.day_sd[:] = seen[["day_sd"]].to_numpy() * pace(seen["day"])
        return classes


def calendar_of(cells: pd.DataFrame, grid: Grid, reference_day: float | None) -> dict[str, Any]:
    """Return the fields of `Calendar` for these samples, to be saved."""
    if reference_day is None:
        return {}
    (row, column), day = grid.places(cells), cells["day"].to_numpy()
    anchor = float(np.clip(reference_day, day.min(), day.max()))
    sums = cells.assign(row=row, total=day * cells["n"]).groupby(["row", "period"])
    means = sums["total"].sum() / sums["n"].sum()
    return {
        "anchor": anchor,
        "first_age_day": float(day[column == 0].min()),
        "first_year_day": float(min(day[row == 0].min(), anchor)),
        "surveys": [means[t].tolist() if t in means else [anchor] for t in range(grid.n_years)],
    }
