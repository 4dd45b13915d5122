"""What any fit of yearly limitation can tell."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_positive
from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting import SAMPLE_DIMS, significant
from vbgbayes.messages import interval
from vbgbayes.models.grouping import GroupedFit
from vbgbayes.models.limitation import yearly_growth
from vbgbayes.models.tabulation import probability

MOST_TOLD = 4


class YearlyFit(GroupedFit):
    """A fit with draws of ``k``, ``linf`` and ``linf_sd``. A year is that in which growth began."""

    @abstractmethod
    def growth_years(self) -> Array:
        """Return the years that have a limitation."""

    @abstractmethod
    def centred_covariates(self, per: str) -> Array:
        """Return each ``covariate`` or ``entry_covariate`` about its mean, (year, group, name)."""

    def limitation_draws(self) -> xr.Dataset:
        """Return draws of ``linf`` and ``linf_sd`` by year, and by group where there are groups."""
        years = self.growth_years()
        found = {name: self.draws[name] for name in ("linf", "linf_sd")}
        found = {n: x if "year" in x.dims else x.expand_dims(year=years) for n, x in found.items()}
        return xr.Dataset(found).transpose(*SAMPLE_DIMS, "year", ...).copy(deep=True)

    def limitation(self, max_length: float | None = None, level: float = 0.9) -> pd.DataFrame:
        """Return the asymptotic length and its SD by year and group.

        Given the species' ``max_length``, here or when fitting, they are also given as the mean
        ``mu`` and variance ``sigma2`` of limitation.
        """
        found = _by_group(self.limitation_draws())
        largest = self.options["max_length"] if max_length is None else max_length
        if largest is not None:
            largest = require_positive("max_length", largest)
            found["mu"] = found["linf"] / largest
            found["sigma2"] = 2 * found["linf_sd"] ** 2 / (self.draws["k"] * largest**2)
        return self.tabulate(found, level)

    def yearly_growth(self, length: float | None = None, level: float = 0.9) -> pd.DataFrame:
        """Return by year and any group how a fish of this ``length`` grew, by default the mean.

        ``anomaly`` is that ``growth`` less its mean over the years.
        """
        length = self.options["scale"] if length is None else require_positive("length", length)
        linf = self.limitation_draws()["linf"]
        return yearly_growth.growth_table(
            self, linf, length, level, self.options.get("shrink", True)
        )

    def covariate_effects(self, level: float = 0.9) -> pd.DataFrame:
        """Return each covariate's ``effect`` per unit, and the ``share`` of variance it explains.

        It ``acts_on`` a year's ``growth`` or on the ``entry`` length of the first age.
        """
        draws, tables = self.draws, []
        if "covariate_effect" not in draws:
            raise InputError("This fit has no covariates. Give a table of them as covariates=.")
        for per, name, acts_on, per_unit in (
            ("covariate", "linf", "growth", -xr.ufuncs.expm1(-draws["k"])),
            ("entry_covariate", "first_age_mean", "entry", 1.0),
        ):
            if f"{per}_effect" in draws:
                slopes, values = draws[f"{per}_effect"], self.centred_covariates(per)
                tables.append(
                    yearly_growth.slope_table(self, draws[name], slopes, values, per_unit, level)
                )
                tables[-1].insert(1, "acts_on", acts_on)
        return pd.concat(tables, ignore_index=True)

    def trend(self, level: float = 0.9) -> pd.DataFrame:
        """Return by group the least-squares slope of linf per year, and how surely it fell."""
        if self.draws["linf"].sizes.get("year", 0) < 2:
            raise InputError("A trend needs yearly limitation over three years or more.")
        linf = _by_group(self.limitation_draws())["linf"]
        time = linf["year"] - linf["year"].mean()
        slope = (linf * time).sum("year") / (time**2).sum()
        table = self.tabulate(xr.Dataset({"slope": slope}), level).set_index("group")
        if self.method == "sample":
            table["probability_falling"] = (slope < 0).mean(SAMPLE_DIMS).values
        return table

    def synchrony(self, level: float = 0.9) -> pd.DataFrame:
        """Return how alike the groups' years are: the correlation of linf for each pair."""
        if not self.group_names or self.draws["linf"].sizes.get("year", 0) < 3:
            raise InputError(
                "Synchrony needs group= and yearly limitation over four years or more."
            )
        linf, labels = self.draws["linf"].drop_vars("group"), np.array(self.group_names)
        first, second = np.triu_indices(len(labels), 1)
        correlation = xr.corr(linf.isel(group=first), linf.isel(group=second), "year")
        table = self.tabulate(xr.Dataset({"correlation": correlation}), level).drop(columns="group")
        pairs = pd.DataFrame({"first": labels[first], "second": labels[second]})
        return pd.concat([pairs, table], axis=1)

    def told_groups(self) -> Iterator[tuple[str, xr.Dataset]]:
        """Yield the draws of the first few groups, each with its label as sentences take it."""
        if "group" not in self.draws["linf"].dims:
            yield "", self.draws
            return
        for group in self.draws["group"].values[:MOST_TOLD]:
            yield f", {group}", self.draws.sel(group=group)

    def year_sentences(self) -> list[str]:
        """Give the good and bad years."""
        if self.draws["linf"].sizes.get("year", 0) < 2:
            return []
        table = self.yearly_growth()
        groups = table.groupby(table.get("group", np.zeros(len(table))), sort=False)
        return [yearly_growth.growth_sentence(rows, self.unit) for _, rows in groups][:MOST_TOLD]

    def covariate_sentences(self) -> list[str]:
        """Give the covariates' effects."""
        if "covariate_effect" not in self.draws:
            return []
        return yearly_growth.slope_sentences(*self._slopes_in_words(self.covariate_effects()))

    def _slopes_in_words(self, table: pd.DataFrame) -> tuple[pd.DataFrame, str, str, str]:
        return table, f" {self.unit or ''}".rstrip(), "a year's growth", "length"

    def trend_sentence(self, label: str, factor: float = 1.0, unit: str | None = None) -> list[str]:
        """Give the trend in the asymptotic length of one of `told_groups`, if there is one."""
        if self.draws["linf"].sizes.get("year", 0) < 3:
            return []
        row = self.trend().loc[label[2:] or "all"].copy()
        row[["slope", "slope_q5", "slope_q95"]] *= factor
        unit = unit or self.unit or "units"
        text = f"Its trend{label}: {significant(row['slope'])} {unit} a year"
        if row["slope_q5"] < row["slope_q95"]:
            text += f" {interval(significant(row['slope_q5']), significant(row['slope_q95']))}"
        if "probability_falling" in row:
            text += f"; the probability that it fell is {probability(row['probability_falling'])}"
        return [f"{text}."]


def _by_group(found: xr.Dataset) -> xr.Dataset:
    return found if "group" in found.dims else found.expand_dims(group=["all"], axis=-1)
