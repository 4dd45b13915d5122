"""What any fit with formulas can tell: effects, groups, differences, and LOO by group."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from vbgbayes.arrays import Array
from vbgbayes.errors import InputError
from vbgbayes.fitting import SAMPLE_DIMS, Fit, Points, Rows
from vbgbayes.models.terms.covariates import FISH, as_labels, label
from vbgbayes.models.terms.design import Terms
from vbgbayes.models.terms.group_loo import log_density_as_new
from vbgbayes.models.terms.likelihood import Likelihood
from vbgbayes.models.terms.predictors import Predictors, Values
from vbgbayes.surveys.columns.vocabulary import key_of
from vbgbayes.surveys.source import list_values

_ROWS_AT_ONCE, _MOST_COMPARED, _PATTERNS_DRAWN = 500, 60, 48


class Groups(dict[str, xr.Dataset]):
    """A fit's groups of draws, by name. Call it for the table of the groups of fish."""

    def __init__(self, fit: "TermsFit") -> None:
        super().__init__(fit.__dict__["groups"])
        self._table = fit.group_parameters

    def __call__(self, level: float = 0.9, *, by: str | None = None) -> pd.DataFrame:
        return self._table(level, by=by)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class TermsFit(Fit):
    """A fit that may have formulas. Its table ``patterns`` is from `patterns_of`."""

    # The input table with the column ``pattern``, and its column that the model predicts.
    pattern_table: ClassVar[str] = "fish"
    response: ClassVar[str] = "length"

    @abstractmethod
    def _terms(self) -> Terms:
        """Return the terms of a fit that has them."""

    @abstractmethod
    def likelihood_of(self, rows: pd.DataFrame) -> tuple[np.ndarray, Likelihood]:
        """Pool some input rows; return the sets' patterns, and their likelihood under the draws."""

    @property
    def has_terms(self) -> bool:
        """Whether the model has formulas."""
        return "patterns" in self.inputs.tables

    @cached_property
    def terms(self) -> Terms:
        """The design that the formulas make."""
        if not self.has_terms:
            raise InputError("This fit has no formula. Fit again with formula= (--formula).")
        return self._terms()

    @cached_property
    def predictors(self) -> Predictors:
        """The terms with their draws."""
        return Predictors(self.terms, self.draws, self.run.settings.seed)

    @property
    def groups(self) -> Any:
        """``fit.groups()`` is `group_parameters`; ``fit.groups["posterior"]`` holds draws."""
        return Groups(self)

    @groups.setter
    def groups(self, draws: dict[str, xr.Dataset]) -> None:
        self.__dict__["groups"] = dict(draws)

    @property
    def group_quantities(self) -> list[str]:
        """Those of `parameters_at` that tables of groups show."""
        return self.terms.varying

    def with_terms(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rows with the columns of the formulas in the place of their ``pattern``."""
        if not self.has_terms:
            return rows
        own = self.terms.patterns.iloc[rows["pattern"]].drop(columns=FISH)
        return rows.drop(columns="pattern").assign(**own.set_axis(rows.index))

    def effects(self, level: float = 0.9) -> pd.DataFrame:
        """Return the terms of the formulas, and the SDs and correlations of group effects.

        Positive parameters are on the scale of natural logs. The intercept holds at each factor's
        first label and at the covariates' means, and a slope is per unit.
        """
        names = pd.DataFrame(self.terms.rows, columns=["parameter", "term"])
        table = self.describe(self.draws["effect"], level).to_dataframe().reset_index(drop=True)
        if self.method == "mle":
            table = table.drop(columns="q50").rename(columns={"mean": "estimate", "sd": "se"})
        return names.join(table)

    def group_parameters(self, level: float = 0.9, *, by: str | None = None) -> pd.DataFrame:
        """Return each group's own parameters, for every grouping and factor: ``fit.groups()``.

        Groupings and factors that vary within a group are at their average.
        """
        tables = []
        for name in [by] if by else self.terms.sets_of_groups:
            own = self.terms.groups_of(name)
            for first in range(0, len(own), _ROWS_AT_ONCE):
                some = own.iloc[first : first + _ROWS_AT_ONCE]
                table = self.tabulate(self.parameters_at(some)[self.group_quantities], level)
                names = {"grouping": name, "group": some.index, "fish": some[FISH].to_numpy()}
                tables.append(pd.DataFrame(names).join(table.drop(columns="row")))
        if not tables:
            raise InputError("The formulas name no factor and no grouping. See effects().")
        return pd.concat(tables, ignore_index=True)

    def parameters_at(self, table: pd.DataFrame) -> xr.Dataset:
        """Return the draws of the parameters at each ``row`` of a table of covariates and groups.

        What a row does not give is at its average. A group that the fit has not seen is a new one.
        """
        values = self.predictors.values(self.predictors.linked(table))
        return xr.Dataset({name: ((*SAMPLE_DIMS, "row"), each) for name, each in values.items()})

    def pattern_values(self, pattern: Any) -> Values:
        """Return the parameters (chain, draw, row) of rows with these patterns."""
        distinct, place = np.unique(pattern, return_inverse=True)
        linked = self.predictors.linked(self.terms.patterns.iloc[distinct])
        return {name: each[..., place] for name, each in self.predictors.values(linked).items()}

    def new_rows(self, newdata: Any, *optional: str) -> pd.DataFrame:
        """Return a user's table for prediction, or refuse one that lacks a covariate."""
        try:
            table = pd.DataFrame(newdata).reset_index(drop=True)
        except ValueError:
            table = pd.DataFrame([newdata])
        # The columns may be spelled as in the file.
        roles = {r: own for r, own in self.inputs.source.columns.items() if r != self.response}
        spelled = {key_of(own): role for role, own in roles.items()}
        spelled |= {key_of(name): name for name in (*roles, *self.terms.patterns)}
        for column in table:
            if (name := spelled.get(key_of(str(column)), column)) not in table:
                table = table.rename(columns={column: name})
        for name in sorted({*self.terms.labels, *self.terms.means} - set(optional)):
            if name not in table or (as_labels(table[name]) == "").any() or table.empty:
                raise InputError(f"The formulas need '{name}' in every row of the new data.")
        return table

    def mean_over_groups(self, quantity: Callable[[Values], Array], table: pd.DataFrame) -> Array:
        """Average a quantity over the population of groups, wherever the table names none."""
        unnamed = [each for each in self.terms.groupings if not set(each.columns) <= set(table)]
        total: Any = 0.0
        for count, values in enumerate(self.predictors.over_groups(table, unnamed), 1):
            total = total + (quantity(values) - total) / count
        return total

    def variances(self, quantity: Callable[[Values], Array], table: pd.DataFrame) -> Values:
        """Return a quantity's variance due to the ``terms``, and to each grouping."""
        terms, predictors, found = self.terms, self.predictors, {}
        if terms.columns:
            shares = (np.arange(_PATTERNS_DRAWN) + 0.5) / _PATTERNS_DRAWN
            covariates = [name for name in (*terms.labels, *terms.means) if name not in table]
            ordered = terms.patterns.sort_values(covariates)
            drawn = ordered.iloc[np.searchsorted(ordered[FISH].cumsum() / terms.fish.sum(), shares)]
            tables = (table.assign(**row) for row in drawn[covariates].to_dict("records"))
            each = (predictors.values(predictors.linked(one)) for one in tables)
            found["terms"] = _variance(map(quantity, each)) if covariates else np.zeros(1)
        for grouping in terms.groupings:
            each_group = predictors.over_groups(table, [grouping])
            found[grouping.name] = _variance(map(quantity, each_group))
        return found

    def between(
        self,
        name: str,
        labels: Sequence[Any] | None = None,
        quantities: Callable[[xr.Dataset], dict[str, xr.DataArray]] | None = None,
        level: float = 0.9,
    ) -> pd.DataFrame:
        """Return, for each pair of labels of a factor or grouping, the first less the second.

        ``quantities`` makes of the parameters what is compared: by default those that vary.
        """
        own = self.terms.groups_of(name)
        chosen = list(own.index) if labels is None else list(map(label, np.ravel(labels).tolist()))
        self.terms.require_labels(name, [each or " " for each in chosen], list(own.index))
        if not 2 <= len(chosen) <= _MOST_COMPARED:
            raise InputError(
                f"Differences are between 2 to {_MOST_COMPARED} groups, not {len(chosen):,}. "
                f"Name some of {name}: {list_values(own.index, 4)}."
            )
        values, tables = self.parameters_at(own.loc[chosen]), []
        first, second = np.triu_indices(len(chosen), 1)
        compared = (
            quantities(values) if quantities else {n: values[n] for n in self.group_quantities}
        )
        for quantity, each in compared.items():
            gap = each.isel(row=first) - each.isel(row=second)
            table = self.tabulate(gap.to_dataset(name="difference"), level).drop(columns="row")
            if self.method == "sample":
                table["p_positive"] = (gap > 0).mean(SAMPLE_DIMS).values
            pairs = {"first": np.take(chosen, first), "second": np.take(chosen, second)}
            tables.append(pd.DataFrame({"quantity": quantity} | pairs).join(table))
        return pd.concat(tables, ignore_index=True)

    def terms_tables(self) -> dict[str, pd.DataFrame]:
        """Return ``effects`` and ``groups`` for `tables`."""
        if not self.has_terms:
            return {}
        tables = {"effects": self.effects()}
        return tables | ({"groups": self.group_parameters()} if self.terms.sets_of_groups else {})

    # LOO by group. A model adds `group_units` to its own, and hands those units over.

    @property
    def group_units(self) -> tuple[str, ...]:
        """The groupings, which LOO can leave out one group at a time."""
        return tuple(each.name for each in self.terms.groupings) if self.has_terms else ()

    def group_points(self, unit: str) -> Points:
        """Return the groups, each with the joint density of its fish were it new."""
        terms, rows = self.terms, self.inputs.tables[self.pattern_table]
        grouping = terms.groupings[self.group_units.index(unit)]
        member = grouping.numbers(terms.patterns)[rows["pattern"]]
        own_rows = pd.Series(member).groupby(member).indices
        fish = np.bincount(member, rows["count"])
        mean = np.bincount(member, rows["count"] * rows[self.response]) / fish
        table = pd.DataFrame({"group": grouping.labels, "n": fish, "mean": mean, "count": 1})

        def of_one(level: int) -> Array:
            pattern, likelihood = self.likelihood_of(rows.iloc[own_rows[level]])
            random, patterns = self.random("group density", level), terms.patterns.iloc[pattern]
            return log_density_as_new(self.predictors, grouping, patterns, likelihood, random)

        def replicate(chosen: Rows, random: np.random.Generator) -> dict[str, Array]:
            raise InputError(f"Predictive checks go by {self.loo_units[0]}, not by {unit}.")

        return Points(
            unit, table, (), lambda chosen: np.dstack(list(map(of_one, chosen))), replicate
        )

    def without_group(self, unit: str, point: pd.Series) -> dict[str, pd.DataFrame]:
        """Return the input table less one group, for `tables_without`."""
        rows, grouping = self.inputs.tables[self.pattern_table], self.terms.groupings
        own = grouping[self.group_units.index(unit)]
        others = own.numbers(self.terms.patterns) != own.labels.index(point["group"])
        return {self.pattern_table: rows[others[rows["pattern"]]].reset_index(drop=True)}

    def _under_priors(self, **stand_ins: xr.DataArray) -> dict[str, Array]:
        if self.has_terms:
            terms, effect = self.terms, self.draws["effect"]
            stand_ins = {str(name): effect.sel(term=name) for name in effect["term"].values}
            usual = terms.average(terms.matrix(terms.all_columns))
            average = self.predictors.effect[..., : len(terms.all_columns)] * usual
            for name in terms.open:
                own = [column.parameter == name for column in terms.all_columns]
                value = terms.parameters[name].value(average[..., own].sum(axis=2))
                stand_ins[name] = xr.DataArray(value, dims=SAMPLE_DIMS)
        return super()._under_priors(**stand_ins)


def _variance(values: Iterable[Array]) -> Array:
    """Return the variance over arrays, without holding them all."""
    mean: Any = 0.0
    squares: Any = 0.0
    for count, each in enumerate(values, 1):
        gap = each - mean
        mean = mean + gap / count
        squares = squares + gap * (each - mean)
    return squares / count
