"""A fitted growth curve."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting.intervals import SAMPLE_DIMS
from vbgbayes.fitting.points import Points
from vbgbayes.fitting.problem import Inputs, Problem
from vbgbayes.fitting.settings import Settings
from vbgbayes.models.curves import cautions, points, power, prediction, wording
from vbgbayes.models.curves.default_priors import require_scatter
from vbgbayes.models.curves.family import CURVES, Curve, Growth
from vbgbayes.models.curves.problem import curve_problem
from vbgbayes.models.curves.sample import Sampled, is_fair, parts_of
from vbgbayes.models.curves.variables import seasons_of
from vbgbayes.models.curves.walford import ford_walford
from vbgbayes.models.grouping import GroupedFit
from vbgbayes.models.observation.dates import Day, day_of_year, within_year_of_age
from vbgbayes.models.observation.options import ANY_DAY, FAIR_SAMPLE
from vbgbayes.models.observation.parameters import gear_of
from vbgbayes.models.scatter import ERRORS, Scatter
from vbgbayes.models.tabulation import axis, numbered


class CurveFit(GroupedFit):
    """A growth curve fitted by `fit_curve`.

    Tables have a row for each group, where there are groups. Their columns ``x, x_q5, x_q95`` are
    a posterior mean and interval, or an estimate and its Wald interval.
    """

    kind, title = "curve", "Growth curve"
    added_options: ClassVar[dict[int, dict[str, Any]]] = {
        2: FAIR_SAMPLE | {"born": 0.0, "design": None, "adjusted": None},
        3: {"delays": None},
    }

    @classmethod
    def problem(cls, inputs: Inputs, settings: Settings) -> Problem:
        return curve_problem(inputs, settings)

    def inputs_for(self, settings: Settings) -> Inputs:
        if not settings.prior_only:
            require_scatter(self.inputs)
        return self.inputs

    @property
    def age_unit(self) -> str:
        """The unit of the ages, of t0 and of 1 / k: years, unless their header said otherwise."""
        return self.inputs.source.age_unit

    @property
    def curve(self) -> Curve:
        """The form of the curve."""
        return CURVES[self.options["curve"]]

    @property
    def scatter(self) -> Scatter:
        """The distribution of lengths about the curve."""
        return ERRORS[self.options["error"]]

    def growth(self) -> Growth:
        """Return the curve at exact ages under every draw: ``fit.growth().length(3)``."""
        draws, youngest = self.draws.copy(deep=True), self.options["sketch"]["youngest"]
        if delays := self.options["delays"]:
            youngest = youngest + xr.DataArray(delays, {"group": draws["group"]})
        named = self.curve.shape
        shape = 1 / draws["power"] if named == "power" else draws.get("shape", named)
        linf, k, share = (draws[name] for name in ("linf", "k", "young_share"))
        season = seasons_of(draws, self.options)
        return Growth(self.curve, linf, k, share, shape, youngest, self.options["base"], *season)

    def predict(
        self, ages: Any = None, level: float = 0.9, *, date: Day | None = None
    ) -> pd.DataFrame:
        """Return length at any ages, by default at each whole age in the range of the data.

        ``length_q5`` and ``length_q95`` bound the curve, and ``fish_q5`` and ``fish_q95`` a single
        new fish. No length is negative. With ``timing``, see `ages` for the day on which they hold.
        """
        return prediction.predict(self, self.ages(ages, date), level)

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

    def power_exceeds(self, value: float = 1.0) -> float:
        """Return the posterior probability that the power constant exceeds a value."""
        self.require_posterior("A probability")
        if "power" not in self.draws:
            raise InputError('This fit has no power constant. Fit again with curve="power".')
        return float((self.draws["power"] > value).mean())

    @cached_property
    def without_power(self) -> "CurveFit":
        """The von Bertalanffy fit to the same fish, made on first use."""
        return power.without_power(self)

    def power_effect(self, exponent: float = 3.0) -> pd.DataFrame:
        """Return linf, k, t0 and young lengths with the power constant and without it.

        ``mass_percent`` is the change in body mass, if mass goes with length to ``exponent``.
        """
        return power.power_effect(self, self.without_power, exponent)

    def differences(self, ages: Any = (), level: float = 0.9) -> pd.DataFrame:
        """Return the differences between groups in the parameters and in length at ``ages``."""
        names = [name for name in ("linf", "k", "t0", "L0") if name in self.draws]
        quantities = {name: self.draws[name] for name in names}
        for age in self.ages(ages) if np.size(ages) else ():
            quantities[f"length at age {float(age['age']):g}"] = self.growth().length(float(age))
        return self.between_groups(quantities, level)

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

    def ages(self, ages: Any = None, date: Day | None = None) -> xr.DataArray:
        """Return exact ages, labelled by the given ones or by the whole ones that span the data.

        With ``timing``, ages that are all whole stand for their fish on ``date``, by default the
        reference date. Fractional ages are exact already.
        """
        options = self.options
        if ages is None:
            seen = self.rows["age_class" if options["timing"] else "age"]
            ages = np.arange(np.floor(seen.min()), np.ceil(seen.max()) + 1)
        labels = axis("age", ages)
        if options["timing"] and not (labels % 1).any():
            day = options["reference_day"]
            if date is not None:
                day = within_year_of_age(day_of_year("date", date), options["birthday"])
            return labels + (day - options["born"])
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
        if is_fair(self.options):
            return self.population(sets), spread, nu
        sampled, member = self._sampled(sets)
        curve, spread = (np.moveaxis(each[member], 0, -1) for each in sampled.equivalent())
        return curve, spread, nu

    def new_fish(self, sets: pd.DataFrame, random: np.random.Generator) -> Array:
        """Return the length of a new fish in the sample, for each row."""
        if is_fair(self.options):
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

    # What the later stages ask of every fit.

    @property
    def loo_units(self) -> tuple[str, ...]:  # type: ignore[override]
        """What LOO can leave out. A table of means has no single fish."""
        return ("cell",) if self.options["means"] else ("fish", "cell")

    def points(self, unit: str | None = None) -> Points:
        if unit == "fish" and self.options["means"]:
            raise InputError(
                "A table of means holds no single fish to leave out. Use the unit 'cell'."
            )
        return super().points(unit)

    def _points(self, unit: str) -> Points:
        return points.fish_points(self) if unit == "fish" else points.cell_points(self)

    def _under_priors(self, **stand_ins: xr.DataArray) -> dict[str, Array]:
        # Any day is as likely as another, though its draws may run past New Year.
        anytime = "summer_point" if self.priors.get("summer_point") == ANY_DAY else None
        return {name: each for name, each in super()._under_priors().items() if name != anytime}

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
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
        if not is_fair(self.options):
            tables["sample_fit"] = self.sample_fit()
        if self.group_names:
            tables["differences"] = self.differences()
        if self.curve.shape == "power":
            tables["power_effect"] = self.power_effect()
        return tables
