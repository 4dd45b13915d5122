"""The curve and its fish under every draw."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.models.curves.family import CURVES, Curve, Growth
from vbgbayes.models.curves.options import CurveOptions
from vbgbayes.models.curves.sample import Sampled, parts_of
from vbgbayes.models.curves.sets import kinds
from vbgbayes.models.curves.terms import curve_likelihood, curve_terms
from vbgbayes.models.curves.variables import ORIGINS, growth_from, origin_name, spread_at
from vbgbayes.models.grouping import GroupedFit
from vbgbayes.models.observation.dates import Day, day_of_year, within_year_of_age
from vbgbayes.models.observation.parameters import gear_of
from vbgbayes.models.scatter import ERRORS, Scatter
from vbgbayes.models.tabulation import axis, numbered
from vbgbayes.models.terms import Likelihood, Terms, TermsFit


class FittedCurve(TermsFit, GroupedFit):
    """The part of a `CurveFit` that its tables, checks and sentences are computed from."""

    options: CurveOptions

    @property
    def age_unit(self) -> str:
        """The unit of the ages, of t0 and of 1 / k: years, unless their header said otherwise."""
        return self.inputs.source.age_unit

    @property
    def curve(self) -> Curve:
        """The form of the curve."""
        return CURVES[self.options.curve]

    @property
    def scatter(self) -> Scatter:
        """The distribution of lengths about the curve."""
        return ERRORS[self.options.error]

    def growth(self) -> Growth:
        """Return the curve at exact ages under every draw: ``fit.growth().length(3)``."""
        origin = origin_name(self.inputs) if self.has_terms else "young_share"
        draws = self.draws.drop_vars(set(ORIGINS) - {origin}, errors="ignore")
        own = {name: each.copy() for name, each in draws.items() if each.attrs.get("summarized", 1)}
        growth = growth_from(self.options, own)
        if delays := self.options.delays:
            later = xr.DataArray(delays, {"group": draws["group"]})
            return replace(growth, youngest=growth.youngest + later)
        return growth

    def growth_of(self, values: Any) -> Growth:
        """Return the curve for values of the parameters that take terms, (chain, draw, row)."""
        return growth_from(self.options, self._shared | values)

    @cached_property
    def _shared(self) -> dict[str, Array]:
        """The parameters that are the same for all fish, as (chain, draw, 1)."""
        names = (*self.scatter.spreads, "nu", "amplitude", "summer_point", "l50", "l95")
        found = {name: self.draws[name] for name in names if name in self.draws}
        return {name: each.values[..., None] for name, each in found.items() if each.ndim == 2}

    @property
    def group_table(self) -> pd.DataFrame:
        """With formulas, each group's labels of the factors."""
        return pd.DataFrame(self.options.group_levels or [{}])

    def _terms(self) -> Terms:
        return curve_terms(self.inputs)

    def likelihood_of(self, rows: pd.DataFrame) -> tuple[np.ndarray, Likelihood]:
        return curve_likelihood(self.inputs, rows, self._shared)

    def power_exceeds(self, value: float = 1.0) -> float:
        """Return the posterior probability that the power constant exceeds a value."""
        self.require_posterior("A probability")
        if "power" not in self.draws:
            raise InputError('This fit has no power constant. Fit again with curve="power".')
        return float((self.draws["power"] > value).mean())

    @cached_property
    def without_power(self) -> Self:
        """The von Bertalanffy fit to the same fish, made on first use."""
        if self.curve.shape != "power":
            raise InputError('This fit has no power constant. Fit again with curve="power".')
        if self.has_terms and "power" in self.terms.varying:
            raise InputError("A formula names the power. Fit the curve vb without it, and compare.")
        priors = {name: prior for name, prior in self.priors.items() if name != "power"}
        inputs = replace(self.inputs, options=replace(self.options, curve="vb"), priors=priors)
        return type(self)(inputs, {}, self.run).refit()

    def ages(self, ages: Any = None, date: Day | None = None) -> xr.DataArray:
        """Return exact ages, labelled by the given ones or by the whole ones that span the data.

        With ``timing``, ages that are all whole stand for their fish on ``date``, by default the
        reference date. Fractional ages are exact already.
        """
        options = self.options
        if ages is None:
            seen = self.rows["age_class" if options.timing else "age"]
            ages = np.arange(np.floor(seen.min()), np.ceil(seen.max()) + 1)
        labels = axis("age", ages)
        if (day := options.reference_day) is not None and not (labels % 1).any():
            if date is not None:
                day = within_year_of_age(day_of_year("date", date), options.birthday or 0.0)
            return labels + (day - options.born)
        if date is not None:
            raise InputError("A date needs whole ages, and a fit with timing (--timing).")
        return labels

    def error_draws(self, length: Any = None) -> tuple[xr.DataArray, xr.DataArray]:
        """Return the errors' spread and degrees of freedom.

        Given the curve's ``length``, it is the spread of all fish there, with that between groups.
        """
        at = self.options.sketch["scale"] if length is None else length
        spread = spread_at(self.options, self.draws, at).copy()
        one_group = self.draws["k"].isel(group=0, drop=True, missing_dims="ignore")
        never = xr.full_like(one_group, np.inf)
        nu = self.draws.get("nu", never).copy()
        if length is None or not self.group_units:
            return spread, nu
        growth, groupings = self.growth(), self.terms.groupings
        age = growth.age_at(np.minimum(length, 0.9999 * growth.linf))
        dims, squares = (*SAMPLE_DIMS, "group"), []
        for values in self.predictors.over_groups(self.group_table, groupings):
            own = xr.Dataset({n: (dims, x) for n, x in values.items()}, self.draws["k"].coords)
            own = own if self.group_names else own.isel(group=0)
            own = own.assign({n: self.draws[n] for n in self._shared if n not in own})
            ratio = growth_from(self.options, own).length(age).clip(1e-9) / growth.length(age)
            squares.append((np.log(ratio) if self.scatter.logarithmic else ratio - 1) ** 2)
        between = sum(squares) / len(squares) * (length**2 if self.scatter.spread_is_length else 1)
        return np.sqrt(spread**2 + xr.DataArray(between).fillna(0)), nu

    def sd_at(self, length: Any) -> xr.DataArray:
        """Return the SD of fish where the curve has this length; of logs, if the errors are."""
        return self.scatter.sd(length, self.error_draws(length)[0])

    def population(self, sets: pd.DataFrame) -> Array:
        """Return the curve at each row's exact age and group number, as (chain, draw, row)."""
        return self._curve_and_spread(sets)[0]

    def _curve_and_spread(self, sets: pd.DataFrame) -> tuple[Array, Array]:
        values = self._shared
        if self.has_terms:
            values = values | self.pattern_values(sets["pattern"])
            curve = self.growth_of(values).length(sets["age"].to_numpy())
        else:
            ages, place = np.unique(sets["age"], return_inverse=True)
            lengths = self.growth().length(xr.DataArray(ages, dims="age"))
            curve = self.with_average(lengths)[:, :, sets["group"].to_numpy(), place]
        return curve, spread_at(self.options, values, curve)

    def expected(self, sets: pd.DataFrame) -> tuple[Array, Array, Array]:
        """Return the curve, spread and degrees of freedom of each row's fish in the sample."""
        nu = self._shared.get("nu", np.full((1, 1, 1), np.inf))
        if self.options.is_fair:
            return *self._curve_and_spread(sets), nu
        sampled, member = self._sampled(sets)
        curve, spread = (np.moveaxis(each[member], 0, -1) for each in sampled.equivalent())
        return curve, spread, nu

    def new_fish(self, sets: pd.DataFrame, random: np.random.Generator) -> Array:
        """Return the length of a new fish in the sample, for each row."""
        if self.options.is_fair:
            return self.scatter.draw(random, *self.expected(sets))
        sampled, member = self._sampled(sets)
        return np.moveaxis(sampled.draw(member, random), 0, -1)

    def _sampled(self, sets: pd.DataFrame) -> tuple[Sampled, np.ndarray]:
        member, distinct = numbered(sets, kinds(sets, "age"))
        parts, places = parts_of(distinct, self.inputs.tables.get("true_ages"))
        values = {name: self.draws[name].values for name in ("l50", "l95") if name in self.draws}
        gear = gear_of(self.options, values)
        curve, spread = (np.moveaxis(each, -1, 0) for each in self._curve_and_spread(places))
        return Sampled(self.scatter, gear, parts, curve, spread), member
