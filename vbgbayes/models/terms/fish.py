"""What the models of single fish share, with formulas or without: prediction and LOO."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting import SAMPLE_DIMS, Inputs, Points, Settings
from vbgbayes.models.tabulation import axis
from vbgbayes.models.terms.fit import TermsFit
from vbgbayes.models.terms.predictors import Values


class FishFit(TermsFit):
    """A fit whose table ``pattern_table`` holds distinct fish, each with its ``count``."""

    # What `_expected` returns, and its limits.
    predicted: ClassVar[tuple[str, float, float]]

    @abstractmethod
    def _fish_points(self, unit: str) -> Points:
        """Return the rows, which show their terms by `with_terms`."""

    @abstractmethod
    def _expected(self, values: Values, table: pd.DataFrame) -> Array:
        """Return the prediction (chain, draw, row) at a user's rows, given their parameters."""

    def predict(self, newdata: Any, level: float = 0.9) -> pd.DataFrame:
        """Return the expectation at each row of a table of measurements and terms."""
        table = self.new_rows(newdata)
        values = self.predictors.values(self.predictors.linked(table))
        return self._beside(table, self._expected(values, table), level)

    def population_mean(self, newdata: Any, level: float = 0.9) -> pd.DataFrame:
        """Return the mean over the population of groups, at each row of a table as for `predict`.

        Where a row names no group, `predict` takes the average one. An unknown label is a new one.
        """
        table = self.new_rows(newdata)
        means = self.mean_over_groups(lambda values: self._expected(values, table), table)
        return self._beside(table, means, level)

    def _beside(self, table: pd.DataFrame, draws: Array, level: float) -> pd.DataFrame:
        name, *limits = self.predicted  # A Wald interval knows no limits.
        found = self.tabulate(xr.Dataset({name: ((*SAMPLE_DIMS, "row"), draws)}), level)
        return table.assign(**found.drop(columns="row").clip(*limits))

    def inputs_for(self, settings: Settings) -> Inputs:
        if self.has_terms:
            self.terms.check(settings.method)
        return self.inputs

    @property
    def loo_units(self) -> tuple[str, ...]:  # type: ignore[override]
        """Single fish, then the groupings. With ``(1|fish)``, a single one is a ``row``."""
        return ("row" if "fish" in self.group_units else "fish", *self.group_units)

    def _points(self, unit: str) -> Points:
        return self.group_points(unit) if unit in self.group_units else self._fish_points(unit)

    def tables_without(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        if unit in self.group_units:
            return self.without_group(unit, point)
        rows = self.inputs.tables[self.pattern_table]
        shown = self.with_terms(rows).filter(point.index.drop("count", errors="ignore"))
        same = (shown == point[shown.columns]) | (shown.isna() & point[shown.columns].isna())
        count = rows["count"] - (np.arange(len(rows)) == np.argmax(same.all(axis=1)))
        return {self.pattern_table: rows.assign(count=count)[count > 0].reset_index(drop=True)}


def measurement(table: pd.DataFrame, name: str) -> Array:
    """Return a column that a prediction needs."""
    if name not in table:
        raise InputError(f"The new data need a column '{name}'.")
    return axis(name, table[name]).values
