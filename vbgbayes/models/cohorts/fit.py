"""The fitted cohort model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import NormalDist
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_whole
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting import SAMPLE_DIMS, Inputs, Points, Problem, Settings, quantile_names
from vbgbayes.models.cohorts import wording
from vbgbayes.models.cohorts.data.design import COVARIATES, Design
from vbgbayes.models.cohorts.data.samples import keys_of
from vbgbayes.models.cohorts.inputs import completed, with_stated_choices
from vbgbayes.models.cohorts.limitation import LimitationFit
from vbgbayes.models.cohorts.loo import likelihood
from vbgbayes.models.cohorts.options import LONGEST_FORECAST
from vbgbayes.models.cohorts.predict.age_length_keys import keys_by_group
from vbgbayes.models.cohorts.predict.lengths import length_draws, sample_draws
from vbgbayes.models.cohorts.predict.plus_group import fish_in_rows, with_plus_group
from vbgbayes.models.cohorts.predict.recent_surveys import draw_toward_recent
from vbgbayes.models.cohorts.sampler.problem import cohort_problem
from vbgbayes.models.cohorts.sampler.survey_data import survey_data
from vbgbayes.models.grouping import UNASSIGNED, group_labels
from vbgbayes.models.observation.dates import Day, calendar_dates, day_of_year, within_year_of_age
from vbgbayes.models.observation.options import observation_sentences


class CohortFit(LimitationFit):
    """The stochastic von Bertalanffy cohort model, fitted by `fit_cohorts`.

    Tables give each quantity's posterior mean and its central interval at ``level``. They describe
    the population; `samples` and the checks describe the fish that were caught.
    """

    kind = "cohorts"
    title = "Cohort growth"
    loo_units = ("cell", "fish")
    unassigned_fish = "are shared among the groups by their length"
    problem = staticmethod(cohort_problem)

    @classmethod
    def migrate(
        cls, version: int, inputs: Inputs, groups: dict[str, xr.Dataset]
    ) -> tuple[Inputs, dict[str, xr.Dataset]]:
        return with_stated_choices(inputs, "mle" not in groups) if version == 2 else inputs, groups

    def inputs_for(self, settings: Settings) -> Inputs:
        return self.inputs if settings.method == self.method else completed(self.inputs, settings)

    def until(self, year: int, **settings: Any) -> Self:
        """Fit the surveys up to a year as if there were no later ones, with the same choices."""
        tables = {
            name: table[table["year"] <= year] if name in ("cells", "totals", "fish") else table
            for name, table in self.inputs.tables.items()
        }
        options, run = replace(self.options, forecast=0), self.refit_settings(**settings)
        n_fish = float(tables["cells"]["n_fish"].sum())
        inputs = replace(self.inputs, tables=tables, options=options, n_fish=n_fish)
        return self._estimate(completed(inputs, run), run)

    @property
    def rows(self) -> pd.DataFrame:
        rows = self.inputs.tables["cells"].rename(columns={"n_fish": "count"})
        if "n_unlabelled" not in rows:
            return rows
        apart = rows.assign(group=UNASSIGNED, count=rows["n_unlabelled"])
        return pd.concat([rows.assign(count=rows["count"] - apart["count"]), apart])

    def length_draws(self, forecast: int = 0, *, date: Day | None = None) -> xr.Dataset:
        """Return draws by year, age and any group, with ``forecast`` more years.

        ``mean`` and ``sd`` describe the fish in the water. ``survey_mean`` is the mean that a
        large survey sample would show, with the survey's gear and noise. With timing they hold on
        ``date``, such as "07-01", and by default on the reference date.
        """
        if require_whole("forecast", forecast, 0, LONGEST_FORECAST):
            self.require_posterior("A forecast")
        if date is not None and not self.options.timing:
            raise InputError("Length on another date needs a fit with timing (--timing).")
        day = self._day(date)
        if self.__dict__.get("_lengths", (None,))[0] != (forecast, day):
            steps = round(forecast / self.design.grid.time_step)
            lengths = length_draws(self, self.design, steps, day)
            draw_toward_recent(self, lengths, ("mean", "survey_mean"), day, 1)
            self._lengths = (forecast, day), lengths
        return self._lengths[1].copy(deep=True)

    def length_at_age(
        self, forecast: int | None = None, level: float = 0.9, *, date: Day | None = None
    ) -> pd.DataFrame:
        """Return mean and SD of length for every year, age and any group, sampled or not.

        ``survey_q5`` and ``survey_q95`` bound the mean that a large survey sample would show.
        ``forecast`` defaults to the number of years asked for when fitting.
        """
        forecast = self.options.forecast if forecast is None else forecast
        lengths = self.length_draws(forecast, date=date)
        table = self._remembered(
            ("lengths", self._lengths[0], level),
            lambda: self._length_table(with_plus_group(lengths, self.design), level),
        )
        return self._dated(table, date)

    def _day(self, date: Day | None) -> float:
        """Return a date, by default the reference date, in years since 1 January of its row."""
        if date is None:
            return self.options.reference_day or 0.0
        return within_year_of_age(day_of_year("date", date), self.options.birthday or 0.0)

    def _dated(self, table: pd.DataFrame, date: Day | None) -> pd.DataFrame:
        """Add the ``date`` on which each row holds, where years are not those of the calendar."""
        if not self.options.birthday:
            return table
        return table.assign(date=calendar_dates(table["year"], self._day(date)))

    @cached_property
    def every_age(self) -> Self:
        """This fit with a row for every age in its tables, and no plus group."""
        if not self.options.plus_group:
            return self
        inputs = replace(self.inputs, options=replace(self.options, plus_group=None))
        return type(self)(inputs, self.groups, self.run)

    def _n_fish(self, n_years: int) -> Any:
        counts = fish_in_rows(self.design)
        counts = np.pad(counts, ((0, n_years - len(counts)), (0, 0), (0, 0)))
        return pd.to_numeric(counts.ravel().round(1), downcast="integer")

    def _length_table(self, lengths: xr.Dataset, level: float) -> pd.DataFrame:
        table = self.tabulate(lengths[["mean", "sd"]], level)
        survey = self.describe(lengths["survey_mean"], level)
        names = [name for name in ("mean_noise", "sample_noise") if name in self.draws]
        noises = [float(self.draws[name][0, 0]) for name in names]
        for end, sign in zip(quantile_names(level), (-1, 1), strict=True):
            bound = survey[end]
            if self.method == "mle" and noises:
                total = np.hypot(survey["sd"], np.linalg.norm(noises))
                bound = survey["mean"] + sign * NormalDist().inv_cdf(0.5 + level / 2) * total
            table[f"survey_{end}"] = bound.values.ravel()
        table["n_fish"] = self._n_fish(lengths.sizes["year"])
        return self._real_cohorts(table)

    def samples(self, level: float = 0.9) -> pd.DataFrame:
        """Return each sample's ``observed`` mean length beside the ``fitted`` one.

        A sample is the fish of one year and age, and of one period, source and group where those
        are modelled. ``fitted`` holds the date, gear and misread ages that `length_at_age` removes.
        """
        cells = self.inputs.tables["cells"]
        labels = [*keys_of(cells), *({"day"} & set(cells)), "n_fish"]
        table = cells[labels].assign(observed=cells["mean"])
        if self.group_names:
            table["group"] = group_labels(self.options, cells["group"])
        if self.options.sources:
            table["source"] = np.array(self.options.sources)[cells["source"]]
        fitted = self._remembered(
            ("samples", level), lambda: self.tabulate(sample_draws(self, self.design), level)
        )
        sd_ends = [f"fitted_sd_{end}" for end in quantile_names(level)]
        fitted = fitted.drop(columns=["sample", *sd_ends])
        return pd.concat([table.reset_index(drop=True), fitted], axis=1)

    def forecast(self, n: int = 1, level: float = 0.9) -> pd.DataFrame:
        """Return `length_at_age` for the ``n`` years after the last survey."""
        table = self.length_at_age(require_whole("forecast", n, 1, LONGEST_FORECAST), level)
        return table[table["year"] > self.design.grid.years()[-1]].reset_index(drop=True)

    def length_matrix(self, quantity: str = "mean", forecast: int | None = None) -> pd.DataFrame:
        """Return ``mean`` or ``sd`` of length: a row a year, or group and year; a column an age."""
        if quantity not in ("mean", "sd"):
            raise InputError(f"quantity must be 'mean' or 'sd', not {quantity!r}.")
        table = self.length_at_age(forecast)
        rows = ["group", "year"] if self.group_names else "year"
        return table.pivot(index=rows, columns="age", values=quantity)

    def shrinking(self) -> pd.DataFrame:
        """Return the probability that a cohort's mean length falls from each year and age."""
        self.require_posterior("The probability of shrinking")
        mean = self.length_draws()["mean"]
        fell = (mean.shift(year=-1, age=-1) < mean).mean(SAMPLE_DIMS)[:-1, :-1]
        return self._real_cohorts(fell.to_dataframe("probability").reset_index())

    def age_length_key(
        self, edges: Sequence[float] | None = None, proportions: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Return P(age | length), with a row for each group, year and class; a column an age.

        Parameters
        ----------
        edges
            Of the length classes. Rows are labelled by the lower edge.
        proportions
            Numbers or shares at age, a row a year and a column an age, for any years of the fit
            or its forecast. By default those of the aged fish, with their weights. Where ageing
            was stratified by length, read the survey with stratified weights or give them here.
        """
        lengths = self.length_draws(self.options.forecast)
        return keys_by_group(lengths, self.design, edges, proportions)

    def ungrouped(self, given: "CohortFit | None" = None) -> "CohortFit":
        """Return the same model without groups: the fit given, or else one made once."""
        if not self.design.has_bands:
            raise InputError(
                "The test of a grouping needs a fit with age_groups or length_groups. "
                "To judge group=, compare the fit with a pooled one by LOO."
            )
        if given is not None:
            if "group" in given.draws.dims or given.method != self.method:
                raise InputError("ungrouped must be a fit without groups, by the same method.")
            return given
        if not self.has_ungrouped:
            options = replace(self.options, age_groups=[], length_groups=[])
            tables = {name: t for name, t in self.inputs.tables.items() if name != "length_groups"}
            inputs = replace(self.inputs, tables=tables, options=options)
            self._ungrouped = self.estimate(inputs, self.refit_settings())
        return self._ungrouped

    @property
    def has_ungrouped(self) -> bool:
        """Whether `ungrouped` has been fitted already."""
        return "_ungrouped" in self.__dict__

    def grouping_test(self, ungrouped: "CohortFit | None" = None) -> pd.DataFrame:
        """Return the SD of asymptotic length within each group, beside that without groups.

        Fish of a true group are more alike than all fish together, so its ``ratio`` is below 1.
        The ungrouped model is fitted unless given.
        """
        other = self.ungrouped(ungrouped)
        limits = self.limitation_draws(), other.limitation_draws()
        within, overall = ((each[["linf_sd"]] ** 2).mean("year") ** 0.5 for each in limits)
        rows = [other.tabulate(overall.expand_dims(group=["ungrouped"])), self.tabulate(within)]
        table = pd.concat(rows).set_index("group")
        table["ratio"] = table["linf_sd"] / table["linf_sd"].iloc[0]
        if self.method == "sample":
            pooled = np.sort(overall["linf_sd"].values, axis=None)
            above = 1 - np.searchsorted(pooled, within["linf_sd"].values) / len(pooled)
            table["probability_smaller"] = [np.nan, *above.mean(axis=(0, 1))]
        return table

    def describe_model(self) -> list[str]:
        return wording.model_sentences(self) + observation_sentences(self.options, self.unit)

    def findings(self) -> list[str]:
        return wording.finding_sentences(self)

    def cautions(self) -> list[str]:
        return wording.caution_sentences(self)

    @property
    def is_corrected(self) -> bool:
        """Whether the samples are taken to differ from the population by more than noise."""
        names = ("timing", "selectivity", "size_limit", "ageing_error", "source")
        return any(self.options[name] for name in names)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "yearly_growth": self.yearly_growth(),
            "limitation": self.limitation(),
            "length_at_age": self.length_at_age(),
            "length_matrix": self.length_matrix().reset_index(),
            "age_length_key": self.age_length_key().round(6).reset_index(),
        }
        if self.design.covariate_names:
            tables["covariate_effects"] = self.covariate_effects()
        if self.is_corrected:
            tables["samples"] = self.samples()
        if self.group_names:
            tables["differences"] = self.differences()
        return tables

    def _under_priors(self, **stand_ins: xr.DataArray) -> dict[str, Array]:
        # The priors of the yearly series are on their levels, and with groups on their average.
        draws, levels = self.draws, {"k": self.draws["k"]}
        for name, dim in (("linf", "year"), ("first_age_mean", "entry_year")):
            levels[name] = draws[name].mean([dim] if dim in draws[name].dims else [])
        for name, dim in (("linf_sd", "year"), ("first_age_sd", "entry_year")):
            logs = xr.ufuncs.log(draws[name])
            levels[name] = xr.ufuncs.exp(logs.mean([dim] if dim in logs.dims else []))
        if self.group_names:
            levels = {name: each.mean("group") for name, each in levels.items()}
        for per in filter(self.design.count, COVARIATES):
            slopes = draws[f"{per}_effect"]
            sd = self.design.covariate_sd(per).reshape(slopes.shape[2:])
            levels[f"{per}_effect"] = slopes * sd
        if "summer_point" in draws and self.priors["summer_point"].support() == (0, 1):
            levels["summer_point"] = draws["summer_point"] % 1
        return super()._under_priors(**levels)

    def _points(self, unit: str) -> Points:
        if unit == "cell":
            return likelihood.cell_points(self, self.design)
        if "fish" not in self.inputs.tables:
            raise InputError("These data are cell means, so single fish cannot be left out.")
        return likelihood.fish_points(self, self.design)

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        cells = self.inputs.tables["cells"].copy()
        keys = ["year", "age"] if unit == "cell" else keys_of(cells)
        own = (cells[keys] == point[keys]).all(axis=1)
        if unit == "cell":
            return {"cells": cells[~own]}
        statistics = cells.loc[own, ["n", "mean", "ss"]].to_numpy(float).T
        rest = likelihood.without_fish(statistics, point["length"], point["weight"])
        cells.loc[own, ["n", "mean", "ss"]] = np.transpose(rest)
        return {"cells": cells[cells["n"] > 1e-9]}

    def problem_without(self, problem: Problem, cell: pd.Series) -> Problem:
        """Return this fit's problem less one cell, in the same coordinates."""
        design = Design(self.inputs.tables | self.tables_without("cell", cell), self.options)
        lost = (self.design.samples["n"].sum() - design.samples["n"].sum()) * np.log(design.scale)
        offset = problem.log_likelihood_offset + lost
        data = {**problem.data, **survey_data(design)}
        return replace(problem, data=data, log_likelihood_offset=offset)

    def tables_without_years(self, years: Iterable[int]) -> dict[str, pd.DataFrame]:
        """Return the input tables less some surveys. A refit on them has the same parameters."""
        cells = self.inputs.tables["cells"]
        return {"cells": cells[~cells["year"].isin(list(years))]}

    def years_log_likelihood(self, years: Iterable[int], given: Iterable[int]) -> Array:
        """Return the joint log density (chain, draw) of some years' cells, given other years."""
        return likelihood.years_log_likelihood(self, self.design, list(years), list(given))

    def _remembered(self, key: Any, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        """Return a table that the files and several figures all need."""
        tables = self.__dict__.setdefault("_tables", {})
        if key not in tables:
            tables[key] = make()
        return tables[key].copy()

    def _real_cohorts(self, table: pd.DataFrame) -> pd.DataFrame:
        with_fish = self.design.grid.holds_fish(table["year"], table["age"])
        return table[with_fish].reset_index(drop=True)
