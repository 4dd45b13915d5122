"""The years, ages and days that an assessment asks of a cohort fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_choice, require_positive, require_whole
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.exports.conventions import Notes, estimate, survey_day
from vbgbayes.exports.rules import read_rules, span
from vbgbayes.models.cohorts.data.grid import MOST_AGES, MOST_YEARS
from vbgbayes.models.cohorts.fit import LONGEST_FORECAST, CohortFit
from vbgbayes.models.cohorts.predict.lengths import length_draws
from vbgbayes.models.cohorts.predict.plus_group import USUAL_MORTALITY, numbers_at_age, plus_shares
from vbgbayes.models.observation.dates import Day
from vbgbayes.models.weight_at_age import WeightAtAgeFit
from vbgbayes.models.weight_at_age.sizes import Relation
from vbgbayes.surveys.source import list_values

_PLUS_AGES = 60
# In years: the age that stands in for 0, at which a fish would have no size.
_NEWBORN = 0.1


@dataclass
class Schedule:
    """The choices of `export` for a table by year and age. It notes what it fills in."""

    fit: CohortFit
    notes: Notes
    youngest: int | None = None
    ages: Any = None
    years: Any = None
    forecast: int | None = None
    early_years: str = "all"
    forecast_rule: str = "model"
    mortality: float | None = None
    group: str | None = None
    survey_date: Day | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        fit, grid = self.fit, self.fit.design.grid
        self.rules = read_rules(self.early_years, self.forecast_rule)
        self.survey_day = survey_day(fit, self.survey_date, self.notes)
        if self.group is not None:
            require_choice("group", self.group, fit.group_names or ["(this fit has no groups)"])
        if self.mortality is not None:
            require_positive("mortality", self.mortality)
        if self.forecast is not None and self.years is not None and self.years[1] is not None:
            raise InputError("--years and --forecast both set the last year. Give one.")
        ahead = fit.options.forecast if self.forecast is None else self.forecast
        self.surveys = np.unique(fit.inputs.tables["cells"]["year"])
        first, self.last_survey = grid.years()[[0, -1]].tolist()
        last = self.last_survey + require_whole("forecast", ahead, 0, LONGEST_FORECAST)
        limits = first - MOST_YEARS, self.last_survey + LONGEST_FORECAST
        self.years = span("years", self.years, (first, last), limits)
        self.ahead = max(int(self.years[-1]) - self.last_survey, 0)
        try:
            if self.ahead and fit.method == "mle":
                raise InputError("A forecast needs a posterior. Fit without --method mle.")
            fit.design.require_covariates(self.ahead)
        except InputError as error:
            if not self.rules.last:
                raise InputError(f"{error} Or add --forecast-rule last-5.") from None
            self.ahead = 0
        usual = (
            grid.ages[0] if self.youngest is None else self.youngest,
            fit.options.plus_group or grid.ages[-1],
        )
        self.ages = span("ages", self.ages, usual, (0, MOST_AGES))
        self.every_age = np.arange(max(self.ages[-1], grid.ages[-1]) + _PLUS_AGES)
        self._explain()

    def elapsed(self, day: float) -> float:
        """Return a day as the fit counts it: from the survey, unless fish have their own dates."""
        return day if self.fit.options.timing else day - self.survey_day

    def estimate(self, draws: xr.DataArray) -> Array:
        """Return the estimates as (year, age, group)."""
        return estimate(self.fit, draws).reshape(draws.sizes["year"], draws.sizes["age"], -1)

    def younger(self, first: Array, day: float) -> Array:
        """Return sizes below the first age, which fall in a straight line to zero at age 0."""
        youngest = self.fit.design.grid.ages[0]
        return first * np.maximum(np.arange(youngest)[:, None] + day, _NEWBORN) / max(youngest, 1)

    def lengths(self, day: float) -> tuple[Array, Array]:
        """Return the mean and SD of length (year, every age, group). The oldest age holds on."""
        fit = self.fit
        draws = length_draws(fit, fit.design, self.ahead, self.elapsed(day))
        mean, sd = (self.estimate(draws[name]) for name in ("mean", "sd"))
        if isinstance(fit, WeightAtAgeFit):
            mean, sd = in_lengths(fit, mean, sd)
        youngest, oldest = fit.design.grid.ages[[0, -1]]
        nearest = self.every_age.clip(youngest, oldest) - youngest
        lengths = mean[:, nearest]
        lengths[:, :youngest] = self.younger(mean[:, :1] * youngest / max(youngest + day, 1), day)
        return lengths, lengths * (sd / mean)[:, nearest]

    def averaged(self, values: Array, group: str | None = None) -> pd.DataFrame:
        """Turn (year, every age, group) into one group or their mean, ending in the plus group."""
        design, plus, group = self.fit.design, self.ages[-1], group or self.group
        ages, values = design.grid.ages, values.copy()
        if self.mortality:
            shares = np.exp(-self.mortality * self.every_age[: -plus or None])
            values[:, plus] = np.average(values[:, plus:], axis=1, weights=shares)
        elif plus < ages[-1]:
            shares = plus_shares(design, plus, len(values))
            values[:, plus] = (values[:, ages[ages >= plus]] * shares).sum(axis=1)
        if group is None:
            numbers, seen = np.zeros(values.shape[1:]), numbers_at_age(design).sum(axis=0)
            np.add.at(
                numbers, np.minimum(ages, plus), seen * design.samples["n"].sum() / seen.sum()
            )
            # Ages with few fish lean on the groups' shares among all.
            shares = numbers + 10 * numbers.sum(axis=0) / numbers.sum()
            values = (values * shares).sum(axis=2) / shares.sum(axis=1)
        else:
            values = values[..., self.fit.group_names.index(group)]
        return pd.DataFrame(values[:, self.ages], design.grid.years(self.ahead), self.ages)

    def filled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table of the fit's years on those of the schedule."""
        return self.rules.filled(table, self.surveys, self.years)

    def _explain(self) -> None:
        grid, add, plus = self.fit.design.grid, self.notes.notes.append, self.ages[-1]
        youngest, oldest, first = grid.ages[0], grid.ages[-1], grid.years()[0]
        add(f"Years {self.years[0]} to {self.years[-1]}, ages {self.ages[0]} to {plus}.")
        if self.years[0] < first:
            add(f"Years before {first} hold {self.rules.early} (--early-years).")
        if self.years[-1] > self.last_survey:
            add(f"Years after {self.last_survey} are {self.rules.late} (--forecast-rule).")
        if len(gaps := np.intersect1d(np.setdiff1d(grid.years(), self.surveys), self.years)):
            add(f"Years without a survey come from growth: {list_values(gaps, 8)}.")
        if self.ages[0] < youngest:
            add(
                f"Ages below {youngest} were not fitted: their size falls in a straight line to "
                "zero at age 0."
            )
        if self.mortality or plus < oldest:
            rate = self.mortality or USUAL_MORTALITY * self.fit.options.means_only
            end = "up" if self.mortality else f"to {oldest}"
            by = f"numbers that fall at {rate:g} a year" if rate else "their numbers in each survey"
            add(f"The plus group is the mean of the ages from {plus} {end}, by {by}.")
        else:
            add(f"The plus group holds age {plus} alone; --mortality Z lets older fish in.")


def in_lengths(fit: WeightAtAgeFit, size: Any, sd: Any) -> tuple[Any, Any]:
    """Return the mean and SD of length, for a mean and SD of size."""
    line = Relation(**fit.options.relation)
    at_length = 0 if fit.options.selectivity or fit.options.size_limit else line.sigma**2
    length = line.length(np.maximum(size, 0))
    return length, length * np.sqrt(np.maximum(9 * (sd / size) ** 2 - at_length, 1e-4)) / line.r
