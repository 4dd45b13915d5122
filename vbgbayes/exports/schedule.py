"""Weight at age on the years, ages and days that an assessment asks for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_choice, require_positive, require_whole
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.exports.conventions import MID_YEAR, Notes, survey_day, to_kg
from vbgbayes.models.cohorts.data.grid import MOST_AGES, MOST_YEARS
from vbgbayes.models.cohorts.fit import LONGEST_FORECAST
from vbgbayes.models.observation.dates import Day
from vbgbayes.models.weight_at_age.fit import WeightAtAgeFit, mean_cube
from vbgbayes.surveys.source import list_values

# Stock Synthesis lets numbers in its plus group fall at this rate too.
_USUAL_MORTALITY = 0.2
_FIRST_YEARS, _PLUS_AGES = 5, 60
# In years: the age that stands in for 0, at which a fish would weigh nothing.
_NEWBORN = 0.1
_SHRINKING = 1.25


@dataclass
class Schedule:
    """The choices of `export` for a format of weights. It adds to ``notes`` what it fills in."""

    fit: WeightAtAgeFit
    notes: Notes
    youngest: int | None = None
    ages: Any = None
    years: Any = None
    forecast: int | None = None
    mortality: float | None = None
    group: str | None = None
    survey_date: Day | None = None
    mass_unit: str | None = None

    def __post_init__(self) -> None:
        fit, grid = self.fit, self.fit.design.grid
        self.kg = to_kg(fit.mass_unit, self.mass_unit)
        options = fit.options | {"survey_day": survey_day(fit, self.survey_date, self.notes)}
        self.fit = type(fit)(replace(fit.inputs, options=options), fit.groups, fit.run)
        if self.group is not None:
            require_choice("group", self.group, fit.group_names or ["(this fit has no groups)"])
        if self.mortality is not None:
            require_positive("mortality", self.mortality)
        if self.forecast is not None and self.years is not None and self.years[1] is not None:
            raise InputError("--years and --forecast both set the last year. Give one.")
        ahead = fit.options["forecast"] if self.forecast is None else self.forecast
        first, self.last_survey = grid.years()[[0, -1]].tolist()
        last = self.last_survey + require_whole("forecast", ahead, 0, LONGEST_FORECAST)
        limits = first - MOST_YEARS, self.last_survey + LONGEST_FORECAST
        self.years = _span("years", self.years, (first, last), limits)
        usual = grid.ages[0] if self.youngest is None else self.youngest, grid.ages[-1]
        self.ages = _span("ages", self.ages, usual, (0, MOST_AGES))
        self._explain()
        self._warn_of_shrinking()

    def weights(self, day: float, group: str | None = None) -> pd.DataFrame:
        """Return kg on a day, a row a year and a column an age; the last age is a plus group."""
        fit, grid, group = self.fit, self.fit.design.grid, group or self.group
        ahead = max(int(self.years[-1]) - self.last_survey, 0)
        mass = self._estimate(fit.masses_on(day, ahead)["mass"])
        limits = fit.limitation_draws().mean("year")
        limit = np.cbrt(self._estimate(mean_cube(limits["linf"], limits["linf_sd"] ** 2)))
        if fit.design.has_bands:
            limit = limit[-1]
        limit = limit * np.cbrt(self._estimate(fit.condition_draws(ahead)))[:, None, None]
        size = np.cbrt(mass).reshape(*mass.shape[:2], -1)

        young, first = np.arange(grid.ages[0])[:, None] + day, size[:, :1]
        if len(young):
            start = np.cbrt(self._estimate(fit.masses_on(0.0, ahead)["mass"]))
            first = np.minimum(first, start.reshape(size.shape)[:, :1])
        below = first * np.maximum(young, _NEWBORN) / max(grid.ages[0], 1)
        later = np.arange(1, max(self.ages[-1] - grid.ages[-1], 0) + _PLUS_AGES)[:, None]
        grown = -np.expm1(-self._estimate(fit.draws["k"]) * later)
        above = size[:, -1:] + grown * np.maximum(limit - size[:, -1:], 0)
        mass = np.concatenate([below, size, above], axis=1) ** 3

        numbers = self._numbers(mass.shape[1])
        if group is None:
            # Ages with few fish lean on the groups' shares among all.
            shares = numbers + 10 * numbers.sum(axis=0) / numbers.sum()
            mass, numbers = (mass * shares).sum(2) / shares.sum(1), numbers.sum(axis=1)
        else:
            mass, numbers = (each[..., fit.group_names.index(group)] for each in (mass, numbers))
        plus, numbers = self.ages[-1], numbers[self.ages[-1] :]
        if rate := self._plus_mortality:
            numbers = np.exp(-rate * np.arange(len(numbers)))
            numbers[max(grid.ages[-1] - plus, 0) + 1 :] *= self.mortality is not None
        if numbers.sum() > 0:
            mass[:, plus] = mass[:, plus:] @ numbers / numbers.sum()
        table = pd.DataFrame(self.kg * mass[:, self.ages], grid.years(ahead), self.ages)
        return table.reindex(self.years).fillna(table.head(_FIRST_YEARS).mean())

    @property
    def _plus_mortality(self) -> float | None:
        return self.mortality or (_USUAL_MORTALITY if self.fit.options["means_only"] else None)

    def _estimate(self, draws: xr.DataArray) -> Array:
        chosen = draws.isel(chain=0, draw=0) if self.fit.method == "mle" else draws
        return chosen.mean([dim for dim in ("chain", "draw") if dim in chosen.dims]).values

    def _numbers(self, n_ages: int) -> Array:
        """Return the survey's weighted numbers (age, group), on the scale of its fish."""
        cells, design = self.fit.inputs.tables["cells"], self.fit.design
        numbers = np.zeros((n_ages, design.n_groups + 1))  # The last takes fish without a group.
        places = cells["age"].to_numpy(np.intp), design.samples["group"].to_numpy()
        np.add.at(numbers, places, cells["abundance"])
        return numbers[:, :-1] * cells["n"].sum() / numbers.sum()

    def _warn_of_shrinking(self) -> None:
        """A few misread or mistyped fish can make a rare age far heavier than the next."""
        masses = (self.fit.masses_on(day)["mass"].mean("year") for day in (MID_YEAR, 0.0))
        middle, start = (self._estimate(x).reshape(x.sizes["age"], -1) for x in masses)
        ages = self.fit.design.grid.ages[:-1][(middle[:-1] > _SHRINKING * start[1:]).any(axis=1)]
        if len(ages := np.intersect1d(ages, self.ages[:-1])):
            self.notes.warnings.append(
                f"At age {list_values(ages)} fish weigh far more at mid-year than half a year "
                "later. Look at those fish, and fit again with --drop-outliers or narrower --ages."
            )

    def _explain(self) -> None:
        grid, add, plus = self.fit.design.grid, self.notes.notes.append, self.ages[-1]
        youngest, oldest, first = grid.ages[0], grid.ages[-1], grid.years()[0]
        cells = self.fit.inputs.tables["cells"]
        add(f"Years {self.years[0]} to {self.years[-1]}, ages {self.ages[0]} to {plus}, in kg.")
        if self.years[0] < first:
            add(f"Years before {first} hold the mean of the first {_FIRST_YEARS} fitted years.")
        if self.years[-1] > self.last_survey:
            add(f"Years after {self.last_survey} are forecasts.")
        if len(gaps := np.intersect1d(np.setdiff1d(grid.years(), cells["year"]), self.years)):
            add(f"Years without a survey come from growth: {list_values(gaps, 8)}.")
        if self.ages[0] < youngest:
            add(
                f"Ages below {youngest} were not fitted: the cube root of their weight falls in a "
                "straight line to zero at age 0."
            )
        if plus > oldest:
            add(f"Ages above {oldest} were not fitted: they grow on along the fitted curve.")
        if self.mortality or plus < oldest:
            rate, end = self._plus_mortality, "up" if self.mortality else f"to {oldest}"
            by = f"numbers that fall at {rate:g} a year" if rate else "their numbers in the survey"
            add(f"The plus group is the mean of the ages from {plus} {end}, by {by}.")
        else:
            add(
                f"The plus group holds the weight at age {plus} alone; --mortality Z lets older "
                "fish in."
            )


def _span(name: str, given: Any, usual: tuple[Any, Any], limits: tuple[int, int]) -> Any:
    """Return the whole numbers from the first to the last, either of which may be left open."""
    try:
        first, last = (
            float(u if g is None else g) for g, u in zip(given or usual, usual, strict=True)
        )
    except (TypeError, ValueError):
        first = last = np.nan
    if not (limits[0] <= first <= last <= limits[1] and first % 1 == last % 1 == 0):
        raise InputError(
            f"{name} must be a first and a last whole number from {limits[0]} to {limits[1]}, "
            f"not {given!r}."
        )
    return np.arange(int(first), int(last) + 1)
