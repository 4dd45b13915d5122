"""Growth fitted to annuli."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.fitting import SAMPLE_DIMS, Points
from vbgbayes.messages import Message
from vbgbayes.models.annuli.lee import Lee, lee_phenomenon
from vbgbayes.models.annuli.options import AnnuliOptions
from vbgbayes.models.annuli.paths import Paths
from vbgbayes.models.annuli.points import SOURCES, Growth, fish_points
from vbgbayes.models.annuli.problem import annuli_problem
from vbgbayes.models.grouping import group_labels
from vbgbayes.models.limitation.fit import YearlyFit
from vbgbayes.surveys.annuli.read import Annuli


class AnnuliFit(YearlyFit):
    """The growth of single fish, fitted by `fit_annuli`.

    A ``year`` is that in which the growth took place, and an ``age`` the annulus that closed it.
    """

    kind = "annuli"
    title = "Yearly growth from annuli"
    observes = "paths of annuli"
    loo_units = ("fish",)
    options: AnnuliOptions
    problem = staticmethod(annuli_problem)

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.inputs.tables, self.options)

    def growth_years(self) -> Array:
        return self.paths.years[1:]

    def centred_covariates(self, per: str) -> Array:
        return self.paths.centred_covariates(per)[per == "covariate" :]

    def annuli(self) -> pd.DataFrame:
        """Return the lengths that were fitted, a row an annulus, as `Annuli.lengths` does."""
        rows = self.rows.assign(group=group_labels(self.options, self.rows["group"]))
        return Annuli(rows if self.group_names else rows.drop(columns="group")).lengths()

    def _by_group(self, values: list[Array], **coords: Any) -> xr.DataArray:
        """Label each group's (draw, ...) from `Growth`."""
        shape = self.draws.sizes["chain"], self.draws.sizes["draw"], *values[0].shape[1:], -1
        array = np.stack(values, axis=-1).reshape(shape)
        found = xr.DataArray(array, coords, (*SAMPLE_DIMS, *coords, "group"))
        return found.assign_coords(group=self.group_names) if self.group_names else found[..., 0]

    def _groups(self) -> list[Growth]:
        return [Growth(self.draws, self.paths, group) for group in range(self.paths.n_groups)]

    def _variances(self) -> xr.DataArray:
        parts = [np.stack([(f**2).sum(axis=2) for f in g.factors()], 2) for g in self._groups()]
        return self._by_group(parts, age=np.arange(self.paths.n_ages) + 1, source=list(SOURCES))

    def length_at_age(self, level: float = 0.9) -> pd.DataFrame:
        """Return the mean and SD of length at each annulus of each cohort, and the fish seen."""
        years, ages = self.paths.years, np.arange(self.paths.n_ages) + 1
        mean = self._by_group([each.mean() for each in self._groups()], age=ages, cohort=years)
        sd = self._variances().isel(source=slice(3)).sum("source") ** 0.5
        table = self.tabulate(mean.to_dataset(name="mean"), level)
        table = table.merge(self.tabulate(sd.to_dataset(name="sd"), level))
        table.insert(0, "year", table.pop("cohort") + table["age"] - 1)
        keys = ["year", "age", *["group"] * bool(self.group_names)]
        cells = self.annuli().groupby(keys, as_index=False)
        seen = cells["length"].agg(observed="mean", n_fish="size")
        table = table[table["year"] <= years[-1]].merge(seen, "left").fillna({"n_fish": 0})
        return table.astype({"n_fish": int}).sort_values(keys, ignore_index=True)

    def variation(self, level: float = 0.9) -> pd.DataFrame:
        """Return by age the shares of the variance in length among the fish of a cohort.

        They are due to the ``first_year``, ``lasting`` deviations, yearly ``shocks`` and
        ``measurement``.
        """
        variances = self._variances()
        return self.tabulate((variances / variances.sum("source")).to_dataset("source"), level)

    def differences(self, level: float = 0.9) -> pd.DataFrame:
        """Return, for each pair of groups, the first one's parameters less the second's."""
        found = {name: self.draws[name] for name in ("k", "linf_mean", "shock_sd")}
        first = self.draws["first_age_mean"].mean("entry_year")
        return self.between_groups(found | {"first_age_mean": first}, level)

    def lee_phenomenon(self) -> Lee:
        """Return how much shorter at the same annulus those fish were that were caught older."""
        return lee_phenomenon(self.paths)

    def own_checks(self) -> list[tuple[str, bool, str]]:
        lee, allowed = self.lee_phenomenon(), self.options.capture_age
        return [("Lee's phenomenon", allowed or not lee.flagged, lee.message(allowed))]

    def describe_model(self) -> list[str]:
        options, (first, last) = self.options, self.options.span
        lasting = "a lasting deviation and" if options.lasting else "only"
        sentences = [
            f"Von Bertalanffy growth with {options.limitation} limitation, fitted to "
            f"{self.inputs.n_fish:,.0f} fish, which grew from {first} to {last}.",
            f"Each fish has {lasting} yearly shocks, and each annulus an error of measurement.",
            "The fish of one year and age, and those of one catch, share part of their deviations."
            if options.survey_noise
            else "No survey noise: fish count as independent, so intervals are narrow.",
            f"Pooling of the years: {'none' if self.method == 'mle' else options.pooling}.",
        ]
        if options.capture_age:
            sentences.append("Growth depends on the age at capture; results hold for its mean.")
        if "covariate" in self.draws.dims:
            sentences.append(f"Covariates: {', '.join(self.draws['covariate'].values)}.")
        if self.paths.means["n"].sum() < np.isfinite(self.paths.lengths).sum():
            sentences.append("The growth across a missing annulus is not used.")
        return sentences + self.describe_groups("own k, linf, first length and shocks")

    def findings(self) -> list[str]:
        draws, sentences = self.draws, self.year_sentences() + self.covariate_sentences()
        for label, own in self.told_groups():
            sentences += [
                f"k{label}: {self.phrase(own['k'])}; asymptotic length over all years: "
                f"{self.phrase(own['linf_mean'])}.",
                *self.trend_sentence(label),
            ]
            text = f"Yearly shocks of a fish{label}: SD {self.phrase(own['shock_sd'])}."
            if draws["lasting_sd"].any():
                long_run = (own["lasting_sd"] / own["linf_sd"]) ** 2
                text += (
                    f" Lasting deviations in linf: SD {self.phrase(own['lasting_sd'])}, or "
                    f"{float(own['lasting_share'].median()):.0%} of the variance of a year's "
                    f"growth and {float(long_run.median()):.0%} of that of final size."
                )
            sentences.append(text)
        return sentences

    def cautions(self) -> list[str]:
        sentences: list[str] = [text for _, passed, text in self.own_checks() if not passed]
        if float(self.draws["linf_mean"].median()) > 1.5 * self.annuli()["length"].max():
            sentences.append(
                Message("extrapolated")
                + "linf is far above the largest fish, so it is an extrapolation and trades off "
                "against k. Rely on yearly growth and length at age."
            )
        return sentences + (self.small_groups(30) if self.group_names else [])

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"yearly_growth": self.yearly_growth(), "limitation": self.limitation()}
        if "covariate" in self.draws.dims:
            tables["covariate_effects"] = self.covariate_effects()
        if self.group_names:
            tables["differences"] = self.differences()
        lengths = {"length_at_age": self.length_at_age(), "annuli": self.annuli()}
        return tables | {"variation": self.variation()} | lengths

    def _under_priors(self, **stand_ins: xr.DataArray) -> dict[str, Array]:
        # The priors of the yearly series are on their levels, and with groups on their average.
        draws = self.draws
        levels = {name: draws[name] for name in ("k", "shock_sd", "first_age_sd")}
        levels["linf"] = draws["linf_mean"]
        levels["first_age_mean"] = draws["first_age_mean"].mean("entry_year")
        levels = {n: x.mean("group") if self.group_names else x for n, x in levels.items()}
        for per in ("covariate", "entry_covariate"):
            if f"{per}_effect" in draws:
                sd = xr.DataArray(self.centred_covariates(per).std(axis=(0, 1)), dims="covariate")
                levels[f"{per}_effect"] = draws[f"{per}_effect"] * sd
        return super()._under_priors(**levels)

    def _points(self, unit: str) -> Points:
        return fish_points(self.draws, self.paths)

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        return {"fish": self.rows.drop(index=int(point["number"])).reset_index(drop=True)}
