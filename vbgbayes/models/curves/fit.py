"""A fitted growth curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting import Inputs, Points, Problem, Settings
from vbgbayes.models.curves import cautions, points, power, prediction, wording
from vbgbayes.models.curves.default_priors import require_scatter
from vbgbayes.models.curves.fitted import FittedCurve
from vbgbayes.models.curves.problem import curve_problem
from vbgbayes.models.curves.terms import curve_terms_problem
from vbgbayes.models.curves.walford import ford_walford
from vbgbayes.models.observation.dates import Day
from vbgbayes.models.observation.options import ANY_DAY
from vbgbayes.models.tabulation import axis


class CurveFit(FittedCurve):
    """A growth curve fitted by `fit_curve`.

    Tables have a row for each group, where there are groups. Their columns ``x, x_q5, x_q95`` are
    a posterior mean and interval, or an estimate and its Wald interval.
    """

    kind, title = "curve", "Growth curve"

    @classmethod
    def problem(cls, inputs: Inputs, settings: Settings) -> Problem:
        return (curve_terms_problem if inputs.options.formulas else curve_problem)(inputs, settings)

    def inputs_for(self, settings: Settings) -> Inputs:
        if self.has_terms:
            self.terms.check(settings.method)
        if not settings.prior_only:
            require_scatter(self.inputs)
        return self.inputs

    def predict(
        self, ages: Any = None, level: float = 0.9, *, date: Day | None = None, newdata: Any = None
    ) -> pd.DataFrame:
        """Return length at any ages, by default at each whole age in the range of the data.

        ``length_q5`` and ``length_q95`` bound the curve, and ``fish_q5`` and ``fish_q95`` a single
        new fish. No length is negative. With ``timing``, see `ages` for the day on which they hold.

        With formulas, ``newdata`` is a table of covariates and groups, with or without ``age``. A
        group that it leaves out is the average one, and a label that the fit has not seen is new.
        """
        if newdata is None and not self.has_terms:
            return prediction.predict(self, self.ages(ages, date), level)
        rows, names = self._rows_at(ages, newdata)
        return prediction.at_rows(self, rows, date, level).drop(columns=names)

    def population_mean(
        self, ages: Any = None, level: float = 0.9, *, date: Day | None = None, newdata: Any = None
    ) -> pd.DataFrame:
        """Return mean length over the population of groups, seen or not; see `predict`."""
        if not self.has_terms:
            raise InputError(
                "A population of groups needs a formula, such as 'linf + k ~ (1|lake)'."
            )
        rows, names = self._rows_at(ages, newdata)
        return prediction.population_mean(self, rows, date, level).drop(columns=names)

    def variance_shares(self, ages: Any = None, level: float = 0.9) -> pd.DataFrame:
        """Return the shares of the terms, each grouping and the rest in the variance at age."""
        return prediction.variance_shares(self, self.ages(ages), level)

    def _rows_at(self, ages: Any, newdata: Any) -> tuple[pd.DataFrame, list[str]]:
        """Return the rows to predict at, and their columns that only stand for ``group``."""
        if newdata is None and isinstance(ages, pd.DataFrame | Mapping):
            ages, newdata = None, ages
        own = self.group_table if newdata is None else self.new_rows(newdata, "age")
        names = [name for name in own if newdata is None and name != "group"]
        if newdata is None and self.group_names:
            own = own.assign(group=own.get("group", self.group_names))
        if "age" in own and ages is not None:
            raise InputError("The new data hold ages. Give no others beside them.")
        if "age" in own:
            return own, names
        return own.merge(pd.DataFrame({"age": self.ages(ages)["age"].values}), how="cross"), names

    def growth_rate(
        self, ages: Any = None, level: float = 0.9, *, date: Day | None = None
    ) -> pd.DataFrame:
        """Return the slope of the curve, in length per unit of age."""
        return self.table_of("rate", self.growth().rate(self.ages(ages, date)), level)

    def age_at_length(self, lengths: Any, level: float = 0.9) -> pd.DataFrame:
        """Return the age at which the curve reaches each length.

        ``p_reached`` is the probability that it ever does, and ``age``, a median, assumes so.
        This inverts the curve; it is not the mean age of the fish of that length.
        """
        ages = self.growth().age_at(axis("length", lengths))
        return prediction.where_defined(self, ages, "p_reached", level)

    def inflection(self, level: float = 0.9) -> pd.DataFrame:
        """Return the age of fastest growth; ``p_exists`` is the probability of an S-shape."""
        if self.curve.exponential:
            raise InputError("Exponential curves have no formula for it. Use growth_rate instead.")
        growth = self.growth()
        ages = growth.inflection().where(growth.shape + 0 * growth.k < 1)
        return prediction.where_defined(self, ages, "p_exists", level)

    def power_effect(self, exponent: float = 3.0) -> pd.DataFrame:
        """Return linf, k, t0 and young lengths with the power constant and without it.

        ``mass_percent`` is the change in body mass, if mass goes with length to ``exponent``.
        """
        return power.power_effect(self, exponent)

    def differences(
        self, ages: Any = (), level: float = 0.9, *, by: str | None = None, labels: Any = None
    ) -> pd.DataFrame:
        """Return the differences between groups in the parameters and in length at ``ages``.

        With formulas, ``by`` names any factor or grouping, and ``labels`` some of its groups.
        """
        exact = self.ages(ages) if np.size(ages) else ()
        at = {f"length at age {float(age['age']):g}": float(age) for age in exact}
        names = self.terms.varying if self.has_terms else ["linf", "k", "t0", "L0"]

        def of_terms(values: xr.Dataset) -> dict[str, xr.DataArray]:
            growth = self.growth_of({name: each.values for name, each in values.items()})
            lengths = {name: values["k"].copy(data=growth.length(age)) for name, age in at.items()}
            return {name: values[name] for name in names} | lengths

        if by or labels is not None or (self.group_units and not self.group_names):
            name = by or next(iter(self.terms.sets_of_groups), "")
            return self.between(name, labels, of_terms, level)
        own = {n: self.draws[n] for n in names if n in self.draws and "group" in self.draws[n].dims}
        return self.between_groups(own | {n: self.growth().length(x) for n, x in at.items()}, level)

    def stability(self) -> pd.DataFrame:
        """Say of each free parameter whether it rests on the data or on its prior.

        ``prior_share`` is the posterior variance over the prior's, on the scale where the prior
        is normal: 0 when the data decide and 1 when they add nothing.
        """
        self.require_posterior("Stability")
        return cautions.stability(self).set_index("parameter")

    def ford_walford(self) -> pd.Series:
        """Return von Bertalanffy's linf and k from a line through successive mean lengths.

        All groups are pooled. Both are NaN where the slope shows no asymptote.
        """
        return ford_walford(self.rows)

    def residuals(self) -> pd.DataFrame:
        """Return each row's fitted length, its residual, and that in SDs of the row's mean."""
        return prediction.residuals(self)

    def sample_fit(self, level: float = 0.9) -> pd.DataFrame:
        """Return at each whole age the ``observed`` mean length, with two that the fit expects.

        ``sample`` is that of fish as they were caught and read, and ``population`` the curve.
        """
        return prediction.sample_fit(self, level)

    # What the later stages ask of every fit.

    @property
    def loo_units(self) -> tuple[str, ...]:  # type: ignore[override]
        """What LOO can leave out. A table of means has no single fish.

        With ``(1|fish)``, the unit ``fish`` is all the lengths of one, and ``length`` a single one.
        """
        single = () if self.options.means else ("length" if "fish" in self.group_units else "fish",)
        return (*single, "cell", *(unit for unit in self.group_units if unit != "cell"))

    def points(self, unit: str | None = None) -> Points:
        if unit == "fish" and self.options.means:
            raise InputError(
                "A table of means holds no single fish to leave out. Use the unit 'cell'."
            )
        return super().points(unit)

    def _points(self, unit: str) -> Points:
        if unit == "cell":
            return points.cell_points(self)
        return (
            self.group_points(unit) if unit in self.group_units else points.fish_points(self, unit)
        )

    def _under_priors(self, **stand_ins: xr.DataArray) -> dict[str, Array]:
        # Any day is as likely as another, though its draws may run past New Year.
        anytime = "summer_point" if self.priors.get("summer_point") == ANY_DAY else None
        return {name: each for name, each in super()._under_priors().items() if name != anytime}

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        if unit != "cell" and unit in self.group_units:
            return self.without_group(unit, point)
        return {"fish": points.rows_without(self, unit, point)}

    def describe_model(self) -> list[str]:
        return wording.describe_model(self)

    def findings(self) -> list[str]:
        return wording.findings(self)

    def cautions(self) -> list[str]:
        return cautions.cautions(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"length_at_age": self.predict(), "growth_rate": self.growth_rate()}
        if self.method == "sample":
            tables["stability"] = self.stability().reset_index()
        if not self.options.is_fair:
            tables["sample_fit"] = self.sample_fit()
        if self.group_names:
            tables["differences"] = self.differences()
        if self.curve.shape == "power" and not self.has_terms:
            tables["power_effect"] = self.power_effect()
        if self.group_units:
            tables["population_mean"] = self.population_mean()
            tables["variance_shares"] = self.variance_shares()
        return tables | self.terms_tables()
