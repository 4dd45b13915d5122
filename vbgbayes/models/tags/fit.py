"""Growth fitted to tag returns."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.dynamics.increments import fabens
from vbgbayes.fitting import Points, Rows, significant
from vbgbayes.messages import Message
from vbgbayes.models.tags.density import MeasuredIncrement
from vbgbayes.models.tags.options import TagOptions
from vbgbayes.models.tags.problem import (
    COLUMNS,
    SPREADS,
    measured,
    tag_likelihood,
    tag_problem,
    tag_terms,
)
from vbgbayes.models.terms import Likelihood, Terms, describe_terms, term_cautions, term_findings
from vbgbayes.models.terms.fish import FishFit, measurement


class TagFit(FishFit):
    """Growth fitted to tag returns. `growth_matrix_from` turns it into matrices."""

    kind = "tags"
    title = "Growth from tag returns"
    prior_meanings: ClassVar[dict[str, str]] = {"measurement_sd": "SD of a measured length"}
    observes = "growth increments"
    pattern_table, response, predicted = "tags", "recapture", ("increment", -np.inf, np.inf)
    options: TagOptions
    problem = staticmethod(tag_problem)

    @property
    def returns(self) -> pd.DataFrame:
        """The distinct returns: ``release``, ``recapture``, ``elapsed`` and ``count``."""
        return self.inputs.tables["tags"]

    @property
    def time_at_liberty(self) -> float:
        """The typical time at liberty in years, to which the spread of increments belongs."""
        moved = self.returns[self.returns["elapsed"] > 0]
        middle = np.quantile(moved["elapsed"], 0.5, weights=moved["count"], method="inverted_cdf")
        return float(middle)

    @property
    def variance_constant(self) -> xr.DataArray:
        """Draws of ``c`` as `growth_matrix` takes it: ``sigma`` squared for a constant SD."""
        return self.draws["c"] if "c" in self.draws else self.draws["sigma"] ** 2

    def increment(self, release: Any, elapsed: Any) -> xr.DataArray:
        """Return draws of the mean increment; DataArrays of lengths or times add dimensions."""
        return fabens(release, self.draws["linf"], self.draws["k"], elapsed)

    def measured(self, release: Array, elapsed: Any, pattern: Any = None) -> MeasuredIncrement:
        """Return the increments' distributions as (chain, draw, fish), in mean release lengths.

        They are the average fish's, unless each fish's ``pattern`` of the formulas is given.
        """
        own = {} if pattern is None else self.pattern_values(pattern)
        return measured(self.options, self._shared | own, release, elapsed)

    @property
    def _shared(self) -> dict[str, Array]:
        return {str(n): each.values[..., None] for n, each in self.draws.items() if each.ndim == 2}

    def _terms(self) -> Terms:
        return tag_terms(self.inputs)

    def likelihood_of(self, rows: pd.DataFrame) -> tuple[np.ndarray, Likelihood]:
        return rows["pattern"].to_numpy(), tag_likelihood(self.options, rows, self._shared)

    def _expected(self, values: dict[str, Array], table: pd.DataFrame) -> Array:
        release, elapsed = (measurement(table, name) for name in ("release", "elapsed"))
        return (
            measured(self.options, self._shared | values, release, elapsed).mean
            * self.options.scale
        )

    def _fish_points(self, unit: str) -> Points:
        scale, returns = self.options.scale, self.returns
        release, recapture, elapsed = (returns[name].to_numpy(float) for name in COLUMNS)

        def law(rows: Rows) -> MeasuredIncrement:
            return self.measured(release[rows], elapsed[rows], returns.iloc[rows].get("pattern"))

        def log_likelihood(rows: Rows) -> Array:
            return law(rows).log_density((recapture[rows] - release[rows]) / scale) - np.log(scale)

        def replicate(rows: Rows, random: np.random.Generator) -> dict[str, Array]:
            return {"recapture": release[rows] + scale * law(rows).sample(random)}

        return Points(unit, self.with_terms(returns), ("recapture",), log_likelihood, replicate)

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.terms_tables()

    def describe_model(self) -> list[str]:
        family, law = self.options.family, SPREADS[self.options.variance][2]
        error = (
            "Both lengths of a fish have a normal error of measurement."
            if "measurement_sd" in self.draws
            else "Any error of measurement is part of that spread."
        )
        return [
            f"Fabens's von Bertalanffy increments, {family} with {law}.",
            error,
            *describe_terms(self),
        ]

    def findings(self) -> list[str]:
        lines = [
            f"{name}, the {values.attrs['long_name']}: {self.phrase(values)}."
            for name, values in self.draws.items()
            if values.ndim == 2
        ]
        lines += term_findings(self)
        liberty = significant(self.time_at_liberty)
        return [*lines, f"The spread belongs to the median time at liberty, {liberty} years."]

    def cautions(self) -> list[str]:
        cautions = term_cautions(self)
        if float(self.draws["linf"].median()) > 1.5 * self.returns["recapture"].max():
            cautions.append(
                "linf is far above the largest fish, so it is an extrapolation and trades off "
                "against k. Trust the increments only within the lengths tagged."
            )
        shortest, longest = np.quantile(self.returns["elapsed"], [0.1, 0.9])
        if longest > 4 * shortest and self.options.variance == "constant":
            cautions.append(
                Message("constant_spread")
                + "Times at liberty differ widely, yet all increments have the same SD. "
                'Compare a fit with variance "proportional" or "cv".'
            )
        return cautions
