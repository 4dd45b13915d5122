"""Fitted weight at age."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_whole
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting import SAMPLE_DIMS, Inputs, Points, Problem, Settings, quantile_names
from vbgbayes.models.cohorts.fit import CohortFit
from vbgbayes.models.cohorts.inputs import completed
from vbgbayes.models.cohorts.options import LONGEST_FORECAST
from vbgbayes.models.cohorts.predict.lengths import length_draws
from vbgbayes.models.cohorts.predict.plus_group import with_plus_group
from vbgbayes.models.cohorts.predict.recent_surveys import draw_toward_recent
from vbgbayes.models.cohorts.wording import model_sentences
from vbgbayes.models.observation.dates import Day, day_of_year
from vbgbayes.models.weight_at_age import wording
from vbgbayes.models.weight_at_age.condition import Condition
from vbgbayes.models.weight_at_age.options import WeightAtAgeOptions
from vbgbayes.models.weight_at_age.sizes import with_sizes
from vbgbayes.surveys.response import Response


def mean_cube(mean: Any, variance: Any) -> Any:
    """Return the mean mass of fish whose sizes have this mean and variance."""
    mean = np.maximum(mean, 1e-3 * np.abs(mean))
    return mean * (mean**2 + 3 * variance)


class WeightAtAgeFit(CohortFit):
    """Mean weight by year and age, fitted by `fit_weight_at_age`.

    Its parameters, `limitation` and `samples` are in size: the cube root of mass, less the year's
    condition.
    """

    kind, title, observes = "weight_at_age", "Weight at age", "mass at age"
    measure = "size"
    options: WeightAtAgeOptions

    @classmethod
    def problem(cls, inputs: Inputs, settings: Settings) -> Problem:
        source = replace(inputs.source, measure="mass", unit=inputs.options.mass_unit)
        problem = super().problem(replace(inputs, source=source), settings)
        cells = inputs.tables["cells"]
        offset = problem.log_likelihood_offset + float(cells["n"] @ cells["log_jacobian"])
        return replace(problem, log_likelihood_offset=offset)

    def until(self, year: int, **settings: Any) -> Self:
        tables, run = self.inputs.tables, self.refit_settings(**settings)
        tables = tables | {"weighed": tables["weighed"][tables["weighed"]["year"] <= year]}
        inputs = replace(self.inputs, tables=tables, options=replace(self.options, forecast=0))
        return self._estimate(completed(with_sizes(inputs), run), run)

    @property
    def mass_unit(self) -> str | None:
        """The unit of mass, where the data named one."""
        return self.options.mass_unit

    @property
    def unit(self) -> str | None:
        """The unit of size."""
        return self.response.modelled_unit

    @property
    def response(self) -> Response:
        return Response("mass", self.mass_unit)

    @property
    def loo_units(self) -> tuple[str, ...]:  # type: ignore[override]
        all_weighed = self.inputs.tables["weighed"]["mass"].notna().all()
        return ("cell", "fish") if all_weighed and "fish" in self.inputs.tables else ("cell",)

    def condition_draws(self, forecast: int = 0) -> xr.DataArray:
        """Return draws of each year's mass at length over the usual one; 1 without lengths."""
        years, draws = self.design.grid.years(forecast), self.draws
        shape = draws.sizes["chain"], draws.sizes["draw"], len(years)
        logs = np.zeros(shape)
        if "condition" in self.inputs.tables:
            series = Condition(self.inputs.tables["condition"], years)
            logs += series.mean()
            if self.method == "sample":
                logs = series.draws(shape[0] * shape[1], self.random("condition")).reshape(shape)
        coords = {dim: draws[dim].values for dim in SAMPLE_DIMS} | {"year": years}
        return xr.DataArray(np.exp(logs), coords, (*SAMPLE_DIMS, "year"))

    def condition(self, forecast: int | None = None, level: float = 0.9) -> pd.DataFrame:
        """Return by year how heavy fish were for their length, relative to the usual year."""
        if "condition" not in self.inputs.tables:
            raise InputError("Condition needs fish with both a length and a mass.")
        draws = self.condition_draws(self._years_ahead(forecast))
        table = self.tabulate(draws.to_dataset(name="condition"), level)
        weighed = self.inputs.tables["condition"].set_index("year")["n_weighed"]
        return table.assign(n_weighed=weighed.reindex(table["year"], fill_value=0).to_numpy())

    def mass_draws(
        self, forecast: int = 0, *, date: Day | None = None, source: str | None = None
    ) -> xr.Dataset:
        """Return draws by year, age and any group, with ``forecast`` more years.

        ``mass`` is the mean of the fish in the water, or of those that one ``source`` takes, and
        ``survey_mass`` that of a large sample. They hold on ``date``, such as "01-01"; by default
        on the day of the survey.
        """
        if date is None or self.options.timing:
            day = self._day(date)
        elif self.options.survey_day is None:
            raise InputError("Weight on another date needs survey_date (--survey-date).")
        else:
            day = day_of_year("date", date) - self.options.survey_day
        asked = day, self._years_ahead(forecast), source
        if self.__dict__.get("_masses", (None,))[0] != asked:
            self._masses = asked, self.masses_after(*asked)
        return self._masses[1].copy(deep=True)

    def weight_at_age(
        self,
        forecast: int | None = None,
        level: float = 0.9,
        *,
        date: Day | None = None,
        source: str | None = None,
    ) -> pd.DataFrame:
        """Return the mean ``mass`` for every year, age and any group, sampled or not.

        ``survey_q5`` and ``survey_q95`` bound the mean that a large survey sample would show.
        ``forecast`` defaults to the number of years asked for when fitting. ``n_fish`` counts the
        fish of all sources.
        """
        masses = self.mass_draws(self._years_ahead(forecast), date=date, source=source)
        masses = with_plus_group(masses, self.design)
        table = self.tabulate(masses[["mass"]], level)
        survey = self.describe(masses["survey_mass"], level)
        for end in quantile_names(level):
            table[f"survey_{end}"] = survey[end].values.ravel()
        return self._dated(table.assign(n_fish=self._n_fish(masses.sizes["year"])), date)

    def forecast(self, n: int = 1, level: float = 0.9) -> pd.DataFrame:
        """Return `weight_at_age` for the ``n`` years after the last survey."""
        table = self.weight_at_age(require_whole("forecast", n, 1, LONGEST_FORECAST), level)
        return table[table["year"] > self.design.grid.years()[-1]].reset_index(drop=True)

    def weight_matrix(self, forecast: int | None = None) -> pd.DataFrame:
        """Return mean mass with a row a year, or group and year, and a column an age."""
        index = ["group", "year"] if self.group_names else "year"
        return self.weight_at_age(forecast).pivot(index=index, columns="age", values="mass")

    def length_at_age(self, *arguments: Any, **options: Any) -> NoReturn:
        raise InputError("This fit gives masses: use weight_at_age, or fit_cohorts for lengths.")

    length_matrix = age_length_key = length_at_age

    def describe_model(self) -> list[str]:
        first, *rest = model_sentences(self)
        condition, *own = wording.model_sentences(self.inputs)
        return [first, condition, *rest, *own]

    def findings(self) -> list[str]:
        own = wording.mass_sentences(self, self.mass_draws(self.options.forecast)["mass"])
        if self.options.relation:
            own.append(wording.condition_sentence(self.options.relation, self.condition(0)))
        return own + super().findings()

    def _slopes_in_words(self, table: pd.DataFrame) -> tuple[pd.DataFrame, str, str, str]:
        grown = self.options.scale + self.yearly_growth()["growth"].mean()
        size = np.where(table["acts_on"] == "growth", grown, self.draws["first_age_mean"].mean())
        percent = table.filter(like="effect").mul(300 / size, axis=0)
        return table.assign(**percent), "%", "a typical fish's mass a year later", "mass"

    def cautions(self) -> list[str]:
        seen = self.inputs.tables.get("condition")
        return super().cautions() + ([] if seen is None else wording.condition_cautions(seen))

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "weight_at_age": self.weight_at_age(),
            "weight_matrix": self.weight_matrix().reset_index(),
            "limitation": self.limitation(),
        }
        if self.options.sources:
            own = {name: self.weight_at_age(source=name) for name in self.options.sources}
            table = pd.concat(own, names=["source"]).reset_index("source")
            tables["weight_by_source"] = table.drop(columns="n_fish").reset_index(drop=True)
        if "condition" in self.inputs.tables:
            tables["condition"] = self.condition()
        if self.design.covariate_names:
            tables["covariate_effects"] = self.covariate_effects()
        if self.group_names:
            tables["differences"] = self.differences()
        return tables

    def problem_without(self, problem: Problem, cell: pd.Series) -> Problem:
        without, cells = super().problem_without(problem, cell), self.inputs.tables["cells"]
        cells = cells[(cells["year"] == cell["year"]) & (cells["age"] == cell["age"])]
        offset = without.log_likelihood_offset - float(cells["n"] @ cells["log_jacobian"])
        return replace(without, log_likelihood_offset=offset)

    def years_log_likelihood(self, years: Iterable[int], given: Iterable[int]) -> Array:
        cells, years = self.inputs.tables["cells"], list(years)
        cells = cells[cells["year"].isin(years)]
        return super().years_log_likelihood(years, given) + cells["n"] @ cells["log_jacobian"]

    def _points(self, unit: str) -> Points:
        """Return the points in sizes, with densities of masses."""
        points, cells = super()._points(unit), self.inputs.tables["cells"]
        table = points.table
        if unit == "cell":
            each = cells["n"] * cells["log_jacobian"]
            jacobian = each.groupby([cells["year"], cells["age"]]).sum().to_numpy()
        else:
            years, condition = table["year"].unique(), 0.0
            if "condition" in self.inputs.tables:
                logs = Condition(self.inputs.tables["condition"], years).mean()
                condition = table["year"].map(dict(zip(years, logs, strict=True)))
            log_slope = np.log(3 * table["length"] ** 2) + condition
            jacobian = -(table["weight"] * log_slope).to_numpy()
        return replace(
            points, log_likelihood=lambda rows: points.log_likelihood(rows) + jacobian[rows]
        )

    def masses_after(self, day: float, ahead: int, source: str | None = None) -> xr.Dataset:
        """Return `mass_draws` ``day`` years after the survey, or with timing after 1 January."""
        masses = length_draws(self, self.design, ahead, day, source)
        condition = self.condition_draws(ahead)
        measured = self.options.relation is not None
        if not measured and "year_effect" in self.draws:
            masses["mean"] += self._shared_by_ages(masses["year"], day)
        names = {"mean": "mass", "survey_mean": "survey_mass"}
        for name in names:
            for chain in masses["chain"].values:  # One by one, which keeps memory low.
                own = masses.sel(chain=chain)
                mass = mean_cube(own[name], own["sd"] ** 2) * condition.sel(chain=chain)
                own[name].values[...] = mass.values
        masses = masses.drop_vars("sd").rename(names)
        draw_toward_recent(self, masses, ("mass", "survey_mass"), day, 3 * measured)
        return masses

    def _years_ahead(self, forecast: int | None) -> int:
        years = self.options.forecast if forecast is None else forecast
        if require_whole("forecast", years, 0, LONGEST_FORECAST):
            self.require_posterior("A forecast")
        return years

    def _shared_by_ages(self, years: xr.DataArray, day: float) -> xr.DataArray:
        """Return the surveys' year effects, which without lengths stand for condition."""
        design, draws = self.design, self.draws
        past = draws["year_effect"].values[..., design.calendar.surveys_nearest(day)]
        shape = len(years) - past.shape[-1], *past.shape[:2]
        shocks = self.random("condition").standard_normal(shape)
        future = np.moveaxis(shocks * draws["year_effect_spread"].values, 0, -1)
        effect = xr.DataArray(np.concatenate([past, future], -1), dims=(*SAMPLE_DIMS, "year"))
        return effect * xr.DataArray(design.scale * design.typical_length, dims="age")
