"""What a cohort fit says of limitation: by year, as growth, as a trend and between groups."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arguments import require_positive
from vbgbayes.errors import InputError
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.models.cohorts.data.design import COVARIATES, Design
from vbgbayes.models.cohorts.predict.yearly_growth import growth_table, slope_table
from vbgbayes.models.grouping import GroupedFit


class LimitationFit(GroupedFit):
    """The part of `CohortFit` that needs the draws alone."""

    @cached_property
    def design(self) -> Design:
        return Design(self.inputs.tables, self.options)

    def limitation_draws(self) -> xr.Dataset:
        """Return draws of ``linf`` and ``linf_sd`` by year, and by group where there are groups."""
        years = self.design.labels["year"]
        found = {name: self.draws[name] for name in ("linf", "linf_sd")}
        found = {n: x if "year" in x.dims else x.expand_dims(year=years) for n, x in found.items()}
        return xr.Dataset(found).transpose(*SAMPLE_DIMS, "year", ...).copy(deep=True)

    def limitation(self, max_length: float | None = None, level: float = 0.9) -> pd.DataFrame:
        """Return the asymptotic length and its SD by year and group.

        A year's values act from its survey to the next. Given the species' ``max_length``, here or
        when fitting, they are also given as the mean ``mu`` and variance ``sigma2`` of limitation.
        """
        found = by_group(self.limitation_draws())
        largest = self.options["max_length"] if max_length is None else max_length
        if largest is not None:
            largest = require_positive("max_length", largest)
            found["mu"] = found["linf"] / largest
            found["sigma2"] = 2 * found["linf_sd"] ** 2 / (self.draws["k"] * largest**2)
        return self.tabulate(found, level)

    def yearly_growth(self, length: float | None = None, level: float = 0.9) -> pd.DataFrame:
        """Return by year and any group how a fish of this ``length`` grew, by default the mean.

        ``anomaly`` is that ``growth`` less its mean over the years. A year runs from its survey to
        the next.
        """
        length = self.design.scale if length is None else require_positive("length", length)
        linf = self.limitation_draws()["linf"]
        return growth_table(self, linf, length, level, self.options["shrink"])

    def covariate_effects(self, level: float = 0.9) -> pd.DataFrame:
        """Return each covariate's ``effect`` per unit, and the ``share`` of variance it explains.

        It ``acts_on`` a year's ``growth`` or on the ``entry`` length of the first age.
        """
        if not self.design.covariate_names:
            raise InputError("This fit has no covariates. Give a table of them as covariates=.")
        draws, tables = self.draws, []
        acts = {"linf": ("growth", -xr.ufuncs.expm1(-draws["k"])), "first_age_mean": ("entry", 1.0)}
        for per, name in COVARIATES.items():
            if self.design.count(per):
                values = self.design.centred_covariates(per)
                slopes, (acts_on, per_unit) = draws[f"{per}_effect"], acts[name]
                tables.append(slope_table(self, draws[name], slopes, values, per_unit, level))
                tables[-1].insert(1, "acts_on", acts_on)
        return pd.concat(tables, ignore_index=True)

    def trend(self, level: float = 0.9) -> pd.DataFrame:
        """Return by group the least-squares slope of linf per year, and how surely it fell."""
        if "year" not in self.draws["linf"].dims or self.draws.sizes["year"] < 2:
            raise InputError("A trend needs yearly limitation over three years or more.")
        linf = by_group(self.limitation_draws())["linf"]
        time = linf["year"] - linf["year"].mean()
        slope = (linf * time).sum("year") / (time**2).sum()
        table = self.tabulate(xr.Dataset({"slope": slope}), level).set_index("group")
        if self.method == "sample":
            table["probability_falling"] = (slope < 0).mean(SAMPLE_DIMS).values
        return table

    def differences(self, level: float = 0.9) -> pd.DataFrame:
        """Return, for each pair of groups, the first one's parameters less the second's."""
        draws, limitation = self.draws, self.limitation_draws()
        quantities = {
            "k": draws["k"],
            "linf_mean": limitation["linf"].mean("year"),
            "linf_sd_mean": (limitation["linf_sd"] ** 2).mean("year") ** 0.5,
            "first_age_mean": draws["first_age_mean"].mean("entry_year"),
        }
        return self.between_groups(quantities, level)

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
        return pd.concat(
            [pd.DataFrame({"first": labels[first], "second": labels[second]}), table], axis=1
        )


def by_group(found: xr.Dataset) -> xr.Dataset:
    return found if "group" in found.dims else found.expand_dims(group=["all"], axis=-1)
