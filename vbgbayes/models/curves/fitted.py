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
from vbgbayes.models.curves.variables import seasons_of
from vbgbayes.models.grouping import GroupedFit
from vbgbayes.models.observation.dates import Day, day_of_year, within_year_of_age
from vbgbayes.models.observation.parameters import gear_of
from vbgbayes.models.scatter import ERRORS, Scatter
from vbgbayes.models.tabulation import axis, numbered


class FittedCurve(GroupedFit):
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
        draws = self.draws.copy(deep=True)
        youngest: Any = self.options.sketch["youngest"]
        if delays := self.options.delays:
            youngest = youngest + xr.DataArray(delays, {"group": draws["group"]})
        named = self.curve.shape
        shape = 1 / draws["power"] if named == "power" else draws.get("shape", named)
        linf, k, share = (draws[name] for name in ("linf", "k", "young_share"))
        season = seasons_of(draws, self.options)
        return Growth(self.curve, linf, k, share, shape, youngest, self.options.base, *season)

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

    def error_draws(self) -> tuple[xr.DataArray, xr.DataArray]:
        """Return the errors' spread and degrees of freedom."""
        spread = self.draws[self.scatter.spread].copy()
        return spread, self.draws.get("nu", xr.full_like(spread, np.inf)).copy()

    def population(self, sets: pd.DataFrame) -> Array:
        """Return the curve at each row's exact age and group number, as (chain, draw, row)."""
        ages, place = np.unique(sets["age"], return_inverse=True)
        lengths = self.growth().length(xr.DataArray(ages, dims="age"))
        return self.with_average(lengths)[:, :, sets["group"].to_numpy(), place]

    def expected(self, sets: pd.DataFrame) -> tuple[Array, Array, Array]:
        """Return the curve, spread and degrees of freedom of each row's fish in the sample."""
        spread, nu = (each.transpose(*SAMPLE_DIMS).values[..., None] for each in self.error_draws())
        if self.options.is_fair:
            return self.population(sets), spread, nu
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
        member, distinct = numbered(sets, ["group", "age"])
        parts, places = parts_of(distinct, self.inputs.tables.get("true_ages"))
        gear = gear_of(
            self.options, {n: self.draws[n].values for n in ("l50", "l95") if n in self.draws}
        )
        curve = np.moveaxis(self.population(places), -1, 0)
        return Sampled(self.scatter, gear, parts, curve, self.error_draws()[0].values), member
