"""A fitted length-weight relation."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.fitting import SAMPLE_DIMS, Fit, Inputs, Points, Problem, Rows, Settings, significant
from vbgbayes.models.grouping import GroupedFit, group_labels
from vbgbayes.models.length_weight import at_age, condition
from vbgbayes.models.length_weight.options import LengthWeightOptions, require_margin
from vbgbayes.models.length_weight.problem import length_weight_problem
from vbgbayes.models.length_weight.terms import Lines, relation_terms_problem
from vbgbayes.models.scatter import ERRORS, fish_quantiles
from vbgbayes.models.tabulation import axis, numbered, probability
from vbgbayes.models.terms import Likelihood, Terms, describe_terms, term_cautions, term_findings
from vbgbayes.models.terms.fish import FishFit, measurement

_GROUPS_SHOWN = 6


class LengthWeightFit(FishFit, GroupedFit):
    """W = q L^r, fitted by `fit_length_weight`."""

    kind, title, response, predicted = (
        "weight",
        "Length-weight relation",
        "mass",
        ("mass", 0, np.inf),
    )
    observes = "mass at length"
    options: LengthWeightOptions

    @classmethod
    def problem(cls, inputs: Inputs, settings: Settings) -> Problem:
        with_terms = inputs.options.formula
        return (relation_terms_problem if with_terms else length_weight_problem)(inputs, settings)

    @property
    def mass_unit(self) -> str | None:
        """The unit of mass, where the data named one."""
        return self.options.mass_unit

    def median_mass(self, length: Any) -> xr.DataArray:
        """Return q L^r under every draw. Half of the fish of that length are heavier."""
        return self.draws["q"] * length ** self.draws["r"]

    def mean_mass(self, length: Any) -> xr.DataArray:
        """Return q L^r exp(sigma^2 / 2) under every draw: the back-transformation without bias."""
        return self.median_mass(length) * np.exp(self.draws["sigma"] ** 2 / 2)

    def predict(  # type: ignore[override]
        self, lengths: Any = None, level: float = 0.9, *, newdata: Any = None
    ) -> pd.DataFrame:
        """Return the mean mass of fish of each length, by default across the data's range.

        ``median_mass`` is q L^r itself, and ``fish_q5`` and ``fish_q95`` bound a single fish; under
        group effects, one of the average group.
        With formulas, ``newdata`` holds ``length`` and their columns; see `population_mean`.
        """
        if newdata is not None or (self.has_terms and isinstance(lengths, pd.DataFrame | Mapping)):
            return super().predict(lengths if newdata is None else newdata, level)
        if lengths is None:
            lengths = np.linspace(self.rows["length"].min(), self.rows["length"].max(), 21)
        grid, sigma = axis("length", lengths), self.draws["sigma"]
        median = self.median_mass(grid)
        more = {"median_mass": self.describe(median)["q50"]}
        more |= fish_quantiles(self, ERRORS["lognormal"], median, sigma, sigma, level)
        return self.table_of("mass", self.mean_mass(grid), level, **more)

    def allometry(self, margin: float | None = None, level: float = 0.9) -> pd.DataFrame:
        """Return r and the probabilities that it is below 3, above it or either, by ``margin``."""
        self.require_posterior("A probability")
        margin = require_margin("margin", self.options.margin if margin is None else margin)
        r = self.draws["r"]
        below, above = (r < 3 - margin).mean(SAMPLE_DIMS), (r > 3 + margin).mean(SAMPLE_DIMS)
        table = self.table_of("r", r, level, p_below=below, p_above=above, p_differs=below + above)
        return table.assign(margin=margin)

    def differences(self, lengths: Any = (), level: float = 0.9) -> pd.DataFrame:
        """Return the differences between groups in the parameters and in mass at ``lengths``."""
        quantities = {name: self.draws[name] for name in ("r", "log10_q", "reference_mass")}
        if self.has_terms and "r" not in self.terms.varying:
            del quantities["r"]
        for length in axis("length", lengths).values if np.size(lengths) else ():
            quantities[f"mass at length {length:g}"] = self.mean_mass(length)
        return self.between_groups(quantities, level)

    def condition(self, level: float = 0.9) -> pd.DataFrame:
        """Return each fish's Fulton, relative and, with height and width, generalized condition."""
        return condition.condition(self, self.with_terms(self.rows), self._line_draws, level)

    def ellipsoid(self) -> pd.Series:
        """Return the mean density, and how height and width scale with length."""
        return condition.ellipsoid(self.rows)

    def weight_at_age(
        self,
        growth: Fit,
        ages: Any = None,
        *,
        forecast: int = 0,
        length_factor: float | None = None,
        level: float = 0.9,
    ) -> pd.DataFrame:
        """Return the mean mass at age under a curve fit or a cohort fit.

        Both posteriors and the spread of length at age are carried through. ``at_mean_length`` is
        the usual shortcut, q L^r at the fitted length, which is too low.

        Parameters
        ----------
        ages
            Any ages for a curve, or some of the fitted ones for a cohort fit.
        forecast
            For a cohort fit, the number of years to add.
        length_factor
            What turns the growth fit's lengths into this fit's unit. Where both name their unit,
            it is worked out.
        """
        return at_age.weight_at_age(self, growth, ages, forecast, length_factor, level)

    def log_median(self, fish: pd.DataFrame) -> Array:
        """Return log(q L^r), as (chain, draw, row), at each row's length and group or pattern."""
        level, r = self._line_draws(fish)
        return level + r * np.log(fish["length"].to_numpy() / self.options.reference_length)

    def _line_draws(self, fish: pd.DataFrame) -> tuple[Array, Array]:
        """Return the log of the reference mass, and r, for each row; group -1 is the average."""
        if not self.has_terms:
            both = np.log(self.draws["reference_mass"]), self.draws["r"]
            level, r = (self.with_average(each)[:, :, fish["group"].to_numpy()] for each in both)
            return level, r
        own = self.pattern_values(fish["pattern"]) if "pattern" in fish else self._average
        return self._lines.intercept(own) + self._lines.log_mass, own["r"]

    def parameters_at(self, table: pd.DataFrame) -> xr.Dataset:
        """Add the ``condition``: mass at the reference length, over that on the average line."""
        found, lines = super().parameters_at(table), self._lines
        level = lines.intercept(found)
        middling = np.exp(level + lines.log_mass)
        found["q"] = middling / self.options.reference_length ** found["r"]
        return found.assign(
            reference_mass=middling, condition=np.exp(level - lines.intercept(self._average))
        )

    @property
    def group_quantities(self) -> list[str]:
        return ["q", "r", "reference_mass", "condition"]

    @cached_property
    def _lines(self) -> Lines:
        return Lines(self.inputs)

    @cached_property
    def _average(self) -> dict[str, Array]:
        return self.predictors.values(self.predictors.linked(pd.DataFrame([{}])))

    # What the higher layers ask of every fit.

    def _terms(self) -> Terms:
        return self._lines.terms

    def likelihood_of(self, rows: pd.DataFrame) -> tuple[np.ndarray, Likelihood]:
        return self._lines.likelihood(rows, self.draws["sigma"].values[..., None])

    def _expected(self, values: dict[str, Array], table: pd.DataFrame) -> Array:
        lines, sigma = self._lines, self.draws["sigma"].values[..., None]
        x = np.log(measurement(table, "length")) - lines.log_length
        return np.exp(lines.intercept(values) + lines.log_mass + values["r"] * x + sigma**2 / 2)

    def _fish_points(self, unit: str) -> Points:
        member, fish = numbered(
            self.rows, ["length", "mass", "group", *["pattern"] * self.has_terms]
        )
        table = self.with_terms(fish.drop(columns="group"))
        if self.group_names and not self.has_terms:
            table["group"] = group_labels(self.options, fish["group"])
        table["count"] = np.bincount(member, self.rows["count"])
        sigma = self.draws["sigma"].transpose(*SAMPLE_DIMS).values[..., None]

        def log_likelihood(chosen: Rows) -> Array:
            log_mass = np.log(fish["mass"].to_numpy()[chosen])
            score = (log_mass - self.log_median(fish.iloc[chosen])) / sigma
            return -(score**2) / 2 - np.log(np.sqrt(2 * np.pi) * sigma) - log_mass

        def replicate(chosen: Rows, random: np.random.Generator) -> dict[str, Array]:
            return {"mass": random.lognormal(self.log_median(fish.iloc[chosen]), sigma)}

        return Points(unit, table, ("mass",), log_likelihood, replicate)

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        if self.has_terms:
            return super().tables_without(unit, point)
        return {"fish": self.without_one_fish(point, {"length": "length", "mass": "mass"})}

    def describe_model(self) -> list[str]:
        return [
            "W = q L^r, with lognormal errors: q L^r is the median mass at length L, and "
            "q L^r exp(sigma^2 / 2) the mean.",
            *(describe_terms(self) or self.describe_groups("own q and r")),
            *self.describe_fixed(),
        ]

    def findings(self) -> list[str]:
        sentences, margin = [], self.options.margin
        for number, label in enumerate(self.group_names[:_GROUPS_SHOWN] or [""]):
            own, lead = (self.draws.sel(group=label), f"{label}: ") if label else (self.draws, "")
            values = [f"{name} {self.phrase(own[name])}" for name in ("r", "q", "log10_q")]
            text = f"{lead}{'; '.join(values)}."
            if self.method == "sample":
                chance = probability(self.allometry()["p_differs"].iloc[number])
                text += f" The probability that r is more than {margin:g} from 3 is {chance}."
            sentences.append(text)
        if len(self.group_names) > _GROUPS_SHOWN:
            sentences.append(f"The summary holds all {len(self.group_names)} groups.")
        sentences += term_findings(self)
        sigma = self.draws["sigma"]
        excess = float(self.describe(100 * xr.ufuncs.expm1(sigma**2 / 2))["q50"])
        sentences.append(
            f"SD of log mass at length: {self.phrase(sigma)}. "
            f"Mean mass is {significant(excess, 2)}% above q L^r."
        )
        if "height" in self.rows:
            body = self.ellipsoid()
            sentences.append(
                f"Height goes with length to the power {body['height_exponent']:.2f} and width to "
                f"{body['width_exponent']:.2f}, so shape alone gives r = {body['r']:.2f}."
            )
        return sentences

    def cautions(self) -> list[str]:
        return [
            *condition.cautions(self),
            *(term_cautions(self) if self.has_terms else self.small_groups()),
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"mass_at_length": self.predict(), "condition": self.condition()}
        if self.method == "sample":
            tables["allometry"] = self.allometry()
        if self.group_names:
            tables["differences"] = self.differences()
        return tables | self.terms_tables()
