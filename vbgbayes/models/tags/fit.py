"""Growth fitted to tag returns."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.dynamics.increments import VARIANCE_POWERS, fabens
from vbgbayes.fitting import Fit, Inputs, Points, Problem, Rows, Settings, significant
from vbgbayes.messages import Message
from vbgbayes.models.tags.density import MeasuredIncrement
from vbgbayes.models.tags.options import TagOptions
from vbgbayes.models.tags.problem import COLUMNS, SPREADS, tag_problem


class TagFit(Fit):
    """Growth fitted to tag returns. `growth_matrix_from` turns it into matrices."""

    kind = "tags"
    title = "Growth from tag returns"
    prior_meanings: ClassVar[dict[str, str]] = {"measurement_sd": "SD of a measured length"}
    observes = "growth increments"
    loo_units = ("fish",)
    options: TagOptions

    @classmethod
    def problem(cls, inputs: Inputs, settings: Settings) -> Problem:
        return tag_problem(inputs)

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

    def measured(self, release: Array, elapsed: Any) -> MeasuredIncrement:
        """Return the increments' distributions as (chain, draw, fish), in mean release lengths."""
        scale, law = self.options.scale, self.options.variance
        draws = {
            "linf": self.draws["linf"] / scale,
            "k": self.draws["k"],
            "c": self.variance_constant / scale ** (2 - VARIANCE_POWERS[law]),
            "measurement_sd": self.draws.get("measurement_sd", 0 * self.draws["k"]) / scale,
        }
        columns = {name: values.values[..., None] for name, values in draws.items()}
        return MeasuredIncrement.of(release / scale, elapsed, columns, self.options.family, law)

    def _points(self, unit: str) -> Points:
        scale = self.options.scale
        release, recapture, elapsed = (self.returns[name].to_numpy(float) for name in COLUMNS)

        def log_likelihood(rows: Rows) -> Array:
            increments = (recapture[rows] - release[rows]) / scale
            density = self.measured(release[rows], elapsed[rows]).log_density(increments)
            return density - np.log(scale)

        def replicate(rows: Rows, random: np.random.Generator) -> dict[str, Array]:
            increments = self.measured(release[rows], elapsed[rows]).sample(random)
            return {"recapture": release[rows] + scale * increments}

        return Points(unit, self.returns, ("recapture",), log_likelihood, replicate)

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        same = (self.returns[COLUMNS] == point[COLUMNS]).all(axis=1)
        fewer = self.returns.assign(count=self.returns["count"] - same)
        return {"tags": fewer[fewer["count"] > 0].reset_index(drop=True)}

    def describe_model(self) -> list[str]:
        family, law = self.options.family, SPREADS[self.options.variance][2]
        error = (
            "Both lengths of a fish have a normal error of measurement."
            if "measurement_sd" in self.draws
            else "Any error of measurement is part of that spread."
        )
        return [f"Fabens's von Bertalanffy increments, {family} with {law}.", error]

    def findings(self) -> list[str]:
        lines = [
            f"{name}, the {values.attrs['long_name']}: {self.phrase(values)}."
            for name, values in self.draws.items()
        ]
        liberty = significant(self.time_at_liberty)
        return [*lines, f"The spread belongs to the median time at liberty, {liberty} years."]

    def cautions(self) -> list[str]:
        cautions = []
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
