"""A fitted length-based assessment."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_whole
from vbgbayes.arrays import Array
from vbgbayes.dynamics.population import simulate_population
from vbgbayes.dynamics.stock import Logistic, Stock
from vbgbayes.errors import InputError
from vbgbayes.fitting import SAMPLE_DIMS, Fit, Points, significant
from vbgbayes.messages import Message
from vbgbayes.models.assessment.design import AssessmentOptions, Design
from vbgbayes.models.assessment.observations import Observations
from vbgbayes.models.assessment.problem import assessment_problem
from vbgbayes.models.assessment.settings import spaced_growth_draws
from vbgbayes.priors import Fixed

_YEARLY = ("fishing_mortality", "recruitment", "biomass", "spawning_biomass")
_CATCHES = {
    "length": "survey indices at length and catches at length",
    "mass": "survey indices at length and the total mass caught",
    "numbers": "survey indices at length and the total numbers caught",
    None: "survey indices at length alone",
}
_POOR_FIT = 0.8


class AssessmentFit(Fit):
    """Recruitment, fishing mortality and selection of a stock whose growth is given."""

    kind = "assess"
    title = "Length-based assessment"
    prior_meanings: ClassVar[dict[str, str]] = {
        "first_fishing_mortality": "fishing mortality in the first year"
    }
    observes = "survey indices and catches"
    options: AssessmentOptions
    loo_units = ("observation",)
    problem = staticmethod(assessment_problem)

    @cached_property
    def design(self) -> Design:
        """The years, length classes and growth that the settings fix."""
        return Design.of(self.options.population)

    @property
    def stock(self) -> Stock:
        """The biology that was assumed, as `per_recruit` takes it."""
        return self.design.stock

    @cached_property
    def observations(self) -> Observations:
        """The survey indices and catches, beside their predictions."""
        return Observations.of(self.design, self.inputs.tables, self.draws)

    @property
    def log_likelihood(self) -> float | None:
        """The data's log-likelihood at the penalised optimum; None for a posterior."""
        return self.observations.log_likelihood() if self.method == "mle" else None

    def selection(self) -> xr.DataArray:
        """Return draws of selection by class, which is 1 in the largest."""
        l50, slope = self.draws["selection_l50"], self.draws["selection_slope"]
        shares = self.design.selection(l50.values, slope.values)
        coords = {**l50.coords, "length": self.stock.edges[:-1]}
        return xr.DataArray(shares, coords, (*SAMPLE_DIMS, "length"))

    def selection_curve(self) -> Logistic:
        """Return the selection of the draw nearest to the median selection at length."""
        draws = self.selection()
        distance = ((draws - self.describe(draws)["q50"]) ** 2).sum("length").values
        both = (self.draws[name].values for name in ("selection_l50", "selection_slope"))
        return Logistic(*(float(each.flat[distance.argmin()]) for each in both))

    def population(self) -> xr.Dataset:
        """Return `simulate_population` at the median estimates, with every trajectory followed."""
        names = ("recruitment", "fishing_mortality", "early_recruitment")
        medians = {name: self.describe(self.draws[name])["q50"].values for name in names}
        curve, first = self.selection_curve(), int(self.design.years[0])
        return simulate_population(self.stock, selection=curve, first_year=first, **medians)

    def time_series(self) -> pd.DataFrame:
        """Return fishing mortality, recruitment and biomass by year, with 90% intervals."""
        table = pd.DataFrame({"year": self.design.years})
        for name in _YEARLY:
            described = self.describe(self.draws[name])
            for column, suffix in (("q50", ""), ("q5", "_q5"), ("q95", "_q95")):
                table[name + suffix] = described[column].values
        return table

    def residuals(self) -> pd.DataFrame:
        """Return each observation with its median prediction and the log of their ratio."""
        seen = self.observations
        logs = xr.DataArray(seen.log_predicted, dims=(*SAMPLE_DIMS, "row"))
        centre = self.describe(logs)["q50"].values
        predicted = np.exp(centre) - seen.floor
        return seen.table.assign(predicted=predicted, residual=seen.log_observed - centre)

    def growth_sensitivity(self, growth: Fit | None = None, draws: int = 20) -> pd.DataFrame:
        """Fit again under draws of ``linf`` and ``k``, by penalised maximum likelihood.

        ``growth`` is a posterior of growth; by default, the one named in the settings. The table
        has a row for each draw and year, with ``linf``, ``k``, the yearly estimates and
        ``converged``. They are missing where that growth cannot reach the observed lengths.
        """
        if growth is not None:
            return self._under(spaced_growth_draws(growth, require_whole("draws", draws, 1, 1000)))
        if "growth_draws" not in self.inputs.tables:
            raise InputError("Give a growth fit, or name one as growth.fit in the settings.")
        return self._sensitivity.copy()

    @cached_property
    def _sensitivity(self) -> pd.DataFrame:
        return self._under(self.inputs.tables["growth_draws"])

    def _under(self, draws: pd.DataFrame) -> pd.DataFrame:
        settings = self.refit_settings(method="mle", prior_only=False, engine="embedded")
        tables = {name: self.inputs.tables[name] for name in ("survey", "catch")}
        results = []
        for number, (linf, k) in enumerate(zip(draws["linf"], draws["k"], strict=True), start=1):
            rows = pd.DataFrame({"draw": number, "linf": linf, "k": k, "year": self.design.years})
            try:
                stock = replace(self.stock, growth=replace(self.stock.growth, linf=linf, k=k))
                design = self.options.population | {"stock": stock.to_dict()}
                options = replace(self.options, population=design)
                for series in ("survey", "catch")[: 2 if self.design.catch_kind else 1]:
                    Design.of(design).rough_level(series, tables[series], 1.0)
            except InputError:
                results.append(rows.assign(**dict.fromkeys(_YEARLY, np.nan), converged=False))
                continue
            fit = self._estimate(replace(self.inputs, tables=tables, options=options), settings)
            estimates = {name: fit.draws[name].values[0, 0] for name in _YEARLY}
            results.append(rows.assign(**estimates, converged=fit.converged))
        return pd.concat(results, ignore_index=True)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "time_series": self.time_series(),
            "selection": self.describe(self.selection()).to_dataframe().reset_index(),
            "residuals": self.residuals(),
        }
        if "growth_draws" in self.inputs.tables:
            tables["growth_sensitivity"] = self.growth_sensitivity()
        return tables

    def _under_priors(self, **stand_ins: xr.DataArray) -> dict[str, Array]:
        first = self.draws["fishing_mortality"].isel(year=0, drop=True)
        return super()._under_priors(first_fishing_mortality=first)

    def _points(self, unit: str) -> Points:
        return self.observations.points(unit, prior_only=self.run.settings.prior_only)

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        rows = self.inputs.tables[point["series"]]
        in_class = rows["length"].isna() | (rows["length"] == point["length"])
        same = (rows["year"] == point["year"]) & in_class
        return {point["series"]: rows[~same].reset_index(drop=True)}

    def describe_model(self) -> list[str]:
        growth, years = self.stock.growth, self.design.years
        lines = [
            f"Super-individuals, {self.stock.trajectories:,} a year class, fitted to "
            f"{_CATCHES[self.design.catch_kind]}, {years[0]} to {years[-1]}.",
            f"Growth (linf {significant(growth.linf)}, k {significant(growth.k)}) and natural "
            "mortality are taken as known: the intervals leave out their uncertainty.",
            "Log fishing mortality is a random walk, and selection is logistic.",
        ]
        if self.method == "mle":
            lines.append(
                "The likelihood is penalised by that walk and by the spread of recruitment, with "
                "their SDs held at the medians of their priors."
            )
        return lines

    def findings(self) -> list[str]:
        last, fishing = self.design.years[-1], self.draws["fishing_mortality"]
        lines = [
            f"Fishing mortality of the largest fish in {last}: "
            f"{self.phrase(fishing.sel(year=last))}.",
            f"Its mean over all years: {self.phrase(fishing.mean('year'), 'per year')}.",
            f"Mean recruitment: {self.phrase(self.draws['recruitment'].mean('year'))}.",
            f"Spawning biomass in {last}: "
            f"{self.phrase(self.draws['spawning_biomass'].sel(year=last))}.",
        ]
        if "growth_draws" in self.inputs.tables:
            runs = self._sensitivity
            means = runs[runs["converged"]].groupby("draw")["fishing_mortality"].mean()
            lines.append(
                f"Under {len(means)} draws of growth (of {runs['draw'].max()} tried), mean fishing "
                f"mortality runs from {significant(means.min())} to {significant(means.max())}."
            )
        return lines

    def cautions(self) -> list[str]:
        cautions = []
        if not self.design.catch_kind:
            cautions.append(
                Message("no_catches")
                + "Without catches, fishing mortality is what is left of total mortality after the "
                "given natural mortality, and selection and the last year's F rest on the priors."
            )
            if self.priors["catchability"] == Fixed(1):
                cautions.append(
                    Message("relative_numbers")
                    + "Numbers and biomass are in the survey's units, not absolute."
                )
        for name in ("survey_sd", "catch_sd"):
            if name in self.draws and float(self.draws[name].median()) > _POOR_FIT:
                cautions.append(
                    Message("poor_growth")
                    + f"{name} is above {_POOR_FIT}: the given growth explains the lengths poorly, "
                    "and fishing mortality will be wrong if growth is. Look at the residuals."
                )
        return cautions
