"""An assessment's observations beside their predictions, for residuals, LOO and checks."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from vbgbayes.arrays import Array
from vbgbayes.fitting.points import Points, Rows
from vbgbayes.models.assessment.design import SMALLEST_SD, Design


@dataclass(frozen=True)
class Observations:
    """Rows of ``series, year, length, value``, with arrays of shape (chain, draw, row).

    Logarithms are of the value plus its floor. ``own`` is the variance of a row's own error, and
    ``shared`` that of the error it shares with the rows of its ``group``: a survey's year.
    """

    table: pd.DataFrame
    floor: Array
    log_predicted: Array
    own: Array
    shared: Array
    group: Rows

    @classmethod
    def of(cls, design: Design, tables: dict[str, pd.DataFrame], draws: xr.Dataset) -> Self:
        each = {str(name): values.values for name, values in draws.items()}
        recruitment = np.concatenate([each["early_recruitment"], each["recruitment"]], axis=-1)
        selection = design.selection(each["selection_l50"], each["selection_slope"])
        frames, arrays = [], []
        for series in ("catch", "survey")[0 if design.catch_kind else 1 :]:
            rows, is_survey = tables[series], series == "survey"
            year, length = design.cells(rows)
            level = each["catchability"][..., None] if is_survey else 1
            predicted = design.predict(series, recruitment, each["fishing_mortality"], selection)
            logs = np.log(level * predicted[..., year, length] + design.floors[series])
            own = each[f"{series}_sd"][..., None] ** 2 + SMALLEST_SD**2
            shared = each["survey_year_sd"][..., None] ** 2 * is_survey
            arrays.append(np.broadcast_arrays(logs, own, shared))
            # A total is of all fish from the first class up.
            frames.append(rows.fillna({"length": design.stock.edges[0]}).assign(series=series))
        table = pd.concat(frames, ignore_index=True)[["series", "year", "length", "value"]]
        logs, own, shared = (np.concatenate(parts, axis=-1) for parts in zip(*arrays, strict=True))
        group = table.groupby(["series", "year"]).ngroup().to_numpy()
        floor = table["series"].map(design.floors).to_numpy(float)
        return cls(table, floor, logs, own, shared, group)

    @property
    def log_observed(self) -> Array:
        return np.log(self.table["value"].to_numpy(float) + self.floor)

    def _given(self, rows: Rows, known: NDArray[np.bool_]) -> tuple[Array, Array]:
        """Return the mean and variance of the rows' logs, given the ``known`` (row, other row)."""
        others = known & (self.group[rows, None] == self.group)
        own, shared = self.own[..., rows], self.shared[..., rows]
        shrinkage = shared / (own + others.sum(axis=1) * shared)
        evidence = (self.log_observed - self.log_predicted) @ others.T
        return self.log_predicted[..., rows] + shrinkage * evidence, own * (1 + shrinkage)

    def _log_density(self, rows: Rows, known: NDArray[np.bool_]) -> Array:
        mean, variance = self._given(rows, known)
        logs = self.log_observed[rows]
        return -(np.log(2 * np.pi * variance) + (logs - mean) ** 2 / variance) / 2 - logs

    def log_likelihood(self) -> float:
        """Return the joint log density of all values, at the first draw."""
        rows = np.arange(len(self.table))
        return float(self._log_density(rows, rows[:, None] > rows)[0, 0].sum())

    def points(self, unit: str, *, prior_only: bool) -> Points:
        """Return each observation given all the others, or under the prior given none."""
        everything = np.arange(len(self.table))

        def replicate(rows: Rows, random: np.random.Generator) -> dict[str, Array]:
            mean, variance = self._given(rows, (rows[:, None] != everything) & (not prior_only))
            return {"value": random.lognormal(mean, np.sqrt(variance)) - self.floor[rows]}

        def log_likelihood(rows: Rows) -> Array:
            return self._log_density(rows, rows[:, None] != everything)

        return Points(unit, self.table.assign(count=1), ("value",), log_likelihood, replicate)
